"""`coterie run`"""

import logging

from ...service.settings import (
    GroupSettings,
    RunSettings,
    ServerSettings,
    StateSettings,
    TopicSettings,
    require_topic,
)
from ..options import command, settings_from
from ..options.detection import DetectionOptions
from ..options.inputs import TopicInputOptions
from ..options.kafka import KafkaOptions
from ..options.monitoring import LogOptions, ServerOptions
from ..options.page import PageOptions
from ..options.service import GroupOptions, LiveOptions, StateOptions
from ..options.sinks import SinkOptions
from ..options.threads import ThreadOptions
from ..startup import quick_imports

log = logging.getLogger(__name__)


@command
def run(
    kafka: KafkaOptions,
    detection: DetectionOptions,
    inputs: TopicInputOptions,
    live: LiveOptions,
    sinks: SinkOptions,
    state: StateOptions,
    group: GroupOptions,
    server: ServerOptions,
    logs: LogOptions,
    threads: ThreadOptions,
    page: PageOptions,
) -> None:
    """Watch a Kafka topic and raise alerts, until stopped.

    It resumes from its checkpoint, or else learns from all that the topic holds. SIGTERM or Ctrl-C
    delivers what is waiting, checkpoints and exits with status 0.
    """
    sharing = settings_from(GroupSettings, group)
    cluster, topic = require_topic(kafka.settings(sharing.name), kafka.topics())
    settings = RunSettings(
        kafka=cluster,
        topic=topic,
        detection=detection.detection(),
        read=inputs.settings(),
        reading=settings_from(TopicSettings, live),
        sinks=sinks.settings(live.warm_from, topic),
        state=settings_from(StateSettings, state),
        group=sharing,
        server=settings_from(ServerSettings, server, page),
        warm_from=live.warm_from,
        relearn=live.relearn,
        stall_timeout=live.stall_timeout,
    )
    logs.apply(timestamps=True)

    with quick_imports():
        from ...service.live import LiveService
        from ..terminal import Terminal

    stdout_taken = settings.sinks.uses_stdout
    with (
        threads.applied(detection.model),
        Terminal(stdout_taken=stdout_taken, quiet=logs.quiet) as terminal,
    ):
        account = LiveService(settings, terminal).run()
    log.info("%s", account)

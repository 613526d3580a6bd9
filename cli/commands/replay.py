"""`coterie replay`"""

import logging

from ...service.settings import ReplaySettings, StateSettings, TopicSettings
from ..options import command, settings_from
from ..options.detection import DetectionOptions
from ..options.inputs import TopicInputOptions
from ..options.kafka import KafkaOptions
from ..options.monitoring import LogOptions
from ..options.report import FindingsOptions, ReportOptions
from ..options.service import ClusterOptions, RangeOptions, StateOptions
from ..options.sinks import SinkOptions
from ..options.threads import ThreadOptions
from ..startup import quick_imports

log = logging.getLogger(__name__)


@command
def replay(
    detection: DetectionOptions,
    inputs: TopicInputOptions,
    sinks: SinkOptions,
    report: ReportOptions,
    ranked: FindingsOptions,
    state: StateOptions,
    kafka: KafkaOptions,
    span: RangeOptions,
    cluster: ClusterOptions,
    logs: LogOptions,
    threads: ThreadOptions,
    files: tuple[str, ...] = (),
) -> None:
    """Find changing groups in archives, or in a time range of a topic.

    FILE is a file, a folder, a glob, or - for standard input. The order of files and of rows does
    not matter. With no FILE, --bootstrap-servers and --topic name what is read.
    """
    settings = ReplaySettings(
        files=files,
        kafka=kafka.settings(),
        topic=kafka.topics(),
        detection=detection.detection(),
        read=inputs.settings(),
        reading=settings_from(TopicSettings, span),
        sinks=sinks.settings(files, kafka.topics()),
        state=settings_from(StateSettings, state),
        report=report.report,
        findings=ranked.findings,
        max_findings=ranked.max_findings,
        scheduler=cluster.scheduler,
    )
    logs.apply()

    with quick_imports():
        from ...service.replay import Replay
        from ..terminal import Terminal, log_runners_up

    stdout_taken = settings.sinks.uses_stdout or ranked.uses_stdout
    with (
        threads.applied(detection.model),
        Terminal(stdout_taken=stdout_taken, quiet=logs.quiet) as terminal,
    ):
        job = Replay(settings, terminal)
        account = job.run()
    terminal.conclude()
    log_runners_up(job.runners_up)
    log.info("%s", account)

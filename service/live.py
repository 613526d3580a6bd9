"""Puts the live service together, and runs it until it is told to stop."""

import logging
import threading
from collections.abc import Callable
from contextlib import ExitStack, closing
from functools import partial

from ..connectors.checkpoint.folder import FolderStore
from ..connectors.checkpoint.format import CheckpointStore
from ..connectors.checkpoint.state_topic import StateTopic
from ..connectors.checkpoint.topic import TopicStore
from ..connectors.kafka.group import ConsumerGroup
from ..connectors.kafka.key_claims import KeyClaims
from ..connectors.kafka.reader import TopicInput
from ..connectors.kafka.topics import find_topics
from ..connectors.metrics import Metrics
from ..connectors.records import Account
from ..connectors.report.commands import EventOrigin
from ..connectors.report.live import LivePage
from ..connectors.server import StatusServer
from ..connectors.sinks.opening import open_delivery
from ..stream.autosize.advice import WindowAdvisor
from ..stream.time.units import format_duration
from . import loop
from .filter_watcher import FilterWatcher
from .health import ServiceHealth
from .observer import Observer
from .outputs import Outputs
from .precompile import compile_all_kernels
from .questions import QuestionQueue
from .settings import RunSettings
from .shard import Shard, drain_and_checkpoint
from .sources.archive import ArchiveSource
from .sources.live import LiveSource, Sharing
from .sources.plan import ReadPlan
from .spread.processes import KeyProcesses
from .state.checkpointer import Checkpointer
from .state.schema import TOPIC

log = logging.getLogger(__name__)

DRAIN_SECONDS = 10.0
"""Short enough to leave time for a checkpoint before a supervisor gives up, usually after 30 s."""

Stores = Callable[[int], CheckpointStore | None]
"""The store of each shard."""


class LiveService:
    """Watches a topic, alone or as one of a consumer group."""

    def __init__(self, settings: RunSettings, observer: Observer) -> None:
        self._settings, self._observer = settings, observer
        self._filters = FilterWatcher(settings.detection)
        self._questions = QuestionQueue()
        self._processes = KeyProcesses(settings.detection.base.model)

    def run(self) -> Account:
        """Blocks until SIGTERM or Ctrl-C, then delivers what is waiting and checkpoints."""
        settings, metrics = self._settings, Metrics()
        topic = TopicInput(settings.kafka, settings.selection, settings.read)
        plan = ReadPlan.of(
            topic, settings.reading, self._filters.settings(), settings.group.scale_out
        )
        with ExitStack() as stack:
            stop = stack.enter_context(loop.stop_on_signals())
            stores, shards = self._open_stores(stack)
            delivery = stack.enter_context(open_delivery(settings.sinks, settings.kafka, metrics))
            if settings.is_stateful:
                delivery.page_after_checkpoints()
            outputs = Outputs(delivery, self._observer, metrics, settings.read.key_field)
            outputs.advisor = WindowAdvisor(self._filters.settings().window, "live")
            health = ServiceHealth(plan, outputs, settings.stall_timeout)
            self._serve(stack, outputs, health)
            self._log_settings()
            # Before joining a group, so that no partition waits for the compiler.
            compile_all_kernels(self._filters.settings())
            stack.enter_context(self._processes)
            open_shard = partial(self._open_shard, stores, outputs, stop)
            sharing = self._join(stack, shards)
            source = LiveSource(
                plan, open_shard, self._filters, outputs, health, sharing, self._questions
            )
            with source:
                loop.drive(source, outputs, stop)
                log.info("stopping")
                health.stopping()
                source.follow_group()
                if undelivered := drain_and_checkpoint(source.shards, outputs, DRAIN_SECONDS):
                    log.warning("%s", undelivered)
        return outputs.account

    def _open_stores(self, stack: ExitStack) -> tuple[Stores, int | None]:
        """Also returns how many shards there are. One topic has one for each of its partitions."""
        settings, path = self._settings, self._settings.state.state_dir
        folder = stack.enter_context(FolderStore(path)) if path else None
        topics = find_topics(settings.kafka, settings.selection)
        if settings.group.state_topic is None:
            return lambda _: folder, 1
        scale_out = settings.group.scale_out
        wanted = max(each.partitions for each in topics.values()) if scale_out else 1
        state_topic = StateTopic(settings.kafka, settings.group.state_topic, wanted)
        shards = None if settings.selection.only_name else state_topic.partitions
        return partial(TopicStore, stack.enter_context(state_topic)), shards if scale_out else 1

    def _serve(self, stack: ExitStack, outputs: Outputs, health: ServiceHealth) -> None:
        settings, wanted = self._settings, self._settings.server
        host, port = wanted.metrics_host, wanted.metrics_port
        if port is None:
            return
        server = StatusServer(host, port, outputs.metrics, health.liveness, health.readiness)
        stack.enter_context(server)
        log.info("metrics are at %s/metrics", server.url)
        outputs.page = LivePage(
            self._filters.settings(),
            title=str(settings.topic),
            token=wanted.page_token,
            url=wanted.page_url,
            origin=EventOrigin.of_topic(settings.kafka.addresses, settings.topic, settings.read),
            ask=self._questions.ask,
        )
        outputs.page.mount(server)

    def _log_settings(self) -> None:
        detection = self._filters.settings()
        window, every = map(format_duration, (detection.window, detection.every))
        log.info("%s model, --window %s --every %s", detection.model, window, every)
        if not self._settings.is_stateful:
            log.info("with no --state-dir, a restart learns from the topic all over again")

    def _join(self, stack: ExitStack, shards: int | None) -> Sharing:
        settings, group, claims = self._settings, None, None
        if settings.group.scale_out:
            most = self._filters.settings().max_keys
            claims = KeyClaims(settings.kafka, settings.group.keys_topic, most)
            stack.enter_context(closing(claims))
        if name := settings.group.name:
            log.info("joining group %s", name)
            # The members must subscribe to one and the same topic, which must always exist.
            selection = settings.selection
            topic = selection.only_name or settings.group.state_topic or min(selection.names)
            group = stack.enter_context(closing(ConsumerGroup(settings.kafka, topic, name)))
        return Sharing(group, claims, shards)

    def _open_shard(
        self, stores: Stores, outputs: Outputs, stop: threading.Event, number: int
    ) -> Shard | None:
        settings, store = self._settings, stores(number)
        every = settings.state.checkpoint_every
        checkpointer = Checkpointer(store, every, outputs.metrics) if store else None
        detection = self._filters.settings()
        shard = Shard(detection, outputs, checkpointer, number, settings.relearn, settings.read)
        shard.spread_over(self._processes)
        if not settings.warm_from or TOPIC in shard.position():
            return shard
        with outputs.read_archive(settings.warm_from, settings.read) as archive:
            if loop.drive(ArchiveSource(archive, shard, outputs, keep_tail=True), outputs, stop):
                log.info("warmed from the archive: %s", outputs.account)
                return shard
        shard.save()
        return None

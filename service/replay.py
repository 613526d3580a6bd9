"""Puts a replay together, and takes it to its end."""

import logging
import signal
import sys
import threading
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import Protocol

from ..connectors.archive.local import Archive
from ..connectors.checkpoint.folder import FolderStore
from ..connectors.kafka.selection import Topics
from ..connectors.memory import return_large_blocks
from ..connectors.metrics import Metrics
from ..connectors.records import Account
from ..connectors.report.commands import EventOrigin
from ..connectors.report.history import ReportHistory
from ..connectors.report.page import title_of_files, write_report
from ..connectors.sinks.opening import open_delivery
from ..connectors.sinks.settings import SinkSettings
from ..detector.threads import thread_limit
from ..stream.alerts import Alert
from ..stream.autosize.advice import WindowAdvisor
from ..stream.episodes.ranking import Ranking
from ..stream.errors import CoterieError, InputError
from ..stream.events import EventBatch
from ..stream.settings import Settings
from .loop import ShardSource, drive, on_first_signal, stop_on_signals
from .observer import Observer
from .outputs import Outputs
from .settings import ReplaySettings
from .shard import Shard, drain_and_checkpoint
from .sources.archive import ArchiveSource
from .spread.processes import KeyProcesses
from .state.checkpointer import Checkpointer
from .state.schema import SHARD, SHARD_FORMAT

log = logging.getLogger(__name__)

DRAIN_SECONDS = 30.0


class _BoundedSource(ShardSource, Protocol):
    def finish(self) -> None:
        """Fit what is left, once `read` has returned False."""


class Replay:
    """Replays files, on this machine or on a cluster, or a time range of a topic."""

    def __init__(self, settings: ReplaySettings, observer: Observer) -> None:
        self._settings, self._observer = settings, observer
        self.runners_up: list[Alert] = []
        """After a run: the most unusual episodes that raised no alert."""
        self._detection = settings.detection
        self._checkpointer: Checkpointer | None = None
        self._processes = KeyProcesses(settings.detection.base.model)

    def run(self) -> Account:
        """Blocks. On the main thread, SIGTERM or Ctrl-C checkpoints and raises `CoterieError`."""
        settings = self._settings
        with ExitStack() as stack:
            # Unwinding removes the temporary files of a large archive.
            stack.enter_context(on_first_signal(self._give_up, signal.SIGTERM))
            topics = {} if settings.files else self._topics()
            outputs = self._open(stack)
            stack.enter_context(self._processes)
            if settings.read.key_field and thread_limit() > 1 and not settings.scheduler:
                self._processes.start_up_to(1)  # To be ready by the time that the input is read.
            try:
                if settings.scheduler:
                    self._on_cluster(settings.scheduler, outputs)
                elif settings.files:
                    self._of_files(outputs)
                else:
                    self._of_topic(topics, outputs)
            except InputError:
                # The rejected records are most wanted when nothing else was usable.
                with suppress(CoterieError):
                    outputs.delivery.drain(DRAIN_SECONDS)
                raise
        if outputs.advisor and (advice := outputs.advisor.conclude()):
            log.warning("%s", advice)
        assert outputs.ranking is not None
        self.runners_up = [each.line for each in outputs.ranking.without_alert]
        if settings.findings:
            _write_findings(settings.findings, outputs.ranking)
        if settings.report and outputs.history:
            self._write_report(settings.report, outputs.history, outputs.ranking)
        return outputs.account

    def _write_report(self, path: Path, history: ReportHistory, ranking: Ranking) -> None:
        settings = self._settings
        if settings.files:
            origin = EventOrigin.of_files(settings.files, settings.read)
        else:
            kafka, topic = settings.cluster_and_topic()
            origin = EventOrigin.of_topic(kafka.addresses, topic, settings.read)
        title = title_of_files(settings.files) or str(settings.topic)
        write_report(path, history, title=title, ranking=ranking, origin=origin)

    def _open(self, stack: ExitStack) -> Outputs:
        settings, metrics, saved = self._settings, Metrics(), None
        if folder := settings.state.state_dir:
            store = stack.enter_context(FolderStore(folder))
            self._checkpointer = Checkpointer(store, settings.state.checkpoint_every, metrics)
            saved = self._checkpointer.loaded
        if saved:
            # More data could lead to another choice of window, which the state would not fit.
            stored, given = SHARD_FORMAT.decode(saved[SHARD]), self._detection
            window, every = given.window or stored.window, given.every or stored.every
            self._detection = replace(given, window=window, every=every)
        delivery = open_delivery(settings.sinks, settings.kafka, metrics, overwrite=not saved)
        return Outputs(
            stack.enter_context(delivery), self._observer, metrics, settings.read.key_field
        )

    def _of_files(self, outputs: Outputs) -> None:
        given, resumable = self._given_settings(), self._checkpointer is not None
        shard = self._shard(given, outputs) if given else None
        # Counting by slot while reading is quickest, but a resume point needs exact times.
        slot = given.slot if given and not resumable else None
        with outputs.read_archive(self._settings.files, self._settings.read, slot) as archive:
            return_large_blocks()  # Only now, since reading uses such blocks again and again.
            shard = shard or self._shard(self._detection.resolve_for(archive), outputs)
            self._complete(ArchiveSource(archive, shard, outputs, keep_tail=resumable), outputs)

    def _on_cluster(self, address: str, outputs: Outputs) -> None:
        from ..connectors.archive.cluster import ClusterArchive
        from .jobs.cluster import fit_on_cluster

        files, read = self._settings.files, self._settings.read
        given, account, delivery = self._given_settings(), outputs.account, outputs.delivery
        slot = given.slot if given else None
        self._observer.progress("Reading")
        with ClusterArchive.read(address, files, read, account, slot, outputs.on_reject) as archive:
            settings = given or self._detection.resolve_for(archive)
            self._prepare(outputs, settings)
            span = archive.last - archive.first + 1
            for step in fit_on_cluster(archive, settings, account, self._settings.max_findings):
                outputs.announce(outputs.record(step), shard=0)
                self._observer.progress("Fitting", step.end - archive.first, span)
                if delivery.full:
                    delivery.drain(DRAIN_SECONDS)
        delivery.set_current(True)
        delivery.drain(DRAIN_SECONDS)

    def _topics(self) -> Topics:
        """Asked before the sinks are opened, so that a mistyped topic empties no file."""
        from ..connectors.kafka.topics import find_topics

        return find_topics(*self._settings.cluster_and_topic())

    def _of_topic(self, topics: Topics, outputs: Outputs) -> None:
        from ..connectors.kafka.reader import TopicInput
        from .sources.plan import ReadPlan
        from .sources.topic import RangeSource

        settings = self._settings
        shard = self._shard(self._detection.resolve(), outputs)
        is_fresh = not shard.position()
        topic = TopicInput(*settings.cluster_and_topic(), settings.read)
        plan = ReadPlan.of(topic, settings.reading, shard.settings)
        with RangeSource(plan, topics, shard, outputs) as source:
            self._complete(source, outputs)
        if is_fresh and not outputs.account.events_used:
            raise InputError(f"topic '{topic.selection}' gave no usable event: {outputs.account}")

    def _given_settings(self) -> Settings | None:
        """None if the window or the step is yet to be chosen from the data."""
        return self._detection.resolve() if self._detection.is_complete else None

    def _prepare(self, outputs: Outputs, settings: Settings) -> None:
        """Give the outputs those parts that need to know the window."""
        files, given = self._settings.files, self._settings.detection
        is_chosen = bool(files) and given.window is None and given.every is None
        outputs.advisor = WindowAdvisor(settings.window, "files" if files else "topic", is_chosen)
        outputs.history = ReportHistory(settings) if self._settings.report else None
        outputs.ranking = Ranking(self._settings.max_findings, settings.every)

    def _shard(self, settings: Settings, outputs: Outputs) -> Shard:
        self._prepare(outputs, settings)
        shard = Shard(settings, outputs, self._checkpointer, read=self._settings.read)
        shard.spread_over(self._processes)
        return shard

    def _complete(self, source: _BoundedSource, outputs: Outputs) -> None:
        with stop_on_signals() as stop:
            ended = drive(source, outputs, stop)
        if ended:
            source.finish()
            outputs.delivery.set_current(True)
        if undelivered := drain_and_checkpoint(source.shards, outputs, DRAIN_SECONDS):
            raise CoterieError(undelivered)
        if not ended:
            self._give_up()

    def _give_up(self) -> None:
        resumable = self._settings.state.state_dir
        hint = "; the same command goes on from its checkpoint" if resumable else ""
        raise CoterieError(f"stopped before the end of the input{hint}")


def _write_findings(path: Path, ranking: Ranking) -> None:
    lines = b"".join(each.to_json() + b"\n" for each in ranking.episodes)
    if str(path) == "-":
        sys.stdout.buffer.write(lines)
    else:
        path.write_bytes(lines)
        log.info("wrote the most unusual episodes to %s", path)


def replay_events(
    events: EventBatch, settings: Settings, observer: Observer
) -> tuple[ReportHistory, Ranking]:
    """Replay events that are in memory, with no sink and no checkpoint."""
    metrics, history = Metrics(), ReportHistory(settings)
    ranking = Ranking(ReplaySettings.max_findings, settings.every)
    with open_delivery(SinkSettings(), None, metrics) as delivery:
        outputs = Outputs(delivery, observer, metrics, None, history, ranking)
        with Archive.of([events], outputs.account, settings.slot) as archive:
            source = ArchiveSource(
                archive, Shard(settings, outputs, None), outputs, keep_tail=False
            )
            drive(source, outputs, threading.Event())
            source.finish()
    return history, ranking

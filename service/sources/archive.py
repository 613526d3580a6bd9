"""Supplies a shard from an archive, from where its checkpoint left off."""

import logging
from collections.abc import Iterator
from copy import copy

from ...connectors.archive.local import Archive
from ...stream.errors import InputError
from ...stream.events import EventBatch
from ...stream.settings import Settings
from ...stream.time.partition_clock import FOREVER, NEVER
from ...stream.time.units import format_duration, format_time
from ..outputs import Outputs
from ..shard import START_AFRESH, Shard
from ..state.resume_point import ResumePoint
from ..state.schema import TOPIC
from ..state.upgrading import recounted_kinds

log = logging.getLogger(__name__)


class ArchiveSource:
    """With `keep_tail`, the step that holds the last event is kept for a later command."""

    def __init__(self, archive: Archive, shard: Shard, outputs: Outputs, keep_tail: bool) -> None:
        if TOPIC in shard.position():
            raise InputError(f"this state follows a topic and cannot take files: {START_AFRESH}")
        self.shards = [shard]
        self._archive, self._shard, self._outputs = archive, shard, outputs
        set_aside = outputs.account.records_set_aside + outputs.account.events_set_aside
        shard.pipeline.note_recounted(recounted_kinds(set_aside, archive.has_counts))
        _warn_of_coarse_counts(archive, shard.settings)
        self._point = ResumePoint.saved_in(shard.position())
        shard.position = self._point.sections
        self._old_tail = self._new_tail = EventBatch.from_rows([])
        self._turns = self._supply(self._step_of(archive.last) if keep_tail else FOREVER)

    def read(self) -> bool:
        return next(self._turns, False)

    def maintain(self) -> None:
        first, closed = self._archive.first, self._shard.pipeline.closed
        done = 0 if closed is None else max(0, closed - first)
        self._outputs.observer.progress("Fitting", done, self._archive.last - first + 1)

    def wait_for_sinks(self) -> None:
        self._outputs.delivery.drain()

    def finish(self) -> None:
        self._shard.finish(lambda: self._add_tail(self._old_tail, self._new_tail))

    def _supply(self, edge: int) -> Iterator[bool]:
        """At every yield the resume point agrees with the pipeline, ready for a checkpoint."""
        point, archive, shard = self._point, self._archive, self._shard
        before = copy(point)
        if point.columns and point.since < edge:
            end = self._step_of(point.since) + shard.settings.every
            self._add_tail(point.tail(), self._unseen(end))
            point.since, point.columns = end, None
            yield True
        yield from self._supply_whole_steps(edge)
        if edge < FOREVER:
            point.since = max(point.since, edge)
            self._old_tail, self._new_tail = point.tail(), self._unseen(FOREVER)
            point.keep(EventBatch.concatenate([self._old_tail, self._new_tail]))
            point.first, point.last = archive.first, max(point.last, archive.last)
            shard.processor.watermark, shard.changed = edge, True
        if left_out := archive.events - (point.events - before.events):
            self._account_for(left_out, before)
        yield True

    def _account_for(self, left_out: int, before: ResumePoint) -> None:
        self._outputs.count_events("already_replayed", left_out)
        first = self._archive.first
        read_again = left_out == before.events or (
            left_out < before.events and first == before.first
        )
        if first < before.since and not read_again:
            log.warning(
                "the state covers the time before %s, so events of that time are left out, even "
                "new ones: to add those, replay everything with a new --state-dir",
                format_time(before.since),
            )

    def _supply_whole_steps(self, edge: int) -> Iterator[bool]:
        point, slot = self._point, self._shard.settings.slot
        for batch in self._archive.batches(slot, _bound(point.since), share_names=True):
            before_edge = batch.take(slice(batch.time.searchsorted(edge)))
            if len(before_edge):
                self._point.events += before_edge.total()
                self._add(before_edge)
                self._shard.processor.watermark = int(before_edge.time[-1])
                point.since = self._shard.processor.watermark + slot
                yield True
            if len(before_edge) < len(batch):
                return

    def _unseen(self, until: int) -> EventBatch:
        """Later events that the resume point lacks. They keep exact times, to be told apart."""
        batches = []
        for batch in self._archive.batches(since=_bound(self._point.since)):
            batches.append(batch.take(batch.time < until))
            if batch.time[-1] >= until:
                break
        unseen = self._point.new_in(EventBatch.concatenate(batches), self._archive.first)
        self._point.events += unseen.total()
        return unseen

    def _add_tail(self, old: EventBatch, new: EventBatch) -> None:
        # An earlier command has accounted for the old events.
        self._shard.processor.add(old)
        self._add(new)

    def _add(self, batch: EventBatch) -> None:
        self._shard.add(batch, lambda rows: ["the archive"] * len(rows))

    def _step_of(self, instant: int) -> int:
        return instant - instant % self._shard.settings.every


def _warn_of_coarse_counts(archive: Archive, settings: Settings) -> None:
    span, every = archive.last - archive.first, settings.every
    if archive.has_counts and settings.slot < every and span and span % every == 0:
        log.warning(
            "the counts seem to be summed by %s: for the alerts of the raw events at this "
            "--window and --every, sum them by %s",
            *map(format_duration, (every, settings.slot)),
        )


def _bound(since: int) -> int | None:
    return None if since == NEVER else since

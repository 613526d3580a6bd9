"""An archive read on this machine, in bounded memory."""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Self

import numpy as np

from ...detector.threads import run_all
from ...stream.events import EventBatch
from ...stream.time.units import format_time
from ..formats.encode import MOST_REPEATS, json_events
from ..formats.files.reader import read_files
from ..formats.settings import ReadSettings
from ..records import Account, OnReject, Reject
from .external_sort import ExternalSort
from .outliers import Activity, ArchiveExtent, Bounds, outlier_rows

log = logging.getLogger(__name__)


class Archive:
    """All the events of some inputs, less those whose times are outliers. Close it after use."""

    def __init__(self, sorter: ExternalSort, extent: ArchiveExtent, has_counts: bool) -> None:
        self.has_counts = has_counts
        """Whether records came with counts, as against being counted here."""
        self.first, self.last = extent.first, extent.last
        self.events = sum(extent.events.values())
        self.keys = sorted(key for key in extent.events if key is not None)
        self._sorter, self._bounds = sorter, extent.bounds

    @classmethod
    def read(
        cls,
        inputs: Sequence[str],
        read: ReadSettings,
        account: Account,
        slot: int | None = None,
        on_reject: OnReject | None = None,
        on_progress: Callable[[int], None] | None = None,
    ) -> Self:
        """Without a `slot`, times stay exact. Raises `InputError` if there is no event."""
        batches = read_files(inputs, read, account, on_reject)
        return cls.of(batches, account, slot, on_reject, on_progress)

    @classmethod
    def of(
        cls,
        batches: Iterable[EventBatch],
        account: Account,
        slot: int | None = None,
        on_reject: OnReject | None = None,
        on_progress: Callable[[int], None] | None = None,
    ) -> Self:
        """From batches that hold at least one event."""
        sorter, activity = ExternalSort(slot or 1), Activity()
        has_counts, remaining = False, iter(batches)

        def take(batch: EventBatch) -> None:
            if len(batch):
                activity.add(batch)
                sorter.add(batch)

        try:
            batch = next(remaining, None)
            while batch is not None:
                has_counts |= batch.count is not None
                if on_progress:
                    on_progress(account.records)
                # One batch is sorted while the next is read.
                batch, _ = run_all([partial(next, remaining, None), partial(take, batch)])
            sorter.finish()
            extent = activity.extent()
            count_outliers(extent, account)
            if extent.outliers and on_reject:
                for batch in sorter.batches():
                    for reject in outlier_rejects(batch, extent.bounds, sorter.grain):
                        on_reject(reject)
        except BaseException:
            sorter.close()
            raise
        return cls(sorter, extent, has_counts)

    def batches(
        self, slot: int | None = None, since: int | None = None, share_names: bool = False
    ) -> Iterator[EventBatch]:
        """Counted rows in time order. No batch is empty, and no slot is split between two.

        With `share_names`, a batch may list the whole archive's names, and not only its own.
        """
        for batch in self._sorter.batches(slot, since, share_names):
            if self._bounds:
                batch = batch.take(~outlier_rows(batch, self._bounds, slot or self._sorter.grain))
            if len(batch):
                yield batch

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._sorter.close()


def count_outliers(extent: ArchiveExtent, account: Account) -> None:
    account.set_aside_events("stray_time", extent.outliers)
    if extent.outliers:
        span = f"{format_time(extent.first)[:10]} to {format_time(extent.last)[:10]}"
        what = "1 event is" if extent.outliers == 1 else f"{extent.outliers:,} events are"
        log.warning("%s set aside for lying over a year from the rest (%s)", what, span)


def outlier_rejects(batch: EventBatch, bounds: Bounds, grain: int) -> list[Reject]:
    """The line that an event came from is forgotten by now, so its time stands for its place."""
    outliers = batch.take(outlier_rows(batch, bounds, grain))
    counted = bool((outliers.counts() > MOST_REPEATS).any())
    times = np.repeat(outliers.time, 1 if counted else outliers.counts()).tolist()
    return [
        Reject("stray_time", format_time(time), "over a year from the other events", raw)
        for time, raw in zip(times, json_events(outliers, counted=counted), strict=True)
    ]

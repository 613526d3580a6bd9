"""Runs of rows in time order, and the names that they share. Both can move to disk."""

import os
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import groupby, repeat
from typing import IO, Any

import numpy as np

from ...detector.arrays import Codes, Ints
from ...detector.counts import NO_ATTRIBUTE
from ...stream.errors import CoterieError
from ...stream.events import EventBatch, SharedNames
from .reduce import compact, reduce

SAMPLE_EVERY = 1024

_COLUMNS = ("time", "src", "dst", "attribute", "key", "count")
_NAME_LISTS = ("vertices", "attributes", "keys")

Arrays = Mapping[str, Any]


class SpillFile:
    """Room on disk for arrays. Its file has no name, so not even a kill leaves it behind."""

    def __init__(self) -> None:
        self._file: IO[bytes] | None = None

    def put(self, arrays: Arrays) -> Callable[[], Arrays]:
        """Returns a function that maps the arrays, so that they take memory only while in use."""
        places = {}
        try:
            file = self._file = self._file or tempfile.TemporaryFile()  # noqa: SIM115
            for name, array in arrays.items():
                places[name] = (array.dtype, len(array), file.seek(0, os.SEEK_END))
                file.write(np.ascontiguousarray(array).data)
                file.write(bytes(8 - array.nbytes % 8))
            file.flush()
        except OSError as error:
            problem = f"cannot write temporary files in {tempfile.gettempdir()} ({error.strerror})"
            raise CoterieError(f"{problem}: set TMPDIR to a folder with more room") from None

        def mapped() -> Arrays:
            data = np.memmap(file, mode="r")
            return {name: np.frombuffer(data, *place) for name, place in places.items()}

        return mapped

    def close(self) -> None:
        if self._file:
            # On a full disk, closing fails again to write what nobody needs any more.
            with suppress(OSError):
                self._file.close()


class _SpilledNames(Sequence[str]):
    def __init__(self, text: Any, ends: Any) -> None:
        self._text, self._ends = memoryview(text), memoryview(ends)

    def __len__(self) -> int:
        return len(self._ends) - 1

    def __getitem__(self, code: Any) -> Any:
        return str(self._text[self._ends[code] : self._ends[code + 1]], "utf-8")


class NameTable:
    """Codes for names. Runs that share one are merged without a look at any name."""

    def __init__(self) -> None:
        self._codes: dict[str, dict[str, int]] = {kind: {} for kind in _NAME_LISTS}
        self._names: dict[str, list[str]] = {kind: SharedNames() for kind in _NAME_LISTS}
        self._spilled: Callable[[], Arrays] | None = None

    def __len__(self) -> int:
        return sum(map(len, self._names.values()))

    def recode(self, batch: EventBatch) -> EventBatch:
        vertex = self._table("vertices", batch.vertices)
        return replace(
            batch,
            src=vertex.take(batch.src),
            dst=vertex.take(batch.dst),
            attribute=self._table("attributes", batch.attributes).take(batch.attribute),
            key=None if batch.key is None else self._table("keys", batch.keys)[batch.key],
            **self._lists(),
        )

    def join(self, pieces: Sequence[Arrays]) -> EventBatch:
        """Columns in these codes as one batch."""
        if any("count" in each for each in pieces):
            pieces = [{"count": np.ones(len(each["time"]), np.int64), **each} for each in pieces]
        columns = pieces[0]
        if len(pieces) > 1:
            columns = {name: np.concatenate([each[name] for each in pieces]) for name in columns}
        return EventBatch(**columns, **self._lists())

    def spill(self, spill_file: SpillFile) -> None:
        """Move to disk, and take no more names."""
        arrays: dict[str, Any] = {}
        for kind, names in self._names.items():
            texts = [name.encode() for name in names]
            arrays[kind] = np.frombuffer(b"".join(texts), np.uint8)
            arrays[f"{kind}_ends"] = np.cumsum([0, *map(len, texts)])
        self._spilled = spill_file.put(arrays)
        self._codes, self._names = {}, {}

    def _lists(self) -> Mapping[str, Any]:
        if self._spilled is None:
            return self._names
        arrays = self._spilled()
        return {kind: _SpilledNames(arrays[kind], arrays[f"{kind}_ends"]) for kind in _NAME_LISTS}

    def _table(self, kind: str, names: Sequence[str]) -> Codes:
        codes, known = self._codes[kind], self._names[kind]
        table = np.fromiter(map(codes.get, names, repeat(-1)), np.int32, len(names))
        unknown = np.flatnonzero(table < 0)
        new = [names[position] for position in unknown.tolist()]
        table[unknown] = numbers = range(len(known), len(known) + len(new))
        codes.update(zip(new, numbers, strict=True))
        known.extend(new)
        return np.append(table, np.int32(NO_ATTRIBUTE))


def columns_of(batch: EventBatch) -> Arrays:
    columns = {name: getattr(batch, name) for name in _COLUMNS}
    return {name: column for name, column in columns.items() if column is not None}


class SortedRun:
    """`sample_times` are the times of every so many rows, by which to cut runs evenly."""

    def __init__(self, batch: EventBatch, name_table: NameTable, grain: int) -> None:
        batch, self.grain = reduce(batch, grain), grain
        self.rows = len(batch)
        self.first, self.last = int(batch.time[0]), int(batch.time[-1])
        self.sample_times: Ints = batch.time[::SAMPLE_EVERY].copy()
        self.name_table = name_table
        columns = columns_of(batch)
        self._columns: Callable[[], Arrays] = lambda: columns

    def spill(self, spill_file: SpillFile) -> None:
        self._columns = spill_file.put(self._columns())

    def between(self, start: int, end: int) -> Arrays:
        """The rows from `start` up to but not at `end`."""
        columns = self._columns()
        low, high = columns["time"].searchsorted([start, end]).tolist()
        return {name: column[low:high].copy() for name, column in columns.items()}


def merge(
    runs: Sequence[SortedRun], slot: int, since: int | None, rows: int, share_names: bool
) -> Iterator[EventBatch]:
    """Counted rows in time order, about `rows` in a batch, with no slot in two batches."""
    sample_times = np.sort(np.concatenate([run.sample_times for run in runs]))
    cuts = np.unique(sample_times[:: max(1, rows // SAMPLE_EVERY)] // slot * slot).tolist()
    for start, end in zip(cuts, [*cuts[1:], max(run.last for run in runs) + 1], strict=True):
        start = start if since is None else max(start, since)
        within = [run for run in runs if run.first < end and run.last >= start and start < end]
        batches = [
            name_table.join([run.between(start, end) for run in sharing])
            for name_table, sharing in groupby(within, lambda run: run.name_table)
        ]
        if not (share_names and len(batches) == 1 and isinstance(batches[0].keys, SharedNames)):
            batches = [*map(compact, batches)]
        if len(batch := EventBatch.concatenate(batches)):
            yield batch if len(within) == 1 and within[0].grain == slot else reduce(batch, slot)

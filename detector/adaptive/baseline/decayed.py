"""Counts for things that come and go: the recent bins row by row, and decayed totals of all."""

import numpy as np

from ...arrays import Bools, Codes, Floats, Ints, Reals
from ...kernel import kernel, leaf_kernel
from .sums import FAST, SLOW, Sums, by_bin, rows_of, sums

NEVER = -(1 << 60)


class DecayedCounts:
    """Entries are named by a code and numbered by an id.

    Totals hold every finished bin, times that bin's weight. Weights grow with time, so a step
    touches only the entries that are active in it. A bin's rows are in the order of their ids.
    """

    def __init__(self, columns: int, depth: int) -> None:
        self.size = 0
        self.codes: Ints = np.zeros(0, np.int64)
        self.seen: Ints = np.zeros(0, np.int64)
        """The last finished bin in which an entry had a row."""
        self.totals: Reals = np.zeros((0, 2, columns), np.float32)
        self.row_id: Codes = np.zeros(0, np.int32)
        self.row_value: Reals = np.zeros((0, columns), np.float32)
        self.starts: Ints = np.zeros(depth + 1, np.int64)
        """The first row of each of the last `depth` bins, and the end of the newest."""
        self.reindex()

    def enter(self, codes: Ints) -> Codes:
        """The ids of codes; new ones get an entry."""
        ids = self.find(codes)
        if unknown := int(np.count_nonzero(ids < 0)):
            if self.size + unknown > len(self.codes):
                self._reallocate(slice(self.size), self.size + unknown)
            self.size = _add(self._index, self.codes, self.size, codes, ids)
        return ids

    def find(self, codes: Ints) -> Codes:
        """The ids of codes, or -1."""
        return _find(self._index, self.codes, codes)

    def write(self, ids: Codes, values: Reals) -> None:
        """Set the rows of the newest bin, in place of any that it had. `ids` must ascend."""
        if self.starts[-2] + len(ids) > len(self.row_id):
            self._make_room(len(ids))
        end = int(self.starts[-2])
        self.starts[-1] = last = end + len(ids)
        self.row_id[end:last], self.row_value[end:last] = ids, values

    def finish(self, bin: int, weights: Floats, steps: int) -> None:
        """Add the newest bin, which is `bin`, to the totals, and open one `steps` later."""
        _finish(
            self.row_id, self.row_value, self.starts, self.totals, self.seen, bin, weights, steps
        )

    def sums(
        self, length: int, weights: Floats, least: float = np.inf, ids: Codes | None = None
    ) -> Sums:
        """Over the last `length` bins, for active entries and those with a past above `least`.

        Only among `ids`, if they are given. They must ascend.
        """
        weights = weights[-length:]
        if ids is None:
            rows = self.row_id, self.row_value, self.starts[-length - 1 :]
            return sums(*rows, self.totals[: self.size], weights, least)
        found = sums(*self.rows(length, ids), self.totals.take(ids, 0), weights, least)
        return Sums(ids[found.ids], found.table)

    def rows(self, length: int, ids: Codes) -> tuple[Codes, Reals, Ints]:
        """Of ascending ids in the last `length` bins: places among `ids`, values and starts."""
        return rows_of(self.row_id, self.row_value, self.starts[-length - 1 :], ids)

    def series(self, length: int, ids: Codes, column: int) -> Floats:
        """The sum over ascending ids, for each of the last `length` bins."""
        return by_bin(self.row_id, self.row_value, self.starts[-length - 1 :], ids, column)

    def active_since(self, bin: int) -> Bools:
        recent: Bools = self.seen[: self.size] >= bin
        recent[self.row_id[self.starts[-2] : self.starts[-1]]] = True
        return recent

    def keep(self, kept: Bools) -> None:
        """Drop the other entries and their rows. Ids close up, in order."""
        if kept.all():
            return
        span = slice(self.starts[0], self.starts[-1])
        rows = kept[self.row_id[span]].nonzero()[0] + span.start
        self.row_id = (kept.cumsum() - 1).astype(np.int32)[self.row_id[rows]]
        self.row_value, self.starts = self.row_value[rows], rows.searchsorted(self.starts)
        self._reallocate(kept.nonzero()[0], int(kept.sum()))

    def scale(self, factors: Floats) -> None:
        """Multiply all that each entry has done."""
        span = slice(self.starts[0], self.starts[-1])
        self.totals[: self.size] *= factors[:, None, None]
        self.row_value[span] *= factors[self.row_id[span], None]

    def reindex(self) -> None:
        """To be called after `codes` has been changed."""
        self._index = np.full(1 << (3 * len(self.codes) // 2).bit_length(), -1, np.int32)
        if self.size:
            _index_all(self._index, self.codes[: self.size])

    def _make_room(self, more: int) -> None:
        """Move the rows that are still needed to the front, of larger arrays if need be."""
        kept = slice(int(self.starts[0]), int(self.starts[-2]))
        size, old = kept.stop - kept.start, (self.row_id[kept], self.row_value[kept])
        if not (size + more) * 9 // 8 <= len(self.row_id) <= 4 * (size + more) + 64:
            capacity = (size + more) * 5 // 4 + 64
            self.row_id = np.empty(capacity, np.int32)
            self.row_value = np.empty((capacity, self.row_value.shape[1]), np.float32)
        # Numpy moves flat arrays in place, and would copy others first.
        self.row_id[:size], self.row_value[:size].ravel()[:] = old[0], old[1].ravel()
        self.starts = self.starts - kept.start

    def _reallocate(self, ids: Ints | slice, needed: int) -> None:
        codes, seen, totals = self.codes[ids], self.seen[ids], self.totals[ids]
        size, capacity = len(codes), needed + needed // 4 + 16
        self.size, self.codes = size, np.zeros(capacity, np.int64)
        self.seen = np.full(capacity, NEVER)
        self.totals = np.zeros((capacity, *totals.shape[1:]), np.float32)
        self.codes[:size], self.seen[:size], self.totals[:size] = codes, seen, totals
        self.reindex()


@leaf_kernel
def _home(index: Codes, code: int) -> int:
    mixed = np.uint64(code) * np.uint64(0x9E3779B97F4A7C15)
    return int(np.int64((mixed ^ (mixed >> np.uint64(32))) & np.uint64(len(index) - 1)))


@leaf_kernel
def _probe(index: Codes, codes: Ints, code: int) -> int:
    """Open addressing: where a code is, or would go."""
    place = _home(index, code)
    while index[place] >= 0 and codes[index[place]] != code:
        place = (place + 1) & (len(index) - 1)
    return place


@kernel
def _index_all(index: Codes, codes: Ints) -> None:
    for entry in range(len(codes)):
        place = _home(index, codes[entry])
        while index[place] >= 0:
            place = (place + 1) & (len(index) - 1)
        index[place] = entry


@kernel
def _find(index: Codes, codes: Ints, wanted: Ints) -> Codes:
    ids = np.empty(len(wanted), np.int32)
    # In loops without branches, lookups wait for memory together. Most hit at the first try.
    for i in range(len(wanted)):
        ids[i] = index[_home(index, wanted[i])]
    missed, count = np.empty(len(wanted) + 1, np.int32), 0
    for i in range(len(wanted) if len(codes) else 0):
        missed[count] = i
        count += (ids[i] >= 0) & (codes[ids[i]] != wanted[i])
    for i in missed[:count]:
        ids[i] = index[_probe(index, codes, wanted[i])]
    return ids


@kernel
def _add(index: Codes, codes: Ints, size: int, wanted: Ints, ids: Codes) -> int:
    """Give an entry to each code that has no id, and return the new size."""
    for i in range(len(wanted)):
        if ids[i] < 0:
            place = _probe(index, codes, wanted[i])
            if index[place] < 0:
                index[place], codes[size] = size, wanted[i]
                size += 1
            ids[i] = index[place]
    return size


@kernel
def _finish(
    row_id: Codes,
    row_value: Reals,
    starts: Ints,
    totals: Reals,
    seen: Ints,
    bin: int,
    weights: Floats,
    steps: int,
) -> None:
    for row in range(starts[-2], starts[-1]):
        seen[row_id[row]] = bin
        for column in range(row_value.shape[1]):
            totals[row_id[row], SLOW, column] += row_value[row, column] * weights[SLOW]
            totals[row_id[row], FAST, column] += row_value[row, column] * weights[FAST]
    for place in range(len(starts)):
        starts[place] = starts[min(place + steps, len(starts) - 1)]

"""Counts for things that come and go: the recent bins row by row, and decayed totals of all."""

from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ...arrays import Bools, Codes, Floats, Ints, Reals
from ...intrinsics import WORD, count_ones
from ...kernel import kernel, signed, subkernel, unsigned
from ...scratch import Scratch, empty, own_scratch, zeros
from ...selection import flagged
from .hash_index import add_missing, find, index_of
from .sums import BinRows, Table

T = TypeVar("T", bound=np.generic)
NEVER = -(1 << 60)
_SPARE = 64


class Entered(NamedTuple):
    ids: Codes
    """The entries that some codes name, ascending."""
    place: Codes
    """Of each code among them."""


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
        self.totals: Reals = np.zeros((2, columns, 0), np.float32)
        """By memory, column and id."""
        self.row_id: Codes = np.zeros(0, np.int32)
        self.row_value: Reals = np.zeros((0, columns), np.float32)
        self.starts: Ints = np.zeros(depth + 1, np.int64)
        """The first row of each of the last `depth` bins, and the end of the newest."""
        self._index = index_of(self.codes, 0)

    def enter(self, codes: Ints) -> Entered:
        """New codes get an entry."""
        while True:
            size, ids, place = _enter(self._index, self.codes, self.size, codes, own_scratch())
            if size <= len(self.codes):
                self.seen[self.size : size], self.size = NEVER, size
                return Entered(ids, place)
            self._reallocate(size)

    def find(self, codes: Ints) -> Codes:
        """The ids of codes, or -1."""
        ids = np.empty(len(codes), np.int32)
        find(self._index, self.codes, codes, ids, own_scratch())
        return ids

    def open_rows(self, ids: Codes) -> Reals:
        """The values to fill in for the newest bin, in place of any that it had. `ids` ascend."""
        if self.starts[-2] + len(ids) > len(self.row_id):
            self._make_room(len(ids))
        end = int(self.starts[-2])
        self.starts[-1] = last = end + len(ids)
        self.row_id[end:last] = ids
        return self.row_value[end:last]

    def finish(self, bin: int, weights: Floats, steps: int) -> None:
        """Add the newest bin, which is `bin`, to the totals, and open one `steps` later."""
        _finish(self.arrays[2], self.totals, self.seen, bin, weights, steps)

    @property
    def arrays(self) -> Table:
        return self.codes[: self.size], self.totals, (self.row_id, self.row_value, self.starts)

    def active_since(self, bin: int) -> Bools:
        recent: Bools = self.seen[: self.size] >= bin
        recent[self.row_id[self.starts[-2] : self.starts[-1]]] = True
        return recent

    def keep(self, kept: Bools) -> None:
        """Drop the other entries and their rows. Ids close up, in order."""
        if kept.all():
            return
        self.size = _keep(kept, self.arrays, self.seen, own_scratch())
        if len(self.codes) > 4 * self.size + _SPARE:
            self._reallocate(self.size)
        else:
            self.reindex()

    def scale(self, factors: Floats) -> None:
        """Multiply all that each entry has done."""
        span = slice(self.starts[0], self.starts[-1])
        self.totals[..., : self.size] *= factors
        self.row_value[span] *= factors[self.row_id[span], None]

    def reindex(self) -> None:
        """To be called after `codes` has been changed."""
        self._index = self._index[:0].copy()  # The next one needs its memory.
        self._index = index_of(self.codes[: self.size], len(self.codes))

    def _make_room(self, more: int) -> None:
        """Move the rows that are still needed to the front, and fit the arrays' size to them."""
        first, size = int(self.starts[0]), int(self.starts[-2] - self.starts[0])
        if first:
            # Numpy moves flat arrays in place, and would copy others first.
            self.row_id[:size] = self.row_id[first:][:size]
            self.row_value[:size].ravel()[:] = self.row_value[first:][:size].ravel()
            self.starts = self.starts - first
        if not (size + more) * 17 // 16 <= len(self.row_id) <= 4 * (size + more) + _SPARE:
            capacity = (size + more) * 9 // 8 + _SPARE
            for name in "row_id", "row_value":
                shape = capacity, *getattr(self, name).shape[1:]
                try:
                    getattr(self, name).resize(shape)  # A copy would double the largest arrays.
                except ValueError:  # Something else refers to it.
                    setattr(self, name, np.resize(getattr(self, name), shape).copy())

    def _reallocate(self, needed: int) -> None:
        size, capacity = self.size, needed + needed // 4 + _SPARE
        self.codes = _widened(self.codes[:size], capacity)
        self.seen = _widened(self.seen[:size], capacity)
        self.totals = _widened(self.totals[..., :size], capacity)
        self.reindex()


def _widened(values: NDArray[T], size: int) -> NDArray[T]:
    """Along the last axis, by zeros, which take no memory until they are used."""
    wider = np.zeros((*values.shape[:-1], size), values.dtype)
    wider[..., : values.shape[-1]] = values
    return wider


@kernel
def _enter(
    index: Codes, codes: Ints, size: int, wanted: Ints, scratch: Scratch
) -> tuple[int, Codes, Codes]:
    """The new size and what was `Entered`; or, if there may be no room, the size to allow."""
    place, unknown = np.empty(len(wanted), np.int32), 0
    find(index, codes, wanted, place, scratch)
    for entry in place:
        unknown += signed(entry < 0)
    if size + unknown > len(codes):
        return size + unknown, place, place
    size = add_missing(index, codes, size, wanted, place)
    return size, distinct(place, size, scratch), place


@subkernel
def distinct(ids: Codes, size: int, scratch: Scratch) -> Codes:
    """The distinct ids below `size` in ascending order. `ids` become their places among those."""
    words = size // WORD + 1
    bits, before, count = zeros(scratch, words, np.int64), empty(scratch, words, np.int32), 0
    for each in ids:
        bits[unsigned(each) // WORD] |= 1 << (each & WORD - 1)
    for word in range(words):
        before[word] = count
        count += count_ones(bits[word])
    found = np.empty(count, np.int32)
    for row in range(len(ids)):
        each, word = ids[row], unsigned(ids[row]) // WORD
        ids[row] = before[word] + count_ones(bits[word] & (1 << (each & WORD - 1)) - 1)
        found[unsigned(ids[row])] = each
    return found


@kernel
def _finish(
    rows: BinRows, totals: Reals, seen: Ints, bin: int, weights: Floats, steps: int
) -> None:
    row_id, row_value, starts = rows
    newest = range(np.uint64(starts[-2]), np.uint64(starts[-1]))
    for row in newest:
        seen[unsigned(row_id[row])] = bin
    for column in range(row_value.shape[1]):
        for memory in range(2):
            weight = weights[memory]
            for row in newest:
                totals[memory, column, unsigned(row_id[row])] += row_value[row, column] * weight
    last = len(starts) - 1
    for place in range(last):
        starts[place] = starts[np.uint64(min(place + steps, last))]


@kernel
def _keep(kept: Bools, table: Table, seen: Ints, scratch: Scratch) -> int:
    """In place. Returns the new size."""
    codes, totals, (row_id, row_value, starts) = table
    ids, new_id = flagged(kept, scratch), empty(scratch, len(kept), np.int32)
    for entry in range(len(ids)):
        old = unsigned(ids[entry])
        codes[entry], seen[entry], new_id[old] = codes[old], seen[old], entry
    for memory in range(2):
        for column in range(row_value.shape[1]):
            own = totals[memory, column]
            for entry in range(len(ids)):
                own[entry] = own[unsigned(ids[entry])]
            for entry in range(len(ids), len(kept)):
                own[entry] = 0
    count, first = np.uint64(0), np.uint64(starts[0])
    starts[0] = 0
    for bin in range(1, len(starts)):
        for row in range(first, np.uint64(starts[bin])):
            if kept[unsigned(row_id[row])]:
                row_id[count] = new_id[unsigned(row_id[row])]
                for column in range(row_value.shape[1]):
                    row_value[count, column] = row_value[row, column]
                count += np.uint64(1)
        first, starts[bin] = np.uint64(starts[bin]), count
    return len(ids)

"""What each entry of a table did inside an interval, and before it."""

import numpy as np

from ...arrays import Codes, Floats, Ints, Reals
from ...kernel import kernel, leaf_kernel, signed, unsigned
from .vectors import LANES, add_scaled, clear

SLOW, FAST, INSIDE = range(3)
"""Before the interval under the two memories, where the latest bins count about once, and in it."""
_BLOCK = 1024
"""Entries that are summed at a time, so that their sums stay in the processor's cache."""


class Sums:
    """For the entries in view, by column and by place among the ascending `ids`."""

    __slots__ = ("fast", "ids", "inside", "slow", "table")

    def __init__(self, ids: Codes, table: Reals) -> None:
        self.ids, self.table = ids, table
        """For kernels: by `SLOW`, `FAST` or `INSIDE`, column and place, with room to spare."""
        size = len(ids)
        self.slow: Reals = table[SLOW, :, :size]
        self.fast: Reals = table[FAST, :, :size]
        self.inside: Reals = table[INSIDE, :, :size]


def sums(
    row_id: Codes, row_value: Reals, starts: Ints, totals: Reals, weights: Floats, least: float
) -> Sums:
    """`starts` and `weights` are those of the interval's bins. `totals` lack only the last."""
    ids = np.empty(len(totals) + 1, np.int32)
    table = np.empty((3, totals.shape[2], len(totals)), np.float32)
    return Sums(ids[: _sum(row_id, row_value, starts, totals, weights, least, ids, table)], table)


@kernel
def _sum(
    row_id: Codes,
    row_value: Reals,
    starts: Ints,
    totals: Reals,
    weights: Floats,
    least: float,
    ids: Codes,
    table: Reals,
) -> int:
    columns, bins, size = row_value.shape[1], len(weights), 0
    block = min(_BLOCK, len(totals))
    parts = np.zeros((columns, block, LANES), np.float32)
    active, cursor = np.zeros(block, np.int32), np.empty(bins, np.int64)
    for bin in range(bins):
        cursor[bin] = starts[bin]
    for first in range(0, len(totals), _BLOCK):
        end = min(first + _BLOCK, len(totals))
        for bin in range(bins):
            rows = (
                np.uint64(cursor[bin]),
                np.uint64(_seek(row_id, cursor[bin], starts[bin + 1], end)),
            )
            cursor[bin], is_finished = rows[1], bin < bins - 1
            factors = weights[bin, SLOW] * is_finished, weights[bin, FAST] * is_finished, 1.0, 1.0
            for row in range(*rows):
                active[row_id[row] & (_BLOCK - 1)] = 1
            for column in range(columns):
                for row in range(*rows):
                    place = LANES * (column * block + (row_id[row] & (_BLOCK - 1)))
                    add_scaled(parts, place, row_value[row, column], factors)
        before_block = np.uint64(size)
        for i in range(first, end):
            ids[size] = i
            size += active[i - first] | (totals[i, SLOW, 0] > least * weights[0, SLOW])
            active[i - first] = 0
        slow, fast = np.float32(1 / weights[0, SLOW]), np.float32(1 / weights[0, FAST])
        for column in range(columns):
            for place in range(before_block, np.uint64(size)):
                entry, j = unsigned(ids[place]), ids[place] & (_BLOCK - 1)
                total = totals[entry, SLOW, column]
                before = total - parts[column, j, SLOW]
                # What is left of a total by rounding alone is no past.
                has_past = np.float32(before > np.float32(1e-5) * total)
                recent = max(totals[entry, FAST, column] - parts[column, j, FAST], np.float32(0))
                table[SLOW, column, place] = abs(before) * slow * has_past
                table[FAST, column, place] = recent * fast * has_past
                table[INSIDE, column, place] = parts[column, j, INSIDE]
                clear(parts, LANES * (column * block + j))
    return size


@leaf_kernel
def _seek(ids: Codes, first: int, end: int, wanted: int) -> int:
    """The first place from `first` with an id of at least `wanted`. Near ones are found fastest."""
    step = 1
    while first + step <= end and ids[first + step - 1] < wanted:
        first, step = first + step, 2 * step
    while step > 1:
        step >>= 1
        if first + step <= end and ids[first + step - 1] < wanted:
            first += step
    return first


@kernel
def rows_of(row_id: Codes, row_value: Reals, starts: Ints, ids: Codes) -> tuple[Codes, Reals, Ints]:
    """The rows of some ascending ids as a table of their own, in which each id is its place."""
    bins = len(starts) - 1
    most = min(starts[-1] - starts[0], bins * len(ids))
    places, values = np.empty(most, np.int32), np.empty((most, row_value.shape[1]), np.float32)
    bounds, count = np.zeros(bins + 1, np.int64), 0
    for bin in range(bins):
        row, end, place = starts[bin], starts[bin + 1], signed(0)
        while row < end and place < len(ids):
            if row_id[row] < ids[place]:
                row = _seek(row_id, row, end, signed(ids[place]))
            elif row_id[row] > ids[place]:
                place = _seek(ids, place, len(ids), signed(row_id[row]))
            else:
                places[count] = place
                for column in range(row_value.shape[1]):
                    values[count, column] = row_value[row, column]
                row, place, count = row + 1, place + 1, count + 1
        bounds[bin + 1] = count
    return places[:count], values[:count], bounds


@kernel
def by_bin(row_id: Codes, row_value: Reals, starts: Ints, ids: Codes, column: int) -> Floats:
    """The sum of the rows of some ascending ids, for each bin."""
    _, values, bounds = rows_of(row_id, row_value, starts, ids)
    series = np.zeros(len(starts) - 1)
    for bin in range(len(series)):
        for row in range(bounds[bin], bounds[bin + 1]):
            series[bin] += values[row, column]
    return series

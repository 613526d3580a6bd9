"""What each entry of a table did inside an interval, and before it."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Codes, Floats, Ints, Reals
from ...intrinsics import LANES, add_scaled, clear
from ...kernel import inner_kernel, kernel, leaf_kernel, signed, unsigned
from ...scratch import Scratch, empty, mark, release, zeros
from ...selection import flagged

SLOW, FAST, INSIDE = range(3)
"""Before the interval under the two memories, where the latest bins count about once, and in it."""
BinRows = tuple[Codes, Reals, Ints]
"""Each row's id and values; and the first row of each bin, with the end of the newest."""
Table = tuple[Ints, Reals, BinRows]
"""The codes, totals and rows of a `DecayedCounts`, for kernels."""
Sums = tuple[Codes, Reals]
"""The ascending ids in view, and their sums by `SLOW`, `FAST` or `INSIDE`, column and place."""
Columns = tuple[int, int, int]
"""How many are summed, and for each memory a bit for each whose past is wanted."""

_SEARCH_COST = 24
"""Of finding an id in a bin, in rows that could be read instead."""
_BLOCK = 512
"""Active entries that are summed at a time, so that their sums stay in the processor's cache."""


def columns(count: int, slow: Sequence[int], fast: Sequence[int]) -> Columns:
    """The past of the other columns is left undefined."""
    return count, sum(1 << each for each in slow), sum(1 << each for each in fast)


@kernel
def sums(table: Table, weights: Floats, least: float, wanted: Columns, scratch: Scratch) -> Sums:
    """Over the last bins, whose `weights` are given.

    In view are the active entries, and those whose past in the first column is above `least`.
    """
    codes, totals, (row_id, row_value, starts) = table
    starts, bins, width = starts[-len(weights) - 1 :], len(weights), wanted[0]
    is_active, in_view = zeros(scratch, len(codes), np.bool_), empty(scratch, len(codes), np.bool_)
    for row in range(np.uint64(starts[0]), np.uint64(starts[bins])):
        is_active[unsigned(row_id[row])] = True
    bound = np.float32(least * weights[0, SLOW])
    for entry in range(len(codes)):
        in_view[entry] = is_active[entry] | (totals[SLOW, 0, entry] > bound)
    ids = flagged(in_view, scratch)
    found, top = empty(scratch, (3, width, len(ids)), np.float32), mark(scratch)
    for place in range(len(ids)):
        in_view[place] = is_active[unsigned(ids[place])]
    active, slot = flagged(in_view[: len(ids)], scratch), empty(scratch, len(codes), np.uint16)
    parts = zeros(scratch, (min(_BLOCK, len(active)), width, LANES), np.float32)
    cursor, done = empty(scratch, bins, np.uint64), 0
    for bin in range(bins):
        cursor[bin] = starts[bin]
    for first in range(0, len(active) + 1, _BLOCK):
        block = active[first : first + _BLOCK]
        end = signed(active[first + _BLOCK]) if first + _BLOCK < len(active) else len(ids)
        for j in range(len(block)):
            slot[unsigned(ids[unsigned(block[j])])] = j
        for bin in range(bins):
            # The totals lack the newest bin.
            row, last, is_finished = cursor[bin], np.uint64(starts[bin + 1]), bin < bins - 1
            factors = weights[bin, SLOW] * is_finished, weights[bin, FAST] * is_finished, 1.0, 1.0
            limit = ids[end] if end < len(ids) else len(codes)
            while row < last and row_id[row] < limit:
                lane = LANES * width * signed(slot[unsigned(row_id[row])])
                for column in range(width):
                    add_scaled(parts, lane + LANES * column, row_value[row, column], factors)
                row += np.uint64(1)
            cursor[bin] = row
        if len(block) < end - done:
            _fill_silent(totals, weights, wanted, ids[done:end], done, found)
        _fill_active(totals, weights, ids, block, parts, found)
        done = end
    release(scratch, top)
    return ids, found


@leaf_kernel
def _fill_silent(
    totals: Reals, weights: Floats, wanted: Columns, ids: Codes, first: int, found: Reals
) -> None:
    """The places from `first`, as if they had no rows."""
    for column in range(wanted[0]):
        inside = found[INSIDE, column][first:]
        for i in range(len(ids)):
            inside[i] = 0
        for memory in range(2):
            if wanted[1 + memory] >> column & 1:
                past, total = found[memory, column][first:], totals[memory, column]
                for i in range(len(ids)):
                    past[i] = total[unsigned(ids[i])]
                factor = np.float32(1 / weights[0, memory])
                for i in range(len(ids)):
                    past[i] *= factor


@leaf_kernel
def _fill_active(
    totals: Reals, weights: Floats, ids: Codes, active: Codes, parts: Reals, found: Reals
) -> None:
    """The totals less the `parts`, which are then cleared."""
    slow, fast = np.float32(1 / weights[0, SLOW]), np.float32(1 / weights[0, FAST])
    for column in range(parts.shape[1]):
        for j in range(len(active)):
            at = unsigned(active[j])
            total = totals[SLOW, column, unsigned(ids[at])]
            before = total - parts[j, column, SLOW]
            recent = totals[FAST, column, unsigned(ids[at])] - parts[j, column, FAST]
            # What is left of a total by rounding alone is no past.
            has_past = np.float32(before > np.float32(1e-5) * total)
            found[SLOW, column, at] = abs(before) * slow * has_past
            found[FAST, column, at] = max(recent, np.float32(0)) * fast * has_past
            found[INSIDE, column, at] = parts[j, column, INSIDE]
            clear(parts, LANES * (j * parts.shape[1] + column))


@inner_kernel
def _rows_of(row_id: Codes, starts: Ints, ids: Codes, scratch: Scratch) -> tuple[Ints, Ints]:
    """The rows of some ascending ids, and where each bin's begin among those."""
    bins, n, size = len(starts) - 1, len(ids), starts[-1] - starts[0]
    rows = empty(scratch, min(size, bins * n) + 1, np.int64)
    bounds, count = zeros(scratch, bins + 1, np.int64), np.uint64(0)
    if size < _SEARCH_COST * bins * n:
        beyond = unsigned(ids[-1] + 1)
        is_wanted = zeros(scratch, beyond + 1, np.uint8)
        for each in ids:
            is_wanted[unsigned(each)] = 1
        for bin in range(bins):
            for row in range(np.uint64(starts[bin]), np.uint64(starts[bin + 1])):
                rows[count] = row
                count += np.uint64(is_wanted[min(unsigned(row_id[row]), beyond)])
            bounds[bin + 1] = count
        return rows[:count], bounds
    for bin in range(bins):
        for each in ids if starts[bin] < starts[bin + 1] else ids[:0]:
            at, left = np.uint64(starts[bin]), np.uint64(starts[bin + 1] - starts[bin])
            while left > 1:
                half = left >> np.uint64(1)
                at, left = at + half * np.uint64(row_id[at + half] <= each), left - half
            rows[count] = at
            count += np.uint64(row_id[at] == each)
        bounds[bin + 1] = count
    return rows[:count], bounds


@kernel
def part_of(table: Table, ids: Codes, length: int, scratch: Scratch) -> Table:
    """Some ascending ids and their last bins as a table, in which each id is its place."""
    codes, totals, (row_id, row_value, starts) = table
    rows, bounds = _rows_of(row_id, starts[-length - 1 :], ids, scratch)
    width, own_codes = row_value.shape[1], empty(scratch, len(ids), np.int64)
    values = empty(scratch, (len(rows), width), np.float32)
    own_totals = empty(scratch, (2, width, len(ids)), np.float32)
    places, place_of = empty(scratch, len(rows), np.int32), empty(scratch, len(codes), np.int32)
    for place in range(len(ids)):
        own_codes[place], place_of[unsigned(ids[place])] = codes[unsigned(ids[place])], place
    for j in range(len(rows)):
        places[j] = place_of[unsigned(row_id[np.uint64(rows[j])])]
    for column in range(width):
        for j in range(len(rows)):
            values[j, column] = row_value[np.uint64(rows[j]), column]
        for place in range(len(ids)):
            for memory in range(2):
                own_totals[memory, column, place] = totals[memory, column, unsigned(ids[place])]
    return own_codes, own_totals, (places, values, bounds)


@kernel
def by_bin(
    rows: BinRows, ids: Codes, column: int, first: int, length: int, scratch: Scratch
) -> Floats:
    """The sum over some ascending ids, for each of `length` bins from the `first` that is kept."""
    row_id, row_value, starts = rows
    series, top = zeros(scratch, length, np.float64), mark(scratch)
    found, bounds = _rows_of(row_id, starts[first : first + length + 1], ids, scratch)
    for bin in range(length):
        for j in range(bounds[bin], bounds[bin + 1]):
            series[bin] += row_value[np.uint64(found[j]), column]
    release(scratch, top)
    return series

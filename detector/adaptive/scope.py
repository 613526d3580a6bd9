"""The pairs that a candidate is about, and their counts bin by bin."""

from math import log
from typing import NamedTuple

import numpy as np

from ..arrays import Codes, Floats, Ints
from ..kernel import kernel, signed, subkernel, unsigned
from ..scratch import Scratch, empty, zeros
from ..selection import flagged
from .baseline.activity import ACTIVITY, BINS, EVENTS, RECEIVED, SENT, VERTEX_MASK
from .baseline.interval import VANISHING, Interval, pairs_in_view
from .baseline.sums import INSIDE, SLOW, Table, by_bin, part_of
from .families import FAN_OUT, IS_HUB, IS_WITHIN, KIND_OF, NEW_ROLE


class GroupPairs(NamedTuple):
    ids: Codes
    low: Codes
    high: Codes
    expected: Floats
    excess: Floats
    """Events, for each of `ids`."""
    past: Floats
    """In `column`, under the long memory."""
    column: int
    """What the change is followed in. Activity would all but ignore a hub's many spokes."""
    sign: int
    rate: float
    """What is expected in `column` for each unit of the stream's volume."""
    bounds: tuple[int, int]
    """Of the change, in bins from the start of the interval."""


@kernel
def group_pairs(
    table: Table, interval: Interval, family: int, members: Codes, scratch: Scratch
) -> GroupPairs:
    """`members` are places."""
    sign, is_hub = -1 if KIND_OF[family] == VANISHING else 1, IS_HUB[family]
    column, length = BINS if is_hub else ACTIVITY, len(interval.volume)
    if is_hub:
        touching = _at_hub(table, interval.names[members[0]], length if sign > 0 else 0, scratch)
    else:
        touching = _touching(table[0], interval.names, members, IS_WITHIN[family], scratch)
    part = part_of(table, touching, length, scratch)
    least = np.inf if is_hub and sign > 0 else interval.least
    places, sums, low, high = pairs_in_view(part, interval.weights, least, interval.places, scratch)
    answers = interval.vertices[INSIDE, _role_of_spokes(interval, family, members[0])]
    events, size, past = empty(scratch, (3, len(places)), np.float64), 0, 0.0
    for pair in range(len(places)):
        seen = float(sums[INSIDE, EVENTS, pair])
        due = sums[SLOW, EVENTS, pair] * (interval.slow * interval.present)
        if is_hub:
            # A hub's spokes are the partners with whom it did far more, or far less, than usual.
            spoke = min(low[pair] + high[pair] - members[0], len(answers) - 1)
            if sign * (seen - due) <= max(seen, due) * 2 / 3 or (sign > 0 and answers[spoke] <= 0):
                continue
        places[size], low[size], high[size] = places[pair], low[pair], high[pair]
        touching[size], events[2, size] = touching[places[pair]], sums[SLOW, column, pair]
        events[0, size], events[1, size] = due, sign * (seen - due)
        past, size = past + events[2, size], size + 1
    rate, forecast = past * interval.slow, empty(scratch, length, np.float64)
    for bin in range(length):
        forecast[bin] = rate * interval.volume[bin]
    bounds = best_bounds(by_bin(part[2], places[:size], column, 0, length, scratch), forecast)
    by_pair = events[0, :size], events[1, :size], events[2, :size]
    return GroupPairs(
        touching[:size], low[:size], high[:size], *by_pair, column, sign, rate, bounds
    )


@subkernel
def _role_of_spokes(interval: Interval, family: int, hub: int) -> int:
    """Pairs have no direction, but what a hub sends must reach vertices that received something."""
    is_server = interval.vertices[SLOW, SENT, hub] < interval.vertices[SLOW, RECEIVED, hub]
    return RECEIVED if family == FAN_OUT or (family == NEW_ROLE and is_server) else SENT


@subkernel
def _at_hub(table: Table, hub: int, active_bins: int, scratch: Scratch) -> Codes:
    """The ids of its pairs. It may leave out those that were silent in the last `active_bins`."""
    codes, _, (row_id, _, starts) = table
    flags = zeros(scratch, len(codes), np.bool_)
    active = row_id[starts[-active_bins - 1] : starts[-1]]
    # Reading all codes in order is so much faster, for each, than looking some up.
    if active_bins and 4 * len(active) < len(codes):
        for pair in active:
            code = codes[unsigned(pair)]
            flags[unsigned(pair)] = (code >> 32 == hub) | (code & VERTEX_MASK == hub)
    else:
        for pair in range(len(codes)):
            flags[pair] = (codes[pair] >> 32 == hub) | (codes[pair] & VERTEX_MASK == hub)
    return flagged(flags, scratch)


@subkernel
def _touching(codes: Ints, names: Ints, members: Codes, is_within: bool, scratch: Scratch) -> Codes:
    """The ids of the pairs with both ends among the members, or with either."""
    flags, last = empty(scratch, len(codes), np.bool_), np.uint64(0)
    for v in members:
        last = max(last, np.uint64(names[v] + 1))
    is_member = zeros(scratch, signed(last) + 1, np.int8)
    for v in members:
        is_member[unsigned(names[v])] = 1
    for pair in range(len(codes)):
        low, high = np.uint64(codes[pair] >> 32), np.uint64(codes[pair] & VERTEX_MASK)
        flags[pair] = is_member[min(low, last)] + is_member[min(high, last)] > is_within
    return flagged(flags, scratch)


@kernel
def best_bounds(counts: Floats, forecast: Floats) -> tuple[int, int]:
    """The E step for the interval: the run of bins in which the changed rate is likeliest."""
    seen, due = 0.0, 0.0
    for bin in range(len(counts)):
        seen, due = seen + counts[bin], due + forecast[bin]
    floor = 0.05 * max(seen, due) + 1e-9
    ratio = (seen + floor) / (due + floor)
    best, bounds, height, first = 0.0, (0, len(counts)), 0.0, 0
    for bin in range(len(counts)):
        exposure = forecast[bin] + floor * (forecast[bin] > 0) / len(counts)
        height += counts[bin] * log(ratio) - (ratio - 1) * exposure
        if height <= 0:
            height, first = 0.0, bin + 1
        elif height > best:
            best, bounds = height, (first, bin + 1)
    return bounds

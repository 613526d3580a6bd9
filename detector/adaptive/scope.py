"""The pairs that a candidate is about, and their counts bin by bin."""

from math import log

import numpy as np

from ..arrays import Codes, Floats, Ints, Reals
from ..kernel import kernel
from .baseline.activity import ACTIVITY, BINS, EVENTS, RECEIVED, SENT, VERTEX_MASK
from .baseline.sums import INSIDE, SLOW
from .families import FAN_OUT, NEW_ROLE, Candidate


class GroupPairs:
    def __init__(self, candidate: Candidate) -> None:
        self.candidate, self.interval = candidate, candidate.interval
        interval, family = candidate.interval, candidate.family
        history, is_hub = interval.history, family.scope == "hub"
        self.sign = -1 if family.kind == "vanishing" else 1
        self.column = BINS if is_hub else ACTIVITY
        """What the change is followed in. Activity would all but ignore a hub's many spokes."""
        codes, names = history.pairs.codes[: history.pairs.size], interval.names[candidate.members]
        sums, low, high = interval.pairs(_touching(codes, names, family.scope == "within"))
        hub = int(candidate.members[0]) if is_hub else -1
        answers = interval.vertices.inside[_role_of_spokes(candidate)]
        by_pair = sums.ids, sums.table, low, high
        size, events = _select(
            *by_pair, hub, answers, interval.exposure.plain, self.sign, self.column
        )
        self.ids: Codes = sums.ids[:size]
        self.ends: tuple[Codes, Codes] = low[:size], high[:size]
        self.expected: Floats = events[0, :size]
        self.excess: Floats = events[1, :size]
        """Events, for each of `ids`."""
        self.past: Floats = events[2, :size]
        """In `column`, under the long memory."""
        self.rate = float(self.past.sum()) * interval.exposure.slow
        """What is expected in `column` for each unit of the stream's volume."""
        volume = history.clock.volume[-interval.length :]
        self.bounds = best_bounds(self.series(self.column), self.rate * volume)
        """Of the change, in bins from the start of the interval."""

    def series(self, column: int) -> Floats:
        """For each bin of the interval."""
        return self.interval.history.pairs.series(self.interval.length, self.ids, column)

    def gains(self, members: Codes) -> Floats:
        """The events that each gained, or lost, as part of the change."""
        return self.by_vertex(self.excess.clip(0), members)

    def by_vertex(self, values: Floats, members: Codes) -> Floats:
        """The sum over each one's pairs in the group."""
        low, high = (np.bincount(end, values, len(self.interval.names) + 1) for end in self.ends)
        return np.asarray(low[members] + high[members], np.float64)


def _role_of_spokes(candidate: Candidate) -> int:
    """Pairs have no direction, but what a hub sends must reach vertices that received something."""
    is_outward = candidate.family is FAN_OUT
    if candidate.family is NEW_ROLE:
        past, hub = candidate.interval.vertices.slow, candidate.members[0]
        is_outward = past[SENT, hub] < past[RECEIVED, hub]
    return RECEIVED if is_outward else SENT


@kernel
def _touching(codes: Ints, members: Ints, is_within: bool) -> Codes:
    """The ids of the pairs with both ends among the members, or with either."""
    last = 0
    for name in members:
        last = max(last, name + 1)
    is_member = np.zeros(last + 1, np.int8)
    for name in members:
        is_member[name] = 1
    ids, count, limit = np.empty(len(codes), np.int32), 0, np.uint64(last)
    for pair in range(len(codes)):
        low, high = np.uint64(codes[pair] >> 32), np.uint64(codes[pair] & VERTEX_MASK)
        if is_member[min(low, limit)] + is_member[min(high, limit)] > is_within:
            ids[count] = pair
            count += 1
    return ids[:count]


@kernel
def _select(
    ids: Codes,
    sums: Reals,
    low: Codes,
    high: Codes,
    hub: int,
    answers: Reals,
    exposure: float,
    sign: int,
    column: int,
) -> tuple[int, Floats]:
    """Move the pairs that count to the front. Gives their expected and excess events, and past."""
    events, size = np.empty((3, len(ids))), 0
    for pair in range(len(ids)):
        seen, due = float(sums[INSIDE, EVENTS, pair]), sums[SLOW, EVENTS, pair] * exposure
        if hub >= 0:
            # A hub's spokes are the partners with whom it did far more, or far less, than usual.
            spoke = min(low[pair] + high[pair] - hub, len(answers) - 1)
            if sign * (seen - due) <= max(seen, due) * 2 / 3 or (sign > 0 and answers[spoke] <= 0):
                continue
        ids[size], low[size], high[size] = ids[pair], low[pair], high[pair]
        events[0, size], events[1, size] = due, sign * (seen - due)
        events[2, size] = sums[SLOW, column, pair]
        size += 1
    return size, events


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

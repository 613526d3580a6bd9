"""The evidence that a new vertex took over the partners of one that fell silent."""

from math import log

import numpy as np

from ...arrays import Codes, Floats, Ints, Reals
from ...kernel import inner_kernel, subkernel, unsigned
from ...scratch import Scratch, empty, zeros
from ...selection import flagged, greatest
from ..baseline.activity import ACTIVITY, RECEIVED, SENT
from ..baseline.clock import Factors, highest
from ..baseline.interval import Interval, PairView
from ..baseline.sums import INSIDE, SLOW
from ..families import MIN_MEMBERS
from ..parameters import Parameters

_MOST_MATCHED = 64
"""The risers, and the fallers, that are compared with each other."""


@inner_kernel
def replacements(
    interval: Interval,
    view: PairView,
    rises: Floats,
    falls: Floats,
    seen: Ints,
    since: float,
    p: Parameters,
    scratch: Scratch,
) -> tuple[Floats, int, Codes]:
    """Each vertex's evidence, the number of new vertices, and the one that each replaces.

    One that was last `seen` before the bin `since` was not replaced in the interval.
    """
    sums, n, factor = interval.vertices, len(rises), p.pair_fall_factor
    evidence, replaced = zeros(scratch, n, np.float64), zeros(scratch, n, np.int32)
    has_fallen, lost, n_old = empty(scratch, n, np.bool_), zeros(scratch, n, np.float64), 0
    for v in range(n):
        has_fallen[v] = falls[v] > 1
    for v in flagged(has_fallen, scratch):
        if seen[interval.ids[v]] >= since:
            lost[v], n_old = falls[v], n_old + 1
    if n_old < MIN_MEMBERS:
        return evidence, 0, replaced
    gained, n_new = empty(scratch, n, np.float64), 0
    for v in range(n):
        count = sums[INSIDE, ACTIVITY, v]
        is_new = count > factor * (highest(sums, ACTIVITY, v, interval.high) + 0.5)
        gained[v], n_new = count * is_new, n_new + is_new
    if n_new >= MIN_MEMBERS:
        new = greatest(gained, 0.0, _MOST_MATCHED, scratch)
        old = greatest(lost, 0.0, _MOST_MATCHED, scratch)
        sends = empty(scratch, len(new), np.float64)
        for i in range(len(new)):
            sends[i] = sums[INSIDE, SENT, new[i]] / sums[INSIDE, ACTIVITY, new[i]]
        by_pair = view.low, view.high, view.sums[INSIDE, ACTIVITY], view.sums[SLOW, ACTIVITY]
        popular = _popularity(sums, interval.high, scratch)
        ratios = _shared_partners(*by_pair, new, old, popular, sends, scratch)
        _match(ratios, new, old, rises, falls, interval.population, evidence, replaced)
    return evidence, n_new, replaced


@subkernel
def _popularity(sums: Reals, high: Factors, scratch: Scratch) -> Floats:
    """Each vertex's share of what is received and of what is sent. The last is for the rest."""
    n = sums.shape[2]
    popular = zeros(scratch, (2, n + 1), np.float64)
    for side, role in (0, RECEIVED), (1, SENT):
        total = 0.05 * (n + 1)
        for v in range(n):
            popular[side, v] = sums[INSIDE, role, v] + highest(sums, role, v, high)
            total += popular[side, v]
        for v in range(n + 1):
            popular[side, v] = (popular[side, v] + 0.05) / total
    return popular


@subkernel
def _shared_partners(
    low: Codes,
    high: Codes,
    present: Reals,
    past: Reals,
    new: Codes,
    old: Codes,
    popular: Floats,
    sends: Floats,
    scratch: Scratch,
) -> Floats:
    """The log-likelihood ratio that half of a new vertex's partners come from an old one's.

    By chance, what a vertex sends goes to those who receive, and the reverse. `sends` has the
    share of each new vertex's activity that it sent.
    """
    n = popular.shape[1]
    new_place, old_place = zeros(scratch, n, np.int8), zeros(scratch, n, np.int8)
    for i in range(len(new)):
        new_place[new[i]] = i + 1
    for j in range(len(old)):
        old_place[old[j]] = j + 1
    involved, count = empty(scratch, len(low) + 1, np.int32), 0
    for pair in range(len(low)):
        u, v = unsigned(low[pair]), unsigned(high[pair])
        if new_place[u] | new_place[v] | old_place[u] | old_place[v]:
            involved[count] = pair
            count += 1
    # Each partner's ties to old vertices, as a linked list: the old vertex, the pair and the next.
    first, ties = zeros(scratch, n, np.int32), empty(scratch, (2 * count + 1, 3), np.int32)
    totals, n_ties = zeros(scratch, len(old), np.float64), 0
    for pair in involved[:count]:
        for v, partner in (low[pair], high[pair]), (high[pair], low[pair]):
            if old_place[v]:
                n_ties += 1
                ties[n_ties, 0], ties[n_ties, 1] = old_place[v] - 1, pair
                ties[n_ties, 2], first[partner] = first[partner], n_ties
                totals[old_place[v] - 1] += past[pair]
    ratios = zeros(scratch, (len(new), len(old)), np.float64)
    weights = zeros(scratch, len(new), np.float64)
    for pair in involved[:count]:
        for v, partner in (low[pair], high[pair]), (high[pair], low[pair]):
            if new_place[v] and present[pair] > 0 and not new_place[partner]:
                i, weight, tie = new_place[v] - 1, min(present[pair], 1.0), first[partner]
                chance = sends[i] * popular[0, partner] + (1 - sends[i]) * popular[1, partner]
                weights[i] += weight
                while tie:
                    lift = past[ties[tie, 1]] / (totals[ties[tie, 0]] + 1e-9) / chance
                    ratios[i, ties[tie, 0]] += weight * log(1 + lift)
                    tie = ties[tie, 2]
    for i in range(len(new)):
        for j in range(len(old)):
            ratios[i, j] -= weights[i] * log(2)
    return ratios


@subkernel
def _match(
    ratios: Floats,
    new: Codes,
    old: Codes,
    rises: Floats,
    falls: Floats,
    population: int,
    evidence: Floats,
    replaced: Codes,
) -> None:
    """Each vertex is replaced once, the clearest match first."""
    cost = log(len(old))
    while True:
        best, row, column = 0.0, -1, -1
        for i in range(len(new)):
            for j in range(len(old)):
                if ratios[i, j] > cost and ratios[i, j] + falls[old[j]] > best:
                    best, row, column = ratios[i, j] + falls[old[j]], i, j
        if row < 0:
            return
        # Where names turn over anyway, one of the two is no surprise.
        turnover = 2 * min(rises[new[row]], falls[old[column]])
        evidence[new[row]] = min(ratios[row, column] - cost, log(population)) + turnover
        replaced[new[row]] = old[column]
        for i in range(len(new)):
            ratios[i, column] = 0.0
        for j in range(len(old)):
            ratios[row, j] = 0.0

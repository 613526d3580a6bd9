"""The evidence that a new vertex took over the partners of one that fell silent."""

from math import log

import numpy as np

from ...arrays import Codes, Floats, Ints, Reals
from ...kernel import kernel, unsigned
from ..baseline.activity import ACTIVITY, RECEIVED, SENT
from ..baseline.clock import Factors, highest
from ..baseline.interval import Interval, PairView
from ..baseline.sums import INSIDE
from ..families import MIN_MEMBERS
from ..parameters import Parameters

_MOST_MATCHED = 64
"""The risers, and the fallers, that are compared with each other."""


def replacements(
    interval: Interval, view: PairView, rises: Floats, falls: Floats, p: Parameters
) -> tuple[Floats, int, Codes]:
    """Each vertex's evidence, the number of new vertices, and the one that each replaces."""
    history, vertices, high = interval.history, interval.vertices, interval.exposure.high
    evidence, replaced = np.zeros(len(rises)), np.zeros(len(rises), np.int32)
    # Who left long before the interval was not replaced in it.
    since = history.clock.last_bin - interval.length - history.grid.window_bins / 2
    by_vertex = vertices.ids, vertices.table, history.vertices.seen, falls
    new, old = _turnover(*by_vertex, high, since, p.record)
    n_new = len(new)
    if min(len(old), n_new) >= MIN_MEMBERS:
        counts = vertices.inside[ACTIVITY]
        new, old = _strongest(counts, new), _strongest(falls, old)
        by_pair = *view[1:], view.sums.inside[ACTIVITY], view.sums.slow[ACTIVITY]
        popular = _popularity(vertices.table, len(rises), high)
        ratios = _shared_partners(
            *by_pair, new, old, popular, vertices.inside[SENT][new] / counts[new]
        )
        _match(ratios, new, old, rises, falls, interval.population, evidence, replaced)
    return evidence, n_new, replaced


def _strongest(values: Floats | Reals, places: Codes) -> Codes:
    return places[(-values[places]).argsort(kind="stable")[:_MOST_MATCHED]]


@kernel
def _turnover(
    ids: Codes, sums: Reals, seen: Ints, falls: Floats, high: Factors, since: float, p: Parameters
) -> tuple[Codes, Codes]:
    """The vertices that are all but new, and those that fell since a bin."""
    new, old = np.empty(len(ids) + 1, np.int32), np.empty(len(ids) + 1, np.int32)
    n_new, n_old = 0, 0
    for v in range(len(ids)):
        new[n_new] = old[n_old] = v
        forecast = highest(sums, ACTIVITY, v, high)
        n_new += sums[INSIDE, ACTIVITY, v] > p.pair_fall_factor * (forecast + 0.5)
        n_old += (falls[v] > 1) & (seen[ids[v]] >= since)
    return new[:n_new], old[:n_old]


@kernel
def _popularity(sums: Reals, n: int, high: Factors) -> Floats:
    """Each vertex's share of what is received and of what is sent. The last is for the rest."""
    popular = np.zeros((2, n + 1))
    for side, role in (0, RECEIVED), (1, SENT):
        total = 0.05 * (n + 1)
        for v in range(n):
            popular[side, v] = sums[INSIDE, role, v] + highest(sums, role, v, high)
            total += popular[side, v]
        for v in range(n + 1):
            popular[side, v] = (popular[side, v] + 0.05) / total
    return popular


@kernel
def _shared_partners(
    low: Codes,
    high: Codes,
    present: Reals,
    past: Reals,
    new: Codes,
    old: Codes,
    popular: Floats,
    sends: Reals,
) -> Floats:
    """The log-likelihood ratio that half of a new vertex's partners come from an old one's.

    By chance, what a vertex sends goes to those who receive, and the reverse. `sends` has the
    share of each new vertex's activity that it sent.
    """
    n = popular.shape[1]
    new_place, old_place = np.zeros(n, np.int8), np.zeros(n, np.int8)
    for i in range(len(new)):
        new_place[new[i]] = i + 1
    for j in range(len(old)):
        old_place[old[j]] = j + 1
    involved, count = np.empty(len(low) + 1, np.int32), 0
    for pair in range(len(low)):
        u, v = unsigned(low[pair]), unsigned(high[pair])
        if new_place[u] | new_place[v] | old_place[u] | old_place[v]:
            involved[count] = pair
            count += 1
    # Each partner's ties to old vertices, as a linked list: the old vertex, the pair and the next.
    first, ties, totals = (
        np.zeros(n, np.int32),
        np.empty((2 * count + 1, 3), np.int32),
        np.zeros(len(old)),
    )
    n_ties = 0
    for pair in involved[:count]:
        for v, partner in (low[pair], high[pair]), (high[pair], low[pair]):
            if old_place[v]:
                n_ties += 1
                ties[n_ties, 0], ties[n_ties, 1] = old_place[v] - 1, pair
                ties[n_ties, 2], first[partner] = first[partner], n_ties
                totals[old_place[v] - 1] += past[pair]
    ratios, weights = np.zeros((len(new), len(old))), np.zeros(len(new))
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


@kernel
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

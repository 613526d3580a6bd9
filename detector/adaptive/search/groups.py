"""From the evidence about pairs to groups: seeds in the whole graph, and a search among them."""

from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Codes, Floats, Reals
from ...elementary import total
from ...kernel import inner_kernel, subkernel, unsigned
from ...scratch import Scratch, empty, zeros
from ...selection import flagged, flags_at, greatest_unsorted
from ..families import NEW_TIES
from ..parameters import Parameters
from ..scores.pair_scores import Changes, Pairs, PairScores
from .ecm import Groups, search
from .likelihood import Problem, evaluate
from .seeds import pulls
from .subgraph import among

MOST_SUSPECTS = 2000
"""The vertices among which groups are sought, so that a hub's many pairs do not slow the search."""


class Vertices(NamedTuple):
    ties: Reals
    """Each one's past activity."""
    new_partners: Reals
    """How many it is expected to gain. Empty if that does not matter."""
    sides: Bools
    """See `pulls`. The last is for those out of view."""
    population: int


@inner_kernel
def groups(
    family: int,
    scores: PairScores,
    vertices: Vertices,
    given: Codes,
    most_suspects: int,
    p: Parameters,
    scratch: Scratch,
) -> Groups:
    """The local optima with a positive score; or any `given` vertices, whatever their score."""
    (pairs, changes), (ties, new_partners, sides, population) = scores, vertices
    bounds, score = zeros(scratch, 2, np.int64), empty(scratch, 1, np.float64)
    if not len(given) and len(changes.pair) < 2:
        return Groups(score[:0], bounds, given, score)
    new_ends, meeting = p.partner_prior * population, 0.0
    if family == NEW_TIES:
        for pair in changes.pair:
            new_ends += pairs.due[unsigned(pair)] == 0
        new_ends += total(new_partners) / 2
        meeting = 1 / (16 * new_ends)
    pull, merit, degree = pulls(pairs, changes, sides, meeting, scratch)
    suspects = given if len(given) else choose_suspects(merit, degree, most_suspects, scratch)
    if not len(suspects):
        return Groups(score[:0], bounds, given, score)
    graph = among(family, suspects, pairs, changes, pull, degree, new_partners, ties, scratch)
    n = len(suspects)
    local, own_merit = empty(scratch, n, np.int32), empty(scratch, n, np.float64)
    everyone = empty(scratch, n, np.int32)
    for i in range(n):
        local[i], everyone[i], own_merit[i] = -1, i, merit[suspects[i]]
    problem = Problem(family, *graph, float(population), new_ends, local)
    if len(given):
        label = _commonest_label(pairs, changes, given, len(degree), scratch)
        score[0], _, _, evidence = evaluate(problem, everyone, label, False, p, scratch)
        bounds[1] = n
        return Groups(score, bounds, given, evidence)
    found = search(problem, own_merit, p, scratch)
    for i in range(found.bounds[len(found.scores)]):
        found.members[i] = suspects[found.members[i]]
    return found


@subkernel
def choose_suspects(merit: Floats, degree: Codes, most: int, scratch: Scratch) -> Codes:
    """In ascending order: all with a change, or if they are too many, those of most merit."""
    is_suspect, has_merit = empty(scratch, len(merit), np.bool_), False
    for v in range(len(merit)):
        is_suspect[v] = degree[v] > 0
        has_merit |= merit[v] > 0
    suspects = flagged(is_suspect, scratch)
    if len(suspects) > most or not has_merit:
        chosen = greatest_unsorted(merit, 0.0, most, scratch)
        return flagged(flags_at(chosen, len(merit), scratch), scratch)
    return suspects


@subkernel
def _commonest_label(
    pairs: Pairs, changes: Changes, members: Codes, n: int, scratch: Scratch
) -> int:
    is_member, last, best = flags_at(members, n, scratch), 0, 0
    for label in changes.label:
        last = max(last, label)
    counts = zeros(scratch, last + 1, np.int32)
    for j in range(len(changes.pair)):
        pair = changes.pair[j]
        counts[changes.label[j]] += is_member[pairs.low[pair]] & is_member[pairs.high[pair]]
    for label in range(len(counts)):
        best = label if counts[label] > counts[best] else best
    return best

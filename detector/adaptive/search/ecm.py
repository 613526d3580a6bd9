"""The ECM search among pairs."""

from math import sqrt
from typing import NamedTuple

import numpy as np

from ...arrays import Codes, Floats, Ints
from ...kernel import inner_kernel, leaf_kernel, signed, subkernel, unsigned
from ...scratch import Scratch, empty, mark, release, zeros
from ..families import MIN_MEMBERS
from ..parameters import Parameters
from .likelihood import CHANGES, PULL, Problem, evaluate

_MAX_ROUNDS = 40
_PATIENCE = 2
"""Rounds without a better score, after which growing or climbing stops."""


class Groups(NamedTuple):
    scores: Floats
    bounds: Ints
    """The members of group `g` lie between entries `g` and `g + 1`."""
    members: Codes
    evidence: Floats


@leaf_kernel
def _highest(values: Floats, first: int, end: int) -> int:
    best, highest = first, values[first]
    for place in range(np.uint64(first), np.uint64(end)):
        if values[place] > highest:
            best, highest = signed(place), values[place]
    return best


@subkernel
def _grow(
    problem: Problem, first: int, label: int, damping: Floats, p: Parameters, scratch: Scratch
) -> Codes:
    """A start: add whichever vertex has the heaviest changed pairs with the set so far."""
    changed, start, n = problem.changed, problem.changed.start, len(problem.local)
    members, frontier = empty(scratch, n, np.int32), empty(scratch, n + 1, np.uint32)
    links = zeros(scratch, n, np.float64)
    top = mark(scratch)
    size, n_frontier, tested, best_size, best, misses, newest = 0, 0, 4, 0, -np.inf, 0, first
    while newest >= 0:
        members[size], links[newest] = newest, -np.inf
        size += 1
        for link in range(np.uint64(start[newest]), np.uint64(start[newest + 1])):
            v, pair = unsigned(changed.neighbour[link]), unsigned(changed.pair[link])
            if problem.label[pair] == label and problem.pairs[pair, PULL] > 0:
                frontier[np.uint64(n_frontier)] = v
                n_frontier += links[v] == 0
                links[v] += problem.pairs[pair, PULL] * damping[v]
        newest, heaviest = -1, 0.0
        for i in range(n_frontier):
            if links[frontier[i]] > heaviest:
                newest, heaviest = signed(frontier[i]), links[frontier[i]]
        if size >= MIN_MEMBERS and (size >= tested or newest < 0):
            score = evaluate(problem, members[:size], label, False, p, scratch)[0]
            release(scratch, top)
            tested, misses = size + (size + 1) // 2, misses + 1
            if score > best:
                best, best_size, misses = score, size, 0
            # A loose group shows only once it is large.
            if misses >= _PATIENCE and size >= p.independent_members - 2:
                break
    return members[:best_size]


@subkernel
def _climb(
    problem: Problem,
    start: Codes,
    label: int,
    best_members: Codes,
    best_evidence: Floats,
    p: Parameters,
    scratch: Scratch,
) -> tuple[float, int]:
    """Alternate the CM step and the choice of members, of whom a third may change at a time.

    Writes out the best group, and returns its score and size.
    """
    best, best_size, misses, members = -np.inf, 0, 0, start
    chosen = empty(scratch, len(problem.local) + 1, np.int32)
    top = mark(scratch)
    for _ in range(_MAX_ROUNDS):
        release(scratch, top)
        score, touched, gains, evidence = evaluate(problem, members, label, True, p, scratch)
        size, count, left, joined, misses = len(members), 0, 0, 0, misses + 1
        if score > best:
            best, best_size, misses = score, size, 0
            for i in range(size):
                best_members[i], best_evidence[i] = members[i], evidence[i]
        for _ in range(min(max(1, size // 3), size - MIN_MEMBERS)):
            worst = 0
            for i in range(size):
                worst = i if gains[i] < gains[worst] else worst
            if gains[worst] >= 0:
                break
            gains[worst], touched[worst], left = np.inf, -1, left + 1
        for v in touched[:size]:
            chosen[count] = v
            count += v >= 0
        for _ in range(min(max(1, size // 3), len(touched) - size)):
            candidate = _highest(gains, size, len(gains))
            if gains[candidate] <= 0:
                break
            chosen[count], gains[candidate] = touched[candidate], -np.inf
            count, joined = count + 1, joined + 1
        if misses > _PATIENCE or left + joined == 0:
            break
        members = chosen[:count]
    return best, best_size


@inner_kernel
def search(problem: Problem, merit: Floats, p: Parameters, scratch: Scratch) -> Groups:
    """The local optima with a positive score."""
    n, starts, graph, pairs = len(merit), int(p.starts), problem.changed, problem.pairs
    scores, bounds = empty(scratch, starts, np.float64), zeros(scratch, starts + 1, np.int64)
    members, evidence = empty(scratch, n * starts, np.int32), empty(scratch, n * starts, np.float64)
    damping = empty(scratch, n, np.float64)
    for v in range(n):
        damping[v] = 1 / sqrt(sqrt(problem.vertices[v, CHANGES]))
    count, top = 0, mark(scratch)
    for _ in range(starts):
        first, heaviest = _highest(merit, signed(0), n), -1
        if merit[first] <= 0:
            break
        for pair in graph.pair[graph.start[first] : graph.start[first + 1]]:
            if heaviest < 0 or pairs[pair, PULL] > pairs[heaviest, PULL]:
                heaviest = pair
        merit[first], label = 0.0, signed(problem.label[heaviest] if heaviest >= 0 else 0)
        start, group = _grow(problem, first, label, damping, p, scratch), members[bounds[count] :]
        if len(start):
            score, size = _climb(
                problem, start, label, group, evidence[bounds[count] :], p, scratch
            )
            for v in group[:size]:
                merit[v] = 0.0
            if score > 0:
                scores[count], bounds[count + 1] = score, bounds[count] + size
                count += 1
        release(scratch, top)
    return Groups(scores[:count], bounds, members, evidence)

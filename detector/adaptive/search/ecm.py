"""The ECM search among pairs. It is compiled whole, since a fit runs it a hundred times."""

from math import sqrt

import numpy as np

from ...arrays import Codes, Floats, Ints
from ...kernel import flag, kernel, leaf_kernel, signed, subkernel
from ..families import MIN_MEMBERS
from ..parameters import Parameters
from .likelihood import CHANGES, PULL, Graph, Links, Problem, evaluate

_MAX_ROUNDS = 40
_PATIENCE = 2
"""Rounds without a better score, after which growing or climbing stops."""


@leaf_kernel
def _highest(values: Floats, first: int, end: int) -> int:
    best = first
    for place in range(first + 1, end):
        best = place if values[place] > values[best] else best
    return best


@subkernel
def _grow(problem: Problem, first: int, label: int, p: Parameters) -> Codes:
    """A start: add whichever vertex has the heaviest changed pairs with the set so far."""
    changed, start, n = problem.changed, problem.changed.start, len(problem.local)
    members, frontier, links = np.empty(n, np.int32), np.empty(n, np.int32), np.zeros(n)
    size, n_frontier, tested, best_size, best, misses, newest = 0, 0, 4, 0, -np.inf, 0, first
    while newest >= 0:
        members[size], links[newest] = newest, -np.inf
        size += 1
        for link in range(start[newest], start[newest + 1]):
            v, pair = changed.neighbour[link], changed.pair[link]
            if problem.label[pair] == label and problem.pairs[pair, PULL] > 0:
                if links[v] == 0:
                    frontier[n_frontier] = v
                    n_frontier += 1
                links[v] += problem.pairs[pair, PULL] / sqrt(sqrt(problem.vertices[v, CHANGES]))
        newest, heaviest = -1, 0.0
        for v in frontier[:n_frontier]:
            if links[v] > heaviest:
                newest, heaviest = v, links[v]
        if size >= MIN_MEMBERS and (size >= tested or newest < 0):
            score = evaluate(problem, members[:size], label, flag(False), p)[0]
            tested, misses = size + (size + 1) // 2, misses + 1
            if score > best:
                best, best_size, misses = score, size, 0
            # A loose group shows only once it is large.
            if misses >= _PATIENCE and size >= p.independent_members - 2:
                break
    return members[:best_size]


@subkernel
def _climb(
    problem: Problem, members: Codes, label: int, p: Parameters
) -> tuple[float, Codes, Floats]:
    """Alternate the CM step and the choice of members, of whom a third may change at a time."""
    best, best_members, best_evidence, misses = -np.inf, members, np.zeros(len(members)), 0
    for _ in range(_MAX_ROUNDS):
        score, touched, gains, evidence = evaluate(problem, members, label, flag(True), p)
        misses += 1
        if score > best:
            best, best_members, best_evidence, misses = score, members, evidence, 0
        size = len(members)
        chosen, count, left, joined = np.empty(len(touched), np.int32), 0, 0, 0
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
    return best, best_members, best_evidence


@kernel
def search(
    change: int,
    links: Links,
    changed: Links,
    label: Codes,
    pairs: Floats,
    vertices: Floats,
    population: float,
    new_ends: float,
    merit: Floats,
    given_label: int,
    p: Parameters,
) -> tuple[Floats, Ints, Codes, Floats]:
    """The local optima with a positive score: scores, and members with their evidence.

    The members of group `g` lie between the second array's entries `g` and `g + 1`. If a label is
    given there is no search: all the vertices have the one score, whatever its sign.
    """
    n, starts = len(merit), int(p.starts)
    scores, bounds = np.zeros(starts), np.zeros(starts + 1, np.int64)
    members, evidence, count = np.empty(n * starts, np.int32), np.empty(n * starts), 0
    local, graph = np.empty(n, np.int32), Graph(*changed)
    for v in range(n):
        local[v], members[v] = -1, v
    problem = Problem(
        change, Graph(*links), graph, label, pairs, vertices, population, new_ends, local
    )
    if given_label >= 0:
        scores[0], _, _, parts = evaluate(problem, members[:n], given_label, flag(False), p)
        bounds[1] = n
        return scores[:1], bounds, members, parts
    for _ in range(starts):
        first, heaviest = _highest(merit, signed(0), n), -1
        if merit[first] <= 0:
            break
        for pair in graph.pair[graph.start[first] : graph.start[first + 1]]:
            heaviest = (
                pair if heaviest < 0 or pairs[pair, PULL] > pairs[heaviest, PULL] else heaviest
            )
        merit[first], own = 0.0, signed(label[heaviest] if heaviest >= 0 else 0)
        group = _grow(problem, first, own, p)
        if len(group):
            score, group, parts = _climb(problem, group, own, p)
            for i in range(len(group)):
                merit[group[i]] = 0.0
                members[bounds[count] + i], evidence[bounds[count] + i] = group[i], parts[i]
            if score > 0:
                scores[count], bounds[count + 1] = score, bounds[count] + len(group)
                count += 1
    return scores[:count], bounds, members, evidence

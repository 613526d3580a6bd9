"""A group's likelihood ratio: a share of its pairs changed, against chance for all of them."""

from math import log, log1p
from typing import NamedTuple

import numpy as np

from ...arrays import Codes, Floats, Ints
from ...kernel import leaf_kernel, subkernel
from ..parameters import Parameters

NEW_TIES, SURGE, FALL, SHIFT = range(4)
PROBABILITY, SIZE_TAIL, SEEN, DUE, TIE, PULL = range(6)
"""Columns for pairs. A vertex has the sums of `SEEN` and `DUE`, its own `TIE`, and:"""
NEW_PARTNERS, CHANGES = range(2)
Links = tuple[Ints, Codes, Codes]
"""A `Graph` as a plain tuple, which passes into a kernel far faster."""
_MOST_CHANGED_SHARE = 0.9


class Graph(NamedTuple):
    """Pairs, listed under both their ends."""

    start: Ints
    neighbour: Codes
    pair: Codes


class Problem(NamedTuple):
    change: int
    graph: Graph
    """The pairs in scope."""
    changed: Graph
    """Those that changed, and for a shift also those with outsiders, which have no `PULL`."""
    label: Codes
    """How each pair changed, or -1."""
    pairs: Floats
    vertices: Floats
    population: float
    new_ends: float
    """How many ends of new pairs the whole stream is expected to have."""
    local: Codes
    """Scratch space by vertex, which holds -1 between calls."""


@leaf_kernel
def _tail(
    problem: Problem, pair: int, first: Floats, second: Floats, new_ends: float, closure: float
) -> float:
    """A pair's tail probability, given how its two ends act toward outsiders."""
    own, size = problem.pairs[pair, PROBABILITY], problem.pairs[pair, SIZE_TAIL]
    if problem.change == FALL:
        return float(own ** (first[0] * second[0]))
    if problem.change == SHIFT:
        return float(own + (first[0] + second[0]) * size)
    meeting = first[1] * second[1] / new_ends + closure if problem.change == NEW_TIES else 0.0
    return float(own * first[0] * second[0] + meeting * size)


@leaf_kernel
def _effect(change: int, seen: float, due: float, vertex: Floats, p: Parameters) -> float:
    """How far a vertex has changed by itself, from what is seen and due with outsiders."""
    prior = p.member_prior
    if change == SHIFT:
        return seen / (due + prior)
    if change == FALL:
        # One that is silent everywhere is away, even if it had nobody outside.
        away = (p.vertex_fall_factor * (vertex[SEEN] + 0.5)) / (vertex[DUE] + 1e-9)
        return float(min(1.0, (seen + prior) / (due + prior), away))
    due += vertex[NEW_PARTNERS] * (change == NEW_TIES)
    return max(1.0, (seen + prior) / (due + prior))


@subkernel
def evaluate(
    problem: Problem, members: Codes, label: int, with_neighbours: bool, p: Parameters
) -> tuple[float, Codes, Floats, Floats]:
    """Fit the changed share of a group's pairs, which is the CM step, and weigh each vertex.

    Returns the score; the members and then their neighbours; what each of those adds to the score
    by belonging; and each member's evidence.
    """
    graph, local, change, size = problem.graph, problem.local, problem.change, len(members)
    most = 0
    for v in members:
        most += graph.start[v + 1] - graph.start[v]
    touched, n = np.empty(size + most, np.int32), size
    for i in range(size):
        touched[i], local[members[i]] = members[i], i
    # By touched vertex: seen and due with members, its ties to them, and its pairs with them.
    within = np.zeros((min(size + most, len(local)), 4))
    changed, n_changed = np.empty((most, 3), np.int32), 0
    for i in range(size):
        for link in range(graph.start[members[i]], graph.start[members[i] + 1]):
            v, pair = graph.neighbour[link], graph.pair[link]
            if local[v] < 0:
                if not with_neighbours:
                    continue
                touched[n], local[v] = v, n
                n += 1
            j, is_changed = local[v], problem.label[pair] == label
            within[j, 0] += is_changed if change == SHIFT else problem.pairs[pair, SEEN]
            within[j, 1] += problem.pairs[pair, DUE]
            within[j, 2] += problem.pairs[pair, TIE]
            within[j, 3] += 1
            if is_changed and j > i:
                changed[n_changed, 0], changed[n_changed, 1], changed[n_changed, 2] = i, j, pair
                n_changed += 1

    support = np.zeros(n, np.int32)
    for row in range(n_changed):
        support[changed[row, 1]] += 1
        support[changed[row, 0]] += changed[row, 1] < size
    effects, n_pairs, seen_within, due_within, leaning = np.zeros((n, 2)), 0.0, 0.0, 0.0, 0.0
    for i in range(n):
        v = touched[i]
        local[v] = -1
        if i >= size and not support[i]:
            continue
        seen = problem.vertices[v, SEEN]
        if change == SHIFT:
            seen = 0.0
            for link in range(problem.changed.start[v], problem.changed.start[v + 1]):
                seen += problem.label[problem.changed.pair[link]] == label
        seen, due = max(seen - within[i, 0], 0.0), max(problem.vertices[v, DUE] - within[i, 1], 0.0)
        effects[i, 0] = _effect(change, seen, due, problem.vertices[v], p)
        habit = problem.vertices[v, NEW_PARTNERS]
        effects[i, 1] = (max(seen - due, habit) + habit) / 2 + p.partner_prior
        if change == NEW_TIES:
            within[i, 3] = size - (i < size)
        if i < size:
            seen_within, due_within = seen_within + within[i, 0], due_within + within[i, 1]
            n_pairs, leaning = n_pairs + within[i, 3] / 2, leaning + effects[i, 1]

    # Members' new pairs with outsiders are set against those among outsiders.
    new_ends = problem.new_ends - seen_within / 2 - 2 * (leaning - size * p.partner_prior)
    new_ends = max(new_ends, problem.new_ends / 10)
    closure, ratios = due_within / (2 * n_pairs + 1e-9), np.empty(n_changed)
    for row in range(n_changed):
        first, second = effects[changed[row, 0]], effects[changed[row, 1]]
        tail = _tail(problem, changed[row, 2], first, second, new_ends, closure)
        ratios[row] = 1 / min(1.0, max(tail, 1e-300))
    share, least = 0.5, p.least_changed_share if change == NEW_TIES else 0.0
    for _ in range(3):
        total = 0.0
        for row in range(n_changed):
            if changed[row, 1] < size:
                total += share * ratios[row] / (1 - share + share * ratios[row])
        share = min(max(total / (n_pairs + 1), least), _MOST_CHANGED_SHARE)

    gains, score = np.zeros(n), n_pairs * log1p(-share)
    for row in range(n_changed):
        weight = log1p(ratios[row] * share / (1 - share))
        gains[changed[row, 1]] += weight
        if changed[row, 1] < size:
            gains[changed[row, 0]] += weight
            score += weight
    evidence, leader = np.empty(size), 0.0
    member_cost = p.surge_member_cost if change == SURGE else p.member_cost
    needed = 2 if change == NEW_TIES else 1
    for i in range(n):
        if i >= size and support[i] < needed:
            gains[i] = -np.inf
            continue
        gains[i] += within[i, 3] * log1p(-share)
        # A member is picked at random, or along the ties on which it spends its time.
        tied = within[i, 2] / (problem.vertices[touched[i], TIE] + p.member_prior)
        cost = member_cost - log(min(1.0, size / problem.population + tied))
        if i < size:
            evidence[i], leader, score = gains[i], max(leader, gains[i]), score - cost
        gains[i] = gains[i] - cost if support[i] >= needed else min(gains[i] - cost, -1e-3)
    return score - p.leader_discount * leader, touched[:n], gains, evidence

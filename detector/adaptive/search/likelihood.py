"""A group's likelihood ratio: a share of its pairs changed, against chance for all of them."""

from typing import NamedTuple

import numpy as np

from ...arrays import Codes, Floats, Ints, Places
from ...elementary import log_in_place
from ...kernel import inner_kernel, leaf_kernel, signed, subkernel, unsigned
from ...scratch import Scratch, empty, zeros
from ..families import LOST_TIES, NEW_TIES, SHIFT, SURGE
from ..parameters import Parameters

PROBABILITY, SIZE_TAIL, SEEN, DUE, TIE, PULL = range(6)
"""Columns for pairs. A vertex has the sums of `SEEN` and `DUE`, its own `TIE`, and:"""
NEW_PARTNERS, CHANGES = range(2)
_MOST_CHANGED_SHARE = 0.9


class Graph(NamedTuple):
    """Pairs, listed under both their ends."""

    start: Ints
    neighbour: Codes
    pair: Codes


class Problem(NamedTuple):
    family: int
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
    """By vertex, for `evaluate`. It holds -1 between calls."""


@leaf_kernel
def _tail(family: int, pair: Floats, first: Floats, second: Floats, meeting: float) -> float:
    """A pair's tail probability, given how its two ends act toward outsiders."""
    own, size = pair[PROBABILITY], pair[SIZE_TAIL]
    if family == LOST_TIES:
        return float(own ** (first[0] * second[0]))
    if family == SHIFT:
        return float(own + (first[0] + second[0]) * size)
    return float(own * first[0] * second[0] + meeting * size)


@leaf_kernel
def _effect(family: int, seen: float, due: float, vertex: Floats, p: Parameters) -> float:
    """How far a vertex has changed by itself, from what is seen and due with outsiders."""
    prior = p.member_prior
    if family == SHIFT:
        return seen / (due + prior)
    if family == LOST_TIES:
        # One that is silent everywhere is away, even if it had nobody outside.
        away = (p.vertex_fall_factor * (vertex[SEEN] + 0.5)) / (vertex[DUE] + 1e-9)
        return float(min(1.0, (seen + prior) / (due + prior), away))
    due += vertex[NEW_PARTNERS] * (family == NEW_TIES)
    return max(1.0, (seen + prior) / (due + prior))


@inner_kernel
def evaluate(
    problem: Problem,
    members: Codes,
    label: int,
    with_neighbours: bool,
    p: Parameters,
    scratch: Scratch,
) -> tuple[float, Codes, Floats, Floats]:
    """Fit the changed share of a group's pairs, which is the CM step, and weigh each vertex.

    Returns the score; the members and then their neighbours; what each of those adds to the score
    by belonging; and each member's evidence.
    """
    family, size, vertices = problem.family, len(members), problem.vertices
    touched, within, changed, support = _links_of(problem, members, label, with_neighbours, scratch)
    n, n_changed = len(touched), len(changed)
    effects = empty(scratch, (n, 2), np.float64)
    n_pairs, seen_within, due_within, leaning = 0.0, 0.0, 0.0, 0.0
    for i in range(n):
        if i >= size and not support[i]:
            continue
        v = unsigned(touched[i])
        seen = vertices[v, SEEN]
        if family == SHIFT:
            seen = 0.0
            for link in range(problem.changed.start[v], problem.changed.start[v + 1]):
                seen += problem.label[unsigned(problem.changed.pair[link])] == label
        seen, due = max(seen - within[i, 0], 0.0), max(vertices[v, DUE] - within[i, 1], 0.0)
        effects[i, 0], habit = _effect(family, seen, due, vertices[v], p), vertices[v, NEW_PARTNERS]
        effects[i, 1] = (max(seen - due, habit) + habit) / 2 + p.partner_prior
        if family == NEW_TIES:
            within[i, 3] = size - (i < size)
        if i < size:
            seen_within, due_within = seen_within + within[i, 0], due_within + within[i, 1]
            n_pairs, leaning = n_pairs + within[i, 3] / 2, leaning + effects[i, 1]

    # Members' new pairs with outsiders are set against those among outsiders.
    new_ends = problem.new_ends - seen_within / 2 - 2 * (leaning - size * p.partner_prior)
    per_end, closure = 1 / max(new_ends, problem.new_ends / 10), due_within / (2 * n_pairs + 1e-9)
    # For each changed pair and then each vertex: what its log will be taken of.
    logs = empty(scratch, n_changed + n + 1, np.float64)
    inner = empty(scratch, n_changed + 1, np.float64)
    n_inner = np.uint64(0)
    for row in range(n_changed):
        first, second = effects[changed[row, 0]], effects[changed[row, 1]]
        meeting = (first[1] * second[1] * per_end + closure) * (family == NEW_TIES)
        tail = _tail(family, problem.pairs[changed[row, 2]], first, second, meeting)
        logs[row] = inner[n_inner] = min(1.0, max(tail, 1e-300))
        n_inner += np.uint64(changed[row, 1] < size)
    share, least = 0.5, p.least_changed_share if family == NEW_TIES else 0.0
    for _ in range(3):
        total = 0.0
        for row in range(signed(n_inner)):
            total += share / ((1 - share) * inner[row] + share)
        share = min(max(total / (n_pairs + 1), least), _MOST_CHANGED_SHARE)
    odds, picked, prior = share / (1 - share), logs[n_changed:], p.member_prior
    for row in range(n_changed):
        logs[row] = 1 + odds / logs[row]
    for i in range(n):
        # A member is picked at random, or along the ties on which it spends its time.
        tied = within[i, 2] / (vertices[unsigned(touched[i]), TIE] + prior)
        picked[i] = min(1.0, size / problem.population + tied)
    picked[n] = 1 - share
    log_in_place(logs)

    gains, unchanged = zeros(scratch, n, np.float64), picked[n]
    score = n_pairs * unchanged
    for row in range(n_changed):
        weight = logs[row] * (changed[row, 1] < size)
        gains[changed[row, 1]] += logs[row]
        gains[changed[row, 0]] += weight
        score += weight
    evidence, leader = empty(scratch, size, np.float64), 0.0
    member_cost = p.surge_member_cost if family == SURGE else p.member_cost
    needed = 2 if family == NEW_TIES else 1
    for i in range(n):
        gain, cost = gains[i] + within[i, 3] * unchanged, member_cost - picked[i]
        if i < size:
            evidence[i], leader, score = gain, max(leader, gain), score - cost
        most = np.inf if support[i] >= needed else -1e-3 if i < size else -np.inf
        gains[i] = min(gain - cost, most)
    return score - p.leader_discount * leader, touched, gains, evidence


@subkernel
def _links_of(
    problem: Problem, members: Codes, label: int, with_neighbours: bool, scratch: Scratch
) -> tuple[Codes, Floats, Places, Codes]:
    """The members and then their neighbours, whose places among those number the rest.

    By vertex: seen and due with members, its ties to them, and its pairs with them. For each
    changed pair of a member: its ends and the pair. By vertex: its changed pairs with members.
    Outcomes are added or multiplied and not branched on, since no branch here could be predicted.
    """
    (start, neighbour, pair_of), local, size = problem.graph, problem.local, len(members)
    most = 1
    for v in members:
        most += start[v + 1] - start[v]
    n = min(size + most * with_neighbours, len(local) + 1)
    touched, support = empty(scratch, n, np.int32), zeros(scratch, n, np.int32)
    within, changed = zeros(scratch, (n, 4), np.float64), empty(scratch, (most, 3), np.uint32)
    links, n, n_changed = empty(scratch, most, np.uint32), size, np.uint64(0)
    for i in range(size):
        touched[i], local[members[i]] = members[i], i
    for i in range(size):
        count = np.uint64(0)
        for link in range(np.uint64(start[members[i]]), np.uint64(start[members[i] + 1])):
            links[count] = link
            count += np.uint64(with_neighbours | (local[unsigned(neighbour[link])] >= 0))
        for link in links[:count]:
            v, pair = unsigned(neighbour[link]), unsigned(pair_of[link])
            is_new, is_changed = local[v] < 0, problem.label[pair] == label
            local[v] = j = unsigned(local[v] + is_new * (n + 1))
            touched[j], n = v, n + is_new
            within[j, 0] += is_changed if problem.family == SHIFT else problem.pairs[pair, SEEN]
            within[j, 1] += problem.pairs[pair, DUE]
            within[j, 2] += problem.pairs[pair, TIE]
            within[j, 3] += 1
            support[j] += is_changed
            changed[n_changed, 0], changed[n_changed, 1], changed[n_changed, 2] = i, j, pair
            n_changed += np.uint64(is_changed & (j > i))
    for v in touched[:n]:
        local[unsigned(v)] = -1
    return touched[:n], within, changed[:n_changed], support

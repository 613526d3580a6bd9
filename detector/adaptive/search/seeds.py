"""Where groups may be: how much changed pairs look like part of a group, and not of a star."""

from math import sqrt

import numpy as np

from ...arrays import Bools, Codes, Floats, Ints, Places
from ...elementary import log_in_place
from ...kernel import inner_kernel, signed, subkernel, unsigned
from ...scratch import Scratch, empty, mark, release, zeros
from ...selection import flagged
from ..families import MIN_MEMBERS
from ..scores.pair_scores import Changes, Pairs


@inner_kernel
def pulls(
    pairs: Pairs, changes: Changes, sides: Bools, meeting: float, scratch: Scratch
) -> tuple[Floats, Floats, Codes]:
    """For each change, how hard it draws its ends into a group; each vertex's merit and changes.

    A change that is out of scope, or no surprise, has no pull. `meeting` is the chance that two
    vertices meet, for each product of their changes. Any two `sides` give the same result, which
    comes sooner if few pairs lie within one.
    """
    size, n = len(changes.pair), len(sides) - 1
    pull, merit = empty(scratch, size, np.float64), zeros(scratch, n + 1, np.float64)
    degree, top = zeros(scratch, n + 1, np.int32), mark(scratch)
    ends, is_seed = empty(scratch, (2, size), np.uint32), empty(scratch, size, np.bool_)
    in_side, any_in_side = zeros(scratch, n + 1, np.bool_), False
    for j in range(size):
        pair = unsigned(changes.pair[j])
        ends[0, j], ends[1, j] = u, v = unsigned(pairs.low[pair]), unsigned(pairs.high[pair])
        counts = (pairs.due[pair] >= 0) & (changes.probability[j] < 0.5) & (max(u, v) < n)
        is_seed[j] = counts
        degree[u] += counts
        degree[v] += counts
        if counts & (sides[u] == sides[v]):
            in_side[u] = in_side[v] = any_in_side = True
    degrees, cohesion = empty(scratch, (2, size), np.int32), empty(scratch, size, np.float64)
    for j in range(size):
        a, b = degree[ends[0, j]], degree[ends[1, j]]
        degrees[0, j], degrees[1, j] = min(a, b), max(a, b)
    for j in range(size):
        chance = meeting * degrees[0, j] * degrees[1, j] * changes.size_tail[j]
        tail = min(changes.probability[j] + chance, 0.9) + 1e-300
        pull[j] = tail if is_seed[j] else 1.0
    log_in_place(pull)
    for j in range(size):
        # Groups on two sides have no triangles, so other links count a little too.
        pull[j] = -pull[j]
        cohesion[j] = pull[j] * np.int32(min(degrees[0, j] - 1, MIN_MEMBERS)) / MIN_MEMBERS
    if any_in_side:
        # A triangle has two corners in one side, and each of its pairs touches one of them.
        for j in range(size):
            is_seed[j] &= in_side[ends[0, j]] | in_side[ends[1, j]]
        start, links = _oriented(flagged(is_seed, scratch), ends, changes.label, degree, scratch)
        _add_triangles(start, links, pull, cohesion, scratch)
    for j in range(size):
        cohesion[j] /= sqrt(np.int32(max(degrees[1, j], 1)))
        pull[j] += cohesion[j] / MIN_MEMBERS
    for j in range(size):
        merit[ends[0, j]] += cohesion[j]
        merit[ends[1, j]] += cohesion[j]
    release(scratch, top)
    return pull, merit[:n], degree


@subkernel
def _oriented(
    chosen: Codes, ends: Places, label: Codes, degree: Codes, scratch: Scratch
) -> tuple[Ints, Codes]:
    """Each change under its end with fewer, which keeps the search for triangles short.

    Gives where each vertex's links begin, and for each link its other end, label and change.
    """
    start = zeros(scratch, len(degree) + 1, np.int64)
    links = empty(scratch, (len(chosen), 3), np.int32)
    for j in chosen:
        u, v = ends[0, j], ends[1, j]
        is_ordered = (signed(degree[u]) << 32 | u) < (signed(degree[v]) << 32 | v)
        ends[0, j], ends[1, j] = (u, v) if is_ordered else (v, u)
        start[ends[0, j] + 2] += 1
    for v in range(len(degree) - 1):
        start[v + 2] += start[v + 1]
    for j in chosen:
        link, start[ends[0, j] + 1] = start[ends[0, j] + 1], start[ends[0, j] + 1] + 1
        links[link, 0], links[link, 1], links[link, 2] = ends[1, j], label[j], j
    return start, links


@subkernel
def _add_triangles(
    start: Ints, links: Codes, weights: Floats, cohesion: Floats, scratch: Scratch
) -> None:
    """Each side of a triangle with one label gains the weight of its lightest side."""
    marked = zeros(scratch, len(start), np.int32)
    for u in range(len(start) - 2):
        if start[u + 1] - start[u] < 2:
            continue
        for link in range(start[u], start[u + 1]):
            marked[links[link, 0]] = link + 1
        for first in range(start[u], start[u + 1]):
            v, label = unsigned(links[first, 0]), links[first, 1]
            for second in range(start[v], start[v + 1]):
                third = marked[links[second, 0]] - 1
                if third >= 0 and links[second, 1] == label and links[third, 1] == label:
                    a, b, c = (
                        unsigned(links[first, 2]),
                        unsigned(links[second, 2]),
                        unsigned(links[third, 2]),
                    )
                    least = min(weights[a], min(weights[b], weights[c]))
                    for side in a, b, c:
                        cohesion[side] += least
        for link in range(start[u], start[u + 1]):
            marked[links[link, 0]] = 0

"""Where groups may be: how much changed pairs look like part of a group, and not of a star."""

from math import log, sqrt

import numpy as np

from ...arrays import Codes, Floats, Ints, Reals
from ...kernel import kernel, signed, subkernel, unsigned
from ..families import MIN_MEMBERS


@kernel
def pulls(
    low: Codes,
    high: Codes,
    due: Reals,
    changed: Codes,
    label: Codes,
    probability: Floats,
    size_tail: Floats,
    n: int,
    meeting: float,
) -> tuple[Floats, Floats, Codes]:
    """For each change, how hard it draws its ends into a group; each vertex's merit and changes.

    A change that is out of scope, or no surprise, has no pull. `meeting` is the chance that two
    vertices meet, for each product of their changes.
    """
    ends, degree = np.empty((len(changed) + 1, 3), np.int32), np.zeros(n + 1, np.int32)
    count = 0
    for j in range(len(changed)):
        pair = unsigned(changed[j])
        u, v = low[pair], high[pair]
        is_seed = (due[pair] >= 0) & (probability[j] < 0.5) & (max(u, v) < n)
        ends[count, 0], ends[count, 1], ends[count, 2] = u, v, j
        degree[unsigned(u)] += is_seed
        degree[unsigned(v)] += is_seed
        count += is_seed
    # Listing each pair under its end with fewer changes keeps the search for triangles short.
    start = np.zeros(n + 2, np.int64)
    for k in range(count):
        u, v = ends[k, 0], ends[k, 1]
        is_ordered = (signed(degree[u]) << 32 | u) < (signed(degree[v]) << 32 | v)
        ends[k, 0], ends[k, 1] = (u, v) if is_ordered else (v, u)
        start[ends[k, 0] + 2] += 1
    for v in range(n):
        start[v + 2] += start[v + 1]
    links, weights = np.empty((count, 3), np.int32), np.empty((count, 2))
    for k in range(count):
        u, v, j = ends[k, 0], ends[k, 1], ends[k, 2]
        link, start[u + 1] = start[u + 1], start[u + 1] + 1
        tail = probability[j] + meeting * degree[u] * degree[v] * size_tail[j]
        links[link, 0], links[link, 1], links[link, 2] = v, label[j], j
        weights[link, 0] = -log(min(tail, 0.9) + 1e-300)
        # Groups on two sides have no triangles, so other links count a little too.
        weights[link, 1] = weights[link, 0] * min(degree[u] - 1, MIN_MEMBERS) / MIN_MEMBERS
    _add_triangles(start, links, weights)
    pull, merit = np.zeros(len(changed)), np.zeros(n)
    for u in range(n):
        for link in range(start[u], start[u + 1]):
            cohesion = weights[link, 1] / sqrt(degree[links[link, 0]])
            pull[links[link, 2]] = weights[link, 0] + cohesion / MIN_MEMBERS
            merit[u] += cohesion
            merit[links[link, 0]] += cohesion
    return pull, merit, degree


@subkernel
def _add_triangles(start: Ints, links: Codes, weights: Floats) -> None:
    """Each side of a triangle with one label gains the weight of its lightest side."""
    marked = np.zeros(len(start), np.int32)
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
                    least = min(weights[first, 0], weights[second, 0], weights[third, 0])
                    for side in first, second, signed(third):
                        weights[side, 1] += least
        for link in range(start[u], start[u + 1]):
            marked[links[link, 0]] = 0

"""The pairs among some suspects, numbered afresh, with what each does with everyone else."""

import numpy as np

from ...arrays import Codes, Floats, Places, Reals
from ...intrinsics import LANES, add_scaled
from ...kernel import inner_kernel, unsigned
from ...scratch import Scratch, empty, zeros
from ...selection import flagged
from ..families import SHIFT
from ..scores.pair_scores import Changes, Pairs
from .likelihood import (
    CHANGES,
    DUE,
    NEW_PARTNERS,
    PROBABILITY,
    PULL,
    SEEN,
    SIZE_TAIL,
    TIE,
    Graph,
)

_OUTSIDERS = 256
"""They share this many numbers, since adding to one sum again and again waits for each result."""


@inner_kernel
def among(
    family: int,
    suspects: Codes,
    scored: Pairs,
    changes: Changes,
    pull: Floats,
    degree: Codes,
    new_partners: Reals,
    vertex_ties: Reals,
    scratch: Scratch,
) -> tuple[Graph, Graph, Codes, Floats, Floats]:
    """The graphs, labels, pairs and vertices of a `Problem`. Suspect `i` becomes vertex `i`."""
    low, high, ties, seen, due = scored
    changed, label, probability, size_tail = changes
    n, place = len(suspects), empty(scratch, len(degree), np.uint32)
    for v in range(len(place)):
        place[v] = n + v % _OUTSIDERS
    for i in range(n):
        place[suspects[i]] = i
    sums = zeros(scratch, (n + _OUTSIDERS, LANES), np.float32)
    is_inside = empty(scratch, len(low), np.bool_)
    for pair in range(len(low)):
        u, v, in_scope = place[unsigned(low[pair])], place[unsigned(high[pair])], due[pair] >= 0
        part = float(seen[pair]), float(due[pair]), 0.0, 0.0
        add_scaled(sums, LANES * u, np.float32(in_scope), part)
        add_scaled(sums, LANES * v, np.float32(in_scope), part)
        is_inside[pair] = in_scope & (max(u, v) < n)
    inside = flagged(is_inside, scratch)
    count, with_outsiders = len(inside), len(changed) * (family == SHIFT)
    ends = empty(scratch, (count + with_outsiders, 2), np.uint32)
    labels, pairs = empty(scratch, len(ends), np.int32), empty(scratch, (len(ends), 6), np.float64)
    for k in range(count):
        pair = unsigned(inside[k])
        ends[k, 0], ends[k, 1], labels[k] = (
            place[unsigned(low[pair])],
            place[unsigned(high[pair])],
            -1,
        )
        pairs[k, SEEN], pairs[k, DUE], pairs[k, TIE] = seen[pair], due[pair], ties[pair]
    size, k = count, 0
    for j in range(len(changed)):
        if is_inside[unsigned(changed[j])]:
            while inside[k] < changed[j]:
                k += 1
            labels[k], pairs[k, PULL] = label[j], pull[j]
            pairs[k, PROBABILITY], pairs[k, SIZE_TAIL] = probability[j], size_tail[j]
    for j in range(with_outsiders):
        u, v = place[unsigned(low[changed[j]])], place[unsigned(high[changed[j]])]
        if (u < n) != (v < n):
            ends[size, 0], ends[size, 1] = min(u, v), n
            labels[size], pairs[size, PULL], size = label[j], 0, size + 1
    vertices = empty(scratch, (n, 5), np.float64)
    for i in range(n):
        suspect = suspects[i]
        vertices[i, NEW_PARTNERS] = new_partners[suspect] if len(new_partners) else 0.0
        vertices[i, CHANGES], vertices[i, TIE] = degree[suspect], vertex_ties[suspect]
        vertices[i, SEEN], vertices[i, DUE] = sums[i, 0], sums[i, 1]
    graph = _links(ends[:count], labels, -1, n, scratch)
    return graph, _links(ends[:size], labels, 0, n, scratch), labels, pairs, vertices


@inner_kernel
def _links(ends: Places, label: Codes, least: int, n: int, scratch: Scratch) -> Graph:
    """Of the pairs with a label from `least` up. Vertex `n` stands for all outsiders."""
    start, is_listed = zeros(scratch, n + 3, np.int64), empty(scratch, len(ends), np.bool_)
    for pair in range(len(ends)):
        is_listed[pair] = label[pair] >= least
    listed, counts, cursor = flagged(is_listed, scratch), start[2:], start[1:]
    for pair in listed:
        for side in range(2):
            counts[ends[unsigned(pair), side]] += 1
    for v in range(n + 1):
        start[v + 2] += start[v + 1]
    neighbour, pairs = empty(scratch, start[-1], np.int32), empty(scratch, start[-1], np.int32)
    for pair in listed:
        for side in range(2):
            v = ends[unsigned(pair), side]
            link, cursor[v] = np.uint64(cursor[v]), cursor[v] + 1
            neighbour[link], pairs[link] = ends[unsigned(pair), 1 - side], pair
    return Graph(start, neighbour, pairs)

"""The pairs among some suspects, numbered afresh, with what each does with everyone else."""

import numpy as np

from ...arrays import Codes, Floats, Reals
from ...kernel import kernel, signed, subkernel, unsigned
from .likelihood import CHANGES, DUE, NEW_PARTNERS, PROBABILITY, PULL, SEEN, SIZE_TAIL, TIE, Links


@kernel
def among(
    suspects: Codes,
    low: Codes,
    high: Codes,
    ties: Reals,
    seen: Reals,
    due: Reals,
    changed: Codes,
    label: Codes,
    probability: Floats,
    size_tail: Floats,
    pull: Floats,
    degree: Codes,
    new_partners: Reals,
    vertex_ties: Reals,
    with_outsiders: bool,
) -> tuple[Links, Links, Codes, Floats, Floats]:
    """The graphs, labels, pairs and vertices of a `Problem`. Suspect `i` becomes vertex `i`."""
    n = len(suspects)
    place, sums = np.zeros(len(degree), np.int32), np.zeros((len(degree), 2))
    for i in range(n):
        place[suspects[i]] = i + 1
    inside, count = np.empty(len(low) + 1, np.int32), 0
    for pair in range(len(low)):
        u, v, in_scope = unsigned(low[pair]), unsigned(high[pair]), due[pair] >= 0
        part = seen[pair] * in_scope, due[pair] * in_scope
        sums[u, 0], sums[u, 1] = sums[u, 0] + part[0], sums[u, 1] + part[1]
        sums[v, 0], sums[v, 1] = sums[v, 0] + part[0], sums[v, 1] + part[1]
        inside[count] = pair
        count += in_scope & (min(place[u], place[v]) > 0)
    size = count + len(changed) * with_outsiders
    ends, labels, pairs = (
        np.empty((size, 2), np.int32),
        np.empty(size, np.int32),
        np.empty((size, 6)),
    )
    j = 0
    for k in range(count):
        pair = inside[k]
        ends[k, 0], ends[k, 1], labels[k] = place[low[pair]] - 1, place[high[pair]] - 1, -1
        pairs[k, SEEN], pairs[k, DUE], pairs[k, TIE] = seen[pair], due[pair], ties[pair]
        while j < len(changed) and changed[j] < pair:
            j += 1
        if j < len(changed) and changed[j] == pair:
            labels[k], pairs[k, PULL] = label[j], pull[j]
            pairs[k, PROBABILITY], pairs[k, SIZE_TAIL] = probability[j], size_tail[j]
    size = count
    for j in range(len(changed) * with_outsiders):
        u, v = place[low[changed[j]]], place[high[changed[j]]]
        if (u > 0) != (v > 0):
            ends[size, 0], ends[size, 1], labels[size], pairs[size, PULL] = (
                u + v - 1,
                n,
                label[j],
                0,
            )
            size += 1
    vertices = np.empty((n, 5))
    for i in range(n):
        v = suspects[i]
        vertices[i, NEW_PARTNERS], vertices[i, CHANGES] = new_partners[v], degree[v]
        vertices[i, SEEN], vertices[i, DUE], vertices[i, TIE] = (
            sums[v, 0],
            sums[v, 1],
            vertex_ties[v],
        )
    graphs = (
        _links(ends[:count], labels, signed(-1), n),
        _links(ends[:size], labels, signed(0), n),
    )
    return graphs[0], graphs[1], labels, pairs, vertices


@subkernel
def _links(ends: Codes, label: Codes, least: int, n: int) -> Links:
    """Of the pairs with a label from `least` up. Vertex `n` stands for all outsiders."""
    start = np.zeros(n + 3, np.int64)
    for pair in range(len(ends)):
        for side in range(2):
            start[ends[pair, side] + 2] += label[pair] >= least
    for v in range(n + 1):
        start[v + 2] += start[v + 1]
    neighbour, pairs = np.empty(start[-1], np.int32), np.empty(start[-1], np.int32)
    for pair in range(len(ends)):
        for side in range(2 * (label[pair] >= least)):
            link = start[ends[pair, side] + 1]
            neighbour[link], pairs[link] = ends[pair, 1 - side], pair
            start[ends[pair, side] + 1] += 1
    return start, neighbour, pairs

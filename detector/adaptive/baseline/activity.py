"""One bin's events, summed by pair, by vertex and by attribute."""

from math import log2

import numpy as np

from ...arrays import Codes, Floats, Ints, Reals
from ...kernel import kernel, leaf_kernel

ACTIVITY, BINS, EVENTS = range(3)
"""Columns for pairs. Activity is log2(1 + events), so that a long thread counts for little."""
SENT, RECEIVED, NEW_OUT, NEW_IN, HABIT_OUT, HABIT_IN, NEW_PARTNERS = range(2, 9)
"""Further columns for vertices, after `ACTIVITY` and `BINS`. New partners are those that a vertex
has not met for a window. A habit is the same count, capped, so that one flood hides no other."""
SHARE, CELL_EVENTS = range(2)
"""Columns for a pair and an attribute. The shares of a pair's bin sum to one."""

ATTRIBUTE_BITS = 24
ATTRIBUTE_MASK = (1 << ATTRIBUTE_BITS) - 1
UNLABELLED = ATTRIBUTE_MASK
VERTEX_MASK = (1 << 32) - 1


def joined(owners: Codes | Ints, attributes: Codes | Ints) -> Ints:
    """One code for a pair's id or a vertex, and an attribute."""
    return owners.astype(np.int64) << ATTRIBUTE_BITS | attributes


@kernel
def distinct(ids: Codes, size: int) -> tuple[Codes, Codes]:
    """The distinct ids below `size` in ascending order, and each row's place among them."""
    bits, before = np.zeros(size // 32 + 1, np.int64), np.empty(size // 32 + 1, np.int32)
    for each in ids:
        bits[each >> 5] |= 1 << (each & 31)
    count = 0
    for word in range(len(bits)):
        before[word] = count
        count += _ones(bits[word])
    found, place = np.empty(count, np.int32), np.empty(len(ids), np.int32)
    for row in range(len(ids)):
        word, below = ids[row] >> 5, (1 << (ids[row] & 31)) - 1
        place[row] = before[word] + _ones(bits[word] & below)
        found[place[row]] = ids[row]
    return found, place


@leaf_kernel
def _ones(word: int) -> int:
    """How many of 32 bits are set."""
    word -= word >> 1 & 0x55555555
    word = (word & 0x33333333) + (word >> 2 & 0x33333333)
    return (word + (word >> 4) & 0x0F0F0F0F) * 0x01010101 >> 24 & 0xFF


@kernel
def tally(
    pair: Codes, src: Codes, dst: Codes, count: Ints, novelty: Floats, n_vertices: int, full: float
) -> tuple[Reals, Reals]:
    """The rows for pairs and for vertices. `pair`, `src` and `dst` are places among those.

    `novelty` is what each pair weighs as a new partner.
    """
    n_pairs = len(novelty)
    events, ends = np.zeros((n_pairs, 2)), np.empty((n_pairs, 2), np.int32)
    partners = np.zeros(n_vertices)
    for row in range(len(pair)):
        p, side = pair[row], int(src[row] > dst[row])
        partners[src[row]] += events[p, side] == 0
        events[p, side] += count[row]
        ends[p, side], ends[p, 1 - side] = src[row], dst[row]
    pairs = np.ones((n_pairs, 3), np.float32)
    vertices = np.zeros((n_vertices, NEW_PARTNERS + 1), np.float32)
    for p in range(n_pairs):
        weighted, weight = 0.0, 0.0
        for side in range(2):
            if events[p, side]:
                sender, receiver = ends[p, side], ends[p, 1 - side]
                share = min(1.0, full / partners[sender])
                weighted, weight = weighted + share * events[p, side], max(weight, share)
                activity = log2(1 + share * events[p, side])
                vertices[sender, SENT] += activity
                vertices[receiver, RECEIVED] += activity
                new = novelty[p] * log2(1 + events[p, side])
                vertices[sender, NEW_OUT] += new
                vertices[receiver, NEW_IN] += new
        pairs[p, ACTIVITY], pairs[p, EVENTS] = log2(1 + weighted), events[p, 0] + events[p, 1]
        for side in range(2):
            vertices[ends[p, side], NEW_PARTNERS] += weight * (novelty[p] > 0)
    for v in range(n_vertices):
        vertices[v, ACTIVITY], vertices[v, BINS] = vertices[v, SENT] + vertices[v, RECEIVED], 1
    return pairs, vertices


def volume(vertices: Reals, usual: Floats | None, cap: float) -> float:
    """A bin's activity, counted at the senders or at the receivers, whichever gives less.

    With each vertex capped, a scan or a flood is an event and not a busy hour.
    """
    roles = vertices[:, SENT : RECEIVED + 1]
    if usual is not None:
        roles = np.minimum(roles, 1 + cap * usual)
    return float(roles.sum(0, np.float64).min())

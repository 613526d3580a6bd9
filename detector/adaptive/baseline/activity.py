"""The columns and codes of the tables by pair, by vertex and by attribute."""

import numpy as np

from ...arrays import Codes, Ints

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

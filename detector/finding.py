"""The output of a fit: a group, an interval and what changed."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from .arrays import Bools, Codes, Floats

Kind = Literal["emerging", "vanishing", "shifting"]
Scope = Literal["within", "outside", "hub"]
"""Where the change lies: among the members, in their events with others, or on a hub's spokes."""
_ROWS_AT_ONCE = 1 << 16
"""Numpy widens indices before it uses them, which is quick only inside the processor's cache."""


class ExpectedPairs(NamedTuple):
    """Pairs in a finding's scope, and the events expected of each during its interval."""

    src: Codes
    dst: Codes
    expected: Floats


@dataclass(frozen=True)
class Finding:
    """One accepted partition, in the codes and bins of the fit's input."""

    kind: Kind
    scope: Scope
    members: Codes
    """Most involved first."""
    shares: Floats
    """Each member's part of the change; sums to one."""
    start: float
    end: float
    """The half-open interval, in bins from the start of the input."""
    score: float
    observed: float
    expected: float
    """Events in the scope during the interval, and what the null model expects of them."""
    attributes: Codes
    attributes_observed: Floats
    attributes_expected: Floats
    """The same two counts for each of `attributes`."""
    depth: int = 0
    threshold: float = 0.0
    """With a lower score it can keep an episode open, but cannot open one."""
    percentile: float | None = None
    """The share of the stream's recent blocks of time whose best score was lower, from 0 to 100."""
    pairs: ExpectedPairs | None = None
    """Absent if the model expects the same of every pair."""
    once_in: float | None = None
    """How seldom chance gives the stream such a finding, in seconds."""
    replaces: tuple[int, ...] = ()
    """For each member, the vertex that fell silent as it took over that one's partners."""

    @property
    def has_baseline(self) -> bool:
        """Whether what is expected comes from the group's own past."""
        return self.pairs is not None


Obstacle = Literal["seasonal", "over", "too_few_members", "too_few_events", "too_small_a_change"]


class Assessment(NamedTuple):
    """The most unusual reading of what some given vertices did."""

    finding: Finding
    obstacle: Obstacle | None
    """Why the model would not report it, whatever its score."""


def in_scope(src: Codes, dst: Codes, members: Codes, scope: Scope, n_vertices: int) -> Bools:
    """Which pairs a finding is about. A hub is the first of its members."""
    is_member = np.zeros(n_vertices, np.bool_)
    is_member[members] = True
    if scope == "hub" and len(members):
        chosen: Bools = (src == members[0]) | (dst == members[0])
        rows = chosen.nonzero()[0]
        chosen[rows] = is_member[src[rows]] & is_member[dst[rows]]
        return chosen
    chosen = np.empty(len(src), np.bool_)
    join = np.logical_or if scope == "outside" else np.logical_and
    for first in range(0, len(src), _ROWS_AT_ONCE):
        part = slice(first, first + _ROWS_AT_ONCE)
        join(is_member.take(src[part]), is_member.take(dst[part]), out=chosen[part])
    return chosen

"""The shapes of change. Each has its own record of scores, and all share one scale of rarity."""

from typing import Literal, NamedTuple

import numpy as np

from ..arrays import Codes, Floats
from ..finding import Kind, Scope
from .baseline.interval import Interval
from .parameters import Parameters

MIN_MEMBERS = 3
Tail = Literal["unit", "fitted", "heavy"]


class Family(NamedTuple):
    name: str
    kind: Kind
    scope: Scope
    tail: Tail = "fitted"
    """Of its best scores. A hub's score is one tail probability, so its scale is known. A pair can
    fall only to zero, but any number of pairs or vertices can rise together."""

    def budget_share(self, p: Parameters) -> float:
        """The part of all chance findings that is allotted to this family."""
        return self._weight(p) / sum(family._weight(p) for family in FAMILIES)

    def _weight(self, p: Parameters) -> float:
        if self == SILENT_HUB:
            return p.silent_hub_weight
        return p.bounded_weight if self in (SURGE, LOST_TIES, SHIFT, NEW_ROLE) else 1.0


FAMILIES = (
    REPLACEMENTS := Family("replacements", "emerging", "outside", "heavy"),
    NEW_TIES := Family("new_ties", "emerging", "within", "heavy"),
    SURGE := Family("surge", "emerging", "within", "heavy"),
    ARRIVALS := Family("arrivals", "emerging", "outside", "heavy"),
    FAN_OUT := Family("fan_out", "emerging", "hub", "unit"),
    FAN_IN := Family("fan_in", "emerging", "hub", "unit"),
    NEW_ROLE := Family("new_role", "emerging", "hub", "unit"),
    OPENING := Family("opening", "emerging", "within"),
    CLOSING := Family("closing", "vanishing", "outside"),
    LOST_TIES := Family("lost_ties", "vanishing", "within"),
    DEPARTURES := Family("departures", "vanishing", "outside"),
    SILENT_HUB := Family("silent_hub", "vanishing", "hub"),
    SHIFT := Family("shift", "shifting", "within"),
)


class Candidate(NamedTuple):
    """A group that the search found, before it is calibrated and described."""

    family: Family
    interval: Interval
    score: float
    members: Codes
    """Places in the interval's view, the most involved first. A hub comes without its spokes."""
    parts: Floats
    replaces: Codes | None = None
    """For each member, the place of the vertex that it replaces."""


def named(members: Codes, parts: Floats, least_part: float | None) -> tuple[Codes, Floats]:
    """The most involved first, without the fringe that chance adds to a strong group."""
    order = (-parts).argsort(kind="stable")
    if least_part is not None:
        size = np.count_nonzero(parts >= least_part * parts[order[len(order) // 3]])
        order = order[: max(size, MIN_MEMBERS)]
    return members[order], parts[order]

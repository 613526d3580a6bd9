"""The shapes of change. Each has its own record of scores, and all share one scale of rarity."""

from typing import Literal, NamedTuple

import numpy as np

from ..arrays import Floats
from ..finding import Kind, Scope
from .baseline.interval import KINDS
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


FAMILIES = (
    Family("arrivals", "emerging", "outside", "heavy"),
    Family("departures", "vanishing", "outside"),
    Family("silent_hub", "vanishing", "hub"),
    Family("fan_out", "emerging", "hub", "unit"),
    Family("fan_in", "emerging", "hub", "unit"),
    Family("new_role", "emerging", "hub", "unit"),
    Family("replacements", "emerging", "outside", "heavy"),
    Family("new_ties", "emerging", "within", "heavy"),
    Family("surge", "emerging", "within", "heavy"),
    Family("lost_ties", "vanishing", "within"),
    Family("shift", "shifting", "within"),
    Family("opening", "emerging", "within"),
    Family("closing", "vanishing", "outside"),
)
# A family goes by its place there.
BY_VERTEX = ARRIVALS, DEPARTURES, SILENT_HUB, FAN_OUT, FAN_IN, NEW_ROLE = range(6)
BY_PAIR = REPLACEMENTS, NEW_TIES, SURGE, LOST_TIES = range(6, 10)
BY_ATTRIBUTE = SHIFT, OPENING, CLOSING = range(10, 13)
SILENCES = DEPARTURES, LOST_TIES

# For kernels.
KIND_OF = np.array([KINDS.index(family.kind) for family in FAMILIES])
IS_HUB = np.array([family.scope == "hub" for family in FAMILIES])
IS_WITHIN = np.array([family.scope == "within" for family in FAMILIES])


def budget_shares(p: Parameters) -> Floats:
    """The part of all chance findings that is allotted to each family."""
    weights = np.ones(len(FAMILIES))
    weights[[SURGE, LOST_TIES, SHIFT, NEW_ROLE]] = p.bounded_weight
    weights[SILENT_HUB] = p.silent_hub_weight
    return np.asarray(weights / weights.sum())

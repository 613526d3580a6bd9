"""What a test of one interval looks for."""

from typing import NamedTuple

from ...arrays import Codes, Floats
from ...kernel import leaf_kernel

TO_OPEN, TO_CONTINUE, TO_RANK = range(3)
"""The scores at which a candidate is told, without and with an episode, and is ranked."""


class Query(NamedTuple):
    families: int
    """A bit for each that is wanted."""
    limits: Floats
    """By family."""
    best: Floats
    """By family: its best score in this block, or NaN. The test brings it up to date."""
    given: Codes
    """If there are any, only these vertices are scored: as a group, or each of them as a hub."""


@leaf_kernel
def wants(query: Query, family: int) -> bool:
    return query.families >> family & 1 > 0


@leaf_kernel
def begin(query: Query, family: int) -> float:
    """Note that the family is tested. Returns the least score that would matter."""
    least = query.best[family] = query.best[family] if query.best[family] >= 0 else 0.0
    for limit in range(3):
        least = min(least, query.limits[family, limit])
    return float(max(least, 1e-9))

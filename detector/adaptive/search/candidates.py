"""Groups that the search has found, before they are calibrated and described."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...arrays import Codes, Floats, Ints
from ...finding import Obstacle
from ...kernel import inner_kernel, kernel, leaf_kernel, subkernel
from ...scratch import Scratch, empty
from ...selection import greatest
from ..families import MIN_MEMBERS, REPLACEMENTS
from ..parameters import Parameters

Found = Floats
"""For kernels: a row for each member. A candidate's first has the columns before `MEMBER`."""
FAMILY, SIZE, SCORE, VERDICT, MEMBER, PART, REPLACES = range(COLUMNS := 7)
TOLD, RANKED, OVER, SEASONAL, TOO_FEW_MEMBERS, DROPPED = range(6)
_OBSTACLES: dict[int, Obstacle] = {
    OVER: "over",
    SEASONAL: "seasonal",
    TOO_FEW_MEMBERS: "too_few_members",
}


class Candidate(NamedTuple):
    family: int
    length: int
    """Of its interval."""
    score: float
    members: Codes
    """Names, the most involved first. A hub comes without its spokes."""
    parts: Floats
    replaces: Codes | None = None
    """For each member, the vertex that it replaces."""
    verdict: int = RANKED

    @property
    def obstacle(self) -> Obstacle | None:
        return _OBSTACLES.get(self.verdict)


def candidates(found: Found, length: int) -> Iterator[Candidate]:
    first = 0
    while first < len(found):
        family, size, score, verdict = found[first, :MEMBER].tolist()
        rows = found[first : (first := first + int(size))]
        members, parts = rows[:, MEMBER].astype(np.int32), rows[:, PART].copy()
        replaces = rows[:, REPLACES].astype(np.int32) if family == REPLACEMENTS else None
        yield Candidate(int(family), length, score, members, parts, replaces, int(verdict))


@inner_kernel
def with_candidate(found: Found, family: int, score: float, members: Codes, parts: Floats) -> Found:
    first = len(found)
    more = np.empty((first + len(members), COLUMNS))
    for row in range(first):
        for column in range(COLUMNS):
            more[row, column] = found[row, column]
    for i in range(len(members)):
        more[first + i, MEMBER], more[first + i, REPLACES] = members[i], 0
        more[first + i, PART] = parts[i]
    more[first, FAMILY], more[first, SIZE], more[first, SCORE] = family, len(members), score
    return more


@leaf_kernel
def tempered(score: float, size: int, p: Parameters) -> float:
    """Large groups drift together, so they count for fewer members."""
    return score * min(1.0, p.independent_members / size)


@kernel
def named(
    members: Codes, parts: Floats, least_part: float, scratch: Scratch
) -> tuple[Codes, Floats]:
    """The most involved first, without the fringe that chance adds to a strong group.

    With a `least_part` of NaN nobody is left out.
    """
    order, size = greatest(parts, -np.inf, len(parts), scratch), 0
    own, ordered = empty(scratch, len(order), np.int32), empty(scratch, len(order), np.float64)
    for i in range(len(order)):
        own[i], ordered[i] = members[order[i]], parts[order[i]]
        size += not ordered[i] < least_part * parts[order[len(order) // 3]]
    return own[: max(size, MIN_MEMBERS)], ordered[: max(size, MIN_MEMBERS)]


@subkernel
def without_dropped(found: Found, names: Ints) -> Found:
    """The candidates that were not dropped, with names for places."""
    first, count = 0, 0
    while first < len(found):
        end = first + int(found[first, SIZE])
        for row in range(first, first if found[first, VERDICT] == DROPPED else end):
            for column in range(COLUMNS):
                found[count, column] = found[row, column]
            for column in MEMBER, REPLACES:
                found[count, column] = names[int(found[count, column])]
            count += 1
        first = end
    return found[:count]

"""What keeps a group from being reported, whatever its evidence."""

import numpy as np

from ..arrays import Bools, Codes, Floats
from ..finding import Finding, Obstacle
from ..kernel import inner_kernel, subkernel
from ..scratch import Scratch, empty, mark, release
from ..selection import greatest
from .baseline.interval import EMERGING, SHIFTING, Interval
from .baseline.sums import Table
from .families import IS_HUB, KIND_OF, MIN_MEMBERS
from .parameters import Parameters
from .scope import group_pairs
from .search.candidates import (
    DROPPED,
    FAMILY,
    MEMBER,
    OVER,
    RANKED,
    SCORE,
    SEASONAL,
    SIZE,
    TOLD,
    TOO_FEW_MEMBERS,
    VERDICT,
    Found,
)
from .search.query import TO_CONTINUE, TO_OPEN, TO_RANK, Query
from .seasons import Past, seasonal_share


@inner_kernel
def screen(
    found: Found,
    interval: Interval,
    pairs: Table,
    past: Past,
    step_bins: int,
    query: Query,
    p: Parameters,
    scratch: Scratch,
) -> None:
    """Give each candidate its verdict and its final score, and enter it in its family's record.

    The best come first, since most others then do not matter.
    """
    scores, first = empty(scratch, len(found), np.float64), 0
    for row in range(len(found)):
        scores[row] = 0.0
        if row == first:
            scores[row], first = found[row, SCORE], row + int(found[row, SIZE])
            found[row, VERDICT] = DROPPED
    order = greatest(scores, 0.0, len(scores), scratch)
    top = mark(scratch)
    for row in order:
        release(scratch, top)
        family, score = int(found[row, FAMILY]), scores[row]
        members = empty(scratch, int(found[row, SIZE]), np.int32)
        for i in range(len(members)):
            members[i] = found[row + i, MEMBER]
        is_known = _has_episode(interval.explained, KIND_OF[family], members)
        to_tell = query.limits[family, TO_CONTINUE if is_known else TO_OPEN]
        to_keep = min(to_tell, query.limits[family, TO_RANK])
        if score < to_keep and (is_known or score <= query.best[family]):
            continue
        obstacle = 0
        if KIND_OF[family] != SHIFTING:
            group = group_pairs(pairs, interval, family, members, scratch)
            if IS_HUB[family] and len(group.ids) < MIN_MEMBERS - 1:
                obstacle = TOO_FEW_MEMBERS
            elif _is_over(interval.volume, group.bounds[1], step_bins):
                obstacle = OVER
            else:
                share = seasonal_share(group, len(interval.volume), interval.usual, past, scratch)
                left = 1 - share / p.seasonal_share
                obstacle, score = (SEASONAL, score) if left <= 0 else (0, score * left)
        found[row, SCORE] = score
        if obstacle:
            found[row, VERDICT] = obstacle if len(query.given) else DROPPED
            continue
        if not is_known:
            query.best[family] = max(query.best[family], score)
        if score >= to_keep:
            found[row, VERDICT] = TOLD if score >= to_tell else RANKED


@subkernel
def _has_episode(explained: Bools, kind: int, members: Codes) -> bool:
    """Half the members have one of its kind. A rise accounts for a shift too."""
    own, risen = 0, 0
    for v in members:
        own, risen = own + explained[kind, v], risen + explained[EMERGING, v]
    return 2 * max(own, risen * (kind == SHIFTING)) >= len(members)


@subkernel
def _is_over(volume: Floats, end: int, step_bins: int) -> bool:
    """Whether a change ended so long ago that shorter intervals have tested it."""
    total, since = 0.0, 0.0
    for bin in range(len(volume)):
        total, since = total + volume[bin], since + volume[bin] * (bin >= end)
    return len(volume) - end >= step_bins and since > total / 3


def obstacle_in_events(found: Finding, p: Parameters) -> Obstacle | None:
    """It must be a group, and its events must show what its weighted counts do."""
    seen, due = found.observed, found.expected
    shown = {"emerging": seen >= p.least_factor * due, "vanishing": due >= p.least_factor * seen}
    if len(found.members) < MIN_MEMBERS:
        return "too_few_members"
    if not shown.get(found.kind, True):
        return "too_small_a_change"
    return "too_few_events" if max(seen, due) < p.least_events else None

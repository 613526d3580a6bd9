"""What keeps a group from being reported, whatever its evidence."""

from ..finding import Finding, Obstacle
from .families import MIN_MEMBERS
from .parameters import Parameters
from .scope import GroupPairs
from .seasons import seasonal_share


def screen(group: GroupPairs, p: Parameters) -> tuple[float, Obstacle | None]:
    """A candidate's score, less the part that recurs with the seasons."""
    family, score = group.candidate.family, group.candidate.score
    if family.kind != "shifting":
        if _is_over(group):
            return score, "over"
        left = 1 - seasonal_share(group) / p.seasonal_share
        if left <= 0:
            return score, "seasonal"
        score *= left
    if family.scope == "hub" and len(group.ids) < MIN_MEMBERS - 1:
        return score, "too_few_members"
    return score, None


def obstacle_in_events(found: Finding, p: Parameters) -> Obstacle | None:
    """It must be a group, and its events must show what its weighted counts do."""
    seen, due = found.observed, found.expected
    shown = {"emerging": seen >= p.least_factor * due, "vanishing": due >= p.least_factor * seen}
    if len(found.members) < MIN_MEMBERS:
        return "too_few_members"
    if not shown.get(found.kind, True):
        return "too_small_a_change"
    return "too_few_events" if max(seen, due) < p.least_events else None


def _is_over(group: GroupPairs) -> bool:
    """Whether a change ended so long ago that shorter intervals have tested it."""
    history = group.interval.history
    volume = history.clock.volume[-group.interval.length :]
    since = volume[group.bounds[1] :]
    return bool(len(since) >= history.grid.step_bins and since.sum() > volume.sum() / 3)

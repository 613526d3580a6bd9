"""When a new finding is explained by an episode that is already known."""

from collections.abc import Sequence

from ...detector.finding import Finding
from ..time.units import DAY, HOUR, WEEK, from_datetime
from .episode import Episode, Group
from .view import WindowView

_OPPOSITE = {"emerging": "vanishing", "vanishing": "emerging", "shifting": "shifting"}
_SAME_LEVEL = 3
"""Counts within this factor of an earlier level are a return to it."""


def jaccard(first: frozenset[str], second: frozenset[str]) -> float:
    shared = len(first & second)
    return shared / (len(first) + len(second) - shared)


def overlaps(known: Group, found: Group) -> bool:
    """Whether two groups are the same vertices, or one is the other's core."""
    if found.scope == "hub" == known.scope:
        return found.first == known.first
    if jaccard(known.members, found.members) >= 0.5:
        return True
    shared = len(found.members & known.members)
    if found.scope == "hub":
        has_spokes = known.scope == "outside" or 2 * shared >= len(found.members)
        return found.first in known.members and has_spokes
    if known.scope == "hub":
        return known.first in found.members or (
            found.scope == "outside" and 2 * shared > len(found.members)
        )
    return 2 * shared >= min(len(found.members), len(known.members))


def is_much_larger(found: Group, known: Group) -> bool:
    """A large group holds small ones by chance, and none of them accounts for it."""
    return found.scope != "hub" and len(found.members) > 3 * len(known.members)


def continues(known: Group, found: Group, has_baseline: bool) -> bool:
    """A group that grew or fell silent has other attributes too: that is no second change."""
    if found.kind == known.kind:
        return overlaps(known, found)
    if found.kind != "shifting" or is_much_larger(found, known):
        return False
    # Against a baseline, a shift in part of a group is a change of its own.
    return jaccard(known.members, found.members) >= 0.5 if has_baseline else overlaps(known, found)


def is_reversal(episode: Episode, found: Group, finding: Finding, view: WindowView) -> bool:
    """Whether a finding only shows a group's return to its level before an episode."""
    if found.kind != _OPPOSITE[episode.group.kind] or not overlaps(episode.group, found):
        return False
    old = episode.levels
    if found.kind == "shifting":
        return _is_shift_back(episode, finding, view)
    levels, known = view.levels(finding), episode.group
    before = old.before * (levels.others / old.others if old.others and levels.others else 1.0)
    if found.kind == "emerging":
        return levels.during <= _SAME_LEVEL * before
    if not finding.has_baseline:
        return True  # There is no old level to compare with.
    if known.scope == "hub" != found.scope:
        return False  # What one member did says nothing about the level of its team.
    lasted = episode.active_until - from_datetime(episode.latest.start) // view.slot_width
    learnt = (old.during - old.before) * min(1.0, lasted / view.window.length)
    if levels.before > old.before + learnt:
        return False  # More is missing than the episode can have added to what is expected.
    shared = 1 if found.scope == "hub" else len(found.members & known.members)
    part = 1.0 if known.scope == "hub" else shared / len(known.members)
    due = before * (finding.end - finding.start) * part ** (2 if known.scope == "within" else 1)
    return finding.observed + _SAME_LEVEL >= due / _SAME_LEVEL


def _is_shift_back(episode: Episode, finding: Finding, view: WindowView) -> bool:
    """The attribute that had risen falls, and the one that rises is back at its old share."""
    changes = sorted(view.attribute_changes(finding), key=lambda c: c.observed - c.expected)
    if not changes or changes[0].attribute != episode.levels.attribute:
        return False
    if not finding.has_baseline:
        return True
    risen, old = changes[-1], episode.latest
    before = sum(c.expected for c in old.attributes if c.attribute == risen.attribute)
    return risen.observed * old.observed <= _SAME_LEVEL * before * finding.observed


def was_replaced(episode: Episode, found: Group) -> bool:
    """Whether those who vanish are those whose partners an episode's members took over."""
    core = {found.first} if found.scope == "hub" else found.members
    return found.kind == "vanishing" and 2 * len(core & {*episode.latest.replaces}) >= len(core)


def follows_from_rename(episode: Episode, found: Group) -> bool:
    """New names have new ties: a rise that one of them leads, or a hub that they are spokes of."""
    new = episode.group.members if episode.latest.replaces else frozenset()
    is_their_hub = found.scope == "hub" and 2 * len(found.members & new) >= len(found.members) - 1
    return found.kind == "emerging" and (found.first in new or is_their_hub)


def is_routine(past: Sequence[Episode], new: Episode, slack: int) -> bool:
    """Whether the group did the same at this time on two recent days, or in two recent weeks."""
    start, slack = from_datetime(new.latest.start), slack + HOUR
    ages = [
        start - from_datetime(episode.latest.start)
        for episode in past
        if episode.group.kind == new.group.kind and overlaps(episode.group, new.group)
    ]
    for period in (DAY, WEEK):
        if period > 3 * slack:
            turns = {round(age / period) for age in ages if (age + slack) % period <= 2 * slack}
            if len(turns & {1, 2, 3, 4}) >= 2:
                return True
    return False

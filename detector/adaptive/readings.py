"""Many families, lengths and starts find one change. These keep one reading of it."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from ..finding import Finding
from .families import FAMILIES
from .search.candidates import Candidate


class Rated(NamedTuple):
    candidate: Candidate
    length: int
    """The index of its interval's length."""
    surprise: float


def by_preference(rated: Iterable[Rated], needed: float) -> list[Rated]:
    """A group is preferred to one of its members as a hub, and a rise to the shift it brings."""

    def rank(each: Rated) -> tuple[float, ...]:
        family, is_plain = FAMILIES[each.candidate.family], each.candidate.replaces is None
        is_hub, is_shift = family.scope == "hub", family.kind == "shifting"
        return each.surprise < needed, is_plain, is_hub, is_shift, -each.surprise

    return list(_without_repeats(sorted(rated, key=rank)))


def _without_repeats(rated: Sequence[Rated]) -> Iterator[Rated]:
    """Describing is costly, and many lengths and starts find the very same members."""
    seen = set()
    for each in rated:
        identity = each.candidate.family, frozenset(each.candidate.members.tolist())
        if identity not in seen:
            seen.add(identity)
            yield each


def distinct(findings: Iterable[Finding | None]) -> list[Finding]:
    """Of the readings of one change, the first."""
    kept: list[Finding] = []
    for found in filter(None, findings):
        if not any(_accounts_for(other, found) for other in kept):
            kept.append(found)
    return kept


def _accounts_for(first: Finding, second: Finding) -> bool:
    is_fall = second.kind == "vanishing"
    if is_fall != (first.kind == "vanishing"):
        known = set(first.replaces) if is_fall else set()
    else:
        known = set(first.members[: 1 if first.scope == "hub" else None].tolist())
    members = set(second.members.tolist())
    if second.scope == "hub":
        # A group accounts for a member's spokes only if they are members too.
        has_spokes = first.scope != "within" or 2 * len(members & known) >= len(members)
        return int(second.members[0]) in known and has_spokes
    return bool(known) and 2 * len(members & known) >= min(len(members), len(known))

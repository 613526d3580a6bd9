"""From a candidate to a finding: its exact interval, its members, and its counts in events."""

import numpy as np

from ..arrays import Codes, Floats
from ..finding import ExpectedPairs, Finding
from .baseline.activity import (
    ACTIVITY,
    ATTRIBUTE_BITS,
    ATTRIBUTE_MASK,
    CELL_EVENTS,
    EVENTS,
    SHARE,
    UNLABELLED,
)
from .families import DEPARTURES, LOST_TIES, NEW_TIES, SILENT_HUB, named
from .parameters import Parameters
from .scope import GroupPairs, best_bounds


def describe(group: GroupPairs, p: Parameters) -> Finding:
    """The finding's interval is in absolute bins."""
    group = _as_absence(group, p)
    candidate, interval, kind = group.candidate, group.interval, group.candidate.family.kind
    clock, length = interval.history.clock, interval.length
    volume, events = clock.volume[-length:], group.series(EVENTS)
    cells = _Cells(group)
    first, last = best_bounds(*cells.risen_series()) if kind == "shifting" else group.bounds
    part = float(volume[first:last].sum() / volume.sum())
    observed, expected = float(events[first:last].sum()), float(group.expected.sum() * part)
    attributes, used, usual = cells.counts(first, last)
    if kind == "shifting" and observed >= p.least_factor * expected:
        # An attribute that comes on top of the usual events is a rise, as when a community opens.
        gained = (used - usual * expected).max(initial=0.0)
        is_on_top = p.rise_factor * (observed - expected) >= gained
        # One long thread adds events, and little activity.
        activity, due = group.series(ACTIVITY)[first:last], group.rate * volume[first:last]
        if is_on_top and activity.sum() >= p.least_factor * due.sum():
            return describe(_as_rise(group, p), p)
    total = observed if kind == "shifting" else expected
    members, parts = _members(group)
    low, high = (end.astype(np.int32) for end in interval.history.ends(group.ids))
    origin, replaces = clock.last_bin + 1 - length, candidate.replaces
    return Finding(
        kind=kind,
        scope=candidate.family.scope,
        members=interval.names[members].astype(np.int32),
        shares=parts / parts.sum(),
        start=origin + first,
        end=origin + last,
        score=candidate.score,
        observed=observed,
        expected=expected,
        attributes=attributes,
        attributes_observed=used,
        attributes_expected=usual * total,
        pairs=ExpectedPairs(low, high, group.expected * part),
        replaces=() if replaces is None else tuple(interval.names[replaces].tolist()),
    )


def _as_rise(group: GroupPairs, p: Parameters) -> GroupPairs:
    """The members who have more events, without those who merely use the same attribute."""
    candidate = group.candidate
    members, parts = named(candidate.members, group.gains(candidate.members), p.least_part)
    return GroupPairs(candidate._replace(family=NEW_TIES, members=members, parts=parts))


def _as_absence(group: GroupPairs, p: Parameters) -> GroupPairs:
    """A silence that one or two absent members explain is told as that of the first, a hub."""
    candidate, interval = group.candidate, group.interval
    if candidate.family not in (DEPARTURES, LOST_TIES) or not candidate.score:
        return group
    members, vertices, lost = candidate.members, interval.vertices, group.excess.clip(0)
    # All who depart are absent, so two of them would explain most small groups.
    leaders = members[(-group.gains(members)).argsort(kind="stable")]
    leaders = leaders[: 1 if candidate.family is DEPARTURES else 2]
    seen, due = vertices.inside[ACTIVITY][leaders], interval.low(vertices)[leaders]
    is_absent = seen * p.pair_fall_factor <= due
    if candidate.family is LOST_TIES:
        # One who lives mostly in the group is not away, if it carries on with outsiders.
        outside = 1 - group.by_vertex(group.past, leaders) / vertices.slow[ACTIVITY][leaders]
        is_absent &= seen * p.least_factor <= due * outside.clip(0)
    absent = leaders[is_absent]
    rest = lost[~np.isin(group.ends, absent).any(0)].sum()
    least = p.least_events if candidate.family is LOST_TIES else 0.0
    if not len(absent) or rest > max(lost.sum() / p.pair_fall_factor, least):
        return group
    return GroupPairs(candidate._replace(family=SILENT_HUB, members=absent[:1]))


def _members(group: GroupPairs) -> tuple[Codes, Floats]:
    candidate = group.candidate
    if candidate.family.scope != "hub":
        return candidate.members, np.maximum(candidate.parts, 1e-6)
    low, high = group.ends
    spokes = np.where(low == candidate.members[0], high, low)
    order = (-group.excess).argsort(kind="stable")
    order = order[spokes[order] < len(group.interval.names)]
    excess = group.excess[order]
    return np.append(candidate.members, spokes[order]), np.append(excess.sum() + 1e-6, excess)


class _Cells:
    """The attributes on a group's pairs."""

    def __init__(self, group: GroupPairs) -> None:
        interval, history = group.interval, group.interval.history
        self._table, self._length = history.cells, interval.length
        codes, chosen = (
            history.cells.codes[: history.cells.size],
            np.zeros(history.pairs.size, bool),
        )
        chosen[group.ids] = True
        self._ids = chosen.take(codes >> ATTRIBUTE_BITS).nonzero()[0].astype(np.int32)
        self._names, self._which = np.unique(codes[self._ids] & ATTRIBUTE_MASK, return_inverse=True)
        before = interval.sums(history.cells, -1.0, self._ids).slow[CELL_EVENTS].astype(np.float64)
        self._usual = np.bincount(self._which, before, len(self._names)) / (before.sum() + 1e-9)

    def counts(self, first: int, last: int) -> tuple[Codes, Floats, Floats]:
        """The attributes, their events in a range of the interval's bins, and their usual mix."""
        used = self._used(first, last)
        named = self._names != UNLABELLED
        return self._names[named].astype(np.int32), used[named], self._usual[named]

    def risen_series(self) -> tuple[Floats, Floats]:
        """The share-weighted bins of the attribute that rose most, and their forecast."""
        table, used = self._table, self._used(0, self._length)
        risen = np.where(
            self._names == UNLABELLED, -np.inf, used - self._usual * used.sum()
        ).argmax()
        forecast = table.series(self._length, self._ids, SHARE) * (self._usual[risen] + 1e-3)
        return table.series(self._length, self._ids[self._which == risen], SHARE), forecast

    def _used(self, first: int, last: int) -> Floats:
        places, values, starts = self._table.rows(self._length, self._ids)
        rows = slice(starts[first], starts[last])
        events = np.bincount(self._which[places[rows]], values[rows, CELL_EVENTS], len(self._names))
        return events.astype(np.float64)

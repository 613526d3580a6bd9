"""From a candidate to a finding: its exact interval, its members, and its counts in events."""

from typing import Any, NamedTuple, Self

import numpy as np

from ..arrays import Codes, Floats
from ..finding import ExpectedPairs, Finding
from ..scratch import no_scratch
from .baseline.activity import (
    ACTIVITY,
    ATTRIBUTE_BITS,
    ATTRIBUTE_MASK,
    CELL_EVENTS,
    EVENTS,
    SHARE,
    UNLABELLED,
)
from .baseline.history import History
from .baseline.interval import Interval
from .baseline.sums import FAST, INSIDE, SLOW, by_bin, columns, part_of, sums
from .families import DEPARTURES, FAMILIES, LOST_TIES, NEW_TIES, SILENT_HUB
from .parameters import Parameters
from .scope import GroupPairs, best_bounds, group_pairs
from .search.candidates import Candidate, named

_PAST_EVENTS = columns(CELL_EVENTS + 1, slow=(CELL_EVENTS,), fast=())
_NO_ATTRIBUTES = np.zeros(0, np.int32), np.zeros(0), np.zeros(0)


class Reading(NamedTuple):
    """A candidate with its pairs."""

    candidate: Candidate
    history: History
    interval: Interval
    members: Codes
    """Places."""
    pairs: GroupPairs

    @classmethod
    def of(cls, history: History, interval: Interval, candidate: Candidate) -> Self:
        members = interval.places[candidate.members]
        pairs = group_pairs(history.pairs.arrays, interval, candidate.family, members, no_scratch())
        return cls(candidate, history, interval, members, pairs)

    def changed(self, **fields: Any) -> Self:
        """With other fields in its candidate."""
        return self.of(self.history, self.interval, self.candidate._replace(**fields))

    def series(self, column: int) -> Floats:
        """For each bin of the interval."""
        rows, length = self.history.pairs.arrays[2], self.candidate.length
        return by_bin(rows, self.pairs.ids, column, len(rows[2]) - 1 - length, length, no_scratch())

    def gains(self) -> Floats:
        """The events that each member gained, or lost, as part of the change."""
        return self.by_vertex(self.pairs.excess.clip(0), self.members)

    def by_vertex(self, values: Floats, members: Codes) -> Floats:
        """The sum over each one's pairs in the group."""
        ends, size = (self.pairs.low, self.pairs.high), len(self.interval.names) + 1
        low, high = (np.bincount(end, values, size) for end in ends)
        return np.asarray(low[members] + high[members], np.float64)


def describe(group: Reading, p: Parameters) -> Finding:
    """The finding's interval is in absolute bins. Without evidence it is the candidate's whole."""
    group = _as_absence(group, p)
    candidate, pairs, history = group.candidate, group.pairs, group.history
    _, kind, scope, _ = FAMILIES[candidate.family]
    volume, events = group.interval.volume, group.series(EVENTS)
    cells = _Cells(group) if history.cells.size else None
    first, last = pairs.bounds if candidate.score else (0, len(volume))
    if cells and kind == "shifting":
        first, last = best_bounds(*cells.risen_series())
    part = float(volume[first:last].sum() / volume.sum())
    observed, expected = float(events[first:last].sum()), float(pairs.expected.sum() * part)
    attributes, used, usual = cells.counts(first, last) if cells else _NO_ATTRIBUTES
    if kind == "shifting" and observed >= p.least_factor * expected:
        # An attribute that comes on top of the usual events is a rise, as when a community opens.
        gained = (used - usual * expected).max(initial=0.0)
        is_on_top = p.rise_factor * (observed - expected) >= gained
        # One long thread adds events, and little activity.
        activity, due = group.series(ACTIVITY)[first:last], pairs.rate * volume[first:last]
        if is_on_top and activity.sum() >= p.least_factor * due.sum():
            return describe(_as_rise(group, p), p)
    total = observed if kind == "shifting" else expected
    members, parts = _members(group)
    low, high = (end.astype(np.int32) for end in history.ends(pairs.ids))
    origin, replaces = history.clock.last_bin + 1 - len(volume), candidate.replaces
    return Finding(
        kind=kind,
        scope=scope,
        members=members,
        shares=parts / parts.sum(),
        start=origin + first,
        end=origin + last,
        score=candidate.score,
        observed=observed,
        expected=expected,
        attributes=attributes,
        attributes_observed=used,
        attributes_expected=usual * total,
        pairs=ExpectedPairs(low, high, pairs.expected * part),
        replaces=() if replaces is None else tuple(replaces.tolist()),
    )


def _as_rise(group: Reading, p: Parameters) -> Reading:
    """The members who have more events, without those who merely use the same attribute."""
    candidate = group.candidate
    members, parts = named(candidate.members, group.gains(), float(p.least_part), no_scratch())
    return group.changed(family=NEW_TIES, members=members, parts=parts)


def _as_absence(group: Reading, p: Parameters) -> Reading:
    """A silence that one or two absent members explain is told as that of the first, a hub."""
    candidate, interval, pairs = group.candidate, group.interval, group.pairs
    if candidate.family not in (DEPARTURES, LOST_TIES) or not candidate.score:
        return group
    # All who depart are absent, so two of them would explain most small groups.
    leaders = group.members[(-group.gains()).argsort(kind="stable")]
    leaders = leaders[: 1 if candidate.family == DEPARTURES else 2]
    activity, (slow, fast) = interval.vertices[:, ACTIVITY, leaders], interval.low
    seen, due = activity[INSIDE], np.minimum(activity[SLOW] * slow, activity[FAST] * fast)
    is_absent = seen * p.pair_fall_factor <= due
    if candidate.family == LOST_TIES:
        # One who lives mostly in the group is not away, if it carries on with outsiders.
        outside = 1 - group.by_vertex(pairs.past, leaders) / activity[SLOW]
        is_absent &= seen * p.least_factor <= due * outside.clip(0)
    if not len(absent := leaders[is_absent]):
        return group
    lost = pairs.excess.clip(0)
    rest = lost[~np.isin((pairs.low, pairs.high), absent).any(0)].sum()
    least = p.least_events if candidate.family == LOST_TIES else 0.0
    if rest > max(lost.sum() / p.pair_fall_factor, least):
        return group
    hub = interval.names[absent[:1]].astype(np.int32)
    return group.changed(family=SILENT_HUB, members=hub)


def _members(group: Reading) -> tuple[Codes, Floats]:
    candidate, pairs, names = group.candidate, group.pairs, group.interval.names
    if FAMILIES[candidate.family].scope != "hub":
        return candidate.members, np.maximum(candidate.parts, 1e-6)
    spokes = pairs.low + pairs.high - group.members[0]
    order = (-pairs.excess).argsort(kind="stable")
    order = order[spokes[order] < len(names)]
    members = np.concatenate((candidate.members, names[spokes[order]]), dtype=np.int32)
    excess = pairs.excess[order]
    return members, np.concatenate(([excess.sum() + 1e-6], excess))


class _Cells:
    """The attributes on a group's pairs."""

    def __init__(self, group: Reading) -> None:
        history, weights = group.history, group.interval.weights
        chosen, table = np.zeros(history.pairs.size, bool), history.cells.arrays
        chosen[group.pairs.ids] = True
        ids = chosen.take(table[0] >> ATTRIBUTE_BITS).nonzero()[0].astype(np.int32)
        part = codes, _, self._rows = part_of(table, ids, len(weights), no_scratch())
        self._names, self._which = np.unique(codes & ATTRIBUTE_MASK, return_inverse=True)
        before = sums(part, weights, -1.0, _PAST_EVENTS, no_scratch())[1][SLOW, CELL_EVENTS]
        by_name = np.bincount(self._which, before, len(self._names))
        self._usual = by_name / (by_name.sum() + 1e-9)

    def counts(self, first: int, last: int) -> tuple[Codes, Floats, Floats]:
        """The attributes, their events in a range of the interval's bins, and their usual mix."""
        used = self._used(first, last)
        named = self._names != UNLABELLED
        return self._names[named].astype(np.int32), used[named], self._usual[named]

    def risen_series(self) -> tuple[Floats, Floats]:
        """The share-weighted bins of the attribute that rose most, and their forecast."""
        places, values, starts = self._rows
        bins, used = np.arange(len(starts) - 1).repeat(np.diff(starts)), self._used(0, -1)
        gained = used - self._usual * used.sum()
        risen = np.where(self._names == UNLABELLED, -np.inf, gained).argmax()
        own, whole = (
            np.bincount(bins, values[:, SHARE] * is_counted, len(starts) - 1).astype(np.float64)
            for is_counted in (self._which[places] == risen, 1)
        )
        return own, whole * (self._usual[risen] + 1e-3)

    def _used(self, first: int, last: int) -> Floats:
        places, values, starts = self._rows
        rows = slice(starts[first], starts[last])
        events = np.bincount(self._which[places[rows]], values[rows, CELL_EVENTS], len(self._names))
        return events.astype(np.float64)

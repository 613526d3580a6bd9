"""Finds the few events whose time lies far from all the rest of their key's."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ...detector.arrays import Bools, Codes
from ...stream.events import EventBatch
from ...stream.time.units import DAY

GAP_DAYS = 365
"""A silence longer than this separates two periods. Shorter ones are always real."""
FEW = 3
SMALL_SHARE = 0.01

Key = str | None
Bounds = Mapping[Key, tuple[int, int]]
"""For each key with outliers, the first instant that is kept and the last."""


@dataclass
class _Period:
    first: int
    last: int
    events: int


@dataclass
class Activity:
    """When each key was active, as periods. The result does not depend on the order of events."""

    periods: dict[Key, list[_Period]] = field(default_factory=dict)

    def add(self, batch: EventBatch) -> None:
        first, last = int(batch.time.min()), int(batch.time.max())
        if batch.key is None and last - first <= GAP_DAYS * DAY:
            self._add(None, _Period(first, last, batch.total()))
            return
        if batch.key is not None and last - first <= GAP_DAYS * DAY:
            self._add_one_period_each(batch, batch.key)
            return
        key = np.zeros(len(batch), np.int32) if batch.key is None else batch.key
        order = np.lexsort((batch.time, key))
        time, key = batch.time[order], key[order]
        breaks = (np.diff(key) != 0) | (np.diff(time) > GAP_DAYS * DAY)
        starts = np.flatnonzero(np.concatenate([[True], breaks]))
        events = np.add.reduceat(batch.counts()[order], starts)
        columns = (key[starts], time[starts], time[np.append(starts[1:], len(time)) - 1], events)
        for code, *period in zip(*(column.tolist() for column in columns), strict=True):
            self._add(None if batch.key is None else batch.keys[code], _Period(*period))

    def merge(self, other: "Activity") -> None:
        for key, periods in other.periods.items():
            for period in periods:
                self._add(key, _Period(period.first, period.last, period.events))

    def _add_one_period_each(self, batch: EventBatch, key: Codes) -> None:
        size = len(batch.keys)
        first, last = np.full(size, batch.time.max()), np.full(size, batch.time.min())
        events = np.zeros(size, np.int64)
        np.minimum.at(first, key, batch.time)
        np.maximum.at(last, key, batch.time)
        np.add.at(events, key, batch.counts())
        for code in np.flatnonzero(events).tolist():
            period = _Period(int(first[code]), int(last[code]), int(events[code]))
            self._add(batch.keys[code], period)

    def _add(self, key: Key, new: _Period) -> None:
        apart = []
        for period in self.periods.get(key, ()):
            if max(period.first - new.last, new.first - period.last) > GAP_DAYS * DAY:
                apart.append(period)
            else:
                new = _Period(
                    min(period.first, new.first),
                    max(period.last, new.last),
                    period.events + new.events,
                )
        self.periods[key] = [*apart, new]

    def extent(self) -> "ArchiveExtent":
        spans, bounds, sizes, outliers = [], {}, {}, 0
        for key, periods in self.periods.items():
            real = _real(periods)
            first, last = min(period.first for period in real), max(period.last for period in real)
            sizes[key] = sum(period.events for period in periods if first <= period.first <= last)
            if outside := sum(period.events for period in periods) - sizes[key]:
                bounds[key] = (first, last)
                outliers += outside
            spans.append((first, last))
        return ArchiveExtent(min(spans)[0], max(last for _, last in spans), sizes, outliers, bounds)


@dataclass(frozen=True)
class ArchiveExtent:
    first: int
    last: int
    events: Mapping[Key, int]
    """Of each key, without the outliers."""
    outliers: int
    bounds: Bounds


def _real(periods: list[_Period]) -> list[_Period]:
    largest = max(period.events for period in periods)
    few = min(max(FEW, SMALL_SHARE * sum(period.events for period in periods)), largest / 2)
    # A time of zero is what many programs write when they have none, however often.
    dated = [
        period
        for period in periods
        if max(-period.first, period.last) > DAY or period.events == largest
    ]
    return [period for period in dated if period.events > few]


def outlier_rows(batch: EventBatch, bounds: Bounds, grain: int) -> Bools:
    """`grain` is that to which the batch's times were rounded down."""
    everything = (np.iinfo(np.int64).min + grain, np.iinfo(np.int64).max)
    keys: list[Key] = [None] if batch.key is None else list(batch.keys)
    first, last = np.array([bounds.get(key, everything) for key in keys], np.int64).T
    code = 0 if batch.key is None else batch.key
    outside: Bools = (batch.time < (first // grain * grain)[code]) | (batch.time > last[code])
    return outside

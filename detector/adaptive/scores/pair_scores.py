"""The evidence that each pair rose or fell, laid out for the search."""

from math import log, sqrt
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Codes, Floats, Reals
from ...finding import Kind
from ...kernel import kernel, unsigned
from ..baseline.activity import ACTIVITY, BINS, EVENTS, NEW_PARTNERS
from ..baseline.clock import Factors, lowest
from ..baseline.interval import LEAST_FORECAST, Interval, PairView
from ..baseline.sums import INSIDE, SLOW
from ..parameters import Parameters
from . import tails
from .tails import LOWEST_LEVEL, NEWCOMER, REGULAR, Kinds, Lesson, deviation, tail


class Pairs(NamedTuple):
    """Those that a family is about."""

    low: Codes
    high: Codes
    ties: Reals
    """Its past activity."""
    seen: Reals
    due: Reals
    """Its part in the counts that tell how each end acts toward outsiders. A pair with a negative
    `due` is out of scope."""


class Changes(NamedTuple):
    pair: Codes
    """Ascending places among the `Pairs`."""
    label: Codes
    """The attribute to which it moved, or else 0."""
    probability: Floats
    """Of its change, going by its own past."""
    size_tail: Floats
    """Of its change, given that one of its ends has caused some change."""


class PairScores(NamedTuple):
    pairs: Pairs
    changes: Changes
    new_partners: Reals
    """By vertex: how many it is expected to gain."""

    @classmethod
    def without_newcomers(cls, interval: Interval, pairs: Pairs, changes: Changes) -> "PairScores":
        return cls(pairs, changes, np.zeros(len(interval.names), np.float32))


def withheld(interval: Interval, kind: Kind, low: Codes, high: Codes) -> Bools:
    """The pairs of vertices that have an episode."""
    if not interval.has_explained(kind):
        return np.zeros(len(low), np.bool_)
    marked = interval.explained(kind)
    return marked.take(low) | marked.take(high)


class Rises:
    """One record of rises serves two families."""

    def __init__(
        self, interval: Interval, view: PairView, record: Reals, lesson: Lesson, p: Parameters
    ) -> None:
        sums, size = view.sums, len(view.low)
        counts, past = sums.inside[ACTIVITY], sums.slow[ACTIVITY]
        self._forecast, kinds = np.empty(size, np.float32), np.empty(size, np.int8)
        _rise_units(counts, past, interval.exposure.high[SLOW], self._forecast, kinds)
        units = counts, self._forecast, kinds, withheld(interval, "emerging", view.low, view.high)
        self._scores = scores = tails.judge(record, *units, p.rise_factor, lesson, p)
        seen, due = np.zeros(size, np.float32), np.empty(size, np.float32)
        table = tails.fit(record, p.record)
        by_pair = counts, self._forecast, scores.changed, scores.probability, scores.chance
        self._tails, n_new = _rise_tails(*by_pair, table, seen, due, p.record)
        self._pairs = Pairs(view.low, view.high, past, seen, due)
        # Habits share out the new pairs that the stream really had, so a sociable day is no group.
        self._habit = interval.high(interval.vertices, NEW_PARTNERS)
        self._habit *= 2 * n_new / (float(self._habit.sum()) + 1)

    def among_any(self) -> PairScores:
        """A standing pair counts for having risen, and not for how far: that is a surge."""
        return PairScores(self._pairs, self._changes(*self._tails[:2]), self._habit)

    def along_ties(self) -> PairScores:
        due = _due_along_ties(self._forecast, self._scores.chance, np.empty_like(self._forecast))
        changes = self._changes(*self._tails[2:])
        return PairScores(Pairs(*self._pairs[:-1], due), changes, self._habit)

    def _changes(self, probability: Floats, size_tail: Floats) -> Changes:
        changed = self._scores.changed
        return Changes(changed, np.zeros(len(changed), np.int32), probability, size_tail)


@kernel
def _rise_units(counts: Reals, past: Reals, factor: float, forecast: Reals, kinds: Kinds) -> None:
    for pair in range(len(counts)):
        forecast[pair] = past[pair] * factor
        weak = NEWCOMER if counts[pair] > 0 else -1
        kinds[pair] = weak if forecast[pair] < LOWEST_LEVEL else REGULAR


@kernel
def _rise_tails(
    counts: Reals,
    forecast: Reals,
    changed: Codes,
    probability: Floats,
    chance: Reals,
    table: Floats,
    seen: Reals,
    due: Reals,
    p: Parameters,
) -> tuple[Floats, int]:
    """Probabilities and size tails, for new ties and then for surges; and the new pairs."""
    for pair in range(len(due)):
        due[pair] = chance[pair] * (forecast[pair] >= LOWEST_LEVEL)
    found, n_new = np.empty((4, len(changed))), 0
    single = tail(table, NEWCOMER, deviation(1.0, LOWEST_LEVEL, p), p)
    for j in range(len(changed)):
        pair, size = changed[j], 1.0
        seen[pair] = 1
        if counts[pair] > 1:
            # The chance that a new pair which is active at all is so active.
            value = deviation(float(counts[pair]), LOWEST_LEVEL, p)
            size = min(1.0, tail(table, NEWCOMER, value, p) / single)
        if forecast[pair] < LOWEST_LEVEL:
            mild, usual, excess = forecast[pair] * sqrt(size), float(forecast[pair]), size
            n_new += 1
        else:
            mild = usual = float(chance[pair])
            excess = min(probability[j] / max(usual, 1e-300), 1.0)
        found[0, j], found[1, j] = mild, sqrt(size)
        # One over a tail probability overstates the likelihood ratio by about this log.
        found[2, j], found[3, j] = usual * excess * (1 - log(excess)), size
    return found, n_new


@kernel
def _due_along_ties(forecast: Reals, chance: Reals, due: Reals) -> Reals:
    for pair in range(len(due)):
        weak = forecast[pair] if forecast[pair] >= LEAST_FORECAST else np.float32(-1)
        due[pair] = weak if forecast[pair] < LOWEST_LEVEL else chance[pair]
    return due


def falls(
    interval: Interval, view: PairView, record: Reals, lesson: Lesson, p: Parameters
) -> PairScores:
    """A pair is measured in active bins, unless its events are too few to fill them as usual."""
    size = len(view.low) + 1
    ends, columns = np.empty((2, size), np.int32), np.empty((4, size), np.float32)
    size = _fall_units(view.sums.table, *view[1:], interval.exposure.low, ends, columns, p.record)
    pairs = Pairs(ends[0, :size], ends[1, :size], *columns[:3, :size])
    units = columns[3, :size], pairs.due, np.full(size, REGULAR, np.int8)
    hidden = withheld(interval, "vanishing", pairs.low, pairs.high)
    changed, probability, chance = tails.judge(
        record, *units, hidden, 1 / p.pair_fall_factor, lesson, p
    )
    usual = chance.take(changed).astype(np.float64)
    changes = Changes(
        changed, np.zeros(len(changed), np.int32), np.sqrt(probability * usual), usual
    )
    return PairScores.without_newcomers(interval, pairs, changes)


@kernel
def _fall_units(
    sums: Reals,
    low: Codes,
    high: Codes,
    factors: Factors,
    ends: Codes,
    columns: Reals,
    p: Parameters,
) -> int:
    """For pairs that would be missed: the two ends; and ties, seen, forecast and count."""
    size, places = 0, ends[0]
    for pair in range(len(low)):
        places[size] = pair
        size += lowest(sums, BINS, pair, factors) > 2 * LOWEST_LEVEL
    for j in range(size):
        pair = unsigned(places[j])
        forecast = lowest(sums, BINS, pair, factors)
        usual_size = (sums[SLOW, EVENTS, pair] + 1e-9) / (sums[SLOW, BINS, pair] + 1e-9)
        count = p.rise_factor * sums[INSIDE, EVENTS, pair] / usual_size
        count = min(float(sums[INSIDE, BINS, pair]), count)
        count += (count > 0) & (count < 1)
        ends[0, j], ends[1, j], columns[0, j] = low[pair], high[pair], sums[SLOW, ACTIVITY, pair]
        # One busy pair does not make up for a vertex's silent ones.
        columns[1, j], columns[2, j], columns[3, j] = (
            min(count, 2 * forecast + 0.5),
            forecast,
            count,
        )
    return size

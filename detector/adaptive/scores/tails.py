"""Tail probabilities from a record of deviations, kept apart for each class of peers."""

from math import exp, expm1, log, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...arrays import Bools, Codes, Floats, Reals
from ...kernel import kernel, leaf_kernel, signed, unsigned
from ..parameters import Parameters

# The grid of the stored histograms.
LEVELS, LOWEST_LEVEL = 15, 0.125
"""Forecasts are rounded to half octaves from the lowest. The last level holds all from 16 up."""
BUCKETS, BUCKETS_PER_OCTAVE = 48, 7
"""The first bucket holds deviations up to zero, and the rest are even in log(1 + deviation)."""
REGULAR, PASSER_BY, OTHER_ROLE, NEWCOMER = range(0, 4 * LEVELS, LEVELS)
"""Kinds of peers. All but the last have a class for each level."""
CLASSES = NEWCOMER + 1
Kinds = NDArray[np.int8]

_ANCHOR, _SCALE, _ROW = BUCKETS, BUCKETS + 1, 64
_OPEN_ENDED = sum(1 << kind + LEVELS - 1 for kind in (REGULAR, PASSER_BY, OTHER_ROLE))
"""A bit for each class whose members keep their own forecasts."""
_BLOCK = 1024
"""Units that are placed on the grid at a time, by a loop without branches or lookups."""


class Lesson(NamedTuple):
    """How one interval enters a record."""

    weight: float
    """The share of the interval that is new since it was last tested; 0 while its bin is open."""
    decay: float


NO_LESSON = Lesson(0.0, 1.0)


class Scores(NamedTuple):
    changed: Codes
    """The places of the units that changed."""
    probability: Floats
    """For each of those, that a peer deviates as far."""
    chance: Reals
    """For every unit, that a peer counts as changed. 0 for one that is left out."""

    def evidence(self) -> Floats:
        """Minus the log of every unit's tail probability."""
        evidence = np.zeros(len(self.chance))
        evidence[self.changed] = -np.log(self.probability)
        return evidence


def new_record() -> Reals:
    return np.zeros((CLASSES, BUCKETS), np.float32)


@leaf_kernel
def deviation(count: float, forecast: float, p: Parameters) -> float:
    """A difference of roots, which is about normal for Poisson counts."""
    return 2 * (sqrt(count) - sqrt(forecast)) / sqrt(1 + forecast / p.overdispersion)


@leaf_kernel
def _exponent(value: np.float32) -> int:
    """The log to base two, rounded down, read from the number's bits: a logarithm is too slow."""
    return int(np.int32((np.float32(value).view(np.int32) >> 23) - 127))


@leaf_kernel
def _level(forecast: float) -> int:
    square = np.float32(forecast) * np.float32(forecast) * np.float32(sqrt(2) / LOWEST_LEVEL**2)
    return min(max(_exponent(square), 0), LEVELS - 1)


@leaf_kernel
def _forecast_at(level: int) -> float:
    return LOWEST_LEVEL * (1 << (level >> 1)) * (sqrt(2) if level & 1 else 1.0)


@leaf_kernel
def _bucket(value: float) -> int:
    power = (np.float32(1) + np.float32(value)) ** BUCKETS_PER_OCTAVE
    return min(1 + _exponent(power), BUCKETS - 1) if value > 0 else 0


@leaf_kernel
def _edge(bucket: float) -> float:
    return expm1((bucket - 1) * log(2) / BUCKETS_PER_OCTAVE)


@kernel
def fit(record: Reals, p: Parameters) -> Floats:
    """For each class: the count from each bucket up, where the tail begins, and its scale."""
    table = np.zeros((CLASSES, BUCKETS + 2))
    for c in range(CLASSES):
        total = 0.0
        for bucket in range(BUCKETS - 1, -1, -1):
            total += record[c, bucket]
            table[c, bucket] = total
        anchor = 1
        while anchor < BUCKETS - 1 and table[c, anchor] > p.prior_count:
            anchor += 1
        beyond, middle, excess = table[c, anchor], anchor, 0.0
        if beyond > 0:
            while middle < BUCKETS - 1 and table[c, middle + 1] > beyond / 2:
                middle += 1
            inside = (table[c, middle] - beyond / 2) / max(record[c, middle], 1e-30)
            excess = _edge(middle + min(inside, 1.0)) - _edge(anchor)
        # The median excess, which a few huge events do not move.
        scale = (beyond * excess / log(2) + 2 * p.prior_scale) / (beyond + 2)
        table[c, _ANCHOR], table[c, _SCALE] = anchor, max(scale, p.prior_scale / 3)
    return table


@leaf_kernel
def tail(table: Floats, c: int, value: float, p: Parameters) -> float:
    """The chance that a member of class `c` deviates by `value` or more."""
    if value <= 0:
        return 1.0
    bucket, anchor, total = _bucket(value), int(table[c, _ANCHOR]), table[c, 0]
    beyond = table[c, bucket]
    if bucket >= anchor:
        start = max(table[c, anchor], min(total, 1.0) / 2)
        beyond = start * exp(-(value - _edge(anchor)) / table[c, _SCALE])
    # The prior is never lighter than a Poisson count's chance of being zero.
    prior = p.prior_count * exp(-min(value / p.prior_scale, value * value / 4)) / 2
    return float(max((beyond + prior) / (total + p.prior_count), 1e-300))


@leaf_kernel
def _limit(forecast: float, factor: float) -> float:
    """Counts are whole, or nearly: a rise takes half an event, and a fall below one is to zero."""
    limit = factor * forecast
    return max(limit, 0.5) if factor > 1 else limit if limit >= 1 else 0.0


@leaf_kernel
def _chance(table: Floats, c: int, forecast: float, factor: float, p: Parameters) -> float:
    """That a member of class `c` counts as changed."""
    value = deviation(_limit(forecast, factor), forecast, p)
    return tail(table, c, value if factor > 1 else -value, p)


@leaf_kernel
def _place(
    counts: Reals,
    forecasts: Reals,
    kinds: Kinds,
    factor: float,
    p: Parameters,
    cells: Codes,
    values: Reals,
) -> None:
    """Each unit's cell in a record, times two, plus one if it changed; and its deviation.

    A class has one forecast, so that silence is one value in it. A last class takes those left out.
    """
    sign, spread = np.float32(1 if factor > 1 else -1), np.float32(1 / p.overdispersion)
    for i in range(len(counts)):
        level = _level(forecasts[i]) if kinds[i] < NEWCOMER else 0
        forecast = forecasts[i] if level == LEVELS - 1 else np.float32(_forecast_at(level))
        roots = np.sqrt(counts[i]) - np.sqrt(forecast)
        values[i] = value = sign * (roots + roots) / np.sqrt(np.float32(1) + forecast * spread)
        has_changed = sign * (counts[i] - np.float32(_limit(float(forecast), factor))) >= 0
        cell = (kinds[i] + level) * _ROW + _bucket(value)
        cells[i] = 2 * cell + has_changed if kinds[i] >= 0 else 2 * CLASSES * _ROW


@kernel
def _judge(
    record: Reals,
    counts: Reals,
    forecasts: Reals,
    kinds: Kinds,
    withheld: Bools,
    factor: float,
    weight: float,
    decay: float,
    changed: Codes,
    chance: Reals,
    p: Parameters,
) -> Floats:
    size = len(counts)
    table, added = fit(record, p), np.zeros((CLASSES + 1) * _ROW, np.int32)
    usual = np.zeros(CLASSES + 1)
    for c in range(CLASSES):
        usual[c] = _chance(table, c, _forecast_at(c % LEVELS), factor, p)
    cells, values = np.empty(_BLOCK, np.int32), np.empty(_BLOCK, np.float32)
    chosen, probability, found, expected = np.empty(_BLOCK + 1, np.int32), np.empty(size), 0, 0.0
    for first in range(0, size, _BLOCK):
        block, count = slice(first, min(first + _BLOCK, size)), np.uint64(0)
        _place(counts[block], forecasts[block], kinds[block], factor, p, cells, values)
        chances, is_withheld = chance[block], withheld[block]
        for i in range(len(chances)):
            cell = unsigned(cells[i])
            c = cell // unsigned(2 * _ROW)
            chances[i] = usual[c]
            if (1 << c) & _OPEN_ENDED:
                chances[i] = _chance(table, signed(c), float(forecasts[first + i]), factor, p)
            expected += chances[i]
            added[cell >> unsigned(1)] += not is_withheld[i]
            chosen[count] = i
            count += cell & unsigned(1)
        for i in chosen[:count]:
            row = signed(cells[i]) // (2 * _ROW)
            changed[found], probability[found] = first + i, tail(table, row, float(values[i]), p)
            found += 1
    # When the whole stream is restless, each change says less.
    usual_number = expected + 2 * p.prior_count
    # A fall is weak evidence, which its own group's falls would else wear down.
    margin = p.fall_margin * sqrt(usual_number) * (factor < 1)
    inflation = max(1.0, 1 + (found - expected - margin) / usual_number)
    for j in range(found):
        probability[j] = min(1.0, probability[j] * inflation)
    for i in range(size if inflation > 1 else 0):
        chance[i] = min(1.0, chance[i] * inflation)
    for row in range(CLASSES if weight else 0):
        for bucket in range(BUCKETS):
            record[row, bucket] = record[row, bucket] * decay + added[row * _ROW + bucket] * weight
    return probability[:found]


def judge(
    record: Reals,
    counts: Reals,
    forecasts: Reals,
    kinds: Kinds,
    withheld: Bools,
    factor: float,
    lesson: Lesson,
    p: Parameters,
) -> Scores:
    """Score counts against their forecasts, and then add them to the record.

    A `factor` above one looks for rises, and one below for falls. A kind of -1 is left out.
    What is `withheld` is not added.
    """
    arguments = counts, forecasts, kinds, withheld, float(factor)
    changed, chance = np.empty(len(counts) + 1, np.int32), np.empty(len(counts), np.float32)
    if not record.any():
        # With no past, the peers of the moment are the record.
        record = record if lesson.weight else new_record()
        _judge(record, *arguments, lesson.weight or 1.0, 1.0, changed, chance, p.record)
        lesson = NO_LESSON
    probability = _judge(record, *arguments, *lesson, changed, chance, p.record)
    return Scores(changed[: len(probability)], probability, chance)

"""The grid of the stored histograms: a class of peers, and a bucket for the deviation."""

from math import sqrt

import numpy as np
from numpy.typing import NDArray

from ...arrays import Bools, Reals
from ...kernel import leaf_kernel, signed, subkernel
from ...scratch import Scratch, empty
from ..parameters import Parameters

LEVELS, LOWEST_LEVEL = 15, 0.125
"""Forecasts are rounded to half octaves from the lowest. The last level holds all from 16 up."""
BUCKETS, BUCKETS_PER_OCTAVE = 48, 7
"""The first bucket holds deviations up to zero, and the rest are even in log(1 + deviation)."""
REGULAR, PASSER_BY, OTHER_ROLE, NEWCOMER = range(0, 4 * LEVELS, LEVELS)
"""Kinds of peers. All but the last have a class for each level."""
CLASSES = NEWCOMER + 1
TURNS = 8
"""Most units are in the first bucket, and counting one cell again and again waits for each count.
So they are counted in turns, in this many cells for each class, after the record's own cells."""
FIRST_TURN = CLASSES * BUCKETS
Kinds = NDArray[np.int8]

MEASURES = (
    "vertex_rise",
    "vertex_fall",
    "new_out",
    "new_in",
    "pair_rise",
    "pair_fall",
    "pair_shift",
    "opening",
    "closing",
)
"""What has a histogram for each length of interval."""
VERTEX_RISE, VERTEX_FALL, PARTNERS_OUT, PARTNERS_IN = range(4)
PAIR_RISE, PAIR_FALL, PAIR_SHIFT, ATTRIBUTE_RISE, ATTRIBUTE_FALL = range(4, len(MEASURES))


@leaf_kernel
def deviation(count: float, forecast: float, p: Parameters) -> float:
    """A difference of roots, which is about normal for Poisson counts."""
    return 2 * (sqrt(count) - sqrt(forecast)) / sqrt(1 + forecast / p.overdispersion)


@leaf_kernel
def _exponent(value: np.float32, least: int, most: int) -> np.int32:
    """The log to base two, rounded down, read from the number's bits: a logarithm is too slow."""
    exponent = np.int32((np.float32(value).view(np.int32) >> 23) - 127)
    return min(max(exponent, np.int32(least)), np.int32(most))


@leaf_kernel
def forecast_at(level: np.int32) -> np.float32:
    octave = np.int32((level >> 1) + 127 << 23).view(np.float32)
    return octave * np.float32(LOWEST_LEVEL * sqrt(2) if level & 1 else LOWEST_LEVEL)


@leaf_kernel
def bucket_of(value: float) -> np.int32:
    power = (np.float32(1) + np.float32(value)) ** BUCKETS_PER_OCTAVE
    return np.int32(_exponent(power, signed(0), signed(BUCKETS - 2)) + 1 if value > 0 else 0)


@leaf_kernel
def limit_of(forecast: np.float32, factor: float) -> np.float32:
    """Counts are whole, or nearly: a rise takes half an event, and a fall below one is to zero."""
    limit = np.float32(factor) * forecast
    return max(limit, np.float32(0.5)) if factor > 1 else limit * np.float32(limit >= 1)


@subkernel
def place_on_grid(
    counts: Reals, forecasts: Reals, kinds: Kinds, factor: float, p: Parameters, scratch: Scratch
) -> tuple[Kinds, NDArray[np.uint16], Reals, Bools, Bools]:
    """Each unit's class, cell and deviation; whether it changed, and is on the last level.

    A class has one forecast, so that silence is one value in it. A last class takes those left out.
    All is in 32 bits or fewer, since wider numbers would halve the speed.
    """
    size = len(counts)
    classes, values = empty(scratch, size, np.int8), empty(scratch, size, np.float32)
    has_changed, is_open = empty(scratch, size, np.bool_), empty(scratch, size, np.bool_)
    sign, spread = np.float32(1 if factor > 1 else -1), np.float32(1 / p.overdispersion)
    for i in range(size):
        kind, own, count = kinds[i], forecasts[i], counts[i]
        square = own * own * np.float32(sqrt(2) / LOWEST_LEVEL**2) * np.float32(kind < NEWCOMER)
        level = _exponent(square, signed(0), signed(LEVELS - 1))
        forecast = own if level == LEVELS - 1 else forecast_at(level)
        roots = np.sqrt(count) - np.sqrt(forecast)
        values[i] = sign * (roots + roots) / np.sqrt(np.float32(1) + forecast * spread)
        has_changed[i] = (sign * (count - limit_of(forecast, factor)) >= 0) & (kind >= 0)
        is_open[i] = (level == LEVELS - 1) & (kind >= 0)
        classes[i] = np.int8(kind + level) if kind >= 0 else np.int8(CLASSES)
    cells = empty(scratch, size, np.uint16)
    for i in range(size):
        c, bucket = classes[i], bucket_of(values[i])
        in_turn = np.uint16(FIRST_TURN + c * TURNS + (i & TURNS - 1))
        cells[i] = np.uint16(c * BUCKETS + bucket) if (bucket > 0) & (c < CLASSES) else in_turn
    return classes, cells, values, has_changed, is_open

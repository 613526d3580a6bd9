"""The stream's volume in each bin. Rates are per unit of volume, so its cycles cancel."""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Reals
from ...kernel import kernel, leaf_kernel
from .sums import FAST, SLOW

VOLUME, AWAKE = range(2)
Factors = tuple[float, float]
"""By memory: what turns a past into a forecast."""


class Exposure(NamedTuple):
    """What turns totals from before an interval into counts expected inside it."""

    slow: float
    fast: float
    """One over the volume before the interval, under each memory."""
    present: float
    usual: float
    """The interval's volume, and that of as many usual bins."""

    @property
    def high(self) -> Factors:
        """For the forecast that a rise must beat."""
        volume = max(self.present, self.usual)
        return self.slow * volume, self.fast * volume

    @property
    def low(self) -> Factors:
        """For the forecast that a fall must undercut."""
        volume = min(self.present, self.usual)
        return self.slow * volume, self.fast * volume

    @property
    def plain(self) -> float:
        """For what the long memory expects at the present volume."""
        return self.slow * self.present


@leaf_kernel
def highest(sums: Reals, column: int, place: int, factors: Factors) -> float:
    """The higher of the two memories' forecasts, from the table of a `Sums`."""
    slow, fast = sums[SLOW, column, place], sums[FAST, column, place]
    return float(max(slow * factors[SLOW], fast * factors[FAST]))


@leaf_kernel
def lowest(sums: Reals, column: int, place: int, factors: Factors) -> float:
    slow, fast = sums[SLOW, column, place], sums[FAST, column, place]
    return float(min(slow * factors[SLOW], fast * factors[FAST]))


class Clock:
    """Arrays cover the last `depth` bins. A bin without events makes nothing older."""

    def __init__(self, first_bin: int, depth: int, half_lives: tuple[float, float]) -> None:
        self.last_bin = first_bin
        self.awake_bins = 0
        """Finished bins that had events."""
        self.volume: Floats = np.zeros(depth)
        self.weights: Floats = np.ones((depth, 2))
        self.totals: Floats = np.zeros((2, 2))
        """By memory: the weighted volume and the weighted number of finished bins with events."""
        self._growth = 2 ** (1 / np.array(half_lives))

    def advance(self, bin: int) -> None:
        """Finish the newest bin, and start a later one."""
        weights, steps = self.weights[-1].copy(), min(bin - self.last_bin, len(self.volume))
        if self.volume[-1]:
            self.awake_bins += 1
            self.totals += np.outer(weights, (self.volume[-1], 1))
            weights *= self._growth
        self.volume[:-steps], self.volume[-steps:] = self.volume[steps:], 0
        self.weights[:-steps], self.weights[-steps:] = self.weights[steps:], weights
        self.last_bin = bin

    def awake_before(self, length: int) -> int:
        """How many bins before the last `length` had events."""
        return self.awake_bins - int(np.count_nonzero(self.volume[-length:-1]))

    def exposure(self, length: int) -> Exposure:
        """For the last `length` bins. Some bin before them must have had events."""
        return Exposure(*_exposure(self.volume[-length:], self.weights[-length:], self.totals))


@kernel
def _exposure(volume: Floats, weights: Floats, totals: Floats) -> tuple[float, float, float, float]:
    slow, fast, bins = totals[SLOW, VOLUME], totals[FAST, VOLUME], totals[SLOW, AWAKE]
    present, awake = volume[-1], int(volume[-1] > 0)
    for bin in range(len(volume) - 1):
        if volume[bin] > 0:
            slow -= volume[bin] * weights[bin, SLOW]
            fast -= volume[bin] * weights[bin, FAST]
            bins, present, awake = bins - weights[bin, SLOW], present + volume[bin], awake + 1
    slow, fast = max(slow, 1e-9 * weights[0, SLOW]), max(fast, 1e-9 * weights[0, FAST])
    return weights[0, SLOW] / slow, weights[0, FAST] / fast, present, slow / max(bins, 1e-9) * awake

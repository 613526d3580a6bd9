"""The stream's volume in each bin. Rates are per unit of volume, so its cycles cancel."""

import numpy as np

from ...arrays import Floats, Reals
from ...kernel import leaf_kernel
from .sums import FAST, SLOW

VOLUME, AWAKE = range(2)
Factors = tuple[float, float]
"""By memory: what turns a past into a forecast."""
ClockArrays = tuple[Floats, Floats, Floats]
"""The volumes, weights and totals of a `Clock`, for kernels."""


@leaf_kernel
def highest(sums: Reals, column: int, place: int, factors: Factors) -> float:
    """The higher of the two memories' forecasts, from a table of sums."""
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

    @property
    def arrays(self) -> ClockArrays:
        return self.volume, self.weights, self.totals


@leaf_kernel
def exposure(volume: Floats, weights: Floats, totals: Floats) -> tuple[float, float, float, float]:
    """Of the last bins, whose volumes and weights are given. An earlier one must have had events.

    One over the volume before them under each memory; their volume; and that of as many usual bins.
    """
    slow, fast, bins = totals[SLOW, VOLUME], totals[FAST, VOLUME], totals[SLOW, AWAKE]
    present, awake = volume[-1], int(volume[-1] > 0)
    for bin in range(len(volume) - 1):
        if volume[bin] > 0:
            slow -= volume[bin] * weights[bin, SLOW]
            fast -= volume[bin] * weights[bin, FAST]
            bins, present, awake = bins - weights[bin, SLOW], present + volume[bin], awake + 1
    slow, fast = max(slow, 1e-9 * weights[0, SLOW]), max(fast, 1e-9 * weights[0, FAST])
    return weights[0, SLOW] / slow, weights[0, FAST] / fast, present, slow / max(bins, 1e-9) * awake

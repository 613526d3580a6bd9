"""From a family's score to how seldom chance gives it, learnt from the stream's own best scores."""

from functools import cache
from math import expm1, inf, isnan, log, log1p, nan
from statistics import median

import numpy as np
from river import stats

from ..arrays import Floats
from .families import Family
from .parameters import Parameters


class Calibration:
    """The best score of each recent block of time, for each length of interval.

    Only medians enter, so no single event can raise a threshold. Lengths are given by their index.
    """

    def __init__(self, family: Family, n_lengths: int, block_days: float, p: Parameters) -> None:
        self._budget_share, self._p = family.budget_share(p), p
        is_heavy, self._is_fitted = family.tail == "heavy", family.tail != "unit"
        self._tail_index = p.tail_index if is_heavy else None
        # Such rises follow the working day, so the blocks of one day are one look at them.
        self._looks_per_block = min(block_days, 1.0) if is_heavy else 1.0
        self.maxima: Floats = np.zeros((0, n_lengths))
        """By block, the oldest first. NaN where a length was not tested."""
        self.current = [nan] * n_lengths
        self.refit()

    def observe(self, length: int, score: float) -> None:
        if not self.current[length] >= score:
            self.current[length] = score

    def close_block(self) -> None:
        if all(map(isnan, self.current)):
            return
        kept = self.maxima[1 - int(self._p.record_blocks) :]
        leaving = self.maxima[0].tolist() if len(kept) < len(self.maxima) else None
        self.maxima = np.concatenate((kept, [self.current]))
        for length, score in enumerate(self.current):
            # A rolling median keeps the number of its scores, so it starts afresh if that changes.
            if isnan(score) != (leaving is None or isnan(leaving[length])):
                self._medians[length] = _rolling_median(self.maxima[:, length])
            elif not isnan(score):
                self._medians[length].update(score)
        self.current = [nan] * len(self.current)
        self._fit()

    def refit(self) -> None:
        """To be called after `maxima` has been changed."""
        self._medians = [_rolling_median(column) for column in self.maxima.T]
        self._fit()

    def _fit(self) -> None:
        p = self._p
        medians = (each.get() for each in self._medians)
        self._usual: list[float] = [nan if usual is None else usual for usual in medians]
        # A length that is new to the record starts from the one below it.
        for length in range(1, len(self._usual)):
            if isnan(self._usual[length]):
                self._usual[length] = self._usual[length - 1]
        # Where chance usually scores more, it also varies more.
        self._units: list[float] = [1 + p.unit_growth * usual for usual in self._usual]
        scaled = (self.maxima - self._usual) / self._units
        self._peaks: list[float] = np.fmax.reduce(scaled, axis=1).tolist()
        self._middle: float = median(self._peaks or [nan])
        excesses = [peak - self._middle for peak in self._peaks if peak > self._middle]
        rate = (len(excesses) + p.prior_excesses / 4) / (len(self._peaks) + p.prior_excesses / 2)
        self._log_rate = log(rate / self._budget_share)
        # The prior enters as observations, so that it outvotes the first few real events.
        excesses += _exponential_quantiles(int(p.prior_excesses))
        # A short record may not yet have met the stream's habits.
        looks = np.maximum((~np.isnan(self.maxima)).sum(0) * self._looks_per_block, p.short_record)
        scale = median(excesses) / log(2) if self._is_fitted else 1.0
        self._scales: list[float] = (scale * (1 + p.short_record / looks)).tolist()

    def is_known(self, length: int) -> bool:
        return not isnan(self._usual[length])

    def surprise(self, length: int, score: float) -> float:
        """The log of the blocks in which chance gives one finding as rare, of any family."""
        excess = (self._peak(length, score) - self._middle) / self._scales[length]
        index = self._tail_index
        return (index * log1p(excess / index) if index and excess > 0 else excess) - self._log_rate

    def score_for(self, length: int, surprise: float) -> float:
        """The inverse of `surprise`. No score is enough at a length without a record."""
        if not self.is_known(length):
            return inf
        tail, index = surprise + self._log_rate, self._tail_index
        excess = index * expm1(tail / index) if index and tail > 0 else tail
        peak = self._middle + self._scales[length] * excess
        return self._usual[length] + self._units[length] * peak

    def is_notable(self, length: int) -> bool:
        """Whether this block or the last had a score that chance gives less than once a block."""
        least = max(self.score_for(length, 0.0), 0.0)
        return self.current[length] > least or (least < inf and self.maxima[-1, length] > least)

    def percentile(self, length: int, score: float) -> float:
        lower = sum(peak < self._peak(length, score) for peak in self._peaks)
        return round(100 * lower / len(self._peaks), 1)

    def _peak(self, length: int, score: float) -> float:
        return (score - self._usual[length]) / self._units[length]


@cache
def _exponential_quantiles(count: int) -> list[float]:
    return [-log((rank + 0.5) / count) for rank in range(count)]


def _rolling_median(scores: Floats) -> stats.RollingQuantile:
    """Of those that are not NaN."""
    known = scores[~np.isnan(scores)].tolist()
    rolling = stats.RollingQuantile(0.5, max(len(known), 1))
    for score in known:
        rolling.update(score)
    return rolling

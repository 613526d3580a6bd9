"""From a family's score to how seldom chance gives it, learnt from the stream's own best scores."""

from math import inf, log, log1p, nan

import numpy as np
from river import stats

from ..arrays import Floats, Ints
from .families import FAMILIES, SILENCES, budget_shares
from .parameters import Parameters

_IS_HEAVY = np.array([family.tail == "heavy" for family in FAMILIES])
_IS_FITTED = np.array([family.tail != "unit" for family in FAMILIES])


class Calibration:
    """The best score of each recent block of time, for each length of interval and each family.

    Only medians enter, so no single event can raise a threshold. Lengths are given by their index.
    """

    def __init__(self, n_lengths: int, block_days: float, p: Parameters) -> None:
        self._budget_shares, self._p = budget_shares(p), p
        # Rises of groups follow the working day, so the blocks of one day are one look at them.
        self._looks_per_block = np.where(_IS_HEAVY, min(block_days, 1.0), 1.0)
        self.current: Floats = np.full((n_lengths, len(FAMILIES)), nan)
        """By length and family, for the block in progress. NaN where nothing was tested."""
        self.maxima: Floats = np.full((int(p.record_blocks), *self.current.shape), nan)
        """The same for each family's last blocks that had a test, the oldest first."""
        count = int(p.prior_excesses)
        quantiles = -np.log((np.arange(count) + 0.5) / count)
        self._prior = np.tile(quantiles[:, None], len(FAMILIES))
        self._asked: tuple[tuple[float, ...], Floats] | None = None
        self.refit()

    def close_block(self) -> None:
        is_known = ~np.isnan(self.current)
        tested = is_known.any(0)
        # A rolling median keeps the number of its scores, so it starts afresh if that changes.
        is_resized = (is_known == np.isnan(self.maxima[0])) & tested
        np.copyto(self.maxima[:-1], self.maxima[1:], where=tested)
        np.copyto(self.maxima[-1], self.current, where=tested)
        scores, own = self.current.ravel().tolist(), self._own_usual.ravel()
        for cell in np.flatnonzero(is_known & ~is_resized).tolist():
            self._medians[cell].update(scores[cell])
            own[cell] = self._medians[cell].get()
        self._restart(np.flatnonzero(is_resized))
        self.current[:] = nan
        self._fit()

    def refit(self) -> None:
        """To be called after `maxima` has been changed."""
        self._medians: dict[int, stats.RollingQuantile] = {}
        self._own_usual = np.full(self.current.shape, nan)
        self._restart(np.flatnonzero(~np.isnan(self.maxima).all(0)))
        self._fit()

    def is_known(self, length: int, family: int) -> bool:
        return not np.isnan(self._usual[length, family])

    def surprise(self, length: int, family: int, score: float) -> float:
        """The log of the blocks in which chance gives one finding as rare, of any family."""
        excess = float(self._peak(length, family, score) - self._middle[family])
        excess, index = excess / float(self._scales[length, family]), self._p.tail_index
        tail = index * log1p(excess / index) if _IS_HEAVY[family] and excess > 0 else excess
        return tail - float(self._log_rate[family])

    def score_for(self, length: int, family: int, surprise: float) -> float:
        if self._asked and surprise in self._asked[0]:
            return float(self._asked[1][length, family, self._asked[0].index(surprise)])
        return float(self.scores_for(surprise)[length, family, 0])

    def scores_for(self, *surprises: float) -> Floats:
        """The inverse of `surprise`, by length, family and surprise.

        No score is enough at a length without a record.
        """
        if self._asked is None or self._asked[0] != surprises:
            tail, index = self._log_rate[:, None] + surprises, self._p.tail_index
            excess = np.where(_IS_HEAVY[:, None] & (tail > 0), index * np.expm1(tail / index), tail)
            peak = self._middle[:, None] + self._scales[..., None] * excess
            scores = self._usual[..., None] + self._units[..., None] * peak
            self._asked = surprises, np.where(np.isnan(scores), inf, scores)
        return self._asked[1]

    def notable_silences(self) -> list[bool]:
        """By length: whether this block or the last had one rarer than once in a block."""
        best = np.fmax(self.current, self.maxima[-1]).take(SILENCES, 1)
        notable: list[bool] = (best > self._least_notable).any(1).tolist()
        return notable

    def percentile(self, length: int, family: int, score: float) -> float:
        lower = np.count_nonzero(self._peaks[:, family] < self._peak(length, family, score))
        return round(100 * int(lower) / int(self._blocks[family]), 1)

    def _peak(self, length: int, family: int, score: float) -> float:
        return float((score - self._usual[length, family]) / self._units[length, family])

    def _restart(self, cells: Ints) -> None:
        by_cell = self.maxima.reshape(len(self.maxima), -1)
        for cell in cells.tolist():
            scores = by_cell[:, cell][~np.isnan(by_cell[:, cell])].tolist()
            self._medians[cell] = rolling = stats.RollingQuantile(0.5, max(len(scores), 1))
            for score in scores:
                rolling.update(score)
            self._own_usual.ravel()[cell] = rolling.get() if scores else nan

    def _fit(self) -> None:
        p, usual = self._p, self._own_usual
        # A length that is new to the record starts from the one below it.
        own = np.arange(len(usual))[:, None] * ~np.isnan(usual)
        self._usual: Floats = usual[np.maximum.accumulate(own), np.arange(len(FAMILIES))]
        # Where chance usually scores more, it also varies more.
        self._units: Floats = 1 + p.unit_growth * self._usual
        self._peaks = np.fmax.reduce((self.maxima - self._usual) / self._units, axis=1)
        self._middle, self._blocks = _medians(self._peaks)
        excesses = np.where(self._peaks > self._middle, self._peaks - self._middle, nan)
        # The prior enters as observations, so that it outvotes the first few real events.
        excess, pooled = _medians(np.concatenate((excesses, self._prior)))
        above = pooled - len(self._prior)
        rate = (above + p.prior_excesses / 4) / (self._blocks + p.prior_excesses / 2)
        self._log_rate: Floats = np.log(rate / self._budget_shares)
        # A short record may not yet have met the stream's habits.
        looks = np.count_nonzero(~np.isnan(self.maxima), 0) * self._looks_per_block
        widening = 1 + p.short_record / np.maximum(looks, p.short_record)
        self._scales: Floats = np.where(_IS_FITTED, excess / log(2), 1.0) * widening
        self._asked = None
        self._least_notable = self.scores_for(0.0)[:, SILENCES, 0].clip(0)


def _medians(values: Floats) -> tuple[Floats, Ints]:
    """Of each column's entries that are not NaN, and their number."""
    ordered, columns = np.sort(values, axis=0), np.arange(values.shape[1])
    count = len(values) - np.isnan(values).sum(0)
    return (ordered[(count - 1) // 2, columns] + ordered[count // 2, columns]) / 2, count

"""One fit: test the intervals that are due, calibrate what is found, and describe what is rare."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import accumulate, chain
from math import exp, log

import numpy as np

from ..arrays import Reals
from ..finding import Finding
from . import families
from .baseline.history import DAY_SECONDS, Grid, History
from .baseline.interval import Explained, Interval
from .calibration import Calibration
from .describe import Reading, describe
from .parallel import run_parts
from .parameters import DEFAULTS, Parameters
from .readings import Rated, by_preference, distinct
from .scan import NOBODY, IntervalTest, Scan, as_bits
from .scores.grid import BUCKETS, CLASSES, MEASURES, PAIR_RISE
from .scores.tails import NO_LESSON, Lesson
from .screening import obstacle_in_events
from .search.candidates import TOLD

_LONGEST_ONCE_IN = 1e6 * 365 * 86_400
"""Beyond a million years the figure says nothing more."""
_BY_PAIR, _BY_ATTRIBUTE = as_bits(families.BY_PAIR), as_bits(families.BY_ATTRIBUTE)
_SILENCES = as_bits(families.SILENCES)


class AdaptiveModel:
    def __init__(self, grid: Grid, first_bin: int, p: Parameters = DEFAULTS) -> None:
        self.history, self.parameters = History(grid, first_bin, p), p
        self.lengths = interval_lengths(self.history.longest, grid.step_bins)
        self._families = [*map(self._families_at, range(len(self.lengths)))]
        sizes = (len(MEASURES) if each & _BY_PAIR else PAIR_RISE for each in self._families)
        self._first_record = [0, *accumulate(sizes)]
        self.records: Reals = np.zeros((self._first_record[-1], CLASSES, BUCKETS), np.float32)
        """The histograms of deviations, for each length and each of its measures in turn."""
        self.block_bins = max(round(grid.window_bins / p.blocks_per_window), grid.step_bins)
        self.calibration = Calibration(len(self.lengths), self._block_seconds / DAY_SECONDS, p)
        self.learnt_bin = first_bin - 1
        """The last bin that has been learnt from."""

    def fit_and_rank(
        self, is_complete: bool, once_in: float, explained: Sequence[Explained], rank_from: float
    ) -> tuple[list[Finding], list[Finding]]:
        """The groups rarer than `once_in` seconds, the preferred first, and than `rank_from`.

        A group with an open episode needs less than `once_in`. Intervals are in absolute bins. Only
        a fit at which the newest bin `is_complete` is learnt from.
        """
        now, calibration = self.history.clock.last_bin, self.calibration
        if now // self.block_bins > self.learnt_bin // self.block_bins and is_complete:
            calibration.close_block()
        needed, floor = self.surprise_of(once_in), self.surprise_of(rank_from)
        limits = calibration.scores_for(needed, needed / 2, floor)
        scan, tests = Scan(self.history, explained, self.parameters), self._due(is_complete)
        found = scan.run(tests, self.records, limits, calibration.current, NOBODY)
        if is_complete:
            self.learnt_bin = now
        if not found:
            return [], []
        rated = [Rated(c, row, calibration.surprise(row, c.family, c.score)) for row, c in found]
        told = by_preference((each for each in rated if each.candidate.verdict == TOLD), needed)
        ranked = by_preference((each for each in rated if each.surprise >= floor), needed)
        finding_of = self._described(scan, told + ranked, needed).get
        alerts, runners_up = (distinct(finding_of(id(r)) for r in each) for each in (told, ranked))
        return alerts, runners_up

    def surprise_of(self, once_in: float) -> float:
        return log(max(once_in, 1.0) / self._block_seconds)

    def with_past(self) -> list[int]:
        """The indices of the lengths whose last bins had events, with enough before them."""
        history, clock = self.history, self.history.clock
        is_awake = (clock.volume[: -self.lengths[-1] - 1 : -1] > 0).tolist()
        awake, most = [0, *accumulate(is_awake)], clock.last_bin + 1 - history.rows_since
        so_far, least = clock.awake_bins + is_awake[0], history.grid.window_bins // 2
        return [
            index
            for index, length in enumerate(self.lengths)
            if length <= most and 0 < awake[length] <= so_far - max(least, length)
        ]

    def test_at(self, index: int, lesson: Lesson, wanted: int = -1) -> IntervalTest:
        """Of those of the `wanted` families that are tested at a length."""
        wanted &= self._families[index] & ~(_BY_ATTRIBUTE * (self.history.attributes.size < 2))
        return IntervalTest(index, self.lengths[index], wanted, self._first_record[index], lesson)

    def records_at(self, index: int) -> dict[str, Reals]:
        """By measure."""
        own = self.records[self._first_record[index] : self._first_record[index + 1]]
        return dict(zip(MEASURES, own, strict=False))

    def finding(self, rated: Rated, interval: Interval, needed: float) -> Finding:
        found = describe(Reading.of(self.history, interval, rated.candidate), self.parameters)
        cell = rated.length, rated.candidate.family
        once_in = self._block_seconds * exp(min(rated.surprise, 100.0))
        return replace(
            found,
            threshold=max(self.calibration.score_for(*cell, needed), 0.1),
            percentile=self.calibration.percentile(*cell, found.score),
            once_in=min(once_in, _LONGEST_ONCE_IN),
        )

    @property
    def _block_seconds(self) -> float:
        return self.block_bins * self.history.grid.bin_seconds

    def _families_at(self, index: int) -> int:
        # Pairs cost far more than vertices, so they are tested at every second length.
        if index > 0 and (len(self.lengths) - index) % 2 == 0:
            return as_bits(families.BY_VERTEX)
        # Over longer intervals standing ties drift together, and a surge has shown at its onset.
        grid = self.history.grid
        has_surges = 2 * self.lengths[index] <= max(grid.window_bins, 2 * grid.step_bins)
        everything = range(len(families.FAMILIES))
        return as_bits(each for each in everything if each != families.SURGE or has_surges)

    def _described(self, scan: Scan, rated: list[Rated], needed: float) -> dict[int, Finding]:
        """Those that are to be reported, by identity. Each length's sums are worked out once."""
        by_length: dict[int, dict[int, Rated]] = {}
        for each in rated:
            by_length.setdefault(each.candidate.length, {})[id(each)] = each

        def at(length: int) -> list[tuple[int, Finding]]:
            interval, p = scan.interval(length), self.parameters
            found = (
                (key, self.finding(each, interval, needed))
                for key, each in by_length[length].items()
            )
            return [(key, each) for key, each in found if not obstacle_in_events(each, p)]

        tasks = [partial(at, length) for length in sorted(by_length, reverse=True)]
        return dict(chain.from_iterable(run_parts(tasks, self.history.vertices.size)))

    def _due(self, is_complete: bool) -> list[IntervalTest]:
        """The costliest first."""
        notable, tests = self.calibration.notable_silences() if is_complete else [], []
        for index in self.with_past():
            if lesson := self._lesson(self.lengths[index], is_complete):
                tests.append(self.test_at(index, lesson))
            # One event breaks a silence, so it shows only in an interval that fits it to the step.
            elif any(notable[max(index - 2, 0) : index + 1]):
                tests.append(self.test_at(index, NO_LESSON, _SILENCES))
        return sorted(tests, key=lambda test: (test.families & _BY_PAIR > 0, test.row))[::-1]

    def _lesson(self, length: int, is_complete: bool) -> Lesson | None:
        """None if an interval of this length is not due."""
        history, p = self.history, self.parameters
        stride = max(1, round(length / p.tests_per_length))
        # Adding the length staggers the long intervals, which are the costly ones.
        is_due = (history.clock.last_bin + length) // stride > (self.learnt_bin + length) // stride
        if not is_due or (stride > 1 and not is_complete):
            return None
        if not is_complete:
            return NO_LESSON
        moved = max(stride, history.grid.step_bins)
        memory = p.tail_memory * max(length, history.half_life / p.slow_half_life)
        return Lesson(min(moved / length, 1.0), 0.5 ** (moved / memory))


def interval_lengths(longest: int, shortest: int) -> list[int]:
    """In bins, by factors of root two."""
    steps = int(2 * np.log2(longest / shortest)) + 1
    return sorted({shortest, *(round(longest / 2 ** (step / 2)) for step in range(steps))})

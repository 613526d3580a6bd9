"""One fit: test the intervals that are due, calibrate what is found, and describe what is rare."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from math import exp, log
from typing import NamedTuple

import numpy as np

from ..arrays import Reals
from ..finding import Finding, Kind
from .baseline.history import DAY_SECONDS, Grid, History
from .baseline.interval import Explained, Interval
from .calibration import Calibration
from .describe import describe
from .families import FAMILIES, Candidate
from .parallel import run_parts
from .parameters import DEFAULTS, Parameters
from .readings import Rated, by_preference, distinct
from .scope import GroupPairs
from .scores.measures import SILENCES, Measure, measures, silences
from .scores.tails import NO_LESSON, Lesson, new_record
from .screening import obstacle_in_events, screen
from .search import scan

_LONGEST_ONCE_IN = 1e6 * 365 * 86_400
"""Beyond a million years the figure says nothing more."""


class _Limits(NamedTuple):
    """The scores at which a candidate is told, without and with an episode, and ranked."""

    new: float
    known: float
    ranked: float


class AdaptiveModel:
    def __init__(self, grid: Grid, first_bin: int, p: Parameters = DEFAULTS) -> None:
        self.history, self.parameters = History(grid, first_bin, p), p
        self.lengths = interval_lengths(self.history.longest, grid.step_bins)
        self.records: dict[tuple[str, int], Reals] = {}
        """Deviations, by what was measured and the length of the interval."""
        self.block_bins = max(round(grid.window_bins / p.blocks_per_window), grid.step_bins)
        days = self._block_seconds / DAY_SECONDS
        self.calibrations = {
            family.name: Calibration(family, len(self.lengths), days, p) for family in FAMILIES
        }
        self.learnt_bin = first_bin - 1
        """The last bin that has been learnt from."""

    def fit_and_rank(
        self, is_complete: bool, once_in: float, explained: Sequence[Explained], rank_from: float
    ) -> tuple[list[Finding], list[Finding]]:
        """The groups rarer than `once_in` seconds, the preferred first, and than `rank_from`.

        A group with an open episode needs less than `once_in`. Intervals are in absolute bins. Only
        a fit at which the newest bin `is_complete` is learnt from.
        """
        now = self.history.clock.last_bin
        if now // self.block_bins > self.learnt_bin // self.block_bins and is_complete:
            for calibration in self.calibrations.values():
                calibration.close_block()
        needed, floor = self.surprise_of(once_in), self.surprise_of(rank_from)
        due = dict(self._due(is_complete, explained))
        # Lengths share nothing that a test changes. The costliest start first.
        order = sorted(due, key=lambda index: (not self._has_pairs(index), -index))
        tests = [partial(self._test, index, due[index], needed, floor) for index in order]
        found = dict(zip(order, run_parts(tests, self.history.pairs.size), strict=True))
        rated = [each for index in due for each in found[index]]
        if is_complete:
            self.learnt_bin = now
        told = self._findings([each for each, is_told in rated if is_told], needed)
        return told, self._findings([each for each, _ in rated if each.surprise >= floor], needed)

    def surprise_of(self, once_in: float) -> float:
        return log(max(once_in, 1.0) / self._block_seconds)

    def has_past(self, length: int) -> bool:
        """Whether the last `length` bins had events, and enough came before them."""
        history, clock = self.history, self.history.clock
        has_rows = clock.last_bin + 1 - length >= history.rows_since
        least = max(history.grid.window_bins // 2, length)
        has_events = bool(clock.volume[-length:].any())
        return has_rows and has_events and clock.awake_before(length) >= least

    def measures(
        self, index: int, lesson: Lesson, explained: Sequence[Explained] = ()
    ) -> Iterator[Measure]:
        interval = Interval(self.history, self.lengths[index], explained)
        records = partial(self._record, interval.length, lesson)
        yield from measures(interval, records, lesson, self._has_pairs(index), self.parameters)

    def finding(self, rated: Rated, needed: float) -> Finding:
        found = describe(rated.group, self.parameters)
        calibration = self.calibrations[rated.group.candidate.family.name]
        once_in = self._block_seconds * exp(min(rated.surprise, 100.0))
        return replace(
            found,
            threshold=max(calibration.score_for(rated.length, needed), 0.1),
            percentile=calibration.percentile(rated.length, found.score),
            once_in=min(once_in, _LONGEST_ONCE_IN),
        )

    @property
    def _block_seconds(self) -> float:
        return self.block_bins * self.history.grid.bin_seconds

    def _has_pairs(self, index: int) -> bool:
        """Pairs cost far more than vertices, so they are tested at every second length."""
        return index == 0 or (len(self.lengths) - index) % 2 == 1

    def _findings(self, rated: Iterable[Rated], needed: float) -> list[Finding]:
        findings = (self.finding(each, needed) for each in by_preference(rated, needed))
        return distinct(f for f in findings if not obstacle_in_events(f, self.parameters))

    def _record(self, length: int, lesson: Lesson, name: str) -> Reals:
        if (name, length) in self.records:
            return self.records[name, length]
        blank = new_record()
        return self.records.setdefault((name, length), blank) if lesson.weight else blank

    def _due(
        self, is_complete: bool, explained: Sequence[Explained]
    ) -> Iterator[tuple[int, Iterator[Measure]]]:
        """What is to be tested at each length. No measure is worked out before it is asked for."""
        for index, length in enumerate(self.lengths):
            if lesson := self._lesson(length, is_complete):
                yield index, self.measures(index, lesson, explained)
            elif is_complete and self._suspects_silence(index) and self.has_past(length):
                yield index, self._silences(index, explained)

    def _suspects_silence(self, index: int) -> bool:
        """One event breaks a silence, so it shows only in an interval that fits it to the step."""
        lengths = range(max(index - 2, 0), index + 1)
        return any(self.calibrations[f.name].is_notable(each) for f in SILENCES for each in lengths)

    def _silences(self, index: int, explained: Sequence[Explained]) -> Iterator[Measure]:
        interval = Interval(self.history, self.lengths[index], explained)
        records = partial(self._record, interval.length, NO_LESSON)
        yield from silences(interval, records, self._has_pairs(index), self.parameters)

    def _lesson(self, length: int, is_complete: bool) -> Lesson | None:
        """None if an interval of this length is not due, or has too little past."""
        history, p = self.history, self.parameters
        stride = max(1, round(length / p.tests_per_length))
        # Adding the length staggers the long intervals, which are the costly ones.
        is_due = (history.clock.last_bin + length) // stride > (self.learnt_bin + length) // stride
        if not is_due or (stride > 1 and not is_complete) or not self.has_past(length):
            return None
        if not is_complete:
            return NO_LESSON
        moved = max(stride, history.grid.step_bins)
        memory = p.tail_memory * max(length, history.half_life / p.slow_half_life)
        return Lesson(min(moved / length, 1.0), 0.5 ** (moved / memory))

    def _test(
        self, index: int, evidence: Iterator[Measure], needed: float, floor: float
    ) -> list[tuple[Rated, bool]]:
        """The groups at one length that are to be told or ranked, and whether they are told."""
        found = []
        for measure in evidence:
            calibration = self.calibrations[measure.family.name]
            calibration.observe(index, 0.0)
            lowest = calibration.score_for(index, min(needed, needed / 2, floor))
            least = max(min(lowest, calibration.current[index]), 1e-9)
            candidates = list(scan.search(measure, least, self.parameters))
            del measure  # The next one needs its memory.
            if candidates:
                scores = (calibration.score_for(index, s) for s in (needed, needed / 2, floor))
                limits = _Limits(*scores)
                candidates.sort(key=lambda each: -each.score)
                found += [
                    rated for each in candidates if (rated := self._rate(each, index, limits))
                ]
        return found

    def _rate(self, candidate: Candidate, index: int, limits: _Limits) -> tuple[Rated, bool] | None:
        """Enter a candidate in its family's record, and rate it if it is to be told or ranked."""
        calibration, is_known = self.calibrations[candidate.family.name], _has_episode(candidate)
        to_tell = limits.known if is_known else limits.new
        to_keep = min(to_tell, limits.ranked)
        is_record = not is_known and candidate.score > calibration.current[index]
        if candidate.score < to_keep and not is_record:
            return None
        group = GroupPairs(candidate)
        score, obstacle = screen(group, self.parameters)
        if obstacle:
            return None
        if not is_known:
            calibration.observe(index, score)
        if score < to_keep:
            return None
        group.candidate = candidate._replace(score=score)
        return Rated(group, index, calibration.surprise(index, score)), score >= to_tell


def interval_lengths(longest: int, shortest: int) -> list[int]:
    """In bins, by factors of root two."""
    steps = int(2 * np.log2(longest / shortest)) + 1
    return sorted({shortest, *(round(longest / 2 ** (step / 2)) for step in range(steps))})


def _has_episode(candidate: Candidate) -> bool:
    """Half its members have one of its kind. A rise accounts for a shift too."""
    kinds: set[Kind] = {candidate.family.kind}
    if "shifting" in kinds:
        kinds.add("emerging")
    members, interval = candidate.members, candidate.interval
    marks = map(interval.explained, filter(interval.has_explained, kinds))
    return any(2 * np.count_nonzero(marked[members]) >= len(members) for marked in marks)

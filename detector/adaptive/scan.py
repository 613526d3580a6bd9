"""The tests of a fit's intervals. They are compiled whole, so that threads can share them."""

from collections.abc import Iterable, Sequence
from itertools import chain
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from ..arrays import Codes, Floats, Ints, Reals
from ..intrinsics import borrowed, take_number
from ..kernel import kernel, subkernel
from ..scratch import Scratch, empty, mark, no_scratch, own_scratch, release
from .baseline.clock import ClockArrays
from .baseline.history import History
from .baseline.interval import (
    Explained,
    Interval,
    episode_table,
    last_bins,
    pairs_in_view,
    place_of,
)
from .baseline.sums import Table
from .families import LOST_TIES, REPLACEMENTS
from .parallel import run_shared
from .parameters import Parameters
from .scores.replacements import replacements
from .scores.tails import Lesson
from .screening import screen
from .search.by_pair import AttributeTables, search_pairs
from .search.by_vertex import search_vertices, with_replacements
from .search.candidates import (
    COLUMNS,
    Candidate,
    Found,
    candidates,
    without_dropped,
)
from .search.query import Query, wants
from .seasons import Past

NOBODY = np.zeros(0, np.int32)
_Times = tuple[int, int, int, int, float]
"""The newest bin; the bins that have rows, of a window and of a step; and a bin's seconds."""
_Plan = tuple[Floats, Ints, Reals, Floats, Floats, Codes]
"""The tests; how many have been started; and the other arguments of `Scan.run`."""


class IntervalTest(NamedTuple):
    """Of the interval of one length."""

    row: int
    """In the limits and the best scores."""
    length: int
    families: int
    """A bit for each."""
    first_record: int
    lesson: Lesson


class Scan:
    """The history as it is now. The tests of two lengths share nothing that they change."""

    def __init__(self, history: History, explained: Sequence[Explained], p: Parameters) -> None:
        self._history, self._parameters, clock = history, p, history.clock
        episodes = episode_table(explained, clock.last_bin)
        self._by_vertex = clock.arrays, history.vertices.arrays, episodes

    def run(
        self,
        tests: Sequence[IntervalTest],
        records: Reals,
        limits: Floats,
        best: Floats,
        given: Codes,
    ) -> list[tuple[int, Candidate]]:
        """The candidates that are to be told or ranked, by the row of their test.

        See `Query`; here `given` has names. Tests start in order.
        """
        if not tests:
            return []
        table = np.array([(*test[:-1], *test.lesson) for test in tests], np.float64)
        plan = table, np.zeros(1, np.int64), records, limits, best, given
        arguments = plan, *self._by_vertex, *self._tables(), self._parameters.record

        def work() -> list[tuple[int, Candidate]]:
            kept: list[tuple[int, Candidate]] = []
            while (result := _run_tests(*arguments, own_scratch()))[0] < len(tests):
                test = tests[result[0]]
                kept += [(test.row, each) for each in candidates(result[1], test.length)]
            return kept

        shares = run_shared(work, len(tests), self._history.pairs.size)
        return sorted(chain.from_iterable(shares), key=itemgetter(0))

    def interval(self, length: int) -> Interval:
        return last_bins(length, *self._by_vertex, no_scratch())

    def _tables(self) -> tuple[Ints, Table, AttributeTables, _Times]:
        history, clock, grid = self._history, self._history.clock, self._history.grid
        with_rows = min(len(clock.volume), clock.last_bin + 1 - history.rows_since)
        times = clock.last_bin, with_rows, grid.window_bins, grid.step_bins, float(grid.bin_seconds)
        tables = history.cells.arrays, history.attributes.arrays, history.profiles.arrays
        return (
            history.vertices.seen,
            history.pairs.arrays,
            (*tables, history.cell_profiles()),
            times,
        )


def as_bits(families: Iterable[int]) -> int:
    return sum(1 << family for family in families)


@kernel
def _run_tests(
    plan: _Plan,
    clock: ClockArrays,
    vertices: Table,
    episodes: Ints,
    seen: Ints,
    pairs: Table,
    by_attribute: AttributeTables,
    times: _Times,
    p: Parameters,
    scratch: Scratch,
) -> tuple[int, Found]:
    """Those that no thread has started, up to one that keeps candidates. Returns its number.

    The tuples are plain, since named ones pass into a kernel far more slowly.
    """
    tests, started, all_records, limits, best, given = borrowed(plan)
    clock, vertices, pairs, by_attribute, scratch = borrowed(
        (clock, vertices, pairs, by_attribute, scratch)
    )
    last_bin, with_rows, window_bins, step_bins, bin_seconds = times
    found, start = np.empty((0, COLUMNS)), mark(scratch)
    while True:
        number = take_number(started, 0)
        if number >= len(tests):
            return number, found
        release(scratch, start)
        row, bins, families, first_record, weight, decay, withholds = tests[number]
        length, records = int(bins), all_records[int(first_record) :]
        interval = last_bins(length, clock, vertices, episodes, scratch)
        places = _in_view(interval, given, scratch)
        query = Query(int(families), limits[int(row)], best[int(row)], places)
        if len(given) and not len(places):
            continue
        lesson, top = Lesson(weight, decay, withholds > 0), mark(scratch)
        found, rises, falls = search_vertices(found, interval, records, lesson, query, p, scratch)
        if wants(query, LOST_TIES):
            view = pairs_in_view(pairs, interval.weights, interval.least, interval.places, scratch)
            if wants(query, REPLACEMENTS):
                since, before = last_bin - length - window_bins / 2, mark(scratch)
                matches = replacements(interval, view, rises, falls, seen, since, p, scratch)
                found = with_replacements(found, matches, interval.explained, query, p, scratch)
                release(scratch, before)
            found = search_pairs(
                found, interval, view, by_attribute, records, lesson, query, p, scratch
            )
        release(scratch, top)
        past = Past(pairs[2], clock[0], with_rows, bin_seconds)
        screen(found, interval, pairs, past, step_bins, query, p, scratch)
        found = without_dropped(found, interval.names)
        if len(found):
            return number, found


@subkernel
def _in_view(interval: Interval, names: Codes, scratch: Scratch) -> Codes:
    places, count = empty(scratch, len(names), np.int32), 0
    for name in names:
        places[count] = place_of(interval.places, name)
        count += places[count] < len(interval.names)
    return places[:count]

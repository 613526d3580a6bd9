"""What a stream has done, by pair, by vertex and by attribute."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Codes, Floats, Ints
from ...rows import Rows, pair_codes
from ...scratch import own_scratch
from ..parallel import run_parts
from ..parameters import Parameters
from .activity import (
    ACTIVITY,
    ATTRIBUTE_BITS,
    ATTRIBUTE_MASK,
    CELL_EVENTS,
    EVENTS,
    NEW_PARTNERS,
    UNLABELLED,
    VERTEX_MASK,
    joined,
)
from .clock import AWAKE, VOLUME, Clock
from .decayed import DecayedCounts, Entered
from .sums import FAST, SLOW
from .tally import tally

DAY_SECONDS = 86_400.0
SEASON_TURNS = 3
_MAX_WEIGHT = 1e9
_MOST_WINDOWS_KEPT = 200


class Grid(NamedTuple):
    """How time is cut up."""

    window_bins: int
    bin_seconds: float
    step_bins: int = 1
    """Between two fits."""


class History:
    """Pairs are unordered; direction is kept with the vertices."""

    def __init__(self, grid: Grid, first_bin: int, p: Parameters) -> None:
        self.grid, self._p = grid, p
        n, day = grid.window_bins, DAY_SECONDS / grid.bin_seconds
        stretched = min(p.least_memory_days * day, p.tail_memory * p.slow_half_life * n)
        self.half_life = max(p.slow_half_life * n, stretched)
        self.longest = max(round(p.longest_interval * n), grid.step_bins)
        # Pairs keep their rows long enough to show a weekly habit.
        seasons = min(round((7 * SEASON_TURNS + 1) * day), _MOST_WINDOWS_KEPT * n)
        depth = max(self.longest + 1, seasons)
        self.clock = Clock(first_bin, depth, (self.half_life, p.fast_half_life * n))
        self.pairs = DecayedCounts(3, depth)
        self.vertices = DecayedCounts(NEW_PARTNERS + 1, self.longest + 1)
        self.cells = DecayedCounts(2, self.longest + 1)
        """A pair's id and an attribute."""
        self.profiles = DecayedCounts(1, self.longest + 1)
        """A vertex and an attribute: the shares of its pairs' bins."""
        self.attributes = DecayedCounts(1, self.longest + 1)
        self.rows_since = first_bin
        """Earlier bins are in the totals alone."""
        self._cell_profiles, self._cells_matched = np.zeros((0, 2), np.int32), 0

    def tables(self) -> dict[str, DecayedCounts]:
        names = "pairs", "vertices", "cells", "profiles", "attributes"
        return {name: getattr(self, name) for name in names}

    def advance(self, bin: int) -> None:
        """Make `bin` the newest."""
        clock = self.clock
        if bin <= clock.last_bin:
            return
        times, starts = (clock.last_bin, clock.weights[-1], bin - clock.last_bin), self.pairs.starts
        tasks = [partial(table.finish, *times) for table in self.tables().values() if table.size]
        run_parts(tasks, starts[-1] - starts[-2])
        clock.advance(bin)
        if clock.weights[-1, FAST] > _MAX_WEIGHT:
            factors = 1 / clock.weights[-1]
            clock.weights *= factors
            clock.totals *= factors[:, None]
            for table in self.tables().values():
                table.totals *= factors[:, None, None].astype(np.float32)

    def record(self, bin: int, rows: Rows) -> None:
        """Set all events of the newest bin, or of a later one."""
        self.advance(bin)
        src, dst, attribute, count = rows
        ends = np.concatenate((src, dst), dtype=np.int64)
        entries = (
            partial(self.pairs.enter, pair_codes(src, dst)),
            partial(self.vertices.enter, ends),
        )
        pairs, vertices = run_parts(entries, len(src))
        tasks = [partial(self._record_activity, pairs, vertices, count)]
        if self.attributes.size or attribute.max() >= 0:
            share = count / np.bincount(pairs.place, count).take(pairs.place)
            named = attribute & ATTRIBUTE_MASK
            tasks += [
                partial(_write, self.profiles, ends, np.tile(named, 2), np.tile(share, 2)),
                partial(_write, self.cells, pairs.ids.take(pairs.place), named, share, count),
                partial(_write, self.attributes, np.zeros(1, np.int64), named, share),
            ]
        run_parts(tasks, len(src))

    def ends(self, ids: Codes | Ints | slice) -> tuple[Ints, Ints]:
        """The two vertices of pairs."""
        codes = self.pairs.codes[ids]
        return codes >> 32, codes & VERTEX_MASK

    def cell_profiles(self) -> Codes:
        """For each cell: the ids of its attribute's profiles at its pair's two ends, or -1."""
        new = slice(self._cells_matched, self.cells.size)
        if new.stop > len(self._cell_profiles):
            self._cell_profiles = np.resize(self._cell_profiles, (len(self.cells.codes), 2))
        if len(codes := self.cells.codes[new]):
            for side, end in enumerate(self.ends(codes >> ATTRIBUTE_BITS)):
                wanted = joined(end, codes & ATTRIBUTE_MASK)
                self._cell_profiles[new, side] = self.profiles.find(wanted)
            self._cells_matched = new.stop
        return self._cell_profiles

    def forget(self, before_bin: int) -> None:
        sizes = self.cells.size, self.profiles.size
        for table in self.vertices, self.cells, self.profiles, self.attributes:
            table.keep(table.active_since(before_bin))
        self._keep_pairs(self.pairs.active_since(before_bin))
        if sizes != (self.cells.size, self.profiles.size):
            self._cells_matched = 0

    def hide(self, vertices: Bools, attributes: Bools) -> None:
        """Take vertices and attributes out of the past, so that nobody is expected to use them.

        `attributes` has a last entry for events without one.
        """
        pairs, cells = self.pairs, self.cells
        codes = cells.codes[: cells.size]
        named = codes & ATTRIBUTE_MASK
        hidden = attributes[np.where(named == UNLABELLED, -1, named)]
        lost = np.bincount(
            codes >> ATTRIBUTE_BITS, self._all(cells, CELL_EVENTS) * hidden, pairs.size
        )
        low, high = self.ends(slice(pairs.size))
        left = np.clip(1 - lost / (self._all(pairs, EVENTS) + 1e-30), 0, 1)
        left *= ~(vertices[low] | vertices[high]) & (left > 0.01)
        ends, before = np.concatenate((low, high)), np.tile(self._all(pairs, ACTIVITY), 2)
        kept = np.bincount(ends, before * np.tile(left, 2), len(vertices))
        vertex_left = kept / (np.bincount(ends, before, len(vertices)) + 1e-30)
        pairs.scale(left)
        self.vertices.scale(vertex_left[self.vertices.codes[: self.vertices.size]])
        self.profiles.scale(
            vertex_left[self.profiles.codes[: self.profiles.size] >> ATTRIBUTE_BITS]
        )
        share = max(kept.sum() / (before.sum() + 1e-30), 1e-6)
        self.clock.volume *= share
        self.clock.totals[:, VOLUME] *= share
        cells.keep(~hidden)
        self._keep_pairs(left > 0)
        self._cells_matched = 0

    def _record_activity(self, pairs: Entered, vertices: Entered, count: Ints) -> None:
        clock, window = self.clock, self.grid.window_bins
        earlier = float(clock.totals[SLOW, AWAKE]) if 2 * clock.awake_bins >= window else 0.0
        average = float(clock.totals[SLOW, VOLUME]) / self.vertices.size
        clock.volume[-1] = tally(
            count,
            (*pairs, self.pairs.open_rows(pairs.ids)),
            (*vertices, self.vertices.open_rows(vertices.ids)),
            self.pairs.seen,
            self.vertices.totals[SLOW],
            (clock.last_bin - window, float(clock.weights[-1, SLOW]), average, earlier),
            self._p.record,
            own_scratch(),
        )

    def _all(self, table: DecayedCounts, column: int) -> Floats:
        """Each entry's weighted total, the newest bin included."""
        rows = slice(table.starts[-2], table.starts[-1])
        newest = np.bincount(table.row_id[rows], table.row_value[rows, column], table.size)
        total = table.totals[SLOW, column, : table.size] + newest * self.clock.weights[-1, SLOW]
        return np.asarray(total, np.float64)

    def _keep_pairs(self, kept: Bools) -> None:
        if (cells := self.cells).size and not kept.all():
            cells.keep(kept[cells.codes[: cells.size] >> ATTRIBUTE_BITS])
            codes = cells.codes[: cells.size]
            codes[:] = joined((kept.cumsum() - 1)[codes >> ATTRIBUTE_BITS], codes & ATTRIBUTE_MASK)
            cells.reindex()
        self.pairs.keep(kept)


def _write(
    table: DecayedCounts, owners: Codes | Ints, attributes: Codes, *columns: Floats | Ints
) -> None:
    ids, place = table.enter(joined(owners, attributes))
    rows = table.open_rows(ids)
    for index, column in enumerate(columns):
        rows[:, index] = np.bincount(place, column, len(ids))

"""What a stream has done, by pair, by vertex and by attribute."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Codes, Floats, Ints, Reals
from ...rows import Rows, pair_codes
from ..parallel import run_parts
from ..parameters import Parameters
from . import activity
from .activity import (
    ACTIVITY,
    ATTRIBUTE_BITS,
    ATTRIBUTE_MASK,
    BINS,
    CELL_EVENTS,
    EVENTS,
    HABIT_IN,
    HABIT_OUT,
    NEW_IN,
    NEW_OUT,
    NEW_PARTNERS,
    RECEIVED,
    SENT,
    UNLABELLED,
    VERTEX_MASK,
    joined,
)
from .clock import AWAKE, VOLUME, Clock
from .decayed import NEVER, DecayedCounts
from .sums import FAST, SLOW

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


class _Rows(NamedTuple):
    ids: Codes
    """The entries that a bin's rows name, ascending."""
    place: Codes
    """Of each row among them."""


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

    def tables(self) -> dict[str, DecayedCounts]:
        names = "pairs", "vertices", "cells", "profiles", "attributes"
        return {name: getattr(self, name) for name in names}

    def advance(self, bin: int) -> None:
        """Make `bin` the newest."""
        clock = self.clock
        if bin <= clock.last_bin:
            return
        for table in self.tables().values():
            table.finish(clock.last_bin, clock.weights[-1], bin - clock.last_bin)
        clock.advance(bin)
        if clock.weights[-1, FAST] > _MAX_WEIGHT:
            factors = 1 / clock.weights[-1]
            clock.weights *= factors
            clock.totals *= factors[:, None]
            for table in self.tables().values():
                table.totals *= factors[:, None].astype(np.float32)

    def record(self, bin: int, rows: Rows) -> None:
        """Set all events of the newest bin, or of a later one."""
        self.advance(bin)
        src, dst, attribute, count = rows
        ends = np.concatenate((src, dst), dtype=np.int64)
        entries = (
            partial(_enter, self.pairs, pair_codes(src, dst)),
            partial(_enter, self.vertices, ends),
        )
        pairs, vertices = run_parts(entries, len(src))
        events = np.asarray(np.bincount(pairs.place, count), np.float64)
        tasks = [partial(self._record_activity, pairs, vertices, count, events)]
        if self.attributes.size or attribute.max() >= 0:
            named, share = attribute & ATTRIBUTE_MASK, count / events.take(pairs.place)
            tasks += [
                partial(_write, self.profiles, ends, np.tile(named, 2), np.tile(share, 2)),
                partial(_write, self.cells, pairs.ids.take(pairs.place), named, share, count),
                partial(_write, self.attributes, np.zeros(1, np.int64), named, share),
            ]
        run_parts(tasks, len(src))

    def ends(self, ids: Codes | slice) -> tuple[Ints, Ints]:
        """The two vertices of pairs."""
        codes = self.pairs.codes[ids]
        return codes >> 32, codes & VERTEX_MASK

    def forget(self, before_bin: int) -> None:
        for table in self.vertices, self.cells, self.profiles, self.attributes:
            table.keep(table.active_since(before_bin))
        self._keep_pairs(self.pairs.active_since(before_bin))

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

    def _record_activity(self, pairs: _Rows, vertices: _Rows, count: Ints, events: Floats) -> None:
        p, past = self._p, self.vertices.totals.take(vertices.ids, 0)[:, SLOW]
        ends = vertices.place.reshape(2, -1)
        novelty = self._novelty(past, self.pairs.seen.take(pairs.ids), pairs.place, ends, events)
        pair_rows, vertex_rows = activity.tally(
            pairs.place,
            ends[0],
            ends[1],
            count,
            novelty,
            len(vertices.ids),
            float(p.full_weight_partners),
        )
        habit = past[:, HABIT_OUT : HABIT_IN + 1] / (past[:, [BINS]] + self.clock.weights[-1, SLOW])
        new = vertex_rows[:, NEW_OUT : NEW_IN + 1]
        vertex_rows[:, HABIT_OUT : HABIT_IN + 1] = np.minimum(new, p.volume_cap * (1 + habit))
        self.pairs.write(pairs.ids, pair_rows)
        self.vertices.write(vertices.ids, vertex_rows)
        self.clock.volume[-1] = activity.volume(
            vertex_rows, self._usual_activity(past), p.volume_cap
        )

    def _novelty(self, past: Reals, seen: Ints, pair: Codes, ends: Codes, events: Floats) -> Floats:
        """What each pair weighs as a new partner. Each row has a pair and two ends."""
        p, bin = self._p, self.clock.last_bin
        is_regular = past[:, BINS] >= p.regular_bins * self.clock.weights[-1, SLOW]
        is_single = events == 1
        is_single[pair[~is_regular[ends].all(0)]] = False
        # One message between regulars who have met is a standing list, however seldom used.
        is_new = (seen < bin - self.grid.window_bins) & ~(is_single & (seen > NEVER))
        # Many first messages at once are mass mail, unless they go to servers, which never send.
        is_mail = (is_single & is_new)[pair] & (past[ends[1], SENT] > 0)
        is_mail &= np.bincount(ends[0], is_mail)[ends[0]] > p.full_weight_partners
        novelty: Floats = is_new.astype(np.float64)
        novelty[pair[is_mail]] = p.broadcast_weight
        return novelty

    def _usual_activity(self, past: Reals) -> Floats | None:
        """What each vertex sends and receives in a bin, and at least what the average one does."""
        clock = self.clock
        if 2 * clock.awake_bins < self.grid.window_bins:
            return None
        own = past[:, SENT : RECEIVED + 1]
        usual = np.maximum(own, clock.totals[SLOW, VOLUME] / self.vertices.size)
        return np.asarray(usual / clock.totals[SLOW, AWAKE])

    def _all(self, table: DecayedCounts, column: int) -> Floats:
        """Each entry's weighted total, the newest bin included."""
        rows = slice(table.starts[-2], table.starts[-1])
        newest = np.bincount(table.row_id[rows], table.row_value[rows, column], table.size)
        total = table.totals[: table.size, SLOW, column] + newest * self.clock.weights[-1, SLOW]
        return np.asarray(total, np.float64)

    def _keep_pairs(self, kept: Bools) -> None:
        cells = self.cells
        cells.keep(kept[cells.codes[: cells.size] >> ATTRIBUTE_BITS])
        codes = cells.codes[: cells.size]
        codes[:] = joined((kept.cumsum() - 1)[codes >> ATTRIBUTE_BITS], codes & ATTRIBUTE_MASK)
        cells.reindex()
        self.pairs.keep(kept)


def _enter(table: DecayedCounts, codes: Ints) -> _Rows:
    return _Rows(*activity.distinct(table.enter(codes), table.size))


def _write(
    table: DecayedCounts, owners: Codes | Ints, attributes: Codes, *columns: Floats | Ints
) -> None:
    ids, place = _enter(table, joined(owners, attributes))
    sums = np.empty((len(ids), len(columns)), np.float32)
    for index, column in enumerate(columns):
        sums[:, index] = np.bincount(place, column, len(ids))
    table.write(ids, sums)

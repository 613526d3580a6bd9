"""Version 1's totals of what has left the window, in the columns and units of today's history."""

from typing import NamedTuple

import numpy as np

from ...detector.adaptive.baseline import activity as new
from ...detector.adaptive.baseline.clock import AWAKE, VOLUME
from ...detector.adaptive.baseline.decayed import DecayedCounts
from ...detector.adaptive.baseline.history import History
from ...detector.adaptive.baseline.sums import FAST, SLOW
from ...detector.adaptive.parameters import Parameters
from ...detector.arrays import Codes, Floats, Ints
from ...detector.rows import pair_codes
from . import adaptive_version1 as old
from .adaptive_version1 import ClockV1, LedgerArrays
from .respelling import Recoding

_TINY = 1e-30


class Units(NamedTuple):
    """What version 1's columns do not tell, as measured on the rows of the stored window."""

    volume: float
    """Today's volume for each unit of the old."""
    weight: Floats
    """By vertex: the share of its pairs' activity that is left once mailings are spread."""


def plain_activity(events: Floats) -> Floats:
    """Of a pair in one bin, if neither end has so many partners that its weight is spread."""
    return np.asarray(np.log2(1 + events), np.float64)


class OldTotals:
    """Arrays are by entry and memory, in units in which the window's first bin has weight one."""

    def __init__(self, ledgers: dict[str, LedgerArrays], clock: ClockV1, codes: Recoding) -> None:
        self._ledgers, self._clock, self._codes = ledgers, clock, codes
        self._volume, slow, fast = clock.load()
        self._weights = np.array([slow[0], fast[0]])
        pairs = ledgers["pairs"]
        stored = pairs.codes[: pairs.size]
        low, high = codes.vertices[stored >> 32], codes.vertices[stored & new.VERTEX_MASK]
        bins, log_size, events = self._slow("pairs")
        self._kept = kept = (bins > 0) & (low >= 0) & (high >= 0) & (low != high)
        self._low, self._high, self._seen = low[kept], high[kept], pairs.seen[: pairs.size][kept]
        # Only active bins had a short memory; the other columns get the same proportion.
        self._bins = np.column_stack((bins, pairs.fast[0, : pairs.size] / fast[0]))[kept]
        self._events = events[kept] / bins[kept]
        self._activity = plain_activity(np.exp(log_size[kept] / bins[kept]))

    def enter(self, history: History, units: Units, p: Parameters) -> None:
        """Give a new history, whose newest bin is the window's first, its past."""
        clock, first = history.clock, history.clock.last_bin
        clock.awake_bins = max(self._clock.awake_bins - int(np.count_nonzero(self._volume[:-1])), 0)
        half_lives = np.array([history.half_life, p.fast_half_life * history.grid.window_bins])
        decay = 0.5 ** (1 / half_lives)
        clock.totals[:, AWAKE] = decay * (1 - decay**clock.awake_bins) / (1 - decay)
        volumes = np.array([self._clock.slow_volume, self._clock.fast_volume])
        clock.totals[:, VOLUME] = units.volume * volumes / self._weights
        # The window has overwritten when its pairs were seen before it. Their short memory tells.
        age = -half_lives[FAST] * np.log2(self._bins[:, FAST] + _TINY)
        seen = np.where(self._seen < first, self._seen, first - age.clip(1).round()).astype(int)
        weight = np.minimum(units.weight[self._low], units.weight[self._high])
        pairs = np.zeros((len(seen), 2, history.pairs.totals.shape[1]))
        pairs[..., new.ACTIVITY] = self._bins * (self._activity * weight)[:, None]
        pairs[..., new.BINS] = self._bins
        pairs[..., new.EVENTS] = self._bins * self._events[:, None]
        ids = _add(history.pairs, pair_codes(self._low, self._high), seen, pairs)
        self._enter_vertices(history, pairs[..., new.ACTIVITY], weight, seen, p)
        self._enter_attributes(history, ids, seen)

    def _enter_vertices(
        self, history: History, activity: Floats, weight: Floats, seen: Ints, p: Parameters
    ) -> None:
        ends, size = np.concatenate((self._low, self._high)), len(self._codes.vertices)
        bins = self._bins[:, SLOW]

        def over_pairs(values: Floats) -> Floats:
            return np.asarray(np.bincount(ends, np.tile(values, 2), size), np.float64)

        owners = self._ledgers["vertices"].codes[: self._ledgers["vertices"].size]
        sent, received, roots = (self._by_vertex(owners, each) for each in self._slow("vertices"))
        partners, sending = over_pairs(bins) + _TINY, sent / (sent + received + _TINY)
        # A pair is new after a window without it, which a Poisson process has with this chance.
        windows = history.clock.totals[SLOW, AWAKE] / history.grid.window_bins
        fresh = bins * np.exp(-bins / (windows + _TINY))
        first_contacts = over_pairs(fresh * self._activity)
        outward, inward = self._spokes(p)
        slow = np.zeros((size, history.vertices.totals.shape[1]))
        slow[:, new.ACTIVITY] = total = over_pairs(activity[:, SLOW])
        slow[:, new.SENT], slow[:, new.RECEIVED] = total * sending, total * (1 - sending)
        # Exact for a vertex with as many partners in each of its bins.
        slow[:, new.BINS] = np.minimum(roots**2 / partners, roots)
        slow[:, new.NEW_PARTNERS] = over_pairs(fresh * weight)
        for count, habit, spokes, share in (
            (new.NEW_OUT, new.HABIT_OUT, outward, sending),
            (new.NEW_IN, new.HABIT_IN, inward, 1 - sending),
        ):
            slow[:, count] = np.maximum(first_contacts * share, spokes)
            slow[:, habit] = np.minimum(slow[:, count], spokes + slow[:, new.BINS])
        fast = slow * (over_pairs(self._bins[:, FAST]) / partners)[:, None]
        last = np.full(size, old.NEVER)
        np.maximum.at(last, ends, np.tile(seen, 2))
        known = np.unique(ends)
        _add(history.vertices, known, last[known], np.stack((slow, fast), 1)[known])

    def _spokes(self, p: Parameters) -> tuple[Floats, Floats]:
        """By vertex, outward and inward, from the bins with several. One flood is no habit."""
        ledger = self._ledgers["spokes"]
        owners, sorts = np.divmod(ledger.codes[: ledger.size], old.SORTS)
        _, logs, bursts = self._slow("spokes")
        spokes = bursts * np.minimum(np.exp(logs / (bursts + _TINY)), p.volume_cap * (1 + bursts))
        is_inward = sorts == old.INWARD
        return self._by_vertex(owners, spokes * ~is_inward), self._by_vertex(
            owners, spokes * is_inward
        )

    def _enter_attributes(self, history: History, pair_ids: Codes, seen: Ints) -> None:
        # The last two stand for events without an attribute, and for rare ones counted twice.
        recoded = np.append(self._codes.attributes, [-1, -1]).astype(np.int64)

        def attributes(name: str) -> tuple[Ints, Ints]:
            stored = self._ledgers[name].codes[: self._ledgers[name].size] & old.RARE
            return stored, recoded[np.where(stored < old.UNLABELLED, stored, -1)]

        stored, named = attributes("attributes")
        (shares,), clock = self._slow("attributes"), history.clock
        kept = (stored != old.RARE) & (shares > 0)
        fast_share = self._bins[:, FAST].sum() / (self._bins[:, SLOW].sum() + _TINY)
        totals = np.outer(shares, (1, fast_share))[kept, :, None]
        last = self._ledgers["attributes"].seen[: len(kept)].clip(max=clock.last_bin - 1)
        _add(history.attributes, named[kept] & new.ATTRIBUTE_MASK, last[kept], totals)

        cells, (_, named) = self._ledgers["cells"], attributes("cells")
        owner, values = cells.codes[: cells.size] >> old.ATTRIBUTE_BITS, self._slow("cells")
        kept = self._kept[owner] & (named >= 0) & (values[0] > 0)
        pair, named = (self._kept.cumsum() - 1)[owner[kept]], named[kept]
        memories = self._bins[pair] / self._bins[pair][:, [SLOW]]
        totals = memories[:, :, None] * values.T[kept][:, None, :]
        last = np.minimum(cells.seen[: cells.size][kept], seen[pair])
        _add(history.cells, new.joined(pair_ids[pair], named), last, totals)
        for end in self._low, self._high:
            _add(history.profiles, new.joined(end[pair], named), last, totals[..., [new.SHARE]])

    def _slow(self, name: str) -> Floats:
        """By column and stored entry."""
        ledger = self._ledgers[name]
        return np.asarray(ledger.slow[:, : ledger.size].astype(np.float64) / self._weights[SLOW])

    def _by_vertex(self, stored: Ints, values: Floats) -> Floats:
        codes = self._codes.vertices
        return np.asarray(np.bincount(codes[stored] + 1, values, len(codes) + 1)[1:], np.float64)


def _add(table: DecayedCounts, codes: Codes | Ints, seen: Ints, totals: Floats) -> Codes:
    """Codes may repeat. Returns their ids."""
    ids: Codes = np.take(*table.enter(codes.astype(np.int64)))
    np.add.at(np.moveaxis(table.totals, 2, 0), ids, totals.astype(np.float32))
    np.maximum.at(table.seen, ids, seen)
    return ids

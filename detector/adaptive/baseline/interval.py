"""An interval that ends at the present: what happened in it, and what the past predicts."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Codes, Ints, Reals
from ...finding import Kind
from ...kernel import kernel, unsigned
from .activity import ACTIVITY, BINS, VERTEX_MASK
from .decayed import DecayedCounts
from .history import History
from .sums import INSIDE, SLOW, Sums

LEAST_FORECAST = 1 / 32
"""Below this an entry that is silent is out of view, since nobody would miss it."""


class Explained(NamedTuple):
    """Vertices whose change has an episode."""

    kind: Kind
    members: Codes
    until: int | None
    """The bin at which it resolved; None while it is open."""


class PairView(NamedTuple):
    sums: Sums
    low: Codes
    high: Codes
    """The places of each pair's two vertices."""


class Interval:
    """Vertices are numbered by their place in view. The place after the last stands for the rest.

    Sums by pair are large, so they are worked out for each caller and not kept.
    """

    def __init__(self, history: History, length: int, episodes: Sequence[Explained] = ()) -> None:
        self.history, self.length = history, length
        self.exposure = history.clock.exposure(length)
        self._least = LEAST_FORECAST / self.exposure.high[SLOW]
        # A vertex has at least the activity of its pairs, less rounding.
        self.vertices = vertices = self.sums(history.vertices, self._least / 2)
        names, places, known = _number(history.vertices.codes, vertices.ids, vertices.table)
        self.names: Ints = names
        self._places = places
        self.population = max(known, 10)
        """How many vertices a group could be picked from."""
        self._nobody = np.zeros(len(names) + 1, np.bool_)
        self._explained: dict[Kind, Bools] = {}
        for kind, members, until in episodes:
            if until is None or until > history.clock.last_bin + 1 - length:
                marked = self._explained.setdefault(kind, self._nobody.copy())
                marked[self.places(members)] = True

    def explained(self, kind: Kind) -> Bools:
        """The vertices with an episode that reaches into the interval, and one entry for none."""
        return self._explained.get(kind, self._nobody)

    def has_explained(self, kind: Kind) -> bool:
        return kind in self._explained

    def sums(
        self, table: DecayedCounts, least: float | None = None, ids: Codes | None = None
    ) -> Sums:
        """For the entries in view, or for active ones and those with a past above `least`."""
        least = self._least if least is None else least
        return table.sums(self.length, self.history.clock.weights, least, ids)

    def pairs(self, ids: Codes | None = None) -> PairView:
        """All that are in view, or those among ascending `ids`."""
        sums = self.sums(self.history.pairs, ids=ids)
        low, high = np.empty(len(sums.ids), np.int32), np.empty(len(sums.ids), np.int32)
        _ends(self.history.pairs.codes, sums.ids, self._places, low, high)
        return PairView(sums, low, high)

    def place_of(self, names: Codes | Ints) -> Codes:
        return self._places.take(names, mode="clip")

    def places(self, names: Codes) -> Codes:
        """Of those of the vertices that are in view."""
        places = self.place_of(names)
        return places[places < len(self.names)]

    def high(self, sums: Sums, column: int = ACTIVITY) -> Reals:
        slow, fast = self.exposure.high
        return np.asarray(np.maximum(sums.slow[column] * slow, sums.fast[column] * fast))

    def low(self, sums: Sums, column: int = ACTIVITY) -> Reals:
        slow, fast = self.exposure.low
        return np.asarray(np.minimum(sums.slow[column] * slow, sums.fast[column] * fast))


@kernel
def _number(codes: Ints, ids: Codes, sums: Reals) -> tuple[Ints, Codes, int]:
    """The names in view, each name's place, and how many were active in more than one bin."""
    names, highest, known = np.empty(len(ids), np.int64), 0, 0
    for place in range(len(ids)):
        names[place] = codes[ids[place]]
        highest = max(highest, names[place])
        known += sums[SLOW, BINS, place] + sums[INSIDE, BINS, place] > 1
    places = np.empty(highest + 2, np.int32)
    for name in range(len(places)):
        places[name] = len(ids)
    for place in range(len(ids)):
        places[names[place]] = place
    return names, places, known


@kernel
def _ends(codes: Ints, ids: Codes, places: Codes, low: Codes, high: Codes) -> None:
    last = np.uint64(len(places) - 1)
    for pair in range(len(ids)):
        code = codes[unsigned(ids[pair])]
        low[pair] = places[min(np.uint64(code >> 32), last)]
        high[pair] = places[min(np.uint64(code & VERTEX_MASK), last)]

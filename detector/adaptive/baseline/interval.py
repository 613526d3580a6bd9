"""An interval that ends at the present: what happened in it, and what the past predicts."""

from collections.abc import Sequence
from typing import NamedTuple, get_args

import numpy as np

from ...arrays import Bools, Codes, Floats, Ints, Reals
from ...finding import Kind
from ...kernel import inner_kernel, kernel, leaf_kernel, unsigned
from ...scratch import Scratch, empty, zeros
from .activity import (
    ACTIVITY,
    BINS,
    EVENTS,
    HABIT_IN,
    HABIT_OUT,
    NEW_PARTNERS,
    RECEIVED,
    SENT,
    VERTEX_MASK,
)
from .clock import ClockArrays, Factors, exposure
from .sums import INSIDE, SLOW, Table, columns, sums

LEAST_FORECAST = 1 / 32
"""Below this an entry that is silent is out of view, since nobody would miss it."""
KINDS: tuple[Kind, ...] = get_args(Kind)
EMERGING, VANISHING, SHIFTING = range(len(KINDS))
_NAME, _KIND, _AGE = range(3)
_FORECAST = ACTIVITY, SENT, RECEIVED, HABIT_OUT, HABIT_IN, NEW_PARTNERS
_VERTEX_COLUMNS = columns(NEW_PARTNERS + 1, slow=(BINS, *_FORECAST), fast=_FORECAST)
_PAIR_COLUMNS = columns(EVENTS + 1, slow=(ACTIVITY, BINS, EVENTS), fast=(BINS,))


class Explained(NamedTuple):
    """Vertices whose change has an episode."""

    kind: Kind
    members: Codes
    until: int | None
    """The bin at which it resolved; None while it is open."""


class Interval(NamedTuple):
    """Vertices are numbered by their place in view. The one after the last stands for the rest."""

    volume: Floats
    weights: Floats
    """For each of its bins."""
    high: Factors
    low: Factors
    """For the forecast that a rise must beat, and the one that a fall must undercut."""
    slow: float
    """One over the volume before it, under the long memory."""
    present: float
    usual: float
    """Its volume, and that of as many usual bins."""
    least: float
    """The past above which a silent entry is in view."""
    ids: Codes
    vertices: Reals
    """The `Sums` of the vertices."""
    names: Ints
    places: Codes
    """By name. The last is for all higher names too."""
    explained: Bools
    """By kind and place: who has an episode that reaches into the interval."""
    population: int
    """How many vertices a group could be picked from."""


class PairView(NamedTuple):
    ids: Codes
    sums: Reals
    low: Codes
    high: Codes
    """The places of each pair's two vertices."""


def episode_table(episodes: Sequence[Explained], last_bin: int) -> Ints:
    """For kernels: each member's name, its episode's kind, and the bins since that resolved."""
    table = np.empty((3, sum(len(each.members) for each in episodes)), np.int64)
    first = 0
    for kind, members, until in episodes:
        rows = table[:, first : (first := first + len(members))]
        rows[_NAME], rows[_KIND] = members, KINDS.index(kind)
        rows[_AGE] = 0 if until is None else last_bin + 1 - until
    return table


@kernel
def last_bins(
    length: int, clock: ClockArrays, vertices: Table, episodes: Ints, scratch: Scratch
) -> Interval:
    volume, weights = clock[0][-length:], clock[1][-length:]
    slow, fast, present, usual = exposure(volume, weights, clock[2])
    high = slow * max(present, usual), fast * max(present, usual)
    low = slow * min(present, usual), fast * min(present, usual)
    least = LEAST_FORECAST / high[SLOW]
    # A vertex has at least the activity of its pairs, less rounding.
    ids, table = sums(vertices, weights, least / 2, _VERTEX_COLUMNS, scratch)
    names, highest, known, codes = empty(scratch, len(ids), np.int64), 0, 0, vertices[0]
    for place in range(len(ids)):
        names[place] = codes[unsigned(ids[place])]
    for place in range(len(ids)):
        highest = max(highest, names[place])
        known += table[SLOW, BINS, place] + table[INSIDE, BINS, place] > 1
    places = empty(scratch, highest + 2, np.int32)
    for name in range(len(places)):
        places[name] = len(ids)
    for place in range(len(ids)):
        places[unsigned(names[place])] = place
    explained = zeros(scratch, (len(KINDS), len(ids) + 1), np.bool_)
    for row in range(episodes.shape[1]):
        member = place_of(places, episodes[_NAME, row])
        if episodes[_AGE, row] < length and member < len(ids):
            explained[episodes[_KIND, row], member] = True
    forecasts = volume, weights, high, low, slow, present, usual, least
    return Interval(*forecasts, ids, table, names, places, explained, max(known, 10))


@leaf_kernel
def place_of(places: Codes, name: int) -> int:
    return unsigned(places[min(np.uint64(name), np.uint64(len(places) - 1))])


@inner_kernel
def pairs_in_view(
    table: Table, weights: Floats, least: float, places: Codes, scratch: Scratch
) -> PairView:
    (ids, found), codes = sums(table, weights, least, _PAIR_COLUMNS, scratch), table[0]
    low, high = empty(scratch, len(ids), np.int32), empty(scratch, len(ids), np.int32)
    for pair in range(len(ids)):
        code = codes[unsigned(ids[pair])]
        low[pair], high[pair] = place_of(places, code >> 32), place_of(places, code & VERTEX_MASK)
    return PairView(ids, found, low, high)

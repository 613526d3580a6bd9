"""The evidence that each pair rose or fell, laid out for the search."""

from math import sqrt
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Codes, Floats, Reals
from ...elementary import log_in_place, total
from ...kernel import inner_kernel, subkernel, unsigned
from ...scratch import Scratch, empty, zeros
from ...selection import flagged
from ..baseline.activity import ACTIVITY, BINS, EVENTS, NEW_PARTNERS
from ..baseline.clock import Factors, highest, lowest
from ..baseline.interval import LEAST_FORECAST, PairView
from ..baseline.sums import INSIDE, SLOW
from ..parameters import Parameters
from .grid import LOWEST_LEVEL, NEWCOMER, REGULAR, deviation
from .tail_fit import newcomer_tails
from .tails import Lesson, Measurements, judge


class Pairs(NamedTuple):
    """Those that a family is about."""

    low: Codes
    high: Codes
    ties: Reals
    """Its past activity."""
    seen: Reals
    due: Reals
    """Its part in the counts that tell how each end acts toward outsiders. A pair with a negative
    `due` is out of scope."""


class Changes(NamedTuple):
    pair: Codes
    """Ascending places among the `Pairs`."""
    label: Codes
    """The attribute to which it moved, or else 0."""
    probability: Floats
    """Of its change, going by its own past."""
    size_tail: Floats
    """Of its change, given that one of its ends has caused some change."""


PairScores = tuple[Pairs, Changes]


@inner_kernel
def withheld(explained: Bools, low: Codes, high: Codes, scratch: Scratch) -> Codes:
    """The pairs of vertices that have an episode."""
    flags = empty(scratch, len(low) if len(flagged(explained, scratch)) else 0, np.bool_)
    for pair in range(len(flags)):
        flags[pair] = explained[unsigned(low[pair])] | explained[unsigned(high[pair])]
    return flagged(flags, scratch)


@inner_kernel
def rises(
    view: PairView,
    factor: float,
    explained: Bools,
    record: Reals,
    lesson: Lesson,
    p: Parameters,
    scratch: Scratch,
) -> tuple[PairScores, PairScores, int]:
    """For new ties and for surges, which share a record; and the number of new pairs.

    Among new ties a standing pair counts for having risen, and not for how far: that is a surge.
    """
    counts, past, size = view.sums[INSIDE, ACTIVITY], view.sums[SLOW, ACTIVITY], len(view.low)
    forecast, kinds = empty(scratch, size, np.float32), empty(scratch, size, np.int8)
    for pair in range(size):
        forecast[pair] = expected = np.float32(past[pair] * factor)
        weak = NEWCOMER if counts[pair] > 0 else -1
        kinds[pair] = weak if expected < LOWEST_LEVEL else REGULAR
    units, chance = Measurements(counts, forecast, kinds), empty(scratch, size, np.float32)
    hidden = withheld(explained, view.low, view.high, scratch)
    changed, probability = judge(record, units, hidden, p.rise_factor, lesson, chance, p, scratch)
    tails, n_new = _rise_tails(units, chance, changed, probability, record, p, scratch)
    seen, labels = zeros(scratch, size, np.float32), zeros(scratch, len(changed), np.int32)
    for pair in changed:
        seen[unsigned(pair)] = 1
    # These two are used up, and become what is due among any pairs and along ties.
    for pair in range(size):
        expected, usual = forecast[pair], chance[pair]
        faint = expected if expected >= LEAST_FORECAST else np.float32(-1)
        chance[pair] = np.float32(0) if expected < LOWEST_LEVEL else usual
        forecast[pair] = faint if expected < LOWEST_LEVEL else usual
    return (
        (Pairs(view.low, view.high, past, seen, chance), Changes(changed, labels, *tails[:2])),
        (Pairs(view.low, view.high, past, seen, forecast), Changes(changed, labels, *tails[2:])),
        n_new,
    )


@subkernel
def _rise_tails(
    units: Measurements,
    chance: Reals,
    changed: Codes,
    probability: Floats,
    record: Reals,
    p: Parameters,
    scratch: Scratch,
) -> tuple[tuple[Floats, Floats, Floats, Floats], int]:
    """Probabilities and size tails, for new ties and then for surges; and the new pairs."""
    n, n_new = len(changed), 0
    size, own = empty(scratch, n + 1, np.float64), empty(scratch, (3, n), np.float32)
    counts, forecast, usual = own[0], own[1], own[2]
    for j in range(n):
        pair = unsigned(changed[j])
        counts[j], forecast[j], usual[j] = units.counts[pair], units.forecasts[pair], chance[pair]
    for j in range(n):
        size[j] = deviation(float(counts[j]), LOWEST_LEVEL, p)
    size[n] = deviation(1.0, LOWEST_LEVEL, p)
    newcomer_tails(record, size, p, scratch)
    mild, root, excess = empty(scratch, n, np.float64), empty(scratch, n, np.float64), probability
    single = size[n]
    for j in range(n):
        # The chance that a new pair which is active at all is so active.
        share = min(1.0, size[j] / single)
        size[j] = share = share if counts[j] > 1 else 1.0
        root[j] = sqrt(share)
    for j in range(n):
        is_new, standing = forecast[j] < LOWEST_LEVEL, excess[j] / max(float(usual[j]), 1e-300)
        new, expected = size[j], forecast[j] if is_new else usual[j]
        excess[j] = mild[j] = new if is_new else min(standing, 1.0)
        usual[j] = expected
        n_new += is_new
    log_in_place(mild)
    for j in range(n):
        # One over a tail probability overstates the likelihood ratio by about this log.
        excess[j] *= usual[j] * (1 - mild[j])
    for j in range(n):
        factor = root[j]
        mild[j] = usual[j] * (factor if forecast[j] < LOWEST_LEVEL else 1.0)
    return (mild, root, excess, size[:n]), n_new


@subkernel
def new_partners(vertices: Reals, high: Factors, n_new: int, scratch: Scratch) -> Reals:
    """How many each vertex is expected to gain.

    Habits share out the new pairs that the stream really had, so a sociable day is no group.
    """
    habit = empty(scratch, vertices.shape[2], np.float32)
    for v in range(len(habit)):
        habit[v] = highest(vertices, NEW_PARTNERS, v, high)
    factor = np.float32(2 * n_new / (total(habit) + 1))
    for v in range(len(habit)):
        habit[v] *= factor
    return habit


@inner_kernel
def falls(
    view: PairView,
    factors: Factors,
    explained: Bools,
    record: Reals,
    lesson: Lesson,
    p: Parameters,
    scratch: Scratch,
) -> PairScores:
    """A pair is measured in active bins, unless its events are too few to fill them as usual."""
    sums, is_missed = view.sums, empty(scratch, len(view.low), np.bool_)
    for pair in range(len(is_missed)):
        is_missed[pair] = lowest(sums, BINS, pair, factors) > 2 * LOWEST_LEVEL
    places = flagged(is_missed, scratch)
    size = len(places)
    ends, columns = empty(scratch, (2, size), np.int32), empty(scratch, (5, size), np.float32)
    pairs = Pairs(ends[0], ends[1], columns[0], columns[1], columns[2])
    counts, chance = columns[3], columns[4]
    for j in range(size):
        pair = unsigned(places[j])
        forecast = lowest(sums, BINS, pair, factors)
        bins_an_event = (sums[SLOW, BINS, pair] + 1e-9) / (sums[SLOW, EVENTS, pair] + 1e-9)
        count = p.rise_factor * sums[INSIDE, EVENTS, pair] * bins_an_event
        count = min(float(sums[INSIDE, BINS, pair]), count)
        count += (count > 0) & (count < 1)
        pairs.low[j], pairs.high[j] = view.low[pair], view.high[pair]
        pairs.ties[j], pairs.due[j], counts[j] = sums[SLOW, ACTIVITY, pair], forecast, count
        # One busy pair does not make up for a vertex's silent ones.
        pairs.seen[j] = min(count, 2 * forecast + 0.5)
    units = Measurements(counts, pairs.due, zeros(scratch, size, np.int8))  # All are regulars.
    hidden, factor = withheld(explained, pairs.low, pairs.high, scratch), 1 / p.pair_fall_factor
    changed, probability = judge(record, units, hidden, factor, lesson, chance, p, scratch)
    usual = empty(scratch, len(changed), np.float64)
    for j in range(len(changed)):
        usual[j] = chance[unsigned(changed[j])]
    for j in range(len(changed)):
        probability[j] = sqrt(probability[j] * usual[j])
    return pairs, Changes(changed, zeros(scratch, len(changed), np.int32), probability, usual)

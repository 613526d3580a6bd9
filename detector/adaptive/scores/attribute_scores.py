"""The evidence that each pair moved to another attribute."""

from math import exp, log, sqrt

import numpy as np

from ...arrays import Codes, Floats, Ints, Reals
from ...kernel import kernel, leaf_kernel, unsigned
from ..baseline.activity import ACTIVITY, ATTRIBUTE_BITS, ATTRIBUTE_MASK, BINS, SHARE, UNLABELLED
from ..baseline.interval import Interval, PairView
from ..baseline.sums import FAST, INSIDE, SLOW, Sums
from ..parameters import Parameters
from . import tails
from .pair_scores import Changes, Pairs, PairScores, withheld
from .tails import LOWEST_LEVEL, NEWCOMER, REGULAR, Lesson

_TIES, _BINS, _SLOW_BINS, _FAST_BINS = range(4)
"""Columns for active pairs."""
_CELL, _PAIR, _RANK = range(3)
"""Columns for cells that moved: their places among the cells, active pairs and attributes."""


def shifts(
    interval: Interval,
    view: PairView,
    attributes: Sums,
    record: Reals,
    lesson: Lesson,
    p: Parameters,
) -> PairScores:
    """Each pair is judged by the attribute that fills most of its bins, if one does."""
    size, place = len(view.low) + 1, np.zeros(interval.history.pairs.size, np.int32)
    ends, active = np.empty((2, size), np.int32), np.empty((4, size), np.float32)
    size = _active_pairs(view.sums.ids, view.sums.table, *view[1:], place, ends, active)
    counts = np.full(size, LOWEST_LEVEL, np.float32)
    moves = _moves(interval, attributes, place, ends, active, counts, p)
    low, high = ends[0, :size], ends[1, :size]
    kinds = np.where(active[_SLOW_BINS, :size] > 0, np.int8(REGULAR), np.int8(NEWCOMER))
    units = counts, np.zeros(size, np.float32), kinds, withheld(interval, "shifting", low, high)
    changed, probability, _ = tails.judge(record, *units, p.rise_factor, lesson, p)
    ones = np.ones(size, np.float32)
    pairs = Pairs(low, high, active[_TIES, :size], ones, ones)
    changes = Changes(*_changes(changed, probability, *moves, active[_BINS], p.record))
    return PairScores.without_newcomers(interval, pairs, changes)


def _moves(
    interval: Interval,
    attributes: Sums,
    place: Codes,
    ends: Codes,
    active: Reals,
    counts: Reals,
    p: Parameters,
) -> tuple[Codes, Reals]:
    """By active pair: the attribute to which it moved, and the evidence. Fills in `counts`."""
    history = interval.history
    cells, profiles = interval.sums(history.cells, np.inf), interval.sums(history.profiles)
    names = history.attributes.codes[attributes.ids]
    by_cell = history.cells.codes, cells.ids, cells.table
    moved, wanted, present = _moved_cells(
        *by_cell, place, ends, active, interval.names, names, p.record
    )
    slow, fast = attributes.slow[SHARE].astype(float), attributes.fast[SHARE].astype(float)
    stream = np.maximum((slow + 1) / (slow.sum() + 10), (fast + 1e-9) / (fast.sum() + 1))
    trend = np.maximum(present / (present.sum() + 20) - stream, 0) / np.maximum(1 - stream, 0.01)
    past = np.zeros(history.profiles.size, np.float32)
    past[profiles.ids] = profiles.slow[SHARE]
    owners = interval.place_of(history.profiles.codes[profiles.ids] >> ATTRIBUTE_BITS)
    totals = np.bincount(owners, profiles.slow[SHARE], len(interval.names) + 1)
    by_end = past.take(history.profiles.find(wanted)), np.asarray(totals, np.float64)
    return _evidence(
        moved, cells.table, ends, active, *by_end, names, stream, trend, counts, p.record
    )


@kernel
def _active_pairs(
    ids: Codes, sums: Reals, low: Codes, high: Codes, place: Codes, ends: Codes, active: Reals
) -> int:
    """Fill in their ends and columns, and their places by id."""
    size = 0
    for pair in range(len(ids)):
        ends[0, size] = pair
        size += sums[INSIDE, BINS, pair] > 0
    for j in range(size):
        pair = unsigned(ends[0, j])
        place[ids[pair]], ends[0, j], ends[1, j] = j, low[pair], high[pair]
        active[_TIES, j], active[_BINS, j] = sums[SLOW, ACTIVITY, pair], sums[INSIDE, BINS, pair]
        active[_SLOW_BINS, j], active[_FAST_BINS, j] = (
            sums[SLOW, BINS, pair],
            sums[FAST, BINS, pair],
        )
    return size


@kernel
def _moved_cells(
    codes: Ints,
    ids: Codes,
    cells: Reals,
    place: Codes,
    ends: Codes,
    active: Reals,
    vertices: Ints,
    attributes: Ints,
    p: Parameters,
) -> tuple[Codes, Ints, Floats]:
    """The cells that need a closer look; their ends' profiles; and each attribute's present bins.

    Those are counted on standing pairs, so that a new community does not excuse itself.
    """
    last = 0
    for attribute in attributes:
        last = max(last, (attribute + 1) * (attribute != UNLABELLED))
    rank = np.zeros(last + 1, np.int32)
    for index in range(len(attributes)):
        rank[min(attributes[index], last)] = index
    moved, count = np.empty((len(ids) + 1, 3), np.int32), 0
    present = np.zeros(len(attributes))
    for cell in range(len(ids)):
        code, share = codes[unsigned(ids[cell])], cells[INSIDE, SHARE, cell]
        pair, attribute = unsigned(place[code >> ATTRIBUTE_BITS]), code & ATTRIBUTE_MASK
        seen, past = share / active[_BINS, pair], active[_SLOW_BINS, pair]
        which = rank[min(attribute, last)]
        present[which] += share * (past > 0)
        moved[count, _CELL], moved[count, _PAIR], moved[count, _RANK] = cell, pair, which
        has_risen = seen * (past + 1) > p.rise_factor * cells[SLOW, SHARE, cell]
        count += (seen > 0.5) & has_risen & (attribute != UNLABELLED)
    profiles = np.empty(2 * count, np.int64)
    for j in range(count):
        for side in range(2):
            owner = vertices[ends[side, moved[j, _PAIR]]]
            profiles[2 * j + side] = owner << ATTRIBUTE_BITS | attributes[moved[j, _RANK]]
    return moved[:count], profiles, present


@kernel
def _evidence(
    moved: Codes,
    cells: Reals,
    ends: Codes,
    active: Reals,
    used: Reals,
    totals: Floats,
    attributes: Ints,
    stream: Floats,
    trend: Floats,
    counts: Reals,
    p: Parameters,
) -> tuple[Codes, Reals]:
    """A pair's usual mix is its own, shrunk toward its ends' and the stream's, plus any trend."""
    label, evidence = np.zeros(len(counts), np.int32), np.zeros(len(counts), np.float32)
    users = np.zeros(len(attributes), np.int32)
    for j in range(len(moved)):
        users[moved[j, _RANK]] += 1
    for j in range(len(moved)):
        cell, pair, which, usual = moved[j, _CELL], moved[j, _PAIR], moved[j, _RANK], 0.0
        for side in range(2):
            own, prior = used[2 * j + side], p.regular_bins
            usual += (
                (own + prior * stream[which]) / (max(totals[ends[side, pair]], own) + prior) / 2
            )
        usual = (cells[SLOW, SHARE, cell] + usual) / (active[_SLOW_BINS, pair] + 1)
        usual = max(usual, (cells[FAST, SHARE, cell] + usual) / (active[_FAST_BINS, pair] + 1))
        usual = min(max(usual + (1 - usual) * trend[which], 1e-4), 0.999)
        seen = min(float(cells[INSIDE, SHARE, cell] / active[_BINS, pair]), 1 - 1e-9)
        if seen > p.rise_factor * usual:
            divergence = seen * log(seen / usual) + (1 - seen) * log((1 - seen) / (1 - usual))
            evidence[pair] = _draws(active[_BINS, pair], p) * divergence
            # As a count whose deviation from the least forecast is the root of twice the evidence.
            counts[pair] = (sqrt(evidence[pair] / 2) + sqrt(LOWEST_LEVEL)) ** 2
            # Scattered ports would draw the search away, and a lone pair has no group.
            label[pair] = attributes[which] if users[which] > 2 else -1
    return label, evidence


@leaf_kernel
def _draws(bins: float, p: Parameters) -> float:
    """How many independent bins a pair's bins are worth."""
    return bins / (1 + (bins - 1) * p.attribute_correlation)


@kernel
def _changes(
    changed: Codes, probability: Floats, label: Codes, evidence: Reals, bins: Reals, p: Parameters
) -> tuple[Codes, Codes, Floats, Floats]:
    labels, size_tail, count = np.empty(len(changed), np.int32), np.empty(len(changed)), 0
    for j in range(len(changed)):
        pair = changed[j]
        if label[pair] >= 0:
            changed[count], labels[count] = pair, label[pair]
            # The record says how often a peer moves as far to any attribute: too often for one.
            probability[count] = min(probability[j], exp(-float(evidence[pair])))
            size_tail[count] = 0.5 ** (_draws(bins[pair], p) - 1)
            count += 1
    return changed[:count], labels[:count], probability[:count], size_tail[:count]

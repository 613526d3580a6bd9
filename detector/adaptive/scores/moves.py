"""The pairs in which one attribute fills most bins, and how far that is from their usual mix."""

from typing import NamedTuple

import numpy as np

from ...arrays import Codes, Floats, Ints, Reals
from ...elementary import log_in_place
from ...kernel import inner_kernel, leaf_kernel, signed, subkernel, unsigned
from ...scratch import Scratch, empty, mark, moved_down, release, zeros
from ...selection import flagged
from ..baseline.activity import ATTRIBUTE_BITS, ATTRIBUTE_MASK, BINS, SHARE, UNLABELLED
from ..baseline.interval import Interval, PairView, place_of
from ..baseline.sums import FAST, INSIDE, SLOW, Table, columns, sums
from ..parameters import Parameters

_SHARES = columns(SHARE + 1, slow=(SHARE,), fast=(SHARE,))
_CELL, _PAIR, _RANK = range(3)
"""Columns for cells that moved: their places among the cells, the pairs in view and attributes."""


class Usage(NamedTuple):
    """The `Sums` of the stream's attributes and of its vertices' profiles."""

    attributes: Ints
    attribute_sums: Reals
    profile_ids: Codes
    profile_sums: Reals
    profile_codes: Ints
    """By id."""


class Moves(NamedTuple):
    pair: Codes
    """Places in view."""
    label: Codes
    """The attribute, or -1 if too few pairs moved to it."""
    evidence: Reals
    """With a last entry of 0, for all other pairs."""


@inner_kernel
def usage_in(
    weights: Floats, least: float, attributes: Table, profiles: Table, scratch: Scratch
) -> Usage:
    by_attribute = sums(attributes, weights, -1.0, _SHARES, scratch)[1]
    ids, by_profile = sums(profiles, weights, least, _SHARES, scratch)
    return Usage(attributes[0], by_attribute, ids, by_profile, profiles[0])


@subkernel
def moves_in(
    interval: Interval,
    view: PairView,
    cells: Table,
    usage: Usage,
    cell_profiles: Codes,
    p: Parameters,
    scratch: Scratch,
) -> Moves:
    top = mark(scratch)
    ids, by_cell = sums(cells, interval.weights, np.inf, _SHARES, scratch)
    moved, present = _moved_cells(cells[0], ids, by_cell, view, usage.attributes, p, scratch)
    stream, trend = _stream_shares(usage.attribute_sums, present, scratch)
    usual = _end_shares(moved, ids, cell_profiles, view, interval, usage, stream, p, scratch)
    found = _weigh(moved, by_cell, view.sums, usual, trend, usage.attributes, p, scratch)
    release(scratch, top)
    pair, label = moved_down(scratch, found.pair), moved_down(scratch, found.label)
    return Moves(pair, label, moved_down(scratch, found.evidence))


@subkernel
def _moved_cells(
    codes: Ints,
    ids: Codes,
    cells: Reals,
    view: PairView,
    attributes: Ints,
    p: Parameters,
    scratch: Scratch,
) -> tuple[Codes, Floats]:
    """The cells that need a closer look, and each attribute's present bins.

    Those are counted on standing pairs, so that a new community does not excuse itself.
    """
    last = 0
    for attribute in attributes:
        last = max(last, (attribute + 1) * (attribute != UNLABELLED))
    rank = zeros(scratch, last + 1, np.int32)
    for index in range(len(attributes)):
        rank[min(attributes[index], last)] = index
    present, top = zeros(scratch, len(attributes), np.float64), mark(scratch)
    place = zeros(scratch, view.ids[-1] + 2 if len(view.ids) else 0, np.int32)
    for pair in range(len(view.ids)):
        place[unsigned(view.ids[pair])] = pair
    size = len(ids) if len(view.ids) else 0
    own, is_moved = empty(scratch, (size, 3), np.int32), empty(scratch, size, np.bool_)
    for cell in range(size):
        code = codes[unsigned(ids[cell])]
        attribute = code & ATTRIBUTE_MASK
        own[cell, _CELL], own[cell, _PAIR] = cell, place_of(place, code >> ATTRIBUTE_BITS)
        own[cell, _RANK], is_moved[cell] = (
            rank[unsigned(min(attribute, last))],
            attribute != UNLABELLED,
        )
    for cell in range(size):
        pair, share = unsigned(own[cell, _PAIR]), cells[INSIDE, SHARE, cell]
        seen, past = share / view.sums[INSIDE, BINS, pair], view.sums[SLOW, BINS, pair]
        present[unsigned(own[cell, _RANK])] += share * np.float32(past > 0)
        has_risen = seen * (past + 1) > p.rise_factor * cells[SLOW, SHARE, cell]
        is_moved[cell] &= (seen > 0.5) & has_risen
    chosen = flagged(is_moved, scratch)
    for j in range(len(chosen)):
        for column in range(3):
            own[j, column] = own[unsigned(chosen[j]), column]
    release(scratch, top)
    kept = moved_down(scratch, own[: len(chosen)].reshape(3 * len(chosen)))
    return kept.reshape(len(chosen), 3), present


@subkernel
def _stream_shares(attributes: Reals, present: Floats, scratch: Scratch) -> tuple[Floats, Floats]:
    """Each attribute's usual share, and the part of the remainder that it has gained."""
    slow, fast, now = 10.0, 1.0, 20.0
    for a in range(len(present)):
        slow, fast = slow + attributes[SLOW, SHARE, a], fast + attributes[FAST, SHARE, a]
        now += present[a]
    stream, trend = empty(scratch, len(present), np.float64), present
    for a in range(len(present)):
        by_slow = (attributes[SLOW, SHARE, a] + 1.0) / slow
        stream[a] = max(by_slow, (attributes[FAST, SHARE, a] + 1e-9) / fast)
        trend[a] = max(present[a] / now - stream[a], 0.0) / max(1 - stream[a], 0.01)
    return stream, trend


@subkernel
def _end_shares(
    moved: Codes,
    ids: Codes,
    cell_profiles: Codes,
    pairs: PairView,
    interval: Interval,
    usage: Usage,
    stream: Floats,
    p: Parameters,
    scratch: Scratch,
) -> Floats:
    """For each cell: its attribute's mean share at the two ends, shrunk toward the stream's."""
    usual, top = empty(scratch, len(moved), np.float64), mark(scratch)
    past = zeros(scratch, len(usage.profile_codes) + 1, np.float32)
    totals = zeros(scratch, len(interval.names) + 1, np.float64)
    for j in range(len(usage.profile_ids)):
        entry = unsigned(usage.profile_ids[j])
        past[entry] = usage.profile_sums[SLOW, SHARE, j]
        owner = usage.profile_codes[entry] >> ATTRIBUTE_BITS
        totals[place_of(interval.places, owner)] += past[entry]
    prior = p.regular_bins
    for j in range(len(moved)):
        cell, pair = unsigned(ids[unsigned(moved[j, _CELL])]), unsigned(moved[j, _PAIR])
        low, high = past[cell_profiles[cell, 0]], past[cell_profiles[cell, 1]]
        shrunk = prior * stream[unsigned(moved[j, _RANK])]
        at_low = (low + shrunk) / (max(totals[unsigned(pairs.low[pair])], low) + prior)
        at_high = (high + shrunk) / (max(totals[unsigned(pairs.high[pair])], high) + prior)
        usual[j] = (at_low + at_high) / 2
    release(scratch, top)
    return usual


@subkernel
def _weigh(
    moved: Codes,
    cells: Reals,
    pairs: Reals,
    of_ends: Floats,
    trend: Floats,
    attributes: Ints,
    p: Parameters,
    scratch: Scratch,
) -> Moves:
    """A pair's usual mix is its own, shrunk toward its ends', plus any trend."""
    users, count = zeros(scratch, len(attributes), np.int32), np.uint64(0)
    shares, ratios = of_ends, empty(scratch, 2 * len(moved), np.float64)
    for j in range(len(moved)):
        cell, pair, which = unsigned(moved[j, _CELL]), unsigned(moved[j, _PAIR]), moved[j, _RANK]
        users[unsigned(which)] += 1
        usual = (cells[SLOW, SHARE, cell] + of_ends[j]) / (pairs[SLOW, BINS, pair] + 1)
        usual = max(usual, (cells[FAST, SHARE, cell] + usual) / (pairs[FAST, BINS, pair] + 1))
        usual = min(max(usual + (1 - usual) * trend[unsigned(which)], 1e-4), 0.999)
        seen = min(float(cells[INSIDE, SHARE, cell] / pairs[INSIDE, BINS, pair]), 1 - 1e-9)
        moved[count, _PAIR], moved[count, _RANK], shares[count] = pair, which, seen
        ratios[2 * signed(count)] = seen / usual
        ratios[2 * signed(count) + 1] = (1 - seen) / (1 - usual)
        count += np.uint64(seen > p.rise_factor * usual)
    size = signed(count)
    log_in_place(ratios[: 2 * size])
    mover, label = empty(scratch, size, np.int32), empty(scratch, size, np.int32)
    evidence = zeros(scratch, size + 1, np.float32)
    for j in range(size):
        pair, which = unsigned(moved[j, _PAIR]), unsigned(moved[j, _RANK])
        divergence = shares[j] * ratios[2 * j] + (1 - shares[j]) * ratios[2 * j + 1]
        mover[j], evidence[j] = pair, draws(pairs[INSIDE, BINS, pair], p) * divergence
        # Scattered ports would draw the search away, and a lone pair has no group.
        label[j] = attributes[which] if users[which] > 2 else -1
    return Moves(mover, label, evidence)


@leaf_kernel
def draws(bins: float, p: Parameters) -> float:
    """How many independent bins a pair's bins are worth."""
    return bins / (1 + (bins - 1) * p.attribute_correlation)

"""The evidence that each pair moved to another attribute."""

from math import log, sqrt

import numpy as np

from ...arrays import Codes, Places, Reals
from ...elementary import exp_in_place
from ...kernel import inner_kernel, subkernel, unsigned
from ...scratch import Scratch, empty, zeros
from ...selection import flagged
from ..baseline.activity import ACTIVITY, BINS
from ..baseline.interval import SHIFTING, Interval, PairView
from ..baseline.sums import INSIDE, SLOW, Table
from ..parameters import Parameters
from .grid import LOWEST_LEVEL, NEWCOMER, REGULAR
from .moves import Moves, Usage, draws, moves_in
from .pair_scores import Changes, Pairs, PairScores, withheld
from .tails import Lesson, Measurements, Scores, judge


@inner_kernel
def shifts(
    interval: Interval,
    view: PairView,
    cells: Table,
    usage: Usage,
    cell_profiles: Codes,
    record: Reals,
    lesson: Lesson,
    p: Parameters,
    scratch: Scratch,
) -> PairScores:
    """Each pair is judged by the attribute that fills most of its bins, if one does."""
    moves = moves_in(interval, view, cells, usage, cell_profiles, p, scratch)
    move = empty(scratch, len(view.ids), np.uint32)
    is_active = empty(scratch, len(view.ids), np.bool_)
    for pair in range(len(move)):
        move[pair], is_active[pair] = len(moves.pair), view.sums[INSIDE, BINS, pair] > 0
    for j in range(len(moves.pair)):
        move[unsigned(moves.pair[j])] = j
    active = flagged(is_active, scratch)
    size = len(active)
    ends, own = empty(scratch, (2, size), np.int32), empty(scratch, (3, size), np.float32)
    pairs, counts = Pairs(ends[0], ends[1], own[0], own[1], own[1]), own[2]
    kinds = empty(scratch, size, np.int8)
    for j in range(size):
        pair = unsigned(active[j])
        pairs.low[j], pairs.high[j] = view.low[pair], view.high[pair]
        pairs.ties[j], counts[j] = view.sums[SLOW, ACTIVITY, pair], moves.evidence[move[pair]]
        kinds[j] = REGULAR if view.sums[SLOW, BINS, pair] > 0 else NEWCOMER
    for j in range(size):
        # As a count whose deviation from the least forecast is the root of twice the evidence.
        counts[j], pairs.seen[j] = (sqrt(counts[j] / 2) + sqrt(LOWEST_LEVEL)) ** 2, 1
    units = Measurements(counts, zeros(scratch, size, np.float32), kinds)
    hidden = withheld(interval.explained[SHIFTING], pairs.low, pairs.high, scratch)
    scores = judge(record, units, hidden, p.rise_factor, lesson, counts[:0], p, scratch)
    return pairs, _changes(scores, active, move, moves, view.sums[INSIDE, BINS], p, scratch)


@subkernel
def _changes(
    scores: Scores,
    active: Codes,
    move: Places,
    moves: Moves,
    bins: Reals,
    p: Parameters,
    scratch: Scratch,
) -> Changes:
    """`move` has each pair's place among the `moves`."""
    changed, probability = scores
    labels, count = empty(scratch, len(changed), np.int32), 0
    tails = empty(scratch, (2, len(changed)), np.float64)
    for j in range(len(changed)):
        pair = unsigned(active[unsigned(changed[j])])
        if moves.label[move[pair]] >= 0:
            changed[count], probability[count] = changed[j], probability[j]
            labels[count], tails[0, count] = moves.label[move[pair]], -moves.evidence[move[pair]]
            tails[1, count] = (1 - draws(bins[pair], p)) * log(2)
            count += 1
    for row in range(2):
        exp_in_place(tails[row, :count])
    for j in range(count):
        # The record says how often a peer moves as far to any attribute: too often for one.
        probability[j] = min(probability[j], tails[0, j])
    return Changes(changed[:count], labels[:count], probability[:count], tails[1, :count])

"""Tail probabilities from a record of deviations, kept apart for each class of peers."""

from math import sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...arrays import Codes, Floats, Reals
from ...elementary import log_in_place
from ...kernel import inner_kernel, leaf_kernel, signed, subkernel, unsigned
from ...scratch import Scratch, empty, mark, moved_down, release, zeros
from ...selection import flagged
from ..parameters import Parameters
from .grid import (
    BUCKETS,
    CLASSES,
    FIRST_TURN,
    LEVELS,
    TURNS,
    Kinds,
    deviation,
    forecast_at,
    limit_of,
    place_on_grid,
)
from .tail_fit import fit_class, look_up, no_fits


class Lesson(NamedTuple):
    """How one interval enters a record."""

    weight: float
    """The share of the interval that is new since it was last tested; 0 while its bin is open."""
    decay: float
    withholds: bool = True
    """Whether what has an episode is left out."""


NO_LESSON = Lesson(0.0, 1.0)


class Measurements(NamedTuple):
    counts: Reals
    forecasts: Reals
    kinds: Kinds
    """Of peers. -1 for a unit that is left out."""


class Scores(NamedTuple):
    changed: Codes
    """The places of the units that changed."""
    probability: Floats
    """For each of those, that a peer deviates as far."""


@leaf_kernel
def _least_change(forecast: np.float32, factor: float, p: Parameters) -> float:
    """The deviation from which a unit counts as changed."""
    value = deviation(float(limit_of(forecast, factor)), float(forecast), p)
    return value if factor > 1 else -value


@inner_kernel
def judge(
    record: Reals,
    units: Measurements,
    withheld: Codes,
    factor: float,
    lesson: Lesson,
    chance: Reals,
    p: Parameters,
    scratch: Scratch,
) -> Scores:
    """Score counts against their forecasts, and then add all but the `withheld` to the record.

    A `factor` above one looks for rises, and one below for falls. Unless `chance` is empty it gets,
    for each unit, the probability that a peer counts as changed.
    """
    start = mark(scratch)
    peers, cells, values, has_changed, is_open = place_on_grid(*units[:], factor, p, scratch)
    changed, own = flagged(has_changed, scratch), flagged(is_open, scratch)
    # In turn: each class; each unit that keeps its own forecast; and each that changed.
    first_changed = CLASSES + len(own)
    tails = zeros(scratch, first_changed + len(changed), np.float64)
    classes = empty(scratch, len(tails), np.int8)
    added, members = _histogram(cells, withheld[: len(withheld) * lesson.withholds], scratch)
    weight, decay = lesson.weight, lesson.decay
    if _is_blank(record):
        # With no past, the peers of the moment are the record.
        record = record if weight else zeros(scratch, (CLASSES, BUCKETS), np.float32)
        _learn(record, added, weight or 1.0, 1.0)
        weight = 0.0
    fits = no_fits(signed(CLASSES), scratch)
    for c in range(CLASSES):
        classes[c] = c
        if members[c]:
            fit_class(record[c], fits[c], p)
            tails[c] = _least_change(forecast_at(np.int32(c % LEVELS)), factor, p)
    if weight:
        _learn(record, added, weight, decay)
    for j in range(len(own)):
        classes[CLASSES + j] = c = peers[unsigned(own[j])]
        tails[CLASSES + j] = _least_change(units.forecasts[unsigned(own[j])], factor, p)
        members[c] = 0  # They are counted one by one.
    probability, changed_class = tails[first_changed:], classes[first_changed:]
    for j in range(len(changed)):
        unit = unsigned(changed[j])
        changed_class[j], probability[j] = peers[unit], values[unit]
    look_up(fits, classes, tails, p, scratch)

    expected = 0.0
    for j in range(first_changed):
        expected += tails[j] * (members[j] if j < CLASSES else 1)
    # When the whole stream is restless, each change says less.
    usual_number = expected + 2 * p.prior_count
    # A fall is weak evidence, which its own group's falls would else wear down.
    margin = p.fall_margin * sqrt(usual_number) * (factor < 1)
    inflation = max(1.0, 1 + (len(changed) - expected - margin) / usual_number)
    for j in range(len(tails)):
        tails[j] = min(1.0, tails[j] * inflation)
    by_class = zeros(scratch, CLASSES + 1, np.float32)
    for c in range(CLASSES):
        by_class[c] = tails[c]
    for i in range(len(chance)):
        chance[i] = by_class[np.uint8(peers[i])]
    for j in range(len(own) if len(chance) else 0):
        chance[unsigned(own[j])] = tails[CLASSES + j]
    release(scratch, start)
    return Scores(moved_down(scratch, changed), moved_down(scratch, probability))


@subkernel
def _histogram(cells: NDArray[np.uint16], withheld: Codes, scratch: Scratch) -> tuple[Codes, Codes]:
    """The units in each cell, less the `withheld`; and in each class, with them."""
    added = zeros(scratch, FIRST_TURN + (CLASSES + 1) * TURNS, np.int32)
    members = zeros(scratch, CLASSES + 1, np.int32)
    for i in range(len(cells)):
        added[cells[i]] += 1
    for unit in withheld:
        cell = cells[unit]
        added[cell] -= 1
        members[cell // BUCKETS if cell < FIRST_TURN else (cell - FIRST_TURN) // TURNS] += 1
    for c in range(CLASSES):
        for turn in range(TURNS):
            added[c * BUCKETS] += added[FIRST_TURN + c * TURNS + turn]
        for bucket in range(BUCKETS):
            members[c] += added[c * BUCKETS + bucket]
    return added, members


@leaf_kernel
def _is_blank(record: Reals) -> bool:
    # By bucket, since a class that is in use nearly always has some in its first.
    for bucket in range(BUCKETS):
        for c in range(CLASSES):
            if record[c, bucket] > 0:
                return False
    return True


@leaf_kernel
def _learn(record: Reals, added: Codes, weight: float, decay: float) -> None:
    cells = record.reshape(FIRST_TURN)
    for cell in range(len(cells)):
        cells[cell] = cells[cell] * decay + added[cell] * weight


@inner_kernel
def evidence(
    record: Reals,
    units: Measurements,
    withheld: Codes,
    factor: float,
    lesson: Lesson,
    p: Parameters,
    scratch: Scratch,
) -> Floats:
    """Minus the log of every unit's tail probability, as `judge` gives it."""
    found, top = zeros(scratch, len(units.counts), np.float64), mark(scratch)
    changed, logs = judge(record, units, withheld, factor, lesson, units.counts[:0], p, scratch)
    log_in_place(logs)
    for j in range(len(changed)):
        found[unsigned(changed[j])] = -logs[j]
    release(scratch, top)
    return found

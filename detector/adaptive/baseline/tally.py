"""One bin's events, summed by pair and by vertex."""

from math import log2

import numpy as np

from ...arrays import Bools, Codes, Floats, Ints, Places, Reals
from ...kernel import kernel, subkernel, unsigned
from ...scratch import Scratch, empty, zeros
from ..parameters import Parameters
from .activity import (
    ACTIVITY,
    BINS,
    EVENTS,
    HABIT_OUT,
    NEW_OUT,
    NEW_PARTNERS,
    RECEIVED,
    SENT,
)
from .decayed import NEVER

Part = tuple[Codes, Codes, Reals]
"""For pairs or vertices: what was `Entered`, and the rows to fill in."""


@kernel
def tally(
    count: Ints,
    pairs: Part,
    vertices: Part,
    seen: Ints,
    past: Reals,
    clock: tuple[int, float, float, float],
    p: Parameters,
    scratch: Scratch,
) -> float:
    """Fill in the rows, and return the bin's volume. The vertices are the senders, then receivers.

    `seen` is the pairs', and `past` has the vertices' totals under the long memory. `clock` has the
    bin from which a partner is not new, the newest bin's weight, the past of the average vertex,
    and the weight of all earlier bins, or 0 while they are too few to go by.
    """
    (pair_ids, pair, pair_rows), (ids, end, rows), size = pairs, vertices, len(count)
    new_since, weight, average, earlier = clock
    events, ends, partners = _by_direction(pair, end[:size], end[size:], count, len(ids), scratch)
    is_regular, sends = empty(scratch, len(ids), np.bool_), empty(scratch, len(ids), np.bool_)
    for v in range(len(ids)):
        is_regular[v] = past[BINS, unsigned(ids[v])] >= p.regular_bins * weight
        sends[v] = past[SENT, unsigned(ids[v])] > 0
    novelty = _novelty(events, ends, pair_ids, seen, new_since, is_regular, sends, p, scratch)
    _add_up(events, ends, partners, novelty, pair_rows, rows, p)
    # Counted at the senders or at the receivers, whichever gives less. With each vertex capped, a
    # scan or a flood is an event and not a busy hour.
    volume = np.inf
    for direction in range(RECEIVED - SENT + 1):
        total = 0.0
        for v in range(len(ids)):
            entry = unsigned(ids[v])
            habit = past[HABIT_OUT + direction, entry] / (past[BINS, entry] + weight)
            new = rows[v, NEW_OUT + direction]
            rows[v, HABIT_OUT + direction] = min(new, p.volume_cap * (1 + habit))
            usual = max(past[SENT + direction, entry], average) / earlier if earlier else np.inf
            total += min(rows[v, SENT + direction], 1 + p.volume_cap * usual)
        volume = min(volume, total)
    return volume


@subkernel
def _by_direction(
    pair: Codes, src: Codes, dst: Codes, count: Ints, n_vertices: int, scratch: Scratch
) -> tuple[Floats, Places, Codes]:
    """By pair: the events that each end sent, and its ends. By vertex: how many it sent to."""
    events = zeros(scratch, (len(pair), 2), np.float64)
    ends = empty(scratch, (len(pair), 2), np.uint32)
    partners = zeros(scratch, n_vertices, np.int32)
    for row in range(len(pair)):
        j, side = unsigned(pair[row]), unsigned(src[row] > dst[row])
        partners[unsigned(src[row])] += events[j, side] == 0
        events[j, side] += count[row]
        ends[j, 0], ends[j, 1] = min(src[row], dst[row]), max(src[row], dst[row])
    return events, ends, partners


@subkernel
def _novelty(
    events: Floats,
    ends: Places,
    ids: Codes,
    seen: Ints,
    new_since: int,
    is_regular: Bools,
    sends: Bools,
    p: Parameters,
    scratch: Scratch,
) -> Floats:
    """What each pair weighs as a new partner."""
    novelty, is_mail = empty(scratch, len(ids), np.float64), empty(scratch, len(ids), np.bool_)
    mailed = zeros(scratch, len(sends), np.int32)
    for j in range(len(ids)):
        last, side = seen[unsigned(ids[j])], unsigned(events[j, 1] > 0)
        is_single = (
            (events[j, 0] + events[j, 1] == 1) & is_regular[ends[j, 0]] & is_regular[ends[j, 1]]
        )
        # One message between regulars who have met is a standing list, however seldom used.
        novelty[j] = is_new = (last < new_since) & (not is_single & (last > NEVER))
        # Many first messages at once are mass mail, unless they go to servers, which never send.
        is_mail[j] = is_single & is_new & sends[ends[j, 1 - side]]
        mailed[ends[j, side]] += is_mail[j]
    for j in range(len(ids)):
        if is_mail[j] and mailed[ends[j, unsigned(events[j, 1] > 0)]] > p.full_weight_partners:
            novelty[j] = p.broadcast_weight
    return novelty


@subkernel
def _add_up(
    events: Floats,
    ends: Places,
    partners: Codes,
    novelty: Floats,
    pairs: Reals,
    vertices: Reals,
    p: Parameters,
) -> None:
    for v in range(len(vertices)):
        for column in range(vertices.shape[1]):
            vertices[v, column] = column == BINS
    for j in range(len(pairs)):
        weighted, weight = 0.0, 0.0
        for side in range(2):
            if events[j, side]:
                sender, receiver = ends[j, side], ends[j, 1 - side]
                share = min(1.0, p.full_weight_partners / partners[sender])
                weighted, weight = weighted + share * events[j, side], max(weight, share)
                activity = log2(1 + share * events[j, side])
                new = novelty[j] * log2(1 + events[j, side]) if novelty[j] else 0.0
                for direction in range(2):
                    v = receiver if direction else sender
                    vertices[v, SENT + direction] += activity
                    vertices[v, NEW_OUT + direction] += new
        pairs[j, ACTIVITY], pairs[j, BINS] = log2(1 + weighted), 1
        pairs[j, EVENTS] = events[j, 0] + events[j, 1]
        for side in range(2):
            vertices[ends[j, side], NEW_PARTNERS] += weight * (novelty[j] > 0)
    for v in range(len(vertices)):
        vertices[v, ACTIVITY] = vertices[v, SENT] + vertices[v, RECEIVED]

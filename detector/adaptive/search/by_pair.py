"""The families whose evidence is by pair or by attribute."""

from math import log

import numpy as np

from ...arrays import Bools, Codes, Floats, Reals
from ...kernel import inner_kernel, subkernel
from ...scratch import Scratch, mark, release, zeros
from ...selection import flags_at, greatest
from ..baseline.activity import ACTIVITY, RECEIVED, SENT
from ..baseline.interval import EMERGING, VANISHING, Interval, PairView
from ..baseline.sums import INSIDE, SLOW, Table
from ..families import CLOSING, LOST_TIES, MIN_MEMBERS, NEW_TIES, OPENING, SHIFT, SURGE
from ..parameters import Parameters
from ..scores.attribute_scores import shifts
from ..scores.communities import turnover, users
from ..scores.grid import ATTRIBUTE_FALL, ATTRIBUTE_RISE, PAIR_FALL, PAIR_RISE, PAIR_SHIFT
from ..scores.moves import Usage, usage_in
from ..scores.pair_scores import PairScores, falls, new_partners, rises
from ..scores.tails import Lesson
from .candidates import Found, named, tempered, with_candidate
from .groups import MOST_SUSPECTS, Vertices, groups
from .query import Query, begin, wants

AttributeTables = tuple[Table, Table, Table, Codes]
"""Cells, attributes, profiles, and `History.cell_profiles`."""


@inner_kernel
def search_pairs(
    found: Found,
    interval: Interval,
    view: PairView,
    tables: AttributeTables,
    records: Reals,
    lesson: Lesson,
    query: Query,
    p: Parameters,
    scratch: Scratch,
) -> Found:
    ties, explained = interval.vertices[SLOW, ACTIVITY], interval.explained
    vertices = Vertices(ties, ties[:0], _senders(interval.vertices, scratch), interval.population)
    top = mark(scratch)
    if wants(query, NEW_TIES):
        new, surge, n_new = rises(
            view, interval.high[SLOW], explained[EMERGING], records[PAIR_RISE], lesson, p, scratch
        )
        habits = new_partners(interval.vertices, interval.high, n_new, scratch)
        with_habits = Vertices(ties, habits, vertices.sides, vertices.population)
        found = _with_groups(found, NEW_TIES, new, with_habits, query, p, scratch)
        if wants(query, SURGE):
            found = _with_groups(found, SURGE, surge, with_habits, query, p, scratch)
        release(scratch, top)
    lost = falls(view, interval.low, explained[VANISHING], records[PAIR_FALL], lesson, p, scratch)
    found = _with_groups(found, LOST_TIES, lost, vertices, query, p, scratch)
    release(scratch, top)
    if wants(query, SHIFT):
        cells, attributes, profiles, of_cells = tables
        usage = usage_in(interval.weights, interval.least, attributes, profiles, scratch)
        moved = shifts(
            interval, view, cells, usage, of_cells, records[PAIR_SHIFT], lesson, p, scratch
        )
        found = _with_groups(found, SHIFT, moved, vertices, query, p, scratch)
        found = _with_communities(found, interval, usage, records, lesson, query, p, scratch)
    return found


@subkernel
def _senders(sums: Reals, scratch: Scratch) -> Bools:
    sends = zeros(scratch, sums.shape[2] + 1, np.bool_)
    for v in range(sums.shape[2]):
        sent = sums[SLOW, SENT, v] + sums[INSIDE, SENT, v]
        sends[v] = sent > sums[SLOW, RECEIVED, v] + sums[INSIDE, RECEIVED, v]
    return sends


@inner_kernel
def _with_groups(
    found: Found,
    family: int,
    scores: PairScores,
    vertices: Vertices,
    query: Query,
    p: Parameters,
    scratch: Scratch,
) -> Found:
    least, top = begin(query, family), mark(scratch)
    if len(query.given) == 1:
        return found
    totals, bounds, members, evidence = groups(
        family, scores, vertices, query.given, MOST_SUSPECTS, p, scratch
    )
    for g in range(len(totals)):
        if totals[g] >= least:
            rows = slice(bounds[g], bounds[g + 1])
            cut = np.nan if len(query.given) else p.least_part
            own, parts = named(members[rows], evidence[rows], cut, scratch)
            found = with_candidate(found, family, tempered(totals[g], len(own), p), own, parts)
    release(scratch, top)
    return found


@inner_kernel
def _with_communities(
    found: Found,
    interval: Interval,
    usage: Usage,
    records: Reals,
    lesson: Lesson,
    query: Query,
    p: Parameters,
    scratch: Scratch,
) -> Found:
    for family, measure in (OPENING, ATTRIBUTE_RISE), (CLOSING, ATTRIBUTE_FALL):
        is_rise, cost = family == OPENING, log(len(usage.attributes)) / 2
        scores = turnover(interval, usage, is_rise, records[measure], lesson, p, scratch)
        for place in greatest(scores, cost + begin(query, family), int(p.starts), scratch):
            members, parts = users(interval, usage, usage.attributes[place], is_rise, p, scratch)
            if _is_community(parts):
                members, parts = named(members, parts, p.least_part, scratch)
                if _has_most(members, query.given, len(interval.names), scratch):
                    found = with_candidate(found, family, scores[place] - cost, members, parts)
    return found


@subkernel
def _is_community(parts: Floats) -> bool:
    """One vertex at an end of most pairs is a hub, and no community."""
    total, most = 0.0, 0.0
    for part in parts:
        total, most = total + part, max(most, part)
    return len(parts) > 0 and MIN_MEMBERS * most <= total


@subkernel
def _has_most(members: Codes, given: Codes, n: int, scratch: Scratch) -> bool:
    is_member, count = flags_at(members, n, scratch), 0
    for v in given:
        count += is_member[v]
    return not len(given) or 2 * count > len(given)

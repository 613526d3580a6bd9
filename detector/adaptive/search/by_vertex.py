"""The families whose evidence is by vertex: sets and hubs."""

from math import log

import numpy as np

from ...arrays import Bools, Codes, Floats, Reals
from ...kernel import inner_kernel, subkernel, unsigned
from ...scratch import Scratch, empty, mark, release, zeros
from ...selection import flagged, greatest
from ..baseline.interval import EMERGING, VANISHING, Interval
from ..families import (
    ARRIVALS,
    DEPARTURES,
    FAN_OUT,
    MIN_MEMBERS,
    NEW_ROLE,
    REPLACEMENTS,
    SILENT_HUB,
)
from ..parameters import Parameters
from ..scores.grid import OTHER_ROLE, PARTNERS_OUT, VERTEX_FALL, VERTEX_RISE
from ..scores.tails import Lesson, Measurements, evidence
from ..scores.vertex_scores import vertex_units
from .candidates import MEMBER, REPLACES, Found, tempered, with_candidate
from .query import Query, begin, wants
from .vertex_sets import best_set


@inner_kernel
def search_vertices(
    found: Found,
    interval: Interval,
    records: Reals,
    lesson: Lesson,
    query: Query,
    p: Parameters,
    scratch: Scratch,
) -> tuple[Found, Floats, Floats]:
    """Also returns the evidence that each vertex rose, and that it fell."""
    units = vertex_units(interval.vertices, interval.high, interval.low, p, scratch)
    n, risen, fallen = (
        interval.population,
        interval.explained[EMERGING],
        interval.explained[VANISHING],
    )
    rises = falls = roles = zeros(scratch, len(interval.names), np.float64)
    for measure in range(len(units.counts)):
        is_fall = measure == VERTEX_FALL
        if not wants(query, DEPARTURES if is_fall else ARRIVALS):
            continue
        own = Measurements(units.counts[measure], units.forecasts[measure], units.kinds[measure])
        withheld = flagged(fallen if is_fall else risen, scratch)
        factor = 1 / p.vertex_fall_factor if is_fall else p.rise_factor
        scores = evidence(records[measure], own, withheld, factor, lesson, p, scratch)
        if measure == VERTEX_RISE:
            rises, found = scores, _with_sets(found, ARRIVALS, scores, risen, n, query, p, scratch)
        elif is_fall:
            found = _with_sets(
                found, DEPARTURES, scores, fallen, units.could_fall, query, p, scratch
            )
            falls, found = scores, _with_hubs(found, SILENT_HUB, scores, n, query, p, scratch)
        else:
            # Those who are not used to the role have a family of their own.
            for v in range(len(scores) * units.has_roles):
                unused = scores[v] * (own.kinds[v] == OTHER_ROLE)
                roles[v], scores[v] = max(roles[v], unused), scores[v] - unused
            found = _with_hubs(
                found, FAN_OUT + measure - PARTNERS_OUT, scores, n, query, p, scratch
            )
    if units.has_roles:
        found = _with_hubs(found, NEW_ROLE, roles, n, query, p, scratch)
    return found, rises, falls


@subkernel
def with_replacements(
    found: Found,
    matches: tuple[Floats, int, Codes],
    explained: Bools,
    query: Query,
    p: Parameters,
    scratch: Scratch,
) -> Found:
    (scores, n_new, replaced), first = matches, len(found)
    found = _with_sets(found, REPLACEMENTS, scores, explained[EMERGING], n_new, query, p, scratch)
    for row in range(first, len(found)):
        found[row, REPLACES] = replaced[int(found[row, MEMBER])]
    return found


@inner_kernel
def _with_sets(
    found: Found,
    family: int,
    scores: Floats,
    explained: Bools,
    population: int,
    query: Query,
    p: Parameters,
    scratch: Scratch,
) -> Found:
    """Those who have an episode are searched apart, so that a second change stays separate."""
    least, top = begin(query, family), mark(scratch)
    # Two vertices are no group, however surprising. Two who replace two others are four.
    cap_rank = MIN_MEMBERS - (family == REPLACEMENTS)
    others, is_apart = empty(scratch, len(scores), np.float64), False
    for v in range(0 if len(query.given) else len(scores)):
        others[v] = scores[v] * (not explained[v])
        is_apart |= explained[v] & (scores[v] > 0)
    for turn in range(1 - is_apart, 2):
        score, members = best_set(
            scores if turn else others, query.given, population, cap_rank, scratch
        )
        if score >= least:
            parts = empty(scratch, len(members), np.float64)
            for i in range(len(members)):
                parts[i] = scores[unsigned(members[i])]
            found = with_candidate(found, family, tempered(score, len(members), p), members, parts)
    release(scratch, top)
    return found


@inner_kernel
def _with_hubs(
    found: Found,
    family: int,
    scores: Floats,
    population: int,
    query: Query,
    p: Parameters,
    scratch: Scratch,
) -> Found:
    if not wants(query, family):
        return found
    # Half the cost of the choice, so that the record also holds what chance does daily.
    cost, top, eligible = log(population) / 2, mark(scratch), scores
    if len(query.given):
        eligible = zeros(scratch, len(scores), np.float64)
        for v in query.given:
            eligible[v] = scores[v]
    hubs = greatest(eligible, cost + begin(query, family), int(p.starts), scratch)
    for i in range(len(hubs)):
        own = scores[hubs[i] : hubs[i] + 1]
        found = with_candidate(found, family, own[0] - cost, hubs[i : i + 1], own)
    release(scratch, top)
    return found

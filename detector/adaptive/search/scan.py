"""From a family's evidence to groups: the best ones, or the score of a given one."""

from collections.abc import Iterator
from math import inf, log

import numpy as np

from ...arrays import Codes, Floats
from .. import families
from ..baseline.activity import ACTIVITY
from ..families import MIN_MEMBERS, Candidate, named
from ..parameters import Parameters
from ..scores.communities import AttributeScores, users
from ..scores.measures import Measure
from ..scores.pair_scores import PairScores
from . import likelihood, vertex_sets
from .groups import groups

_CHANGES = {
    families.NEW_TIES: likelihood.NEW_TIES,
    families.SURGE: likelihood.SURGE,
    families.LOST_TIES: likelihood.FALL,
    families.SHIFT: likelihood.SHIFT,
}


def search(measure: Measure, least: float, p: Parameters) -> Iterator[Candidate]:
    """Groups that score under `least` may be left out."""
    scores = measure.scores
    if isinstance(scores, PairScores):
        yield from _groups(measure, scores, None, least, p)
    elif isinstance(scores, AttributeScores):
        yield from _communities(measure, scores, p)
    elif measure.family.scope == "hub":
        if len(hubs := (scores >= _hub_cost(measure) + least).nonzero()[0]):
            yield from _hubs(measure, scores, hubs, p)
    else:
        # Those who have an episode are searched apart, so that a second change stays separate.
        interval, kind = measure.interval, measure.family.kind
        others = [scores * ~interval.explained(kind)[:-1]] if interval.has_explained(kind) else []
        for part in *others, scores:
            score, members = vertex_sets.best_set(part, measure.population, _cap_rank(measure))
            if score > 0:
                yield _candidate(measure, score, members, part[members], p)


def score(measure: Measure, members: Codes, p: Parameters) -> Iterator[Candidate]:
    """These vertices as a group, or each of them as a hub."""
    scores = measure.scores
    if isinstance(scores, PairScores):
        if len(members) > 1 and len(scores.pairs.low):
            yield from _groups(measure, scores, members, -inf, p)
    elif isinstance(scores, AttributeScores):
        for found in _communities(measure, scores, p):
            if 2 * np.isin(members, found.members).sum() > len(members):
                yield found
    elif measure.family.scope == "hub":
        yield from _hubs(measure, scores, members, p)
    elif len(members) >= MIN_MEMBERS:
        members = _ranked(members, scores)
        totals = vertex_sets.prefix_scores(scores[members], measure.population, _cap_rank(measure))
        yield _candidate(measure, float(totals[-1]), members, scores[members], p)


def _groups(
    measure: Measure, scores: PairScores, given: Codes | None, least: float, p: Parameters
) -> Iterator[Candidate]:
    change, ties = _CHANGES[measure.family], measure.interval.vertices.slow[ACTIVITY]
    for total, members, evidence in groups(change, scores, ties, measure.population, given, p):
        if total >= least:
            cut = p.least_part if given is None else None
            yield _candidate(measure, total, *named(members, evidence, cut), p)


def _hubs(measure: Measure, scores: Floats, hubs: np.ndarray, p: Parameters) -> Iterator[Candidate]:
    for hub in _ranked(hubs, scores)[: int(p.starts), None]:
        yield _candidate(measure, float(scores[hub[0]]) - _hub_cost(measure), hub, scores[hub], p)


def _communities(measure: Measure, scores: AttributeScores, p: Parameters) -> Iterator[Candidate]:
    family, interval, cost = measure.family, measure.interval, log(len(scores.evidence)) / 2
    for place in _ranked((scores.evidence > cost).nonzero()[0], scores.evidence)[: int(p.starts)]:
        members, parts = users(interval, scores.attributes[place], family.kind == "emerging", p)
        # One vertex at an end of most pairs is a hub, and no community.
        if len(members) and MIN_MEMBERS * parts[0] <= parts.sum():
            total = float(scores.evidence[place]) - cost
            yield Candidate(family, interval, total, *named(members, parts, p.least_part))


def _hub_cost(measure: Measure) -> float:
    """Half the cost of the choice, so that the record also holds what chance does daily."""
    return log(measure.population) / 2


def _cap_rank(measure: Measure) -> int:
    """Two vertices are no group, however surprising. Two who replace two others are four."""
    return MIN_MEMBERS - (measure.replaces is not None)


def _ranked(places: np.ndarray, scores: Floats) -> Codes:
    return np.asarray(places[(-scores[places]).argsort(kind="stable")], np.int32)


def _candidate(
    measure: Measure, total: float, members: Codes, parts: Floats, p: Parameters
) -> Candidate:
    total *= min(1.0, p.independent_members / len(members))
    replaces = None if measure.replaces is None else measure.replaces[members]
    return Candidate(measure.family, measure.interval, total, members, parts, replaces)

"""How unusual some given vertices are at present. Asking changes nothing that was learnt."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Codes
from ..finding import Assessment, Obstacle
from .baseline.activity import ACTIVITY
from .baseline.interval import Interval
from .families import ARRIVALS, DEPARTURES, Candidate
from .model import AdaptiveModel
from .readings import Rated, by_preference
from .scope import GroupPairs
from .scores.tails import NO_LESSON
from .screening import obstacle_in_events, screen
from .search import scan


def assess(model: AdaptiveModel, members: Codes, once_in: float) -> Assessment | None:
    """None if no length has been calibrated, or none of the vertices is in view."""
    needed, readings = model.surprise_of(once_in), dict(_readings(model, members))
    if not readings:
        return None
    # Below the threshold no reading is preferred for its shape.
    ordered = by_preference([each for each in readings if each.surprise >= needed], needed)
    ordered += sorted(readings, key=lambda each: (each.group.candidate.score <= 0, -each.surprise))
    assessed = []
    for each in ordered:
        found = model.finding(each, needed)
        obstacle = readings[each] or obstacle_in_events(found, model.parameters)
        assessed.append(Assessment(found, obstacle))
        if each.surprise < needed or not obstacle:
            return assessed[-1] if each.surprise >= needed else assessed[0]
    return assessed[0]


def _readings(model: AdaptiveModel, members: Codes) -> Iterator[tuple[Rated, Obstacle | None]]:
    """Those with evidence, and for want of any, all that the vertices did in about a window."""
    p, plain = model.parameters, None
    for index, length in enumerate(model.lengths):
        if not model.has_past(length):
            continue
        for measure in model.measures(index, NO_LESSON):
            calibration = model.calibrations[measure.family.name]
            places = measure.interval.places(members)
            if not calibration.is_known(index) or not len(places):
                continue
            if measure.family is ARRIVALS and (
                not plain or length <= model.history.grid.window_bins
            ):
                plain = _without_evidence(measure.interval, places), index
            for candidate in scan.score(measure, places, p):
                if candidate.score > 0:
                    group = GroupPairs(candidate)
                    score, obstacle = screen(group, p)
                    group.candidate = candidate._replace(score=score)
                    yield Rated(group, index, calibration.surprise(index, score)), obstacle
    if plain:
        candidate, index = plain
        surprise = model.calibrations[candidate.family.name].surprise(index, 0.0)
        group = GroupPairs(candidate)
        group.bounds = 0, candidate.interval.length
        yield Rated(group, index, min(surprise, 0.0)), None


def _without_evidence(interval: Interval, places: Codes) -> Candidate:
    vertices = interval.vertices
    due = vertices.slow[ACTIVITY][places].sum() * interval.exposure.plain
    family = ARRIVALS if vertices.inside[ACTIVITY][places].sum() >= due else DEPARTURES
    return Candidate(family, interval, 0.0, places, np.ones(len(places)))

"""How unusual some given vertices are at present. Asking changes nothing that was learnt."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Codes
from ..finding import Assessment
from .baseline.activity import ACTIVITY
from .baseline.sums import INSIDE, SLOW
from .families import ARRIVALS, DEPARTURES
from .model import AdaptiveModel
from .readings import Rated, by_preference
from .scan import Scan
from .scores.tails import NO_LESSON
from .screening import obstacle_in_events
from .search.candidates import Candidate


def assess(model: AdaptiveModel, members: Codes, once_in: float) -> Assessment | None:
    """None if no length has been calibrated, or none of the vertices is in view."""
    scan, needed = Scan(model.history, (), model.parameters), model.surprise_of(once_in)
    if not len(members) or not (readings := [*_readings(model, scan, members)]):
        return None
    # Below the threshold no reading is preferred for its shape.
    ordered = by_preference([each for each in readings if each.surprise >= needed], needed)
    ordered += sorted(readings, key=lambda each: (each.candidate.score <= 0, -each.surprise))
    assessed = []
    for each in ordered:
        found = model.finding(each, scan.interval(each.candidate.length), needed)
        obstacle = each.candidate.obstacle or obstacle_in_events(found, model.parameters)
        assessed.append(Assessment(found, obstacle))
        if each.surprise < needed or not obstacle:
            return assessed[-1] if each.surprise >= needed else assessed[0]
    return assessed[0]


def _readings(model: AdaptiveModel, scan: Scan, members: Codes) -> Iterator[Rated]:
    """Those with evidence, and for want of any, all that the vertices did in about a window."""
    calibration, rows = model.calibration, model.with_past()
    tests = [model.test_at(row, NO_LESSON) for row in rows]
    best = np.zeros_like(calibration.current)
    for row, each in scan.run(tests, model.records, np.zeros((*best.shape, 3)), best, members):
        if calibration.is_known(row, each.family):
            yield Rated(each, row, calibration.surprise(row, each.family, each.score))
    known = [row for row in rows if calibration.is_known(row, ARRIVALS)]
    within = [row for row in known if model.lengths[row] <= model.history.grid.window_bins]
    for row in within[::-1] + known[len(within) :]:
        if plain := _without_evidence(scan, model.lengths[row], members):
            yield Rated(plain, row, min(calibration.surprise(row, plain.family, 0.0), 0.0))
            return


def _without_evidence(scan: Scan, length: int, members: Codes) -> Candidate | None:
    interval = scan.interval(length)
    places = interval.places.take(members, mode="clip")
    if not (in_view := places < len(interval.names)).any():
        return None
    activity = interval.vertices[:, ACTIVITY, places[in_view]].sum(1)
    has_risen = activity[INSIDE] >= activity[SLOW] * interval.slow * interval.present
    family = ARRIVALS if has_risen else DEPARTURES
    return Candidate(family, length, 0.0, members[in_view], np.ones(in_view.sum()))

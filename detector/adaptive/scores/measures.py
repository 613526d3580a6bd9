"""The evidence for each family in one interval."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ...arrays import Codes, Floats, Reals
from .. import families
from ..baseline.interval import Interval, PairView
from ..families import Family
from ..parameters import Parameters
from . import pair_scores
from .attribute_scores import shifts
from .communities import AttributeScores, turnover
from .pair_scores import PairScores
from .replacements import replacements
from .tails import NO_LESSON, Lesson
from .vertex_scores import IN, OUT, VertexScores

SILENCES = families.DEPARTURES, families.LOST_TIES


class Measure(NamedTuple):
    family: Family
    interval: Interval
    scores: Floats | PairScores | AttributeScores
    """Plain numbers are by vertex."""
    population: int
    """How many vertices a group of the family is picked from."""
    replaces: Codes | None = None


def measures(
    interval: Interval,
    records: Callable[[str], Reals],
    lesson: Lesson,
    has_pairs: bool,
    p: Parameters,
) -> Iterator[Measure]:
    """One for each family that is tested. Scoring adds the interval to the records."""
    n, vertices = interval.population, VertexScores(interval, lesson, p)
    rises, falls = vertices.rises(records("vertex_rise")), vertices.falls(records("vertex_fall"))
    yield Measure(families.ARRIVALS, interval, rises, n)
    yield Measure(families.DEPARTURES, interval, falls, vertices.could_fall)
    yield Measure(families.SILENT_HUB, interval, falls, n)
    sent, calls = vertices.new_partners(OUT, records("new_out"))
    received, is_called = vertices.new_partners(IN, records("new_in"))
    yield Measure(families.FAN_OUT, interval, sent, n)
    yield Measure(families.FAN_IN, interval, received, n)
    if vertices.has_roles:
        yield Measure(families.NEW_ROLE, interval, np.maximum(calls, is_called), n)
    if has_pairs:
        view = interval.pairs()
        replaced = replacements(interval, view, rises, falls, p)
        yield Measure(families.REPLACEMENTS, interval, *replaced)
        yield from _by_pair(interval, view, records, lesson, p)


def silences(
    interval: Interval, records: Callable[[str], Reals], has_pairs: bool, p: Parameters
) -> Iterator[Measure]:
    """Only those of the families in `SILENCES`. Nothing is added to the records."""
    vertices = VertexScores(interval, NO_LESSON, p)
    fallen = vertices.falls(records("vertex_fall"))
    yield Measure(families.DEPARTURES, interval, fallen, vertices.could_fall)
    if has_pairs:
        lost = pair_scores.falls(interval, interval.pairs(), records("pair_fall"), NO_LESSON, p)
        yield Measure(families.LOST_TIES, interval, lost, interval.population)


def _by_pair(
    interval: Interval,
    view: PairView,
    records: Callable[[str], Reals],
    lesson: Lesson,
    p: Parameters,
) -> Iterator[Measure]:
    def measure(family: Family, scores: PairScores | AttributeScores) -> Measure:
        return Measure(family, interval, scores, interval.population)

    risen = pair_scores.Rises(interval, view, records("pair_rise"), lesson, p)
    yield measure(families.NEW_TIES, risen.among_any())
    # Over longer intervals standing ties drift together, and a surge has shown at its onset.
    history = interval.history
    if 2 * interval.length <= max(history.grid.window_bins, 2 * history.grid.step_bins):
        yield measure(families.SURGE, risen.along_ties())
    del risen  # The next one needs its memory.
    yield measure(
        families.LOST_TIES, pair_scores.falls(interval, view, records("pair_fall"), lesson, p)
    )
    if history.attributes.size > 1:
        sums = interval.sums(history.attributes, -1.0)
        yield measure(
            families.SHIFT, shifts(interval, view, sums, records("pair_shift"), lesson, p)
        )
        for family, is_rise in (families.OPENING, True), (families.CLOSING, False):
            yield measure(
                family, turnover(interval, sums, is_rise, records(family.name), lesson, p)
            )

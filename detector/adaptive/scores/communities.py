"""The evidence that an attribute came into use or went out of it, and who its users are."""

from typing import NamedTuple

import numpy as np

from ...arrays import Codes, Floats, Reals
from ..baseline.activity import ATTRIBUTE_BITS, ATTRIBUTE_MASK, SHARE, UNLABELLED
from ..baseline.interval import Interval
from ..baseline.sums import Sums
from ..parameters import Parameters
from . import tails
from .tails import NEWCOMER, REGULAR, Lesson


class AttributeScores(NamedTuple):
    attributes: Codes
    evidence: Floats


def turnover(
    interval: Interval, sums: Sums, is_rise: bool, record: Reals, lesson: Lesson, p: Parameters
) -> AttributeScores:
    """Attributes are judged as vertices are, and as each other's peers."""
    codes = interval.history.attributes.codes[sums.ids].astype(np.int32)
    forecast = (interval.high if is_rise else interval.low)(sums, SHARE)
    kinds = np.where(sums.slow[SHARE] > 0, REGULAR, NEWCOMER if is_rise else -1).astype(np.int8)
    kinds[codes == UNLABELLED] = -1
    factor = p.vertex_fall_factor ** (1 if is_rise else -1)
    nothing = np.zeros(len(codes), np.bool_)
    scores = tails.judge(record, sums.inside[SHARE], forecast, kinds, nothing, factor, lesson, p)
    return AttributeScores(codes, scores.evidence())


def users(interval: Interval, attribute: int, is_rise: bool, p: Parameters) -> tuple[Codes, Floats]:
    """Those for whom it is the main attribute, the most active first, and their bins on it.

    One that closes had its regulars, however long the interval in which they are missed.
    """
    profiles = interval.sums(interval.history.profiles)
    codes = interval.history.profiles.codes[profiles.ids]
    bins = profiles.inside[SHARE] if is_rise else interval.low(profiles, SHARE)
    place = interval.place_of(codes >> ATTRIBUTE_BITS)
    totals = np.bincount(place, bins, len(interval.names) + 1)
    chosen = (codes & ATTRIBUTE_MASK == attribute) & (place < len(interval.names))
    chosen &= bins >= 1 if is_rise else profiles.slow[SHARE] >= p.regular_bins
    chosen &= 2 * bins >= totals[place]
    order = (-bins[chosen]).argsort(kind="stable")
    return place[chosen][order], bins[chosen][order].astype(np.float64)

"""The evidence that each vertex rose or fell, as minus the log of a tail probability."""

import numpy as np

from ...arrays import Floats, Reals
from ...finding import Kind
from ...kernel import kernel
from ..baseline.activity import (
    ACTIVITY,
    BINS,
    HABIT_OUT,
    NEW_OUT,
    RECEIVED,
    SENT,
)
from ..baseline.clock import Factors, highest, lowest
from ..baseline.interval import Interval
from ..baseline.sums import INSIDE, SLOW
from ..parameters import Parameters
from . import tails
from .tails import NEWCOMER, OTHER_ROLE, PASSER_BY, REGULAR, Kinds, Lesson

OUT, IN, RISE, FALL = range(4)
"""What is measured: new partners in each direction, and activity."""


class VertexScores:
    def __init__(self, interval: Interval, lesson: Lesson, p: Parameters) -> None:
        self._interval, self._lesson, self._p = interval, lesson, p
        shape, exposure = (4, len(interval.names)), interval.exposure
        self.counts, self.forecasts = np.empty(shape, np.float32), np.empty(shape, np.float32)
        self._kinds = np.empty(shape, np.int8)
        units = self.counts, self.forecasts, self._kinds
        self.has_roles, self.could_fall = _units(
            interval.vertices.table, exposure.high, exposure.low, *units, p.record
        )
        """Whether senders and receivers are mostly different vertices, as clients and servers are;
        and how many vertices are active enough to be missed."""

    def rises(self, record: Reals) -> Floats:
        return self._judge(RISE, record, "emerging", self._p.rise_factor)

    def falls(self, record: Reals) -> Floats:
        return self._judge(FALL, record, "vanishing", 1 / self._p.vertex_fall_factor)

    def new_partners(self, direction: int, record: Reals) -> tuple[Floats, Floats]:
        """For `OUT` or `IN`: of those who are used to that role, and of those who are not."""
        scores = self._judge(direction, record, "emerging", self._p.rise_factor)
        unused = scores * (self._kinds[direction] == OTHER_ROLE)
        return scores - unused, unused

    def _judge(self, measure: int, record: Reals, kind: Kind, factor: float) -> Floats:
        units = self.counts[measure], self.forecasts[measure], self._kinds[measure]
        withheld = self._interval.explained(kind)
        return tails.judge(record, *units, withheld, factor, self._lesson, self._p).evidence()


@kernel
def _units(
    sums: Reals,
    high: Factors,
    low: Factors,
    counts: Reals,
    forecasts: Reals,
    kinds: Kinds,
    p: Parameters,
) -> tuple[bool, int]:
    """Fill in each measure's counts, forecasts and kinds of peers."""
    size, sent, mutual, could_fall = counts.shape[1], 0.0, 0.0, 0
    for v in range(size):
        sent += sums[SLOW, SENT, v]
        mutual += min(sums[SLOW, SENT, v], sums[SLOW, RECEIVED, v])
    has_roles = p.role_ratio * mutual < sent
    for v in range(size):
        bins = sums[SLOW, BINS, v]
        is_regular = bins >= p.regular_bins
        kinds[RISE, v] = REGULAR if is_regular else PASSER_BY if bins > 0 else NEWCOMER
        # That passers-by go is no news.
        kinds[FALL, v] = REGULAR if is_regular else -1
        counts[RISE, v] = counts[FALL, v] = sums[INSIDE, ACTIVITY, v]
        forecasts[RISE, v] = highest(sums, ACTIVITY, v, high)
        forecasts[FALL, v] = lowest(sums, ACTIVITY, v, low)
        could_fall += forecasts[FALL, v] > 2
    for direction in range(2):
        for v in range(size):
            past, is_regular = sums[SLOW, SENT + direction, v], kinds[RISE, v] == REGULAR
            is_other = is_regular & has_roles & (p.role_ratio * past < sums[SLOW, ACTIVITY, v])
            kinds[direction, v] = OTHER_ROLE if is_other else kinds[RISE, v]
            # In a role that it has never had, old partners are news as well.
            old = sums[INSIDE, SENT + direction, v] * (is_regular & (past < 1))
            counts[direction, v] = max(sums[INSIDE, NEW_OUT + direction, v], old)
            forecasts[direction, v] = highest(sums, HABIT_OUT + direction, v, high)
    return has_roles, could_fall

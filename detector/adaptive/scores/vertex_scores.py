"""What is measured of each vertex: its activity, and its new partners in each direction."""

from typing import NamedTuple

import numpy as np

from ...arrays import Reals
from ...elementary import total
from ...kernel import inner_kernel, unsigned
from ...scratch import Scratch, empty
from ..baseline.activity import ACTIVITY, BINS, HABIT_OUT, NEW_OUT, RECEIVED, SENT
from ..baseline.clock import Factors, highest, lowest
from ..baseline.sums import INSIDE, SLOW
from ..parameters import Parameters
from .grid import NEWCOMER, OTHER_ROLE, PARTNERS_OUT, PASSER_BY, REGULAR, Kinds
from .grid import VERTEX_FALL as FALL
from .grid import VERTEX_RISE as RISE


class VertexUnits(NamedTuple):
    counts: Reals
    forecasts: Reals
    kinds: Kinds
    """These three by measure and place."""
    has_roles: bool
    """Whether senders and receivers are mostly different vertices, as clients and servers are."""
    could_fall: int
    """How many vertices are active enough to be missed."""


@inner_kernel
def vertex_units(
    sums: Reals, high: Factors, low: Factors, p: Parameters, scratch: Scratch
) -> VertexUnits:
    size, could_fall = sums.shape[2], 0
    counts, forecasts = empty(scratch, (4, size), np.float32), empty(scratch, (4, size), np.float32)
    kinds, regular_bins, role_ratio = (
        empty(scratch, (4, size), np.int8),
        p.regular_bins,
        p.role_ratio,
    )
    mutual = empty(scratch, size, np.float32)
    for v in range(size):
        mutual[v] = min(sums[SLOW, SENT, v], sums[SLOW, RECEIVED, v])
    has_roles = role_ratio * total(mutual) < total(sums[SLOW, SENT])
    # The compiler vectorises only loops that touch few arrays.
    for v in range(size):
        bins = sums[SLOW, BINS, v]
        kinds[RISE, v] = REGULAR if bins >= regular_bins else PASSER_BY if bins > 0 else NEWCOMER
        # That passers-by go is no news.
        kinds[FALL, v] = REGULAR if bins >= regular_bins else -1
    for v in range(size):
        counts[RISE, v] = counts[FALL, v] = sums[INSIDE, ACTIVITY, v]
    for v in range(size):
        forecasts[RISE, v] = highest(sums, ACTIVITY, v, high)
    for v in range(size):
        forecasts[FALL, v] = lowest(sums, ACTIVITY, v, low)
        could_fall += forecasts[FALL, v] > 2
    for direction in range(2):
        measure, role = unsigned(PARTNERS_OUT + direction), unsigned(SENT + direction)
        for v in range(size):
            kind = kinds[RISE, v]
            is_rare = role_ratio * sums[SLOW, role, v] < sums[SLOW, ACTIVITY, v]
            kinds[measure, v] = OTHER_ROLE if (kind == REGULAR) & has_roles & is_rare else kind
        for v in range(size):
            # In a role that it has never had, old partners are news as well.
            is_first = (sums[SLOW, BINS, v] >= regular_bins) & (sums[SLOW, role, v] < 1)
            old = sums[INSIDE, role, v] * np.float32(is_first)
            counts[measure, v] = max(sums[INSIDE, NEW_OUT + direction, v], old)
        for v in range(size):
            forecasts[measure, v] = highest(sums, HABIT_OUT + direction, v, high)
    return VertexUnits(counts, forecasts, kinds, has_roles, could_fall)

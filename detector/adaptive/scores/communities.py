"""The evidence that an attribute came into use or went out of it, and who its users are."""

import numpy as np

from ...arrays import Codes, Floats, Reals
from ...kernel import subkernel, unsigned
from ...scratch import Scratch, empty, zeros
from ..baseline.activity import ATTRIBUTE_BITS, ATTRIBUTE_MASK, SHARE, UNLABELLED
from ..baseline.clock import highest, lowest
from ..baseline.interval import Interval, place_of
from ..baseline.sums import INSIDE, SLOW
from ..parameters import Parameters
from .grid import NEWCOMER, REGULAR
from .moves import Usage
from .tails import Lesson, Measurements, evidence


@subkernel
def turnover(
    interval: Interval,
    usage: Usage,
    is_rise: bool,
    record: Reals,
    lesson: Lesson,
    p: Parameters,
    scratch: Scratch,
) -> Floats:
    """Attributes are judged as vertices are, and as each other's peers."""
    sums, size = usage.attribute_sums, len(usage.attributes)
    forecast, kinds = empty(scratch, size, np.float32), empty(scratch, size, np.int8)
    for a in range(size):
        high, low = highest(sums, SHARE, a, interval.high), lowest(sums, SHARE, a, interval.low)
        kind = REGULAR if sums[SLOW, SHARE, a] > 0 else NEWCOMER if is_rise else -1
        forecast[a] = high if is_rise else low
        kinds[a] = -1 if usage.attributes[a] == UNLABELLED else kind
    factor = p.vertex_fall_factor if is_rise else 1 / p.vertex_fall_factor
    units = Measurements(sums[INSIDE, SHARE], forecast, kinds)
    return evidence(record, units, usage.profile_ids[:0], factor, lesson, p, scratch)


@subkernel
def users(
    interval: Interval, usage: Usage, attribute: int, is_rise: bool, p: Parameters, scratch: Scratch
) -> tuple[Codes, Floats]:
    """Those for whom it is the main attribute, and their bins on it.

    One that closes had its regulars, however long the interval in which they are missed.
    """
    sums, n, count = usage.profile_sums, len(interval.names), 0
    members, parts = empty(scratch, n, np.int32), empty(scratch, n, np.float64)
    totals = zeros(scratch, n + 1, np.float64)
    for j in range(len(usage.profile_ids)):
        code = usage.profile_codes[unsigned(usage.profile_ids[j])]
        place = place_of(interval.places, code >> ATTRIBUTE_BITS)
        bins = float(sums[INSIDE, SHARE, j]) if is_rise else lowest(sums, SHARE, j, interval.low)
        totals[place] += bins
        is_user = bins >= 1 if is_rise else sums[SLOW, SHARE, j] >= p.regular_bins
        if code & ATTRIBUTE_MASK == attribute and place < n and is_user:
            members[count], parts[count], count = place, bins, count + 1
    size = 0
    for j in range(count):
        members[size], parts[size] = members[j], parts[j]
        size += 2 * parts[j] >= totals[members[j]]
    return members[:size], parts[:size]

"""Groups of vertices that need not know each other."""

from math import log

import numpy as np

from ...arrays import Codes, Floats
from ...kernel import subkernel
from ...scratch import Scratch, empty
from ...selection import greatest
from ..families import MIN_MEMBERS


@subkernel
def best_set(
    evidence: Floats, given: Codes, population: int, cap_rank: int, scratch: Scratch
) -> tuple[float, Codes]:
    """The best set is some number of the most surprising vertices, so one pass finds it.

    If vertices are `given`, it is all of them. None counts for more than the one at `cap_rank`.
    """
    if len(given):
        own = empty(scratch, len(given), np.float64)
        for i in range(len(given)):
            own[i] = evidence[given[i]]
        ranked = greatest(own, -1.0, len(own), scratch)
        for i in range(len(ranked)):
            ranked[i] = given[ranked[i]]
    else:
        ranked = greatest(evidence, 2.0, len(evidence), scratch)
    best, best_size, total, n = 0.0, 0, 0.0, max(population, 2 * len(ranked))
    for size in range(1, len(ranked) + 1 if len(ranked) >= MIN_MEMBERS else 0):
        # Chance gives each a one, and the logs add up to that of the number of such sets.
        total += min(evidence[ranked[size - 1]], evidence[ranked[cap_rank - 1]]) - 1
        total -= log((n - size + 1) / size)
        if size >= max(MIN_MEMBERS, len(given)) and total > best:
            best, best_size = total, size
    return best, ranked[:best_size]

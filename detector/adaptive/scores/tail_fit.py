"""A class's tail: its histogram, an exponential beyond that, and a prior."""

from math import expm1, log

import numpy as np

from ...arrays import Floats, Reals
from ...elementary import exp_in_place
from ...kernel import inner_kernel, leaf_kernel, signed, subkernel, unsigned
from ...scratch import Scratch, empty, mark, release, zeros
from ..parameters import Parameters
from .grid import BUCKETS, BUCKETS_PER_OCTAVE, NEWCOMER, Kinds, bucket_of

_ANCHOR, _EDGE, _SCALE = range(BUCKETS, BUCKETS + 3)
"""Columns of a class's fit, after its counts: the bucket where the tail begins, and so on."""
_EDGES = np.expm1((np.arange(BUCKETS) - 1) * log(2) / BUCKETS_PER_OCTAVE)


@subkernel
def no_fits(classes: int, scratch: Scratch) -> Floats:
    """A row for each class, which has only the prior until it is fitted."""
    fits = zeros(scratch, (classes, _SCALE + 1), np.float64)
    for c in range(classes):
        fits[c, _ANCHOR] = fits[c, _SCALE] = 1
    return fits


@leaf_kernel
def fit_class(counts: Reals, fit: Floats, p: Parameters) -> None:
    """For one class: the count from each bucket up, where the tail begins, and its scale."""
    total, anchor = 0.0, 1
    for bucket in range(BUCKETS - 1, -1, -1):
        total += counts[bucket]
        fit[bucket] = total
    # A binary search for the first bucket with no more than the prior's count from it up.
    for step in 32, 16, 8, 4, 2, 1:
        anchor += step * (fit[unsigned(min(anchor + step, BUCKETS) - 1)] > p.prior_count)
    anchor = min(anchor, BUCKETS - 1)
    beyond, middle, excess = fit[anchor], anchor, 0.0
    if beyond > 0:
        while middle < BUCKETS - 1 and fit[middle + 1] > beyond / 2:
            middle += 1
        inside = min((fit[middle] - beyond / 2) / max(counts[middle], 1e-30), 1.0)
        excess = expm1((middle + inside - 1) * log(2) / BUCKETS_PER_OCTAVE) - _EDGES[anchor]
    # The median excess, which a few huge events do not move.
    scale = (beyond * excess / log(2) + 2 * p.prior_scale) / (beyond + 2)
    fit[_ANCHOR], fit[_EDGE], fit[_SCALE] = anchor, _EDGES[anchor], max(scale, p.prior_scale / 3)


@inner_kernel
def look_up(fits: Floats, classes: Kinds, values: Floats, p: Parameters, scratch: Scratch) -> None:
    """Replace each deviation by the chance that a member of its class deviates as far."""
    size, top = len(values), mark(scratch)
    buckets, powers = empty(scratch, size, np.uint8), empty(scratch, 2 * size, np.float64)
    fitted, prior, prior_scale = powers[:size], powers[size:], p.prior_scale
    for i in range(size):
        buckets[i] = bucket_of(values[i])
        # The prior is never lighter than a Poisson count's chance of being zero.
        prior[i] = -min(values[i] / prior_scale, values[i] * values[i] / 4)
    for i in range(size):
        c = np.uint8(classes[i])
        is_far = buckets[i] >= fits[c, _ANCHOR]
        fitted[i] = (fits[c, _EDGE] - values[i]) / fits[c, _SCALE] * is_far
    exp_in_place(powers)
    for i in range(size):
        c = np.uint8(classes[i])
        total, anchor = fits[c, 0], unsigned(fits[c, _ANCHOR])
        least = min(total, 1.0) / 2 * (buckets[i] >= anchor)
        beyond = max(fits[c, min(buckets[i], anchor)], least) * fitted[i]
        tail = (beyond + p.prior_count * prior[i] / 2) / (total + p.prior_count)
        values[i] = max(tail, 1e-300) if buckets[i] else 1.0
    release(scratch, top)


@subkernel
def newcomer_tails(record: Reals, values: Floats, p: Parameters, scratch: Scratch) -> None:
    """Replace each deviation by the chance that a newcomer deviates as far."""
    fits = no_fits(signed(1), scratch)
    fit_class(record[NEWCOMER], fits[0], p)
    look_up(fits, zeros(scratch, len(values), np.int8), values, p, scratch)

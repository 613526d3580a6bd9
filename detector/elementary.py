"""Sums, exponentials and logarithms as arithmetic that the compiler can vectorise.

The last two are several times as fast as the C library's, with an error below 1e-12.
"""

from math import log, sqrt

import numpy as np

from .arrays import Floats, Reals
from .kernel import inner_kernel

_LN2, _MANTISSA_BITS, _BIAS = log(2), 52, 1023
_ROUNDER = 1.5 * 2.0**_MANTISSA_BITS
"""Adding it rounds a number to a whole one, which then stands in the lowest bits."""
_SUM_UNIT = 2.0**-20
_LEAST_EXPONENT = -700.0
_ROOT_HALF_BITS = int(np.float64(sqrt(0.5)).view(np.int64))


@inner_kernel
def total(values: Reals) -> float:
    """To a millionth for each. Whole numbers add up the same in any order, so on any processor."""
    units = 0
    for i in range(len(values)):
        units += int(values[i] * np.float32(1 / _SUM_UNIT) + np.float32(0.5))
    return units * _SUM_UNIT


@inner_kernel
def exp_in_place(values: Floats) -> None:
    """For values up to 700. Any below -700 count as that."""
    for i in range(len(values)):
        value = max(values[i], _LEAST_EXPONENT)
        shifted = value * (1 / _LN2) + _ROUNDER
        rest, series = value - (shifted - _ROUNDER) * _LN2, 1.0
        for order in range(10):
            series = 1 + series * (rest * (1 / (10 - order)))
        power = (np.float64(shifted).view(np.int64) + _BIAS) << _MANTISSA_BITS
        values[i] = series * np.int64(power).view(np.float64)


@inner_kernel
def log_in_place(values: Floats) -> None:
    """For values from 1e-300 up."""
    for i in range(len(values)):
        bits = np.float64(values[i]).view(np.int64)
        power = (bits - _ROOT_HALF_BITS) >> _MANTISSA_BITS
        mantissa = np.int64(bits - (power << _MANTISSA_BITS)).view(np.float64)
        ratio, series = (mantissa - 1) / (mantissa + 1), 0.0
        for order in range(8):
            series = series * (ratio * ratio) + 1 / (15 - 2 * order)
        values[i] = np.int32(power) * _LN2 + 2 * ratio * series

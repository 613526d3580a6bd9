"""Names for the array types that travel between modules."""

import numpy as np
from numpy.typing import NDArray

Bools = NDArray[np.bool_]
Codes = NDArray[np.int32]
Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Reals = NDArray[np.float32]
Places = NDArray[np.uint32]
"""Indices for which kernels need not check the sign."""

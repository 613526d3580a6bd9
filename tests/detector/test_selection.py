import numpy as np
import pytest

from coterie.detector.scratch import no_scratch
from coterie.detector.selection import flagged, greatest


@pytest.mark.parametrize("size", [0, 1, 63, 64, 65, 1000])
@pytest.mark.parametrize("share", [0, 0.02, 0.5, 1])
def test_flagged_places_are_those_that_numpy_finds(size, share):
    flags = np.random.default_rng(0).random(size) < share
    assert flagged(flags, no_scratch()).tolist() == flags.nonzero()[0].tolist()


@pytest.mark.parametrize("most", [0, 1, 6, 600, 10_000])
@pytest.mark.parametrize("floor", [-np.inf, 0.0, 2.0])
@pytest.mark.parametrize("scale", [1e-300, 1.0, 1e300])
def test_the_greatest_are_the_start_of_a_stable_sort(most, floor, scale):
    rng = np.random.default_rng(0)
    for values in rng.normal(0, 3, 5000) * scale, rng.integers(-2, 5, 5000) * scale:
        order = (-values).argsort(kind="stable")
        expected = order[values[order] > floor][:most]
        assert greatest(values, floor, most, no_scratch()).tolist() == expected.tolist()

import threading

import numba
import numpy as np
import pytest

from coterie.detector import scratch as module
from coterie.detector.scratch import empty, mark, no_scratch, own_scratch, release, zeros
from coterie.detector.threads import limited_to, run_all


@numba.njit(nogil=True)
def three_arrays(scratch, size):
    """The second is released, so the third may take its place."""
    first = zeros(scratch, (2, size), np.int8)
    top = mark(scratch)
    second = empty(scratch, size, np.float64)
    for i in range(size):
        first[1, i], second[i] = 7, -1.0
    release(scratch, top)
    return first, second, zeros(scratch, size, np.int32)


@pytest.mark.parametrize("words", [0, 20, 50, 1000])
def test_arrays_are_whole_and_apart_whether_or_not_they_fit(words):
    space = np.r_[no_scratch(), np.full(words + 8, -1)]
    first, second, third = three_arrays(space[:-8], 100)
    assert first.tolist() == [[0] * 100, [7] * 100]
    assert third.tolist() == [0] * 100
    assert np.shares_memory(second, third) == (words == 1000)
    assert (space[-8:] == -1).all()


def test_a_threads_space_grows_to_what_is_needed_and_shrinks_long_after(monkeypatch):
    monkeypatch.setattr(module, "_own", module._ThreadScratch())
    assert not np.shares_memory(three_arrays(space := own_scratch(), 100_000)[1], space)
    assert np.shares_memory(three_arrays(space := own_scratch(), 100_000)[1], space)
    assert all(own_scratch() is space for _ in range(100))
    assert min(own_scratch().nbytes for _ in range(5000)) < space.nbytes / 10


def test_each_thread_has_its_own():
    both = threading.Barrier(2, timeout=30)
    with limited_to(2):
        (first, _), (second, _) = run_all([lambda: (own_scratch(), both.wait())] * 2)
    assert not np.shares_memory(first, second)

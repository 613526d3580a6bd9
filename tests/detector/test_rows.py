from collections import Counter
from itertools import groupby

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from coterie.detector.rows import count_equal, equal_runs


@given(st.lists(st.integers(0, 3)))
def test_equal_runs_are_those_of_groupby(values):
    runs = [values[run] for run in equal_runs(np.array(values, np.int64))]
    assert runs == [list(run) for _, run in groupby(values)]


codes = st.integers(0, 2) | st.sampled_from([2**15, 2**31 - 1])


@given(st.lists(st.tuples(codes, codes, codes, codes), min_size=1), st.booleans())
def test_equal_rows_are_summed_in_order_however_wide_they_are(rows, is_counted):
    expected = Counter()
    for *row, count in rows:
        expected[tuple(row)] += count if is_counted else 1
    *columns, count = np.array(rows, np.int32).T
    distinct, sums = count_equal(columns, count.astype(np.int64) if is_counted else None)
    found = zip(zip(*distinct, strict=True), sums, strict=True)
    assert list(found) == sorted(expected.items())
    assert {column.dtype for column in distinct} == {np.dtype(np.int32)}

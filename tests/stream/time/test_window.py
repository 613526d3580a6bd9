import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from coterie.stream.time.window import Window

rows = st.lists(st.tuples(*[st.integers(0, 9)] * 4), max_size=12)


@given(st.lists(st.tuples(st.integers(1, 5), rows, st.none() | st.integers(0, 9))))
def test_a_window_holds_its_slots_and_their_totals_and_overwrites_no_row(steps):
    window, expected, handed_out = Window(4), [], []
    for gap, new, hidden in steps:
        end = window.end + gap
        *codes, count = np.array(new, np.int32).reshape(-1, 4).T
        window.slide(end, [(end - 1, (*codes, count.astype(np.int64)))])
        expected = [row for row in expected if row[0] >= end - 4] + [(end - 1, *r) for r in new]
        if hidden is not None:
            window.keep(window.src != hidden)
            expected = [row for row in expected if row[1] != hidden]
        handed_out.append(((window.slot, *window.rows(window.start, end)), expected))
        assert window.events == sum(row[4] for row in expected)
        assert window.vertices() == len({vertex for row in expected for vertex in row[1:3]})
    assert all(list(zip(*columns, strict=True)) == then for columns, then in handed_out)

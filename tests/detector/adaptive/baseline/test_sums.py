import numpy as np
import pytest

from coterie.detector.adaptive.baseline import activity
from coterie.detector.adaptive.baseline.decayed import DecayedCounts
from coterie.detector.adaptive.baseline.sums import by_bin

ENTRIES, BINS, COLUMNS = 3000, 7, 2
WEIGHTS = 2 ** (np.arange(BINS)[:, None] / [9.0, 2.0])


@pytest.fixture(scope="module")
def filled():
    """A table with more entries than a block, and its counts by bin, entry and column."""
    rng, table = np.random.default_rng(0), DecayedCounts(COLUMNS, BINS)
    table.enter(np.arange(ENTRIES))
    is_active = (
        rng.random((BINS, ENTRIES, 1)) < np.c_[[0.3, 0.01, 0.9, 0, 0.2, 0.002, 0.1]][..., None]
    )
    counts = (rng.uniform(1, 9, (BINS, ENTRIES, COLUMNS)) * is_active).astype(np.float32)
    for bin in range(BINS):
        if bin:
            table.finish(bin - 1, WEIGHTS[bin - 1], 1)
        ids = np.flatnonzero(is_active[bin]).astype(np.int32)
        table.write(ids, counts[bin, ids])
    return table, counts


@pytest.mark.parametrize("length", [1, 4, 6])
@pytest.mark.parametrize("share", [None, 0, 0.003, 0.5])
def test_sums_and_series_of_any_entries_match_the_dense_counts(filled, length, share):
    table, counts = filled
    chosen = np.random.default_rng(1).random(ENTRIES) < (1 if share is None else share)
    ids = np.flatnonzero(chosen).astype(np.int32)
    inside = counts[-length:].sum(0)
    slow, fast = np.einsum("bm,bec->mec", WEIGHTS[:-length] / WEIGHTS[-length], counts[:-length])
    sums = table.sums(length, WEIGHTS, 4.0, None if share is None else ids)
    in_view = np.flatnonzero(chosen & ((inside[:, 0] > 0) | (slow[:, 0] > 4)))
    assert sums.ids.tolist() == in_view.tolist()
    for found, expected in (sums.inside, inside), (sums.slow, slow), (sums.fast, fast):
        np.testing.assert_allclose(found, expected[in_view].T, atol=1e-4)
    series = by_bin(table.row_id, table.row_value, table.starts[-length - 1 :], ids, 1)
    assert series == pytest.approx(counts[-length:, ids, 1].sum(1), rel=1e-4)


def test_each_code_keeps_one_id_as_the_table_grows():
    rng, table, known = np.random.default_rng(0), DecayedCounts(1, 2), {}
    for size in 0, 1, 5, 300, 4000:
        codes = rng.integers(2000, size=size) << 32
        assert table.find(codes).tolist() == [known.get(code, -1) for code in codes.tolist()]
        expected = [known.setdefault(code, len(known)) for code in codes.tolist()]
        assert table.enter(codes).tolist() == expected


@pytest.mark.parametrize("size", [1, 32, 33, 1000])
def test_distinct_ids_are_those_that_numpy_finds(size):
    ids = np.random.default_rng(0).integers(size, size=200, dtype=np.int32)
    for found, expected in zip(
        activity.distinct(ids, size), np.unique(ids, return_inverse=True), strict=True
    ):
        assert found.tolist() == expected.tolist()

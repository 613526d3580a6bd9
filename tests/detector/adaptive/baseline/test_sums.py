import numpy as np
import pytest

from coterie.detector.adaptive.baseline.decayed import NEVER, DecayedCounts
from coterie.detector.adaptive.baseline.sums import by_bin, columns, part_of, sums
from coterie.detector.scratch import no_scratch

ENTRIES, BINS, COLUMNS = 3000, 7, 2
EVERYTHING = columns(COLUMNS, range(COLUMNS), range(COLUMNS))
WEIGHTS = 2 ** (np.arange(BINS)[:, None] / [9.0, 2.0])


@pytest.fixture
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
        table.open_rows(ids)[:] = counts[bin, ids]
    return table, counts


@pytest.mark.parametrize("length", [1, 4, 6])
@pytest.mark.parametrize("share", [None, 0, 0.003, 0.5])
def test_sums_and_series_of_any_entries_match_the_dense_counts(filled, length, share):
    table, counts = filled
    chosen = np.random.default_rng(1).random(ENTRIES) < (1 if share is None else share)
    ids = np.flatnonzero(chosen).astype(np.int32)
    inside = counts[-length:].sum(0)
    slow, fast = np.einsum("bm,bec->mec", WEIGHTS[:-length] / WEIGHTS[-length], counts[:-length])
    arrays = table.arrays if share is None else part_of(table.arrays, ids, length, no_scratch())
    places, found = sums(arrays, WEIGHTS[-length:], 4.0, EVERYTHING, no_scratch())
    in_view = np.flatnonzero(chosen & ((inside[:, 0] > 0) | (slow[:, 0] > 4)))
    assert ids[places].tolist() == in_view.tolist()
    for own, expected in zip(found, (slow, fast, inside), strict=True):
        np.testing.assert_allclose(own, expected[in_view].T, atol=1e-4)
    series = by_bin(table.arrays[2], ids, 1, BINS - length, length, no_scratch())
    assert series == pytest.approx(counts[-length:, ids, 1].sum(1), rel=1e-4)


def test_each_code_keeps_one_id_as_the_table_grows():
    rng, table, known = np.random.default_rng(0), DecayedCounts(1, 2), {}
    for size in 0, 1, 5, 300, 4000:
        codes = rng.integers(2000, size=size) << 32
        assert table.find(codes).tolist() == [known.get(code, -1) for code in codes.tolist()]
        expected = [known.setdefault(code, len(known)) for code in codes.tolist()]
        ids, place = table.enter(codes)
        assert ids[place].tolist() == expected
        assert ids.tolist() == sorted(set(expected))


@pytest.mark.parametrize("share", [0, 0.01, 0.9])
def test_kept_entries_keep_their_sums_and_new_ones_start_from_nothing(filled, share):
    table, kept = filled[0], np.random.default_rng(1).random(ENTRIES) < share
    before = sums(table.arrays, WEIGHTS[-4:], -1.0, EVERYTHING, no_scratch())[1]
    table.keep(kept)
    table.enter(np.arange(ENTRIES))
    after = sums(table.arrays, WEIGHTS[-4:], -1.0, EVERYTHING, no_scratch())[1]
    assert table.find(kept.nonzero()[0]).tolist() == [*range(kept.sum())]
    assert (after[..., : kept.sum()] == before[..., kept]).all()
    assert not after[..., kept.sum() :].any()
    assert (table.seen[kept.sum() : ENTRIES] == NEVER).all()


@pytest.mark.parametrize("is_held", [False, True])
def test_rows_survive_the_growth_of_their_arrays_whoever_holds_those(is_held):
    table, held = DecayedCounts(1, 3), []
    table.enter(np.arange(900))
    for size in 5, 300, 900, 2, 1, 0, 3, 800:
        table.finish(0, np.ones(2), 1)
        table.open_rows(np.arange(size, dtype=np.int32))[:] = size
        held += [table.arrays] * is_held
        sizes = np.diff(table.starts)
        assert (table.row_value[table.starts[0] : table.starts[-1], 0] == sizes.repeat(sizes)).all()

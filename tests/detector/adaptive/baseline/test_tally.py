import numpy as np
import pytest

from coterie.detector.adaptive.baseline import activity
from coterie.detector.adaptive.baseline.decayed import NEVER
from coterie.detector.adaptive.baseline.tally import tally
from coterie.detector.adaptive.parameters import DEFAULTS
from coterie.detector.scratch import no_scratch


@pytest.mark.parametrize("seed", range(5))
def test_a_tally_matches_the_matrix_of_events(seed):
    rng, n, full = np.random.default_rng(seed), 20, float(DEFAULTS.full_weight_partners)
    src = rng.zipf(1.5, 150).clip(max=n).astype(np.int32) - 1
    dst = (src + rng.integers(1, n, len(src), np.int32)) % n
    count = rng.integers(1, 50, len(src))
    ends, pair = np.unique(np.sort([src, dst], axis=0), axis=1, return_inverse=True)
    is_new, (low, high) = rng.random(ends.shape[1]) < 0.4, ends
    pairs, vertices = np.empty((len(low), 3), np.float32), np.empty((n, 9), np.float32)
    volume = tally(
        count,
        (np.arange(len(low), dtype=np.int32), pair.ravel().astype(np.int32), pairs),
        (np.arange(n, dtype=np.int32), np.r_[src, dst], vertices),
        np.where(is_new, NEVER, 5),
        np.zeros((9, n), np.float32),
        (0, 1.0, 0.0, 0.0),
        DEFAULTS.record,
        no_scratch(),
    )

    events, new = np.zeros((2, n, n))
    np.add.at(events, (src, dst), count)
    new[low, high] = new[high, low] = is_new
    weight = (events > 0) * np.minimum(1, full / (events > 0).sum(1, keepdims=True).clip(1))
    assert weight[events > 0].min() < 1
    weighted = weight * events
    assert pairs[:, activity.EVENTS] == pytest.approx((events + events.T)[low, high])
    assert pairs[:, activity.ACTIVITY] == pytest.approx(
        np.log2(1 + weighted + weighted.T)[low, high]
    )
    directed, fresh = np.log2(1 + weighted), np.log2(1 + events) * new
    assert volume == pytest.approx(directed.sum())
    for column, expected in {
        activity.SENT: directed.sum(1),
        activity.RECEIVED: directed.sum(0),
        activity.ACTIVITY: directed.sum(1) + directed.sum(0),
        activity.NEW_OUT: fresh.sum(1),
        activity.NEW_IN: fresh.sum(0),
        activity.NEW_PARTNERS: (np.maximum(weight, weight.T) * new).sum(1),
    }.items():
        assert vertices[:, column] == pytest.approx(expected, rel=1e-5)

import numpy as np
import pytest

from coterie.detector.elementary import exp_in_place, log_in_place, total


def test_exponentials_and_logs_match_numpys_over_the_whole_range():
    rng = np.random.default_rng(0)
    logs = np.r_[rng.uniform(-690, 690, 5000), rng.normal(0, 1e-3, 1000), 0.0]
    values = logs.copy()
    exp_in_place(values)
    np.testing.assert_allclose(values, np.exp(logs), rtol=1e-12)
    log_in_place(values := np.exp(logs))
    np.testing.assert_allclose(values, logs, atol=1e-12, rtol=0)
    assert values[-1] == 0


def test_an_exponential_never_underflows_to_nonsense():
    exp_in_place(values := np.array([-701.0, -1e9, -np.inf]))
    assert ((values > 0) & (values < 1e-300)).all()


def test_a_total_is_the_same_in_any_order():
    rng = np.random.default_rng(0)
    values = rng.lognormal(0, 4, 10_001).astype(np.float32)
    assert total(values) == total(rng.permutation(values))
    assert total(values) == pytest.approx(values.sum(dtype=float), rel=1e-8)

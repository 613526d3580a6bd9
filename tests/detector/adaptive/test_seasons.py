from types import SimpleNamespace

import numpy as np
import pytest

from coterie.detector.adaptive.seasons import Past, _recurring
from coterie.detector.scratch import no_scratch

BINS, RATE, USUAL = 40, 0.1, 25.0


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("slack", "reach"), [(0, 30), (1, 30), (1, 16), (0, 8), (0, 3)])
def test_the_share_is_the_second_strongest_turn_over_the_present(sign, slack, reach):
    rng, length, period = np.random.default_rng(0), 3, 7
    for _ in range(30):
        counts = rng.poisson(1.0, BINS).astype(np.float32)
        volumes = rng.exponential(10, BINS)

        def window(values, lag):
            return values[BINS - lag - length : BINS - lag].sum()

        def excess(lag, counts=counts, volumes=volumes):
            due = RATE * (max if sign > 0 else min)(window(volumes, lag), USUAL)
            return sign * (window(counts, lag) - due)

        spans = [range(lag - slack, lag + slack + 1) for lag in (7, 14, 21) if lag + slack <= reach]
        busy = [s for s in spans if 2 * max(window(volumes, lag) for lag in s) > window(volumes, 0)]
        turns = sorted(max(map(excess, span)) for span in busy)
        expected = max(turns[-2:][0], 0) / excess(0) if turns and excess(0) > 0 else 0
        rows = np.zeros(BINS, np.int32), counts[:, None].copy(), np.arange(BINS + 1)
        group = SimpleNamespace(ids=np.zeros(1, np.int32), column=0, rate=RATE, sign=sign)
        past = Past(rows, volumes, reach + length, 3600.0)
        share = _recurring(group, length, USUAL, past, float(period), slack, no_scratch())
        assert share == pytest.approx(expected)

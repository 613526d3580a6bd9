from math import inf

import numpy as np
import pytest

from coterie.detector.adaptive.baseline.history import Grid
from coterie.detector.adaptive.calibration import Calibration
from coterie.detector.adaptive.model import AdaptiveModel

WINDOW, TEAM = 14, 8


def best_score_of_a_silence(first_day):
    """Twelve teams meet on a third of their days, and the first stops for exactly a window."""
    rng, model, best = np.random.default_rng(0), AdaptiveModel(Grid(WINDOW, 86_400.0), 0), 0.0
    low, high = (end.astype(np.int32) for end in np.triu_indices(12 * TEAM, 1))
    chance = np.where(low // TEAM == high // TEAM, 0.3, 0.02)
    for day in range(first_day + WINDOW + 3):
        is_silent = (high < TEAM) & (first_day <= day < first_day + WINDOW)
        met = (rng.random(len(low)) < chance) & ~is_silent
        ones = np.ones(met.sum(), np.int32)
        model.history.record(day, (low[met], high[met], -ones, ones.astype(np.int64)))
        found, _ = model.fit_and_rank(True, 1e7, [], inf)
        best = max([best, *(each.score for each in found if each.kind == "vanishing")])
    return best


def test_a_silence_scores_the_same_whichever_day_it_begins(monkeypatch):
    days = range(40, 43)
    scores = [best_score_of_a_silence(day) for day in days]
    assert min(scores) == pytest.approx(max(scores), rel=0.2)
    monkeypatch.setattr(Calibration, "notable_silences", lambda _: [])
    assert min(map(best_score_of_a_silence, days)) < 0.7 * min(scores)

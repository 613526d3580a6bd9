import numpy as np
import pytest

from coterie.detector.adaptive.baseline.history import Grid, History
from coterie.detector.adaptive.baseline.interval import pairs_in_view
from coterie.detector.adaptive.parameters import DEFAULTS
from coterie.detector.adaptive.scan import Scan
from coterie.detector.adaptive.scores import replacements
from coterie.detector.scratch import no_scratch


def test_a_replacement_ratio_compares_an_even_mixture_with_popularity():
    rng, n = np.random.default_rng(0), 14
    low, high = (end.astype(np.int32) for end in np.triu_indices(n, 1))
    present, past = rng.exponential(1, (2, len(low))) * (rng.random((2, len(low))) < 0.5)
    new, old, sends = np.int32([7, 0, 13]), np.int32([2, 9, 4, 11]), rng.random(3)
    now, before = np.zeros((2, n, n))
    now[low, high] = now[high, low] = present
    before[low, high] = before[high, low] = past
    now[:, new] = 0
    popular = rng.dirichlet(np.ones(n), 2)
    chance = (np.c_[sends, 1 - sends] @ popular)[:, None]
    mixture = (before[old] / before[old].sum(1, keepdims=True) + chance) / 2
    expected = (now[new].clip(max=1)[:, None] * np.log(mixture / chance)).sum(2)
    found = replacements._shared_partners(
        low, high, present, past, new, old, popular, sends, no_scratch()
    )
    assert found == pytest.approx(expected, abs=1e-5)


def test_each_newcomer_is_matched_with_the_vertex_whose_partners_it_took():
    history, successors = History(Grid(10, 86_400.0), 0, DEFAULTS), np.int32([42, 40, 43, 41])
    partners = np.arange(4, 24, dtype=np.int32)
    for bin in range(25):
        src = (np.arange(4, dtype=np.int32) if bin < 20 else successors).repeat(5)
        history.record(bin, (src, partners, np.full(20, -1, np.int32), np.ones(20, np.int64)))
    interval = Scan(history, (), DEFAULTS).interval(5)
    forecast = interval.weights, interval.least, interval.places
    view = pairs_in_view(history.pairs.arrays, *forecast, no_scratch())
    names = interval.names
    changes = 2.5 * (names >= 40), 2.5 * (names < 4)
    evidence, n_new, replaced = replacements.replacements(
        interval, view, *changes, history.vertices.seen, 15.0, DEFAULTS.record, no_scratch()
    )
    matches = dict(zip(names[evidence > 0], names[replaced[evidence > 0]], strict=True))
    assert n_new == 4
    assert matches == dict(zip(successors, range(4), strict=True))
    assert (evidence[evidence > 0] > 5).all()
    assert evidence.max() <= 5 + np.log(interval.population)

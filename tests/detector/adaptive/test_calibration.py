"""From scores to rarity, against draws whose distribution is known."""

from math import exp, log

import numpy as np
import pytest

from coterie.detector.adaptive import families
from coterie.detector.adaptive.calibration import Calibration
from coterie.detector.adaptive.families import FAMILIES, LOST_TIES, NEW_TIES, budget_shares
from coterie.detector.adaptive.parameters import DEFAULTS


def learnt(maxima, family=LOST_TIES):
    maxima = np.array(maxima, float).reshape(len(maxima), -1)
    calibration = Calibration(maxima.shape[1], 7.0, DEFAULTS)
    for block in maxima:
        calibration.current[:, family] = block
        calibration.close_block()
    return calibration


def threshold(maxima, blocks):
    return learnt(maxima).score_for(0, LOST_TIES, log(blocks))


def test_the_families_share_one_budget():
    assert budget_shares(DEFAULTS).sum() == pytest.approx(1)


def test_each_familys_number_is_its_place():
    assert [getattr(families, each.name.upper()) for each in FAMILIES] == [*range(len(FAMILIES))]


@pytest.mark.parametrize("blocks", [20, 200])
def test_gumbel_maxima_pass_a_threshold_about_as_often_as_promised(blocks):
    rng, rates = np.random.default_rng(0), []
    for _ in range(20):
        score = threshold(rng.gumbel(3, 1.2, 80), blocks)
        rates.append(1 - exp(-exp(-(score - 3) / 1.2)))
    promised = budget_shares(DEFAULTS)[LOST_TIES] / blocks
    assert promised / 3 < np.mean(rates) < promised * 3


@pytest.mark.parametrize("family", [LOST_TIES, NEW_TIES])
@pytest.mark.parametrize("score", [0.5, 4, 40, 4000])
def test_the_threshold_is_the_inverse_of_the_surprise(family, score):
    calibration = learnt(np.random.default_rng(1).gumbel(3, 1, 30), family)
    surprise = calibration.surprise(0, family, score)
    assert calibration.score_for(0, family, surprise) == pytest.approx(score)


@pytest.mark.parametrize("calm", [[0] * 12, [2, 4, 3, 1, 5, 3, 2, 4, 3, 3, 6, 2]])
def test_one_huge_event_after_two_small_ones_hardly_moves_a_threshold(calm):
    assert threshold([*calm, 12, 14, 1e6], 16) < 1.3 * threshold([*calm, 12, 14], 16)


def test_what_comes_in_most_blocks_is_routine():
    assert threshold([50, 0, 55, 48, 0, 52], 16) > 55


def test_each_length_has_its_own_usual_score():
    calibration = learnt(np.random.default_rng(2).gumbel([2, 30], 1, (40, 2)))
    short, long = (calibration.surprise(length, LOST_TIES, 25) for length in range(2))
    assert short > log(1000) > log(16) > long


def test_a_length_is_rated_once_a_block_has_tested_it_or_a_shorter_one():
    calibration = Calibration(3, 7.0, DEFAULTS)
    calibration.current[1, NEW_TIES] = 1.0
    assert not calibration.is_known(1, NEW_TIES)
    calibration.close_block()
    scores = calibration.scores_for(3.0)[..., 0]
    assert scores[1, NEW_TIES] == scores[2, NEW_TIES] < np.inf
    assert np.isfinite(scores).sum() == 2


def test_only_the_last_blocks_count():
    assert threshold(range(300), 16) == threshold(range(300 - int(DEFAULTS.record_blocks), 300), 16)


def test_a_block_in_which_a_family_was_not_tested_leaves_its_record_as_it_was():
    calibration = learnt(np.random.default_rng(0).gumbel(3, 1, 100))
    before = calibration.score_for(0, LOST_TIES, 3.0)
    for _ in range(100):
        calibration.current[0, NEW_TIES] = 9.0
        calibration.close_block()
    assert calibration.score_for(0, LOST_TIES, 3.0) == before


def test_a_record_with_gaps_gives_the_thresholds_of_one_that_was_read_back():
    rng, calibration = np.random.default_rng(0), Calibration(3, 7.0, DEFAULTS)
    for _ in range(200):
        is_tested = rng.random((3, 4)) < np.c_[[0.95, 0.9, 0.3]]
        calibration.current[:, :4] = np.where(is_tested, rng.gumbel(3, size=(3, 4)), np.nan)
        calibration.close_block()
        read_back = Calibration(3, 7.0, DEFAULTS)
        read_back.maxima = calibration.maxima
        read_back.refit()
        assert (calibration.scores_for(3.0) == read_back.scores_for(3.0)).all()

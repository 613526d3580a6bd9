"""From scores to rarity, against draws whose distribution is known."""

from math import exp, log

import numpy as np
import pytest

from coterie.detector.adaptive.calibration import Calibration
from coterie.detector.adaptive.families import FAMILIES, LOST_TIES, NEW_TIES
from coterie.detector.adaptive.parameters import DEFAULTS


def learnt(maxima, family=LOST_TIES):
    maxima = np.array(maxima, float).reshape(len(maxima), -1)
    calibration = Calibration(family, maxima.shape[1], 7.0, DEFAULTS)
    for block in maxima:
        for length, score in enumerate(block):
            calibration.observe(length, score)
        calibration.close_block()
    return calibration


def test_the_families_share_one_budget():
    assert sum(family.budget_share(DEFAULTS) for family in FAMILIES) == pytest.approx(1)


@pytest.mark.parametrize("blocks", [20, 200])
def test_gumbel_maxima_pass_a_threshold_about_as_often_as_promised(blocks):
    rng, rates = np.random.default_rng(0), []
    for _ in range(20):
        threshold = learnt(rng.gumbel(3, 1.2, 80)).score_for(0, log(blocks))
        rates.append(1 - exp(-exp(-(threshold - 3) / 1.2)))
    promised = LOST_TIES.budget_share(DEFAULTS) / blocks
    assert promised / 3 < np.mean(rates) < promised * 3


@pytest.mark.parametrize("family", [LOST_TIES, NEW_TIES])
@pytest.mark.parametrize("score", [0.5, 4, 40, 4000])
def test_the_threshold_is_the_inverse_of_the_surprise(family, score):
    calibration = learnt(np.random.default_rng(1).gumbel(3, 1, 30), family)
    assert calibration.score_for(0, calibration.surprise(0, score)) == pytest.approx(score)


@pytest.mark.parametrize("calm", [[0] * 12, [2, 4, 3, 1, 5, 3, 2, 4, 3, 3, 6, 2]])
def test_one_huge_event_after_two_small_ones_hardly_moves_a_threshold(calm):
    before = learnt([*calm, 12, 14]).score_for(0, log(16))
    assert learnt([*calm, 12, 14, 1e6]).score_for(0, log(16)) < 1.3 * before


def test_what_comes_in_most_blocks_is_routine():
    assert learnt([50, 0, 55, 48, 0, 52]).score_for(0, log(16)) > 55


def test_each_length_has_its_own_usual_score():
    calibration = learnt(np.random.default_rng(2).gumbel([2, 30], 1, (40, 2)))
    assert calibration.surprise(0, 25) > log(1000) > log(16) > calibration.surprise(1, 25)


def test_a_length_is_rated_once_a_block_has_tested_it_or_a_shorter_one():
    calibration = Calibration(NEW_TIES, 3, 7.0, DEFAULTS)
    calibration.observe(1, 1.0)
    assert not calibration.is_known(1)
    calibration.close_block()
    assert calibration.score_for(0, 3.0) == np.inf
    assert calibration.score_for(1, 3.0) == calibration.score_for(2, 3.0) < np.inf


def test_the_record_is_bounded():
    assert len(learnt(range(300)).maxima) == DEFAULTS.record_blocks


def test_a_record_with_gaps_gives_the_thresholds_of_one_that_was_read_back():
    rng, calibration = np.random.default_rng(0), Calibration(LOST_TIES, 3, 7.0, DEFAULTS)
    for _ in range(200):
        for length in np.flatnonzero(rng.random(3) < (1, 0.9, 0.3)):
            calibration.observe(length, rng.gumbel(3))
        calibration.close_block()
        read_back = Calibration(LOST_TIES, 3, 7.0, DEFAULTS)
        read_back.maxima = calibration.maxima
        read_back.refit()
        for length in range(3):
            assert calibration.score_for(length, 3.0) == read_back.score_for(length, 3.0)

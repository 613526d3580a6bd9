import numpy as np
import pytest

from coterie.detector.adaptive.parameters import DEFAULTS
from coterie.detector.adaptive.scores import grid
from coterie.detector.adaptive.scores.grid import NEWCOMER, REGULAR
from coterie.detector.adaptive.scores.tails import Lesson, Measurements, evidence
from coterie.detector.scratch import no_scratch

LEARN, LOOK = Lesson(1.0, 1.0), Lesson(0.0, 1.0)
RISE, FALL = DEFAULTS.rise_factor, 1 / DEFAULTS.pair_fall_factor


def judged(record, counts, forecasts, lesson=LOOK, factor=RISE, kind=REGULAR, withheld=0):
    counts = np.asarray(counts, np.float32)
    forecasts, kinds = np.full_like(counts, forecasts), np.full(len(counts), kind, np.int8)
    units = Measurements(counts, forecasts, kinds), np.arange(withheld, dtype=np.int32)
    return np.exp(-evidence(record, *units, factor, lesson, DEFAULTS.record, no_scratch()))


def new_record():
    return np.zeros((grid.CLASSES, grid.BUCKETS), np.float32)


def learnt(counts, forecasts, factor=RISE):
    record = new_record()
    judged(record, counts, forecasts, LEARN, factor)
    return record


@pytest.mark.parametrize(
    ("shape", "factor"), [(1e6, RISE), (2, RISE), (0.7, RISE), (2, FALL)], ids=str
)
def test_small_probabilities_come_about_as_often_as_they_say(shape, factor):
    rng = np.random.default_rng(0)
    forecasts = np.exp(rng.uniform(0, 4, 100_000))
    past, present = rng.poisson(forecasts * rng.gamma(shape, 1 / shape, (2, len(forecasts))))
    probability = judged(learnt(past, forecasts, factor), present, forecasts, factor=factor)
    for level in 0.03, 0.01, 0.001:
        # Whole counts and buckets can only make a probability too large.
        assert level / 5 < (probability <= level).mean() < 1.5 * level


def test_the_fitted_tail_follows_an_exponential_one_beyond_the_record():
    rng, forecast, scale = np.random.default_rng(0), 4.0, DEFAULTS.prior_scale

    def count(deviation):
        spread = np.sqrt(1 + forecast / DEFAULTS.overdispersion)
        return (np.sqrt(forecast) + deviation * spread / 2) ** 2

    records = [learnt(count(rng.exponential(scale, 2000)), forecast) for _ in range(21)]
    logs = np.array([10, 14, 20])
    # One at a time, since many changes at once count for less.
    found = [[judged(each, [count(scale * x)], forecast)[0] for x in logs] for each in records]
    assert (np.diff(found) < 0).all()
    assert np.median(-np.log(found), axis=0) == pytest.approx(logs, rel=0.2)


@pytest.mark.parametrize("seed", range(5))
def test_one_huge_event_does_not_hide_a_later_small_one(seed):
    record = learnt(np.random.default_rng(seed).poisson(4, 5000), 4)
    before = -np.log(judged(record, [25], 4))
    judged(record, [1e9], 4, LEARN)
    assert -np.log(judged(record, [25], 4)) > 0.7 * before > 7


def test_peers_of_another_kind_and_a_mere_look_change_nothing():
    record = learnt(np.random.default_rng(0).poisson(4, 5000), 4)
    before = judged(record, [15], 4)
    judged(record, np.full(1000, 50), 4, LEARN, kind=NEWCOMER)
    judged(record, np.full(1000, 50), 4, LOOK)
    assert judged(record, [15], 4) == before


def test_what_is_withheld_is_scored_and_not_recorded():
    counts = np.r_[np.full(30, 40), 0, 2, np.random.default_rng(0).poisson(4, 300)]
    with_them, without = new_record(), new_record()
    scores = judged(with_them, counts, 4, LEARN, withheld=32)
    judged(without, counts[32:], 4, LEARN)
    assert (with_them == without).all()
    assert scores[:30].max() < 1e-3


@pytest.mark.parametrize("factor", [RISE, FALL])
def test_the_record_is_a_histogram_of_deviations_by_half_octave_of_the_forecast(factor):
    rng = np.random.default_rng(0)
    forecasts = np.exp(rng.uniform(-3, 5, 5000)).astype(np.float32)
    counts = (forecasts * rng.lognormal(0, 1.5, len(forecasts))).astype(np.float32)
    level = np.round(2 * np.log2(forecasts / grid.LOWEST_LEVEL)).clip(0, grid.LEVELS - 1)
    rounded = np.where(level < grid.LEVELS - 1, grid.LOWEST_LEVEL * 2 ** (level / 2), forecasts)
    spread = np.sqrt(1 + rounded / DEFAULTS.overdispersion) * np.sign(factor - 1)
    value = 2 * (np.sqrt(counts) - np.sqrt(rounded)) / spread
    bucket = (1 + grid.BUCKETS_PER_OCTAVE * np.log2(1 + value.clip(0))) * (value > 0)
    expected = new_record()
    np.add.at(expected, (level.astype(int), bucket.astype(int).clip(max=grid.BUCKETS - 1)), 1)
    assert (learnt(counts, forecasts, factor) == expected).all()


def test_an_extreme_count_that_keeps_coming_ceases_to_surprise():
    rng, record = np.random.default_rng(0), new_record()
    judged(record, rng.poisson(4, 5000), 4, LEARN)
    found = [judged(record, np.r_[200, rng.poisson(4, 100)], 4, LEARN)[0] for _ in range(20)]
    assert found[0] < 1e-9
    assert found[-1] == pytest.approx(19 / 6900, rel=0.3)


def test_a_groups_own_falls_do_not_weaken_it_but_those_of_the_whole_stream_do():
    record = learnt(np.arange(5000) % 10 * 4, 4, FALL)
    alone, in_group, in_crowd = (
        judged(record, (np.arange(200) >= silent) * 4, 4, factor=FALL)[0] for silent in (1, 30, 120)
    )
    assert in_group == alone == pytest.approx(0.1, rel=0.02)
    assert in_crowd > 3 * alone

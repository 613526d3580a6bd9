"""Promises that hold whatever the model finds."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from coterie.detector.simulate import Plant
from coterie.stream.errors import InputError
from coterie.stream.events import EventBatch, SharedNames
from coterie.stream.pipeline import Pipeline
from coterie.stream.settings import Settings
from coterie.stream.time.units import DAY, HOUR, MINUTE, SECOND, WEEK
from tests.support.monitoring import (
    WEEKLY,
    alerts_of,
    at,
    fired,
    lines_of,
    office,
    steps_of,
    talk,
    together,
)


@pytest.fixture(scope="module")
def events():
    changes = Plant("shifting", 8, 17, 22), Plant("emerging", 7, 21, 24, 5)
    return office(*changes, days=30, without=("holidays", "outages"))[0]


@pytest.fixture(scope="module")
def alerts(events):
    alerts = alerts_of(events)
    assert len(fired(alerts)) >= 2
    return alerts


def reasons(set_aside):
    return {entry.reason: (entry.rows.tolist(), entry.events) for entry in set_aside}


@pytest.mark.parametrize("seed", range(2))
def test_neither_order_nor_batching_matters(events, alerts, seed):
    pipeline = Pipeline(WEEKLY)
    for rows in np.array_split(np.random.default_rng(seed).permutation(len(events)), 7):
        pipeline.add(EventBatch.from_rows(events.take(rows).rows()))
    assert lines_of(pipeline.finish()) == alerts


@pytest.mark.parametrize("seed", range(3))
def test_names_do_not_matter(events, alerts, seed):
    codes = np.random.default_rng(seed).permutation(len(events.vertices))
    new = [f"{code:03}" for code in codes]
    old = dict(zip(new, events.vertices, strict=True))
    renamed = alerts_of(replace(events, vertices=new))
    assert [(a.detected_at, a.status, a.score, {old[m] for m in a.members}) for a in renamed] == [
        (a.detected_at, a.status, a.score, set(a.members)) for a in alerts
    ]


def test_no_later_event_is_used(events, alerts):
    early = alerts_of(events.take(events.time < at(23)))
    assert early
    assert early == alerts[: len(early)]
    assert alerts[len(early)].detected_at > early[-1].detected_at


def test_a_key_gives_what_it_gives_alone(events, alerts):
    def keyed(batch, key):
        return replace(batch, key=np.zeros(len(batch), np.int32), keys=[key])

    mixed = alerts_of(together(keyed(events, "a"), keyed(office(seed=1, days=45)[0], "b")))
    assert [alert for alert in mixed if alert.key == "a"] == alerts_of(keyed(events, "a"))


def restored_at_each_step(events, options, days):
    """Always with a day of events waiting."""
    pipeline, lines = Pipeline(options), []
    for day in range(days):
        pipeline.add(events.take((events.time >= at(day)) & (events.time < at(day + 1))))
        for end in range(at(day - 1), at(day), options.every):
            lines += lines_of(pipeline.advance(end + options.every))
            pipeline = Pipeline.restore(options, pipeline.snapshot())
    return lines + lines_of(pipeline.finish())


def test_a_restored_pipeline_goes_on_as_if_unbroken(events, alerts):
    assert restored_at_each_step(events, WEEKLY, 32) == alerts


def test_a_restore_in_the_middle_of_a_bin_changes_nothing(events):
    options, events = Settings(7 * DAY, 3 * HOUR), events.take(events.time < at(23))
    unbroken = Pipeline(options)
    unbroken.add(events)
    alerts = lines_of(unbroken.finish())
    assert alerts
    assert restored_at_each_step(events, options, 23) == alerts


def test_rarity_and_replaced_vertices_outlast_a_restore():
    def name(vertex, day):
        return f"new{vertex}" if vertex % 6 == 0 and day >= 21 else f"old{vertex}"

    pairs = [(a, b) for a in range(36) for b in range(a) if a // 6 == b // 6]
    rows = [(at(d + 0.5), name(a, d), name(b, d), None, None) for d in range(32) for a, b in pairs]
    lines = restored_at_each_step(EventBatch.from_rows(rows), WEEKLY, 32)
    assert lines == alerts_of(EventBatch.from_rows(rows))
    last = [line for line in lines if line.replaces][-1]
    assert last.once_in > WEEKLY.alert_budget / SECOND
    pairing = dict(zip(last.members, last.replaces, strict=True))
    assert pairing == {f"new{vertex}": f"old{vertex}" for vertex in range(0, 36, 6)}


def test_state_under_other_options_is_refused_by_name():
    with pytest.raises(InputError, match="built with --window 7d, not --window 14d"):
        Pipeline.restore(Settings(14 * DAY), Pipeline(WEEKLY).snapshot())
    with pytest.raises(ValueError, match="damaged"):
        Pipeline.restore(WEEKLY, Pipeline(WEEKLY).snapshot()[:-3])


@settings(max_examples=25)
@given(
    st.integers(1, 9),
    st.integers(0, 20),
    st.lists(st.tuples(st.integers(-50, 150), st.integers(0, 5), st.integers(0, 5)), max_size=40),
)
def test_windows_match_brute_force_for_any_step(every, extra, rows):
    window = every + extra
    events = EventBatch.from_rows((t * SECOND, f"v{a}", f"v{b}", None, None) for t, a, b in rows)
    times = [time for time, a, b in rows if a != b]
    ends = sorted({(time // every + 1) * every for time in times})
    steps = steps_of(events, Settings(window * SECOND, every * SECOND))
    assert [(step.end // SECOND, step.window_events) for step in steps if step.events] == [
        (end, sum(end - window <= time < end for time in times)) for end in ends
    ]


@pytest.mark.parametrize(
    ("window", "every", "complaint"),
    [(HOUR, DAY, "shorter than"), (WEEK, SECOND, "too fine"), (WEEK, 3601 * SECOND, "not divide")],
)
def test_steps_that_cannot_work_are_refused(window, every, complaint):
    with pytest.raises(InputError, match=complaint):
        Settings(window, every)


def test_state_levels_off_under_fresh_names():
    pipeline, sizes = Pipeline(Settings(6 * DAY, 6 * DAY)), []
    for window in range(100):
        names = [f"{window:04}-{number}" for number in range(5)]
        pipeline.add(talk(names, [6 * window], attribute=names[0], key=None))
        list(pipeline.finish())
        sizes.append(len(pipeline.snapshot()))
    assert max(sizes[80:]) < 1.1 * max(sizes[60:80])


def test_keys_that_fall_silent_are_forgotten():
    pipeline = Pipeline(WEEKLY)
    for week in range(60):
        pipeline.add(talk(["a", "b"], [7 * week], key=f"tenant{week}"))
        list(pipeline.finish())
    assert pipeline.status().keys <= 14


def test_a_trickle_is_noted_as_too_sparse():
    trickle = talk(["a", "b", "c"], [hour / 24 for hour in range(6)])
    steps = steps_of(trickle, Settings(HOUR, 10 * MINUTE))
    assert steps[-1].phase == "sparse"
    assert [step.note for step in steps[1:] if step.note] == [
        "the window holds too few events to show a group: 3"
    ]


@pytest.mark.parametrize("what", ["ignore_vertices", "ignore_attributes"])
def test_ignoring_takes_effect_with_no_vanishing(what):
    team = [f"guest{number}" for number in range(8)]
    events = together(office(days=36)[0], talk(team, [d + 0.5 for d in range(36)], 2, "backup"))
    pipeline = Pipeline(WEEKLY)
    pipeline.add(events.take(events.time < at(24)))
    list(pipeline.advance(at(23)))
    rule = {"ignore_vertices": ("guest[0-4]",), "ignore_attributes": ("backup",)}[what]
    ignoring = Pipeline.restore(replace(WEEKLY, **{what: rule}), pipeline.snapshot())
    rest = events.take(events.time >= at(24))
    (ignored,) = ignoring.add(rest)
    assert not lines_of(ignoring.finish())
    pipeline.add(rest.take(np.setdiff1d(np.arange(len(rest)), ignored.rows)))
    assert [alert.kind for alert in fired(lines_of(pipeline.finish()))] == ["vanishing"]


def test_an_ignored_group_is_resolved():
    team = [f"guest{number}" for number in range(6)]
    pipeline = Pipeline(WEEKLY)
    pipeline.add(together(office(days=25)[0], talk(team, [22.5, 23.5], 3)))
    (alert,) = lines_of(pipeline.advance(at(23)))
    pipeline = Pipeline.restore(replace(WEEKLY, ignore_vertices=("guest*",)), pipeline.snapshot())
    assert [(a.id, a.resolution) for a in lines_of(pipeline.finish())] == [(alert.id, "ignored")]


def test_events_that_cannot_be_used_are_counted_by_reason():
    pipeline = Pipeline(replace(WEEKLY, max_vertices=3, max_attributes=1, max_keys=1))
    list(pipeline.advance(at(1)))
    rows = [
        (at(0), "a", "b", None, "k"),
        (at(1), "a", "a", None, "k"),
        (at(1), "a", "b", "x", "k"),
        (at(1), "c", "d", None, "k"),
        (at(1), "a", "b", "y", "k"),
        (at(1), "a", "b", None, "l"),
    ]
    assert reasons(pipeline.add(EventBatch.from_rows(rows))) == {
        "late": ([0], 1),
        "self_loop": ([1], 1),
        "too_many_vertices": ([3], 1),
        "too_many_attributes": ([4], 1),
        "too_many_keys": ([5], 1),
    }
    assert pipeline.status().pending_events == 1


def test_waiting_events_are_merged_without_loss():
    pipeline, batch = Pipeline(WEEKLY), talk(["a", "b", "c"], [0.5], 100)
    for _ in range(400):
        pipeline.add(batch)
    assert len(pipeline.snapshot()) < 2000
    assert [step.events for step in pipeline.finish()] == [120_000]


@pytest.mark.parametrize("seed", range(2))
def test_names_that_batches_share_change_nothing_as_names_come_and_go(seed):
    rng, names = np.random.default_rng(seed), SharedNames(map(str, range(400)))
    filtered = Settings(6 * HOUR, HOUR, ignore_vertices=("1?",), aliases=(("30", "31"),))
    shared, plain = Pipeline(filtered), Pipeline(filtered)
    for day in 0, 15, 30, 45, 60, 75, 90:
        # Some return after they have been forgotten, when their codes are another's.
        src, dst = rng.integers(10, size=(2, 30), dtype=np.int32) + 10 * int(rng.integers(5))
        none = np.full(30, -1, np.int32)
        batch = EventBatch(rng.integers(at(day), at(day) + 8 * HOUR, 30), src, dst, none, names, [])
        assert reasons(shared.add(batch)) == reasons(plain.add(replace(batch, vertices=[*names])))
        assert list(shared.finish()) == list(plain.finish())
        assert shared.snapshot() == plain.snapshot()

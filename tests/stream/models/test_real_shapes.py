"""The shapes that real changes take, and what an alert may and may not say about them."""

import numpy as np
import pytest

from coterie.detector.simulate import Plant, plant, traffic
from coterie.stream.events import EventBatch
from coterie.stream.settings import Settings
from coterie.stream.simulated import to_events
from coterie.stream.time.units import DAY, HOUR, SECOND, WEEK
from tests.support.monitoring import (
    WEEKLY,
    alerts_of,
    at,
    day_of,
    fired,
    naming,
    office,
    talk,
    together,
)

TEAM = [f"guest{number}" for number in range(7)]


@pytest.mark.parametrize(
    "change",
    [
        Plant("leavers", 5, 28, 35),
        Plant("surge", 8, 29, 32),
        Plant("community", 24, 28, 35),
        Plant("community", 20, 28, 35, 1, new_attribute=True),
    ],
    ids=lambda change: f"{change.shape}-{change.size}",
)
def test_a_change_in_mail_is_one_episode(change):
    events, (group,) = office(change, n_vertices=100)
    assert len({alert.id for alert in naming(group, alerts_of(events))}) == 1


def test_new_names_are_told_with_the_names_that_they_replace():
    events, (group,) = office(Plant("renamed", 5, 28, 35), n_vertices=100)
    alerts = alerts_of(events)
    last = naming(group, alerts)[-1]
    truth = dict(zip(group.members, group.replaces, strict=True))
    assert dict(zip(last.members, last.replaces, strict=True)).items() <= truth.items()
    assert f"taking over the partners of {last.replaces[0]}" in last.summary


@pytest.mark.parametrize(("shape", "size"), [("hub_out", 50), ("hub_in", 60)])
def test_a_hub_that_takes_ten_hours_is_found(shape, size):
    stream = traffic(1, n_vertices=200, days=3.8)
    events, (group,) = to_events(plant(stream, Plant(shape, size, 3.35, 3.77, 4)))
    alerts = alerts_of(events, Settings(DAY, 2 * HOUR))
    (*_, last) = (alert for alert in alerts if alert.members[0] == group.members[0])
    assert (last.kind, last.scope) == ("emerging", "hub")
    assert group.overlap(last.members) >= 0.5


def test_a_server_that_starts_to_call_out_is_found():
    events, _ = to_events(traffic(1, n_vertices=200, days=3.8))
    server = events.vertices[np.bincount(events.dst).argmax()]
    calls = [(at(3.35 + n / 80), server, f"outside{n}", "irc", None) for n in range(30)] * 4
    alerts = alerts_of(together(events, EventBatch.from_rows(calls)), Settings(DAY, 2 * HOUR))
    (alert,) = (alert for alert in fired(alerts) if alert.members[0] == server)
    assert (alert.kind, alert.scope) == ("emerging", "hub")
    assert {"outside0", "outside1", "outside2"} <= set(alert.members)


def test_a_hub_that_falls_silent_leads_its_alert():
    readers = [f"reader{number}" for number in range(30)]
    rows = [(at(day + 0.5), reader, "desk", None, None) for day in range(28) for reader in readers]
    alerts = fired(alerts_of(together(office(days=32)[0], EventBatch.from_rows(rows))))
    led = [alert for alert in alerts if alert.members[0] == "desk"]
    assert [(alert.kind, alert.scope) for alert in led] == [("vanishing", "hub")]
    assert led[0].summary.startswith("desk exchanged no events with its 30 usual partners")


def test_a_change_longer_than_the_window_begins_before_it():
    rng = np.random.default_rng(0)
    team = [f"guest{number}" for number in range(12)]
    rows = [
        (at(rng.uniform(42, 56)), a, b, None, None) for i, a in enumerate(team) for b in team[:i]
    ]
    alerts = alerts_of(together(office(days=56)[0], EventBatch.from_rows(rows)))
    assert min(day_of(a.start) for a in alerts if set(a.members) <= set(team)) <= 45


def test_passers_by_do_not_vanish():
    visitors = [f"visitor{number}" for number in range(40)]
    events = together(office(days=40)[0], talk(visitors, [8.5, 9.5]))
    about = [alert for alert in alerts_of(events) if set(alert.members) & set(visitors)]
    assert "vanishing" not in {alert.kind for alert in about}


def test_a_team_is_not_blamed_for_the_absence_of_two():
    rng, background = np.random.default_rng(0), office(days=40)[0]
    rows = [
        (at(day + 0.5), lead, other, None, None)
        for day in range(30)
        for lead in TEAM[:2]
        for other in background.vertices[:8]
        if rng.random() < 0.7
    ]
    alerts = alerts_of(together(background, EventBatch.from_rows(rows)))
    about = [alert for alert in alerts if set(alert.members) & set(TEAM)]
    assert all(alert.scope != "within" and alert.members[0] in TEAM for alert in about)


def test_one_mailing_by_a_member_does_not_hide_its_teams_silence():
    background = office(days=40, n_vertices=100)[0]
    team = talk(TEAM, [day + 0.5 for day in range(30)])
    rows = [(at(24.5), TEAM[0], name, None, None) for name in background.vertices] * 3
    alerts = fired(alerts_of(together(background, team, EventBatch.from_rows(rows))))
    assert [(a.kind, a.scope == "hub") for a in alerts if a.members[0] in TEAM] == [
        ("emerging", True),
        ("vanishing", False),
    ]


def test_a_surge_does_not_excuse_a_silence_below_the_old_level():
    team = together(talk(TEAM, [day + 0.5 for day in range(34)]), talk(TEAM, [24.5, 25.5], 12))
    alerts = fired(alerts_of(together(office(days=42)[0], team)))
    assert [a.kind for a in alerts if a.members[0] in TEAM] == ["emerging", "vanishing"]


def test_a_days_burst_in_a_team_does_not_excuse_its_lasting_silence():
    rows = [
        (at(day + 0.5), a, b, None, None) for day in range(34) for a in TEAM[:4] for b in TEAM[4:]
    ]
    team = together(EventBatch.from_rows(rows), talk(TEAM[:4], [27.5], 8))
    alerts = fired(alerts_of(together(office(days=42)[0], team)))
    assert [a.kind for a in alerts if a.members[0] in TEAM] == ["emerging", "vanishing"]


def test_a_huge_burst_after_two_small_ones_does_not_hide_the_next():
    teams = [[f"{letter}{number}" for number in range(6)] for letter in "abcd"]
    crowd = [f"crowd{number}" for number in range(60)]
    small = [talk(team, [day], 2) for team, day in zip(teams, (16.5, 20.5, 31.5), strict=False)]
    alerts = fired(alerts_of(together(office(days=33)[0], talk(crowd, [24.5], 20), *small)))
    assert set(teams[2]) in [set(alert.members) for alert in alerts]


def test_an_alert_is_rarer_than_the_budget_and_a_stronger_one_is_rarer_still():
    bursts = talk(TEAM[:5], [22.5], 2), talk([f"other{number}" for number in range(9)], [22.5], 2)
    alerts = fired(alerts_of(together(office(days=24)[0], *bursts)))
    small, large = sorted(
        (a for a in alerts if day_of(a.start) == 22), key=lambda a: len(a.members)
    )
    assert large.once_in > small.once_in > WEEKLY.alert_budget / SECOND


def test_a_larger_budget_finds_a_fainter_group():
    events = together(office(days=30)[0], talk(TEAM[:4], [28.5], 2))
    found = [
        any(set(alert.members) >= set(TEAM[:4]) for alert in alerts_of(events, settings))
        for settings in (Settings(WEEK, DAY, alert_budget=b) for b in (DAY, 5200 * WEEK))
    ]
    assert found == [True, False]


def test_the_absence_of_two_leads_the_alert_about_their_closed_circle():
    leads, rest = TEAM[:2], TEAM[2:]
    rows = [(at(day + 0.5), a, b, None, None) for day in range(30) for a in leads for b in rest]
    outside = [(at(day + 0.5), b, f"client-{b}", None, None) for day in range(38) for b in rest]
    events = together(office(days=38)[0], EventBatch.from_rows(rows + outside))
    about = [alert for alert in fired(alerts_of(events)) if set(alert.members) & set(TEAM)]
    assert about
    assert all(alert.scope == "hub" and alert.members[0] in leads for alert in about)


def passing_talk(days, attribute):
    """Forty people on one attribute, each pair of whom seldom meets twice."""
    rng = np.random.default_rng(0)
    ends = rng.integers(40, size=(25 * len(days), 2))
    times = rng.uniform(days.start, days.stop, len(ends))
    rows = zip(times, ends, strict=True)
    return EventBatch.from_rows(
        (at(t), f"fan{a}", f"fan{b}", attribute, None) for t, (a, b) in rows
    )


def test_an_attribute_that_goes_out_of_use_names_its_users():
    events = together(office(days=44)[0], passing_talk(range(35), "opera"))
    (alert,) = (a for a in fired(alerts_of(events)) if a.members[0].startswith("fan"))
    assert (alert.kind, alert.observed, day_of(alert.start)) == ("vanishing", 0, 35)
    assert all(name.startswith("fan") for name in alert.members)
    assert alert.attributes[0].attribute == "opera"


def test_a_server_that_calls_out_stands_out_among_larger_scans():
    rng, servers = np.random.default_rng(0), [f"server{number}" for number in range(20)]
    rows = [
        (at((hour + 0.5) / 24), f"scanner{hour}-{n}", server, None, None)
        for hour in range(24 * 8)
        for n in range(4)
        for server in rng.choice(servers, rng.integers(1, 21), replace=False).tolist()
    ]
    calls = [(at(7.02), servers[0], f"victim{number}", None, None) for number in range(15)]
    (alert,) = fired(alerts_of(EventBatch.from_rows(rows + calls), Settings(DAY, 2 * HOUR)))
    assert (alert.scope, alert.senders, len(alert.members)) == ("hub", (servers[0],), 16)


def test_a_scan_of_those_who_flooded_the_day_before_is_found():
    crowd = [f"spoofed{number}" for number in range(500)]
    rows = [(at(2.5), name, "victim", None, None) for name in crowd]
    rows += [(at(4.1), "victim", name, None, None) for name in crowd] * 2
    events = together(
        to_events(traffic(1, n_vertices=200, days=4.3))[0], EventBatch.from_rows(rows)
    )
    alerts = fired(alerts_of(events, Settings(DAY, 2 * HOUR)))
    assert [(a.observed, len(a.senders)) for a in alerts if a.members[0] == "victim"] == [
        (500, 500),
        (1000, 1),
    ]


def test_a_rename_is_one_episode():
    events, (group,) = office(Plant("renamed", 5, 28, 35), n_vertices=100, days=42)
    involved = {*group.members, *group.replaces}
    assert len([a for a in fired(alerts_of(events)) if involved & set(a.members[:3])]) == 1


def shifting_team(*attributes):
    """Three weeks on the first attribute, and then each of the others for twelve days."""
    starts = [0, *range(21, 22 + 12 * (len(attributes) - 1), 12)]
    spells = [
        talk(TEAM, np.arange(first, last) + 0.5, attribute=attribute)
        for attribute, first, last in zip(attributes, starts, starts[1:], strict=False)
    ]
    alerts = fired(alerts_of(together(office(days=starts[-1])[0], *spells)))
    return [day_of(a.start) for a in alerts if a.members[0] in TEAM]


def test_a_shift_excuses_the_return_and_no_other_shift():
    assert shifting_team("audit", "merger", "audit") == [21]
    assert shifting_team("audit", "merger", "lawsuit") == pytest.approx([21, 33], abs=1)


def test_a_strong_group_is_named_without_a_fringe():
    events, (group,) = office(Plant("emerging", 8, 21, 24, 10.0), days=32)
    for alert in alerts_of(events):
        assert not set(alert.members) & set(group.members) or group.overlap(alert.members) >= 0.8


def test_the_first_mass_mailing_of_a_calm_stream_is_a_hub():
    events, _ = office(days=30, n_vertices=150)
    rows = [(at(28.5), events.vertices[0], name, None, None) for name in events.vertices[1:]]
    alerts = fired(alerts_of(together(events, EventBatch.from_rows(rows))))
    assert [a.scope for a in alerts if a.members[0] == events.vertices[0]] == ["hub"]


def test_a_closed_list_is_found_though_its_regulars_wrote_only_to_passers_by():
    regulars = [f"helper{number}" for number in range(10)]
    rows = [
        (at(day + 0.5), regular, f"asker{day}-{regular}", "forum", None)
        for day in range(35)
        for regular in regulars[day % 3 :: 3]
    ]
    alerts = fired(alerts_of(together(office(days=44)[0], EventBatch.from_rows(rows))))
    (alert,) = (a for a in alerts if a.members[0] in regulars and a.kind == "vanishing")
    assert (set(alert.members), alert.observed) == (set(regulars), 0)


def test_one_who_carries_on_with_outsiders_is_not_told_as_absent():
    leads, rest = TEAM[:2], [*TEAM[2:], "guest7", "guest8", "guest9"]
    rows = [(at(day + 0.5), a, b, None, None) for day in range(30) for a in rest for b in leads]
    clients = [(at(day + 0.5), a, f"to-{a}", None, None) for day in range(38) for a in leads + rest]
    events = together(office(days=38)[0], EventBatch.from_rows(rows + clients))
    (alert,) = (alert for alert in fired(alerts_of(events)) if set(alert.members) & set(TEAM))
    assert (alert.kind, alert.scope) == ("vanishing", "within")

"""`coterie run` and the replay of a topic, on real Kafka."""

import json
import subprocess

import pytest

from coterie.cli.main import main
from coterie.service import filter_watcher
from coterie.service.sources import topic as topic_source
from coterie.stream.time.units import format_time
from tests.support.service import (
    DAYS,
    FIRST_BURST,
    WINDOW,
    Process,
    Service,
    between,
    day,
    deal,
    read_lines,
    replayed,
    save,
    stream,
    up_to,
)
from tests.support.tools import require
from tests.support.waiting import free_port, wait_for

CLOSED = DAYS - 3
"""Every partition has left this day by the end of the stream."""


@pytest.fixture(scope="module")
def filled(kafka):
    topic = kafka.topic(3)
    deal(kafka, topic, stream(), [0, 1, 2])
    return topic


def replay_topic(kafka, topic, tmp_path, *options, status=0):
    alerts = tmp_path / "range.jsonl"
    source = ["--bootstrap-servers", kafka.address, "--topic", topic, "--alerts", str(alerts)]
    assert main(["replay", *source, *WINDOW, *map(str, options)]) == status
    return read_lines(alerts)


@pytest.mark.parametrize("client", ["kafka-python", "confluent"])
def test_a_published_archive_gives_the_alerts_of_its_replay(kafka, tmp_path, client):
    topic, archive = kafka.topic(3), save(tmp_path / "events.jsonl", stream())
    assert main(["publish", archive, "--bootstrap-servers", kafka.address, "--topic", topic]) == 0
    options = ["--kafka-client", client, "--idle-timeout", "0.3s"]
    with Service(kafka, topic, tmp_path, *options) as service:
        service.wait_for_day(DAYS)
        service.wait_until("consumer_lag_records", 0)
        assert service.metric("events_total", outcome="accepted") == len(stream())
        assert service.metric("open_episodes") >= 1
        assert service.metric("fit_duration_seconds_count") > DAYS / 2
        assert service.get("/readyz") == (200, "ok\n")
        assert json.loads(service.get("/api/status")[1])["phase"] == "watching"
        metrics = service.get("/metrics")[1]
    assert service.alerts() == replayed(stream()) != []
    check = [require("promtool"), "check", "metrics"]
    checked = subprocess.run(check, input=metrics, text=True, capture_output=True)
    assert (checked.returncode, checked.stderr) == (0, "")


def test_a_busy_topic_is_read_by_a_second_process(kafka, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(topic_source, "BUSY_EVENTS", 1)
    monkeypatch.setattr(topic_source, "MOST_PENDING_EVENTS", 100)
    topic = kafka.topic(2)
    deal(kafka, topic, stream()[::2], [0])
    with Service(kafka, topic, tmp_path, "--threads=2") as service:
        service.wait_until("paused_partitions", 1)
        deal(kafka, topic, stream()[1::2], [1])
        service.wait_until("events_total", len(stream()), outcome="accepted")
        service.wait_for_day(CLOSED)
    assert "a second process" in caplog.text
    assert service.alerts(CLOSED) == up_to(replayed(stream()), CLOSED)


def test_a_whole_topic_replays_like_its_file(kafka, filled, tmp_path):
    assert replay_topic(kafka, filled, tmp_path) == replayed(stream())


def test_a_time_range_replays_like_that_part_of_the_file(kafka, filled, tmp_path):
    first, last = 2.5, FIRST_BURST + 1.6
    span = ["--since", format_time(day(first)), "--until", format_time(day(last))]
    expected = replayed(between(stream(), first, last))
    assert replay_topic(kafka, filled, tmp_path, *span) == expected != []


def test_the_replay_of_a_topic_goes_on_when_the_topic_has_grown(kafka, tmp_path):
    topic, state = kafka.topic(2), ["--state-dir", tmp_path / "state"]
    deal(kafka, topic, between(stream(), 0, FIRST_BURST + 0.7), [0, 1])
    replay_topic(kafka, topic, tmp_path, *state)
    deal(kafka, topic, between(stream(), FIRST_BURST + 0.7, DAYS), [0, 1])
    assert replay_topic(kafka, topic, tmp_path, *state) == replayed(stream())


def test_an_empty_topic_is_unusable_input(kafka, tmp_path, capsys):
    replay_topic(kafka, kafka.topic(), tmp_path, status=2)
    assert "no usable event" in capsys.readouterr().err


def test_an_unknown_topic_or_broker_gets_one_line(kafka, capsys):
    assert main(["run", "--bootstrap-servers", kafka.address, "--topic", kafka.name()]) == 2
    nobody = ["--bootstrap-servers", f"127.0.0.1:{free_port()}", "--kafka-timeout", "0.5s"]
    assert main(["run", *nobody, "--topic", "mail"]) == 1
    unknown, unreachable = capsys.readouterr().err.splitlines()
    assert "has no topic" in unknown
    assert "cannot use Kafka" in unreachable


def test_sigterm_checkpoints_and_the_next_run_reads_only_what_is_new(kafka, tmp_path):
    topic, state = kafka.topic(2), ["--state-dir", tmp_path / "state", "--checkpoint-every", "1h"]
    head, rest = between(stream(), 0, FIRST_BURST + 1.6), between(stream(), FIRST_BURST + 1.6, DAYS)
    deal(kafka, topic, head, [0, 1])
    with Process(kafka, topic, tmp_path, *state) as first:
        first.wait_until("events_total", len(head))
    deal(kafka, topic, rest, [0, 1])
    with Service(kafka, topic, tmp_path, *state) as second:
        second.wait_for_day(CLOSED)
        second.wait_until("events_total", len(rest), outcome="accepted")
        assert second.metric("events_total") == len(rest)
    assert second.alerts(CLOSED) == up_to(replayed(stream()), CLOSED)


@pytest.mark.parametrize("topic_from", [0, FIRST_BURST + 0.7])
def test_a_baseline_warmed_from_an_archive_joins_on_to_the_topic(kafka, tmp_path, topic_from):
    archive = save(tmp_path / "past.jsonl", between(stream(), 0, FIRST_BURST + 0.7))
    topic = kafka.topic(2)
    deal(kafka, topic, between(stream(), topic_from, DAYS), [0, 1])
    with Service(kafka, topic, tmp_path, "--warm-from", archive) as service:
        service.wait_for_day(CLOSED)
    assert service.alerts(CLOSED) == up_to(replayed(stream()), CLOSED)


def test_run_takes_over_the_state_of_a_replay(kafka, filled, tmp_path, capsys):
    archive = save(tmp_path / "past.jsonl", between(stream(), 0, FIRST_BURST + 0.7))
    state = ["--state-dir", str(tmp_path / "state")]
    replay = ["replay", archive, *WINDOW, *state, "--alerts", str(tmp_path / "alerts.jsonl")]
    assert main(replay) == 0
    with Service(kafka, filled, tmp_path, *state) as service:
        service.wait_for_day(CLOSED)
    assert service.alerts(CLOSED) == up_to(replayed(stream()), CLOSED)
    assert main(replay) == 2
    assert "follows a topic" in capsys.readouterr().err
    assert main([kafka.topic() if each == filled else each for each in service.arguments]) == 2
    assert f"made from --topic {filled}" in capsys.readouterr().err


def test_since_now_leaves_the_past_out(kafka, filled, tmp_path):
    with Service(kafka, filled, tmp_path, "--since", "now", "--lateness", "0") as service:
        wait_for(lambda: service.get("/readyz")[0] == 200, "readiness")
        assert service.metric("consumer_lag_records") == service.metric("records_total") == 0


def test_a_partition_added_later_is_read(kafka, tmp_path):
    topic = kafka.topic(1)
    with Service(kafka, topic, tmp_path) as service:
        service.wait_until("assigned_partitions", 1)
        with kafka.admin() as admin:
            admin.create_partitions({topic: 2})
        service.wait_until("assigned_partitions", 2)
        deal(kafka, topic, stream()[:10], [1])
        service.wait_until("events_total", 10, outcome="accepted")


def test_an_edit_of_the_ignore_list_needs_no_restart(kafka, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(filter_watcher, "POLL_SECONDS", 0.05)
    topic, ignored = kafka.topic(), tmp_path / "ignored.txt"
    ignored.touch()
    deal(kafka, topic, between(stream(), 0, 20), [0])
    with Service(kafka, topic, tmp_path, "--ignore-vertex-file", ignored) as service:
        service.wait_for_day(17)
        ignored.write_text("10.0.0.0/99\n")
        wait_for(lambda: "keeping the earlier ignore lists" in caplog.text, "a warning")
        ignored.write_text("user01*\n")
        wait_for(lambda: "apply from the next fit" in caplog.text, "the new list")
        deal(kafka, topic, between(stream(), 20, DAYS), [0])
        service.wait_for_day(CLOSED)
        assert service.metric("events_total", outcome="ignored") > 0
    later = [alert for alert in service.alerts() if alert not in service.alerts(20)]
    named = {name for alert in later for name in alert["members"]}
    assert named
    assert not any(name.startswith("user01") for name in named)
    assert "vanishing" not in {alert["kind"] for alert in later}


def test_a_quiet_period_that_is_added_to_its_file_applies_without_a_restart(
    kafka, tmp_path, caplog
):
    topic, periods = kafka.topic(), tmp_path / "quiet.txt"
    periods.write_text("# None yet\n")
    deal(kafka, topic, between(stream(), 0, 20), [0])
    with Service(kafka, topic, tmp_path, "--quiet-period-file", periods) as service:
        service.wait_for_day(17)
        periods.write_text("2024-01-25..2024-01-27  # The first burst\n")
        wait_for(lambda: "apply from the next fit" in caplog.text, "the new period")
        deal(kafka, topic, between(stream(), 20, DAYS), [0])
        service.wait_for_day(CLOSED)
        set_aside = service.metric("events_total", outcome="quiet_period")
    assert set_aside == len(between(stream(), 24, 27))
    expected = replayed(stream(), "--quiet-period=2024-01-25..2024-01-27")
    assert service.alerts(CLOSED) == up_to(expected, CLOSED) != up_to(replayed(stream()), CLOSED)


def test_waiting_events_that_a_restart_refuses_are_counted(kafka, tmp_path, capsys):
    topic, state = kafka.topic(), ["--state-dir", tmp_path / "state"]
    waiting = between(stream(), 0, 0.9)
    deal(kafka, topic, waiting, [0])
    with Service(kafka, topic, tmp_path, *state) as service:
        service.wait_until("events_total", len(waiting), outcome="accepted")
    name = waiting[0][1]
    refused = sum(name in row[1:3] for row in waiting)
    with Service(kafka, topic, tmp_path, *state, "--ignore-vertex", name) as service:
        service.wait_until("events_total", refused, outcome="refused_on_restore")
        service.wait_until("pending_events", len(waiting) - refused)
    assert f"refuse {refused} events that were waiting" in capsys.readouterr().err

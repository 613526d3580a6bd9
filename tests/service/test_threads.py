"""No result depends on how many threads and processes do the work."""

import os
import signal

import numpy as np
import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coterie.cli.main import main
from coterie.detector.threads import limited_to
from coterie.service.spread import pipeline as spreading
from coterie.service.spread.balance import Move, plan_moves, useful_processes
from coterie.service.spread.pipeline import SpreadPipeline
from coterie.service.spread.processes import KeyProcesses
from coterie.stream.events import EventBatch
from coterie.stream.explain.explanation import Question
from coterie.stream.pipeline import Pipeline
from coterie.stream.settings import Settings
from coterie.stream.time.units import DAY, HOUR
from tests.support.monitoring import lines_of, steps_of
from tests.support.service import (
    DAYS,
    WINDOW,
    Service,
    between,
    deal,
    replayed,
    save,
    stream,
    tenants,
    up_to,
)
from tests.support.waiting import wait_for

KEYED = "--key-field=tenant"
TENANTS = tenants(["a", "b", "c"])


@pytest.fixture
def moves(monkeypatch):
    """Keys move as soon as they can, and then at random. Gives the moves that were made."""
    rng, made, start = np.random.default_rng(0), [], KeyProcesses.start_up_to

    def start_and_wait(self, count):
        start(self, count)
        wait_for(lambda: all(each.is_ready for each in self.started), "the processes to start")

    def at_random(seconds, _):
        if len(seconds) < 2:
            return []
        source, target = rng.permutation(len(seconds))[:2].tolist()
        keys = [key for key in seconds[source] if rng.random() < 0.5]
        made.extend(keys)
        return [Move(source, target, keys)]

    monkeypatch.setattr(KeyProcesses, "start_up_to", start_and_wait)
    monkeypatch.setattr(spreading, "plan_moves", at_random)
    monkeypatch.setattr(spreading, "BALANCE_SECONDS", 0)
    monkeypatch.setattr(spreading, "_BALANCING_SHARE", np.inf)
    return made


def outputs(folder, inputs, *options):
    folder.mkdir()
    alerts, findings = folder / "alerts.jsonl", folder / "findings.jsonl"
    for rows in inputs:
        files = save(folder / "events.jsonl", rows), f"--alerts={alerts}", f"--findings={findings}"
        assert main(["replay", *files, *WINDOW, *options]) == 0
    assert '"firing"' in alerts.read_text()
    return alerts.read_text(), findings.read_text()


def test_one_graph_replays_alike(tmp_path):
    one, many = (outputs(tmp_path / n, [stream()], "--threads", n) for n in "14")
    assert one == many


def test_keys_replay_and_resume_alike_in_several_processes(tmp_path, moves):
    parts, before = [between(TENANTS, 0, 26.5), TENANTS], psutil.Process().children()
    one, many = (
        outputs(tmp_path / n, parts, KEYED, "--threads", n, f"--state-dir={tmp_path / n / 'state'}")
        for n in "12"
    )
    assert one == many
    assert set(moves) == {"a", "b", "c"}
    assert psutil.Process().children() == before


def test_keys_on_threads_give_the_steps_of_one_thread(monkeypatch):
    monkeypatch.setattr("coterie.stream.pipeline.LEAST_ROWS_FOR_THREADS", 0)
    alone = steps_of(events := EventBatch.from_rows(TENANTS))
    with limited_to(3):
        assert steps_of(events) == alone
    assert lines_of(alone)


@pytest.mark.parametrize("scale_out", [False, True])
def test_a_busy_service_spreads_its_keys(kafka, tmp_path, moves, monkeypatch, caplog, scale_out):
    monkeypatch.setattr("coterie.service.spread.processes.START_SECONDS", 0)
    monkeypatch.setattr("coterie.service.spread.processes._BUSY_SHARE", 0)
    monkeypatch.setattr("coterie.service.filter_watcher.POLL_SECONDS", 0.05)
    topic, state = kafka.topic(2), ["--state-topic", kafka.name(), *["--scale-out"] * scale_out]
    ignored = tmp_path / "ignored.txt"
    ignored.touch()

    def send(first, last):
        for partition, keys in enumerate([("a", "b"), ("c",)]):
            rows = [row for row in between(TENANTS, first, last) if row[4] in keys]
            deal(kafka, topic, rows, [partition])

    options = KEYED, "--threads=2", f"--ignore-vertex-file={ignored}", *state
    with Service(kafka, topic, tmp_path, *options) as service:
        send(0, 26)
        service.wait_for_day(25)
        assert moves
        ignored.write_text("nobody\n")
        wait_for(lambda: "new ignore lists" in caplog.text, "the new list")
        send(26, DAYS)
        service.wait_for_day(DAYS - 3)
    expected = up_to(replayed(TENANTS, KEYED, "--threads=1"), DAYS - 3)
    assert sorted(service.alerts(DAYS - 3), key=str) == sorted(expected, key=str) != []


def test_limits_late_events_and_forgotten_keys_are_those_of_one_pipeline(moves):
    settings = Settings(6 * HOUR, HOUR, max_keys=4, max_vertices=9)
    rng, alone, seen = np.random.default_rng(0), Pipeline(settings), set()
    with KeyProcesses() as processes, limited_to(3):
        processes.start_up_to(2)
        spread = SpreadPipeline(Pipeline(settings), processes, lambda: None)
        for turn in range(60):
            now = turn * HOUR + turn // 20 * 30 * DAY
            src, dst, key = rng.integers([[10], [10], [5]], size=(3, 12)).astype(str).tolist()
            times = rng.integers(now - HOUR // 4, now + 2 * HOUR, 12).tolist()
            batch = EventBatch.from_rows(zip(times, src, dst, dst, key, strict=True))
            unused = [[(a.reason, a.rows.tolist()) for a in p.add(batch)] for p in (alone, spread)]
            assert unused[0] == unused[1]
            seen |= {reason for reason, _ in unused[0]}
            until = now + HOUR + (25 * DAY if turn % 20 == 19 else 0)
            assert list(spread.advance(until)) == list(alone.advance(until))
            assert (spread.status(), spread.next_end) == (alone.status(), alone.next_end)
            if turn % 7 == 0:
                question = Question((str(turn % 10), "nobody"))
                assert spread.explain(question) == alone.explain(question)
        assert spread.snapshot() == alone.snapshot()
    assert seen == {"late", "self_loop", "too_many_keys", "too_many_vertices"}
    assert len(moves) > 10


def test_a_process_that_dies_ends_the_replay_with_one_line(tmp_path, moves, monkeypatch, capsys):
    before, plan = psutil.Process().children(), spreading.plan_moves

    def kill_once_in_use(*arguments):
        for child in set(psutil.Process().children()) - set(before) if moves else ():
            os.kill(child.pid, signal.SIGKILL)
        return plan(*arguments)

    monkeypatch.setattr(spreading, "plan_moves", kill_once_in_use)
    events = save(tmp_path / "events.jsonl", TENANTS)
    assert main(["replay", events, *WINDOW, KEYED, "--threads=2"]) == 1
    assert "a process that fits keys ended with status -9" in capsys.readouterr().err


@given(st.lists(st.lists(st.floats(0.01, 10)), min_size=1, max_size=5), st.integers(1, 5))
def test_moves_lose_no_key_and_slow_nothing_down(times, processes):
    held = [{f"{i}.{j}": each for j, each in enumerate(own)} for i, own in enumerate(times)]
    for source, target, keys in plan_moves([dict(own) for own in held], processes):
        held[target] |= {key: held[source].pop(key) for key in keys}
    assert not any(held[processes:])
    if processes >= len(times):
        assert max(sum(own.values()) for own in held) <= max(map(sum, times)) + 1e-9


def test_equal_keys_are_dealt_evenly_and_a_dominant_key_keeps_all_threads():
    keys = dict.fromkeys(map(str, range(20)), 1.0)
    (move,) = plan_moves([keys, {}], useful_processes([*keys.values()], 2))
    assert len(move.keys) == 10
    assert useful_processes([100.0, *keys.values()], 8) == 1

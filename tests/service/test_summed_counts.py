"""Counts that were summed upstream give the alerts of the raw events."""

import json
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from coterie.cli.main import main
from coterie.connectors.kafka.producer import Producer
from coterie.stream.settings import Settings
from coterie.stream.time.units import DAY, HOUR, SECOND
from tests.support.service import (
    DAYS,
    WINDOW,
    Service,
    line,
    read_lines,
    replayed,
    stream,
    tenants,
    up_to,
)


def summed(rows, grain, stamp=0, senders=1, seed=0):
    """Each sender sums its own share of the rows. `stamp` is the time within the grain."""
    shares = np.random.default_rng(seed).integers(senders, size=len(rows)).tolist()
    counts = Counter(
        ((time // grain * grain + stamp, *rest), share)
        for (time, *rest), share in zip(rows, shares, strict=True)
    )
    events = (json.loads(line(row)) | {"n": count} for (row, _), count in counts.items())
    return [json.dumps(event).encode() for event in events]


def replay(folder, lines, *options):
    events, alerts = folder / "summed.jsonl", folder / "alerts.jsonl"
    events.write_bytes(b"\n".join(lines))
    assert main(["replay", str(events), "--count-field=n", f"--alerts={alerts}", *options]) == 0
    return read_lines(alerts)


def test_sums_by_step_and_key(tmp_path, capsys):
    rows, keyed = tenants(["a", "b"]), "--key-field=tenant"
    lines = summed(rows, DAY)
    assert len(lines) < 0.9 * len(rows)
    assert replay(tmp_path, lines, *WINDOW, keyed) == replayed(rows, keyed) != []
    assert "summed by" not in capsys.readouterr().err


@settings(max_examples=6)
@given(
    st.sampled_from([(168, 24), (168, 12), (120, 24), (168, 48)]),
    st.floats(0, 1),
    st.integers(1, 3),
    st.integers(0, 2**16),
)
def test_any_partial_sums_by_slot_in_any_order(tmp_path, hours, stamp, senders, seed):
    slot = Settings(*(each * HOUR for each in hours)).slot
    options = f"--window={hours[0]}h", f"--every={hours[1]}h"
    lines = summed(stream(), slot, round(stamp * (slot // SECOND - 1)) * SECOND, senders, seed)
    np.random.default_rng(seed).shuffle(lines)
    assert replay(tmp_path, lines, *options) == replayed(stream(), *options) != []


def test_sums_that_are_coarser_than_a_slot_get_a_warning(tmp_path, capsys):
    replay(tmp_path, summed(stream(), DAY), "--window=3d", "--every=1d")
    assert "sum them by 12h" in capsys.readouterr().err


@pytest.mark.parametrize("stamp", [0, DAY - SECOND])
def test_sums_on_a_topic(kafka, tmp_path, stamp):
    topic = kafka.topic()
    with Producer(kafka.settings) as producer:
        for each in summed(stream(), DAY, stamp):
            producer.send(topic, each)
    with Service(kafka, topic, tmp_path, "--count-field=n", "--idle-timeout=0.3s") as service:
        service.wait_for_day(DAYS - 1)
        assert service.metric("events_total", outcome="accepted") == len(stream())
    assert service.alerts(DAYS - 1) == up_to(replayed(stream()), DAYS - 1) != []

"""How fast `coterie run` works through a backlog on real Kafka, against a loop that only reads.

python -m benchmarks.live_rate
"""

import argparse
import statistics
import tempfile
import time
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import msgspec

from coterie.connectors.kafka.consumer import open_consumer
from coterie.connectors.kafka.publish import publish
from coterie.connectors.kafka.selection import TopicPartition
from coterie.detector.simulate import traffic
from coterie.stream.simulated import to_events
from coterie.stream.time.units import HOUR, SECOND
from tests.support.kafka import Broker
from tests.support.service import Process
from tests.support.waiting import wait_for

from .processes import print_table

CLIENTS = ("kafka-python", "confluent")
PARTITIONS = 3
HOSTS = 2000
DAYS = 3
EVENTS_A_SESSION = 2.1
WINDOW = ("--window", "6h", "--every", "1h")
UNTIMED = 0.25
"""The share of each run that is left out: it holds start-up, and the warm-up with no search."""
READING_SECONDS = 3.0
"""A loop that only reads has a steady rate, so it need not finish the topic."""


class Event(msgspec.Struct, gc=False):
    time: str
    src: str
    dst: str
    attribute: str | None = None


def fill(broker: Broker, events: int, per_message: int) -> tuple[str, int, int]:
    """Returns the topic, its number of events, and the last step that its events can close."""
    sessions = events / HOSTS / DAYS / EVENTS_A_SESSION
    batch, _ = to_events(traffic(0, n_vertices=HOSTS, days=DAYS, rate=sessions))
    topic, settings = broker.topic(PARTITIONS), replace(broker.settings, client="confluent")
    publish([batch], settings, topic, events_per_message=per_message)
    return topic, len(batch), (int(batch.time[-1]) // HOUR - 1) * HOUR


def reading_rate(broker: Broker, client: str, topic: str, total: int, per_message: int):
    """Poll and decode into msgspec structs."""
    structs = msgspec.json.Decoder(Event)
    done, mark = 0, None
    with closing(open_consumer(replace(broker.settings, client=client))) as consumer:
        consumer.assign({TopicPartition(topic, n): 0 for n in range(PARTITIONS)})
        while done < total and (mark is None or time.perf_counter() < mark[1] + READING_SECONDS):
            for messages in consumer.poll(0.1, 20_000 // per_message):
                done += len(structs.decode_lines(b"\n".join(messages.values)))
            if mark is None and done >= UNTIMED * total / 4:
                mark = done, time.perf_counter()
        return (done - mark[0]) / (time.perf_counter() - mark[1])


def service_rate(broker: Broker, client: str, topic: str, total: int, last_step: int) -> float:
    """With fits, an alerts file and checkpoints, until the last step is fitted."""

    def accepted() -> float:
        time.sleep(0.05)
        return service.metric("events_total", outcome="accepted")

    def fitted_up_to() -> float:
        return service.metric("watermark_timestamp_seconds") * SECOND

    with tempfile.TemporaryDirectory() as folder:
        options = ["--kafka-client", client, "--state-dir", folder, "--log-level", "warning"]
        with Process(broker, topic, folder, *WINDOW, *options) as service:
            wait_for(lambda: accepted() >= UNTIMED * total, "the start", 600)
            mark = accepted(), time.perf_counter()
            wait_for(lambda: accepted() == total, "the last event", 600)
            wait_for(lambda: fitted_up_to() >= last_step, "the last fit", 600)
            return (total - mark[0]) / (time.perf_counter() - mark[1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--single", type=int, default=3_000_000, help="events at one a message")
    parser.add_argument("--batched", type=int, default=13_000_000, help="events at 1,000")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    rows = []
    with tempfile.TemporaryDirectory() as folder, Broker(Path(folder)) as broker:
        for per_message, events in ((1, arguments.single), (1000, arguments.batched)):
            topic, total, last_step = fill(broker, events, per_message)
            for client in CLIENTS:
                source = broker, client, topic, total
                rounds = [
                    (service_rate(*source, last_step), reading_rate(*source, per_message))
                    for _ in range(arguments.repeats)
                ]
                rate, bare = map(statistics.median, zip(*rounds, strict=True))
                figures = f"{rate:,.0f}", f"{bare:,.0f}", f"{rate / bare:.0%}"
                rows.append((f"{per_message:,}", client, *figures))
    heading = "Events a message", "Client", "`run`, events/s", "Poll and decode, events/s", "Share"
    print_table(heading, rows)


if __name__ == "__main__":
    main()

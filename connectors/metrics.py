"""The catalogue of Prometheus metrics. docs/metrics.md is checked against it.

Every label takes its values from a small fixed set. No vertex, key or group ever appears in one.
"""

from importlib.metadata import version
from typing import get_args

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    ProcessCollector,
    disable_created_metrics,
    generate_latest,
)

from ..stream.alerts import Kind, Status

_SECONDS = (0.001, 0.005, 0.025, 0.1, 0.25, 1, 2.5, 10, 30, 120)
_LOSSES = ("late", "stray_time", "too_many_vertices", "too_many_attributes", "too_many_keys")


class Metrics:
    """One attribute for each metric, in a registry of their own."""

    def __init__(self) -> None:
        disable_created_metrics()  # type: ignore[no-untyped-call]
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry)
        self.build = self._gauge("build_info", "Always 1.", "version")
        self.build.labels(version("coterie")).set(1)
        self._declare_input()
        self._declare_kafka()
        self._declare_detection()
        self._declare_delivery()
        self._declare_checkpoints()

    def render(self) -> bytes:
        return generate_latest(self.registry)

    def _declare_input(self) -> None:
        counter, gauge = self._counter, self._gauge
        self.records = counter("records", "Records read: used, or why they were not.", "outcome")
        self.events = counter(
            "events", "Events decoded: accepted, or why they were not.", "outcome"
        )
        self.watermark_timestamp = gauge(
            "watermark_timestamp_seconds", "The event time up to which the stream is complete."
        )
        self.watermark_delay = gauge(
            "watermark_delay_seconds", "How far the watermark is behind the wall clock."
        )
        self.feed_silent = gauge("feed_silent", "1 while no events arrive at all.")
        self.late_keys = gauge("late_keys", "Keys that keep losing events as late.")
        self.records.labels("used")
        # A series that first appears with a burst in it shows no increase.
        for outcome in ("accepted", *_LOSSES):
            self.events.labels(outcome)

    def _declare_kafka(self) -> None:
        counter, gauge = self._counter, self._gauge
        self.broker_up = gauge("broker_up", "1 while Kafka answers.")
        self.active = gauge("active", "1 while this instance has work, 0 while it stands by.")
        self.lag = gauge("consumer_lag_records", "Kafka records not yet read.")
        self.assigned_partitions = gauge("assigned_partitions", "Partitions this instance reads.")
        self.idle_partitions = gauge("idle_partitions", "Partitions too quiet to be waited for.")
        self.paused_partitions = gauge("paused_partitions", "Partitions paused by back pressure.")
        self.lost_records = counter("lost_records", "Records that Kafka deleted before being read.")
        self.replaced_topics = counter(
            "replaced_topics", "Topics found made anew, or on another cluster."
        )
        self.lost_assignments = counter(
            "lost_assignments", "Times this instance lost its work without handing it over."
        )
        self.split_keys = counter("split_keys", "Keys that appeared in more than one partition.")

    def _declare_detection(self) -> None:
        gauge = self._gauge
        self.window_events = gauge("window_events", "Events in the window, over all keys.")
        self.window_vertices = gauge("window_vertices", "Vertices in the window, over all keys.")
        self.pending_events = gauge("pending_events", "Events waiting for their step to close.")
        self.keys = gauge("keys", "Graphs being tracked.")
        self.keys_warming = gauge("keys_warming", "Graphs with too little history for alerts.")
        self.keys_sparse = gauge("keys_sparse", "Graphs with too few events for alerts.")
        self.fit_seconds = self._histogram(
            "fit_duration_seconds",
            "Time taken by one fit. Of keys that are fitted side by side, the first has it all.",
        )
        self.last_fit_timestamp = gauge(
            "last_fit_timestamp_seconds", "Wall-clock time of the latest fit."
        )
        self.open_episodes = gauge("open_episodes", "Episodes fired and not resolved.", "kind")
        self.alerts = self._counter("alerts", "Alert lines raised.", "kind", "status")
        for kind in get_args(Kind):
            self.open_episodes.labels(kind)
            for status in get_args(Status):
                self.alerts.labels(kind, status)

    def _declare_delivery(self) -> None:
        counter, gauge = self._counter, self._gauge
        self.alerts_sent = counter("alerts_sent", "Alert lines that a sink accepted.", "sink")
        self.dead_letters_sent = counter("dead_letters_sent", "Dead letters written.", "sink")
        self.sink_up = gauge("sink_up", "0 while a sink fails and is being retried.", "sink")
        self.sink_backlog = gauge("sink_backlog", "Lines waiting for a sink.", "sink")
        self.sink_failures = counter("sink_failures", "Attempts that failed.", "sink")
        self.sink_refusals = counter("sink_refusals", "Lines a sink refused for good.", "sink")
        self.catching_up = gauge("catching_up", "1 while pages are held back during a backlog.")

    def _declare_checkpoints(self) -> None:
        counter, gauge = self._counter, self._gauge
        self.checkpoint_seconds = self._histogram(
            "checkpoint_duration_seconds", "Time taken by one checkpoint."
        )
        self.checkpoint_bytes = gauge("checkpoint_size_bytes", "Size of the latest checkpoint.")
        self.checkpoint_timestamp = gauge(
            "checkpoint_timestamp_seconds", "Wall-clock time of the latest checkpoint."
        )
        self.checkpoint_failures = counter("checkpoint_failures", "Checkpoints not written.")
        self.checkpoint_fallbacks = counter(
            "checkpoint_fallbacks", "Damaged checkpoints passed over for an earlier one."
        )

    def _counter(self, name: str, meaning: str, *labels: str) -> Counter:
        return Counter(f"coterie_{name}_total", meaning, labels, registry=self.registry)

    def _gauge(self, name: str, meaning: str, *labels: str) -> Gauge:
        return Gauge(f"coterie_{name}", meaning, labels, registry=self.registry)

    def _histogram(self, name: str, meaning: str) -> Histogram:
        return Histogram(f"coterie_{name}", meaning, registry=self.registry, buckets=_SECONDS)

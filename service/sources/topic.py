"""Supplies shards from a topic: what `run` shares with a replay of a topic, and that replay."""

import logging
import time
from abc import ABC, abstractmethod
from collections.abc import Collection
from typing import Self

from ...connectors.kafka.reader import (
    Fetched,
    Gap,
    Outage,
    Overflow,
    Reader,
    ReadRequest,
    Start,
    Survey,
    TopicsChanged,
)
from ...connectors.kafka.reader_process import ReaderProcess
from ...connectors.kafka.selection import TopicPartition, Topics, partitions_in
from ...detector.threads import thread_limit
from ...stream.errors import CoterieError
from ..outputs import Outputs
from ..shard import Shard
from .ingest import Ingestor
from .plan import ReadPlan

log = logging.getLogger(__name__)

WAIT_SECONDS = 0.1
BUSY_EVENTS, BUSY_SECONDS = 100_000, 10.0
"""From this rate on, reading is worth the memory and start-up of a second process."""
MOST_PENDING_EVENTS = 2_000_000
"""Beyond this many unfitted events, a partition that is ahead of the others is paused."""
FALLBACK_SECONDS = 60.0
"""How long kafka-python reads after librdkafka has met too much to decompress."""


class TopicSource(ABC):
    def __init__(self, plan: ReadPlan, outputs: Outputs, survey_seconds: float) -> None:
        self._plan, self._outputs, self._survey_seconds = plan, outputs, survey_seconds
        self._ingestors: dict[int, Ingestor] = {}
        """By the number of their shard."""
        self._ingestor_of: dict[TopicPartition, Ingestor] = {}
        self._topics: Topics = {}
        self._reader: Reader | ReaderProcess | None = None
        # Only a process can bound the memory of librdkafka.
        self._in_second_process = plan.input.kafka.client == "confluent"
        self._fall_back_until: float | None = None
        self._counted_since, self._counted = time.monotonic(), 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stop_reading()

    @property
    def ingestors(self) -> list[Ingestor]:
        return list(self._ingestors.values())

    @property
    def shards(self) -> list[Shard]:
        return [ingestor.shard for ingestor in self.ingestors]

    def _start_reading(self) -> None:
        self._stop_reading()
        starts: dict[TopicPartition, Start] = {}
        self._ingestor_of = {}
        for number, ingestor in self._ingestors.items():
            own = ingestor.assign(self._topics, self._partitions_of(number))
            starts |= own
            self._ingestor_of |= dict.fromkeys(own, ingestor)
        if self._ingestors:
            source = self._plan.input
            client = source.kafka.client if self._fall_back_until is None else "kafka-python"
            request = ReadRequest(source, self._topics, starts, self._survey_seconds, client)
            self._reader = (ReaderProcess if self._in_second_process else Reader)(request)

    def _stop_reading(self) -> None:
        """What the reader had fetched and not handed over is fetched again by the next."""
        if self._reader:
            self._reader.close()
            self._reader = None

    def _take(self, reader: Reader | ReaderProcess) -> None:
        match reader.take(WAIT_SECONDS):
            case Fetched() as fetched:
                self._fetched(fetched)
                self._use_second_core_if_busy(len(fetched.decoded.batch))
            case Survey() as survey:
                for ingestor in self.ingestors:
                    ingestor.locate(survey)
                reader.paused = self._to_pause()
                self._surveyed(survey)
                if self._fall_back_until is not None and time.monotonic() > self._fall_back_until:
                    self._fall_back_until = None
                    self._start_reading()
            case Gap() as gap:
                self._ingestor_of[gap.partition].skip(gap)
            case Outage(cause):
                self._interrupted(cause)
            case TopicsChanged(topics):
                self._topics_changed(topics)
            case Overflow(cause):
                log.warning("confluent-kafka gave up (%s): kafka-python reads for a while", cause)
                self._fall_back_until = time.monotonic() + FALLBACK_SECONDS
                self._start_reading()

    def _use_second_core_if_busy(self, events: int) -> None:
        if time.monotonic() > self._counted_since + BUSY_SECONDS:
            self._counted_since, self._counted = time.monotonic(), 0
        self._counted += events
        if self._counted >= BUSY_EVENTS and not self._in_second_process and thread_limit() > 1:
            log.info("the topic is busy: reading moves to a second process")
            self._in_second_process = True
            self._start_reading()

    def _to_pause(self) -> set[TopicPartition]:
        return {
            partition
            for ingestor in self.ingestors
            if (ahead := ingestor.ahead())
            and ingestor.shard.pipeline.status().pending_events > MOST_PENDING_EVENTS
            for partition in ahead
        }

    def _fetched(self, fetched: Fetched) -> None:
        self._ingestor_of[fetched.partition].take(fetched)

    @abstractmethod
    def _partitions_of(self, shard: int) -> Collection[TopicPartition]: ...

    @abstractmethod
    def _topics_changed(self, topics: Topics) -> None: ...

    @abstractmethod
    def _surveyed(self, survey: Survey) -> None: ...

    @abstractmethod
    def _interrupted(self, cause: str) -> None: ...


class RangeSource(TopicSource):
    """Reads to `--until`, or to where the topic ended when the replay began."""

    MOST_OUTAGES = 3

    def __init__(self, plan: ReadPlan, topics: Topics, shard: Shard, outputs: Outputs) -> None:
        super().__init__(plan, outputs, survey_seconds=0.2)
        self._ingestor = Ingestor(plan, shard, outputs)
        self._ingestors, self._topics = {shard.number: self._ingestor}, topics
        self._partitions = partitions_in(topics)
        self._unfinished = set(self._partitions)
        self._first: Survey | None = None
        self._outages = 0
        self._start_reading()

    def read(self) -> bool:
        if not self._unfinished or self._reader is None:
            return False
        self._take(self._reader)
        return True

    def maintain(self) -> None:
        if self._first:
            positions, start = self._ingestor.state.partitions, sum(self._first.positions.values())
            done = sum(positions[each].offset or 0 for each in self._partitions) - start
            self._outputs.observer.progress(
                "Replaying", done, sum(self._first.ends.values()) - start
            )

    def wait_for_sinks(self) -> None:
        self._outputs.delivery.drain()

    def finish(self) -> None:
        self._ingestor.shard.finish()

    def _to_pause(self) -> set[TopicPartition]:
        return super()._to_pause() | (set(self._partitions) - self._unfinished)

    def _partitions_of(self, shard: int) -> Collection[TopicPartition]:
        return self._partitions

    def _topics_changed(self, topics: Topics) -> None:
        """Whatever was added since the replay began lies beyond its end."""
        for name in {partition.topic for partition in self._partitions}:
            if name not in topics or self._ingestor.state.how_replaced(name, topics[name]):
                raise CoterieError(f"topic {name} was deleted during the replay")
        self._topics = topics
        self._start_reading()

    def _surveyed(self, survey: Survey) -> None:
        self._first = self._first or survey
        self._outages = 0
        done = {
            partition
            for partition in self._unfinished
            if survey.positions[partition] >= self._first.ends[partition]
            or self._ingestor.closed(partition) >= self._plan.until
        }
        self._unfinished -= done
        if not self._unfinished:
            self._ingestor.release()
            return
        for partition in done:
            self._ingestor.finish(partition)

    def _interrupted(self, cause: str) -> None:
        self._outages += 1
        if self._outages >= self.MOST_OUTAGES:
            raise CoterieError(f"cannot read topic {self._plan.input.selection}: {cause}")

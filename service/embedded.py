"""A pipeline that keeps its own time, for callers who push events and take alerts."""

from collections.abc import Iterable

import numpy as np

from ..connectors.records import Decoded
from ..detector.threads import limited_to
from ..stream.alerts import Alert
from ..stream.events import EventBatch, Row
from ..stream.explain.explanation import Explanation, Question
from ..stream.filters import Filters
from ..stream.pipeline import PipelineStatus, Step
from ..stream.time.partition_clock import FOREVER, NEVER, PartitionClock
from .processor import Processor
from .state.upgrading import recounted_kinds_in

MOST_WAITING_ROWS = 4096


class EmbeddedPipeline:
    """Steps close as they do on one Kafka partition, so one outlying timestamp closes none."""

    def __init__(
        self, processor: Processor, lateness: int, clock: PartitionClock | None = None
    ) -> None:
        self.settings, self.lateness = processor.settings, lateness
        self.clock = clock or PartitionClock()
        self.threads = 1
        self._processor = processor
        self._filters = Filters(self.settings)
        self._waiting: list[Row] = []
        """Single events, gathered because the pipeline's cost is mostly by the batch."""

    def open_alerts(self) -> list[Alert]:
        return self._processor.pipeline.open_alerts()

    def explain(self, question: Question) -> Explanation:
        self._flush()
        with limited_to(self.threads):
            return self._processor.pipeline.explain(question).explanation

    def status(self) -> PipelineStatus:
        self._flush()
        return self._processor.pipeline.status()

    def set_aside(self) -> dict[str, int]:
        self._flush()
        return {reason: count for reason, count in self._processor.set_aside.items() if count}

    def refuse(self, reason: str, events: int = 1) -> int:
        """Count events as set aside. Returns how many have been for this reason."""
        self._processor.set_aside[reason] += events
        return self._processor.set_aside[reason]

    def note_input(self, decoded: Decoded) -> None:
        """To be called with what a reader gave, before its events are added."""
        self._processor.pipeline.note_recounted(recounted_kinds_in(decoded))

    def screen(self, batch: EventBatch) -> EventBatch:
        """The events that the pipeline would use, under the names that it would give them."""
        batch, usable, _ = self._filters.screen(batch)
        return batch.take(usable)

    def add_row(self, row: Row) -> list[Alert]:
        closed = self.clock.closed
        if self.clock.follow(np.array([row[0]]), self.settings.every, self.lateness, FOREVER)[0]:
            self.refuse("late")
            return []
        self._waiting.append(row)
        if self.clock.closed == closed and len(self._waiting) < MOST_WAITING_ROWS:
            return []
        return self._catch_up()

    def add_batch(self, batch: EventBatch) -> list[Alert]:
        batch = batch.take(batch.time.argsort(kind="stable"))
        late = self.clock.follow(batch.time, self.settings.every, self.lateness, FOREVER)
        self.refuse("late", batch.take(late).total())
        self._flush()
        self._processor.add(batch.take(~late))
        return self._catch_up()

    def advance(self, instant: int) -> list[Alert]:
        self.clock.closed = max(self.clock.closed, instant - instant % self.settings.every)
        return self._catch_up()

    def finish(self) -> list[Alert]:
        self._flush()
        alerts = self._fit(step for _, step in self._processor.fit_remaining())
        if self._processor.pipeline.closed is not None:
            self.clock.closed = self._processor.pipeline.closed
        return alerts

    def snapshot(self) -> bytes:
        self._flush()
        return self._processor.pipeline.snapshot()

    def _flush(self) -> None:
        rows, self._waiting = self._waiting, []
        for keyed in (False, True):
            if alike := [row for row in rows if (row[4] is not None) == keyed]:
                self._processor.add(EventBatch.from_rows(alike))

    def _catch_up(self) -> list[Alert]:
        self._flush()
        if self.clock.closed == NEVER:
            return []
        alerts = self._fit(self._processor.fit_until(self.clock.closed))
        return alerts + _alerts_of(self._processor.expire())

    def _fit(self, steps: Iterable[Step]) -> list[Alert]:
        with limited_to(self.threads):
            return _alerts_of(steps)


def _alerts_of(steps: Iterable[Step]) -> list[Alert]:
    return [alert for step in steps for alert in step.alerts]

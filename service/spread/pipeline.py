"""A pipeline that hands keys to other processes, and gives what it would have given alone."""

import heapq
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ...detector.kernel import uninterrupted
from ...detector.threads import limited_to, thread_limit
from ...stream.alerts import Alert
from ...stream.events import EventBatch
from ...stream.explain.explanation import Question
from ...stream.explain.inquiry import Answer, AsSent, answer
from ...stream.explain.names import identify
from ...stream.filters import joined_by_reason
from ...stream.pipeline import Pipeline, PipelineStatus, SetAside, Step
from ...stream.state import snapshot
from .balance import Move, plan_moves, useful_processes
from .processes import KeyProcesses, RemotePipeline
from .worker import TimedPipeline

BALANCE_SECONDS = 0.25
_BALANCING_SHARE = 0.1
"""The most time that is spent on moving keys."""


class SpreadPipeline(TimedPipeline):
    """Takes the place of a pipeline. A key begins here, and moves if that evens the load."""

    def __init__(
        self, pipeline: Pipeline, processes: KeyProcesses, on_fit: Callable[[], None]
    ) -> None:
        """`on_fit` shows progress, since steps come only once all keys have theirs."""
        super().__init__(pipeline.settings)
        vars(self).update(vars(pipeline))
        self._processes, self._on_fit = processes, on_fit
        self._workers: list[RemotePipeline] = []
        self._owner: dict[str, RemotePipeline] = {}
        self._cost: dict[str, float] = {}
        """The seconds that each key took, with less weight on earlier fits."""
        self._balance_at: float | None = None

    @property
    def next_end(self) -> int | None:
        ends = super().next_end, *(worker.next_end for worker in self._workers)
        return min((end for end in ends if end is not None), default=None)

    def add(self, batch: EventBatch) -> list[SetAside]:
        if not self._owner or batch.key is None:
            return super().add(batch)
        numbers = {worker: number for number, worker in enumerate(self._workers, 1)}
        owners = [numbers[self._owner[key]] if key in self._owner else 0 for key in batch.keys]
        owner = np.array(owners, np.int16).take(batch.key)
        rows = [np.flatnonzero(owner == number) for number in range(len(numbers) + 1)]
        for worker, number in numbers.items():
            worker.ask_to_add(batch.take(rows[number]))
        unused = [super().add(batch.take(rows[0])), *(each.answer() for each in self._workers)]
        parts = zip(rows, unused, strict=True)
        return joined_by_reason(
            batch, [(a.reason, own[a.rows]) for own, some in parts for a in some]
        )

    def advance(self, watermark: int) -> Iterator[Step]:
        while (end := self.next_end) is not None and end < watermark:
            yield from self._advance_all(end)
        yield from self._advance_all(watermark)

    def finish(self) -> Iterator[Step]:
        while (end := self.next_end) is not None:
            yield from self.advance(end)

    def expire(self) -> list[Step]:
        steps = [*super().expire(), *(step for own in self._ask_all("expire") for step in own)]
        return sorted(steps, key=lambda step: (step.end, step.key or ""))

    def open_alerts(self) -> list[Alert]:
        alerts = [alert for own in self._ask_all("open_alerts") for alert in own]
        return sorted(super().open_alerts() + alerts, key=lambda alert: alert.key or "")

    def explain(self, question: Question, as_sent: AsSent = tuple) -> Answer:
        elsewhere = {state.key: state for own in self._ask_all("names") for state in own}
        subjects = identify(question, self._keys | elsewhere, self._filters)
        if subjects.state and (key := subjects.state.key) and key in self._owner:
            self._move(Move(1 + self._workers.index(self._owner[key]), 0, [key]))
            subjects = subjects._replace(state=self._keys[key])
        with uninterrupted():
            return answer(question, subjects, self.closed, self.settings, as_sent)

    def status(self) -> PipelineStatus:
        return sum(self._ask_all("status"), super().status())

    def snapshot(self) -> bytes:
        for worker in self._workers:
            worker.ask("snapshot")
        return snapshot.join([super().snapshot(), *(each.answer() for each in self._workers)])

    def _advance_all(self, watermark: int) -> Iterator[Step]:
        """At most one end is due."""
        self._balance_if_due()
        if not self._workers:
            return super().advance(watermark)
        threads = max(1, thread_limit() // (1 + len(set(self._owner.values()))))
        for worker in self._workers:
            worker.ask("fit", watermark, self.rank_from, threads)
        with limited_to(threads):
            fitted = [list(super().advance(watermark))]
        for worker in self._workers:
            steps, dropped = worker.answer()
            fitted.append(steps)
            for key in dropped:
                del self._owner[key]
        self.keys_elsewhere = len(self._owner)
        return heapq.merge(*fitted, key=lambda step: step.key or "")

    def _step(self, key: str | None, end: int, rank_from: float) -> list[Step]:
        self._on_fit()
        return super()._step(key, end, rank_from)

    def _ask_all(self, method: str) -> list[Any]:
        for worker in self._workers:
            worker.ask(method)
        return [worker.answer() for worker in self._workers]

    def _balance_if_due(self) -> None:
        # All keys share what is held back after version 1.
        if self._transition or self.closed is None:
            return
        started = time.monotonic()
        self._balance_at = self._balance_at or started + BALANCE_SECONDS
        if started < self._balance_at:
            return
        in_use = [worker.process for worker in self._workers]
        for process in [p for p in self._processes.started if p.is_ready and p not in in_use]:
            self._workers.append(RemotePipeline(process, self.settings))
            self._workers[-1].call("take_over", self.hand_over([]))
        latest, earlier = [self.take_times(), *self._ask_all("take_times")], self._cost
        seconds = [{key: own[key] + earlier.get(key, 0) / 2 for key in own} for own in latest]
        self._cost = {key: each for own in seconds for key, each in own.items()}
        useful = useful_processes([*self._cost.values()], thread_limit())
        self._processes.note_fits(sum(sum(own.values()) for own in latest), useful)
        for move in plan_moves(seconds, useful):
            self._move(move)
        now = time.monotonic()
        self._balance_at = now + max(BALANCE_SECONDS, (now - started) / _BALANCING_SHARE)

    def _move(self, move: Move) -> None:
        source, target = ([None, *self._workers][each] for each in (move.source, move.target))
        handover = source.call("hand_over", move.keys) if source else self.hand_over(move.keys)
        for key in move.keys:
            self._owner.pop(key, None)
        if target:
            target.call("take_over", handover)
            self._owner |= dict.fromkeys(move.keys, target)
        else:
            self.take_over(handover)
        self.keys_elsewhere = len(self._owner)

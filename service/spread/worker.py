"""What runs in a process that holds some keys of pipelines."""

import time
import traceback
from collections.abc import Sequence
from dataclasses import replace
from statistics import median_low
from typing import Any

from ...connectors.processes import Channel, serve_parent
from ...detector.threads import limited_to
from ...stream.events import EventBatch
from ...stream.key_state import KeyState
from ...stream.pipeline import Pipeline, SetAside, Step
from ...stream.precompile import compile_kernels
from ...stream.settings import Settings
from ...stream.time.window import Window
from ...stream.vocabulary import Vocabulary

CREATE = "create"


class TimedPipeline(Pipeline):
    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._seconds: dict[str | None, list[float]] = {}

    def take_times(self) -> dict[str, float]:
        """How long the fits of each named key took since the last call.

        It goes by the median fit, since the odd one loads a kernel or is interrupted.
        """
        seconds, self._seconds = self._seconds, {}
        totals = {key: median_low(each) * len(each) for key, each in seconds.items()}
        return {key: totals.get(key, 0.0) for key in self.keys if key is not None}

    def _step(self, key: str | None, end: int, rank_from: float) -> list[Step]:
        started = time.perf_counter()
        steps = super()._step(key, end, rank_from)
        self._seconds.setdefault(key, []).append(time.perf_counter() - started)
        return steps


class WorkerPipeline(TimedPipeline):
    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._names: dict[str, Any] = {}

    def add_with(self, batch: EventBatch, names: dict[str, Sequence[str]]) -> list[SetAside]:
        self._names |= names
        return self.add(replace(batch, **self._names))

    def fit(self, watermark: int, rank_from: float, threads: int) -> tuple[list[Step], set[Any]]:
        """Also returns the keys that were dropped."""
        self.rank_from, swept = rank_from, self._swept
        before = self.keys
        with limited_to(threads):
            steps = list(self.advance(watermark))
        return steps, set() if swept == self._swept else set(before) - set(self.keys)

    def names(self) -> list[KeyState]:
        """Its keys, with only what it takes to tell which of them a question is about."""
        return [
            KeyState(
                state.key,
                Window(state.window.length),
                vertices=Vocabulary(state.vertices.names),
                phase=state.phase,
                window_events=state.window_events,
            )
            for state in self._keys.values()
        ]


def _serve(parent: Channel) -> None:
    pipelines: dict[int, WorkerPipeline] = {}
    compile_kernels(Settings(model=parent.receive()))  # Else its first fit would hold up all keys.
    parent.send(True)
    while True:
        number, method, arguments, abandoned = parent.receive()
        for each in abandoned:
            del pipelines[each]
        result = None
        try:
            if method == CREATE:
                pipelines[number] = WorkerPipeline(*arguments)
            else:
                result = getattr(pipelines[number], method)(*arguments)
        except Exception as error:
            error.add_note("".join(traceback.format_tb(error.__traceback__)))
            result = error
        parent.send((result, pipelines[number].next_end))


if __name__ == "__main__":
    serve_parent(_serve)

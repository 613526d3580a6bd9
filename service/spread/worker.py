"""A process that holds some keys of a pipeline."""

import threading
import time
import traceback
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ...connectors.processes import Channel, Child, serve_parent
from ...detector.threads import limited_to
from ...stream.errors import CoterieError
from ...stream.events import EventBatch, SharedNames
from ...stream.pipeline import Pipeline, Step
from ...stream.settings import Settings

_NAME_LISTS = "vertices", "attributes", "keys"


class TimedPipeline(Pipeline):
    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._seconds: dict[str | None, float] = {}

    def take_times(self) -> dict[str, float]:
        """How long the fits of each named key took since the last call."""
        seconds, self._seconds = self._seconds, {}
        return {key: seconds.get(key, 0.0) for key in self.keys if key is not None}

    def _step(self, key: str | None, end: int, rank_from: float) -> list[Step]:
        started = time.perf_counter()
        steps = super()._step(key, end, rank_from)
        self._seconds[key] = self._seconds.get(key, 0.0) + time.perf_counter() - started
        return steps


class _WorkerPipeline(TimedPipeline):
    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._names: dict[str, Any] = {}

    def add_with(self, batch: EventBatch, names: dict[str, Sequence[str]]) -> Any:
        self._names |= names
        return self.add(replace(batch, **self._names))

    def fit(self, watermark: int, rank_from: float, threads: int) -> tuple[list[Step], set[Any]]:
        """Also returns the keys that were dropped."""
        self.rank_from, swept = rank_from, self._swept
        before = self.keys
        with limited_to(threads):
            steps = list(self.advance(watermark))
        return steps, set() if swept == self._swept else set(before) - set(self.keys)


class KeyProcess:
    """Starts at once. Each `ask` for a method of its pipeline is followed by one `answer`."""

    def __init__(self) -> None:
        self.is_ready = False
        self.next_end: int | None = None
        self._child = Child(__name__)
        self._names: dict[str, Sequence[str]] = {}
        self._starting = threading.Thread(target=self._await_start, daemon=True)
        self._starting.start()

    def ask(self, method: str, *arguments: Any) -> None:
        with suppress(OSError):  # The missing answer tells.
            self._child.send((method, arguments))

    def ask_to_add(self, batch: EventBatch) -> None:
        """Shared names are sent only once."""
        lists = {kind: getattr(batch, kind) for kind in _NAME_LISTS}
        new = {kind: names for kind, names in lists.items() if names is not self._names.get(kind)}
        self._names = {kind: each for kind, each in lists.items() if isinstance(each, SharedNames)}
        self.ask("add_with", replace(batch, vertices=(), attributes=(), keys=()), new)

    def answer(self) -> Any:
        try:
            result, self.next_end = self._child.receive()
        except (EOFError, OSError):
            raise CoterieError(
                f"a process that fits keys ended with status {self._child.wait()}: if memory ran "
                "out, lower --threads"
            ) from None
        if isinstance(result, Exception):
            raise result
        return result

    def close(self) -> None:
        self._child.end()
        self._starting.join()
        self._child.close()

    def _await_start(self) -> None:
        # One that fails to start is never given a key.
        with suppress(EOFError, OSError):
            self.is_ready = self._child.receive()


def _serve(parent: Channel) -> None:
    parent.send(True)
    _, (settings,) = parent.receive()
    pipeline = _WorkerPipeline(settings)
    parent.send((None, None))
    while True:
        method, arguments = parent.receive()
        try:
            result = getattr(pipeline, method)(*arguments)
        except Exception as error:
            error.add_note("".join(traceback.format_tb(error.__traceback__)))
            result = error
        parent.send((result, pipeline.next_end))


if __name__ == "__main__":
    serve_parent(_serve)

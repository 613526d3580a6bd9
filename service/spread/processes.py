"""The processes that fit keys: how many there are, and the calls to them."""

import sys
import threading
import time
import weakref
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import count
from typing import Any, Self

from ...connectors.processes import Child
from ...stream.errors import CoterieError
from ...stream.events import EventBatch, SharedNames
from ...stream.settings import Settings
from ..cores import usable_memory
from . import worker

START_SECONDS = 1.0
"""About how long a process takes to start, and so the least span over which load is judged."""
_BUSY_SHARE = 0.5
_MEMORY_A_PROCESS = 2**30
"""A process takes about an eighth of this before it has any key."""


class KeyProcess:
    """Starts at once. One that fails to start is never ready."""

    def __init__(self, model: str) -> None:
        self.is_ready, self._model = False, model
        self.child = Child(worker.__name__)
        self.abandoned: list[int] = []
        """The numbers of the pipelines that it is yet to be told to drop."""
        self._starting = threading.Thread(target=self._await_start, daemon=True)
        self._starting.start()

    def close(self) -> None:
        self.child.end()
        self._starting.join()
        self.child.close()

    def _await_start(self) -> None:
        with suppress(EOFError, OSError):
            self.child.send(self._model)
            self.is_ready = self.child.receive()


class KeyProcesses:
    """Those of one command. More start while fits keep the present ones busy."""

    def __init__(self, model: str = Settings.model) -> None:
        self._model = model
        self.started: list[KeyProcess] = []
        self._most = (usable_memory() or sys.maxsize) // _MEMORY_A_PROCESS
        self._since, self._seconds = time.monotonic(), 0.0

    def start_up_to(self, wanted: int) -> None:
        with suppress(OSError):
            while len(self.started) < min(wanted, self._most):
                self.started.append(KeyProcess(self._model))

    def note_fits(self, seconds: float, useful: int) -> None:
        """Both the time and the useful number of processes include this one."""
        self._seconds += seconds
        if (elapsed := time.monotonic() - self._since) < START_SECONDS:
            return
        running = 1 + len(self.started)
        if self._seconds > _BUSY_SHARE * running * elapsed:
            self.start_up_to(min(useful, 2 * running) - 1)
        self._since, self._seconds = time.monotonic(), 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for process in self.started:
            process.close()


class RemotePipeline:
    """A `WorkerPipeline` in a process. Each `ask` for a method is followed by one `answer`."""

    _numbers = count()

    def __init__(self, process: KeyProcess, settings: Settings) -> None:
        self.process = process
        self.next_end: int | None = None
        self._number = next(self._numbers)
        self._names: dict[str, Sequence[str]] = {}
        self.call(worker.CREATE, settings)
        weakref.finalize(self, process.abandoned.append, self._number)

    def call(self, method: str, *arguments: Any) -> Any:
        self.ask(method, *arguments)
        return self.answer()

    def ask(self, method: str, *arguments: Any) -> None:
        abandoned = [self.process.abandoned.pop() for _ in range(len(self.process.abandoned))]
        with suppress(OSError):  # The missing answer tells.
            self.process.child.send((self._number, method, arguments, abandoned))

    def ask_to_add(self, batch: EventBatch) -> None:
        """Shared names are sent only once."""
        lists = {kind: getattr(batch, kind) for kind in ("vertices", "attributes", "keys")}
        new = {kind: names for kind, names in lists.items() if names is not self._names.get(kind)}
        self._names = {kind: each for kind, each in lists.items() if isinstance(each, SharedNames)}
        self.ask("add_with", replace(batch, vertices=(), attributes=(), keys=()), new)

    def answer(self) -> Any:
        child = self.process.child
        try:
            result, self.next_end = child.receive()
        except (EOFError, OSError):
            raise CoterieError(
                f"a process that fits keys ended with status {child.wait()}: if memory ran out, "
                "lower --threads"
            ) from None
        if isinstance(result, Exception):
            raise result
        return result

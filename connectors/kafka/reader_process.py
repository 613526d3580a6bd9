"""A `Reader` in a process of its own, where it does not compete with fits for the interpreter.

This is also what bounds librdkafka, which decompresses all that it fetches and has no setting
against that: the process watches its own memory, and ends if that grows too far.
"""

import logging
import mmap
import os
import threading
import time
from collections.abc import Collection
from contextlib import closing, suppress
from pathlib import Path

from ...stream.errors import CoterieError
from ..processes import Channel, Child, serve_parent
from ..secrets import hide_secrets
from .clients.protocol import MOST_VALUE_BYTES
from .reader import MOST_WAITING, POLL_SECONDS, Overflow, Reader, Reading, ReadRequest
from .selection import TopicPartition
from .worker import Worker

_MOST_GROWTH = 16
"""As a multiple of the largest message."""
_WATCH_SECONDS = 0.02
_OVERFLOW_STATUS = 75
_MEMORY = Path("/proc/self/statm")


class ReaderProcess(Worker[Reading]):
    """Used as a `Reader` is. The process ends with this one, however that ends."""

    def __init__(self, request: ReadRequest) -> None:
        self.paused: Collection[TopicPartition] = ()
        self._request = request
        self._child = Child(__name__)
        super().__init__("kafka-relay", MOST_WAITING)

    def close(self) -> None:
        self._closing.set()
        self._child.end()
        super().close()

    def _work(self) -> None:
        child = self._child
        levels = {
            name: logging.getLogger(name).getEffectiveLevel() for name in ("coterie", "kafka")
        }
        sent: Collection[TopicPartition] = ()
        with closing(child), suppress(EOFError, OSError):
            child.send((self._request, levels))
            while not self._closing.is_set():
                if isinstance(result := child.receive(), logging.LogRecord):
                    logging.getLogger(result.name).handle(result)
                else:
                    self._emit(result)
                if (paused := self.paused) != sent:
                    child.send(paused)
                    sent = paused
        if (status := child.wait()) != _OVERFLOW_STATUS:
            raise CoterieError(f"the process that reads Kafka ended with status {status}")
        self._emit(Overflow("it took too much memory"))


class _ToParent(logging.Handler):
    """Carries results and log records, from any thread."""

    def __init__(self, channel: Channel) -> None:
        super().__init__()
        self._channel, self._writing = channel, threading.Lock()

    def send(self, item: object) -> None:
        with self._writing:
            self._channel.send(item)

    def emit(self, record: logging.LogRecord) -> None:
        # Tokens that were fetched here are unknown to the parent.
        plain = {"msg": hide_secrets(record.getMessage()), "args": None, "exc_info": None}
        with suppress(OSError):
            self.send(logging.makeLogRecord(vars(record) | plain))


def _serve(requests: Channel) -> None:
    parent = _ToParent(requests)
    request, levels = requests.receive()
    logging.getLogger().addHandler(parent)
    for name, level in levels.items():
        logging.getLogger(name).setLevel(level)
    if request.client == "confluent" and _MEMORY.exists():
        growth = _MOST_GROWTH * max(MOST_VALUE_BYTES, request.input.read.max_record_bytes)
        threading.Thread(target=_watch_memory, args=[_resident() + growth], daemon=True).start()
    reader = Reader(request)
    threading.Thread(target=_follow_pauses, args=[requests, reader], daemon=True).start()
    while True:
        try:
            result: Reading | CoterieError | None = reader.take(POLL_SECONDS)
        except CoterieError as error:
            result = error
        if result is not None:
            parent.send(result)


def _follow_pauses(requests: Channel, reader: Reader) -> None:
    with suppress(EOFError, OSError):
        while True:
            reader.paused = requests.receive()
    os._exit(0)


def _watch_memory(most: int) -> None:
    while _resident() <= most:
        time.sleep(_WATCH_SECONDS)
    os._exit(_OVERFLOW_STATUS)


def _resident() -> int:
    return int(_MEMORY.read_bytes().split()[1]) * mmap.PAGESIZE


if __name__ == "__main__":
    serve_parent(_serve)

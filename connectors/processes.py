"""Child processes that run one of this package's modules, and end with their parent."""

import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any, NoReturn


class Channel:
    """Carries objects both ways. Raises `EOFError` or `OSError` once the other end is gone."""

    def __init__(self, incoming: IO[bytes], outgoing: IO[bytes]) -> None:
        self._incoming, self._outgoing = incoming, outgoing

    def send(self, item: object) -> None:
        self._outgoing.write(pickle.dumps(item, pickle.HIGHEST_PROTOCOL))
        self._outgoing.flush()

    def receive(self) -> Any:
        try:
            return pickle.load(self._incoming)
        except pickle.UnpicklingError:
            raise EOFError from None

    def close(self) -> None:
        for pipe in self._incoming, self._outgoing:
            with suppress(OSError):
                pipe.close()


class Child(Channel):
    """The module calls `serve_parent`."""

    def __init__(self, module: str) -> None:
        command, pipe = [sys.executable, "-P", "-m", module], subprocess.PIPE
        # Ctrl-C must not reach it while it imports.
        self._process = subprocess.Popen(command, stdin=pipe, stdout=pipe, start_new_session=True)
        assert self._process.stdin
        assert self._process.stdout
        super().__init__(self._process.stdout, self._process.stdin)

    def wait(self) -> int:
        """Returns its exit status."""
        return self._process.wait()

    def end(self) -> int:
        self._process.kill()
        return self.wait()


def serve_parent(work: Callable[[Channel], None]) -> NoReturn:
    # A supervisor may signal both processes, and the parent decides when to stop.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    outgoing = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # A stray print must not spoil the pipe.
    with suppress(EOFError, OSError):
        work(Channel(os.fdopen(os.dup(sys.stdin.fileno()), "rb"), outgoing))
    # A thread may be inside a library, which an orderly exit would wait for.
    os._exit(0)

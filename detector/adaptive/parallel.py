"""When the parts of a fit are worth a thread each."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from ..threads import run_all, thread_limit

T = TypeVar("T")
LEAST_ROWS = 20_000
"""With fewer, recording and describing are mostly Python, which threads cannot share."""
LEAST_PAIRS = 500
"""With fewer, the tests of a fit take little longer than waking a thread."""


def run_parts(tasks: Sequence[Callable[[], T]], rows: int) -> list[T]:
    return run_all(tasks) if rows >= LEAST_ROWS else [task() for task in tasks]


def run_shared(work: Callable[[], T], tests: int, pairs: int) -> list[T]:
    """Run `work` on several threads, each of which takes tests until there are none."""
    return run_all([work] * min(tests, thread_limit())) if pairs >= LEAST_PAIRS else [work()]

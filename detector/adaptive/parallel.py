"""When the parts of a fit are worth a thread each."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from ..threads import run_all

T = TypeVar("T")
LEAST_PAIRS = 20_000
"""With fewer, a fit is mostly Python between kernels, and threads only wait for each other."""


def run_parts(tasks: Sequence[Callable[[], T]], pairs: int) -> list[T]:
    return run_all(tasks) if pairs >= LEAST_PAIRS else [task() for task in tasks]

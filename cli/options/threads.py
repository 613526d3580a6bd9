"""The option that limits how many cores a command uses."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Annotated

from ...detector.threads import limited_to
from ...service.cores import threads_or_default
from ...stream.settings import Settings
from .declare import Option


@dataclass(frozen=True, kw_only=True)
class ThreadOptions:
    """General"""

    threads: Annotated[
        int | None,
        Option(
            "The most cores to keep busy. By default, all that the process may use. It changes no"
            " result.",
            minimum=1,
            maximum=1024,
        ),
    ] = None

    @contextmanager
    def applied(self, model: str = Settings.model) -> Iterator[None]:
        import pyarrow as pa

        from ...service.compilers import parallel_compilation

        threads = threads_or_default(self.threads)
        pa.set_cpu_count(threads)
        pa.set_io_thread_count(threads)
        with limited_to(threads), parallel_compilation(model):
            yield

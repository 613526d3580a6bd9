"""`coterie partition`: one batch analysis of whole files."""

import logging
from dataclasses import dataclass
from typing import Annotated

from ..options import Option, command
from ..options.detection import ModelOptions
from ..options.inputs import InputOptions
from ..options.monitoring import LogOptions
from ..options.report import ReportOptions
from ..options.threads import ThreadOptions
from ..startup import quick_imports

log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class PartitionOptions:
    """Partitions"""

    json: Annotated[bool, Option("Print one line of JSON for each partition.")] = False
    max_partitions: Annotated[int, Option("The most partitions for one key.", minimum=1)] = 20


@command
def partition(
    files: tuple[str, ...],
    options: PartitionOptions,
    model: ModelOptions,
    inputs: InputOptions,
    report: ReportOptions,
    logs: LogOptions,
    threads: ThreadOptions,
) -> None:
    """Analyse whole files at once: which groups acted differently, and when.

    Unlike replay, it looks at the whole span, so it needs no window and no warm-up. It holds all
    events in memory. A homogeneous stream prints nothing.
    """
    settings, read = model.settings(), inputs.settings()
    logs.apply()

    with quick_imports():
        from ...service.jobs.partition import partition_files
        from ..partition_table import show_partitions
        from ..terminal import Terminal

    limit = options.max_partitions
    with threads.applied(model.model), Terminal(quiet=logs.quiet) as terminal:
        hierarchies, account = partition_files(
            files, read, settings, limit, report.report, terminal
        )
    show_partitions(hierarchies, limit, options.json)
    log.info("%s", account)

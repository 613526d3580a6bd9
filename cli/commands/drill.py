"""`coterie drill`: which changes would be caught in the user's own stream."""

from dataclasses import dataclass
from typing import Annotated

from ...stream.budget import format_budget, parse_budget
from ...stream.drill.cases import DRILL_SHAPES, SHAPE_NAMES, DrillShape, find_shape
from ..options import Option, command
from ..options.detection import DetectionOptions
from ..options.inputs import InputOptions
from ..options.monitoring import LogOptions
from ..options.report import ReportOptions
from ..options.threads import ThreadOptions
from ..startup import quick_imports


@dataclass(frozen=True, kw_only=True)
class DrillOptions:
    """Drill"""

    shape: Annotated[
        tuple[DrillShape, ...],
        Option(f"Plant only this shape: {SHAPE_NAMES}.", "SHAPE", find_shape),
    ] = ()
    trials: Annotated[
        int, Option("How often each size and strength is planted.", minimum=1, maximum=1000)
    ] = 4
    compare_budget: Annotated[
        tuple[int, ...],
        Option("A budget to show beside --alert-budget.", "RATE", parse_budget, format_budget),
    ] = tuple(map(parse_budget, ("1/week", "1/month", "1/year")))
    key: Annotated[str | None, Option("Drill this key. By default, the busiest.", "VALUE")] = None
    seed: Annotated[int, Option("The same seed plants the same changes.", minimum=0)] = 0
    json: Annotated[bool, Option("Print the results as one JSON object.")] = False


@command
def drill(
    files: tuple[str, ...],
    options: DrillOptions,
    detection: DetectionOptions,
    inputs: InputOptions,
    report: ReportOptions,
    logs: LogOptions,
    threads: ThreadOptions,
) -> None:
    """Plant changes in copies of your own stream, and see which would be caught, and how late.

    It also counts the alerts that the untouched stream raises under each budget. Give it the
    options that you give to replay or run. It holds the events of one key in memory.
    """
    wanted, read = detection.detection(), inputs.settings()
    logs.apply()

    with quick_imports():
        from ...connectors.report.page import title_of_files, write_page
        from ...service.jobs.drill import drill_archive
        from ...service.jobs.reading import read_and_size
        from ...stream.drill.drill import DrillPlan
        from ..drill_table import show_drill
        from ..terminal import Terminal

    shapes = [shape for shape in DRILL_SHAPES if shape in (options.shape or DRILL_SHAPES)]
    plan = DrillPlan(shapes, options.compare_budget, options.trials, options.seed)
    with (
        threads.applied(detection.model),
        Terminal(quiet=logs.quiet) as terminal,
        read_and_size(files, read, wanted, terminal) as (archive, settings),
    ):
        result = drill_archive(archive, settings, plan, options.key, terminal.narrate)
    show_drill(result, options.json)
    if report.report:
        write_page(report.report, title_of_files(files), {"result": result}, "drill")

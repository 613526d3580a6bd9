"""`coterie explain`: why some vertices did or did not raise an alert."""

from dataclasses import dataclass
from typing import Annotated

from ..options import Option, command
from ..options.detection import DetectionOptions
from ..options.inputs import InputOptions
from ..options.monitoring import LogOptions
from ..options.service import parse_instant
from ..options.threads import ThreadOptions
from ..startup import quick_imports


@dataclass(frozen=True, kw_only=True)
class QuestionOptions:
    """Question"""

    member: Annotated[
        tuple[str, ...],
        Option("A vertex to ask about. More names may follow it.", "NAME", takes_more=True),
    ]
    at: Annotated[
        int | None,
        Option("Ask as of the last fit by this time. By default, the end.", "TIME", parse_instant),
    ] = None
    key: Annotated[
        str | None, Option("Ask in this key. By default, the one with most of them.", "VALUE")
    ] = None
    json: Annotated[bool, Option("Print one JSON object.")] = False


@command
def explain(
    files: tuple[str, ...],
    asked: QuestionOptions,
    detection: DetectionOptions,
    inputs: InputOptions,
    logs: LogOptions,
    threads: ThreadOptions,
) -> None:
    """Say what some vertices did, what was expected, and why that raised an alert or none.

    It replays the files up to the time, so give it the options that you gave to replay.
    """
    wanted, read = detection.detection(), inputs.settings()
    logs.apply()

    with quick_imports():
        from ...service.jobs.explain import explain_archive
        from ...service.jobs.reading import read_and_size
        from ...service.questions import question_about
        from ..explanation import show_explanation
        from ..terminal import Terminal

    question = question_about(asked.member, asked.key)
    with (
        threads.applied(detection.model),
        Terminal(quiet=logs.quiet) as terminal,
        read_and_size(files, read, wanted, terminal) as (archive, settings),
    ):
        explanation = explain_archive(archive, settings, question, asked.at, terminal.progress)
    show_explanation(explanation, asked.json)

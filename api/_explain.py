"""Why some vertices did or did not raise an alert, as one call."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime
from typing import Unpack

from ._events import Events, decode, to_archive
from ._options import (
    DEFAULT_BUDGET,
    Options,
    Span,
    microseconds,
    model_settings,
    python_wording,
    read_settings,
    texts,
    threads_of,
)
from .detector.threads import limited_to
from .service.jobs.explain import explain_archive
from .service.questions import question_about
from .service.settings import DetectionSettings
from .stream.budget import parse_budget
from .stream.errors import InputError
from .stream.explain.explanation import Explanation
from .stream.time.units import from_datetime


def explain(
    events: Events,
    members: Iterable[str],
    at: datetime | str | None = None,
    *,
    key: str | None = None,
    window: Span | None = None,
    every: Span | None = None,
    alert_budget: str = DEFAULT_BUDGET,
    **options: Unpack[Options],
) -> Explanation:
    """What these vertices did up to `at`, what was expected, and why it raised an alert or none.

    It replays the events up to that time, by default to their end, and chooses the window and
    step as `replay` does. Raises `InputError` for no events, or a time or key that they lack.
    """
    with python_wording(), limited_to(threads_of(options)):
        question, instant = question_about(texts(members), key), _instant(at)
        base = replace(model_settings(options), alert_budget=parse_budget(str(alert_budget)))
        span, step = (None if each is None else microseconds(each) for each in (window, every))
        if (archive := to_archive(decode(events, read_settings(options)))) is None:
            raise InputError("there are no events to explain anything by")
        with archive:
            settings = DetectionSettings(base, span, step).resolve_for(archive)
            return explain_archive(archive, settings, question, instant, lambda *_: None)


def _instant(at: datetime | str | None) -> int | None:
    try:
        moment = datetime.fromisoformat(at) if isinstance(at, str) else at
    except ValueError:
        raise InputError(f"{at!r} is no time: write 2024-03-04 or 2024-03-04T09:15Z") from None
    return None if moment is None else from_datetime(moment)

"""The streaming detector as one object."""

import logging
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime
from typing import Self, Unpack

import msgspec

from . import _saved
from ._events import Event, Events, decode, plain_row
from ._options import (
    DEFAULT_BUDGET,
    Options,
    Span,
    keywords_for_flags,
    microseconds,
    model_settings,
    python_wording,
    read_settings,
    texts,
    threads_of,
)
from .connectors.formats.records.repeats import STREAM_EVENTS, RepeatMemory
from .service.embedded import EmbeddedPipeline
from .service.processor import Processor, overall_phase
from .service.questions import question_about
from .stream.alerts import Alert
from .stream.autosize.spans import complete
from .stream.budget import parse_budget
from .stream.errors import InputError
from .stream.explain.explanation import Explanation
from .stream.time.units import from_datetime

log = logging.getLogger(__name__)


class Monitor:
    """Takes events, singly or in batches, and returns alerts as windows close. Not thread-safe.

    A step closes once most of the last nine timestamps lie more than `lateness` past its end, so
    one outlying timestamp closes nothing. Events for a closed step are set aside as late.
    Raises `InputError` for options that cannot work.
    """

    def __init__(
        self,
        window: Span | None = None,
        every: Span | None = None,
        *,
        alert_budget: str = DEFAULT_BUDGET,
        lateness: Span = "0s",
        **options: Unpack[Options],
    ) -> None:
        with python_wording():
            span, step = complete(
                *(None if s is None else microseconds(s) for s in (window, every))
            )
            budget = parse_budget(str(alert_budget))
            settings = replace(
                model_settings(options), window=span, every=step, alert_budget=budget
            )
            self._pipeline = EmbeddedPipeline(Processor(settings), microseconds(lateness))
            self._pipeline.threads = threads_of(options)
            self._read = read_settings(options)
        self._memory = RepeatMemory(STREAM_EVENTS)

    def add(self, event: Event) -> list[Alert]:
        """Take one event. Raises `InputError` if it has no field for the time or an end."""
        with python_wording():
            row = plain_row(event, self._read)
        return self.add_many([event]) if row is None else self._pipeline.add_row(row)

    def add_many(self, events: Events) -> list[Alert]:
        """Take a table or dictionaries, in any order. Raises `InputError` for a missing column."""
        with python_wording():
            decoded = decode(events, self._read, self._memory)
        for reject in decoded.rejects:
            if self._pipeline.refuse(reject.reason) == 1:
                log.warning("set aside %s; set_aside counts these", keywords_for_flags(str(reject)))
        for reason, records in (decoded.skipped + decoded.dropped).items():
            self._pipeline.refuse(reason, records)
        self._pipeline.note_input(decoded)
        return self._pipeline.add_batch(decoded.batch)

    def advance(self, time: datetime) -> list[Alert]:
        """Say that no event before `time` is still to come. A time without a zone is UTC."""
        return self._pipeline.advance(from_datetime(time))

    def finish(self) -> list[Alert]:
        """Close every step that has events, as at the end of a file."""
        return self._pipeline.finish()

    def explain(self, members: Iterable[str], *, key: str | None = None) -> Explanation:
        """What these vertices did up to the last closed step, and why it raised an alert or none.

        Asking changes no alert. Raises `InputError` for a key that no event has had.
        """
        with python_wording():
            return self._pipeline.explain(question_about(texts(members), key))

    @property
    def open_alerts(self) -> list[Alert]:
        """The latest alert of each episode that has not resolved."""
        return self._pipeline.open_alerts()

    @property
    def phase(self) -> str:
        """`warming`, `sparse` (too few events to test) or `watching`, which any one key may be."""
        return overall_phase(self._pipeline.status())

    @property
    def set_aside(self) -> dict[str, int]:
        """How many events were not used, by reason."""
        return self._pipeline.set_aside()

    def save(self) -> bytes:
        """The options and all that was learnt, in a versioned format that holds no code."""
        return _saved.encode(self._read, self._pipeline, self._memory)

    @classmethod
    def restore(cls, data: bytes, *, threads: int | None = None) -> Self:
        """The monitor that gave `data`. Raises `InputError` if it is no such state.

        `threads` is the one option that is not saved, since it belongs to the machine.
        """
        monitor = cls.__new__(cls)
        try:
            monitor._read, monitor._pipeline, monitor._memory = _saved.decode(data)
        except (msgspec.DecodeError, ValueError) as error:
            raise InputError(f"cannot restore a monitor from this data: {error}") from None
        with python_wording():
            monitor._pipeline.threads = threads_of({"threads": threads})
        return monitor

    def __reduce__(self) -> tuple[object, tuple[bytes]]:
        # Pickles name this module and `restore`, so neither can be renamed.
        return self.restore, (self.save(),)

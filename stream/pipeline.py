"""Events in, alerts out, for all keys of a stream."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from functools import partial
from heapq import heapify, heappop, heappush
from itertools import chain
from math import inf
from typing import NamedTuple, Self

import numpy as np

from ..detector.arrays import Bools, Ints
from ..detector.kernel import uninterrupted
from ..detector.rows import equal_runs
from ..detector.threads import run_all, thread_limit
from .alerts import KINDS, Alert, Kind
from .events import EventBatch
from .explain.explanation import Question
from .explain.inquiry import Answer, AsSent, answer
from .explain.names import identify
from .filters import Filters, SetAside, joined_by_reason
from .key_state import KeyState
from .settings import Settings
from .state import snapshot
from .state.respelling import UNCHANGED, Respelling
from .state.snapshot import RestoredState
from .steps import PipelineStatus, Step
from .transition import Transition

__all__ = ["Pipeline", "PipelineStatus", "SetAside", "Step"]

_KEYS_A_THREAD = 16
LEAST_ROWS_FOR_THREADS = 10_000
"""In the mean window. Smaller fits are mostly Python, in which threads only wait for each other."""


class Handover(NamedTuple):
    """Keys on their way from one pipeline to another."""

    state: bytes
    swept: int | None


class Pipeline:
    """A key's alerts depend only on its own counts by slot. Not thread-safe."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.closed: int | None = None
        """Events before this instant are late."""
        self.rank_from = inf
        """Steps carry the runners-up with at least this `once_in`. It changes no alert.

        It is read once for all keys whose step ends at the same time.
        """
        self.keys_elsewhere = 0
        """How many keys that other pipelines hold count toward the limit."""
        self._filters = Filters(settings)
        self._keys: dict[str | None, KeyState] = {}
        self._due: list[tuple[int, str, bool]] = []
        """A heap of step ends and keys; a step may be listed more than once."""
        self._swept: int | None = None
        self._transition: Transition | None = None

    @property
    def keys(self) -> Collection[str | None]:
        return self._keys.keys()

    @property
    def next_end(self) -> int | None:
        """The end of the earliest step that has events waiting."""
        return self._due[0][0] if self._due else None

    def add(self, batch: EventBatch) -> list[SetAside]:
        """Take events in any order, also ahead of the watermark. Returns those not used."""
        if self._transition:
            self._transition.note_attributes(batch.attributes)
        batch, usable, set_aside = self._filters.screen(batch)
        unused = [(each.reason, each.rows) for each in set_aside]
        if self.closed is not None and (late := usable & (batch.time < self.closed)).any():
            unused.append(("late", late.nonzero()[0]))
            usable &= ~late
        for key, rows in self._by_key(batch, usable):
            unused += self._add_to_key(key, batch, rows).items()
        return joined_by_reason(batch, unused)

    @property
    def is_newly_upgraded(self) -> bool:
        """Whether it comes from a state of version 1, and has fitted nothing since."""
        return self._transition is not None and self._transition.until is None

    def note_recounted(self, kinds: Iterable[Kind]) -> None:
        """Say that the input may show such changes only because version 1 counted it otherwise.

        Without effect unless the state was of version 1 a few windows ago.
        """
        if self._transition:
            self._transition.kinds.update(kinds)

    def advance(self, watermark: int) -> Iterator[Step]:
        """Fit each step that has events and ends by the watermark, in order of end and key.

        Lazy: exhaust it before any other call.
        """
        settings = self.settings
        boundary = watermark // settings.every * settings.every
        if self.closed is None or boundary > self.closed:
            self.closed = boundary
        while self._due and self._due[0][0] <= boundary:
            end, keys = self._pop_due()
            yield from self._fit(keys, end // settings.slot)
        self._sweep()

    def finish(self) -> Iterator[Step]:
        """Fit all that is waiting, as if the stream had ended."""
        if self._due:
            yield from self.advance(max(self._due)[0])

    def expire(self) -> list[Step]:
        """Resolve the episodes of keys that have been silent for a whole window.

        Without this call the same lines come when the key next has an event.
        """
        if self.closed is None:
            return []
        now = self.closed // self.settings.slot
        steps = (state.fall_silent(now, self.settings) for state in self._keys.values())
        return sorted(filter(None, steps), key=lambda step: (step.end, step.key or ""))

    def open_alerts(self) -> list[Alert]:
        return [episode.sent for state in self._keys.values() for episode in state.episodes.open]

    def explain(self, question: Question, as_sent: AsSent = tuple) -> Answer:
        """As of the last step that has closed. Raises `InputError` for an unknown key."""
        subjects = identify(question, self._keys, self._filters)
        with uninterrupted():
            return answer(question, subjects, self.closed, self.settings, as_sent)

    def status(self) -> PipelineStatus:
        states = self._keys.values()
        phases = Counter(state.phase or "warming" for state in states)
        kinds = Counter(alert.kind for alert in self.open_alerts())
        return PipelineStatus(
            keys=len(states),
            keys_warming=phases["warming"],
            keys_sparse=phases["sparse"],
            window_events=sum(state.window_events for state in states),
            window_vertices=sum(state.window_vertices for state in states),
            pending_events=sum(state.pending.events for state in states),
            open_episodes={kind: kinds[kind] for kind in KINDS},
        )

    def snapshot(self) -> bytes:
        """All state, with the events that still wait for their step."""
        return snapshot.encode(self.settings, self.closed, self._keys.values(), self._transition)

    @classmethod
    def restore(cls, settings: Settings, data: bytes, spelling: Respelling = UNCHANGED) -> Self:
        """Raises `InputError` if the state needs other options, else `ValueError` if damaged.

        `spelling` applies only to a state of version 1.
        """
        pipeline = cls(settings)
        restored = snapshot.decode(settings, data, spelling)
        pipeline.closed, pipeline._transition = restored.closed, restored.transition
        pipeline._adopt(restored)
        return pipeline

    def hand_over(self, keys: Collection[str | None]) -> Handover:
        """Give up these keys, with the events that they have waiting."""
        states = [self._keys.pop(key) for key in keys]
        self._due = [due for due in self._due if (due[1] if due[2] else None) in self._keys]
        heapify(self._due)
        return Handover(snapshot.encode(self.settings, self.closed, states, None), self._swept)

    def take_over(self, handover: Handover) -> None:
        """Go on with keys of a pipeline that has the same settings, from the time that it had."""
        restored = snapshot.decode(self.settings, handover.state, UNCHANGED)
        self.closed, self._swept = restored.closed, handover.swept
        self._adopt(restored)

    def _adopt(self, restored: RestoredState) -> None:
        for state, waiting in restored.keys:
            self._keys[state.key] = state
            if restored.filters_changed:
                state.hide(self._filters)
            # Waiting events pass the filters again, which may have changed.
            for events in waiting:
                batch, usable, _ = self._filters.screen(events)
                if usable.any():
                    self._add_to_key(state.key, batch, usable.nonzero()[0])

    def _by_key(self, batch: EventBatch, usable: Bools) -> Iterator[tuple[str | None, Ints]]:
        rows = usable.nonzero()[0]
        if not len(rows):
            return
        if batch.key is None:
            yield None, rows
            return
        # The narrowest type, since numpy sorts up to 16 bits by radix.
        rows = rows[
            batch.key[rows].astype(np.min_scalar_type(len(batch.keys))).argsort(kind="stable")
        ]
        keys = batch.key[rows]
        for run in equal_runs(keys):
            yield batch.keys[keys[run.start]], rows[run]

    def _add_to_key(self, key: str | None, batch: EventBatch, rows: Ints) -> dict[str, Ints]:
        """Returns the rows refused, by reason."""
        settings = self.settings
        if key not in self._keys:
            if len(self._keys) + self.keys_elsewhere >= settings.max_keys:
                return {"too_many_keys": rows}
            self._keys[key] = KeyState.new(key, settings)
        state = self._keys[key]
        events = batch if len(rows) == len(batch) else batch.take(rows)
        slots = events.time // settings.slot
        if (slots[1:] < slots[:-1]).any():
            order = slots.argsort(kind="stable")
            events, rows, slots = events.take(order), rows[order], slots[order]
        refused, kept = {}, np.ones(len(rows), np.bool_)
        for reason, over in state.admit(events, settings).items():
            if (over & kept).any():
                refused[reason] = rows[over & kept]
                kept &= ~over
        if refused:
            events, slots = events.take(kept), slots[kept]
        for slot in state.pending.add(events, slots) if len(events) else ():
            end = (slot * settings.slot // settings.every + 1) * settings.every
            heappush(self._due, (end, key or "", key is not None))
        return refused

    def _pop_due(self) -> tuple[int, list[str | None]]:
        """The earliest end, and the keys that have a step there."""
        end, keys = self._due[0][0], []
        while self._due and self._due[0][0] == end:
            _, name, is_named = heappop(self._due)
            keys.append(name if is_named else None)
        return end, list(dict.fromkeys(keys))

    def _fit(self, keys: list[str | None], end: int) -> Iterator[Step]:
        settings, rank_from = self.settings, self.rank_from
        if self._transition and self._transition.is_over(end, settings.window // settings.slot):
            self._transition = None
        # A few keys at a time, so that the caller sees progress.
        rows = sum(len(self._keys[key].window.slot) for key in keys) / len(keys)
        is_shared = thread_limit() > 1 and rows >= LEAST_ROWS_FOR_THREADS
        size = _KEYS_A_THREAD * thread_limit() if is_shared else 1
        for first in range(0, len(keys), size):
            fits = [partial(self._step, key, end, rank_from) for key in keys[first : first + size]]
            with uninterrupted():
                fitted = run_all(fits)
            yield from chain.from_iterable(fitted)

    def _step(self, key: str | None, end: int, rank_from: float) -> list[Step]:
        settings, state = self.settings, self._keys[key]
        start = end - settings.every // settings.slot
        silence = state.fall_silent(start, settings)
        if state.is_forgotten(start, settings):
            pending = state.pending
            state = self._keys[key] = KeyState.new(key, settings)
            state.pending = pending
        step = state.step(end, settings, self._filters, self._transition, rank_from)
        return [silence, step] if silence else [step]

    def _sweep(self) -> None:
        """Once a window, drop the keys that would start afresh anyway."""
        closed, settings = self.closed or 0, self.settings
        if self._swept is not None and closed - self._swept < settings.window:
            return
        self._swept = closed
        self._keys = {
            key: state
            for key, state in self._keys.items()
            if state.pending.chunks
            or state.episodes.open
            or not (state.phase is None or state.is_forgotten(closed // settings.slot, settings))
        }

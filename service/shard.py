"""A pipeline and all that must be checkpointed with it.

A process has one shard, or with `--scale-out` one for each partition that it holds.
"""

import logging
import time
from collections.abc import Callable, Collection, Iterable, Sequence
from copy import deepcopy
from functools import partial

from ..connectors.checkpoint.format import Sections
from ..connectors.formats.settings import ReadSettings
from ..detector.arrays import Ints
from ..detector.threads import thread_limit
from ..stream.alerts import Alert
from ..stream.errors import CoterieError, InputError
from ..stream.events import EventBatch
from ..stream.explain.explanation import Question
from ..stream.explain.inquiry import Answer
from ..stream.pipeline import Pipeline, Step
from ..stream.settings import Settings
from ..stream.state.ranking import restore_ranking, store_ranking
from ..stream.time.partition_clock import NEVER
from ..stream.time.units import format_time
from .outputs import Outputs
from .processor import Processor
from .spread.pipeline import SpreadPipeline
from .spread.processes import KeyProcesses
from .state.checkpointer import Checkpointer
from .state.data_gaps import DataGaps
from .state.provisional import ProvisionalAlerts
from .state.relearning import Relearning, closing_line, restore_as_saved
from .state.resume_point import respell_tail
from .state.schema import HISTORY, PIPELINE, RANKING, SHARD, SHARD_FORMAT, UNDELIVERED, StoredShard
from .state.upgrading import respelling

log = logging.getLogger(__name__)

START_AFRESH = "start afresh with the state in a new place"


class Shard:
    """Resumes from the latest checkpoint.

    If the settings do not fit that, it raises `InputError`, or with `relearn` starts again.
    """

    def __init__(
        self,
        settings: Settings,
        outputs: Outputs,
        checkpointer: Checkpointer | None,
        number: int = 0,
        relearn: bool = False,
        read: ReadSettings | None = None,
    ) -> None:
        self.checkpointer, self.number = checkpointer, number
        self.processor = Processor(settings)
        self.data_gaps = DataGaps()
        self.relearning: Relearning | None = None
        self.changed = False
        """Whether there is anything new to checkpoint."""
        self._outputs, self._read = outputs, read
        self._keyed = outputs.key_field is not None
        self._provisional = ProvisionalAlerts()
        self._frozen: tuple[Sections, int] | None = None
        self._had_undelivered = b""
        position: Sections = {}
        if checkpointer and checkpointer.loaded:
            position, checkpointer.loaded = checkpointer.loaded, None
            self._restore(position, checkpointer.name, relearn)
        self.pipeline.rank_from = outputs.rank_from
        self.position: Callable[[], Sections] = lambda: position
        """How far the input has been read. The source replaces this with its own."""

    @property
    def settings(self) -> Settings:
        return self.processor.settings

    @property
    def pipeline(self) -> Pipeline:
        return self.processor.pipeline

    def spread_over(self, processes: KeyProcesses) -> None:
        """Let other processes fit some of its keys, if it has keys and may use more cores."""
        if self._keyed and thread_limit() > 1:
            on_fit = self._outputs.note_progress
            self.processor.spread(partial(SpreadPipeline, processes=processes, on_fit=on_fit))

    def add(self, batch: EventBatch, places: Callable[[Ints], Sequence[str]]) -> None:
        """`places` says where some rows came from, and is called only if they are lost."""
        self.changed = True
        accepted = batch.total()
        for aside in self.processor.add(batch):
            accepted -= aside.events
            events = batch.take(aside.rows)
            self._outputs.set_aside(aside.reason, events, partial(places, aside.rows), self.number)
        self._outputs.count_events("accepted", accepted)

    def reconfigure(self, settings: Settings) -> None:
        if settings is not self.settings:
            waiting = self._pending_events()
            self.processor.reconfigure(settings)
            self._outputs.count_refused(waiting - self._pending_events(), read_here=True)
            self.changed = True

    def explain(self, question: Question) -> Answer:
        return self.pipeline.explain(question, self._as_sent)

    @property
    def fit_is_due(self) -> bool:
        is_fenced = self.checkpointer is not None and self.checkpointer.fenced
        return self.processor.next_fit is not None and not is_fenced

    def fit_next(self) -> None:
        """Fit the earliest complete step, so that the loop gets a turn between any two."""
        target = self.processor.next_fit
        assert target is not None
        self.changed = True
        self.publish(self.processor.fit_until(target))
        self._provisional.withdraw(self._outputs.delivery, up_to=target)

    def publish(self, steps: Iterable[Step]) -> None:
        metrics, started = self._outputs.metrics, time.perf_counter()
        for step in steps:
            metrics.fit_seconds.observe(time.perf_counter() - started)
            metrics.last_fit_timestamp.set_to_current_time()
            step = self._provisional.review(self._recorded(step), self._outputs.delivery)
            self._outputs.announce(step, self.number)
            started = time.perf_counter()

    def finish(self, add_rest: Callable[[], None] = lambda: None) -> None:
        """Fit up to the last event, and keep for checkpoints the state from before that."""
        if self.checkpointer is None:
            add_rest()
            self.publish(step for _, step in self.processor.fit_remaining())
            return
        self._frozen, before = self._progress(), deepcopy((self.data_gaps, self.relearning))
        add_rest()
        steps = [self._recorded(step) for _, step in self.processor.fit_remaining()]
        delivery = self._outputs.delivery
        unsent = [self._provisional.review(step, delivery) for step in steps]
        self._provisional.withdraw(delivery)
        self.data_gaps, self.relearning = before
        self._provisional = ProvisionalAlerts([alert for step in steps for alert in step.alerts])
        if any(step.alerts for step in unsent):
            # Noted before they are sent, or a kill could leave lines that nobody takes back.
            self.save()
        for step in unsent:
            self._outputs.announce(step, self.number)
        self._provisional.submitted = True

    def save_if_due(self) -> None:
        if self.checkpointer is None:
            return
        if self._outputs.delivery.awaits_checkpoint(self.number):
            self.changed = True
            if self.checkpointer.problem:
                self._release_pages()
            else:
                self.checkpointer.expedite()
        if not self.checkpointer.is_due:
            return
        if self.changed or self._had_undelivered != self._outputs.delivery.snapshot(self.number):
            self.save()
        else:
            self.checkpointer.postpone()

    def save(self) -> None:
        if self.checkpointer is None:
            return
        started = time.monotonic()
        self._had_undelivered = self._outputs.delivery.snapshot(self.number)
        sections, pending_events = self._frozen or self._progress()
        stored = StoredShard(
            window=self.settings.window,
            every=self.settings.every,
            keyed=self._keyed,
            provisional=self._provisional.stored(),
            data_gaps=self.data_gaps.stored(),
            relearning=self.relearning.stored() if self.relearning else None,
            pending_events=pending_events,
        )
        own = {SHARD: SHARD_FORMAT.encode(stored), UNDELIVERED: self._had_undelivered}
        self.checkpointer.save(sections | own, started)
        self.changed = self.checkpointer.problem is not None
        self._release_pages()

    def _release_pages(self) -> None:
        """Also after a checkpoint has failed: a full disk must not keep anyone from being paged."""
        if self.checkpointer and not self.checkpointer.fenced:
            self._outputs.delivery.checkpointed(self.number)

    def _recorded(self, step: Step) -> Step:
        step = self.data_gaps.screen(step, self.settings.window)
        if self.relearning:
            step = self.relearning.screen(step, self.pipeline.open_alerts)
        step = self._outputs.record(step)
        self.pipeline.rank_from = self._outputs.rank_from
        return step

    def _pending_events(self) -> int:
        return self.pipeline.status().pending_events

    def _progress(self) -> tuple[Sections, int]:
        sections = self.position() | {PIPELINE: self.pipeline.snapshot()}
        if history := self._outputs.history:
            sections[HISTORY] = history.snapshot()
        if ranking := self._outputs.ranking:
            sections[RANKING] = store_ranking(ranking)
        return sections, self._pending_events()

    def _restore(self, sections: Sections, name: str, relearn: bool) -> None:
        """Takes the shard's own sections out, and leaves the source's."""
        stored = SHARD_FORMAT.decode(sections[SHARD])
        if stored.keyed != self._keyed:
            made = "with" if stored.keyed else "without"
            raise InputError(
                f"the state in {name} was made {made} --key-field: do the same, or {START_AFRESH}"
            )
        self._provisional = ProvisionalAlerts.load(stored.provisional)
        self.data_gaps = DataGaps.load(stored.data_gaps)
        self.relearning = Relearning.load(stored.relearning) if stored.relearning else None
        snapshot = sections.pop(PIPELINE)
        try:
            try:
                self.processor = Processor(self.settings, snapshot, self._read)
            except InputError as error:
                saved = restore_as_saved(self.settings, stored, snapshot)
                if not relearn:
                    raise InputError(f"{error}; `run --relearn` changes them") from None
                return self._relearn(saved, sections, name)
            if (history := sections.pop(HISTORY, None)) and self._outputs.history:
                self._outputs.history.restore(history)
            if (ranking := sections.pop(RANKING, None)) and self._outputs.ranking:
                restore_ranking(self._outputs.ranking, ranking)
        except InputError as error:
            raise InputError(f"cannot resume from {name}: {error}") from None
        except ValueError as error:
            raise CoterieError(f"cannot read the state in {name}: {error}") from None
        if self.pipeline.is_newly_upgraded:
            respell_tail(sections, respelling(self._read, self.settings))
        open_alerts = self._as_sent(self.pipeline.open_alerts())
        self._outputs.resume(sections.pop(UNDELIVERED), open_alerts, self.number)
        self._outputs.count_refused(stored.pending_events - self._pending_events(), read_here=False)
        closed = self.pipeline.closed
        log.info("resuming from %s%s", name, "" if closed is None else f" at {format_time(closed)}")
        return None

    def _as_sent(self, lines: Iterable[Alert]) -> list[Alert]:
        """The lines of open episodes, as the sinks know them."""
        alerts = [alert for alert in lines if alert.id not in self.data_gaps.muted]
        return list(self.relearning.as_sent(alerts)) if self.relearning else alerts

    def _relearn(self, saved: Pipeline, sections: Sections, name: str) -> None:
        """Keeps only what is still to be delivered."""
        reached = saved.closed, self.relearning.until if self.relearning else None
        until = max((each for each in reached if each is not None), default=NEVER)
        open_alerts = self._as_sent(saved.open_alerts())
        self._outputs.delivery.restore(sections[UNDELIVERED], open_alerts, self.number)
        closing = tuple(closing_line(alert, until) for alert in open_alerts)
        self._outputs.delivery.submit(closing, self.number)
        sections.clear()
        self.data_gaps, self.relearning, self.changed = DataGaps(), Relearning(until), True
        log.warning(
            "the state in %s has other options: resolved its %d open episodes, and learning from "
            "the topic again; nothing that it had reached is reported twice",
            *(name, len(closing)),
        )


def drain_and_checkpoint(shards: Collection[Shard], outputs: Outputs, timeout: float) -> str | None:
    """Deliver what can be delivered, then checkpoint. Returns why a sink still lacks lines.

    Raises `CoterieError` if a checkpoint fails, or if there is none to keep those lines.
    """
    undelivered = failure = None
    for shard in shards:
        if outputs.delivery.awaits_checkpoint(shard.number):
            shard.save()
    try:
        outputs.delivery.drain(timeout)
    except CoterieError as error:
        undelivered = str(error)
    for shard in shards:
        shard.save()
        failure = failure or (shard.checkpointer.problem if shard.checkpointer else undelivered)
    if failure:
        raise CoterieError(failure)
    return undelivered and f"{undelivered}; they are kept in the checkpoint for the next start"

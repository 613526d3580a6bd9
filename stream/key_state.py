"""One key's stream, from waiting events to alerts."""

from dataclasses import dataclass, field
from math import inf
from typing import Self

import numpy as np

from ..detector.arrays import Bools
from ..detector.rows import Rows, count_rows
from .alerts import Alert
from .episodes.runners_up import describe_runners_up
from .episodes.tracker import EpisodeTracker
from .episodes.view import WindowView
from .events import EventBatch
from .filters import Filters
from .models.factory import new_model
from .models.protocol import Model
from .phases import next_phase
from .settings import Settings
from .steps import Phase, Step
from .time.pending import Pending, used_codes
from .time.window import Window
from .transition import Transition
from .vocabulary import Vocabulary


@dataclass
class KeyState:
    key: str | None
    window: Window
    model: Model | None = None
    vertices: Vocabulary = field(default_factory=Vocabulary)
    attributes: Vocabulary = field(default_factory=Vocabulary)
    pending: Pending = field(default_factory=Pending)
    episodes: EpisodeTracker = field(default_factory=EpisodeTracker)
    phase: Phase | None = None
    """None before the first fit, as is the model."""
    first_slot: int = 0
    last_pruned: int = 0
    """The slot at which unused names and old episodes were last dropped."""
    window_events: int = 0
    window_vertices: int = 0

    @classmethod
    def new(cls, key: str | None, settings: Settings) -> Self:
        return cls(key, Window(settings.window // settings.slot))

    def admit(self, batch: EventBatch, settings: Settings) -> dict[str, Bools]:
        """The rows whose new names would pass a limit, by reason."""
        refused = {}
        for reason, vocabulary, names, columns, limit in (
            (
                "too_many_vertices",
                self.vertices,
                batch.vertices,
                (batch.src, batch.dst),
                settings.max_vertices,
            ),
            (
                "too_many_attributes",
                self.attributes,
                batch.attributes,
                (batch.attribute,),
                settings.max_attributes,
            ),
        ):
            used = used_codes(len(names), *columns)
            if over := vocabulary.admit(names, used, limit):
                codes = [code for code in used.tolist() if names[code] in over]
                refused[reason] = np.logical_or.reduce([np.isin(c, codes) for c in columns])
        return refused

    def step(
        self,
        end: int,
        settings: Settings,
        filters: Filters,
        transition: Transition | None = None,
        rank_from: float = inf,
    ) -> Step:
        """Close the slots of the step that ends at slot `end`, and fit the window."""
        new_slots = range(end - settings.every // settings.slot, end)
        if self.model is None:
            self.first_slot = self.last_pruned = new_slots.start
            self.model = new_model(settings, self.first_slot)
        model = self.model
        is_young = end - self.first_slot < model.warm_up_windows * self.window.length
        model.rank_from = inf if is_young else rank_from
        alerts = self._close_ignored(end, settings, filters)
        closed = [(slot, self._close(slot)) for slot in new_slots if slot in self.pending.chunks]
        self.window.slide(end, closed)
        self.window_events, self.window_vertices = self.window.events, self.window.vertices()
        view = self.view(settings)
        known = self.episodes.known_groups(self.vertices, self.window)
        findings = model.detect(self.window, [slot for slot, _ in closed], known)
        ranked = model.runners_up()
        if transition:
            findings, ranked = transition.screen(findings, view), transition.screen(ranked, view)
        if not (is_ready := model.is_ready(self.window)):
            self.episodes.remember(view, findings)
        if not is_ready or settings.quiet.during(end - 1, end):
            findings = ranked = []
        raised, revisions, evidence = self.episodes.observe(view, model, findings, new_slots)
        runners_up = describe_runners_up(ranked, self.episodes, view)
        if end - self.last_pruned >= self.window.length:
            self._prune(model, settings.quiet.before(end, settings.memory // settings.slot))
        phase, note = next_phase(self.phase, model, self.window, self.first_slot, settings)
        self.phase = phase
        events = sum(int(rows[3].sum()) for _, rows in closed)
        head = self.key, end * settings.slot, events, self.window_events, self.window_vertices
        return Step(*head, phase, note, (*alerts, *raised), evidence, tuple(revisions), runners_up)

    def view(self, settings: Settings) -> WindowView:
        return WindowView(self.key, self.window, self.vertices, self.attributes, settings.slot)

    def fall_silent(self, now: int, settings: Settings) -> Step | None:
        """Resolve the episodes if a whole window before slot `now` had no event."""
        step = settings.every // settings.slot
        end = -(-settings.quiet.after(self.window.end, self.window.length) // step) * step
        if self.phase is None or now < end:
            return None
        self.window_events = self.window_vertices = 0
        alerts = tuple(self.episodes.close("silent", end, settings.slot))
        if not alerts:
            return None
        return Step(self.key, end * settings.slot, 0, 0, 0, self.phase, alerts=alerts)

    def is_forgotten(self, now: int, settings: Settings) -> bool:
        until = settings.quiet.after(self.window.end, settings.memory // settings.slot)
        return self.phase is not None and now > until

    def hide(self, filters: Filters) -> None:
        """Make it as if the names that the filters now hide had never been seen."""
        vertices = np.array([filters.hides_vertex(n or "") for n in self.vertices.names], np.bool_)
        hidden = [filters.ignores_attribute(name or "") for name in self.attributes.names]
        attributes, window = np.array([*hidden, False], np.bool_), self.window
        if vertices.any() or attributes.any():
            if self.model:
                self.model.hide(vertices, attributes)
            window.keep(
                ~(vertices[window.src] | vertices[window.dst] | attributes[window.attribute])
            )

    def _close(self, slot: int) -> Rows:
        batch = self.pending.pop(slot)
        used = used_codes(len(batch.vertices), batch.src, batch.dst)
        vertex = self.vertices.encode(batch.vertices, used, slot)
        attribute = batch.attribute
        if batch.attributes:
            used = used_codes(len(batch.attributes), attribute)
            attribute = self.attributes.encode(batch.attributes, used, slot).take(attribute)
        return count_rows(vertex.take(batch.src), vertex.take(batch.dst), attribute, batch.counts())

    def _close_ignored(self, end: int, settings: Settings, filters: Filters) -> list[Alert]:
        if not settings.ignore_vertices:
            return []
        ignored = filters.ignores_vertex
        return self.episodes.close(
            "ignored",
            end,
            settings.slot,
            lambda group: (
                (group.scope == "hub" and ignored(group.first))
                or 2 * sum(map(ignored, group.members)) >= len(group.members)
            ),
        )

    def _prune(self, model: Model, before_slot: int) -> None:
        self.last_pruned = self.window.end
        self.vertices.forget(before_slot)
        self.attributes.forget(before_slot)
        self.episodes.forget(before_slot)
        model.forget(before_slot)

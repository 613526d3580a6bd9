"""From findings in codes and slots to alerts in names and times."""

from dataclasses import dataclass, field
from math import ceil, floor

import numpy as np

from ...detector.finding import Finding
from ..alerts import Alert, AttributeChange, Evidence
from ..paper_fit import PaperFit
from ..time.units import to_datetime
from ..time.window import Window
from ..vocabulary import Vocabulary
from . import wording
from .episode import Episode, Group, Levels
from .scope import ScopeRows, Series

_MAX_ATTRIBUTES = 8


@dataclass
class WindowView:
    """One key's window at one step, with its names.

    `alert`, `levels` and `evidence` pass over the window's rows; the rest are cheap.
    """

    key: str | None
    window: Window
    vertices: Vocabulary
    attributes: Vocabulary
    slot_width: int
    _selected: tuple[Finding, ScopeRows] | None = field(default=None, init=False)

    def group(self, finding: Finding) -> Group:
        return Group.of(finding.kind, finding.scope, self.vertices.spell(finding.members))

    def start(self, finding: Finding) -> int:
        """The slot at which a finding begins, which may lie before the window."""
        return self.window.start + min(floor(finding.start + 0.5), self.window.length - 1)

    def slots(self, finding: Finding) -> range:
        """A finding's interval as whole slots: at least one, and all in the window."""
        window = self.window
        first = min(max(floor(finding.start + 0.5), 0), window.length - 1)
        last = min(max(ceil(finding.end - 0.5), first + 1), window.length)
        return range(window.start + first, window.start + last)

    def alert(self, finding: Finding, fit: PaperFit | None = None) -> Alert:
        """A firing alert, as yet without id and summary."""
        window, slots = self.window, self.slots(finding)
        # Those who fell silent show their direction before the change.
        since = window.start if finding.kind == "vanishing" else slots.start
        senders = self._rows(finding).senders(finding.members, range(since, slots.stop))
        score, threshold = reported_score(finding)
        return Alert(
            id="",
            status="firing",
            kind=finding.kind,
            key=self.key,
            members=tuple(self.vertices.spell(finding.members)),
            start=to_datetime(self.start(finding) * self.slot_width),
            end=to_datetime(slots.stop * self.slot_width),
            detected_at=to_datetime(window.end * self.slot_width),
            score=score,
            observed=round(finding.observed),
            expected=round(float(finding.expected), 1),
            summary="",
            severity=wording.severity(finding.score, finding.threshold),
            scope=finding.scope,
            shares=tuple(finding.shares.round(5).tolist()),
            senders=tuple(self.vertices.spell(senders)),
            attributes=self.attribute_changes(finding),
            threshold=threshold,
            percentile=finding.percentile,
            fit=fit,
            once_in=None if finding.once_in is None else float(f"{finding.once_in:.3g}"),
            replaces=tuple(self.vertices.spell(np.array(finding.replaces, np.int32))),
        )

    def levels(self, finding: Finding) -> Levels:
        slots, start = self.slots(finding), self.window.start
        during = slice(slots.start - start, slots.stop - start)
        is_shift = finding.kind == "shifting" and len(finding.attributes) > 0
        # A shift is followed through the attribute that rose most.
        rises = finding.attributes_observed - finding.attributes_expected
        risen = [int(rises.argmax())] if is_shift else []
        series = self._rows(finding).series(finding.attributes[risen])
        others, events = float(series.others[during].mean()), float(series.events[during].sum())
        if not is_shift:
            length = slots.stop - self.start(finding)
            events = finding.observed if length > len(slots) else events
            return Levels(finding.expected / length, events / length, others)
        (name,) = self.attributes.spell(finding.attributes[risen])
        before = float(finding.attributes_expected[risen[0]]) / max(finding.observed, 1)
        return Levels(before, float(series.marked[during].sum()) / max(events, 1), others, name)

    def evidence(self, finding: Finding) -> Evidence:
        return self._rows(finding).evidence(finding, self.slots(finding), self.slot_width)

    def series(self, episode: Episode, since: int) -> Series:
        """Valid from slot `since` on."""
        members = self.vertices.lookup(episode.latest.members)
        watched = [episode.levels.attribute] if episode.levels.attribute else []
        rows = ScopeRows(self.window, self.vertices, members, episode.latest.scope, since)
        return rows.series(self.attributes.lookup(watched))

    def attribute_changes(self, finding: Finding) -> tuple[AttributeChange, ...]:
        moved = np.abs(finding.attributes_observed - finding.attributes_expected)
        top = np.argsort(-moved, kind="stable")[:_MAX_ATTRIBUTES]
        top = top[moved[top] >= 0.5]
        names = self.attributes.spell(finding.attributes[top])
        observed = finding.attributes_observed[top].round().astype(np.int64).tolist()
        expected = finding.attributes_expected[top].round(1).tolist()
        return tuple(map(AttributeChange, names, observed, expected))

    def _rows(self, finding: Finding) -> ScopeRows:
        """Findings are handled one at a time, so keeping the last selection is enough."""
        if self._selected is None or self._selected[0] is not finding:
            window = self.window
            rows = ScopeRows(window, self.vertices, finding.members, finding.scope, window.start)
            self._selected = finding, rows
        return self._selected[1]


def reported_score(finding: Finding) -> tuple[float, float]:
    """The score and the threshold, rounded as an alert states them."""
    return round(float(finding.score), 1), round(float(finding.threshold), 1)

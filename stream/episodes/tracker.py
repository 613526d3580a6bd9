"""Joins the findings of overlapping windows into episodes that fire once and resolve once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from hashlib import blake2b

import msgspec
from msgspec.structs import replace

from ...detector.finding import Finding
from ..alerts import Alert, Evidence, Resolution
from ..models.protocol import KnownGroup, Model
from ..time.units import to_datetime
from ..time.window import Window
from ..vocabulary import Vocabulary
from . import suppression, wording
from .episode import Episode, Group
from .view import WindowView, reported_score

_SEVERITIES = ("info", "warning", "critical")
_SAME_MEMBERS = 0.8
_NORMAL_AFTER_WINDOWS = 2
_REVERSAL_WINDOWS = 4
_MAX_PAST = 500


@dataclass
class EpisodeTracker:
    open: list[Episode] = field(default_factory=list)
    past: list[Episode] = field(default_factory=list)
    """Resolved episodes, and routine ones that never fired, oldest first."""

    def known_groups(self, vertices: Vocabulary, window: Window) -> list[KnownGroup]:
        since = window.end - _REVERSAL_WINDOWS * window.length
        recent = [e for e in self.past if e.resolved is not None and e.resolved > since]
        known = []
        for episode in self.open + recent:
            alert, resolved = episode.latest, episode.resolved
            known.append(KnownGroup(alert.kind, vertices.lookup(_core(episode)), resolved))
            if alert.replaces:
                known.append(KnownGroup("vanishing", vertices.lookup(alert.replaces), resolved))
        return known

    def observe(
        self, view: WindowView, model: Model, findings: Sequence[Finding], new_slots: range
    ) -> tuple[list[Alert], list[Alert], dict[str, Evidence]]:
        """Take one step's findings, the preferred reading of a change first.

        Returns the lines to send, the revisions that earn none, and the evidence of both.
        """
        window = view.window
        patience = max(len(new_slots) + 1, round(window.length / 5))
        for episode in self.open:
            episode.follow(view.series(episode, new_slots.start), window.start, new_slots, patience)
        alerts: list[Alert] = []
        revisions: list[Alert] = []
        evidence = {}
        for finding in findings:
            if placed := self._place(finding, view, model):
                (alerts if placed.sent is placed.latest else revisions).append(placed.latest)
                evidence[placed.latest.id] = view.evidence(finding)
        for episode in list(self.open):
            if resolution := _resolution(episode, window, patience, model):
                alerts.append(self._resolve(episode, resolution, window.end, view.slot_width))
        return alerts, revisions, evidence

    def remember(self, view: WindowView, findings: Sequence[Finding]) -> None:
        """Note changes that came and went during the warm-up, whose end would look like one."""
        for finding in findings:
            slots = view.slots(finding)
            if slots.stop < view.window.end and self._is_new(finding, view):
                alert, levels = view.alert(finding), view.levels(finding)
                times = slots.start, slots.stop, slots.stop
                self.past.append(Episode(alert, alert, levels, *times, resolved=slots.stop))

    def close(
        self,
        resolution: Resolution,
        now: int,
        slot_width: int,
        which: Callable[[Group], bool] = lambda _: True,
    ) -> list[Alert]:
        chosen = [episode for episode in self.open if which(episode.group)]
        return [self._resolve(episode, resolution, now, slot_width) for episode in chosen]

    def forget(self, before_slot: int) -> None:
        self.past = [e for e in self.past[-_MAX_PAST:] if (e.resolved or 0) >= before_slot]

    def _place(self, finding: Finding, view: WindowView, model: Model) -> Episode | None:
        """The episode that a finding opens or revises, if any."""
        found, now = view.group(finding), view.window.end
        related = [
            e for e in self.open if suppression.continues(e.group, found, finding.has_baseline)
        ]
        if related:
            closest = max(
                related, key=lambda e: suppression.jaccard(e.group.members, found.members)
            )
            return closest if _revise(closest, finding, found, view, model) else None
        if not self._is_new(finding, view):
            return None
        alert = _alert(finding, view, model)
        identity = [alert.key, alert.kind, alert.detected_at, sorted(found.members)]
        alert = replace(alert, id=blake2b(msgspec.json.encode(identity), digest_size=8).hexdigest())
        episode = Episode(alert, alert, view.levels(finding), now, now, view.slots(finding).stop)
        if suppression.is_routine(self.past, episode, view.slot_width):
            episode.resolved = now
            self.past.append(episode)
            return None
        self.open.append(episode)
        return episode

    def explaining(self, finding: Finding, view: WindowView) -> Episode | None:
        """The open or past episode that accounts for a finding, whatever its score."""
        window, first, found = view.window, view.start(finding), view.group(finding)
        for episode in self.open + self.past:
            if suppression.was_replaced(episode, found):
                return episode
            resolved = window.end if episode.resolved is None else episode.resolved
            if first <= episode.opened and suppression.follows_from_rename(episode, found):
                return episode
            if suppression.is_much_larger(found, episode.group):
                continue
            if first < resolved and suppression.continues(
                episode.group, found, finding.has_baseline
            ):
                return episode
            recent = window.end - resolved <= _REVERSAL_WINDOWS * window.length
            if recent and suppression.is_reversal(episode, found, finding, view):
                return episode
        return None

    def _is_new(self, finding: Finding, view: WindowView) -> bool:
        return finding.score >= finding.threshold and not self.explaining(finding, view)

    def _resolve(self, episode: Episode, resolution: Resolution, now: int, width: int) -> Alert:
        self.open.remove(episode)
        self.past.append(episode)
        episode.resolved = now
        end = to_datetime((now if resolution == "normal" else episode.active_until) * width)
        episode.sent = replace(
            episode.latest,
            status="resolved",
            end=max(end, episode.latest.end),
            detected_at=to_datetime(now * width),
            summary=wording.conclude(episode.latest.summary, resolution),
            resolution=resolution,
        )
        return episode.sent


def _alert(finding: Finding, view: WindowView, model: Model) -> Alert:
    alert = view.alert(finding, model.fit_of(finding, view.window, view.attributes))
    return replace(alert, summary=wording.summarise(alert))


def _core(episode: Episode) -> tuple[str, ...]:
    """The spokes of a hub are free to take part in something else."""
    members = episode.latest.members
    return members[:1] if episode.latest.scope == "hub" else members


def _is_better(episode: Episode, finding: Finding, found: Group, is_current: bool) -> bool:
    """Whether a finding describes its episode better than the last one did."""
    known, members = episode.latest, episode.group.members
    score, threshold = reported_score(finding)
    strong = score >= threshold
    grown = len(found.members) >= len(members) and found.members != members
    if not finding.has_baseline:
        return found.scope == known.scope and (
            score >= known.score or (strong and grown and is_current)
        )
    is_rarer = score * known.threshold >= known.score * threshold
    if bool(finding.replaces) != bool(known.replaces):
        return strong and bool(finding.replaces)
    is_part = known.scope != "hub" and 3 * len(found.members) < 2 * len(members)
    if found.scope == "outside" and is_part:
        return False  # A longer interval shows only those who changed first.
    if found.scope == known.scope:
        new_spokes = found.scope == "hub" and suppression.jaccard(members, found.members) < 0.5
        return is_rarer or (strong and (grown or new_spokes) and is_current)
    if (found.kind, found.scope, known.scope) == ("emerging", "outside", "within"):
        return False  # That the members write to each other is the more exact account.
    if found.scope == "hub" and len(found.members) < 2 * len(members):
        return False
    return strong and (is_rarer or known.scope == "hub")


def _revise(
    episode: Episode, finding: Finding, found: Group, view: WindowView, model: Model
) -> bool:
    """Fold a finding into its episode, and make it the line to send if a reader would care."""
    known, sent, now, slots = episode.latest, episode.sent, view.window.end, view.slots(finding)
    if episode.last_found == now or found.kind != known.kind:
        return False
    episode.last_found = now
    if slots.stop > episode.active_until:
        episode.active_until, episode.cusum = slots.stop, 0.0
    if not _is_better(episode, finding, found, is_current=slots.stop == now):
        return False
    # A finding may move the start, unless it sees only the later part of the episode.
    sees_start = finding.start >= 1 and slots.start < episode.opened
    alert = _alert(finding, view, model)
    alert = replace(
        alert,
        id=known.id,
        status="updated",
        start=alert.start if sees_start else min(alert.start, known.start),
        severity=max(alert.severity, known.severity, key=_SEVERITIES.index),
    )
    levels = view.levels(finding)
    if finding.has_baseline and found.kind == "emerging" and found.scope == known.scope:
        # The baseline learns a lasting rise, but the level to return to is the first one.
        levels.before = min(levels.before, episode.levels.before)
    episode.revise(alert, levels)
    regrouped = suppression.jaccard(frozenset(sent.members), found.members) < _SAME_MEMBERS
    if regrouped or alert.severity != sent.severity:
        episode.sent = alert
    return True


def _resolution(episode: Episode, window: Window, patience: int, model: Model) -> Resolution | None:
    now = window.end
    if episode.opened == now:
        return None
    if episode.is_over:
        return "ended"
    if now - episode.last_found < patience:
        return None
    if not model.learns_baseline:
        # It cannot have got used to the change, so one that it no longer finds has ended.
        return "ended"
    if now - episode.opened < _NORMAL_AFTER_WINDOWS * window.length:
        return None
    has_ended = episode.is_probably_over or now - episode.active_until > window.length
    return "ended" if has_ended else "normal"

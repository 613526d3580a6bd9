"""Measuring one group in the window."""

from dataclasses import dataclass

import numpy as np

from ...detector.arrays import Codes, Floats, Ints
from ...detector.finding import ExpectedPairs, Finding, Scope, in_scope
from ...detector.rows import pair_codes
from ..alerts import MAX_LINKS, Evidence, Link
from ..time.window import Window
from ..vocabulary import Vocabulary
from .renames import shared_partners

_ONE_SIDED, _LEAST_EVENTS = 0.9, 8


@dataclass(frozen=True)
class Series:
    """Counts for each slot of the window."""

    events: Floats
    marked: Floats
    """Events in the scope that bear the attribute that is followed."""
    others: Floats
    """Distinct rows outside the scope: the volume of the rest of the stream."""


class ScopeRows:
    """The window's rows that lie in the scope of one group, from slot `since` on."""

    def __init__(
        self, window: Window, vertices: Vocabulary, members: Codes, scope: Scope, since: int
    ) -> None:
        self._window, self._vertices = window, vertices
        span = window.span(since, window.end)
        chosen = in_scope(window.src[span], window.dst[span], members, scope, len(vertices.names))
        self._rows: Ints = chosen.nonzero()[0] + span.start

    def series(self, attribute: Codes) -> Series:
        window, rows = self._window, self._rows
        slot, count = window.slot[rows] - window.start, window.count[rows]
        marked = window.attribute[rows] == attribute[0] if len(attribute) else False
        bounds = window.slot.searchsorted(np.arange(window.start, window.end + 1))
        return Series(
            np.bincount(slot, count, window.length).astype(np.float64),
            np.bincount(slot, count * marked, window.length).astype(np.float64),
            (np.diff(bounds) - np.bincount(slot, minlength=window.length)).astype(np.float64),
        )

    def senders(self, members: Codes, slots: range) -> Codes:
        """The members who send, if nearly all events go from them to those who do not."""
        src, dst, count = self._during(slots)
        size = len(self._vertices.names)
        sends = np.bincount(src, count, size) > np.bincount(dst, count, size)
        one_way = count[sends[src] & ~sends[dst]].sum()
        is_one_sided = one_way > max(_ONE_SIDED * count.sum(), _LEAST_EVENTS)
        return members[sends[members]] if is_one_sided else members[:0]

    def evidence(self, finding: Finding, slots: range, slot_width: int) -> Evidence:
        series = self.series(np.zeros(0, np.int32))
        volume = series.others + 1 if finding.pairs else np.ones(len(series.others))
        in_window = _share_in_window(finding)
        during = slice(slots.start - self._window.start, slots.stop - self._window.start)
        expected = finding.expected * volume / volume[during].sum() * in_window
        return Evidence(
            start=self._window.start * slot_width,
            bin_width=slot_width,
            observed=tuple(series.events.astype(np.int64).tolist()),
            expected=tuple(expected.round(2).tolist()),
            links=self._links(finding, slots),
            shared_partners=shared_partners(finding, self._window, self._vertices, slots),
        )

    def _during(self, slots: range) -> tuple[Codes, Codes, Floats]:
        window = self._window
        span = window.span(slots.start, slots.stop)
        rows = self._rows[slice(*self._rows.searchsorted((span.start, span.stop)))]
        return window.src[rows], window.dst[rows], window.count[rows].astype(np.float64)

    def _links(self, finding: Finding, slots: range) -> tuple[Link, ...]:
        src, dst, count = self._during(slots)
        pairs = finding.pairs or ExpectedPairs(src[:0], dst[:0], count[:0])
        src, dst = np.concatenate([src, pairs.src]), np.concatenate([dst, pairs.dst])
        codes = pair_codes(src, dst)
        _, example, pair = np.unique(codes, return_index=True, return_inverse=True)
        observed = np.bincount(pair[: len(count)], count, len(example))
        expected = np.bincount(pair[len(count) :], pairs.expected, len(example)).astype(np.float64)
        expected *= _share_in_window(finding)
        if finding.pairs is None:
            size = len(finding.members)
            expected += finding.expected / max(size * (size - 1) / 2, len(example), 1)
        top = np.argsort(-np.abs(observed - expected), kind="stable")[:MAX_LINKS]
        ends = self._vertices.spell(src[example[top]]), self._vertices.spell(dst[example[top]])
        counts = observed[top].astype(np.int64).tolist(), expected[top].round(2).tolist()
        return tuple(map(Link, *ends, *counts))


def _share_in_window(finding: Finding) -> float:
    return max(finding.end, 1) / (max(finding.end, 1) - finding.start) if finding.start < 0 else 1.0

"""What the pipeline reports about itself."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from .alerts import Alert, Evidence, Kind

Phase = Literal["warming", "sparse", "watching"]
Progress = Callable[[str, float, float | None], None]
"""Takes the present stage of a long job, how far it has come, and where it ends."""


class RunnerUp(NamedTuple):
    """A finding that raised no alert, as the line that it would have been."""

    line: Alert
    evidence: Evidence


@dataclass(frozen=True)
class Step:
    """One fit of one key's window."""

    key: str | None
    end: int
    events: int
    """Those that this step added to the window."""
    window_events: int
    window_vertices: int
    phase: Phase
    note: str | None = None
    """A sentence for the log, when the phase has changed."""
    alerts: tuple[Alert, ...] = ()
    evidence: Mapping[str, Evidence] = field(default_factory=dict)
    """By alert id, for revisions and for the lines that fire or update."""
    revisions: tuple[Alert, ...] = ()
    """Episodes whose estimate moved too little to earn a line."""
    runners_up: tuple[RunnerUp, ...] = ()
    """For a ranking, and never for a sink."""


@dataclass(frozen=True)
class PipelineStatus:
    """Totals over all keys, each as of its last fit."""

    keys: int
    keys_warming: int
    keys_sparse: int
    window_events: int
    window_vertices: int
    pending_events: int
    open_episodes: Mapping[Kind, int]

    def __add__(self, other: "PipelineStatus") -> "PipelineStatus":
        theirs = vars(other)
        sums: dict[str, Any] = {
            name: own + theirs[name] for name, own in vars(self).items() if name != "open_episodes"
        }
        episodes = {kind: n + other.open_episodes[kind] for kind, n in self.open_episodes.items()}
        return PipelineStatus(**sums, open_episodes=episodes)

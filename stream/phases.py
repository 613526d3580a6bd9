"""Whether a key's stream can raise alerts, and what to log when that changes."""

from .models.protocol import Model
from .settings import Settings
from .steps import Phase
from .time.units import format_time
from .time.window import Window

SPARSE_EVENTS = 30


def next_phase(
    last: Phase | None, model: Model, window: Window, first_slot: int, settings: Settings
) -> tuple[Phase, str | None]:
    """The phase after a fit, with a note if it is new.

    Notes give no advice: one window of one key cannot tell what would suit the whole stream.
    """
    events, now = window.events, window.end * settings.slot
    # Twice the events to leave the sparse phase, so that the log does not flap.
    needed = SPARSE_EVENTS * (2 if last == "sparse" else 1)
    is_sparse = window.start >= first_slot and events < needed
    phase: Phase = "sparse" if is_sparse else "watching" if model.is_ready(window) else "warming"
    if phase == last:
        return phase, None
    if phase == "sparse":
        return phase, f"the window holds too few events to show a group: {events}"
    if phase == "watching":
        return phase, f"watching since {format_time(now)}"
    until = warm_up_end(model, window, first_slot, settings)
    return phase, f"warming up: no alerts before {format_time(until)} in event time"


def warm_up_end(model: Model, window: Window, first_slot: int, settings: Settings) -> int:
    """The earliest instant at which a model that is not ready can be."""
    until = first_slot * settings.slot + settings.window * model.warm_up_windows
    return max(until, window.end * settings.slot + settings.every)

"""A pipeline's state as bytes. A new version adds its predecessor's migration to `_format`."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple

import msgspec
import numpy as np

from ..errors import InputError
from ..events import EventBatch
from ..key_state import KeyState
from ..settings import Settings
from ..time.units import format_duration
from ..transition import Transition
from . import keys, version1
from .respelling import UNCHANGED, Respelling
from .schema import StoredFilters, StoredKey, StoredPipeline, StoredState, StoredTransition
from .versions import Migration, StoredFormat


def _format(spelling: Respelling) -> StoredFormat[StoredPipeline]:
    first = Migration(version1.PipelineV1, partial(version1.upgrade, spelling=spelling))
    return StoredFormat("the saved state", StoredPipeline, first)


_VERSION = _format(UNCHANGED).version


class RestoredState(NamedTuple):
    closed: int | None
    filters_changed: bool
    keys: list[tuple[KeyState, list[EventBatch]]]
    """Each with the events that wait for their step."""
    transition: Transition | None


def encode(
    settings: Settings,
    closed: int | None,
    states: Iterable[KeyState],
    transition: Transition | None,
) -> bytes:
    passing = StoredTransition.of(transition) if transition else None
    in_order = sorted(map(keys.store, states), key=_name)
    state = StoredState(closed, _filters(settings), in_order, passing)
    stored = StoredPipeline(_VERSION, _options(settings), state)
    return msgspec.msgpack.encode(stored, enc_hook=_plain_number)


def join(snapshots: Sequence[bytes]) -> bytes:
    """One snapshot of pipelines that differ only in their keys."""
    if len(snapshots) == 1:
        return snapshots[0]
    first, *others = map(_format(UNCHANGED).decode, snapshots)
    first.state.keys += [key for other in others for key in other.state.keys]
    first.state.keys.sort(key=_name)
    return msgspec.msgpack.encode(first)


def decode(settings: Settings, data: bytes, spelling: Respelling) -> RestoredState:
    """Raises `InputError` for other options or a later format, else `DamagedStateError`."""
    stored = _format(spelling).decode(data)
    _check_options(stored.options, _options(settings))
    state = stored.state
    loaded = [keys.load(key, settings) for key in state.keys]
    transition = state.transition.load() if state.transition else None
    return RestoredState(state.closed, state.filters != _filters(settings), loaded, transition)


def _name(stored: StoredKey) -> str:
    return stored.key or ""


def _filters(settings: Settings) -> StoredFilters:
    ignored = sorted(settings.ignore_vertices), sorted(settings.ignore_attributes)
    return StoredFilters(*ignored, sorted(alias for alias, _ in settings.aliases))


def _options(settings: Settings) -> dict[str, str]:
    return {
        "--window": format_duration(settings.window),
        "--every": format_duration(settings.every),
        "--model": settings.model,
    }


def _check_options(stored: dict[str, str], wanted: dict[str, str]) -> None:
    if changed := [flag for flag in wanted if stored.get(flag) != wanted[flag]]:
        saved = " ".join(f"{flag} {stored.get(flag)}" for flag in changed)
        given = " ".join(f"{flag} {wanted[flag]}" for flag in changed)
        raise InputError(
            f"the saved state was built with {saved}, not {given}: "
            "go back to those options, or start from a new, empty state"
        )


def _plain_number(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    raise NotImplementedError(f"{type(value)} cannot be stored")

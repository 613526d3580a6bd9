"""Aliases, ignore lists and quiet periods, applied to events before any model sees them."""

import re
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from fnmatch import translate
from functools import lru_cache
from ipaddress import IPv4Network, IPv6Network, ip_address, ip_network
from typing import TypeVar

import numpy as np

from ..detector.arrays import Bools, Codes, Ints
from .errors import InputError
from .events import EventBatch, SharedNames
from .settings import Settings
from .time.quiet import QuietTime

T = TypeVar("T")

_CIDR_LIKE = re.compile(r"(\d+(\.\d+){3}|[0-9a-fA-F.]*:[0-9a-fA-F:.]*)/\d+")


@dataclass(frozen=True)
class SetAside:
    """Events of a batch that were not used, and why."""

    reason: str
    rows: Ints
    events: int

    @classmethod
    def of(cls, reason: str, batch: EventBatch, rows: Ints) -> "SetAside":
        return cls(reason, rows, len(rows) if batch.count is None else int(batch.count[rows].sum()))


def joined_by_reason(batch: EventBatch, parts: Iterable[tuple[str, Ints]]) -> list[SetAside]:
    """One for each reason, in an order that does not depend on that of the parts."""
    rows: dict[str, list[Ints]] = {}
    for reason, some in parts:
        rows.setdefault(reason, []).append(some)
    return [SetAside.of(why, batch, np.sort(np.concatenate(rows[why]))) for why in sorted(rows)]


class Filters:
    """Raises `InputError` for a malformed CIDR block or aliases that form a circle."""

    def __init__(self, settings: Settings, quiet: QuietTime | None = None) -> None:
        """`quiet` stands in for the settings' quiet periods, which are widened to whole slots."""
        self._quiet = quiet or settings.quiet
        self._aliases = _resolve(settings.aliases)
        self._ignores = bool(settings.ignore_vertices or settings.ignore_attributes)
        self.ignores_vertex = _matcher(settings.ignore_vertices)
        self.ignores_attribute = _matcher(settings.ignore_attributes)
        self._ignored_among = _once_if_shared(
            lambda names: np.array([*map(self.ignores_vertex, names)], np.bool_)
        )
        self._merged = _once_if_shared(self._merge_names)

    def name_of(self, alias: str) -> str:
        return self._aliases.get(alias, alias)

    def hides_vertex(self, name: str) -> bool:
        """Whether no event can bear this name any more."""
        return name in self._aliases or self.ignores_vertex(name)

    def screen(self, batch: EventBatch) -> tuple[EventBatch, Bools, list[SetAside]]:
        """Merge aliases. Returns the same rows renamed, which of them to use, and why not."""
        ignored = self._ignored(batch)
        if self._aliases:
            batch = self._merge_aliases(batch)
            ignored |= self._ignored(batch)
        loops = (batch.src == batch.dst) & ~ignored
        unused, usable = {"ignored": ignored, "self_loop": loops}, ~(ignored | loops)
        if self._quiet.periods:
            is_quiet = np.searchsorted(self._quiet.edges, batch.time, "right") % 2 == 1
            unused["quiet_period"], usable = usable & is_quiet, usable & ~is_quiet
        set_aside = [
            SetAside.of(reason, batch, np.flatnonzero(rows))
            for reason, rows in unused.items()
            if rows.any()
        ]
        return batch, usable, set_aside

    def _ignored(self, batch: EventBatch) -> Bools:
        if not self._ignores:
            return np.zeros(len(batch), np.bool_)
        vertices = self._ignored_among(batch.vertices)
        attributes = np.array([*map(self.ignores_attribute, batch.attributes), False], np.bool_)
        return vertices[batch.src] | vertices[batch.dst] | attributes[batch.attribute]

    def _merge_aliases(self, batch: EventBatch) -> EventBatch:
        table, names = self._merged(batch.vertices)
        return replace(batch, src=table[batch.src], dst=table[batch.dst], vertices=names)

    def _merge_names(self, vertices: Sequence[str]) -> tuple[Codes, list[str]]:
        codes: dict[str, int] = {}
        merged = map(self.name_of, vertices)
        table = np.array([codes.setdefault(name, len(codes)) for name in merged], np.int32)
        return table, (SharedNames if isinstance(vertices, SharedNames) else list)(codes)


def _once_if_shared(function: Callable[[Sequence[str]], T]) -> Callable[[Sequence[str]], T]:
    """Keeps the results for two shared lists: one from before aliases are merged, and one after."""
    kept: deque[tuple[SharedNames, T]] = deque(maxlen=2)

    def result_for(names: Sequence[str]) -> T:
        for earlier, result in kept:
            if earlier is names:
                return result
        result = function(names)
        if isinstance(names, SharedNames):
            kept.append((names, result))
        return result

    return result_for


def _resolve(aliases: Sequence[tuple[str, str]]) -> dict[str, str]:
    """Follow chains, so that every alias points at a name that is no alias."""
    direct: dict[str, str] = {}
    for alias, name in aliases:
        if alias != name and direct.setdefault(alias, name) != name:
            raise InputError(f"alias {alias!r} stands for {direct[alias]!r} and {name!r}: keep one")
    resolved = {}
    for alias, name in direct.items():
        path = {alias}
        while name in direct:
            if name in path:
                raise InputError(f"the aliases of {alias!r} form a circle: remove one of them")
            path.add(name)
            name = direct[name]
        resolved[alias] = name
    return resolved


def _matcher(rules: Sequence[str]) -> Callable[[str], bool]:
    """Every rule matches itself; it may also be a shell pattern or a CIDR block."""
    names = frozenset(rules)
    networks = [_network(rule) for rule in rules if _CIDR_LIKE.fullmatch(rule)]
    patterns = "|".join(translate(rule) for rule in rules if set(rule) & set("*?["))
    if not networks and not patterns:
        return names.__contains__
    pattern = re.compile(patterns) if patterns else None

    @lru_cache(maxsize=1 << 17)
    def matches(name: str) -> bool:
        if name in names or (pattern and pattern.match(name)):
            return True
        try:
            return bool(networks) and any(ip_address(name) in network for network in networks)
        except ValueError:
            return False

    return matches


def _network(rule: str) -> IPv4Network | IPv6Network:
    try:
        return ip_network(rule, strict=False)
    except ValueError:
        raise InputError(f"{rule!r} is not a CIDR block: write it as 10.0.0.0/8") from None

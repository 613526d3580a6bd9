"""Names that come and go, and the small integers that stand for them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import repeat

import numpy as np

from ..detector.arrays import Codes, Ints
from ..detector.counts import NO_ATTRIBUTE
from .events import SharedNames

_UNKNOWN = -2
_MOST_SHARED = 32
"""For each name of its own, how many of a shared list a vocabulary keeps codes for."""


@dataclass
class Vocabulary:
    """A code depends only on the slots closed so far, never on the order of arrival."""

    names: list[str | None] = field(default_factory=list)
    """By code; None where a code is free."""
    last_slot: Ints = field(default_factory=lambda: np.zeros(0, np.int64))

    def __post_init__(self) -> None:
        self._codes = {name: code for code, name in enumerate(self.names) if name is not None}
        self._free = [code for code, name in enumerate(self.names) if name is None][::-1]
        self._expected: set[str] = set()
        self._shared: tuple[SharedNames, Codes] | None = None

    def __len__(self) -> int:
        return len(self._codes)

    def admit(self, names: Sequence[str], used: Ints, limit: int) -> set[str]:
        """Reserve room for the names at the positions `used`. Returns those over the limit."""
        known, expected = self._codes, self._expected
        unknown = map(names.__getitem__, self._translate(names, used)[1])
        new = [name for name in unknown if name not in expected]
        room = max(0, limit - len(known) - len(expected))
        if len(new) > room:
            new.sort()
        expected.update(new[:room])
        return set(new[room:])

    def encode(self, names: Sequence[str], used: Ints, slot: int) -> Codes:
        """Give codes to the names of one slot, which are those at the positions `used`.

        Returns the codes by position, with a last entry for `NO_ATTRIBUTE`.
        """
        table, unknown = self._translate(names, used)
        for position in sorted(unknown, key=names.__getitem__):
            if not self._free:
                self._free.append(len(self.names))
                self.names.append(None)
            name = names[position]
            table[position] = code = self._codes[name] = self._free.pop()
            self.names[code] = name
            self._expected.discard(name)
        if len(self.names) > len(self.last_slot):
            self.last_slot = np.concatenate([self.last_slot, np.zeros(len(self.names), np.int64)])
        self.last_slot[table[used]] = slot
        return table

    def lookup(self, names: Iterable[str]) -> Codes:
        """The codes of those names that are still remembered."""
        codes = map(self._codes.get, names)
        return np.array([code for code in codes if code is not None], np.int32)

    def spell(self, codes: Codes) -> list[str]:
        return [self.names[code] or "" for code in codes.tolist()]

    def forget(self, before_slot: int) -> None:
        """Free the codes of names last seen before a slot."""
        stale = np.flatnonzero(self.last_slot[: len(self.names)] < before_slot)
        if self._shared:
            table = self._shared[1]
            table[np.isin(table, stale)] = _UNKNOWN
        for code in stale.tolist():
            if (name := self.names[code]) is not None:
                del self._codes[name]
                self.names[code] = None
                self._free.append(code)
        self._free.sort(reverse=True)

    def _translate(self, names: Sequence[str], used: Ints) -> tuple[Codes, list[int]]:
        """Codes by position, valid where `used` says, and the positions of names without one."""
        if self._shared and self._shared[0] is names:
            table = self._shared[1]
            used = used[table[used] == _UNKNOWN]
        else:
            table = np.empty(len(names) + 1, np.int32)
            table[-1] = NO_ATTRIBUTE
            is_small = len(names) <= _MOST_SHARED * (len(self) + len(used))
            if isinstance(names, SharedNames) and is_small:
                table[:-1] = _UNKNOWN
                self._shared = names, table
        if not len(used):
            return table, []
        spelt = map(names.__getitem__, used.tolist())
        codes = np.fromiter(map(self._codes.get, spelt, repeat(_UNKNOWN)), np.int32, len(used))
        table[used] = codes
        return table, used[codes == _UNKNOWN].tolist()

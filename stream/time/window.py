"""The sliding window of one key: counts by slot, in columns."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from ...detector.arrays import Bools, Codes, Ints
from ...detector.counts import Counts
from ...detector.rows import Rows, equal_runs

_NEVER = np.iinfo(np.int64).min


def _no_codes() -> Codes:
    return np.zeros(0, np.int32)


@dataclass
class Window:
    """The `length` slots before slot `end`. Rows are distinct and sorted by slot."""

    length: int
    end: int = 0
    slot: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    src: Codes = field(default_factory=_no_codes)
    dst: Codes = field(default_factory=_no_codes)
    attribute: Codes = field(default_factory=_no_codes)
    count: Ints = field(default_factory=lambda: np.zeros(0, np.int64))

    def __post_init__(self) -> None:
        self.events = int(self.count.sum())
        self._buffers, self._used = self._columns(), len(self.slot)
        """The columns are the last of the `_used` rows of these."""
        self._last_slot: Ints | None = None
        """By vertex, once they have been counted."""

    @property
    def start(self) -> int:
        return self.end - self.length

    def slide(self, end: int, slots: list[tuple[int, Rows]]) -> None:
        """Take in the slots closed since the last call, and let the oldest go.

        Rows are never overwritten, so the arrays that were handed out earlier stay valid.
        """
        self.end = end
        gone = int(self.slot.searchsorted(self.start))
        self.events -= int(self.count[:gone].sum())
        first, size = self._used - len(self.slot) + gone, sum(len(rows[0]) for _, rows in slots)
        if not self._used + size <= len(self._buffers[0]) <= 4 * (self._used - first + size):
            self._reallocate(first, size)
            first = 0
        for slot, rows in slots:
            place = slice(self._used, self._used + len(rows[0]))
            for buffer, column in zip(self._buffers, (slot, *rows), strict=True):
                buffer[place] = column
            self._used = place.stop
            self.events += int(rows[3].sum())
            self._note_ends(slot, rows[0], rows[1])
        self._show(buffer[first : self._used] for buffer in self._buffers)

    def keep(self, rows: Bools) -> None:
        self._show(column[rows] for column in self._columns())
        self.__post_init__()

    def vertices(self) -> int:
        """How many have a row."""
        if self._last_slot is None:
            self._last_slot = np.zeros(0, np.int64)
            for run in equal_runs(self.slot):
                self._note_ends(int(self.slot[run.start]), self.src[run], self.dst[run])
        return int(np.count_nonzero(self._last_slot >= self.start))

    def span(self, first: int, last: int) -> slice:
        """The rows of a half-open range of slots."""
        return slice(*self.slot.searchsorted((first, last)).tolist())

    def rows(self, first: int, last: int) -> Rows:
        span = self.span(first, last)
        return self.src[span], self.dst[span], self.attribute[span], self.count[span]

    def counts(self) -> tuple[Counts, Codes, Codes]:
        """The window with dense codes, and the vertex and attribute that each stands for."""
        vertices, ends = np.unique(np.concatenate([self.src, self.dst]), return_inverse=True)
        src, dst = ends.astype(np.int32).reshape(2, -1)
        attributes = np.unique(self.attribute[self.attribute >= 0])
        attribute = np.where(self.attribute < 0, -1, attributes.searchsorted(self.attribute))
        bins = (self.slot - self.start).astype(np.int32)
        sizes = self.length, len(vertices), len(attributes)
        counts = Counts(bins, src, dst, attribute.astype(np.int32), self.count, *sizes)
        return counts, vertices, attributes

    def _columns(self) -> list[np.ndarray]:
        return [self.slot, self.src, self.dst, self.attribute, self.count]

    def _show(self, columns: Iterable[np.ndarray]) -> None:
        self.slot, self.src, self.dst, self.attribute, self.count = columns

    def _reallocate(self, first: int, more: int) -> None:
        """With room for a quarter more, so that each row is moved about four times."""
        kept = self._used - first
        self._show([self.slot[:0].copy()] * len(self._buffers))  # Frees each as it is replaced.
        for number, old in enumerate(self._buffers):
            self._buffers[number] = np.empty((kept + more) * 5 // 4, old.dtype)
            self._buffers[number][:kept] = old[first : self._used]
        self._used = kept

    def _note_ends(self, slot: int, src: Codes, dst: Codes) -> None:
        if self._last_slot is None or not len(src):
            return
        if (size := int(max(src.max(), dst.max())) + 1) > len(self._last_slot):
            self._last_slot = np.concatenate([self._last_slot, np.full(size, _NEVER)])
        self._last_slot[src.astype(np.intp)] = self._last_slot[dst.astype(np.intp)] = slot

"""Events that wait for their slot to close."""

from dataclasses import dataclass, field

import numpy as np

from ...detector.arrays import Codes, Ints
from ...detector.counts import NO_ATTRIBUTE
from ...detector.rows import count_rows, equal_runs
from ..events import EventBatch

_MERGE_ROWS = 1 << 16
_CHUNK_OVERHEAD_ROWS = 64


@dataclass
class Pending:
    """Chunks by slot. They are merged as they pile up, so memory follows distinct rows."""

    chunks: dict[int, list[EventBatch]] = field(default_factory=dict)
    events: int = 0

    def __post_init__(self) -> None:
        self._unmerged: dict[int, int] = {}

    def add(self, batch: EventBatch, slots: Ints) -> list[int]:
        """Take rows that are sorted by slot. Returns the slots that were empty before."""
        self.events += batch.total()
        opened = []
        for run in equal_runs(slots):
            slot = int(slots[run.start])
            if slot not in self.chunks:
                opened.append(slot)
            chunks = self.chunks.setdefault(slot, [])
            chunks.append(batch.take(run))
            if len(chunks) > 1:
                self._note_growth(slot, run.stop - run.start)
        return opened

    def pop(self, slot: int) -> EventBatch:
        """A slot's events."""
        self._unmerged.pop(slot, None)
        chunks = self.chunks.pop(slot)
        batch = chunks[0] if len(chunks) == 1 else EventBatch.concatenate([*map(own_names, chunks)])
        self.events -= batch.total()
        return batch

    def merged(self) -> list[EventBatch]:
        """All events, as one batch of counted rows for each slot."""
        for slot in self.chunks:
            self._merge(slot)
        return [batch for (batch,) in self.chunks.values()]

    def _note_growth(self, slot: int, rows: int) -> None:
        self._unmerged[slot] = self._unmerged.get(slot, 0) + rows + _CHUNK_OVERHEAD_ROWS
        if self._unmerged[slot] > _MERGE_ROWS + 2 * len(self.chunks[slot][0]):
            self._merge(slot)

    def _merge(self, slot: int) -> None:
        self._unmerged.pop(slot, None)
        batch = EventBatch.concatenate([own_names(chunk) for chunk in self.chunks[slot]])
        src, dst, attribute, count = count_rows(
            batch.src, batch.dst, batch.attribute, batch.counts()
        )
        time = np.full(len(src), batch.time.min())
        self.chunks[slot] = [
            EventBatch(time, src, dst, attribute, batch.vertices, batch.attributes, count=count)
        ]


def used_codes(size: int, *columns: Codes) -> Ints:
    """The distinct codes below `size` in the columns, ascending, without `NO_ATTRIBUTE`."""
    if size > 256 * len(columns[0]):
        distinct: Ints = np.unique(np.concatenate(columns)).astype(np.int64)
        return distinct[int(distinct[0] == NO_ATTRIBUTE) :]
    used = np.zeros(size + 1, np.bool_)
    for column in columns:
        used[column.astype(np.intp)] = True
    return used[:size].nonzero()[0]


def own_names(batch: EventBatch) -> EventBatch:
    """The same rows without a key, and with only the names that they use."""
    vertices = used_codes(len(batch.vertices), batch.src, batch.dst)
    attributes = used_codes(len(batch.attributes), batch.attribute)
    vertex_code = np.empty(len(batch.vertices), np.int32)
    vertex_code[vertices] = np.arange(len(vertices))
    attribute_code = np.empty(len(batch.attributes) + 1, np.int32)
    attribute_code[attributes] = np.arange(len(attributes))
    attribute_code[NO_ATTRIBUTE] = NO_ATTRIBUTE
    return EventBatch(
        batch.time,
        vertex_code[batch.src],
        vertex_code[batch.dst],
        attribute_code[batch.attribute],
        [batch.vertices[code] for code in vertices.tolist()],
        [batch.attributes[code] for code in attributes.tolist()],
        count=batch.count,
    )

"""Events as counts by time slot."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...detector.arrays import Codes
from ...detector.counts import NO_ATTRIBUTE
from ...detector.rows import count_equal
from ...stream.events import EventBatch


def reduce(batch: EventBatch, slot: int) -> EventBatch:
    """One row for each slot, key, pair and attribute, in time order. Times are slot starts."""
    if not len(batch):
        return batch
    slots = batch.time // slot
    first = slots.min()
    slots -= first
    keys = [] if batch.key is None else [batch.key]
    columns, count = count_equal(
        [slots, batch.src, batch.dst, batch.attribute + 1, *keys], batch.count
    )
    time, src, dst, attribute, *keys = columns
    time += first
    time *= slot
    key = keys[0] if keys else None
    return replace(
        batch, time=time, src=src, dst=dst, attribute=attribute - 1, key=key, count=count
    )


def compact(batch: EventBatch) -> EventBatch:
    """The same rows, without the names that none of them uses."""
    vertices, (src, dst) = _used(batch.vertices, batch.src, batch.dst)
    attributes, (attribute,) = _used(batch.attributes, batch.attribute)
    rows = EventBatch(batch.time, src, dst, attribute, vertices, attributes, count=batch.count)
    if batch.key is None:
        return rows
    keys, (key,) = _used(batch.keys, batch.key)
    return replace(rows, key=key, keys=keys)


def _used(names: Sequence[str], *columns: Codes) -> tuple[list[str], list[Codes]]:
    used = np.zeros(len(names) + 1, np.bool_)
    for column in columns:
        used[column] = True
    table = np.cumsum(used, dtype=np.int32) - 1
    table[-1] = NO_ATTRIBUTE
    return [names[code] for code in np.flatnonzero(used[:-1]).tolist()], [table[c] for c in columns]

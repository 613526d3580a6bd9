"""Events as columns of integers."""

from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Self

import numpy as np

from ..detector.arrays import Bools, Codes, Ints
from ..detector.counts import NO_ATTRIBUTE

Row = tuple[int, str, str, str | None, str | None]
"""Time in microseconds, source, destination, attribute, key."""


class SharedNames(list[str]):
    """Names that many batches index, so what is worked out about them is worth keeping.

    The list does not change once a pipeline has seen it.
    """


@dataclass(frozen=True)
class EventBatch:
    """Events in any order. Codes index this batch's own lists of distinct names."""

    time: Ints
    src: Codes
    dst: Codes
    attribute: Codes
    """`NO_ATTRIBUTE` where an event has none."""
    vertices: Sequence[str]
    attributes: Sequence[str]
    key: Codes | None = None
    keys: Sequence[str] = ()
    count: Ints | None = None
    """How many events each row stands for; one each if absent."""

    def __len__(self) -> int:
        return len(self.time)

    def counts(self) -> Ints:
        return np.ones(len(self), np.int64) if self.count is None else self.count

    def total(self) -> int:
        """The number of events, which exceeds the number of rows once rows are counted."""
        return len(self) if self.count is None else int(self.count.sum())

    def take(self, rows: Bools | Ints | slice) -> Self:
        """Select rows. The lists of names are shared, so they may hold unused names."""
        return replace(
            self,
            time=self.time[rows],
            src=self.src[rows],
            dst=self.dst[rows],
            attribute=self.attribute[rows],
            key=None if self.key is None else self.key[rows],
            count=None if self.count is None else self.count[rows],
        )

    def of_keys(self, keys: Container[str]) -> Self:
        """The rows with one of these keys."""
        is_wanted = np.array([key in keys for key in self.keys], np.bool_)
        return self.take(slice(0) if self.key is None else is_wanted[self.key])

    def rows(self) -> list[Row]:
        """Spell the rows out, for the few places that handle events one by one."""
        attributes: list[str | None] = [*self.attributes, None]
        keys = [None] * len(self) if self.key is None else [self.keys[k] for k in self.key]
        columns = (self.time, self.src, self.dst, self.attribute)
        return [
            (time, self.vertices[src], self.vertices[dst], attributes[attribute], key)
            for time, src, dst, attribute, key in zip(
                *(column.tolist() for column in columns), keys, strict=True
            )
        ]

    @classmethod
    def from_rows(cls, rows: Iterable[Row]) -> Self:
        vertices: dict[str, int] = {}
        attributes: dict[str, int] = {}
        keys: dict[str, int] = {}
        coded = [
            (
                time,
                vertices.setdefault(src, len(vertices)),
                vertices.setdefault(dst, len(vertices)),
                attributes.setdefault(attribute, len(attributes)) if attribute else NO_ATTRIBUTE,
                0 if key is None else keys.setdefault(key, len(keys)),
            )
            for time, src, dst, attribute, key in rows
        ]
        table = np.array(coded, np.int64).reshape(-1, 5)
        codes = np.ascontiguousarray(table[:, 1:].T, np.int32)
        return cls(
            table[:, 0].copy(),
            codes[0],
            codes[1],
            codes[2],
            list(vertices),
            list(attributes),
            codes[3] if keys else None,
            list(keys),
        )

    @classmethod
    def concatenate(cls, batches: Sequence[Self]) -> Self:
        """Join batches that all have keys, or all have none."""
        batches = [batch for batch in batches if len(batch)]
        if len(batches) <= 1:
            return batches[0] if batches else cls.from_rows([])
        vertices, (src, dst) = _unify([(b.vertices, (b.src, b.dst)) for b in batches])
        attributes, (attribute,) = _unify([(b.attributes, (b.attribute,)) for b in batches])
        keyed = [(b.keys, (b.key,)) for b in batches if b.key is not None]
        keys, key_columns = _unify(keyed) if keyed else ([], [])
        key = key_columns[0] if keyed else None
        counted = any(batch.count is not None for batch in batches)
        count = np.concatenate([batch.counts() for batch in batches]) if counted else None
        time = np.concatenate([batch.time for batch in batches])
        return cls(time, src, dst, attribute, vertices, attributes, key, keys, count)


def _unify(
    parts: Sequence[tuple[Sequence[str], tuple[Codes, ...]]],
) -> tuple[list[str], list[Codes]]:
    """Recode each part's columns into one list of names, and join the columns."""
    names = list(dict.fromkeys(chain.from_iterable(own for own, _ in parts)))
    code = {name: index for index, name in enumerate(names)}
    recoded = []
    for own, columns in parts:
        table = np.array([*map(code.__getitem__, own), NO_ATTRIBUTE], np.int32)
        recoded.append([table[column] for column in columns])
    return names, [np.concatenate(column) for column in zip(*recoded, strict=True)]

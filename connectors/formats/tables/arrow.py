"""Parquet files, and Arrow tables from anywhere."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import IO, Any

import msgspec
import numpy as np
import pyarrow as pa

from ....stream.errors import InputError
from ...records import Decoded
from ..records.assemble import assemble
from ..records.columns import Column, as_text, contiguous
from ..records.layout import RecordLayout, choose_layout
from ..records.refusals import UnknownInputError
from ..records.rejects import Rejects
from ..records.repeats import FILE_EVENTS, RepeatMemory
from ..records.table import RecordTable
from ..settings import ReadSettings
from ..timestamps.instants import TimeReader

BATCH_VALUES = 2**22
"""Each distinct name costs Python's time once a batch, so batches are large."""
_SAMPLED_ROWS = 20
_TEXT_TYPES = pa.string(), pa.large_string()


def decode_table(
    table: Any, read: ReadSettings, note: Callable[[str], None], memory: RepeatMemory | None = None
) -> Decoded:
    """The events in a `pyarrow.Table`. Raises `InputError` if a column is missing."""
    flat = _flatten(table)
    records = _records(flat, _layout(flat.column_names, lambda _: flat, read), 0)
    rejects, clock = Rejects("row {}".format), TimeReader(read, note, lambda: [records.times()])
    made = assemble(records, read, clock, rejects, memory or RepeatMemory(FILE_EVENTS))
    return rejects.close(made.batch, made.used)


def parquet_tables(
    stream: IO[bytes], read: ReadSettings, note: Callable[[str], None], peek: bool = False
) -> Iterator[RecordTable]:
    """Rows are numbered from 1. To `peek` is to get the layout, in a table without rows."""
    with _parquet(stream) as file:
        names = _flatten(file.schema_arrow.empty_table()).column_names

        def holding(fields: list[str]) -> list[str]:
            return [
                column
                for column in file.schema_arrow.names
                if any(f"{name}.".startswith(f"{column}.") for name in fields)
            ]

        def head(name: str) -> Any:
            batch = next(file.iter_batches(_SAMPLED_ROWS, columns=holding([name])), None)
            return _flatten(file.schema_arrow.empty_table() if batch is None else pa.table(batch))

        layout = _layout(names, head, read)
        note(f"parquet, with {layout.describe(names)}")
        if peek:
            yield _records(_flatten(file.schema_arrow.empty_table()), layout, 1)
            return
        number, columns = 1, holding(layout.names())
        coded = type(file)(
            stream, metadata=file.metadata, read_dictionary=_name_columns(file, layout)
        )
        for batch in coded.iter_batches(BATCH_VALUES // max(4, len(columns)), columns=columns):
            yield _records(_flatten(pa.Table.from_batches([batch])), layout, number)
            number += batch.num_rows


def parquet_objects(stream: IO[bytes]) -> Iterator[list[dict[str, Any]]]:
    """Rows one by one, for records that are in arrays or in text."""
    with _parquet(stream) as file:
        for batch in file.iter_batches(2000):
            columns = [
                as_text(column) if pa.types.is_temporal(column.type) else column
                for column in batch.columns
            ]
            try:
                rows = pa.table(columns, batch.schema.names).to_pylist()
            except (ValueError, OverflowError) as error:
                raise UnknownInputError(f"holds a value that cannot be read: {error}") from None
            yield rows


@contextmanager
def _parquet(stream: IO[bytes]) -> Iterator[Any]:
    import pyarrow.parquet as parquet

    try:
        yield parquet.ParquetFile(stream)
    except pa.ArrowException as error:
        raise InputError(f"is not a sound Parquet file: {error}") from None


def _name_columns(file: Any, layout: RecordLayout) -> list[str]:
    """The columns of text that are only ever needed as distinct names."""
    if layout.profile.name:
        return []
    roles = [layout.fields.get(role, ()) for role in ("src", "dst", "attribute", "key")]
    texts = {each.name for each in file.schema_arrow if each.type in _TEXT_TYPES}
    for group in map(file.metadata.row_group, range(file.num_row_groups)):
        chunks = map(group.column, range(group.num_columns))
        # Arrow cannot read these encodings into a dictionary.
        texts -= {each.path_in_schema for each in chunks if "DELTA" in "".join(each.encodings)}
    return [names[0] for names in roles if len(names) == 1 and names[0] in texts]


def _layout(names: list[str], head: Callable[[str], Any], read: ReadSettings) -> RecordLayout:
    """`head` gives a table that starts with the first values of a column."""

    @cache
    def sample(name: str) -> list[str]:
        table = head(name)
        column = table.column(table.column_names.index(name))[:_SAMPLED_ROWS].combine_chunks()
        return [*filter(None, as_text(column).to_pylist())]

    return choose_layout(names, read, sample)


def _flatten(table: Any) -> Any:
    """Nested fields become columns with dotted names."""
    while any(pa.types.is_struct(kind) for kind in table.schema.types):
        table = table.flatten()
    return table


def _records(table: Any, layout: RecordLayout, first: int) -> RecordTable:
    @cache
    def field(name: str) -> Column:
        return contiguous(table.column(table.column_names.index(name)))

    def raw(row: int) -> bytes:
        return msgspec.json.encode({name: _shown(field(name)[row]) for name in layout.names()})

    return RecordTable(layout, field, np.arange(first, first + table.num_rows), raw)


def _shown(value: Any) -> str | None:
    try:
        return str(value) if value.is_valid else None
    except (OverflowError, ValueError):
        return str(getattr(value, "value", ""))

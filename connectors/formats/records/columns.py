"""Arrow columns, whatever they came from, in the few shapes that later steps handle."""

import math
from collections.abc import Sequence
from datetime import date
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ....detector.arrays import Bools, Codes
from .spelling import binary_address

Column: TypeAlias = Any
"""A `pyarrow.Array`. The library ships no types."""

_NOTHING = type(None)


def from_values(values: Sequence[Any]) -> Column:
    """A column of text, of numbers or of lists of text. A value that is none of these is null."""
    try:
        if not (values and isinstance(values[0], bytes)):
            return pa.array(values, pa.string())
    except (TypeError, ValueError):
        pass
    kinds = set(map(type, values)) - {_NOTHING}
    if kinds == {bytes}:
        return _from_bytes(pa.array(values, pa.binary()))
    try:
        if kinds <= {int, float}:
            return pa.array(
                values, pa.float64() if float in kinds else pa.int64(), from_pandas=True
            )
    except (OverflowError, ValueError):
        pass
    if list not in kinds:
        return pa.array([_spell(value) for value in values], pa.string())
    lists = [value if value is None or type(value) is list else [value] for value in values]
    try:
        return pa.array(lists, pa.list_(pa.string()))
    except (TypeError, ValueError):
        return pa.array([items and [*map(_spell, items)] for items in lists], pa.list_(pa.string()))


def _from_bytes(column: Column) -> Column:
    """Values of four and sixteen bytes are IP addresses, unless they are all text."""
    coded = pc.cast(column, pa.binary()).dictionary_encode()
    values = coded.dictionary.to_pylist()
    are_addresses = all(len(value) in (0, 4, 16) for value in values) and not all(
        "\ufffd" not in (text := value.decode(errors="replace")) and text.isprintable()
        for value in values
    )
    texts = [binary_address(each) if are_addresses and each else _spell(each) for each in values]
    return pa.array(texts, pa.string()).take(coded.indices)


def _spell(value: Any) -> str | None:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return repr(value).removesuffix(".0") if math.isfinite(value) else None
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    if value is None or isinstance(value, dict | list):
        return None
    return value.isoformat() if isinstance(value, date) else str(value)


def contiguous(chunked: Any) -> Column:
    """A `pyarrow.ChunkedArray` as one array, without a copy if it has one chunk."""
    return chunked.chunk(0) if chunked.num_chunks == 1 else chunked.combine_chunks()


def is_list(column: Column) -> bool:
    kind = column.type
    return any(
        test(kind)
        for test in (pa.types.is_list, pa.types.is_large_list, pa.types.is_fixed_size_list)
    )


def as_text(column: Column) -> Column:
    """Numbers are spelled out, and the items of a list are joined with commas."""
    if column.type == pa.string():
        return column
    if is_list(column):
        rows = ([*filter(None, map(_spell, items or ()))] for items in column.to_pylist())
        return pa.array([",".join(items) for items in rows], pa.string())
    if pa.types.is_dictionary(column.type):
        return as_text(column.dictionary).take(column.indices)
    if "binary" in str(column.type).partition("<")[0]:
        return _from_bytes(column)
    if not pa.types.is_floating(column.type) and not isinstance(column.type, pa.BaseExtensionType):
        try:
            return pc.cast(column, pa.string())
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
            pass
    return pa.array([_spell(value) for value in column.to_pylist()], pa.string())


def encode(column: Column) -> tuple[Codes, list[str]]:
    """The distinct texts, and each row's index among them. A null counts as empty text."""
    if _is_coded(column):
        return encode_together([column])
    values = column if pa.types.is_integer(column.type) else as_text(column)
    coded = values.dictionary_encode(null_encoding="encode")
    texts = as_text(coded.dictionary).to_pylist()
    codes = to_numpy(coded.indices, np.int32)
    if coded.dictionary.null_count:
        if "" in texts:
            return encode(as_text(column).fill_null(""))
        texts[texts.index(None)] = ""
    return codes, texts


def encode_together(columns: Sequence[Column]) -> tuple[Codes, list[str]]:
    """As `encode`, for the rows of one column after another."""
    if not all(map(_is_coded, columns)):
        return encode(pa.concat_arrays([*map(as_text, columns)]))
    # A dictionary may hold texts that no row has, and some twice.
    indices = [to_numpy(pc.cast(column.indices, pa.int64()), np.int64) for column in columns]
    used = [np.zeros(len(column.dictionary), np.bool_) for column in columns]
    values = []
    for column, index, is_used in zip(columns, indices, used, strict=True):
        is_used[index] = True
        values.append(as_text(column.dictionary).filter(is_used))
    codes, texts = encode(pa.concat_arrays(values))
    own_codes = np.split(codes, np.cumsum([*map(len, values)]))
    rows = []
    for index, is_used, own in zip(indices, used, own_codes, strict=False):
        table = np.empty(len(is_used), np.int32)
        table[is_used] = own
        rows.append(table.take(index))
    return np.concatenate(rows), texts


def _is_coded(column: Column) -> bool:
    """Whether it is quicker to go through the column's dictionary than through its rows."""
    is_whole = pa.types.is_dictionary(column.type) and not column.null_count
    return bool(is_whole and len(column.dictionary) <= 2 * len(column))


def to_numpy(column: Column, kind: Any) -> Any:
    """A read-only view of a column of numbers, with anything at all where it is null."""
    if not len(column):
        return np.empty(0, kind)
    return np.frombuffer(column.buffers()[1], kind, len(column), column.offset * kind().itemsize)


def to_bools(column: Column) -> Bools:
    """Null counts as false."""
    filled = column.fill_null(False) if column.null_count else column
    truth: Bools = to_numpy(pc.cast(filled, pa.uint8()), np.uint8).astype(np.bool_)
    return truth


def matches(text: Column, pattern: str) -> Bools:
    return to_bools(pc.match_substring_regex(text, pattern))

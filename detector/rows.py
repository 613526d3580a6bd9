"""Grouping and counting equal rows."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from .arrays import Codes, Ints

Rows = tuple[Codes, Codes, Codes, Ints]
"""Source, destination, attribute and count."""

_BITS = 63


def pair_codes(src: Codes, dst: Codes) -> Ints:
    """One number for each unordered pair."""
    codes: Ints = np.minimum(src, dst).astype(np.int64) << 32 | np.maximum(src, dst)
    return codes


def equal_runs(values: Codes | Ints) -> list[slice]:
    """The stretches of equal neighbours in a column."""
    starts = ((values[1:] != values[:-1]).nonzero()[0] + 1).tolist()
    return [slice(*run) for run in pairwise([0, *starts, len(values)])] if len(values) else []


def count_rows(src: Codes, dst: Codes, attribute: Codes, count: Ints) -> Rows:
    """Add up the counts of equal rows, and sort by source, destination and attribute."""
    if not len(src):
        return src, dst, attribute, count
    (src, dst, attribute), count = count_equal([src, dst, attribute + 1], count)
    return src, dst, attribute - 1, count


def count_equal(columns: Sequence[Codes | Ints], count: Ints | None) -> tuple[list[Any], Ints]:
    """The distinct rows in order, and their summed counts. Takes no negative value, and some rows.

    Sorting numbers beats `argsort` severalfold, so each row becomes one number where it fits.
    """
    widths = [int(column.max()).bit_length() for column in columns]
    count_width = 0 if count is None else int(count.max()).bit_length()
    if sum(widths) + count_width > _BITS:
        return _count_wide(columns, widths, count)
    code = columns[0].astype(np.int64)
    for column, width in zip(columns[1:], widths[1:], strict=True):
        code <<= width
        code |= column
    if count is not None:
        code <<= count_width
        code |= count
    code.sort()
    if count is not None:
        count = code & (1 << count_width) - 1
        code >>= count_width
    starts, sums = _sum_runs(code, count)
    code = code if len(starts) == len(code) else code[starts]
    distinct = []
    for column, width in zip(reversed(columns), reversed(widths), strict=True):
        values: Any = code.astype(column.dtype)
        values &= (1 << width) - 1
        distinct.append(values)
        code >>= width
    return distinct[::-1], sums


def _count_wide(
    columns: Sequence[Codes | Ints], widths: list[int], count: Ints | None
) -> tuple[list[Any], Ints]:
    code = columns[0].astype(np.int64)
    for column, width in zip(columns[1:], widths[1:], strict=True):
        if int(code.max()).bit_length() + width > _BITS:
            code = np.unique(code, return_inverse=True)[1]
        code <<= width
        code |= column
    order = code.argsort()
    starts, sums = _sum_runs(code[order], None if count is None else count[order])
    first = order[starts]
    return [column[first] for column in columns], sums


def _sum_runs(code: Ints, count: Ints | None) -> tuple[Ints, Ints]:
    """Where each run of equal codes starts, and its sum."""
    is_edge = np.ones(len(code) + 1, np.bool_)
    np.not_equal(code[1:], code[:-1], out=is_edge[1:-1])
    edges = is_edge.nonzero()[0]
    starts = edges[:-1]
    if count is None:
        return starts, edges[1:] - starts
    return starts, count if len(starts) == len(code) else np.add.reduceat(count, starts)

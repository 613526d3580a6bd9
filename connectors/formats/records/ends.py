"""The sources and destinations of a table's records, as codes into one list of vertices."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ....detector.arrays import Bools, Codes, Ints
from ..mail.addresses import cell_addresses
from .columns import Column, encode_together, is_list, to_numpy
from .hosts import read_hosts
from .layout import RecordLayout
from .names import MISSING, NOT_DELIVERED, DistinctTexts, clean_names, split_names, spread
from .spelling import IP_ADDRESS, cell_names, host_name, listed_names, vertex_name
from .table import RecordTable

_ADDRESS = re.compile(IP_ADDRESS)
_NO_PARTY = re.compile(r"<?[-=]{1,2}>|<[-=]{1,2}|[\u2190-\u2194]|eni-[0-9a-f]+")
_NO_PARTY_MARKS = (*"<>\u2190\u2191\u2192\u2193\u2194", "eni-")


@dataclass(frozen=True)
class EndCodes:
    """Records with one of each end have no rows. Otherwise each row ascends, and skips MISSING."""

    vertices: list[str]
    src: Codes
    dst: Codes
    src_row: Ints | None = None
    dst_row: Ints | None = None
    is_reply: Bools | None = None
    is_ambiguous: Bools | None = None
    """These two are those of `HostReadings`."""

    def count(self, role: str, size: int) -> Ints:
        """How many sources or destinations each record has."""
        codes, row = (self.src, self.src_row) if role == "src" else (self.dst, self.dst_row)
        return (codes != MISSING).astype(np.int64) if row is None else np.bincount(row, None, size)

    def having(self, test: Callable[[Codes], Bools], size: int) -> Bools:
        """The records in which some end passes the test."""
        if self.src_row is None or self.dst_row is None:
            return test(self.src) | test(self.dst)
        found = np.zeros(size, np.bool_)
        found[self.src_row[test(self.src)]] = found[self.dst_row[test(self.dst)]] = True
        return found

    def pairs(self, kept: Bools) -> tuple[Ints | slice, Codes, Codes]:
        """The record, source and destination of each event: every source to every destination."""
        if self.src_row is None or self.dst_row is None:
            rows = slice(None) if kept.all() else np.flatnonzero(kept)
            return rows, self.src[rows], self.dst[rows]
        sources = self.count("src", len(kept))
        chosen = np.flatnonzero(kept[self.dst_row])
        which, within = spread(sources[self.dst_row[chosen]])
        row = self.dst_row[chosen][which]
        return row, self.src[(np.cumsum(sources) - sources)[row] + within], self.dst[chosen][which]


def read_ends(table: RecordTable, longest: int) -> EndCodes:
    layout, size = table.layout, len(table)
    roles = [role for role in ("src", "dst", "cc", "bcc") if role in layout.fields]
    columns = [table.column(role) for role in roles]
    items = [column.flatten() if is_list(column) else column for column in columns]
    codes, texts = encode_together(items)
    distinct = DistinctTexts(texts)
    split = _splitter(layout, distinct)
    is_one_each = split is None and len(columns) == 2 and not any(map(is_list, columns))
    has_hosts = distinct.may_hide_hosts(bool(layout.address_fields))
    if is_one_each and not has_hosts:
        codes, vertices = _clean(codes, distinct, layout, longest)
        return EndCodes(vertices, codes[:size], codes[size:])

    row, sources = np.concatenate([*map(_rows, columns)]), len(items[0])
    if split:
        origin, codes, texts = split_names(codes, texts, split)
        row, sources = row[origin], int(origin.searchsorted(sources))
        distinct = DistinctTexts(texts)
        has_hosts = distinct.may_hide_hosts(bool(layout.address_fields))
    is_reply = is_ambiguous = None
    if has_hosts:
        codes, texts, is_reply, is_ambiguous = read_hosts(table, codes, texts, row, sources)
        distinct = DistinctTexts(texts)
    codes, vertices = _clean(codes, distinct, layout, longest)
    if is_one_each:
        ends = EndCodes(vertices, codes[:size], codes[size:])
    else:
        ends = _listed_ends(table, vertices, codes, row, sources)
    return replace(ends, is_reply=is_reply, is_ambiguous=is_ambiguous)


def _listed_ends(
    table: RecordTable, vertices: list[str], codes: Codes, row: Ints, sources: int
) -> EndCodes:
    layout, size = table.layout, len(table)
    named = np.flatnonzero(codes != MISSING)
    src, dst = named[named < sources], named[named >= sources]
    is_mail, traffic = layout.profile.split, layout.profile.traffic
    dst = dst[np.argsort(row[dst], kind="stable")]
    # As many addresses at both ends are those of a packet and of the packets inside it.
    sizes = np.bincount(row[src], minlength=size)
    is_layered = np.full(size, bool(traffic and traffic.layers))
    for at in src[((sizes > 1) & (sizes == np.bincount(row[dst], minlength=size)))[row[src]]]:
        is_layered[row[at]] |= codes[at] >= 0 and bool(_ADDRESS.fullmatch(vertices[codes[at]]))
    src = src[(np.diff(row[src], prepend=-1) > 0) | ~(is_layered[row[src]] | bool(is_mail))]
    dst = dst[(np.diff(row[dst], prepend=-1) > 0) | ~is_layered[row[dst]]]
    if is_mail or layout.fields.keys() & {"cc", "bcc"}:
        # Someone in both To and Cc gets one mail.
        keys = row[dst] << 32 | codes[dst].astype(np.int64) & 0xFFFFFFFF
        keys = np.where(codes[dst] == NOT_DELIVERED, -dst - 1, keys)
        dst = dst[np.sort(np.unique(keys, return_index=True)[1])]
    return EndCodes(vertices, codes[src], codes[dst], row[src], row[dst])


def implausible_names(vertices: list[str], layout: RecordLayout) -> list[int]:
    """The vertices which show that the columns are not what they were taken for."""
    if layout.is_standard or {"src", "dst"} <= layout.named:
        return []
    is_by_position = layout.by_position and layout.profile.traffic
    may_be_interfaces = not (layout.by_position or layout.profile.name)
    joined = "\n".join(vertices)
    if not is_by_position and not any(mark in joined for mark in _NO_PARTY_MARKS):
        return []
    return [
        code
        for code, name in enumerate(vertices)
        if (is_by_position and name.isdigit())
        or (_NO_PARTY.fullmatch(name) and not (may_be_interfaces and name.startswith("eni-")))
    ]


def _splitter(layout: RecordLayout, distinct: DistinctTexts) -> Callable[[str], list[str]] | None:
    own = layout.profile.split
    if own and own is not cell_addresses:
        return own
    has_mail = bool(own or layout.has_named_ends or layout.profile.name == "cef")
    if not distinct.may_hold_lists(has_mail):
        return None
    return cell_names if has_mail else listed_names


def _clean(
    codes: Codes, distinct: DistinctTexts, layout: RecordLayout, longest: int
) -> tuple[Codes, list[str]]:
    spell: Callable[[str], str] | None
    if layout.profile.traffic:
        spell = None if distinct.are_plain_hosts(longest) else host_name
    else:
        spell = None if distinct.are_plain(longest, b"/") else vertex_name
    return clean_names(codes, distinct.texts, spell, layout.placeholders, longest)


def _rows(column: Column) -> Ints:
    if not is_list(column):
        return np.arange(len(column))
    sizes = pc.cast(pc.list_value_length(column), pa.int64()).fill_null(0)
    return np.repeat(np.arange(len(column)), to_numpy(sizes, np.int64))

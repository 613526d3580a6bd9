"""Bytes in any encoding and with any line ending, as blocks of whole lines in UTF-8."""

import codecs
import re
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import IO

import numpy as np

from ....detector.arrays import Codes, Ints
from ....detector.threads import thread_limit
from ....stream.errors import InputError
from ..records.rejects import KEPT_BYTES, Rejects, escape_bytes
from ..settings import ReadSettings

BLOCK_BYTES = 4 * 2**20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_UNREADABLE = "coterie-unreadable"
codecs.register_error(_UNREADABLE, lambda error: ("\udcff", getattr(error, "end")))  # noqa: B009

# In Windows-1252 text, a few letters or signs stand among ASCII. Other code pages give longer
# runs, or signs such as superscripts where their letters are.
_WESTERN = (
    rb"[\x80\x82\x84\x85\x8a\x8c\x8e\x91-\x97\x99\x9a\x9c\x9e\xa0\xa7\xa9\xab\xae\xb0\xb4\xb7\xbb]"
    rb"|[\xc0-\xfe]"
)
_WESTERN_LINE = re.compile(rb"(?:[\x00-\x7f]++|(?:%s){1,2}+(?![\x80-\xff]))*+" % _WESTERN)
_DAMAGE = re.compile(
    rb"[\x00-\x08\x0e-\x13\x15-\x1f]|\xff\xfe|\xfe\xff|\xff\xff|(?<![\x80-\xff])\xff"
)
_MULTIBYTE = re.compile(rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}")


@dataclass(frozen=True)
class Lines:
    data: bytes
    """Valid UTF-8, in which each line ends with a line feed."""
    index: Ints
    """The number of each line, or of the message that it is in."""

    def __len__(self) -> int:
        return len(self.index)

    @cached_property
    def each(self) -> list[bytes]:
        return self.data.split(b"\n")[:-1]

    @classmethod
    def join(cls, lines: Sequence[bytes], index: Sequence[int] | Ints) -> "Lines":
        return cls(b"\n".join([*lines, b""]), np.asarray(index, np.int64))

    def index_at(self, offsets: Codes) -> Ints:
        """The index of records that start at these offsets, each on a line of its own."""
        if len(offsets) == len(self):
            return self.index
        ends = np.flatnonzero(np.frombuffer(self.data, np.uint8) == ord("\n"))
        return self.index[ends.searchsorted(offsets)]

    def part(self, start: int, stop: int | None = None) -> "Lines":
        if stop is not None:
            return Lines.join(self.each[start:stop], self.index[start:stop])
        return Lines(self.data.split(b"\n", start)[-1], self.index[start:])


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a byte-order mark declares, or that zero bytes give away."""
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    sample = head[:256]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) // 4 and min(even, odd) <= max(even, odd) // 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def utf8_chunks(stream: IO[bytes], encoding: str | None, size: int) -> Iterator[bytes]:
    """Transcode, and end lines with a line feed. What cannot be decoded stays invalid."""
    chunk = stream.read(size)
    encoding = marked_encoding(chunk) or encoding or "utf-8"
    decoder = None
    if codecs.lookup(encoding).name not in ("utf-8", "utf-8-sig"):
        decoder = codecs.getincrementaldecoder(encoding)(_UNREADABLE)
    after_return = False
    while chunk:
        following = stream.read(size)
        if decoder:
            try:
                chunk = decoder.decode(chunk, not following).encode(errors="surrogateescape")
            except UnicodeError:
                raise InputError(f"is not in {encoding}: check --encoding") from None
        if after_return:
            chunk = chunk.removeprefix(b"\n")
        after_return = chunk.endswith(b"\r")
        yield unix_lines(chunk)
        chunk = following


def unix_lines(data: bytes) -> bytes:
    """Also drops the byte-order marks that joined files leave at the start of a line."""
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"\xef" in data:
        data = data.removeprefix(codecs.BOM_UTF8).replace(b"\n" + codecs.BOM_UTF8, b"\n")
    return data


def line_blocks(
    stream: IO[bytes],
    read: ReadSettings,
    rejects: Rejects,
    repair: Callable[[Lines], Lines],
    size: int,
) -> Iterator[Lines]:
    """Lines that are too long are rejected. Line numbers start at 1."""
    limit = read.max_record_bytes
    blocks = _numbered(_whole_lines(utf8_chunks(stream, read.encoding, size), limit))
    # A small file, or a look at a large one, is not worth a thread.
    for first in islice(blocks, 2 if thread_limit() > 1 else None):
        yield repair(without_long_lines(first, limit, rejects))
    # Decompression releases the interpreter's lock, so it runs beside the parsing.
    with ThreadPoolExecutor(1) as reader:
        coming = reader.submit(next, blocks, None)
        while (lines := coming.result()) is not None:
            coming = reader.submit(next, blocks, None)
            yield repair(without_long_lines(lines, limit, rejects))


def _numbered(blocks: Iterator[bytes]) -> Iterator[Lines]:
    number = 1
    for data in blocks:
        count = int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))
        yield Lines(data, np.arange(number, number + count))
        number += count


def _whole_lines(chunks: Iterator[bytes], limit: int) -> Iterator[bytes]:
    """A line beyond the limit is cut short, though not to within it, so memory stays bounded."""
    rest = held = b""
    for chunk in chunks:
        end = chunk.rfind(b"\n") + 1
        if not end:
            rest = (rest + chunk)[: 2 * limit + KEPT_BYTES]
            continue
        data, rest = b"".join((rest, memoryview(chunk)[:end])), chunk[end:]
        if b'"' in data and (cut := _outside_quotes(data, limit)) < len(data):
            data, rest = data[:cut], data[cut:] + rest
        if held:
            yield held
        held = data
    # A last line without its end belongs to the sample of a small file.
    if rest := rest.removesuffix(b"\x1a"):
        held += rest if rest.endswith(b"\n") else rest + b"\n"
    if held:
        yield held


def _outside_quotes(data: bytes, limit: int) -> int:
    """The last line end that is not inside a quoted value, if one is near."""
    cut = len(data)
    inside = np.count_nonzero(np.frombuffer(data, np.uint8) == ord('"')) % 2
    while inside and cut > max(0, len(data) - limit):
        start = data.rfind(b"\n", 0, cut - 1) + 1
        inside, cut = (inside + data.count(b'"', start, cut)) % 2, start
    return len(data) if inside else cut


def has_short_lines(data: bytes, limit: int) -> bool:
    """A quick look, which may also say no where the longest line is over half the limit."""
    stride = max(1, limit // 2)
    return all(data.find(b"\n", at, at + stride) >= 0 for at in range(0, len(data), stride))


def without_long_lines(lines: Lines, limit: int, rejects: Rejects) -> Lines:
    if has_short_lines(lines.data, limit):
        return lines
    fits = np.array([len(line) <= limit for line in lines.each], np.bool_)
    for row in np.flatnonzero(~fits).tolist():
        rejects.reject_too_large(int(lines.index[row]), limit, lines.each[row])
    return Lines.join([line for line in lines.each if len(line) <= limit], lines.index[fits])


class EncodingRepair:
    """Deals with lines that are not UTF-8: a legacy code page, or damage."""

    def __init__(self, note: Callable[[str], None] | None = None) -> None:
        """Without `note`, no code page is tried."""
        self.is_foreign = False
        """Whether the text seems to be in a code page that cannot be guessed."""
        self._note = note
        self._western = False

    def __call__(self, lines: Lines) -> Lines:
        if is_utf8(lines.data):
            return lines
        each = list(lines.each)
        bad = [row for row, line in enumerate(each) if not is_utf8(line)]
        if self._note and not self._western and not self.is_foreign:
            self._judge(lines, bad, self._note)
        for row in bad:
            each[row] = escape_bytes(each[row], "cp1252" if self._western else "utf-8")
        return Lines.join(each, lines.index)

    def _judge(self, lines: Lines, bad: list[int], note: Callable[[str], None]) -> None:
        sound = sum(not line.isascii() for line in lines.each) - len(bad)
        if sound >= len(bad):
            return
        suspects = [lines.each[row] for row in bad]
        western = sum(
            bool(_WESTERN_LINE.fullmatch(line) and not _MULTIBYTE.search(line)) for line in suspects
        )
        number = lines.index[bad[0]]
        if western >= 0.9 * len(bad):
            self._western = True
            note(
                f"line {number} is not UTF-8, and is read as Windows-1252: --encoding sets another"
            )
        else:
            self.is_foreign = sum(not _DAMAGE.search(line) for line in suspects) > 1


def is_utf8(data: bytes) -> bool:
    try:
        return data.isascii() or bool(data.decode())
    except UnicodeDecodeError:
        return False

"""From a code to its place in an array of codes, by open addressing."""

import numpy as np

from ...arrays import Codes, Ints
from ...kernel import kernel, leaf_kernel, subkernel, unsigned
from ...scratch import Scratch, empty


def index_of(codes: Ints, capacity: int) -> Codes:
    """For distinct codes, with room for `capacity` in all."""
    index = np.full(1 << (3 * capacity // 2).bit_length(), -1, np.int32)
    if len(codes):
        _index_all(index, codes)
    return index


@leaf_kernel
def _home(index: Codes, code: int) -> int:
    mixed = np.uint64(code) * np.uint64(0x9E3779B97F4A7C15)
    return unsigned((mixed ^ (mixed >> np.uint64(32))) & np.uint64(len(index) - 1))


@leaf_kernel
def _probe(index: Codes, codes: Ints, code: int) -> int:
    """Where a code is, or would go."""
    place = _home(index, code)
    while index[place] >= 0 and codes[index[place]] != code:
        place = unsigned(place + 1 & len(index) - 1)
    return place


@kernel
def _index_all(index: Codes, codes: Ints) -> None:
    for entry in range(len(codes)):
        place = _home(index, codes[entry])
        while index[place] >= 0:
            place = unsigned(place + 1 & len(index) - 1)
        index[place] = entry


@kernel
def find(index: Codes, codes: Ints, wanted: Ints, ids: Codes, scratch: Scratch) -> None:
    """Fill in the `ids` of the `wanted` codes, or -1."""
    # In loops without branches, lookups wait for memory together. Most hit at the first try.
    for i in range(len(wanted)):
        ids[i] = index[_home(index, wanted[i])]
    missed, count = empty(scratch, len(wanted) + 1, np.uint32), np.uint64(0)
    for i in range(len(wanted) if len(codes) else 0):
        missed[count] = i
        count += np.uint64((ids[i] >= 0) & (codes[ids[i]] != wanted[i]))
    for i in missed[:count]:
        ids[i] = index[_probe(index, codes, wanted[i])]


@subkernel
def add_missing(index: Codes, codes: Ints, size: int, wanted: Ints, ids: Codes) -> int:
    """Give an id to each code that has none, and return the new size."""
    for i in range(len(wanted)):
        if ids[i] < 0:
            place = _probe(index, codes, wanted[i])
            if index[place] < 0:
                index[place], codes[size] = size, wanted[i]
                size += 1
            ids[i] = index[place]
    return size

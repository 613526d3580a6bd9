"""Picking places out of arrays, inside kernels."""

import numpy as np

from .arrays import Bools, Codes, Floats
from .intrinsics import WORD, count_ones, lowest_one, word_of
from .kernel import inner_kernel, leaf_kernel, signed, subkernel, unsigned
from .scratch import Scratch, empty, zeros

_AT_ONCE = 8
"""Places are written so many at a time, needed or not, which spares mispredicted branches."""
_OCTAVE_BITS, _ORDERS = 4, 1024
"""Values are first sorted roughly: by sixteenths of an octave, over 64 octaves."""


@inner_kernel
def flagged(flags: Bools, scratch: Scratch) -> Codes:
    """The places of those that are set."""
    whole, count = len(flags) // WORD * WORD, 0
    for first in range(0, whole, WORD):
        count += count_ones(word_of(flags, first))
    places, count = empty(scratch, count + WORD + _AT_ONCE, np.int32), 0
    for first in range(0, whole, WORD):
        word = word_of(flags, first)
        end = count + count_ones(word)
        while word:
            for i in range(_AT_ONCE):
                places[np.uint64(count + i)] = first + lowest_one(word)
                word &= word - 1
            count += _AT_ONCE
        count = end
    for i in range(whole, len(flags)):
        places[np.uint64(count)] = i
        count += flags[np.uint64(i)]
    return places[:count]


@subkernel
def flags_at(places: Codes, size: int, scratch: Scratch) -> Bools:
    """The inverse of `flagged`."""
    flags = zeros(scratch, size, np.bool_)
    for place in places:
        flags[place] = True
    return flags


@inner_kernel
def greatest(values: Floats, floor: float, most: int, scratch: Scratch) -> Codes:
    """The places of up to `most` values above `floor`, descending. Ties stay in order."""
    heap = greatest_unsorted(values, floor, most, scratch)
    for end in range(len(heap) - 1, 0, -1):
        last, heap[end] = heap[end], heap[0]
        _sift(values, heap, end, signed(0), signed(last))
    return heap


@inner_kernel
def greatest_unsorted(values: Floats, floor: float, most: int, scratch: Scratch) -> Codes:
    """The same places as a heap."""
    is_above = empty(scratch, len(values), np.bool_)
    for i in range(len(values)):
        is_above[i] = values[i] > floor
    heap = flagged(is_above, scratch)
    size = min(most, len(heap))
    if len(heap) > 2 * size > _ORDERS:
        heap = _without_least(values, heap, size, scratch)
    for root in range(size // 2 - 1, -1, -1):
        _sift(values, heap, size, root, signed(heap[root]))
    for i in range(size, len(heap) if size else 0):
        if values[unsigned(heap[i])] > values[unsigned(heap[0])]:
            _sift(values, heap, size, signed(0), signed(heap[i]))
    return heap[:size]


@subkernel
def _without_least(values: Floats, places: Codes, size: int, scratch: Scratch) -> Codes:
    """Drop most of the places that are not among the `size` greatest, far faster than a heap."""
    counts, least, kept = zeros(scratch, _ORDERS, np.int32), _ORDERS, 0
    for place in places:
        counts[_order(values[unsigned(place)])] += 1
    while kept < size:
        least -= 1
        kept += counts[least]
    kept = 0
    for place in places:
        places[np.uint64(kept)] = place
        kept += _order(values[unsigned(place)]) >= least
    return places[:kept]


@leaf_kernel
def _order(value: float) -> int:
    """It never falls as the value grows, since the bits of positive numbers sort as they do."""
    bits = np.float32(value).view(np.int32) - np.float32(1).view(np.int32)
    return unsigned(min(max((bits >> 23 - _OCTAVE_BITS) + _ORDERS // 2, 0), _ORDERS - 1))


@leaf_kernel
def _sift(values: Floats, heap: Codes, size: int, root: int, place: int) -> None:
    """Put `place` at or below `root`, in a heap with the last in order on top."""
    while 2 * root + 1 < size:
        child = 2 * root + 1
        child += _follows(values, signed(heap[min(child + 1, size - 1)]), signed(heap[child]))
        if not _follows(values, signed(heap[child]), place):
            break
        heap[root], root = heap[child], child
    heap[root] = place


@leaf_kernel
def _follows(values: Floats, first: int, second: int) -> bool:
    a, b = values[unsigned(first)], values[unsigned(second)]
    return bool((a < b) | ((a == b) & (first > second)))

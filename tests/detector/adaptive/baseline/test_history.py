from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from coterie.detector.adaptive.baseline.activity import (
    ATTRIBUTE_BITS,
    ATTRIBUTE_MASK,
    EVENTS,
    joined,
)
from coterie.detector.adaptive.baseline.clock import exposure
from coterie.detector.adaptive.baseline.history import Grid, History
from coterie.detector.adaptive.baseline.sums import FAST, INSIDE, SLOW, columns, sums
from coterie.detector.adaptive.parameters import DEFAULTS
from coterie.detector.scratch import no_scratch

WINDOW, VERTICES = 4, 12
# Without the caps, a bin's volume has a closed form.
UNCAPPED = replace(DEFAULTS, volume_cap=1e9, full_weight_partners=1e9)


def random_rows(rng, vertices=VERTICES):
    size = rng.integers(1, 25)
    src = rng.integers(vertices, size=size, dtype=np.int32)
    dst = (src + rng.integers(1, vertices, size, np.int32)) % vertices
    return src, dst, rng.integers(2, size=size, dtype=np.int32), rng.integers(1, 9, size)


def events_of_pairs(history, length):
    """Their ends, and their sums."""
    wanted, weights = columns(3, [EVENTS], [EVENTS]), history.clock.weights[-length:]
    ids, found = sums(history.pairs.arrays, weights, -1.0, wanted, no_scratch())
    return list(zip(*(end.tolist() for end in history.ends(ids)), strict=True)), found[:, EVENTS]


class Stream:
    """A history, and beside it every raw event."""

    def __init__(self, seed):
        self.rng, self.bins, self.now = np.random.default_rng(seed), {}, -1
        self.history = History(Grid(WINDOW, 86_400.0), 0, UNCAPPED)

    def extend(self, bins, vertices=VERTICES, gaps=(1, 1, 1, 2, 5, 400)):
        for _ in range(bins):
            self.now += int(self.rng.choice(gaps))
            for _ in range(self.rng.integers(1, 3)):
                rows = random_rows(self.rng, vertices)
                self.history.record(self.now, rows)
            self.bins[self.now] = list(zip(*(column.tolist() for column in rows), strict=True))
        return self

    def weights(self, length):
        """For each bin: its weight inside the interval, and before it under each memory."""
        past = [bin for bin in self.bins if bin <= self.now - length]
        lives = self.history.half_life, UNCAPPED.fast_half_life * WINDOW
        ages = {bin: len(past) - rank for rank, bin in enumerate(past)}
        return {
            bin: np.array([0, *(0.5 ** (ages[bin] / life) for life in lives)])
            if bin in ages
            else np.array([1.0, 0, 0])
            for bin in self.bins
        }

    def check_pairs(self, length, keep=lambda src, dst, attribute: True):
        expected = {}
        for bin, weights in self.weights(length).items():
            for src, dst, attribute, count in self.bins[bin]:
                if keep(src, dst, attribute):
                    pair = min(src, dst), max(src, dst)
                    expected[pair] = expected.get(pair, 0) + count * weights
        pairs, events = events_of_pairs(self.history, length)
        assert set(pairs) >= set(expected)
        found = events[[INSIDE, SLOW, FAST]].T
        # A pair that only a rewritten bin held keeps an empty entry.
        rows = np.array([expected.get(pair, np.zeros(3)) for pair in pairs])
        assert found == pytest.approx(rows, rel=1e-3, abs=2e-3)


@pytest.mark.parametrize("seed", range(3))
def test_sums_match_raw_events_through_gaps_rewritten_bins_and_rescaling(seed):
    stream, weights = Stream(seed).extend(10), []
    for _ in range(20):
        stream.extend(7)
        weights.append(stream.history.clock.weights[-1, 1])
        for length in 1, 3, stream.history.longest:
            stream.check_pairs(length)
    assert min(np.diff(weights)) < 0, "the weights were never rescaled"


@pytest.mark.parametrize("length", [1, 3, 2 * WINDOW])
def test_exposure_is_the_volume_inside_over_the_decayed_volume_before(length):
    stream = Stream(0).extend(10)
    for _ in range(12):
        volume, bins = np.zeros(3), np.zeros(3)
        for bin, weights in stream.extend(9).weights(length).items():
            directed = Counter()
            for src, dst, _, count in stream.bins[bin]:
                directed[src, dst] += count
            volume += weights * np.log2(1 + np.array([*directed.values()])).sum()
            bins += weights
        expected = 1 / volume[1], 1 / volume[2], volume[0], volume[1] / bins[1] * bins[0]
        volumes, weights, totals = stream.history.clock.arrays
        found = exposure(volumes[-length:], weights[-length:], totals)
        assert found == pytest.approx(expected, rel=1e-4)


def test_forgetting_drops_idle_pairs_and_leaves_the_others_whole():
    stream = Stream(0).extend(20)
    since = stream.now + 1
    stream.extend(10, vertices=6).history.forget(since)
    recent = {
        frozenset(row[:2]) for bin, rows in stream.bins.items() for row in rows if bin >= since
    }
    for length in 1, 2 * WINDOW:
        stream.check_pairs(length, lambda src, dst, _: {src, dst} in recent)
    vertices = stream.history.vertices
    assert sorted(vertices.codes[: vertices.size]) == list(range(6))


def test_a_hidden_vertex_leaves_the_past_of_other_pairs_whole():
    stream = Stream(0).extend(30)
    stream.history.hide(np.arange(VERTICES) == 3, np.zeros(3, np.bool_))
    for length in 1, 2 * WINDOW:
        stream.check_pairs(length, lambda src, dst, _: 3 not in (src, dst))


def test_a_hidden_attribute_takes_its_events_out_of_each_pair():
    stream = Stream(0).extend(30, gaps=(1,))
    history = stream.history
    history.hide(np.zeros(VERTICES, np.bool_), np.array([False, True, False]))
    stream.now += 1
    history.advance(stream.now)
    expected = Counter()
    for bin, weights in stream.weights(1).items():
        for src, dst, attribute, count in stream.bins[bin]:
            expected[min(src, dst), max(src, dst)] += count * weights[1] * (attribute == 0)
    pairs, events = events_of_pairs(history, 1)
    found = dict(zip(pairs, events[SLOW], strict=True))
    assert found == pytest.approx(dict(+expected), rel=1e-3)


def test_each_cell_knows_its_ends_profiles_as_entries_come_and_go():
    stream = Stream(0)
    history, hidden = stream.history, np.arange(VERTICES) == 3
    for change in (
        lambda: stream.extend(3, vertices=6),
        lambda: stream.extend(20),
        lambda: history.forget(stream.now - 2),
        lambda: history.hide(hidden, np.array([False, True, False])),
        lambda: stream.extend(5),
    ):
        change()
        cells = history.cells.arrays[0]
        for side, end in enumerate(history.ends(cells >> ATTRIBUTE_BITS)):
            found = history.profiles.codes[history.cell_profiles()[: len(cells), side]]
            assert (found == joined(end, cells & ATTRIBUTE_MASK)).all()

"""The adaptive model's section of version 2: counts, deviations and best scores as observed."""

import msgspec
import numpy as np

from ...detector.adaptive.baseline.activity import (
    ATTRIBUTE_BITS,
    ATTRIBUTE_MASK,
    UNLABELLED,
    VERTEX_MASK,
)
from ...detector.adaptive.baseline.decayed import DecayedCounts
from ...detector.adaptive.baseline.history import History
from ...detector.adaptive.families import FAMILIES
from ...detector.adaptive.model import AdaptiveModel
from ...detector.arrays import Floats, Ints
from ..models.adaptive import AdaptiveAdapter
from ..settings import Settings
from .arrays import StoredArray, check_range, check_sorted, require


class StoredCounts(msgspec.Struct):
    """Entries are numbered by their place. `baseline/activity.py` gives codes and columns."""

    codes: StoredArray
    last_seen: StoredArray
    totals: StoredArray
    """By entry, memory (long, short) and column: the finished bins, times their weights."""
    row_starts: StoredArray
    """The first row of each recent bin, and the end of the newest."""
    row_entries: StoredArray
    row_values: StoredArray


class StoredVolumes(msgspec.Struct):
    last_bin: int
    awake_bins: int
    volumes: StoredArray
    weights: StoredArray
    """For each recent bin; the weights by memory."""
    totals: StoredArray
    """By memory: the weighted volume and the weighted number of finished bins with events."""


class StoredDeviations(msgspec.Struct):
    """The cells that are not zero in a histogram on the grid of `scores/grid.py`."""

    measure: str
    length: int
    cells: StoredArray
    weights: StoredArray


class StoredMaxima(msgspec.Struct):
    lengths: list[int]
    scores: StoredArray
    """By block and length, with the block in progress last. NaN where nothing was tested."""


class StoredAdaptive(msgspec.Struct):
    bin_slots: int
    """The unit of its times."""
    rows_since: int
    learnt_bin: int
    clock: StoredVolumes
    counts: dict[str, StoredCounts]
    deviations: list[StoredDeviations]
    maxima: dict[str, StoredMaxima]
    """By family. What is missing starts with no record, and what is unknown is left out."""


def store(adapter: AdaptiveAdapter) -> StoredAdaptive:
    model, clock = adapter.model, adapter.model.history.clock
    arrays = map(StoredArray.of, (clock.volume, clock.weights, clock.totals))
    return StoredAdaptive(
        bin_slots=adapter.stride,
        rows_since=model.history.rows_since,
        learnt_bin=model.learnt_bin,
        clock=StoredVolumes(clock.last_bin, clock.awake_bins, *arrays),
        counts={name: _store_counts(table) for name, table in model.history.tables().items()},
        deviations=_store_deviations(model),
        maxima=_store_maxima(model),
    )


def load(
    stored: StoredAdaptive, settings: Settings, first_slot: int, n_vertices: int, n_attributes: int
) -> AdaptiveAdapter:
    """The sizes are those of the key's vocabularies."""
    adapter = AdaptiveAdapter(settings, first_slot)
    model, history = adapter.model, adapter.model.history
    require(stored.bin_slots == adapter.stride, "the model's bins do not fit the window")
    _load_clock(stored.clock, history)
    history.rows_since, model.learnt_bin = stored.rows_since, stored.learnt_bin
    for name, table in history.tables().items():
        require(name in stored.counts, f"it has no counts of {name}")
        depth = _load_counts(stored.counts[name], name, table)
        if depth < len(table.starts) - 1:
            history.rows_since = max(history.rows_since, history.clock.last_bin + 1 - depth)
    _check_codes(history, n_vertices, n_attributes)
    _load_deviations(stored.deviations, model)
    _load_maxima(stored.maxima, model)
    return adapter


def _store_deviations(model: AdaptiveModel) -> list[StoredDeviations]:
    stored = []
    for index, length in enumerate(model.lengths):
        for measure, record in model.records_at(index).items():
            if len(cells := np.flatnonzero(record).astype(np.int16)):
                arrays = StoredArray.of(cells), StoredArray.of(record.ravel()[cells])
                stored.append(StoredDeviations(measure, length, *arrays))
    return stored


def _load_deviations(stored: list[StoredDeviations], model: AdaptiveModel) -> None:
    """Those that the model does not test are left out."""
    for each in (each for each in stored if each.length in model.lengths):
        record = model.records_at(model.lengths.index(each.length)).get(each.measure)
        if record is not None:
            cells = each.cells.load("deviations.cells", np.int16, None)
            check_range("deviations.cells", cells, range(record.size))
            record.ravel()[cells] = each.weights.load("deviations.weights", np.float32, len(cells))
            require((np.isfinite(record) & (record >= 0)).all(), "a deviation has no usable weight")


def _store_maxima(model: AdaptiveModel) -> dict[str, StoredMaxima]:
    stored, calibration = {}, model.calibration
    for place, family in enumerate(FAMILIES):
        scores = np.vstack((_tested(calibration.maxima[..., place]), calibration.current[:, place]))
        stored[family.name] = StoredMaxima(model.lengths, StoredArray.of(scores))
    return stored


def _load_maxima(stored: dict[str, StoredMaxima], model: AdaptiveModel) -> None:
    calibration = model.calibration
    for place, family in enumerate(FAMILIES):
        if (maxima := stored.get(family.name)) is None:
            continue
        saved = maxima.scores.load("maxima", np.float64, None, len(maxima.lengths))
        require(len(saved) > 0, "maxima has no block")
        scores = np.full((len(saved), len(model.lengths)), np.nan)
        for index, length in enumerate(model.lengths):
            if length in maxima.lengths:
                scores[:, index] = saved[:, maxima.lengths.index(length)]
        blocks = _tested(scores[:-1])[-len(calibration.maxima) :]
        calibration.maxima[len(calibration.maxima) - len(blocks) :, :, place] = blocks
        calibration.current[:, place] = scores[-1]
    calibration.refit()


def _tested(blocks: Floats) -> Floats:
    return np.asarray(blocks[~np.isnan(blocks).all(1)])


def _store_counts(table: DecayedCounts) -> StoredCounts:
    rows, size = slice(table.starts[0], table.starts[-1]), table.size
    entries = table.codes[:size], table.seen[:size], np.moveaxis(table.totals[..., :size], 2, 0)
    recent = table.starts - rows.start, table.row_id[rows], table.row_value[rows]
    columns: tuple[np.ndarray, ...] = (*entries, *recent)
    return StoredCounts(*map(StoredArray.of, columns))


def _load_clock(stored: StoredVolumes, history: History) -> None:
    clock, volumes = history.clock, stored.volumes.load("clock.volumes", np.float64, None)
    weights = stored.weights.load("clock.weights", np.float64, len(volumes), 2)
    require(len(weights) > 0 and weights.min() > 0, "a bin has no weight")
    clock.last_bin, clock.awake_bins = stored.last_bin, stored.awake_bins
    clock.volume, clock.weights = (_latest(a, len(clock.volume)) for a in (volumes, weights))
    clock.totals = stored.totals.load("clock.totals", np.float64, 2, 2)


def _load_counts(stored: StoredCounts, name: str, table: DecayedCounts) -> int:
    """Returns the number of bins for which there are rows."""
    table.codes = stored.codes.load(f"{name}.codes", np.int64, None)
    table.size, columns = len(table.codes), table.totals.shape[1]
    require(len(np.unique(table.codes)) == table.size, f"{name}.codes repeats a code")
    table.seen = stored.last_seen.load(f"{name}.last_seen", np.int64, table.size)
    totals = stored.totals.load(f"{name}.totals", np.float32, table.size, 2, columns)
    table.totals = np.moveaxis(totals, 0, 2).copy()
    table.row_id = stored.row_entries.load_within(
        f"{name}.row_entries", np.int32, None, range(table.size)
    )
    rows = len(table.row_id)
    table.row_value = stored.row_values.load(f"{name}.row_values", np.float32, rows, columns)
    for values in table.totals, table.row_value:
        require((np.isfinite(values) & (values >= 0)).all(), f"{name} holds an impossible count")
    starts = stored.row_starts.load_within(f"{name}.row_starts", np.int64, None, range(rows + 1))
    require(len(starts) > 1, f"{name}.row_starts has no bin")
    check_sorted(f"{name}.row_starts", starts)
    if not np.isin(np.flatnonzero(table.row_id[1:] <= table.row_id[:-1]) + 1, starts).all():
        order = np.lexsort((table.row_id, starts.searchsorted(np.arange(rows), "right")))
        table.row_id, table.row_value = table.row_id[order], table.row_value[order]
    table.starts = _latest(starts, len(table.starts))
    table.reindex()
    return len(starts) - 1


def _latest(values: "Floats | Ints", count: int) -> np.ndarray:
    """The last `count` entries, with the first repeated if a release kept fewer bins."""
    return values[np.maximum(np.arange(len(values) - count, len(values)), 0)]


def _check_codes(history: History, n_vertices: int, n_attributes: int) -> None:
    codes = {name: table.codes for name, table in history.tables().items()}
    for name, indices, size in (
        ("pairs", codes["pairs"] >> 32, n_vertices),
        ("pairs", codes["pairs"] & VERTEX_MASK, n_vertices),
        ("vertices", codes["vertices"], n_vertices),
        ("cells", codes["cells"] >> ATTRIBUTE_BITS, history.pairs.size),
        ("profiles", codes["profiles"] >> ATTRIBUTE_BITS, n_vertices),
        ("attributes", codes["attributes"], UNLABELLED + 1),
    ):
        check_range(f"{name}.codes", indices, range(size))
    for name in "cells", "profiles", "attributes":
        attribute = codes[name] & ATTRIBUTE_MASK
        check_range(f"{name}.codes", attribute[attribute != UNLABELLED], range(n_attributes))

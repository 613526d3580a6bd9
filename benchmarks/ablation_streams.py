"""Streams that each hold one of the difficulties for which the adaptive model has a rule."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np

from benchmarks.detection import DAILY, HOURLY, Case
from coterie.connectors.archive.local import Archive
from coterie.connectors.formats.settings import ReadSettings
from coterie.connectors.records import Account
from coterie.detector.simulate import Plant, Simulation, mail, plant, traffic
from coterie.detector.simulate.simulation import Edges, Truth, join
from coterie.stream.events import EventBatch
from coterie.stream.time.units import DAY, WEEK

_FIRST_MONDAY = 4 * DAY


def _with(stream: Simulation, *parts: Edges) -> Simulation:
    sizes = stream.n_vertices, stream.n_attributes
    edges = join(stream.edges(), *parts)
    return Simulation.of(edges, stream.days, *sizes, stream.truth, stream.two_sided)


def _star(hub: int, spokes: np.ndarray, time: float, repeats: int = 1) -> Edges:
    spokes = spokes.repeat(repeats)
    return Edges(np.full(len(spokes), time), np.full(len(spokes), hub), spokes, 0 * spokes)


def mass_mail(seed: int) -> Simulation:
    """Every few days somebody else writes to a large part of the office."""
    rng, office = np.random.default_rng(seed), mail(seed, n_vertices=300, days=90, rate=2)
    times = rng.uniform(0, office.days, 30)
    readers = (rng.choice(300, rng.integers(10, 100), replace=False) for _ in times)
    return _with(office, *map(_star, rng.choice(office.src, len(times)), readers, times))


def repeated_scans(seed: int) -> Simulation:
    """One client scans the whole network, and three days later a small part of it."""
    rng, network = np.random.default_rng(seed), traffic(seed, n_vertices=1000, days=7, rate=10)
    hub, few = 500 + seed, rng.choice(400, 30, replace=False)
    scanned = _with(network, _star(hub, np.arange(1000), 3.4, 20), _star(hub, few, 6.4, 2))
    scans = (np.r_[hub, np.arange(1000)], 3.39, 3.45), (np.r_[hub, few], 6.39, 6.45)
    return replace(scanned, truth=tuple(Truth("emerging", "hub", *scan) for scan in scans))


def common_scans(seed: int) -> Simulation:
    """Clients scan a few dozen hosts several times a day."""
    rng, network = np.random.default_rng(seed), traffic(seed, n_vertices=300, days=7)
    times = rng.uniform(0, network.days, 40)
    targets = (rng.choice(np.arange(30, 300), rng.integers(8, 40), replace=False) for _ in times)
    return _with(network, *map(_star, rng.integers(30, 300, len(times)), targets, times))


def weekly_meetings(seed: int) -> Simulation:
    """Four sets of strangers each trade mail for an hour a week."""
    rng, office, parts = np.random.default_rng(seed), mail(seed, n_vertices=100, days=35), []
    for first in rng.uniform(0, 5, 4):
        src, dst = rng.choice(rng.choice(100, 8, replace=False), (2, 5 * 60))
        time = first + 7 * np.arange(5).repeat(60) + rng.uniform(0, 1 / 24, len(src))
        parts.append(Edges(time, src, dst, 0 * src))
    return _with(office, *parts)


@cache
def _read(path: Path) -> Simulation:
    with Archive.read([str(path)], ReadSettings(), Account()) as archive:
        events = EventBatch.concatenate(list(archive.batches()))
    first = int(events.time.min())
    days = (events.time - (first - (first - _FIRST_MONDAY) % WEEK)) / DAY
    edges = Edges(days, events.src, events.dst, events.attribute, events.count)
    return Simulation.of(edges, days.max() + 1, len(events.vertices), len(events.attributes))


def _planted_in(path: Path, change: Plant, gap: float, seed: int) -> Simulation:
    """The change once every `gap` days, wherever the stream can hold it."""
    stream, length = _read(path), change.end - change.start
    first = 60 + np.random.default_rng(seed).uniform(0, gap)
    for start in np.arange(first, stream.days - length, gap):
        with suppress(ValueError):
            stream = plant(stream, replace(change, start=start, end=start + length), seed=seed)
    return stream


def _repeated(
    shape: str, size: int, length: float, days: range, **options: float
) -> tuple[Plant, ...]:
    return tuple(Plant(shape, size, day, day + length, **options) for day in days)


def cases(data: Path | None) -> dict[str, Case]:
    """By name. Those on real streams need a folder with enron.csv.gz and collegemsg.csv.gz."""
    office: Callable[[int], Simulation] = partial(mail, days=200)
    every_month = range(50, 180, 30)
    listed = [
        Case("mass mail", mass_mail, DAILY, _repeated("emerging", 8, 7, range(40, 80, 20))),
        Case("repeated scans", repeated_scans, HOURLY),
        Case("a server among scans", common_scans, HOURLY, (Plant("server_out", 8, 5.4, 5.5, 2),)),
        Case("weekly meetings", weekly_meetings, HOURLY),
        Case("quiet mail", office, DAILY),
        Case("new groups", office, DAILY, _repeated("emerging", 8, 7, every_month)),
        Case("surges", office, DAILY, _repeated("surge", 8, 3, every_month)),
        Case(
            "leavers",
            partial(mail, n_vertices=300, days=200, rate=2),
            DAILY,
            _repeated("leavers", 6, 21, every_month),
        ),
    ]
    for name, file, change, gap in (
        (
            ("Enron: silences", "enron", Plant("vanishing", 8, 0, 14, share=1), 45),
            ("Enron: surges", "enron", Plant("surge", 8, 0, 3), 60),
            ("Enron: leavers", "enron", Plant("leavers", 6, 0, 21), 60),
            ("campus: slow groups", "collegemsg", Plant("emerging", 10, 0, 42), 45),
        )
        if data
        else ()
    ):
        stream = partial(_planted_in, data / f"{file}.csv.gz", change, gap)
        listed.append(Case(name, stream, DAILY))
    return {case.name: case for case in listed}

"""Streams that each hold one of the difficulties for which the adaptive model has a rule."""

from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np
from msgspec.json import decode

from benchmarks.detection import DAILY, HOURLY, Case
from benchmarks.known_events import KnownEvents
from coterie.connectors.archive.local import Archive
from coterie.connectors.formats.settings import ReadSettings
from coterie.connectors.records import Account
from coterie.detector.simulate import Plant, Simulation, mail, plant, traffic
from coterie.detector.simulate.simulation import Edges, Truth, join
from coterie.stream.events import EventBatch
from coterie.stream.time.units import DAY, SECOND, WEEK

_FIRST_MONDAY = 4 * DAY


def _with(stream: Simulation, *parts: Edges) -> Simulation:
    sizes = stream.n_vertices, stream.n_attributes
    edges = join(stream.edges(), *parts)
    return Simulation.of(edges, stream.days, *sizes, stream.truth, stream.two_sided)


def _star(hub: int, spokes: np.ndarray, time: float, repeats: int = 1) -> Edges:
    spokes = spokes.repeat(repeats)
    return Edges(np.full(len(spokes), time), np.full(len(spokes), hub), spokes, 0 * spokes)


def mass_mail(seed: int) -> Simulation:
    """In a calm office, every other day somebody else writes to many colleagues."""
    rng, calm = np.random.default_rng(seed), ("mass_mail", "turnover", "leave", "meeting")
    office = mail(seed, n_vertices=400, days=90, rate=2, without=calm)
    rows = rng.integers(len(office.src), size=45)
    readers = (rng.choice(400, rng.integers(10, 133), replace=False) for _ in rows)
    return _with(office, *map(_star, office.src[rows], readers, office.time[rows]))


def repeated_scans(seed: int) -> Simulation:
    """One client scans the whole network, and three days later a small part of it."""
    rng, network = np.random.default_rng(seed), traffic(seed, n_vertices=1000, days=7, rate=10)
    hub, few = 500 + seed, rng.choice(400, 30, replace=False)
    scanned = _with(network, _star(hub, np.arange(1000), 3.4, 20), _star(hub, few, 6.4, 2))
    scans = (np.r_[hub, np.arange(1000)], 3.39, 3.45), (np.r_[hub, few], 6.39, 6.45)
    return replace(scanned, truth=tuple(Truth("emerging", "hub", *scan) for scan in scans))


def weekly_meetings(seed: int) -> Simulation:
    """Four sets of strangers each trade mail for an hour a week."""
    rng, office, parts = np.random.default_rng(seed), mail(seed, n_vertices=100, days=35), []
    for first in rng.uniform(0, 5, 4):
        src, dst = rng.choice(rng.choice(100, 8, replace=False), (2, 5 * 60))
        time = first + 7 * np.arange(5).repeat(60) + rng.uniform(0, 1 / 24, len(src))
        parts.append(Edges(time, src, dst, 0 * src))
    return _with(office, *parts)


@cache
def _read(path: Path, truth: Path | None = None) -> Simulation:
    with Archive.read([str(path)], ReadSettings(), Account()) as archive:
        events = EventBatch.concatenate(list(archive.batches()))
    first, names = int(events.time.min()), list(events.vertices)
    monday = first - (first - _FIRST_MONDAY) % WEEK
    known = [
        Truth(
            each.kind,
            "within",
            np.array([names.index(name) for name in each.members]),
            *((seconds * SECOND - monday) / DAY for seconds in (each.start, each.end)),
        )
        for each in (decode(truth.read_bytes(), type=KnownEvents).events if truth else ())
    ]
    days = (events.time - monday) / DAY
    edges = Edges(days, events.src, events.dst, events.attribute, events.count)
    return Simulation.of(edges, days.max() + 1, len(names), len(events.attributes), known)


def _planted_in(path: Path, change: Plant, seed: int) -> Simulation:
    """The change every 45 days, where a few tries find a group that gains or loses 40 events."""
    stream, length, rng = _read(path), change.end - change.start, np.random.default_rng(seed)
    for start in np.arange(rng.uniform(60, 105), stream.days - length, 45):
        dated = replace(change, start=start, end=start + length)
        for attempt in rng.integers(2**31, size=8):
            with suppress(ValueError):
                changed = plant(stream, dated, seed=attempt)
                if abs(changed.edges().counts().sum() - stream.edges().counts().sum()) >= 40:
                    stream = changed
                    break
    return stream


def _repeated(
    shape: str, size: int, length: float, days: range, **options: float
) -> tuple[Plant, ...]:
    return tuple(Plant(shape, size, day, day + length, **options) for day in days)


def cases(data: Path | None) -> dict[str, Case]:
    """By name. Those on real streams need the folder `data`."""
    office, every_month = partial(mail, days=200), range(50, 180, 30)
    listed = [
        Case("mass mail", mass_mail, DAILY),
        Case("repeated scans", repeated_scans, HOURLY),
        Case("weekly meetings", weekly_meetings, HOURLY),
        Case("quiet mail", office, DAILY),
        Case("surges", office, DAILY, _repeated("surge", 8, 3, every_month)),
        Case(
            "leavers",
            partial(office, n_vertices=300, rate=2),
            DAILY,
            _repeated("leavers", 6, 21, every_month),
        ),
        Case(
            "slow groups among 2,000",
            partial(mail, n_vertices=2000, days=100, rate=0.3),
            DAILY,
            _repeated("emerging", 10, 42, range(40, 58, 4), events_per_pair=2),
        ),
    ]
    if data:
        silence = Plant("vanishing", 8, 0, 14, share=1)
        honeynet = data / "known" / "honeynet.csv.gz", data / "known" / "honeynet.json"
        listed += [
            Case("silences in Enron", partial(_planted_in, data / "enron.csv.gz", silence), DAILY),
            Case("honeynet", lambda _: _read(*honeynet), HOURLY),
        ]
    return {case.name: case for case in listed}

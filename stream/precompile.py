"""Compiling a model's kernels ahead of need."""

from dataclasses import replace

import numpy as np

from .events import EventBatch
from .pipeline import Pipeline
from .settings import Settings
from .time.units import DAY

_VERTICES, _DAYS, _EVENTS = 40, 16, 2400
_TEAM = 5


def compile_kernels(settings: Settings) -> None:
    """Run a tiny stream with a change and a restart, so that a service never stalls in a fit."""
    time, src, dst = _changing_stream()
    names = [str(number) for number in range(_VERTICES)]
    small = Settings(6 * DAY, DAY, settings.model, paper=settings.paper)
    # The paper's model has other kernels for events without attributes.
    for attribute in src % 3, np.full_like(src, -1):
        pipeline = Pipeline(small)
        pipeline.add(EventBatch(time, src, dst, attribute, names, names))
        list(pipeline.advance((_DAYS - 1) * DAY))
        # Entries are dropped by the same kernel whether they are hidden or forgotten.
        without_one = replace(small, ignore_attributes=("0",))
        list(Pipeline.restore(without_one, pipeline.snapshot()).finish())


def _changing_stream() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """In the last days a group forms."""
    rng = np.random.default_rng(0)
    time = rng.integers(_DAYS * DAY, size=_EVENTS)
    src, other = rng.integers(_VERTICES, size=(2, _EVENTS), dtype=np.int32)
    dst = src - src % _TEAM + other % _TEAM
    in_group = (time > (_DAYS - 4) * DAY) & (rng.random(_EVENTS) < 0.3)
    src[in_group], dst[in_group] = (end[in_group] % 6 * _TEAM + 1 for end in (src, other))
    return time, src, dst

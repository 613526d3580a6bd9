"""The one place that drives a pipeline: the loop, `Monitor` and Dask tasks all go through it."""

from collections import Counter
from collections.abc import Callable, Iterator

from ..connectors.formats.settings import ReadSettings
from ..stream.events import EventBatch
from ..stream.pipeline import Pipeline, PipelineStatus, SetAside, Step
from ..stream.settings import Settings
from ..stream.steps import Phase
from .state.upgrading import respelling


class Processor:
    """A pipeline, its watermark, and the count of what it did not use. It does no I/O.

    Methods that return an iterator fit as it is read: exhaust it before any other call.
    """

    def __init__(
        self, settings: Settings, snapshot: bytes | None = None, read: ReadSettings | None = None
    ) -> None:
        """Raises `InputError` if the snapshot needs other settings, `ValueError` if damaged.

        `read` tells how the names in a snapshot of version 1 are spelt today.
        """
        self.settings = settings
        self.pipeline = (
            Pipeline(settings)
            if snapshot is None
            else Pipeline.restore(settings, snapshot, respelling(read, settings))
        )
        self.watermark: int | None = None
        """Every step that ends by this instant is complete. The source raises it."""
        self.set_aside: Counter[str] = Counter()
        self._expired_at: int | None = None
        self._spread: Callable[[Pipeline], Pipeline] = lambda pipeline: pipeline

    def spread(self, replacement: Callable[[Pipeline], Pipeline]) -> None:
        """Have another kind of pipeline take the place of this one, and of any later one."""
        self.pipeline, self._spread = replacement(self.pipeline), replacement

    def add(self, batch: EventBatch) -> list[SetAside]:
        """Returns the events that were not used."""
        unused = self.pipeline.add(batch) if len(batch) else []
        for each in unused:
            self.set_aside[each.reason] += each.events
        return unused

    def reconfigure(self, settings: Settings) -> None:
        """Apply other ignore lists, aliases and quiet periods, just as a restart would."""
        earlier = self.pipeline
        self.pipeline = self._spread(Pipeline.restore(settings, earlier.snapshot()))
        self.settings, self.pipeline.rank_from = settings, earlier.rank_from

    @property
    def next_fit(self) -> int | None:
        """The end of the earliest complete step, or None if the watermark has been reached."""
        watermark, closed, next_end = self.watermark, self.pipeline.closed, self.pipeline.next_end
        if watermark is None or (closed is not None and watermark < closed + self.settings.every):
            return None
        return watermark if next_end is None else min(watermark, next_end)

    def fit_until(self, instant: int) -> Iterator[Step]:
        """Close every step that ends by this instant, in order of end and key."""
        return self.pipeline.advance(instant)

    def fit_remaining(self) -> Iterator[tuple[int, Step]]:
        """Close every step that has events, as at the end of the input.

        Each comes with the end at which it fell due. That is later than its own if it resolves
        the episodes of a key that had been silent.
        """
        while (due := self.pipeline.next_end) is not None:
            for step in self.fit_until(due):
                yield due, step

    def expire(self) -> list[Step]:
        """Resolve the episodes of silent keys. Costs nothing until another step has closed."""
        if self._expired_at == self.pipeline.closed:
            return []
        self._expired_at = self.pipeline.closed
        return self.pipeline.expire()


def overall_phase(status: PipelineStatus) -> Phase:
    """Watching if any key is, and otherwise what most keys are."""
    if status.keys > status.keys_warming + status.keys_sparse:
        return "watching"
    return "sparse" if status.keys_sparse > status.keys_warming else "warming"

"""An external sort of counted events."""

from collections.abc import Iterator

from ...stream.events import EventBatch
from ..memory import release_free_memory
from .runs import Arrays, NameTable, SortedRun, SpillFile, columns_of, merge

RUN_ROWS = 1_000_000
"""How many rows are sorted at once."""
MEMORY_ROWS = 4_000_000
MEMORY_NAMES = 1_000_000
BATCH_ROWS = 250_000


class ExternalSort:
    """Takes batches in any order, and gives them back in time order as often as asked."""

    def __init__(self, grain: int) -> None:
        """Times are rounded down to `grain`."""
        self.grain = grain
        self._runs: list[SortedRun] = []
        self._name_table = NameTable()
        self._pending: list[Arrays] = []
        self._pending_rows = self._rows = self._spilled_runs = 0
        self._spill_file = SpillFile()

    def add(self, batch: EventBatch) -> None:
        self._pending.append(columns_of(self._name_table.recode(batch)))
        self._pending_rows += len(batch)
        if len(self._name_table) > MEMORY_NAMES:
            self._end_run()
            self._name_table.spill(self._spill_file)
            self._name_table = NameTable()
        elif self._pending_rows >= RUN_ROWS:
            self._end_run()

    def batches(
        self, slot: int | None = None, since: int | None = None, share_names: bool = False
    ) -> Iterator[EventBatch]:
        """No slot is split between two batches. `slot` must be a multiple of the grain."""
        self._end_run()
        if self._runs:
            yield from merge(self._runs, slot or self.grain, since, BATCH_ROWS, share_names)

    def finish(self) -> None:
        """Sort the rest, once all batches have been added."""
        self._end_run()
        if self._spilled_runs:
            release_free_memory()

    def close(self) -> None:
        self._spill_file.close()

    def _end_run(self) -> None:
        if not self._pending:
            return
        batch = self._name_table.join(self._pending)
        self._pending, self._pending_rows = [], 0
        self._runs.append(SortedRun(batch, self._name_table, self.grain))
        self._rows += self._runs[-1].rows
        # A large archive goes to disk whole, since its fits will need the memory.
        if self._rows > MEMORY_ROWS:
            for run in self._runs[self._spilled_runs :]:
                run.spill(self._spill_file)
            self._spilled_runs = len(self._runs)

"""Time and memory to put an archive in order, as it grows far beyond what is kept in memory.

    python -m benchmarks.archive_memory

Events come in random order among 100,000 vertices, so hardly any two share a count.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from .processes import measure, python

FILE_EVENTS = 1_000_000
VERTICES = 100_000
MONTH_SECONDS = 30 * 86_400
READING = """
import sys
from coterie.connectors.archive.local import Archive
from coterie.connectors.formats.settings import ReadSettings
from coterie.connectors.records import Account
with Archive.read([sys.argv[1]], ReadSettings(), Account(), slot=600_000_000) as archive:
    assert sum(batch.total() for batch in archive.batches()) == archive.events
"""


def write_file(folder: Path, number: int) -> None:
    random = np.random.default_rng(number)
    time = 1_700_000_000 + random.integers(MONTH_SECONDS, size=FILE_EVENTS)
    src, dst = random.integers(VERTICES, size=(2, FILE_EVENTS))
    pyarrow.csv.write_csv(
        pa.table({"time": time, "src": src, "dst": dst}), folder / f"{number}.csv"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--millions", type=int, nargs="+", default=[4, 40])
    print("| Million events | Wall s | CPU s | Peak MB |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        written = 0
        for millions in sorted(parser.parse_args().millions):
            for number in range(written, millions):
                write_file(Path(folder), number)
            written = millions
            wall, cpu, memory = measure(python("-c", READING, folder))
            print(f"| {millions} | {wall:.1f} | {cpu:.1f} | {memory:.0f} |", flush=True)


if __name__ == "__main__":
    main()

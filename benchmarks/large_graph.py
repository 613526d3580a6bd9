"""`coterie replay` on one large graph, on twenty keys, and on counts that were summed upstream.

    python -m benchmarks.large_graph [graph | keys | summed]

Each part writes simulated traffic, runs whole processes in turns, and shows medians.
"""

import argparse
import tempfile
from pathlib import Path

import pyarrow.parquet as parquet

from .processes import compile_kernels, measure, medians, print_costs, python, replay

WINDOW = "--window", "1d", "--every", "1h"
READ_AND_SORT = """
import sys, numpy, pyarrow.parquet
table = pyarrow.parquet.read_table(sys.argv[1]).unify_dictionaries()
code = table["time"].cast("int64").to_numpy() // 3_600_000_000
for end in "src", "dst":
    code <<= 20
    code |= numpy.concatenate([chunk.indices for chunk in table[end].chunks])
code.sort()
print(numpy.count_nonzero(code[1:] != code[:-1]))
"""
TWICE = """
import subprocess, sys
sys.exit(max([each.wait() for each in [subprocess.Popen(sys.argv[1:]) for _ in range(2)]]))
"""


def write(path: Path, *options: object) -> Path:
    """In a process of its own, since a child inherits its parent's peak of memory."""
    measure(python("-m", "benchmarks.traffic_files", path, *options))
    return path


def rows(path: Path) -> str:
    return f"{parquet.read_metadata(path).num_rows:,}"


def compare_alerts(*paths: Path) -> None:
    texts = {path.read_text() for path in paths}
    if len(texts) > 1:
        raise SystemExit("the alerts differ")
    print(f"The alerts are the same. Lines: {len(texts.pop().splitlines())}.\n")


def graph(folder: Path, options: argparse.Namespace) -> None:
    hosts, alerts = options.hosts, (folder / "all.jsonl", folder / "one.jsonl")
    large, small = (write(folder / f"{size}.parquet", size) for size in (hosts, hosts // 10))
    print(f"{hosts:,} hosts and {rows(large)} events; a tenth of the hosts, {rows(small)}.\n")
    commands = {
        "Reading and sorting": python("-c", READ_AND_SORT, large),
        "Replay": replay(large, *WINDOW, "--alerts", alerts[0]),
        "Replay, `--threads 1`": replay(large, *WINDOW, "--alerts", alerts[1], "--threads", 1),
        "Replay of a tenth": replay(small, *WINDOW),
    }
    costs = medians(commands, options.repeats, warm_first=True)
    print_costs(costs)
    growth = costs["Replay"].wall / costs["Replay of a tenth"].wall
    print(f"Ten times the hosts and events take {growth:.1f} times as long.")
    compare_alerts(*alerts)


def keys(folder: Path, options: argparse.Namespace) -> None:
    hosts, alerts = options.hosts // 100, {n: folder / f"{n}.jsonl" for n in (1, 2)}
    file = write(folder / "keys.parquet", hosts, "--keys", 20)
    print(f"Twenty keys of {hosts:,} hosts, and {rows(file)} events.\n")
    keyed = file, *WINDOW, "--key-field", "site"
    commands = {
        f"Replay, `--threads {n}`": replay(*keyed, "--alerts", alerts[n], "--threads", n)
        for n in alerts
    }
    commands["Two of the first at once"] = python("-c", TWICE, *replay(*keyed, "--threads", 1))
    one, two, both = (costs := medians(commands, options.repeats)).values()
    print_costs(costs)
    print(f"Two cores are {one.wall / two.wall:.2f} times as fast as one.")
    print(f"With nothing shared they are {2 * one.wall / both.wall:.2f} times as fast.")
    compare_alerts(*alerts.values())


def summed(folder: Path, options: argparse.Namespace) -> None:
    hosts, sums = options.hosts // 10, folder / "summed.parquet"
    raw = write(folder / "raw.parquet", hosts, "--repeat", 50, "--summed", sums)
    alerts = folder / "raw.jsonl", folder / "summed.jsonl"
    print(f"{hosts:,} hosts and {rows(raw)} events, which sum to {rows(sums)} rows.\n")
    commands = {
        "Replay of the events": replay(raw, *WINDOW, "--alerts", alerts[0]),
        "Replay of the sums": replay(sums, *WINDOW, "--alerts", alerts[1], "--count-field=events"),
    }
    print_costs(medians(commands, options.repeats))
    compare_alerts(*alerts)


def main() -> None:
    parts = {part.__name__: part for part in (graph, keys, summed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=parts)
    parser.add_argument("--hosts", type=int, default=100_000, help="of the large graph")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    compile_kernels()
    for name in [options.part] if options.part else parts:
        with tempfile.TemporaryDirectory() as folder:
            parts[name](Path(folder), options)


if __name__ == "__main__":
    main()

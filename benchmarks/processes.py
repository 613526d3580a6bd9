"""Measuring whole processes, in turns, so that a busy moment hurts all of them alike."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from typing import NamedTuple


class Cost(NamedTuple):
    wall: float
    cpu: float
    megabytes: float
    """The peak resident memory of the largest process."""


def python(*arguments: object) -> list[str]:
    return [sys.executable, *map(str, arguments)]


def replay(*arguments: object) -> list[str]:
    return python("-m", "coterie", "replay", *arguments, "--log-level", "error")


def measure(command: Sequence[str], **variables: str) -> Cost:
    # An installed package has its bytecode.
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | variables
    started = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, env=environment)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"{' '.join(command)} failed with status {process.returncode}")
    wall = time.perf_counter() - started
    return Cost(wall, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6)


def medians(
    commands: Mapping[str, Sequence[str]], repeats: int, warm_first: bool = False
) -> dict[str, Cost]:
    """With `warm_first`, the first command runs twice in a row, and only its second run counts.

    A virtual machine takes idle memory away, and fetching it back can take a short baseline
    several times as long as its work.
    """
    turn = [*commands.values()]
    turn = turn[:warm_first] + turn
    rounds = [[*map(measure, turn)][warm_first:] for _ in range(repeats)]
    return {
        name: Cost(*map(statistics.median, zip(*costs, strict=True)))
        for name, costs in zip(commands, zip(*rounds, strict=True), strict=True)
    }


def compile_kernels() -> None:
    """Fill the cache, so that no measured process waits for the compiler."""
    with tempfile.TemporaryDirectory() as folder:
        measure(
            python("-m", "coterie", "demo", "--report", f"{folder}/r.html", "--log-level=error")
        )
    measure(python("-c", "from coterie.stream.precompile import *; compile_kernels(Settings())"))


def print_table(heading: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    lines = [f"| {' | '.join(row)} |" for row in (heading, *rows)]
    print(lines[0], "|---" * len(heading) + "|", *lines[1:], "", sep="\n", flush=True)


def print_costs(costs: Mapping[str, Cost]) -> None:
    """The first is the baseline."""
    base = next(iter(costs.values())).wall
    rows = [
        (name, f"{wall:.2f}", f"{wall / base:.2f}", f"{cpu:.1f}", f"{megabytes:,.0f}")
        for name, (wall, cpu, megabytes) in costs.items()
    ]
    print_table(("Process", "Wall s", "Times the first", "CPU s", "Peak MB"), rows)

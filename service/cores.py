"""How many cores and how much memory this process may use."""

import os
from contextlib import suppress
from math import ceil
from pathlib import Path

from ..stream.errors import InputError


def threads_or_default(threads: int | None) -> int:
    """Raises `InputError` for a number that cannot work."""
    if threads is None:
        return usable_cores()
    if not hasattr(threads, "__index__") or threads < 1:
        raise InputError(f"--threads must be a whole number from 1, not {threads!r}")
    return int(threads)


def usable_cores(root: Path = Path("/")) -> int:
    """Those that it may be scheduled on, or fewer if a control group limits its CPU time."""
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    return min([cores, *filter(None, map(_quota, _control_groups(root, "cpu")))])


def usable_memory(root: Path = Path("/")) -> int | None:
    """The machine's, or less if a control group limits it. None if the system does not tell."""
    limits = []
    with suppress(AttributeError, ValueError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for folder in _control_groups(root, "memory"):
        for name in "memory.max", "memory.limit_in_bytes":
            with suppress(OSError, ValueError):
                limits.append(int((folder / name).read_text()))
    return min(limits, default=None)


def _control_groups(root: Path, controller: str) -> list[Path]:
    """The process's own and all above them, of version 1 and 2. Not all need exist."""
    folders = []
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                mount, own = root / "sys/fs/cgroup" / controllers, Path(path.lstrip("/"))
                folders += [mount / each for each in (own, *own.parents)]
    return folders


def _quota(folder: Path) -> int | None:
    for names in ["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]:
        # No limit is written as "max", or as -1.
        with suppress(OSError, ValueError):
            quota, period = map(int, " ".join((folder / n).read_text() for n in names).split())
            if quota > 0 and period > 0:
                return ceil(quota / period)
    return None

import os

import psutil
import pytest

from coterie.service.cores import usable_cores, usable_memory

V1 = {"cpu,cpuacct/cpu.cfs_period_us": "100000\n"}


def system(root, groups, files):
    texts = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (texts | ({"proc/self/cgroup": groups} if groups else {})).items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    return root


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        (None, {}, 8),
        ("0::/", {"cpu.max": "max 100000\n"}, 8),
        ("0::/", {"cpu.max": "250000 100000\n"}, 3),
        ("0::/", {"cpu.max": "10000 100000\n"}, 1),
        ("0::/", {"cpu.max": "6400000 100000\n"}, 8),
        ("0::/a/b", {"a/b/cpu.max": "400000 100000", "a/cpu.max": "200000 100000"}, 2),
        ("5:memory:/\n4:cpu,cpuacct:/docker/x", V1 | {"cpu,cpuacct/cpu.cfs_quota_us": "400000"}, 4),
        ("4:cpu,cpuacct:/", V1 | {"cpu,cpuacct/cpu.cfs_quota_us": "-1\n"}, 8),
        ("nonsense", {}, 8),
    ],
)
def test_the_tightest_of_affinity_and_quotas_counts(tmp_path, monkeypatch, groups, files, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(8), raising=False)
    assert usable_cores(system(tmp_path, groups, files)) == cores


@pytest.mark.parametrize(
    ("groups", "files", "limit"),
    [
        ("0::/", {"memory.max": "max\n"}, None),
        ("0::/a", {"a/memory.max": "max\n", "memory.max": "4096\n"}, 4096),
        ("5:memory:/", {"memory/memory.limit_in_bytes": "8192\n"}, 8192),
    ],
)
def test_memory_is_the_machine_s_unless_it_is_limited(tmp_path, groups, files, limit):
    expected = limit or psutil.virtual_memory().total
    assert usable_memory(system(tmp_path, groups, files)) == expected

import os
import signal
import subprocess
import sys

import pytest

from coterie.detector.kernel import uninterrupted

PROGRAM = """
import logging, numpy
from coterie.detector.adaptive.scope import best_bounds
logging.basicConfig(level=logging.INFO)
print(best_bounds(numpy.array([1.0, 9, 9, 1]), numpy.ones(4)))
"""

NESTED = """
import gc, sys
from numba.core.event import install_recorder
from coterie.detector.kernel import kernel, subkernel

sys.modules[__name__ := "coterie.sums"] = sys.modules["__main__"]

def inner(x): return x + 1
def middle(x): return inner(x)
def outer(x): return inner(x) + middle(x)

inner, middle, outer = subkernel(inner), subkernel(middle), kernel(outer)
with install_recorder("numba:compile") as seen:
    assert outer(1) == 4
names = [each.data["dispatcher"].__name__ for _, each in seen.buffer if each.is_start]
assert sorted(names) == ["inner", "middle", "outer"], names
assert "PyEval_SaveThread" in outer.inspect_llvm(outer.signatures[0])
assert gc.isenabled()
"""

LINKED = """
from coterie.detector.kernel import inner_kernel, kernel, subkernel

@inner_kernel
def inner(x): return x + 1
@subkernel
def middle(x): return inner(x) + inner(3)
@kernel
def outer(x): return middle(x) + inner(3)
"""


def run(folder):
    environment = {**os.environ, "COTERIE_CACHE_DIR": str(folder)}
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM], env=environment, capture_output=True, text=True, check=True
    )
    assert done.stdout == "(1, 3)\n"
    return done.stderr


def test_kernels_compile_once_and_a_full_cache_is_only_read(tmp_path):
    assert "compiling kernels" in run(tmp_path)
    written = {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*")}
    assert run(tmp_path) == ""
    assert {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*")} == written


def test_a_cache_that_cannot_be_written_costs_only_time(tmp_path):
    (tmp_path / "file").touch()
    assert "set COTERIE_CACHE_DIR to a writable folder" in run(tmp_path / "file" / "kernels")


def test_a_change_in_what_a_kernel_imports_from_another_package_compiles_it_again(tmp_path):
    head = "from coterie.detector.kernel import kernel, subkernel\n"
    files = {
        "a/outer.py": f"{head}from ..b.inner import inner\n@kernel\ndef outer(): return inner()",
        "b/inner.py": f"{head}from .sizes import SIZE\n@subkernel\ndef inner(): return SIZE",
    }
    command = [sys.executable, "-Bc", "from top.a.outer import outer; print(outer())"]
    environment = {**os.environ, "COTERIE_CACHE_DIR": str(tmp_path)}
    for size in 1, 2:
        for name, text in (files | {"b/sizes.py": f"SIZE = {size}"}).items():
            (tmp_path / "top" / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / "top" / name).write_text(text)
        assert int(subprocess.check_output(command, cwd=tmp_path, env=environment)) == size


def test_a_subkernel_compiles_once_for_all_its_callers_and_kernels_release_the_lock(tmp_path):
    (tmp_path / "sums.py").write_text(NESTED)
    environment = {**os.environ, "COTERIE_CACHE_DIR": str(tmp_path)}
    subprocess.run([sys.executable, "-B", "sums.py"], cwd=tmp_path, env=environment, check=True)


def test_kernels_call_each_other_whichever_of_them_were_in_the_cache(tmp_path):
    (tmp_path / "linked.py").write_text(LINKED)
    environment = {**os.environ, "COTERIE_CACHE_DIR": str(tmp_path / "cache")}
    program = (
        "import linked; print(linked.outer(1), linked.inner(5), len(linked.inner.signatures));"
        "print(*(name for name in ('inner', 'outer') if getattr(linked, name).stats.cache_misses))"
    )
    for lost, compiled in ("", "inner outer"), ("", ""), ("inner", "inner"), ("outer", "outer"):
        for path in tmp_path.glob(f"cache/*/linked.{lost}-*"):
            path.unlink()
        command = [sys.executable, "-Bc", program]
        shown = subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)
        assert shown.split("\n")[:2] == ["10 6 1", compiled]


def test_ctrl_c_waits_for_the_end_of_a_fit():
    finished = []

    def fit():
        with uninterrupted():
            signal.raise_signal(signal.SIGINT)
            finished.append(True)

    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            fit()
        assert finished
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, earlier)

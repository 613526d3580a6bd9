"""Rewrites service/kernel_list.jsonl: python -m tests.support.kernel_list"""

import os
import subprocess
import sys
import tempfile

from coterie.service.kernel_list import PATH

MODELS = "adaptive", "paper"
PROGRAM = """
import sys
from numba.core.dispatcher import Dispatcher
from coterie.detector.kernel_cache import KernelCache
from coterie.service.kernel_list import line_for
from coterie.stream.precompile import compile_kernels
from coterie.stream.settings import Settings

def add_overload(kernel, compiled, add=Dispatcher.add_overload):
    if isinstance(kernel._cache, KernelCache):
        print(line_for(sys.argv[1], kernel, compiled.signature.args))
    add(kernel, compiled)

Dispatcher.add_overload = add_overload
compile_kernels(Settings(model=sys.argv[1]))
"""


def used_by(model, **variables):
    """With a full cache, it leaves out the kernels that only other kernels call."""
    command = [sys.executable, "-c", PROGRAM, model]
    return subprocess.check_output(command, env=os.environ | variables, text=True).splitlines()


if __name__ == "__main__":
    lines = []
    for model in MODELS:
        with tempfile.TemporaryDirectory() as folder:
            lines += used_by(model, COTERIE_CACHE_DIR=folder)
    PATH.write_text("".join(f"{line}\n" for line in lines))

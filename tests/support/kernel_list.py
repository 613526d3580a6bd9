"""Rewrites service/kernel_list.jsonl: python -m tests.support.kernel_list"""

import os
import subprocess
import sys
import tempfile

from coterie.service.kernel_list import PATH

MODELS = "adaptive", "paper"
PROGRAM = """
import sys
from coterie.detector.linking import LinkedKernel, callees_of
from coterie.service.kernel_list import line_for
from coterie.stream.precompile import compile_kernels
from coterie.stream.settings import Settings

heights, lines = {}, []

def add_overload(kernel, compiled, add=LinkedKernel.add_overload):
    arguments = compiled.signature.args
    height = 1 + max((heights[each] for each in callees_of(compiled)), default=0)
    heights[f"{kernel.__module__}:{kernel.__qualname__}", arguments] = height
    lines.append((height, -len(lines), line_for(sys.argv[1], kernel, arguments)))
    add(kernel, compiled)

LinkedKernel.add_overload = add_overload
compile_kernels(Settings(model=sys.argv[1]))
print(*(line for *_, line in sorted(lines)), sep="\\n")
"""


def used_by(model, **variables):
    """The order is right only with an empty cache."""
    command = [sys.executable, "-c", PROGRAM, model]
    return subprocess.check_output(command, env=os.environ | variables, text=True).splitlines()


if __name__ == "__main__":
    lines = []
    for model in MODELS:
        with tempfile.TemporaryDirectory() as folder:
            lines += used_by(model, COTERIE_CACHE_DIR=folder)
    PATH.write_text("".join(f"{line}\n" for line in lines))

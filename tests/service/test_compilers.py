import os
import subprocess
import sys

import pytest

from coterie.service.kernel_list import PATH, line_for, listed_kernels
from tests.support.kernel_list import MODELS, used_by

# Compiles one kernel, and waits for a helper to provide the one that is used last.
PROGRAM = """
from pathlib import Path
import psutil
from coterie.detector.threads import limited_to
from coterie.service.compilers import parallel_compilation
from coterie.service.kernel_list import listed_kernels
from tests.support.waiting import wait_for

(last, last_types), *_, (first, first_types) = listed_kernels("paper")
with limited_to(2), parallel_compilation("paper"):
    assert not psutil.Process().children()
    first.compile(first_types)
    folder = Path(last.stats.cache_path)
    wait_for(lambda: any(folder.glob(f"*.{last.__name__}-*.nbc")), "the last kernel")
    last.compile(last_types)
    assert (len(last.stats.cache_hits), len(last.stats.cache_misses)) == (1, 0)
assert not psutil.Process().children()
"""


@pytest.mark.parametrize("model", MODELS)
def test_the_list_of_kernels_is_up_to_date(model):
    listed = [line_for(model, *each) for each in listed_kernels(model)]
    advice = "run python -m tests.support.kernel_list"
    written = [line for line in PATH.read_text().splitlines() if f'["{model}"' in line]
    assert listed == written, advice
    assert set(used_by(model)) == set(listed), advice


def test_a_helper_compiles_the_last_kernels_and_ends_with_the_block(tmp_path):
    environment = os.environ | {"COTERIE_CACHE_DIR": str(tmp_path)}
    subprocess.run([sys.executable, "-c", PROGRAM], env=environment, check=True)

import subprocess
import sys

# In a fresh process, since this one has compiled whatever earlier tests used.
PROGRAM = """
import gc

from coterie.detector.linking import LinkedKernel
from coterie.detector.simulate import Plant
from coterie.stream.pipeline import Pipeline
from coterie.stream.precompile import compile_kernels
from tests.stream.state.test_snapshot import first_format
from tests.support.monitoring import WEEKLY, alerts_of, office

def kernels():
    return [each for each in gc.get_objects() if issubclass(type(each), LinkedKernel)]

def compiled():
    return {(each.__qualname__, str(types)) for each in kernels() for types in each.signatures}

compile_kernels(WEEKLY)
ready = compiled()
assert {"_keep", "replacements", "seasonal_share", "search"} <= {name for name, _ in ready}
kinds = "emerging", "vanishing", "shifting", "renamed", "leavers"
plants = [Plant(kind, 6, 17 + 2 * n, 24 + 2 * n) for n, kind in enumerate(kinds)]
assert alerts_of(office(*plants, days=34)[0])
list(Pipeline.restore(WEEKLY, first_format()).finish())
assert compiled() == ready, compiled() - ready
"""


def test_no_shape_of_change_and_no_migration_needs_another_kernel():
    done = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-3000:]

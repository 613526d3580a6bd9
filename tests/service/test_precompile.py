import subprocess
import sys

from tests.support.service import DAYS, deal, stream

# In a fresh process, since this one has compiled whatever earlier tests used.
PROGRAM = """
import gc, sys
from types import SimpleNamespace

from coterie.detector.linking import LinkedKernel

from coterie.service import live
from tests.support.service import Service

def compiled():
    kernels = (each for each in gc.get_objects() if issubclass(type(each), LinkedKernel))
    return {(each.__qualname__, str(types)) for each in kernels for types in each.signatures}

address, topic, folder, day, *options = sys.argv[1:]
join, at_joining = live.LiveService._join, set()
live.LiveService._join = lambda *arguments: at_joining.update(compiled()) or join(*arguments)
with Service(SimpleNamespace(address=address), topic, folder, *options) as service:
    service.wait_for_day(int(day))
assert at_joining
assert compiled() == at_joining, compiled() - at_joining
"""


def test_no_kernel_is_compiled_after_joining_the_group(kafka, tmp_path):
    topic = kafka.topic()
    deal(kafka, topic, stream(0, "acme"), [0])
    options = "--key-field=tenant", "--state-topic", kafka.name()
    command = [sys.executable, "-c", PROGRAM, kafka.address, topic, tmp_path, str(DAYS - 3)]
    done = subprocess.run([*command, *options], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-3000:]
    assert done.stderr.index("joining group") < done.stderr.index("messages: json")

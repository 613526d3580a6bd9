"""How long the first command waits for the compiler, against another install of Coterie.

    python -m benchmarks.first_command OTHER/bin/python

The wait is the time of `coterie demo` with an empty cache of kernels, less that with a full one.
"""

import argparse
import statistics
import sys
import tempfile

from .processes import measure, print_table

COTERIE = "import sys; from coterie.cli.main import main; sys.exit(main())"


def first_and_second(interpreter: str, *options: str) -> tuple[float, float, float]:
    with tempfile.TemporaryDirectory() as folder:
        demo = "demo", "--report", f"{folder}/demo.html", "--log-level", "error", *options
        command = [interpreter, "-c", COTERIE, *demo]
        first, second = (measure(command, COTERIE_CACHE_DIR=folder).wall for _ in range(2))
    return first, second, first - second


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", help="the Python of the install to compare with")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    installs = {
        "The other": [options.other],
        "This": [sys.executable],
        "This, `--threads 1`": [sys.executable, "--threads=1"],
    }
    rounds = [
        [first_and_second(*each) for each in installs.values()] for _ in range(options.repeats)
    ]
    times = [[*map(statistics.median, zip(*own, strict=True))] for own in zip(*rounds, strict=True)]
    rows = [
        (name, *(f"{each:.1f}" for each in own), f"{own[2] / times[0][2]:.2f}")
        for name, own in zip(installs, times, strict=True)
    ]
    print_table(("Install", "First s", "Second s", "Wait s", "Times the other's"), rows)


if __name__ == "__main__":
    main()

"""A whole `coterie replay` process against one that only reads the file with pyarrow.

    python -m benchmarks.archive_replay darpa.csv.gz

The file is CSV with the columns time, src and dst. The processes take turns, and medians are shown.
"""

import argparse

from .processes import compile_kernels, medians, print_costs, python, replay

BASELINE = """
import sys, pyarrow.csv
table = pyarrow.csv.read_csv(sys.argv[1])
table["src"].dictionary_encode(), table["dst"].dictionary_encode()
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file")
    parser.add_argument("--window", default="6h")
    parser.add_argument("--every", nargs="*", default=["1h", "10m"])
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    commands = {"Reading with pyarrow": python("-c", BASELINE, options.file)}
    for every in options.every:
        window = "--window", options.window, "--every", every
        commands[f"Replay, `--every {every}`"] = replay(options.file, *window, "--alerts", "-")
    compile_kernels()
    print_costs(medians(commands, options.repeats, warm_first=True))


if __name__ == "__main__":
    main()

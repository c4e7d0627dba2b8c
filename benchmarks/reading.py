"""`submit --dry-run` on fleets as CSV, against pyarrow's `read_csv` on one thread. Each is a process of its own."""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.common import table
from benchmarks.throughput import measure

ROUNDS = 3
ARROW = """
import sys, time
from pyarrow import csv
for _ in range(2):
    start = time.perf_counter()
    csv.read_csv(sys.argv[1], csv.ReadOptions(use_threads=False))
    print(time.perf_counter() - start)
"""
SHAPES = {
    "instance,k,life": lambda i, j, life: f"uniform-n100-k10-{i},10,{life % 100 + 1}\n",
    "instance,k,component,life": lambda i, j, life: f"uniform-n100-k10-{i},10,C{j + 1},{life % 100 + 1}\n",
    "Machine,Slots,Serial,Life (h),Installed": (
        lambda i, j, life: f"pump-{i},10,SN{100 * i + j},{life / 10},{'yes' if j < 3 else 'no'}\n"
    ),
}


def row(header, machines):
    with tempfile.TemporaryDirectory() as name:
        folder, rng = Path(name), np.random.default_rng(0)
        with (folder / "in.csv").open("w") as file:
            print(header, file=file)
            for i in range(machines):
                lives = rng.integers(1, 10_000, 100).tolist()
                file.write("".join([SHAPES[header](i, j, life) for j, life in enumerate(lives)]))
        ours, theirs = [], []
        for _ in range(ROUNDS):
            ours.append(measure(sys.executable, ["submit", "in.csv", "--dry-run"], folder))
            assert (folder / "out").read_text().startswith(f"{machines:,} instances with {100 * machines:,} ")
            printed = subprocess.check_output([sys.executable, "-c", ARROW, folder / "in.csv"])
            theirs.append([float(seconds) for seconds in printed.split()])
    (seconds, peaks), (first, again) = sorted(ours)[ROUNDS // 2], np.median(theirs, axis=0)
    return f"`{header}`", *(f"{x:.1f}" for x in (seconds, first, seconds / first, again, seconds / again)), peaks[0]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--machines", type=int, default=100_000)
    machines = parser.parse_args().machines
    header = ["Columns", "`--dry-run` s", "pyarrow s", "Ratio", "pyarrow's second read, s", "Ratio", "Our peak MB"]
    table(header, (row(shape, machines) for shape in SHAPES))

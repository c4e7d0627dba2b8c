"""Easy instances from `submit` to stored on two workers, against `solve` on one core: time and peak memory."""

import argparse
import itertools
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from benchmarks.common import table

COMMAND = ["-m", "lexifleet_cli"]
ROUNDS = 3


def measure(python, arguments, folder, cores=None):
    """Seconds, and each process's peak resident megabytes in order of birth."""
    peaks, start = {}, time.perf_counter()
    pin = (lambda: os.sched_setaffinity(0, cores)) if cores else None
    with (folder / "out").open("w") as out:
        process = psutil.Popen(
            [python, *COMMAND, *arguments], cwd=folder, stdout=out, stderr=subprocess.DEVNULL, preexec_fn=pin
        )
        while process.poll() is None:
            with suppress(psutil.Error, OSError, IndexError):
                for member in [process, *process.children(recursive=True)]:
                    status = Path(f"/proc/{member.pid}/status").read_text()
                    peaks[member.pid] = int(status.split("VmHWM:")[1].split()[0]) >> 10
            with suppress(psutil.TimeoutExpired):
                process.wait(0.25)
    assert process.returncode == 0
    return time.perf_counter() - start, [peaks[pid] for pid in sorted(peaks)]


def rows(count, pythons):
    """A row for each Python's lexifleet. They take turns, so that the host's drift falls on all alike."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        measure(sys.executable, ["generate", "-n", "100", "-k", "10", "--count", str(count)], folder)
        (folder / "out").rename(folder / "in.jsonl")
        solves, submits = ({side: [] for side in pythons} for _ in range(2))
        for turn, (side, python) in itertools.product(range(ROUNDS), pythons.items()):
            db = ["--db", f"sqlite:///{side}{turn}.db"]
            solves[side].append(measure(python, ["solve", "in.jsonl", "--format", "jsonl"], folder, cores={0}))
            submits[side].append(measure(python, ["submit", "in.jsonl", "--workers", "2", *db], folder))
        for side, python in pythons.items():
            results = measure(python, ["results", "in", "--format", "jsonl", "--db", f"sqlite:///{side}0.db"], folder)
            assert (folder / "out").read_text().count('"optimal"') == count
            (solve, _), (submit, peaks) = (sorted(runs[side])[ROUNDS // 2] for runs in (solves, submits))
            times = (f"{seconds:.2f}" for seconds in (solve, submit, submit / solve))
            yield f"{count:,}", side, *times, ", ".join(map(str, peaks)), results[1][0]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--beside", metavar="PYTHON", help="Also run the lexifleet that this Python has.")
    beside = parser.parse_args().beside
    pythons = {"here": sys.executable} | ({"there": beside} if beside else {})
    header = ["Instances", "Version", "`solve` s", "`submit` s", "Ratio"]
    header += ["MB: submit, keeper, worker, Valkey, pool", "MB: `results`"]
    table(header, (row for count in (10_000, 100_000) for row in rows(count, pythons)))

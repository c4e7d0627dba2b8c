"""Easy instances from `submit` to stored on two workers, against `solve` on one core: time and peak memory."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from benchmarks.common import table

COMMAND = [sys.executable, "-m", "lexifleet_cli"]
ROUNDS = 3


def measure(arguments, folder, cores=None):
    """Seconds, and each process's peak resident megabytes in order of birth."""
    peaks, start = {}, time.perf_counter()
    pin = (lambda: os.sched_setaffinity(0, cores)) if cores else None
    with (folder / "out").open("w") as out:
        process = psutil.Popen(
            [*COMMAND, *arguments], cwd=folder, stdout=out, stderr=subprocess.DEVNULL, preexec_fn=pin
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


def row(count):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with (folder / "in.jsonl").open("w") as out:
            subprocess.run(
                [*COMMAND, "generate", "-n", "100", "-k", "10", "--count", str(count)], stdout=out, check=True
            )
        solves, submits = [], []
        for turn in range(ROUNDS):
            solves.append(measure(["solve", "in.jsonl", "--format", "jsonl"], folder, cores={0}))
            submits.append(measure(["submit", "in.jsonl", "--workers", "2", "--db", f"sqlite:///{turn}.db"], folder))
        results = measure(["results", "in", "--format", "jsonl", "--db", "sqlite:///0.db"], folder)
        assert (folder / "out").read_text().count('"optimal"') == count
        solve, (submit, peaks) = sorted(solves)[ROUNDS // 2][0], sorted(submits)[ROUNDS // 2]
        return (
            f"{count:,}",
            f"{solve:.1f}",
            f"{submit:.1f}",
            f"{submit / solve:.2f}",
            ", ".join(map(str, peaks)),
            results[1][0],
        )


if __name__ == "__main__":
    header = [
        "Instances",
        "`solve` s",
        "`submit` s",
        "Ratio",
        "MB: submit, keeper, worker, Valkey, pool",
        "MB: `results`",
    ]
    table(header, map(row, (10_000, 100_000)))

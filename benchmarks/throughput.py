"""Easy batches through whole commands, beside another install: `submit`, `solve`, and loading alone."""

import argparse
import json
import os
import random
import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import closing, suppress
from functools import partial
from pathlib import Path

import psutil

from benchmarks.common import real_fleet, table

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
                process.wait(0.1)
    assert process.returncode == 0
    return time.perf_counter() - start, [peaks[pid] for pid in sorted(peaks)]


def generated(folder, name, n, k, count):
    measure(sys.executable, ["generate", "-n", str(n), "-k", str(k), "--count", str(count)], folder)
    return (folder / "out").rename(folder / name)


def as_csv(path):
    with path.open() as lines, path.with_suffix(".csv").open("w") as file:
        print("instance,k,component,life", file=file)
        for one in map(json.loads, lines):
            file.writelines(f"{one['name']},{one['k']},C{i},{life}\n" for i, life in enumerate(one["lives"], 1))
    return path.with_suffix(".csv")


def compare(pythons, run, rounds):
    """The median times, their ratio, and the first one's peaks. They take turns, so that drift falls on both alike."""
    runs = zip(*([run(python) for python in pythons] for _ in range(rounds)), strict=True)
    (ours, peaks), *theirs = (sorted(side)[rounds // 2] for side in runs)
    beside = [f"{figure:.2f}" for seconds, _ in theirs for figure in (seconds, ours / seconds)] or ["", ""]
    return f"{ours:.2f}", *beside, ", ".join(map(str, peaks))


def named_parts(path, machines, seed=0):
    rng = random.Random(seed)
    with path.open("w") as file:
        print("Machine,Slots,Serial,Hours left", file=file)
        for serial in range(14 * machines):
            print(f"pump-{serial // 14},4,SN{serial:07},{rng.randint(100, 5000)}", file=file)
    return path


def submit(python, path, options=()):
    db = path.with_name("batch.db")
    measured = measure(python, ["submit", path, *options, "--workers", "2", "--db", f"sqlite:///{db}"], path.parent)
    with closing(sqlite3.connect(db)) as connection:
        assert connection.execute("SELECT DISTINCT status FROM results").fetchall() == [("optimal",)]
    db.unlink()
    return measured


def solve(python, path):
    return measure(python, ["solve", path, "--format", "jsonl"], path.parent, cores={0})


def load(python, path, redis, postgres):
    servers = ["--db", postgres.new_database(), "--broker", redis.url]
    return measure(python, ["submit", path, "--detach", *servers], path.parent)


def rows(folder, pythons, rounds, only):
    few, large = generated(folder, "few.jsonl", 100, 10, 3), generated(folder, "large.jsonl", 100, 10, 100_000)
    if "submit" in only or "solve" in only:
        files = {"3, n = 100": few, "100,000, n = 100": large, "The same as CSV": as_csv(large)}
        files["100,000, n = 14"] = generated(folder, "small.jsonl", 14, 4, 100_000)
    for command in (one for one in (submit, solve) if one.__name__ in only):
        for name, path in files.items():
            times = compare(pythons, partial(command, path=path), 5 * rounds if path == few else rounds)
            yield f"`{command.__name__}`", name, *times
    if "dated" in only:  # The other install has them undated.
        plant = named_parts(folder / "plant.csv", 50_000)
        dated = {pythons[0]: ["--start", "2027-01-04", "--per-day", "16"]}
        times = compare(pythons, lambda python: submit(python, plant, dated.get(python, ())), rounds)
        yield "`submit`", "50,000, n = 14, dated", *times
    if "load" in only:
        with real_fleet() as (_, redis, postgres):
            loading = partial(load, redis=redis, postgres=postgres)
            yield "`submit --detach`", "100,000, n = 100", *compare(pythons, partial(loading, path=large), rounds)
            million = generated(folder, "million.jsonl", 100, 10, 10**6)
            yield "`submit --detach`", "1,000,000, n = 100", *compare(pythons, partial(loading, path=million), rounds)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--python", default=sys.executable, help="The Python whose lexifleet to run.")
    parser.add_argument("--beside", metavar="PYTHON", help="Also run the lexifleet that this Python has.")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--only", nargs="+", default=["submit", "solve", "dated", "load"])
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        found = rows(Path(name), list(filter(None, [given.python, given.beside])), given.rounds, given.only)
        table(["Command", "Instances", "Seconds", "Beside it", "Ratio", "Peak MB of each process"], found)

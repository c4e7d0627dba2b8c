"""Each stated limit on an instance or a batch, through `submit` with private workers, and then `results`."""

import argparse
import json
import sqlite3
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import numpy as np

from benchmarks.common import table
from benchmarks.throughput import measure
from lexifleet.model import limits

DATED = ["--start", "2027-01-04", "--per-day", "24"]


def record(n, k, longest=10**4, **more):
    return {"name": "a", "k": k, "lives": np.random.default_rng(n).integers(1, longest, n).tolist(), **more}


def cases():
    """A title, a function that gives the records, and the options."""
    most = limits.COMPONENTS
    long_names = [f"{i:é>{limits.NAME_LENGTH}}" for i in range(20_000)]
    yield "The most components", lambda: [record(most, 1000)], []
    yield "The most slots", lambda: [record(2 * limits.SLOTS, limits.SLOTS)], []
    yield "1,500,000 components, dated", lambda: [record(1_500_000, 1000)], DATED
    yield "The most components, dated", lambda: [record(most, 1000)], DATED
    yield "The most components, as groups", lambda: [record(most, 1000)], ["--objective", "makespan"]
    yield "The widest range of k", lambda: [record(3000, 1)], ["-k", f"1..{limits.K_RANGE}", "--time-limit", "0.05"]
    yield "The longest names", lambda: [record(20_000, 10, name="n" * limits.NAME_LENGTH, components=long_names)], DATED
    yield "The least and largest lives", lambda: [{"name": "a", "k": 2, "lives": [1e-100, 1e100, 1e100]}], []
    yield "The most to buy", lambda: [record(20, 10, 100)], ["--need", str(limits.TO_BUY * 10), "--buy", "100"]
    yield "The most with a cv", lambda: [record(limits.UNCERTAIN, 100)], ["--cv", "10%"]
    yield "The largest batch", lambda: [record(limits.BATCH // 1000, 1)], ["-k", "1..1000", "--time-limit", "0.05"]


def rows(folder, only):
    for title, records, options in cases():
        if only and not any(word in title for word in only):
            continue
        (folder / "in.jsonl").write_text("".join(json.dumps(one, ensure_ascii=False) + "\n" for one in records()))
        seconds, peaks = measure(sys.executable, ["submit", "in.jsonl", *options, "--db", "b.db"], folder)
        reading, (peak,) = measure(sys.executable, ["results", "--db", "b.db", "-o", "out.csv"], folder)
        with closing(sqlite3.connect(folder / "b.db")) as connection:
            statuses = connection.execute("SELECT DISTINCT status FROM lf_result ORDER BY 1").fetchall()
        (folder / "b.db").unlink()
        yield title, ", ".join(status for (status,) in statuses), f"{seconds:.0f}", max(peaks), f"{reading:.0f}", peak


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", help="Words in the titles of the cases to run.")
    with tempfile.TemporaryDirectory() as name:
        header = ["Limit", "Status", "`submit`, s", "Largest process, MB", "`results`, s", "MB"]
        table(header, rows(Path(name), parser.parse_args().only))

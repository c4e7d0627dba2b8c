"""Long proofs, one at a time and as whole commands: `solve`, and `submit` on one private worker and on two."""

import argparse
import json
import sqlite3
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from benchmarks.common import table
from benchmarks.throughput import measure

LIMIT = ["--time-limit", "3600"]


def times(line, folder):
    (folder / "in.jsonl").write_text(line)
    alone, _ = measure(sys.executable, ["solve", "in.jsonl", *LIMIT, "--format", "jsonl"], folder)
    best, seconds = json.loads((folder / "out").read_text()), [alone]
    for workers in ("1", "2"):
        seconds.append(
            measure(sys.executable, ["submit", "in.jsonl", *LIMIT, "--workers", workers, "--db", "b.db"], folder)[0]
        )
        with closing(sqlite3.connect(folder / "b.db")) as connection:
            assert connection.execute("SELECT status, life FROM results").fetchall() == [("optimal", best["life"])]
        (folder / "b.db").unlink()
    return best["instance"], seconds


def row(name, seconds):
    alone, one, two = seconds
    return name, *(f"{figure:.1f}" for figure in seconds), f"{one / alone:.2f}", f"{alone / two:.2f}"


def rows(path, folder):
    totals = [0, 0, 0]
    for line in path.read_text().splitlines():
        name, seconds = times(line, folder)
        totals = [total + more for total, more in zip(totals, seconds, strict=True)]
        yield row(name, seconds)
    yield row("All", totals)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instances", type=Path, help="A JSON Lines file.")
    header = ["Instance", "`solve` s", "One worker, s", "Two, s", "One over `solve`", "Speed-up of two"]
    with tempfile.TemporaryDirectory() as name:
        table(header, rows(parser.parse_args().instances, Path(name)))

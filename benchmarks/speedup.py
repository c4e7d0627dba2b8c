"""What two private workers gain over `solve`, as whole commands and beside another install."""

import argparse
import json
import random
import sqlite3
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from benchmarks.common import table
from benchmarks.throughput import measure

LIMIT = ["--time-limit", "3600"]
KINDS = 8
MACHINES = 9
PARTS = 56, 62  # Of each kind.
NEW_LIFE = 2**40


def write_pool(path, seed, parts):
    """Each kind has the same total, so each is nearly the weakest and needs a search. Returns the options."""
    rng = random.Random(seed)
    total = parts * NEW_LIFE // 2
    rows = ["Machine,Part type,Slots,Serial,Life,Installed"]
    for kind in range(KINDS):
        shares = [rng.random() for _ in range(parts)]
        for i, share in enumerate(shares):
            machine, slots, fitted = (f"M{i}", 1, "yes") if i < MACHINES else ("", "", "no")
            rows.append(f"{machine},kind-{kind},{slots},K{kind}-{i},{int(total * share / sum(shares))},{fitted}")
    path.write_text("\n".join(rows))
    return ["--pool", "--type-column", "Part type", "--need", str(total // MACHINES + 1), "--buy", str(NEW_LIFE)]


def alone_and_on_two(python, arguments, folder):
    alone, _ = measure(python, ["solve", *arguments, "--format", "jsonl"], folder)
    expected = list(map(json.loads, (folder / "out").read_text().splitlines()))
    two, _ = measure(python, ["submit", *arguments, "--workers", "2", "--db", "b.db"], folder)
    with closing(sqlite3.connect(folder / "b.db")) as connection:
        rows = connection.execute("SELECT instance, life, to_buy FROM results WHERE status = 'optimal'")
        proved = {name: answer for name, *answer in rows}
    (folder / "b.db").unlink()
    for one in expected:
        if one["instance"] in proved and one["status"] == "optimal":
            assert proved[one["instance"]] == [one["life"], one.get("to_buy")]
        else:
            assert LIMIT[0] not in arguments
    return [alone, two]


def row(name, seconds):
    """`seconds` has a pair for each install."""
    return name, *(cell for alone, two in seconds for cell in (f"{alone:.1f}", f"{two:.1f}", f"{alone / two:.2f}"))


def rows(given, folder):
    def times(*arguments):
        return [alone_and_on_two(python, arguments, folder) for python in (given.python, given.beside) if python]

    each = []
    for line in given.long.read_text().splitlines() if given.long else ():
        (folder / "in.jsonl").write_text(line)
        each.append(times("in.jsonl", *LIMIT))
        yield row(json.loads(line)["name"], each[-1])
    if each:
        totals = [map(sum, zip(*install, strict=True)) for install in zip(*each, strict=True)]
        yield row("All of those", totals)
    if given.batch:
        yield row("One batch", times(*(path.resolve() for path in given.batch)))
    for parts in PARTS if given.pool is not None else ():
        options = write_pool(folder / "pool.csv", given.pool, parts)
        yield row(f"One pool, {parts} parts a kind", times("pool.csv", *options, *LIMIT))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--long", type=Path, help="JSON Lines of long proofs, to solve one at a time.")
    parser.add_argument("--batch", type=Path, nargs="+", help="Files to solve as one batch, with the default limit.")
    parser.add_argument("--pool", type=int, metavar="SEED", help="Also a pool with eight hard kinds, and a purchase.")
    parser.add_argument("--python", default=sys.executable, help="The Python whose lexifleet to run.")
    parser.add_argument("--beside", metavar="PYTHON", help="Also run the lexifleet that this Python has.")
    given = parser.parse_args()
    figures = ["`solve`, s", "Two workers, s", "Speed-up"]
    with tempfile.TemporaryDirectory() as name:
        table(["", *figures * (2 if given.beside else 1)], rows(given, Path(name)))


if __name__ == "__main__":
    main()

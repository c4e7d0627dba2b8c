"""How many of a set the fleet proves on two workers, against `solve` with the same solver seconds."""

import argparse
import json
from pathlib import Path

from benchmarks.common import real_fleet, table
from tests.harness import read_jsonl, write_jsonl


def proved(results):
    return sum(result["status"] == "optimal" for result in results)


def solve(fleet, records, options):
    """In two halves at once, so that both cores are as busy as under the fleet."""
    paths = [write_jsonl(fleet.folder / f"half{half}.jsonl", records[half::2]) for half in (0, 1)]
    processes = [
        fleet.start("solve", path, *options, "-o", path.with_suffix(".out"), "--format", "jsonl") for path in paths
    ]
    assert [process.wait() for process in processes] == [0, 0]
    return [result for path in paths for result in read_jsonl(path.with_suffix(".out").read_text())]


def submit(fleet, name, records, options):
    fleet.submit(name, records, *options)
    fleet.run_here("wait", name)
    return fleet.results(name)


def row(fleet, records, seed, singly):
    options, batches = ("--seed", seed), [[record] for record in records] if singly else [records]
    together = [one for i, batch in enumerate(batches) for one in submit(fleet, f"b-{seed}-{i}", batch, options)]
    sides = solve(fleet, records, options), together
    return seed, *(f"{proved(side)} in {sum(one['seconds'] for one in side):.0f} s" for side in sides)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instances", type=Path, help="A JSON Lines file.")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2])
    parser.add_argument("--singly", action="store_true", help="Submit one instance at a time.")
    given = parser.parse_args()
    records = list(map(json.loads, given.instances.read_text().splitlines()))
    with real_fleet() as (fleet, _, _):
        fleet.workers(2)
        table(
            ["Seed", "`solve`", "Fleet"],
            (row(fleet, records, one, given.singly) for one in given.seeds),
        )

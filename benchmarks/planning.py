"""The cost of fitted components on JSON Lines sets."""

import argparse
import json
import random
from pathlib import Path

import lexifleet
from benchmarks.common import table, timed, warm_up


def fitted_row(path):
    records, rng = [json.loads(line) for line in path.read_text().splitlines()], random.Random(0)
    halves = [[f"C{i + 1}" for i in rng.sample(range(len(r["lives"])), r["k"] // 2)] for r in records]

    def run(installed):
        results = [
            lexifleet.solve(r["lives"], r["k"], installed=some) for r, some in zip(records, installed, strict=True)
        ]
        return sum(result.status == "optimal" for result in results)

    (plain, before), (proved, after) = (
        min((timed(run, some) for _ in range(3)), key=lambda pair: pair[1]) for some in ([()] * len(records), halves)
    )
    return path.stem, f"{plain} in {before:.3f} s", f"{proved} in {after:.3f} s", f"{after / before:.2f}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", type=Path)
    warm_up()
    table(
        ["Set", "Proved, empty machine", "Proved, half the slots fitted", "Time ratio"],
        map(fitted_row, parser.parse_args().sets),
    )

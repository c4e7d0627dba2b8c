"""What one method proves on JSON Lines sets, on one core. A `known_life` in a record is compared, never used."""

import argparse
import json
import subprocess
import sys
from dataclasses import asdict
from pathlib import Path
from statistics import mean

import lexifleet
from benchmarks.common import table, timed
from tests import oracle

ROUNDS = 5


def row(path, options):
    records = [json.loads(line) for line in path.read_text().splitlines()]
    runs = [
        timed(lexifleet.solve, r["lives"], r["k"], method=options.method, time_limit=options.time_limit)
        for r in records
    ]
    ratios = []
    for record, (result, _) in zip(records, runs, strict=True):
        oracle.check(record, asdict(result))
        known = record.get("known_life", result.life)
        assert result.bound >= known
        ratios.append(result.life / known if known else 1)
    proved, seconds = sum(result.status == "optimal" for result, _ in runs), [seconds for _, seconds in runs]
    widest = max(result.gap for result, _ in runs)
    behind = sum(ratio < 1 for ratio in ratios)
    return (
        path.stem,
        f"{proved} of {len(runs)}",
        behind,
        f"{mean(ratios):.6f}",
        f"{widest:.1g}",
        f"{sum(seconds):.3g}",
        f"{max(seconds):.3g}",
    )


def row_beside(path, options):
    """Each side in turn, in a process of its own. The best round counts, since a shared host only slows."""

    def run(python):
        arguments = [path.resolve(), "--method", options.method, "--time-limit", str(options.time_limit)]
        printed = subprocess.check_output([python, "-m", __spec__.name, *arguments], text=True)
        cells = printed.splitlines()[-1].strip("| ").split(" | ")
        return float(cells[5]), cells[1]

    rounds = [(run(sys.executable), run(options.beside)) for _ in range(ROUNDS)]
    (ours, proved), (theirs, also_proved) = map(min, zip(*rounds, strict=True))
    return path.stem, proved, also_proved, ours, theirs, f"{ours / theirs:.2f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="+", type=Path)
    parser.add_argument("--method", default="auto")
    parser.add_argument("--time-limit", type=float, default=10)
    parser.add_argument("--beside", metavar="PYTHON", help="Compare times with the lexifleet that this Python has.")
    options = parser.parse_args()
    if options.beside:
        header = ["Set", "Proved here", "Proved there", "Seconds here", "Seconds there", "Ratio"]
        return table(header, (row_beside(path, options) for path in options.sets))
    lexifleet.solve([1, 2, 3], 2)
    header = ["Set", "Proved", "Below known life", "Mean life / known", "Widest gap", "Seconds in all", "Slowest"]
    table(header, (row(path, options) for path in options.sets))


if __name__ == "__main__":
    main()

"""What one method proves on JSON Lines sets, on one core. A `known_life` in a record is compared, never used."""

import argparse
import json
from dataclasses import asdict
from pathlib import Path
from statistics import mean

import lexifleet
from benchmarks.common import table, timed
from tests import oracle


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


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="+", type=Path)
    parser.add_argument("--method", default="auto")
    parser.add_argument("--time-limit", type=float, default=10)
    options = parser.parse_args()
    lexifleet.solve([1, 2, 3], 2)
    header = ["Set", "Proved", "Below known life", "Mean life / known", "Widest gap", "Seconds in all", "Slowest"]
    table(header, (row(path, options) for path in options.sets))


if __name__ == "__main__":
    main()

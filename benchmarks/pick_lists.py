"""Pick lists and purchases through the commands, held to a NumPy replay of their own; and the speed of `simulate`."""

import argparse
import csv
import itertools
import json
import math
import os
import statistics
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.common import table, timed
from benchmarks.plants import FLAGS, KINDS, lexifleet, write_plant

MACHINES = (3, 5, 8, 12, 20, 30, 50, 4, 6, 50)
CVS = (0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.03)
NEED = 900  # Days.


def rows_of(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def kind_lasts(rows, kind, spares, cv, draws=20_000):
    """The day on which this kind runs out in each draw. `spares` are lives, in their order."""
    fitted = [row for row in rows if (row["Part type"], row["Installed"]) == (kind, "yes")]
    rates = np.array([float(row["Hours per day"]) for row in fitted])
    rng = np.random.default_rng(len(kind))
    variance = math.log1p(cv**2)

    def drawn(life):
        return float(life) * rng.lognormal(-variance / 2, math.sqrt(variance), draws)

    ends = np.column_stack([drawn(row["Hours left"]) for row in fitted]) / rates
    for life in spares:
        slots = ends.argmin(1)
        ends[np.arange(draws), slots] += drawn(life) / rates[slots]
    return ends.min(1)


def spares_of(rows, kind, names=None):
    """Longest first, unless the names give an order."""
    own = (row for row in rows if (row["Part type"], row["Installed"]) == (kind, "no"))
    lives = {row["Serial"]: float(row["Hours left"]) for row in own}
    if names is None:
        return sorted(lives.values(), reverse=True)
    return [lives.get(name, KINDS[kind][1]) for name in names if name in lives or name.startswith(f"new-{kind}")]


def lasts(rows, names, cv, draws=20_000):
    return np.min([kind_lasts(rows, kind, spares_of(rows, kind, names), cv, draws) for kind in KINDS], 0)


def longest_first_buys(rows, cv, near):
    @cache
    def chance(kind, count):
        return np.mean(kind_lasts(rows, kind, [KINDS[kind][1]] * count + spares_of(rows, kind), cv) >= NEED)

    lows = dict(near)
    for kind in KINDS:
        while lows[kind] and chance(kind, lows[kind] - 1) >= 0.9:
            lows[kind] -= 1
        while chance(kind, lows[kind]) < 0.9:
            lows[kind] += 1
    for extra in itertools.count():
        for seals in range(extra + 1):
            if chance("seal", lows["seal"] + seals) * chance("bearing", lows["bearing"] + extra - seals) >= 0.9:
                return sum(lows.values()) + extra


def solve(path, *options):
    return json.loads(lexifleet(".", "solve", path, *FLAGS, *options, "--format", "jsonl"))


def plants(folder, seed):
    for i, machines, cv in zip(range(30), itertools.cycle(MACHINES), itertools.cycle(CVS), strict=False):
        yield write_plant(Path(folder, f"{i}.csv"), machines, seed + i, new_share=0.6 * (i % 3 == 0)), cv


def by_cv(measured):
    for title, low, high in (("2% to 5%", 0, 0.05), ("10% to 15%", 0.1, 0.15), ("20% to 30%", 0.2, 1), ("All", 0, 1)):
        some = [figures for cv, *figures in measured if low <= cv <= high]
        yield title, len(some), *zip(*some, strict=True)


def spread_of(gains):
    return (f"{summary(gains):.2%}" for summary in (statistics.mean, min, max))


def lists(folder, seed):
    measured = []
    for path, cv in plants(folder, seed):
        result = solve(path, "--cv", cv)
        orders = result["pick_list"], solve(path)["sequence"], None
        ours, *others = (np.quantile(lasts(rows_of(path), names, cv), 0.1) for names in orders)
        measured.append((cv, abs(result["safe_life"] - ours), ours / max(others) - 1, result["seconds"]))
    return ["cv", "Plants", "Safe life off by at most, days", "Mean gain", "Least", "Most", "Slowest, s"], [
        (title, count, f"{max(errors):.1f}", *spread_of(gains), f"{max(seconds):.1f}")
        for title, count, errors, gains, seconds in by_cv(measured)
    ]


def purchases(folder, seed):
    measured = []
    for path, cv in plants(folder, seed):
        buy = [f"--buy={kind}={life}" for kind, (_, life) in KINDS.items()]
        result = solve(path, "--cv", cv, "--need", NEED, *buy, "--lead-time", "60d")
        counts = {kind: sum(name.startswith(f"new-{kind}") for name in result["pick_list"]) for kind in KINDS}
        chance = np.mean(lasts(rows_of(path), result["pick_list"], cv) >= NEED)
        measured.append((cv, chance, result["to_buy"], longest_first_buys(rows_of(path), cv, counts)))
    return ["cv", "Plants", "Least true chance", "Bought in all", "Longest first", "Plants that buy more"], [
        (title, count, f"{min(chances):.1%}", sum(ours), sum(theirs), sum(map(int.__gt__, ours, theirs)))
        for title, count, chances, ours, theirs in by_cv(measured)
    ]


def speed(folder, seed):
    rows = []
    for machines in (50, 500):
        path = write_plant(Path(folder, f"{machines}.csv"), machines, seed)
        lexifleet(folder, "submit", path, *FLAGS, "--time-limit", 1)
        command = [sys.executable, "-m", "lexifleet_cli", "simulate", str(machines)]
        process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
        (_, _, usage), ours = timed(os.wait4, process.pid, 0)
        _, theirs = timed(lasts, rows_of(path), None, 0.1, 10_000)
        rows.append((machines, f"{ours:.1f}", usage.ru_maxrss >> 10, f"{theirs:.1f}", f"{ours / 3 / theirs:.2f}"))
    return ["Machines", "`simulate`, three orders, s", "Peak MB", "NumPy, one order, s", "Ratio for one order"], rows


def main():
    measures = {one.__name__: one for one in (lists, purchases, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=measures)
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        table(*measures[given.what](folder, given.seed))


if __name__ == "__main__":
    main()

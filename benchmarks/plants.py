"""Plants through the commands: a year of monthly replans under random true lives, and what a weekday crew costs."""

import argparse
import csv
import json
import math
import random
import statistics
import subprocess
import sys
import tempfile
from datetime import date, timedelta
from pathlib import Path

from benchmarks.common import table, timed

START = date(2027, 1, 4)
FLAGS = ["--pool", "--type-column", "Part type", "--start", str(START)]
KINDS = {"seal": (2, 3000), "bearing": (1, 6000)}  # Slots in a machine, and the longest life.
HEADER = ["Machine", "Hours per day", "Part type", "Slots", "Serial", "Hours left", "Installed"]
SPREAD = 0.1  # Of the logarithm of a true life.


def write_plant(path, machines, seed, new_share=0):
    """Its spares last for about 800 days. Seeds take turns at how alike they are, and a share may be new."""
    rng = random.Random(seed)
    rates = {f"M{number}": rng.choice([8, 16, 24]) for number in range(1, machines + 1)}
    rows = []
    for kind, (slots, longest) in KINDS.items():
        own = [
            [machine, rate, kind, slots, None, rng.randint(longest // 10, longest), "yes"]
            for machine, rate in rates.items()
            for _ in range(slots)
        ]
        while sum(row[5] for row in own) < 800 * slots * sum(rates.values()):
            life = rng.randint(longest * (1 + seed % 3 * 3) // 10, longest)
            own.append(["", "", kind, "", None, longest if new_share and rng.random() < new_share else life, "no"])
        rows += own
    for number, row in enumerate(rows):
        row[4] = f"P{number}"
    write_rows(path, [dict(zip(HEADER, row, strict=True)) for row in rows])
    return path


def write_rows(path, rows):
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)


def lexifleet(folder, *arguments):
    command = [sys.executable, "-m", "lexifleet_cli", *map(str, arguments)]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stdout


def slot_of(swap):
    return swap["machine"], swap["kind"], swap["slot"]


class Plant:
    """A part runs until it truly fails. Its slot then gets the next spare that the plan has for it."""

    def __init__(self, rows, seed):
        rng = random.Random(seed)
        self.fitted = {}
        self.shelf = {}
        self.true_lives = {}
        for row in rows:
            self.true_lives[row["Serial"]] = float(row["Hours left"]) * rng.lognormvariate(-(SPREAD**2) / 2, SPREAD)
            if row["Installed"] == "yes":
                self.fitted[row["Machine"], row["Part type"], int(row["Slot"])] = row
            else:
                self.shelf[row["Serial"]] = row

    def run(self, days, swaps):
        for slot, row in self.fitted.items():
            hours = days * float(row["Hours per day"])
            planned = [swap["into"] for swap in swaps if slot_of(swap) == slot]
            others = [name for name, spare in self.shelf.items() if spare["Part type"] == slot[1]]
            spares = (name for name in planned + others if name in self.shelf)
            while hours >= self.true_lives[row["Serial"]]:
                hours -= self.true_lives[row["Serial"]]
                row["Serial"] = self.shelf.pop(next(spares))["Serial"]
            self.true_lives[row["Serial"]] -= hours

    def state(self):
        """A fitted part's true life is known by inspection, and a spare's is as listed."""
        fitted = (row | {"Hours left": math.floor(self.true_lives[row["Serial"]])} for row in self.fitted.values())
        return [*fitted, *self.shelf.values()]


def year(path, options, seed):
    """A swap is due if the old plan has it in the next 30 days and its spare is still on the shelf."""
    due = changed = proved = 0
    seconds = []
    with tempfile.TemporaryDirectory() as folder:

        def result(batch):
            return json.loads(lexifleet(folder, "results", batch, "--format", "jsonl"))

        crew = [option for option in options if option.startswith("--crew")]
        lexifleet(folder, "submit", path, *FLAGS, *crew, "--name", "0")
        plant = Plant(csv.DictReader(lexifleet(folder, "stock", "0", "--at", START).splitlines()), seed)
        old = result("0")
        for month in range(1, 13):
            today = START + timedelta(30 * month)
            plant.run(30, old["swaps"])
            write_rows(Path(folder, "state.csv"), plant.state())
            command = ["replan", month - 1, "--at", today, "--state", "state.csv", "--name", month, *options]
            seconds.append(timed(lexifleet, folder, *command)[1])
            lexifleet(folder, "verify", month)
            new = result(month)
            kept = {(slot_of(swap), swap["into"]) for swap in new["swaps"]}
            soon = [swap for swap in old["swaps"] if str(today) <= swap["date"] < str(today + timedelta(30))]
            soon = [(slot_of(swap), swap["into"]) for swap in soon if swap["into"] in plant.shelf]
            due += len(soon)
            changed += len(set(soon) - kept)
            proved += new["status"] == "optimal"
            old = new
    share = f"{changed} of {due}, {changed / due:.1%}"
    times = f"{statistics.median(seconds):.1f}", f"{max(seconds):.1f}"
    return f"`{' '.join(options)}`" if options else "None", share, proved, *times, old["stops_on"]


def crew_rows(paths):
    """The bound is the longest life with swaps on any day, or more."""
    losses = []
    gains = []
    for path in paths:
        result = json.loads(lexifleet(".", "solve", path, *FLAGS, "--crew", "mon-fri", "--format", "jsonl"))
        assert all(date.fromisoformat(swap["date"]).weekday() < 5 for swap in result["swaps"])
        losses.append(result["gap"])
        gains.append(result["life"] / result["longest_first"] - 1)
    loss = f"{statistics.mean(losses):.2%}", f"{max(losses):.2%}"
    return [(len(losses), losses.count(0), *loss, f"{min(gains):.1%} to {max(gains):.1%}")]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["year", "crew"])
    parser.add_argument("plants", nargs="*", type=Path, help="Stock lists to use in place of its own.")
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    paths = [path.resolve() for path in given.plants]
    with tempfile.TemporaryDirectory() as folder:
        if given.what == "year":
            (path,) = paths or [write_plant(Path(folder, "plant.csv"), 50, given.seed)]
            variants = [[], ["--freeze=30d"], ["--crew=mon-fri"], ["--crew=mon-fri", "--freeze=30d"]]
            header = ["Options", "Next swaps changed", "Proved, of 12", "Median, s", "Slowest, s", "Last plan's stop"]
            table(header, (year(path, options, given.seed) for options in variants))
        else:
            paths = paths or [write_plant(Path(folder, f"{i}.csv"), 12, given.seed + i) for i in range(20)]
            table(["Plants", "Proved", "Mean loss", "Largest", "Gain over longest first"], crew_rows(paths))


if __name__ == "__main__":
    main()

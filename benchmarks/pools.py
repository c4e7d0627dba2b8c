"""Pools of 50 machines with 4 slots each and 600 spares, in whole hours, through `lexifleet solve`."""

import json
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

FLAG = 16  # The use per day where no column gives one. Such a pool is planned in hours.
RATES = {
    "flag": lambda rng: "",
    "equal": lambda rng: 16,
    "shifts": lambda rng: rng.choice([8, 16, 24]),
    "any": lambda rng: rng.randint(2, 24),
    "decimal": lambda rng: round(rng.uniform(4, 24), 1),
}
SHELVES = {
    "used": lambda rng: rng.randint(500, 10_000),
    "ranged": lambda rng: rng.randint(4000, 8000),
    "alike": lambda rng: round(rng.gauss(8000, 800)),
    "close": lambda rng: round(rng.gauss(8000, 250)),
    "rated": lambda rng: rng.choice([4000, 6000, 8000, 12_000]),
}


def stock_list(rates, shelf, seed):
    rng, rows = random.Random(seed), ["Machine,Hours per day,Serial,Life (h),Installed"]
    for machine in range(50):
        rate = RATES[rates](rng)
        rows += [f"M{machine},{rate},F{machine}-{slot},{rng.randint(1, SHELVES[shelf](rng))},yes" for slot in range(4)]
    return "\n".join([*rows, *(f",,S{i},{SHELVES[shelf](rng)},no" for i in range(600))]) + "\n"


def solve(path, *options):
    command = [sys.executable, "-m", "lexifleet_cli", "solve", path, "--pool", "-k", "4", "--format", "jsonl", *options]
    began = time.perf_counter()
    result = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    return result | {"wall": time.perf_counter() - began}


def main(seeds):
    print("rates    shelf  proved  within a day  most days short  most seconds  most wall  gain over longest first")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "pool.csv")
        for rates in RATES:
            for shelf in SHELVES:
                day, flags = (FLAG, ["--per-day", str(FLAG), "--per-day-column", ""]) if rates == "flag" else (1, [])
                results = [path.write_text(stock_list(rates, shelf, seed)) and solve(path, *flags) for seed in seeds]
                short = [(one["bound"] - one["life"]) / day for one in results]
                counts = f"{short.count(0):6} {sum(days <= 1 for days in short):13} {max(short):16.2f}"
                seconds, wall = (max(one[name] for one in results) for name in ("seconds", "wall"))
                gain = sum(one["life"] / one["longest_first"] - 1 for one in results) / len(results)
                print(f"{rates:8} {shelf:6} {counts} {seconds:13.2f} {wall:10.1f}  {gain:.1%}", flush=True)


if __name__ == "__main__":
    main(list(map(int, sys.argv[1:])) or [1, 2, 3])

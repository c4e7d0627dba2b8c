"""A user's program, written against the first release. It uses the library, the commands and the views.

`kept/program.out` is what it printed with that release, in an empty folder. With `--more` it goes on to store what
that release got wrong and some unfinished work, and `kept/0001-program.db.gz` is the database that it then left.
Never change it: for a later release, add another.
"""

import csv
import dataclasses
import json
import pickle
import random
import sqlite3
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import numpy as np

import lexifleet

LIVES = [4, 7, 8, 9, 10, 15, 15, 20]
FIELDS = ["instance", "n", "k", "method", "status", "life", "bound", "gap", "proof", "needed", "needed_at_least"]
FIELDS += ["shortfall", "shelf", "swap_times", "downtime", "cost"]
STOCK = "Pump;Tag;Hours;Pieces\nP1;a;1.450,5;1\nP1;b;2.900;2\nP1;c;3.800;1\nP2;é;800;3\nP2;e;1.700,25;1\n"
READING = ["--life-column", "Hours", "--name-column", "Tag", "--instance-column", "Pump", "--quantity-column", "Pieces"]
READING += ["--encoding", "cp1252", "--decimal", ","]
SOLVING = ["--method", "lexisearch", "--time-limit", "30", "--seed", "3", "--population", "10", "--generations", "5"]
SOLVING += ["--crossover", "0.5", "--mutation", "0.2", "--swap-time", "0.5", "--swap-cost", "20"]


def run(*arguments):
    done = subprocess.run([sys.executable, "-m", "lexifleet_cli", *arguments], capture_output=True, encoding="utf-8")
    print(arguments[0], "exits with", done.returncode)
    return done.stdout


def show(result):
    print([result.get(name) for name in FIELDS], sorted(result["sequence"]))


def library():
    for lives in (LIVES, np.array(LIVES), iter(LIVES), {"a": 0.4, "b": 0.7, "c": Decimal("0.8"), "d": 0.9}):
        show(dataclasses.asdict(lexifleet.solve(lives, 3, method="auto", time_limit=5, seed=1)))
    result = lexifleet.solve(lives=LIVES, k=2, installed=["C2"], need=30, swap_time=0.5, swap_cost=Decimal("1.5"))
    show(json.loads(json.dumps(dataclasses.asdict(result), default=str)))
    print(pickle.loads(pickle.dumps(result)) == result == lexifleet.Result(*dataclasses.astuple(result)))
    print(dataclasses.replace(result, seconds=0).life, lexifleet.solve(LIVES, 3, need=31).shortfall)
    print([one.life for one in lexifleet.sweep(LIVES, range(1, 5), seed=2)])
    print(lexifleet.simulate(LIVES, result, cv=0, distribution="weibull", need=30, installed=["C2"], replays=9, seed=1))
    columns = {"life_column": "Hours", "name_column": "Tag", "instance_column": "Pump", "quantity_column": "Pieces"}
    for one in lexifleet.read(path="stock.csv", k=2, encoding="cp1252", decimal=",", **columns):
        print(one.name, one.k, one.n, one.lives, one.components, one.installed)
    try:
        lexifleet.solve([1, -1], 1)
    except lexifleet.InputError as error:
        print(isinstance(error, ValueError), error)


def commands():
    for line in run("solve", "stock.csv", "-k", "1..2", "--format", "jsonl", *READING, *SOLVING).splitlines():
        show(json.loads(line))
    print(run("evaluate", "stock.csv", "-k", "2", "--seed", "1", "--time-limit", "5", "--format", "csv", *READING))
    print(run("generate", "-n", "4", "-k", "2", "--low", "5", "--high", "9", "--count", "2", "--seed", "1"))
    print(run("submit", "stock.csv", "-k", "2", "--name", "b", "--workers", "1", "--priority", *READING, *SOLVING))
    print(run("--db", "sqlite:///lexifleet.db", "status", "b", "--format", "csv"))
    print(list(json.loads(run("status", "--format", "json"))))
    for _ in range(2):
        run("results", "b", "--status", "optimal", "-o", "out.csv", "--broker", "unused")
    for row in csv.DictReader(Path("out.csv").read_text("utf-8").splitlines()):
        show(row | {"sequence": json.loads(row["sequence"])})
    print(run("results", "b", "--schedule", "--format", "csv"))
    print(run("simulate", "b", "P1", "-k", "2", "--cv", "0", "--need", "5000", "--replays", "5", "--format", "csv"))
    print(run("sql", "SELECT count(*) AS swaps FROM swaps", "--format", "json"))
    for command in (
        ["show", "b", "P2"],
        ["report", "b", "--charts", "1"],
        ["wait", "b"],
        ["verify", "b"],
        ["show", "c"],
    ):
        run(*command)


def views():
    queries = [
        "batch, instance, n, k, method, status, life, bound, gap, proof, needed, downtime, cost FROM results",
        "batch, instance, position, component, slot, installed_at, fails_at, k FROM schedule",
        "batch, instance, k, swap, component, slot, running_at, calendar_at, downtime, cost FROM swaps",
        "batch, instance, k, ordering, planned, p5, p50, p95, need, chance, cv, distribution, replays FROM estimates",
        "batch, instance, k, epochs, migrants, rounded_to, reason FROM details",
        "batch, instances, method, time_limit, seed, population, crossover, swap_time, priority FROM batches",
    ]
    for query in queries:
        print(*sqlite3.connect("lexifleet.db").execute(f"SELECT {query} ORDER BY 1, 2, 3, 4"), sep="\n")


def more():
    Path("seals.txt").write_text("5000\n" * 8)
    run("submit", "seals.txt", "-k", "3", "--swap-time", "2", "--swap-cost", "100")
    Path("fitted.csv").write_text("component,life,installed\na,100,yes\nb,900,yes\nc,500,no\nd,450,no\n")
    run("submit", "fitted.csv", "-k", "2")
    Path("rounded.txt").write_text("1e12\n1e-9\n2e-9\n")
    run("submit", "rounded.txt", "-k", "2", "--need", "2e-9")
    run("submit", "rounded.txt", "-k", "2", "--need", "5", "--name", "far")
    shelves = []
    for seed, n, k, high in [(1, 44, 10, 2**48), *((seed, 75, 25, 10_000) for seed in (14, 15, 81, 83, 98))]:
        rng = random.Random(seed)
        shelves.append({"name": f"n{n}-{seed}", "k": k, "lives": [rng.randint(1, high) for _ in range(n)]})
    Path("open.jsonl").write_text("\n".join(map(json.dumps, shelves)))
    run("submit", "open.jsonl", "--time-limit", "0.7", "--workers", "1")


if __name__ == "__main__":
    Path("stock.csv").write_text(STOCK, "cp1252")
    library()
    commands()
    views()
    if "--more" in sys.argv:
        more()

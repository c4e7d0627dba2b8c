"""Writes a small database of the current schema to `kept/`, with a parked job of every type.

Run it once for each new schema. A file that has been released is never written again.
"""

import gzip
import random
import sqlite3
import tempfile
import time
from contextlib import closing
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from unittest import mock

from lexifleet.engine import serializer
from lexifleet.kernels import branches, smallest_first
from lexifleet.model.instance import Instance
from lexifleet.model.settings import Settings
from lexifleet.model.site import Site, Slot
from lexifleet.questions.preparing import prepared
from lexifleet.search.exact import branch_and_bound, column_generation, low_cardinality, weakening
from lexifleet_client import Client
from lexifleet_storage import batches
from lexifleet_storage.db import tables
from lexifleet_storage.db.database import Database
from lexifleet_worker import chunk_task
from lexifleet_worker.redis.idle import IdleRegistry
from tests import oracle, servers
from tests.harness import work_here

FOLDER = Path(__file__).parent / "kept"


def instance(n, k, seed, name, modulus=2**48, **more):
    return Instance.build(name, k, [life % modulus for life in oracle.hard(n, k, seed)["lives"]], **more)


def pool(name, lives, rates, kinds=("seal",)):
    """Each machine has a slot of each kind, with a component in it."""
    slots = [Slot(f"M{i}", kind, 1) for i in range(len(rates)) for kind in kinds]
    made = Instance.build(name, len(slots), lives, installed=[f"C{i + 1}" for i in range(len(slots))])
    by_machine = {f"M{i}": rate for i, rate in enumerate(rates)}
    by_component = (kinds * len(lives))[: len(lives)]
    return replace(made, site=Site(slots, by_component, "Kind", by_machine, in_days=True))


def main():
    chunk_task.TRIAL = 0
    weakening.PROBE_EFFORT = 1
    serializer.LARGE = 100
    column_generation.ENDGAME_EFFORT = 1
    column_generation.BRANCHING_SHARE = 50
    branch_and_bound.STEP = 30_000
    low_cardinality.STEP = 3000
    advance = smallest_first.advance
    smallest_first.advance = lambda *given: time.sleep(0.01) or advance(*given)
    explore = branches.explore
    branches.explore = lambda *given: time.sleep(0.1) or explore(*given)  # So that the time runs out in it.
    pump = Instance.build("pump", 2, [0.1, 0.2, 0.3, 0.4], ["a", "=b", "é", "d"], ["a"])
    fine = [life >> 8 for life in oracle.hard(33, 8, 1)["lives"]]
    rng = random.Random(1)
    alike = [rng.randint(1, 3000) for _ in range(24)] + [round(rng.gauss(800, 80)) for _ in range(60)]
    times = [abs(round(rng.gauss(600, 170))) for _ in range(1200)]
    led = [f"C{i + 1}" for i in range(24)]
    contents = {
        "done": (Settings(need=0.4, swap_time=0.5, swap_cost=20), [pump]),
        "auto": (Settings(time_limit=0.08), [instance(38, 8, 1, "digits"), instance(100, 34, 1, "wide", 10_000)]),
        "listing": (Settings(time_limit=0.03), [instance(52, 5, 1, "listing")]),
        "sweep": (Settings(time_limit=0.12), [instance(44, 12, 1, "sweep")]),
        "branching": (Settings(time_limit=1.5), [instance(70, 20, 2, "branching", 100_000)]),
        "makespan": (Settings(time_limit=0.03, objective="makespan"), [instance(42, 10, 1, "digits")]),
        "topping": (Settings(time_limit=0.03, objective="makespan"), [instance(90, 30, 1, "hours", 3000)]),
        "spread": (Settings(time_limit=0.03, objective="spread"), [instance(28, 6, 1, "digits")]),
        "fewest": (Settings(time_limit=0.02, max_sum=sum(fine) // 8 + 2**25), [Instance.build("bins", 1, fine)]),
        "most": (Settings(time_limit=0.001, min_sum=1000), [instance(60, 1, 1, "packs", 500)]),
        "smallest": (Settings(time_limit=0.2), [instance(46, 9, 1, "sweep")]),
        "sampling": (Settings(time_limit=0.01, objective="makespan"), [Instance.build("times", 400, times)]),
        "equal": (Settings(time_limit=0.02, equal_sizes=True), [instance(43, 10, 1, "digits")]),
        "capped": (Settings(time_limit=0.02, max_size=5), [instance(42, 10, 1, "digits")]),
        "need": (
            Settings(time_limit=0.005, need=int(instance(34, 8, 2, "n").ticks.sum()) * 999 // 8000),
            [instance(34, 8, 2, "n")],
        ),
        "lexisearch": (Settings("lexisearch", 0.02), [instance(34, 9, 1, "fitted", installed=["C1"])]),
        "dated": (
            Settings(start="2027-01-04", need="2027-02-01", buy={"seal": 9, "belt": 20.5}, swap_cost=3),
            [pool("yard", [5, 9, 14, 3, 8, 30, 7, 2], [1, 0.5], ("seal", "belt"))],
        ),
        "supplies": (Settings(time_limit=0.02), [pool("yard", fine, [3, 4, 5, 7] * 2)]),
        "buying": (Settings(time_limit=0.02, need=sum(fine) // 37, buy=2**37), [pool("yard", fine, [3, 4, 5, 7] * 2)]),
        "quotas": (Settings(time_limit=0.01), [Instance.build("led", 24, alike, installed=led)]),
        "ga": (Settings("ga", 0.01, generations=30), [instance(20, 4, 1, "genes")]),
        "fractions": (Settings(need=300, buy=500), [pool("yard", [2200, 9000], [Fraction(22, 3), 8])]),
        "crew": (
            Settings(time_limit=0.03, start="2027-01-04", crew="mon"),
            [pool("yard", [life % 900 + 100 for life in fine[:14]], [24, 16, 24, 8])],
        ),
        "picks": (
            Settings(time_limit=0.3, start="2027-01-04", cv=0.05, need=200, buy=900, lead_time=14, price=12.5),
            [pool("yard", [life % 900 + 100 for life in fine[:14]], [24, 16, 24, 8])],
        ),
        "listed": (Settings(time_limit=0.1, cv=0.2), [pool("yard", fine, [3, 4, 5, 7] * 2)]),
        "paper-ga": (Settings("paper-ga", 0.004, generations=300), [instance(20, 4, 1, "genes")]),
    }
    seals = pool("yard", fine, [3, 4, 5, 7] * 2)
    large = oracle.hard(38, 9, 3)["lives"]
    counted = Instance.build("n", 9, large + [life >> 14 for life in large[:6]])  # The small ones leave counts open.
    shared = {
        "kinds": (
            Settings(time_limit=0.1),
            pool("yard", [life for life in fine for _ in "ab"], [3, 4, 5, 7] * 2, ("seal", "belt")),
        ),
        "goals": (Settings(time_limit=0.1), seals),
        "counts": (Settings(time_limit=0.05, need=sum(large) // 9), counted),
    }
    with tempfile.TemporaryDirectory() as folder, closing(servers.Redis()) as redis:
        path = Path(folder, "released.db")
        with closing(Database(f"sqlite:///{path}")) as db:
            for name, (settings, instances) in contents.items():
                batches.create(db, name, settings, [prepared(one, settings) for one in instances])
            work_here(db, redis)
            with mock.patch.object(IdleRegistry, "poll", lambda *_: 2):  # So that these are parked in pieces.
                for name, (settings, one) in shared.items():
                    batches.create(db, name, settings, [prepared(one, settings)])
                work_here(db, redis)
            with Client(path, redis.url) as client:
                earlier = client.batch("crew")
                state = earlier.stock("2027-01-13")
                state[0]["Life left"] += 90
                earlier.replan("2027-01-13", state=state, freeze="14d", name="recorded")
            work_here(db, redis)
            batches.create(db, "pending", Settings(), [pump])
        with closing(sqlite3.connect(path)) as connection:
            connection.execute("VACUUM")
        with (FOLDER / f"{tables.REVISION}.db.gz").open("xb") as file:
            file.write(gzip.compress(path.read_bytes()))


if __name__ == "__main__":
    main()

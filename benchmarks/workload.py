"""Batches of every kind in turn, for the benchmarks that keep a fleet busy for long."""

import itertools
import random
from functools import cache
from pathlib import Path
from typing import NamedTuple

from benchmarks.common import family
from benchmarks.plants import FLAGS, lexifleet, write_plant
from benchmarks.speedup import write_pool
from tests import oracle
from tests.harness import easy, read_jsonl, write_jsonl

UNLIMITED = "--time-limit", 3600
BRIEF = "--time-limit", 4
EXACT_FIELDS = "instance", "status", "life", "value", "bound", "needed", "to_buy", "to_buy_at_least"
VARIANTS = 5  # Of each kind of batch.


class Batch(NamedTuple):
    kind: str
    path: Path
    options: tuple

    @property
    def is_exact(self):
        """An order search may end elsewhere each time."""
        return self.options[-2:] == UNLIMITED


def batches(folder, seed):
    """Without end."""
    rng = random.Random(seed)
    quick = easy(2_000) + family("tight", seed=seed) + family("precise", seed=seed)

    def hard(count, sizes, ks):
        return [oracle.hard(rng.randint(*sizes), rng.randint(*ks), rng.random(), f"h{i}") for i in range(count)]

    def variant(number):
        def lines(kind, records, *options):
            rng.shuffle(records)
            return Batch(kind, write_jsonl(folder / f"{kind}-{number}.jsonl", records), (*options, *UNLIMITED))

        yield lines("mixed", hard(8, (50, 56), (4, 14)) + rng.sample(quick, 1_000))
        yield lines("subtrees", hard(2, (40, 43), (10, 10)), "--method", "lexisearch")
        yield lines("partitions", hard(5, (50, 56), (4, 14)), "--objective", "makespan")
        limited = [
            {"name": one["name"], "values": one["lives"]} | _limit(one, rng) for one in hard(4, (48, 54), (6, 12))
        ]
        yield lines("counts", limited, "--max-size", 100)
        yield lines("spreads", hard(3, (30, 36), (5, 9)), "--objective", "spread")
        pool = folder / f"pool-{number}.csv"
        yield Batch("purchase", pool, (*write_pool(pool, rng.random(), parts=54), *UNLIMITED))
        plant = write_plant(folder / f"plant-{number}.csv", 6, seed + number)
        yield Batch("crew", plant, (*FLAGS, "--crew", "mon-fri", *BRIEF))
        buying = "--need", 900, "--buy", "seal=3000", "--buy", "bearing=6000"
        yield Batch("picks", plant, (*FLAGS, "--cv", 0.1, *buying, *BRIEF))

    return itertools.cycle([batch for number in range(VARIANTS) for batch in variant(number)])


def _limit(record, rng):
    """So near the mean that its count takes a search."""
    mean = sum(record["lives"]) // record["k"]
    margin = mean >> rng.randint(14, 22)
    return rng.choice([{"max_sum": mean + margin}, {"min_sum": mean - margin}])


def exact_part(results):
    return [{name: result.get(name) for name in EXACT_FIELDS} for result in results]


@cache
def undisturbed(batch):
    command = "partition" if {"--objective", "--max-size"} & set(batch.options) else "solve"
    return exact_part(read_jsonl(lexifleet(".", command, batch.path, *batch.options, "--format", "jsonl")))

"""A worker's memory, while it solves batches of every kind one after another."""

import argparse
import time

from benchmarks import workload
from benchmarks.common import real_fleet, table
from tests.servers import until

SPANS = 6


def rows(minutes, seed):
    with real_fleet() as (fleet, _, _):
        worker = fleet.start("worker", "--concurrency", 2)
        until(lambda: "ready:" in worker.log)
        batches = workload.batches(fleet.folder, seed)
        start = time.monotonic()
        count = 0
        for span in range(1, SPANS + 1):
            sizes = []
            while time.monotonic() - start < 60 * minutes * span / SPANS:
                batch = next(batches)
                fleet.submit("b", batch.path, *batch.options)
                fleet.run_here("wait", "b")
                fleet.run_here("delete", "b", "--yes")
                count += 1
                sizes.append(max(child.memory_info().rss for child in worker.family) >> 20)
            yield f"{(time.monotonic() - start) / 60:.0f}", count, min(sizes, default=""), max(sizes, default="")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=60)
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    table(["Minutes", "Batches", "The larger process after a batch: least MB", "Most"], rows(given.minutes, given.seed))

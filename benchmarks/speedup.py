"""Long lexisearch proofs on one worker and on two, and the nodes that they search with and without sharing.

Times run from the stored batch to the stored proof. Each is the better of two rounds, since a shared host only slows.
"""

import time

from benchmarks.common import real_fleet, table
from tests import oracle
from tests.servers import until

SHAPES = [(48, 12, 3), (46, 6, 2)]
# Workers then hear of other plans only through SQL, when they begin a slice.
NO_SHARING = "from lexifleet_worker.broker import Broker; Broker.better_plan = lambda *_: None"


def prove(record, workers, patch=""):
    with real_fleet() as (fleet, _, _):
        fleet.workers(workers, patch=patch)
        until(lambda: fleet.value("SELECT count(*) FROM lf_worker") == workers)
        fleet.submit("b", [record], "--method", "lexisearch", "--time-limit", 3600)
        while fleet.value("SELECT status FROM results") != "optimal":
            time.sleep(0.1)
        seconds = time.time() - fleet.value("SELECT created_at FROM lf_batch")
        return seconds, fleet.value("SELECT nodes FROM details") // 10**6


def row(n, k, seed):
    record = oracle.hard(n, k, seed)
    rounds = [(prove(record, 1), prove(record, 2)) for _ in range(2)]
    (one, nodes), (two, shared) = map(min, zip(*rounds, strict=True))
    return n, k, f"{one:.1f}", f"{two:.1f}", f"{one / two:.2f}", nodes, shared, prove(record, 2, NO_SHARING)[1]


if __name__ == "__main__":
    header = ["n", "k", "One worker, s", "Two, s", "Speed-up", "Million nodes: one", "Two, sharing", "Two, not sharing"]
    table(header, (row(*shape) for shape in SHAPES))

"""Long lexisearch proofs on one worker and on two, and the nodes that they search with and without sharing."""

from benchmarks.common import real_fleet, table, timed
from tests import oracle
from tests.harness import write_jsonl
from tests.servers import until

SHAPES = [(48, 10, 1), (45, 6, 2), (48, 12, 3)]
# Workers then hear of other plans only through SQL, when they begin a slice.
NO_SHARING = "from lexifleet_worker.broker import Broker; Broker.better_plan = lambda *_: None"


def prove(record, workers, patch=""):
    with real_fleet() as (fleet, _, _):
        fleet.workers(workers, patch=patch)
        until(lambda: fleet.value("SELECT count(*) FROM lf_worker") == workers)
        path = write_jsonl(fleet.folder / "b.jsonl", [record])
        _, seconds = timed(fleet.run, "submit", path, "--method", "lexisearch", "--time-limit", 3600)
        assert fleet.value("SELECT status FROM results") == "optimal"
        return seconds, fleet.value("SELECT nodes FROM details") // 10**6


def row(n, k, seed):
    record = oracle.hard(n, k, seed)
    (one, nodes), (two, shared), (_, unshared) = prove(record, 1), prove(record, 2), prove(record, 2, NO_SHARING)
    return n, k, f"{one:.1f}", f"{two:.1f}", f"{one / two:.2f}", f"{nodes:,}", f"{shared:,}", f"{unshared:,}"


if __name__ == "__main__":
    header = ["n", "k", "One worker, s", "Two, s", "Speed-up", "Million nodes: one", "Two, sharing", "Two, not sharing"]
    table(header, (row(*shape) for shape in SHAPES))

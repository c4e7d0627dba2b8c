"""How long an operator waits, with default settings: to compile, to cancel, for a takeover, and for a large report."""

import signal
import subprocess
import sys
from contextlib import closing

from benchmarks.common import real_fleet, table, timed
from lexifleet import generate
from lexifleet_storage import batches
from tests import oracle
from tests.fleet.test_faults import FAR_AWAY, owner
from tests.harness import Fleet, write_jsonl
from tests.servers import until


def rows():
    with real_fleet() as (fleet, _, _):
        command = [sys.executable, "-c", "import lexifleet; lexifleet.solve([1], 1)"]
        cold = fleet.env | {"NUMBA_CACHE_DIR": str(fleet.folder / "cache")}
        yield "Compiling the kernels", timed(subprocess.run, command, env=cold, check=True, capture_output=True)[1]

        def leases(holder=""):
            return fleet.value(f"SELECT count(*) FROM lf_work WHERE status = 'leased' AND holder LIKE '%{holder}'")

        workers = fleet.workers(2, patch=FAR_AWAY)
        fleet.submit("b", [oracle.hard(60, 12, seed=0)], "--time-limit", 600)
        until(lambda: leases() == 2 and fleet.value("SELECT seconds FROM results") > 2)
        batches.cancel(fleet.db, batches.find(fleet.db, "b").id)
        yield "From `cancel` until the last search has stopped", timed(until, lambda: not leases())[1]

        fleet.run("resume", "b", "--detach")
        child = fleet.busy_child()
        owner(workers, child).signal_group(signal.SIGKILL)
        yield (
            "From killing a worker on another host until its work is taken back",
            timed(until, lambda: not leases(child))[1],
        )

        fleet.close()
        with closing(Fleet(fleet.folder, f"sqlite:///{fleet.folder}/large.db")) as local:
            records = generate.generate("easy", iter([("u", 100, 10, generate.uniform(1, 100))]), 100_000, 0)
            local.run("submit", write_jsonl(local.folder / "large.jsonl", records))
            yield "`report` on 100,000 instances", timed(local.run, "report", "large")[1]


if __name__ == "__main__":
    table(["What", "Seconds"], ((what, f"{seconds:.1f}") for what, seconds in rows()))

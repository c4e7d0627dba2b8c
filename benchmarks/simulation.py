"""A simulated fleet of 10, 100 and 1,000 workers, driven by measured slice times and per-task costs.

A task takes a worker, passes through Redis and the database, solves, then holds its instance's row lock while it
commits. Redis has one core and the database has CORES. Slices keep their measured length, the network is
free, and heartbeats take no lock.
"""

import heapq
from collections import deque
from typing import NamedTuple

import psutil

from benchmarks.common import real_fleet, table, timed
from lexifleet import generate
from lexifleet.engine.team import Deadline, Team, run_alone
from lexifleet.instance import Instance
from lexifleet.provers.subtree import Subtree
from lexifleet.settings import Settings
from lexifleet.strategy import pose
from lexifleet_storage.batches import CHUNK_INSTANCES
from lexifleet_worker import slices
from tests import oracle
from tests.servers import until

CORES = 16
FLEETS = (10, 100, 1000)
PROOF = oracle.hard(48, 12, seed=3)
TIMED = """
import time
from lexifleet_storage import leases
def timed(step):
    def run(*arguments):
        start = time.perf_counter()
        value = step(*arguments)
        print("locked", time.perf_counter() - start, flush=True)
        return value
    return run
leases.claim, leases.finish_job = timed(leases.claim), timed(leases.finish_job)
"""


class Task(NamedTuple):
    seconds: float
    heirs: list


class Costs(NamedTuple):
    """Seconds a task."""

    worker: float
    lock: float
    database: float
    redis: float  # Most of it is looking at the incumbent, so the simulation scales it with the slice.
    solving: float


def processor_seconds(pid):
    family = [psutil.Process(pid), *psutil.Process(pid).children(recursive=True)]
    return sum(sum(process.cpu_times()[:4]) for process in family)


def measure_costs(records, *options):
    """Run a batch on one real worker. Returns its costs, and the seconds that `submit` took."""
    with real_fleet() as (fleet, redis, postgres):
        _, loading = timed(fleet.submit, "b", records, *options)
        servers = postgres.process.pid, redis.process.pid
        before = [processor_seconds(pid) for pid in servers]
        (worker,) = fleet.workers(patch=TIMED)
        _, wall = timed(fleet.run, "wait", "b")
        database, broker = (processor_seconds(pid) - spent for pid, spent in zip(servers, before, strict=True))
        until(lambda: " in " in worker.log)
        tasks, solving = worker.log.count(" s\n"), fleet.value("SELECT sum(seconds) FROM results")
        locked = sum(float(line.split()[1]) for line in worker.log.splitlines() if line.startswith("locked"))
        totals = wall - solving - locked, locked, database, broker, solving
        return Costs(*(total / tasks for total in totals)), loading


def trace(workers):
    """Run the proof here, split as a fleet of this size would split it. Returns its first task."""
    board = pose(Instance.build("proof", PROOF["k"], PROOF["lives"]), Settings(method="lexisearch"))
    jobs = board.begin()
    share = jobs[0].share
    Team(board, jobs).run(Deadline(slices.FIRST_PASS))
    root, keys = [], set()
    waiting = deque([(Subtree(share=share), root)])
    while waiting:
        job, siblings = waiting.popleft()
        count = len(waiting) + 1
        seconds = slices.slice_seconds(job, count)
        stop = Deadline(min(seconds, slices.TURN * count) if count < workers else seconds)
        heirs = run_alone(job, board, stop, min(slices.PIECES, 1 + 2 * workers - count))
        siblings.append(Task(stop.elapsed, []))
        waiting += [(heir, siblings[-1].heirs) for heir in heirs if heir.key is None or heir.key not in keys]
        keys |= {heir.key for heir in heirs}
    return root[0]


class Resource:
    def __init__(self, units):
        self.free, self.busy = [0.0] * units, 0.0

    def use(self, now, seconds):
        self.busy += seconds / len(self.free)
        end = max(now, self.free[0]) + seconds
        heapq.heapreplace(self.free, end)
        return end


def simulate(roots, workers, costs, loading=0.0):
    """Returns the seconds that the batch takes, and what was busiest."""
    database, redis, locks = Resource(CORES), Resource(1), [Resource(1) for _ in roots]
    ready, running = deque(enumerate(roots)), []
    now, worked, order = loading, 0.0, 0
    while ready or running:
        while ready and len(running) < workers:
            instance, task = ready.popleft()
            order, worked = order + 1, worked + task.seconds / workers
            start = max(database.use(now, costs.database), redis.use(now, costs.redis * task.seconds / costs.solving))
            heapq.heappush(running, (start + costs.worker + task.seconds, order, instance, task, False))
        now, tie, instance, task, committed = heapq.heappop(running)
        if committed:
            ready += [(instance, heir) for heir in task.heirs]
        else:
            heapq.heappush(running, (locks[instance].use(now, costs.lock), tie, instance, task, True))
    loads = {"solving": worked, "the database": database.busy, "Redis": redis.busy, "loading by `submit`": loading}
    loads["the instance's row lock"] = max(lock.busy for lock in locks)
    busiest = max(loads, key=loads.get)
    return now, f"{busiest}, {loads[busiest] / now:.0%}"


def main():
    job_costs, _ = measure_costs([PROOF], "--method", "lexisearch", "--time-limit", 10)
    easy = list(generate.generate("easy", iter([("u", 100, 10, generate.uniform(1, 100))]), 100_000, 0))
    chunk_costs, loading = measure_costs(easy)
    milliseconds = [
        (name, *(f"{1000 * cost:.1f}" for cost in costs))
        for name, costs in (("Subtree", job_costs), ("Chunk", chunk_costs))
    ]
    table(
        ["Measured, ms a task", "Worker", "Holding the lock", "Database processor", "Redis processor", "Solving"],
        milliseconds,
    )
    traces = {workers: trace(workers) for workers in (1, *FLEETS)}
    workloads = {
        "One proof": lambda workers: simulate([traces[workers]], workers, job_costs),
        "200 such proofs": lambda workers: simulate([traces[workers]] * 200, workers, job_costs),
        "1,000,000 easy instances": lambda workers: simulate(
            [Task(chunk_costs.solving, [])] * (10**6 // CHUNK_INSTANCES), workers, chunk_costs, 10 * loading
        ),
    }
    rows = []
    for name, run in workloads.items():
        alone = run(1)[0]
        rows.append(
            [name, f"{alone:,.0f}", *(f"{alone / seconds:.1f}× ({busiest})" for seconds, busiest in map(run, FLEETS))]
        )
    table(["Simulated", "One worker, s", *(f"{workers:,} workers (busiest)" for workers in FLEETS)], rows)


if __name__ == "__main__":
    main()

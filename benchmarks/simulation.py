"""Fleets of 100 and 1,000 workers, simulated by `virtual.py`, and a check of that model against 64 real processes."""

import argparse
import gc
import json
import time
from statistics import mean

import psutil

from benchmarks import long_proofs, virtual
from benchmarks.common import real_fleet, table, warm_up
from lexifleet.kernels.cores import cores
from lexifleet_worker.redis.broker import connect
from tests.harness import read_jsonl
from tests.servers import until

LIMIT = "--time-limit", 10**6
REAL = 64  # Processes.
CONNECTIONS = 200
# Each process counts its round trips to the database, as `virtual.py` does, and logs every tenth.
COUNTING = """
import itertools, sqlalchemy as sa
trips = itertools.count(1)
for name in ("before_cursor_execute", "commit"):
    sa.event.listen(sa.Engine, name, lambda *_: None if next(trips) % 10 else print("ten trips", flush=True))
"""


def processor_seconds(server):
    process = psutil.Process(server.process.pid)
    return sum(sum(one.cpu_times()[:4]) for one in [process, *process.children(recursive=True)])


def real_run(records):
    """The seconds, the round trips to each server and the searches; and what a trip costs its server."""
    with real_fleet(CONNECTIONS) as (fleet, redis, postgres):
        worker = fleet.start("worker", "--concurrency", REAL, patch=COUNTING)
        client = connect(redis.url)
        until(lambda: fleet.value("SELECT count(*) FROM lf_worker") == REAL)

        def counters():
            trips = 10 * worker.log.count("ten trips"), client.info("stats")["total_reads_processed"]
            return time.monotonic(), *trips, processor_seconds(postgres), processor_seconds(redis)

        before = counters()
        fleet.submit("b", records, *LIMIT)
        until(lambda: time.sleep(0.3) or not fleet.value("SELECT count(*) FROM lf_work"), 3600)
        seconds, queries, commands, database, broker = (b - a for a, b in zip(before, counters(), strict=True))
        searches = fleet.value("SELECT last_value FROM lf_work_id_seq")
        return (seconds, queries, commands, searches), virtual.Costs(database / queries, broker / commands)


def simulate(records, workers, costs, **scale):
    with real_fleet() as (fleet, redis, _):
        fleet.submit("b", records, *LIMIT)
        simulated = virtual.Fleet(fleet.db, redis.url, workers, costs, **scale)
        seconds = simulated.run()
        simulated.lives = [one["life"] for one in fleet.results("b") if one["status"] == "optimal"]
        simulated.searches = fleet.value("SELECT last_value FROM lf_work_id_seq")
        return simulated, seconds


def row(name, alone, simulated, seconds):
    workers = len(simulated.runners)
    lock = max(one.busy for one in simulated.locks.values())
    loads = simulated.solving / workers, lock, simulated.database.busy, simulated.redis.busy
    times = f"{alone:,.0f}", f"{seconds:.1f}", f"{alone / seconds:.0f}"
    return name, f"{workers * simulated.copies:,}", *times, *(f"{load / seconds:.0%}" for load in loads)


def solving(fleet, records):
    """Start `solve`. Returns a function that waits for its results."""
    (fleet.folder / "in.jsonl").write_text("".join(json.dumps(record) + "\n" for record in records))
    process = fleet.start("solve", "in.jsonl", *LIMIT, "-o", "out.jsonl")

    def results():
        process.wait()
        return read_jsonl((fleet.folder / "out.jsonl").read_text())

    return results


def speedups(records, longest, costs):
    """For 200 proofs, steps are slowed until the proofs have the mean length that a row names.

    `solve` runs again on the other core for each row, so that the host's drift falls on both.
    """
    copies = 200 // len(records)
    with real_fleet() as (baseline, _, _):
        lengths = [float(one["seconds"]) for one in solving(baseline, records)()]
        for name, proofs, workers, scale, stretch in [
            ("200 proofs of half a minute", records, 1000 // copies, copies, 30 / mean(lengths)),
            ("200 proofs of ten minutes", records, 1000 // copies, copies, 600 / mean(lengths)),
            ("One proof of ten minutes", longest, 100, 1, 1),
        ]:
            results = solving(baseline, proofs)
            simulated, seconds = simulate(proofs, workers, costs, copies=scale, stretch=stretch)
            alone = results()
            assert simulated.lives == [one["life"] for one in alone]
            yield row(name, scale * stretch * sum(float(one["seconds"]) for one in alone), simulated, seconds)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seed", type=int, help="For the proofs of `long_proofs.py`.")
    seed = parser.parse_args().seed
    records = long_proofs.proofs(seed)
    warm_up()
    gc.freeze()  # As in a worker.
    real, costs = real_run(records[1::2])
    alike, seconds = simulate(records[1::2], REAL, costs, cores=cores())
    simulated = seconds, alike.database.trips, alike.redis.trips, alike.searches
    rows = [
        [name, *(f"{count:,.0f}" for count in counts)] for name, counts in [("Real", real), ("Simulated", simulated)]
    ]
    rows.append(["The server's time for each, µs", "", *(f"{1e6 * cost:.0f}" for cost in costs), ""])
    table([f"{REAL} workers on {cores()} cores", "Seconds", "SQL round trips", "Redis round trips", "Searches"], rows)
    header = [
        "Simulated",
        "Workers",
        "`solve` s",
        "Fleet, s",
        "Speed-up",
        "Solving",
        "Busiest lock",
        "Database",
        "Redis",
    ]
    table(header, speedups(records, long_proofs.proofs(seed, long_proofs.TEN_MINUTES), costs))


if __name__ == "__main__":
    main()

"""Seeded faults, several at a time, on the seven hosts of `tests/cluster.py`. Nothing may be lost, and nobody steps in.

A new batch is submitted whenever the work runs low, so that the faults have something to spoil.
"""

import argparse
import random
import signal
import sys
import tempfile
import time
from collections import Counter
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from benchmarks import workload
from benchmarks.common import table
from tests import cluster, network
from tests.cluster import BROKER, DATABASE
from tests.servers import until

PAUSE = 0.2, 1.4  # Seconds between faults.
SPELL, LONG_SPELL = (0.5, 5), (10, 20)  # That one lasts. One in ten outlasts the timeouts of TCP and the database.
RECOVERY = 900  # Seconds that the fleet has to finish in, after the last fault.


def kinds(place, rng):
    """Each kind of fault, with the parts that it needs to itself."""
    i, how = rng.randrange(3), rng.choice(["cut", "black_hole"])
    link, both = partial(place.fail_link, i), [DATABASE, BROKER]
    return {
        "A pool process is killed": ({i}, partial(place.kill_child, i)),
        "A worker is killed": ({i}, partial(place.kill_worker, i)),
        "A worker is told to stop": ({i}, partial(place.terminate_worker, i)),
        "A worker freezes": ({i}, partial(place.freeze_worker, i)),
        "A link is cut": ({i}, partial(link, "cut", rng.sample(both, rng.randint(1, 2)))),
        "A link is black-holed": ({i}, partial(link, "black_hole", rng.sample(both, rng.randint(1, 2)))),
        "Only the answers are lost": ({i}, partial(link, "black_hole", [rng.choice(both)], ways=1)),
        "A link fails inside a transaction": ({i, DATABASE}, partial(place.fail_link_in_a_transaction, i, how)),
        "PostgreSQL crashes": ({DATABASE}, place.restart_postgresql),
        "PostgreSQL is read-only": ({DATABASE}, place.postgresql_read_only),
        "PostgreSQL fails over, losing commits": ({DATABASE}, place.postgresql_failover),
        "Redis restarts empty": ({BROKER}, place.restart_redis),
        "Redis fails over": ({BROKER}, place.redis_failover),
        "Redis is full": ({BROKER}, place.redis_full),
        "Messages come twice": ({BROKER, DATABASE}, place.duplicate_messages),
    }


class Storm:
    def __init__(self, place, seed):
        self.place = place
        self.rng = random.Random(seed)
        self.dealt = Counter()
        self.batches = {}
        self._spells = []
        self._workload = workload.batches(place.fleet.folder, seed)

    @property
    def left(self):
        fleet = self.place.fleet
        failed = fleet.query("SELECT batch_id, reason FROM lf_result WHERE status = 'failed' AND status_at > 0")
        assert not failed, failed
        return fleet.value("SELECT count(*) FROM results WHERE status IN ('pending', 'running')")

    def feed(self):
        batch = next(self._workload)
        name = f"batch-{len(self.batches)}"
        self.place.submit(name, batch.path, *batch.options)
        self.batches[name] = batch

    def strike(self):
        """The seed fixes the faults and their order. One whose parts are in another's hands cuts that one short."""
        rng = self.rng
        name, (parts, fault) = rng.choice(list(kinds(self.place, rng).items()))
        seconds, pause = rng.uniform(*(LONG_SPELL if rng.random() < 0.1 else SPELL)), rng.uniform(*PAUSE)
        self.heal(parts)
        if not any(taken & {DATABASE, BROKER} for _, taken, _ in self._spells) and self.left <= 1:
            self.feed()
        spell = ExitStack()
        if spell.enter_context(fault()) is False:
            name = "A link fails between transactions"
        self._spells.append((time.monotonic() + seconds, parts, spell))
        self.dealt[name] += 1
        end = time.monotonic() + pause
        while time.monotonic() < end:
            self.heal()
            time.sleep(0.1)

    def heal(self, parts=frozenset()):
        """End the faults that are due, and those that have any of these parts."""
        for one in [one for one in self._spells if one[0] < time.monotonic() or one[1] & parts]:
            self._spells.remove(one)
            one[2].close()
        self.place.supervise()


def checked(fleet, batches):
    times = Counter()
    sizes = Counter()
    for name, batch in batches.items():
        results = fleet.results(name)
        assert {result["status"] for result in results} <= {"optimal", "feasible"}, name
        assert "No faults" in fleet.run_here("verify", name), name
        assert not batch.is_exact or workload.exact_part(results) == workload.undisturbed(batch), name
        times[batch.kind] += 1
        sizes[batch.kind] += len(results)
    return [(kind, times[kind], f"{sizes[kind]:,}") for kind in times]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--faults", type=int, default=2000)
    parser.add_argument("--logs", type=Path, help="an empty folder in which to keep the workers' logs")
    options = parser.parse_args()
    if reason := network.obstacle():
        print(f"Skipped: {reason}.")
        return
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # So that the servers are stopped.
    with tempfile.TemporaryDirectory() as folder, cluster.built(options.logs or Path(folder)) as place:
        storm, fleet, start = Storm(place, options.seed), place.fleet, time.monotonic()
        for number in range(1, options.faults + 1):
            storm.strike()
            if number % 25 == 0:
                print(f"{number} faults, {len(storm.batches)} batches, {time.monotonic() - start:.0f} s", flush=True)
        storm.heal({0, 1, 2, DATABASE, BROKER})
        calm, left = time.monotonic(), storm.left
        until(lambda: storm.heal() or time.sleep(0.5) or not storm.left, RECOVERY)
        table(["Fault", "Times"], sorted(storm.dealt.items()))
        print(f"\n{left} instances were open after the last fault, and took {time.monotonic() - calm:.0f} s more.")
        table(["Batches", "Times", "Results"], checked(fleet, storm.batches))
        assert not [worker.log for worker in fleet.processes if "Traceback" in worker.log]
        print("\nEvery exact result equals that of one undisturbed process, and `verify` found no fault.")


if __name__ == "__main__":
    main()

"""Fifty seeded faults over a mixed batch on three workers, PostgreSQL and Valkey. Nothing may be lost."""

import argparse
import random
import signal
import time
from collections import Counter
from contextlib import suppress

import psutil

from benchmarks.common import family, real_fleet
from lexifleet_storage import batches, queries
from lexifleet_storage.errors import StorageError
from lexifleet_storage.work import Ticket
from lexifleet_worker.broker import Broker, BrokerError
from tests import oracle
from tests.harness import easy

LEASE = 3


class Faults:
    def __init__(self, fleet, redis, postgres, rng):
        self.fleet, self.redis, self.postgres, self.rng = fleet, redis, postgres, rng
        self.workers = fleet.workers(3, lease=LEASE)

    def kill_child(self):
        with suppress(psutil.Error):
            for child in self.rng.choice(self.workers).family:
                child.kill()

    def kill_worker(self, how=signal.SIGKILL):
        self.workers.pop(self.rng.randrange(3)).signal_group(how)
        self.workers.append(self.fleet.start("worker", "--concurrency", 1, "--lease", LEASE))

    def terminate_group(self):
        self.kill_worker(signal.SIGTERM)

    def freeze_worker(self):
        worker = self.rng.choice(self.workers)
        worker.signal_group(signal.SIGSTOP)
        time.sleep(LEASE + 1.5)
        worker.signal_group(signal.SIGCONT)

    def restart_redis(self):
        self.redis.stop()
        self.redis.start()

    def restart_postgresql(self):
        self.postgres.stop()
        self.postgres.start()

    def duplicate_messages(self):
        tickets = [Ticket(*row) for row in self.fleet.query("SELECT id, priority, batch_id FROM lf_work LIMIT 50")]
        Broker(self.redis.url, self.fleet.db.id).publish(tickets)

    def cancel_and_resume(self):
        self.fleet.run("cancel", "chaos")
        self.fleet.run("resume", "chaos", "--detach")

    def replace_the_dead(self):
        """A worker that starts while a server is down exits, and a supervisor would start it again."""
        for i, worker in enumerate(self.workers):
            if worker.poll() is not None:
                self.workers[i] = self.fleet.start("worker", "--concurrency", 1, "--lease", LEASE)


KINDS = [Faults.kill_child, Faults.kill_worker, Faults.terminate_group, Faults.freeze_worker, Faults.restart_redis]
KINDS += [Faults.restart_postgresql, Faults.duplicate_messages, Faults.cancel_and_resume]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--faults", type=int, default=50)
    options = parser.parse_args()
    rng, dealt, during = random.Random(options.seed), Counter(), 0
    records = [oracle.hard(rng.randint(43, 46), rng.randint(4, 10), rng.random(), f"hard-{i}") for i in range(70)]
    records += easy(20_000) + family("tight", seed=options.seed) + family("precise", seed=options.seed)
    rng.shuffle(records)
    with real_fleet() as (fleet, redis, postgres):
        faults = Faults(fleet, redis, postgres, rng)
        fleet.submit("chaos", records, "--time-limit", 3600)
        batch = batches.find(fleet.db, "chaos")
        for _ in range(options.faults):
            time.sleep(rng.uniform(0.2, 1.5))
            faults.replace_the_dead()
            during += queries.unfinished(fleet.db, batch.id) > 0
            kind = rng.choice(KINDS)
            with suppress(BrokerError, StorageError):
                kind(faults)
            dealt[kind.__name__] += 1
        time.sleep(3)
        faults.replace_the_dead()
        print(dict(dealt), f"{during} faults fell while the batch ran", sep="\n")
        assert fleet.start("wait", "chaos").wait() == 0
        fleet.assert_all_proved("chaos", records)
        print(
            fleet.run("verify", "chaos"),
            f"All {len(records):,} results equal those of one undisturbed process.",
            sep="",
        )


if __name__ == "__main__":
    main()

"""What every pool process does each second: report itself alive, keep its lease, and republish lost work."""

import time
from random import random

from lexifleet.kernels import stalls
from lexifleet_storage.queue import leases, recovery
from lexifleet_storage.queue.leases import Lease
from lexifleet_storage.queue.work import Ticket
from lexifleet_worker.processes import is_dead
from lexifleet_worker.runner import Runner
from lexifleet_worker.worker_context import log

PERIOD = 1.0
CANDIDATES = 8  # About so many processes offer to sweep at each tick.
COUNTERS = 50  # And so many count the fleet.
LONGEST_STEP = 600  # Seconds. A task that is silent for longer has hung, and its lease is left to run out.
GRACE = 3.0  # Seconds that holders get to renew their leases, once the database is back.


class Janitor:
    def __init__(self, runner: Runner, only_batch: str | None) -> None:
        self._runner = runner
        self._context = runner.context
        self._only_batch = only_batch
        self._rate = 0.0  # Instances ended each second, smoothed.
        self._finished = 0  # As of the last report.
        self._reported_at = time.monotonic()
        self._sweeps_from = 0.0
        self._other_databases: set[str] = set()  # That it has warned of.

    def tick(self) -> None:
        lease = self._runner.lease
        if lease is not None:
            self._tend(lease)
        self._runner.show_if_idle()
        self._report_alive()
        volunteers = random() * self._context.fleet_size < CANDIDATES and time.monotonic() >= self._sweeps_from
        if volunteers and self._context.broker.take_turn(0.9 * PERIOD):
            self._sweep()

    def _tend(self, lease: Lease) -> None:
        """Renew the lease of a task that is in one long step: compiling, a chunk, or a very large instance."""
        db = self._context.db
        now = time.monotonic()
        if stalls.is_any_now():
            self._runner.stepped_at = now
            if leases.is_cancelled(db, lease):
                leases.park_if_cancelled(db, lease)
        is_due = now - lease.renewed_at > min(lease.term / 4, 3 * PERIOD)
        if is_due and now - self._runner.stepped_at < LONGEST_STEP:
            leases.heartbeat(db, lease)

    def _report_alive(self) -> None:
        context = self._context
        finished = context.finished
        seconds = max(time.monotonic() - self._reported_at, PERIOD)
        rate = 0.7 * self._rate + 0.3 * (finished - self._finished) / seconds
        recovery.report_alive(context.db, context.name, self._only_batch, rate)
        if time.monotonic() - self._reported_at > max(context.lease_term / 2, 2 * PERIOD):
            self._recover_from_silence()
        self._rate = rate
        self._finished = finished
        self._reported_at = time.monotonic()
        is_private = self._only_batch is not None  # Then it knows its size.
        if not is_private and random() * context.fleet_size < COUNTERS:
            context.fleet_size = recovery.count_workers(context.db)

    def _recover_from_silence(self) -> None:
        """This process has been out of touch, and others may have been too. That is no fault of any work."""
        self._sweeps_from = time.monotonic() + GRACE
        recovery.excuse(self._context.db, self._runner.last_work_id)

    def _sweep(self) -> None:
        db = self._context.db
        broker = self._context.broker
        self._republish(recovery.reclaim(db, self._only_batch, is_dead), "whose holder is gone")
        recovery.end_overdue_batches(db, self._only_batch)
        self._republish(recovery.lost(db, self._only_batch, broker.depth), "missing from the queue")
        self._context.idle.match()  # For the work above, and for any call that was lost.
        other = broker.other_database()
        if other is not None and other not in self._other_databases:
            self._other_databases.add(other)
            log.warning("the broker holds work from another database than %s; leaving it alone", db.label)

    def _republish(self, tickets: list[Ticket], why: str) -> None:
        if tickets:
            log.warning("republishing work %s: %d", why, len(tickets))
            self._context.broker.publish(tickets)

"""A thread in every pool process that reports it alive and republishes lost work. No worker is special."""

import logging
import time
from collections.abc import Callable

from lexifleet_storage import recovery
from lexifleet_storage.database import StorageError
from lexifleet_storage.work import Ticket
from lexifleet_worker.broker import BrokerError
from lexifleet_worker.processes import is_dead
from lexifleet_worker.slices import Runner

TICK = 1.0

log = logging.getLogger("lexifleet.worker")


class Janitor:
    def __init__(self, runner: Runner, only_batch: str | None, on_error: Callable[[Exception], None]) -> None:
        self.runner, self.only_batch, self.on_error = runner, only_batch, on_error
        self._rate, self._finished, self._since = 0.0, 0, time.monotonic()
        self._strangers: set[str | None] = {None}

    def run(self) -> None:
        while True:
            try:
                self._report()
                if self.runner.broker.my_turn(0.9 * TICK):
                    self._sweep()
            except (StorageError, BrokerError) as error:
                self.on_error(error)
            time.sleep(TICK)

    def _report(self) -> None:
        runner, now = self.runner, time.monotonic()
        recent = (runner.finished - self._finished) / max(now - self._since, TICK)
        self._rate, self._finished, self._since = 0.7 * self._rate + 0.3 * recent, runner.finished, now
        recovery.report_alive(runner.db, runner.name, self.only_batch, self._rate)
        if self.only_batch is None:  # An embedded fleet knows its size.
            runner.fleet_size = recovery.count_workers(runner.db)

    def _sweep(self) -> None:
        db, broker = self.runner.db, self.runner.broker
        self._republish(recovery.reclaim(db, self.only_batch, is_dead), "whose holder is gone")
        self._republish(recovery.lost(db, self.only_batch, broker.depth), "missing from the queue")
        if (stranger := broker.stranger()) not in self._strangers:
            self._strangers.add(stranger)
            log.warning("the broker holds work from another database than %s; leaving it alone", db.label)

    def _republish(self, tickets: list[Ticket], why: str) -> None:
        if tickets:
            log.warning("republishing work %s: %d", why, len(tickets))
            self.runner.broker.publish(tickets)

"""A thread in every pool process that reports it alive and republishes lost work. No worker is special."""

import logging
import time
from collections.abc import Callable
from random import random

from lexifleet_storage import recovery
from lexifleet_storage.errors import StorageError
from lexifleet_storage.work import Ticket
from lexifleet_worker.broker import BrokerError
from lexifleet_worker.processes import is_dead
from lexifleet_worker.runner import Runner

TICK = 1.0
CANDIDATES = 8  # About so many processes offer to sweep at each tick.

log = logging.getLogger("lexifleet.worker")


class Janitor:
    def __init__(self, runner: Runner, only_batch: str | None, on_error: Callable[[Exception], None]) -> None:
        self.runner, self.post, self.only_batch, self.on_error = runner, runner.post, only_batch, on_error
        self._rate, self._finished, self._since = 0.0, 0, time.monotonic()
        self._strangers: set[str | None] = {None}

    def run(self) -> None:
        while True:
            try:
                self.runner.rest()
                self._report()
                if random() * self.post.fleet_size < CANDIDATES and self.post.broker.my_turn(0.9 * TICK):
                    self._sweep()
            except (StorageError, BrokerError) as error:
                self.on_error(error)
            time.sleep(TICK)

    def _report(self) -> None:
        post, now = self.post, time.monotonic()
        recent = (post.finished - self._finished) / max(now - self._since, TICK)
        self._rate, self._finished, self._since = 0.7 * self._rate + 0.3 * recent, post.finished, now
        recovery.report_alive(post.db, post.name, self.only_batch, self._rate)
        if self.only_batch is None:  # An embedded fleet knows its size.
            post.fleet_size = recovery.count_workers(post.db)

    def _sweep(self) -> None:
        db, broker = self.post.db, self.post.broker
        self._republish(recovery.reclaim(db, self.only_batch, is_dead), "whose holder is gone")
        recovery.end_overdue_batches(db, self.only_batch)
        self._republish(recovery.lost(db, self.only_batch, broker.depth), "missing from the queue")
        if (stranger := broker.stranger()) not in self._strangers:
            self._strangers.add(stranger)
            log.warning("the broker holds work from another database than %s; leaving it alone", db.label)

    def _republish(self, tickets: list[Ticket], why: str) -> None:
        if tickets:
            log.warning("republishing work %s: %d", why, len(tickets))
            self.post.broker.publish(tickets)

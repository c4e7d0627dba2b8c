"""Waiting for a batch, and telling whether anyone is working on it."""

import logging
import time
from collections.abc import Callable
from typing import TypeAlias

from lexifleet.model.errors import OperationError, quoted
from lexifleet_client.batch_status import live_workers
from lexifleet_storage import batches, queries
from lexifleet_storage.db.database import Database
from lexifleet_storage.db.errors import StorageError
from lexifleet_storage.rows.batches import BatchRow
from lexifleet_worker.processes import in_sight, is_dead

Progress: TypeAlias = Callable[[int, int], object]

_OUTAGE = 60  # Seconds that the database may be away, as for a restart or a failover.
_START = 120  # Seconds that private workers may take to start.
_GRACE = 1  # Seconds that workers get to show themselves.

log = logging.getLogger("lexifleet.client")


class StrandedError(OperationError):
    """A batch has work left, but its private workers have stopped."""


def is_served(db: Database, batch: BatchRow) -> bool:
    return any(worker.only_batch in (None, batch.name) for worker in live_workers(db))


def is_stranded(db: Database, batch: BatchRow) -> bool:
    """Whether work is left that nobody will do unless the batch is resumed."""
    if not batch.private or _is_driven(db, batch) or is_served(db, batch):
        return False
    return queries.unfinished(db, batch.id) > 0


def _is_driven(db: Database, batch: BatchRow) -> bool:
    """Whether the process that started the batch's private workers is still there.

    One on another host, or from before a reboot, is taken to be there until its workers are long overdue.
    """
    if batch.driver is None:
        return False
    if in_sight(batch.driver):
        return not is_dead(batch.driver)
    return queries.seconds_idle(db, batch.id) < _START


class WorkerMonitor:
    """Looks for the workers of a batch that others are to solve, and says when they come and go."""

    def __init__(self, db: Database, batch: BatchRow) -> None:
        self._db = db
        self._batch = batch
        self._started = time.monotonic()
        self._served = True

    def check(self) -> None:
        if time.monotonic() - self._started < _GRACE:
            return
        was_served = self._served
        self._served = is_served(self._db, self._batch)
        if not self._served and is_stranded(self._db, batches.reload(self._db, self._batch)):
            raise StrandedError(f"the private workers of batch {quoted(self._batch.name)} have stopped")
        if self._served and not was_served:
            log.warning("A worker is here.")
        elif was_served and not self._served:
            log.warning(
                "No worker is alive; still waiting. Start one with `lexifleet worker --broker URL`,"
                " or do the work here with `lexifleet resume` and no broker."
            )


def until_done(db: Database, batch: BatchRow, progress: Progress | None, check: Callable[[], None]) -> None:
    """`check` is called whenever work is left, and raises if waiting is in vain."""
    started = time.monotonic()
    away_since = None
    while True:
        try:
            left = queries.unfinished(db, batch.id)
            if progress is not None:
                progress(batch.size - left, batch.size)
            if not left:
                return
            check()
            away_since = None
        except StorageError as error:
            if not error.passing or (away_since and time.monotonic() - away_since > _OUTAGE):
                raise
            if away_since is None:
                away_since = time.monotonic()
                log.warning("Waiting up to %d s for the %s", _OUTAGE, error)
        # A short batch is polled often, and a long one four times a second.
        time.sleep(min(0.02 + (time.monotonic() - started) / 100, 0.25))

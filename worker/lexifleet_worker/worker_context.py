"""What a pool process works with: its connections, and what it knows of the fleet."""

import logging
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeVar

from lexifleet_storage.db.database import Database
from lexifleet_storage.db.errors import StorageError
from lexifleet_storage.queue.work import Ticket
from lexifleet_worker.redis.broker import Broker, BrokerError
from lexifleet_worker.redis.channel import Channel
from lexifleet_worker.redis.idle import IdleRegistry

log = logging.getLogger("lexifleet.worker")
T = TypeVar("T")

SLICE_EACH = 0.01  # Seconds between a search's checkpoints, for each process. It bounds the database's load.


@dataclass
class WorkerContext:
    db: Database
    broker: Broker
    name: str
    lease_term: float = 15
    stopping: Callable[[], bool] = lambda: False
    fleet_size: int = 1  # The janitor keeps it up to date.
    claim_seconds: float = 0  # What its last few claims took.
    finished: int = 0  # The instances that this process has ended. The janitor reports their rate.

    def __post_init__(self) -> None:
        self.idle = IdleRegistry(self.broker, self.name)
        self.channel = Channel(self.broker)

    @property
    def shortest_slice(self) -> float:
        return SLICE_EACH * self.fleet_size

    def publish(self, tickets: list[Ticket]) -> None:
        if tickets:
            with suppress(BrokerError):  # They are in SQL, where a janitor will find them.
                self.broker.publish(tickets)

    def retrying(self, action: Callable[[], T]) -> T:
        """Retry while the database is away, as in a restart, for as long as a lease could last."""
        end = time.monotonic() + self.lease_term
        while True:
            try:
                return action()
            except StorageError as error:
                if not error.passing or time.monotonic() > end:
                    raise
                time.sleep(0.25)


def log_failure(name: str, error: Exception) -> str:
    """Log why an instance failed, and return that as one line.

    A signal to end is raised wherever the process is, and a library may turn that into an error of its own. The
    instance is not to blame then, so the signal goes on its way.
    """
    cause: BaseException | None = error
    while cause is not None:
        if isinstance(cause, SystemExit | KeyboardInterrupt):
            raise cause
        cause = cause.__cause__ or cause.__context__
    log.error("solving %r failed", name, exc_info=error)
    return f"{type(error).__name__}: {error}"

"""What a client holds open: the database, and a broker or private workers.

SQLAlchemy and Celery are imported late. A command that needs neither starts sooner, and private workers load their
kernels while the imports run.
"""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from lexifleet.model.errors import InputError, OperationError, quoted
from lexifleet_worker.local.fleet import PrivateFleet
from lexifleet_worker.processes import process_name

if TYPE_CHECKING:
    from lexifleet_storage.db.database import Database
    from lexifleet_storage.queue.work import Ticket
    from lexifleet_storage.rows.batches import BatchRow

DEFAULT_DB = "sqlite:///lexifleet.db"


def default_db() -> str:
    return os.environ.get("LEXIFLEET_DB") or DEFAULT_DB


class Session:
    def __init__(self, db_url: str, broker_url: str = "") -> None:
        self.db_url = db_url
        self.broker_url = broker_url
        self._folder = Path.cwd()
        self._db: Database | None = None
        self._fleet: PrivateFleet | None = None

    @property
    def db(self) -> Database:
        """Opening it creates it."""
        from lexifleet_storage.db.database import Database

        self._db = self._db or Database(self.db_url, self._folder)
        return self._db

    @property
    def is_private(self) -> bool:
        """Whether private workers do the work, since there is no broker."""
        return not self.broker_url

    @property
    def has_db(self) -> bool:
        from lexifleet_storage.db import database

        return database.exists(self.db_url, self._folder)

    def find(self, name: str | None) -> BatchRow:
        from lexifleet_storage import batches

        if not self.has_db:
            which = "no batch" if name is None else f"unknown batch {quoted(name)}"
            raise InputError(f"{which}: there is no database at {self.db_url}")
        return batches.find(self.db, name)

    @contextmanager
    def preparing(self) -> Iterator[None]:
        """Before work is stored: check the broker, or have private workers load their kernels meanwhile."""
        if self.broker_url:
            from lexifleet_worker.redis.broker import connect

            connect(self.broker_url).close()
        else:
            self._started_fleet()
        try:
            yield
        except BaseException:
            self.stop_private_workers()
            raise

    def publish(self, tickets: list[Ticket]) -> None:
        """Tell the broker of work. Private workers are told when they start."""
        if self.broker_url:
            self._publish(self.broker_url, tickets)

    def _publish(self, url: str, tickets: list[Ticket]) -> None:
        from lexifleet_worker.redis.broker import Broker, BrokerError
        from lexifleet_worker.redis.idle import IdleRegistry

        try:
            with Broker.briefly(url, self.db.id) as broker:
                broker.publish(tickets)
                broker.announce()
                IdleRegistry(broker, process_name()).match()
        except BrokerError as error:
            raise OperationError(f"{error} (the batch is stored, and workers will find it)") from None

    @contextmanager
    def private_workers(self, batch: BatchRow, count: int) -> Iterator[PrivateFleet]:
        fleet = self._started_fleet()
        import lexifleet_worker.redis.broker  # noqa: F401 (here, while the workers load)
        from lexifleet_storage import batches

        try:
            batches.set_driver(self.db, batch.id, process_name())
            url = fleet.serve(self.db_url, self._folder, batch.name, count)
            tickets = batches.ready(self.db, batch.id)
            try:
                self._publish(url, tickets)
            except OperationError:
                fleet.explain()
                raise
            yield fleet
        finally:
            self.stop_private_workers()
            with suppress(OperationError):  # Others on this host can still see that this process has gone.
                batches.set_driver(self.db, batch.id, None)

    def _started_fleet(self) -> PrivateFleet:
        self._fleet = self._fleet or PrivateFleet()
        return self._fleet

    def stop_private_workers(self) -> None:
        fleet = self._fleet
        self._fleet = None
        if fleet is not None:
            fleet.close()

    def close(self) -> None:
        self.stop_private_workers()
        if self._db is not None:
            self._db.close()

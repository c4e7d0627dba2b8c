"""Running a Celery worker. The parent loads the kernels before it forks; each child connects after."""

import gc
import logging
import os
import signal
import socket
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, field
from multiprocessing import RawValue
from typing import Any

from celery import signals
from kombu.transport import redis as transport
from kombu.transport import virtual
from redis import RedisError

from lexifleet_storage import recovery
from lexifleet_storage.database import Database
from lexifleet_storage.errors import NewerSchemaError, StorageError
from lexifleet_storage.secrets import hide
from lexifleet_storage.work import Ticket
from lexifleet_worker.broker import TASK, Broker, BrokerError
from lexifleet_worker.janitor import Janitor
from lexifleet_worker.post import Post
from lexifleet_worker.processes import process_name
from lexifleet_worker.runner import Runner

log = logging.getLogger("lexifleet.worker")


class _Prefetch(transport.QoS):  # type: ignore[misc]
    """Frees a message's prefetch slot even when Redis is away.

    Kombu keeps the slot if the acknowledgement fails. A worker whose slots are all kept never polls again, so it never
    learns that it should reconnect.
    """

    def ack(self, delivery_tag: str) -> None:
        with suppress(RedisError):
            super().ack(delivery_tag)
        virtual.QoS.ack(self, delivery_tag)

    def reject(self, delivery_tag: str, requeue: bool = False) -> None:
        with suppress(RedisError):
            super().reject(delivery_tag, requeue)
        virtual.QoS.ack(self, delivery_tag)


@dataclass
class Service:
    db_url: str
    broker_url: str
    concurrency: int
    lease_term: float = 15
    only_batch: str | None = None  # An embedded fleet serves one batch, and gives up if its database breaks.
    verbose: bool = False
    events: bool = False
    _runner: Runner | None = None
    _ready: threading.Event = field(default_factory=threading.Event)
    _failed: Any = field(default_factory=lambda: RawValue("b"))  # These two are shared with the children.
    _stopping: Any = field(default_factory=lambda: RawValue("b"))
    _last_error: str = ""

    def run(self) -> int:
        """Serve until told to stop. Returns the exit code."""
        db = Database(self.db_url)
        db.close()
        app = Broker(self.broker_url, db.id).app

        @app.task(name=TASK)  # type: ignore[untyped-decorator]
        def work(database_id: str, work_id: int, priority: int = 0, batch_id: int = 0) -> None:
            """Version 0.1 sent only the first two."""
            if database_id == db.id:
                self._work(Ticket(work_id, priority, batch_id))
            else:
                log.warning("ignoring work from another database than %s", db.label)

        self._set_up_logging()
        transport.Channel.QoS = _Prefetch
        signals.worker_process_init.connect(self._child_started, weak=False)
        signals.worker_process_shutdown.connect(self._child_stopping, weak=False)
        signals.worker_shutting_down.connect(lambda **_: setattr(self._stopping, "value", 1), weak=False)
        signals.worker_ready.connect(
            lambda **_: log.warning("ready: serving %s, concurrency %d", db.label, self.concurrency), weak=False
        )
        app.conf.worker_enable_remote_control = self.events
        worker = app.Worker(
            hostname=f"lexifleet-{os.getpid()}@{socket.gethostname()}",
            pool="prefork",
            concurrency=self.concurrency,
            quiet=True,
            task_events=self.events,
            without_mingle=True,
            without_gossip=True,
            without_heartbeat=not self.events,
        )
        gc.freeze()  # The children then neither scan nor copy what the imports made.
        worker.start()
        return 1 if self._failed.value else int(worker.exitcode or 0)

    def _set_up_logging(self) -> None:
        service = self

        class Formatter(logging.Formatter):
            def format(self, record: logging.LogRecord) -> str:
                if record.name != log.name:  # Celery adds a traceback to what are routine outages.
                    record.exc_info = None
                return hide(hide(super().format(record), service.db_url), service.broker_url)

        handler = logging.StreamHandler()
        handler.setFormatter(Formatter("%(asctime)s [%(process)d] %(message)s", "%Y-%m-%d %H:%M:%S"))
        logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
        log.setLevel(logging.INFO if self.verbose else logging.WARNING)
        signals.setup_logging.connect(lambda **_: None, weak=False)  # A listener keeps Celery's own set-up away.

    def _child_started(self, **_: object) -> None:
        threading.Thread(target=self._attend, daemon=True).start()  # Celery gives a child only 4 s to start.

    def _attend(self) -> None:
        while self._runner is None:
            try:
                db = Database(self.db_url)
                broker, stopping = Broker(self.broker_url, db.id), lambda: bool(self._stopping.value)
                self._runner = Runner(Post(db, broker, process_name(), self.lease_term, stopping, self.concurrency))
            except (StorageError, BrokerError) as error:
                self._report(error)
                time.sleep(1)
        self._ready.set()
        Janitor(self._runner, self.only_batch, self._report).run()

    def _child_stopping(self, **_: object) -> None:
        if self._runner is not None:
            post = self._runner.post
            post.roster.leave()
            with suppress(StorageError):
                recovery.sign_off(post.db, post.name)

    def _work(self, ticket: Ticket) -> None:
        if self._ready.wait(self.lease_term) and self._runner is not None:
            try:
                self._runner.run(ticket)
            except StorageError as error:  # The lease will run out, and the work will come round again.
                self._report(error)

    def _report(self, error: Exception) -> None:
        if str(error) != self._last_error:
            self._last_error = str(error)
            log.error("error: %s", error)
        broken = isinstance(error, StorageError) and not error.passing and self.only_batch is not None
        if (broken or isinstance(error, NewerSchemaError)) and not self._failed.value:
            self._failed.value = 1
            os.kill(os.getppid(), signal.SIGTERM)

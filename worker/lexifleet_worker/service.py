"""Running a Celery worker. It loads the kernels before it makes its pool, and each pool process then connects."""

import gc
import warnings
from contextlib import closing

from celery import signals
from celery.concurrency import prefork
from celery.exceptions import CPendingDeprecationWarning, SecurityWarning

from lexifleet_storage.db.database import Database
from lexifleet_worker import cold_start, pool_process
from lexifleet_worker.configuration import SETTING, Configuration
from lexifleet_worker.processes import node_name
from lexifleet_worker.redis.broker import Broker
from lexifleet_worker.redis.celery_app import PREFIX
from lexifleet_worker.worker_context import log

_START = 120  # Seconds for a pool process to start. A spawned one loads the kernels, and may have to compile them.
_TRIES = 3  # For each place in the pool.


class _Pool(prefork.TaskPool):  # type: ignore[misc]
    def did_start_ok(self) -> bool:
        """Celery would end the worker for a process that died before the broker was reached. It is replaced instead."""
        return True


def serve(configuration: Configuration) -> int:
    """Until told to stop. Returns the exit code."""
    with closing(Database(configuration.db_url)) as db:
        broker = Broker(configuration.broker_url, db.id)
        configuration.set_up_logging()
        configuration.compiles_on_demand = not cold_start.compile_ahead(db, configuration.only_batch)
    events = configuration.events and broker.allows_events()
    if configuration.events and not events:
        log.warning("going on without --events: the broker's ACL does not allow Celery's channels")

    def count_spawn(**_: object) -> None:
        configuration.spawns.value += 1
        if configuration.spawns.value > _TRIES * configuration.concurrency:
            configuration.give_up("the worker's processes die as they start")

    def note_shutdown(**_: object) -> None:
        configuration.stopping.value = 1

    def ready(**_: object) -> None:
        warnings.simplefilter("ignore", CPendingDeprecationWarning)  # Celery has turned these on by now.
        log.warning("ready: serving %s, concurrency %d", db.label, configuration.concurrency)

    warnings.simplefilter("ignore", SecurityWarning)  # It advises an option that only Celery's own command has.
    signals.worker_before_create_process.connect(count_spawn, weak=False)
    signals.worker_shutting_down.connect(note_shutdown, weak=False)
    signals.worker_ready.connect(ready, weak=False)
    broker.app.conf.update(
        {SETTING: configuration},
        imports=[pool_process.__name__],
        worker_proc_alive_timeout=_START,
        worker_enable_remote_control=events,
    )
    worker = broker.app.Worker(
        hostname=PREFIX + node_name(),  # Keys are named after it.
        pool=_Pool,
        concurrency=configuration.concurrency,
        quiet=True,
        task_events=events,
        without_mingle=True,
        without_gossip=True,
        without_heartbeat=not events,
    )
    gc.freeze()  # The children then neither scan nor copy what the imports made.
    worker.start()
    return 1 if configuration.failed.value else int(worker.exitcode or 0)

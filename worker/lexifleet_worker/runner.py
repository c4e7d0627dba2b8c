"""One task: claim the work in SQL, do it, and publish what is left."""

import gc
import threading
import time
from collections.abc import Generator, Iterator
from typing import NamedTuple

from lexifleet.engine.clock import now
from lexifleet.solver import pose
from lexifleet_storage.db.errors import StorageError
from lexifleet_storage.queue import chunks, leases
from lexifleet_storage.queue.checkpoints import CheckpointTransaction
from lexifleet_storage.queue.leases import Lease, SearchLease
from lexifleet_storage.queue.work import Ticket
from lexifleet_worker import chunk_task
from lexifleet_worker.cached_search import CachedSearch
from lexifleet_worker.lease_loop import LeaseLoop
from lexifleet_worker.sharing import Sharing
from lexifleet_worker.trail import Trail
from lexifleet_worker.worker_context import WorkerContext, log_failure

CACHED = 4  # Instances whose search a process keeps in memory between tasks,
CACHED_WHILE_IDLE = 30  # for so many seconds if it gets no other.
COLLECT_AFTER = 2  # Seconds of searching.


class _CacheKey(NamedTuple):
    batch_id: int
    position: int
    created_at: float  # A database that has lost its last writes may give a batch's id out again.
    gap: float  # `resume` may change it.


class Runner:
    def __init__(self, context: WorkerContext) -> None:
        self.context = context
        self._cache: dict[_CacheKey, CachedSearch] = {}
        self._searched = 0.0  # Seconds, since garbage was last collected.
        self._busy = threading.Lock()
        self.lease: Lease | None = None  # While a task runs.
        self.stepped_at = time.monotonic()  # When that task was last seen to make headway.
        self.last_work_id = 0  # Of the work that it last held.

    def run(self, ticket: Ticket) -> None:
        for _ in self.bursts(ticket):
            self.stepped_at = time.monotonic()

    def bursts(self, ticket: Ticket) -> Iterator[None]:
        """The same a little at a time, so that tests and the simulation can interleave several runners."""
        context = self.context
        with self._busy:
            context.idle.leave()
            start = now()
            lease = context.retrying(
                lambda: leases.claim(context.db, ticket, context.name, context.lease_term, context.shortest_slice)
            )
            context.claim_seconds = (context.claim_seconds + min(now() - start, 1)) / 2
            tickets = []
            if lease is not None:
                tickets = yield from self._run_leased(lease)
        self.show_if_idle()  # First, or others would give way for these tickets.
        context.publish(tickets)
        if tickets:
            context.idle.match()
        if self._searched > COLLECT_AFTER:
            self._collect()

    def _collect(self) -> None:
        """Jobs and their state refer to each other. Python seldom looks for that, however large their arrays are."""
        self._searched = 0
        gc.collect()

    def show_if_idle(self) -> None:
        """Show as idle, unless a task is running or the worker is stopping."""
        if not self.context.stopping() and self._busy.acquire(blocking=False):
            try:
                self.context.idle.enter()
                if self._cache and time.monotonic() - self.stepped_at > CACHED_WHILE_IDLE:
                    self._cache.clear()
                    self._collect()
            finally:
                self._busy.release()

    def _run_leased(self, lease: Lease) -> Generator[None, None, list[Ticket]]:
        self.stepped_at = time.monotonic()
        self.lease = lease
        self.last_work_id = lease.work.id
        try:
            if isinstance(lease, SearchLease):
                return (yield from self._run_search(lease))
            return chunk_task.run_chunk(self.context, lease)
        finally:
            self.lease = None

    def _run_search(self, lease: SearchLease) -> Generator[None, None, list[Ticket]]:
        context = self.context
        key = _CacheKey(lease.batch.id, lease.work.position, lease.batch.created_at, lease.batch.gap)
        cached = self._cache.pop(key, None)
        if cached is not None:
            instance = cached.state.instance
        else:
            stored = context.retrying(lambda: chunks.load(context.db, lease))
            if stored is None:
                return []
            instance = stored.chunk[0]
        start = now()
        context.channel.select(key.batch_id, key.position)
        try:
            if cached is None:
                state = pose(instance, lease.batch.settings)
                cached = CachedSearch(Sharing(state, context.channel, context.name), Trail(state, context.name))
            loop = LeaseLoop(context, lease, cached)
            yield from loop.bursts()
        except StorageError:
            raise
        except Exception as error:
            reason = log_failure(instance.name, error)
            context.retrying(lambda: self._fail(lease, reason))
            return []
        finally:
            context.channel.stop_listening()
            self._searched += now() - start
        if loop.is_reusable:
            self._cache[key] = cached
            if len(self._cache) > CACHED:
                oldest = next(iter(self._cache))
                del self._cache[oldest]
        return loop.tickets

    def _fail(self, lease: SearchLease, reason: str) -> None:
        """The search stays at its last checkpoint, so its trees cannot close without it."""
        with lease.transaction(self.context.db) as locked:
            if locked is not None:
                transaction = CheckpointTransaction(locked)
                transaction.fail(reason)
                transaction.update_row(status="parked", token=None)
                transaction.settle()

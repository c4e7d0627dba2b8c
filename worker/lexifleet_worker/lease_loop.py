"""The lease loop: run one search in memory, and checkpoint it under its lease, until there is cause to stop.

Each turn solves for a short burst, and then does at most one of: a checkpoint, a heartbeat, or load balancing.
Its clock is the time limits' own, so it stands still while a kernel is being compiled.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from lexifleet.engine.clock import now
from lexifleet.engine.job import Job
from lexifleet.kernels import stalls
from lexifleet.model.arrays import Array
from lexifleet.model.solution import Standing
from lexifleet_storage.db.errors import StorageError
from lexifleet_storage.db.tables import Now
from lexifleet_storage.queue import leases, pieces
from lexifleet_storage.queue.checkpoints import CheckpointTransaction, TimeSlice, read_array, time_left
from lexifleet_storage.queue.leases import SearchLease
from lexifleet_storage.queue.locks import LockedWork
from lexifleet_storage.queue.work import Ticket
from lexifleet_worker.balancing import WORTH_HELPING, Balancer, Burst
from lexifleet_worker.cached_search import CachedSearch
from lexifleet_worker.redis.channel import PLAN, RESULT
from lexifleet_worker.redis.idle import GIVE_WAY
from lexifleet_worker.worker_context import WorkerContext, log

# In seconds. An interval named _EACH is multiplied by the number of processes, which bounds the load on the servers.
BURST = 0.01  # Of solving, between polls of the subscription.
HEARTBEAT = 0.4
HEARTBEAT_EACH = 0.001
WORTH_COPYING = 30  # A copy of a randomised job starts over. With less time left, the original makes better use of it.

FEW = 2  # So few searches do not queue for their instance's lock.
SOLVING_PER_CHECKPOINT = 30  # A search solves for at least so many times as long as a checkpoint takes.


class _Periodic:
    """A task that is due so many seconds after it was last done, or later if it is slow: a server may be in trouble."""

    def __init__(self, interval: float) -> None:
        self.interval = interval
        self.cost = 0.0  # The seconds that it last took.
        self._done_at = now()

    @property
    def is_due(self) -> bool:
        return now() - self._done_at >= max(self.interval, 5 * self.cost)

    @contextmanager
    def doing(self) -> Iterator[None]:
        start = now()
        yield
        self._done_at = now()
        self.cost = self._done_at - start


class LeaseLoop:
    def __init__(self, context: WorkerContext, lease: SearchLease, cached: CachedSearch) -> None:
        self._context = context
        self._lease = lease
        self._cached = cached
        self._result = lease.result  # As of its last checkpoint.
        self._exchanges = _Periodic(0)
        self._checkpoints = _Periodic(0)
        self._heartbeats = _Periodic(max(HEARTBEAT, min(HEARTBEAT_EACH * context.fleet_size, lease.term / 4)))
        self._balancer = Balancer(context, lease)
        self.tickets: list[Ticket] = []
        self.is_reusable = False  # Whether it ended with the instance still running, and the cached search still valid.

    def bursts(self) -> Iterator[None]:
        """Yields after each burst. At the end, `tickets` are what its last checkpoint left to publish."""
        cached = self._cached
        start = now()
        cached.load(self._lease, self._fetch)
        cached.state.effort.seconds += now() - start
        self._begin_slice(self._lease.time_slice)
        cached.sharing.receive([PLAN] if cached.sharing.alone else self._context.channel.news())
        if cached.damage or "parked" in self._lease.others:
            self._checkpoint()
        while self._time_slice.seconds:
            self._solve()
            yield
            self._do_what_is_due()

    def _fetch(self, digest: str) -> Array | None:
        with self._context.db.reading() as connection:
            return read_array(connection, self._lease.work, digest)

    def _begin_slice(self, time_slice: TimeSlice) -> None:
        cached = self._cached
        self._time_slice = time_slice
        self._slice_ends_at = now() + time_slice.seconds
        self._leading_share = cached.scheduler.largest_share
        self._stored_plan = cached.state.plan
        self._stored_bound = cached.state.bound
        cached.sharing.alone = time_slice.searches == 1

    def _solve(self) -> None:
        scheduler = self._cached.scheduler
        start = now()
        spent = scheduler.spent
        end = min(start + BURST, self._slice_ends_at)
        if scheduler.busy:
            scheduler.step()
        scheduler.run(lambda: scheduler.waiting or now() >= end)
        seconds = now() - start
        scheduler.state.effort.seconds += seconds
        self._cached.note_progress()
        self._lease.job_types = scheduler.job_types
        self._balancer.note_burst(Burst(seconds, scheduler.spent - spent, self._lease.job_types, scheduler.work_left))

    def _do_what_is_due(self) -> None:
        scheduler = self._cached.scheduler
        news = self._exchange()
        if self._context.stopping():
            self._checkpoint(leaving=True)
        elif not scheduler.busy:
            if not self._end_unlocked():
                self._checkpoint()
        elif scheduler.waiting or now() >= self._slice_ends_at or self._has_progress_to_store():
            self._checkpoint()
        elif RESULT in news or self._heartbeats.is_due:
            self._heartbeat()
        elif self._balancer.should_look(self._time_slice):
            self._balance_load()

    def _exchange(self) -> list[bytes]:
        """Exchange incumbents with the instance's other searches. Returns all that they have announced."""
        sharing = self._cached.sharing
        if sharing.alone or not self._exchanges.is_due:
            return []
        with self._exchanges.doing():
            sharing.send()
            news = self._context.channel.news()
            sharing.receive(news)
        return news

    def _has_progress_to_store(self) -> bool:
        """It waits for a heartbeat's turn, unless others could use the bound or would queue to store the plan."""
        if not self._checkpoints.is_due:
            return False
        sharing = self._cached.sharing
        has_lower_bound = sharing.state.bound < self._stored_bound
        has_better_plan = sharing.state.plan is not self._stored_plan and sharing.finder == self._context.name
        if (has_lower_bound and not sharing.alone) or (has_better_plan and self._time_slice.searches > FEW):
            return True
        return (has_lower_bound or has_better_plan) and self._heartbeats.is_due

    def _heartbeat(self) -> None:
        state = self._cached.state
        with self._heartbeats.doing():
            try:
                reply = leases.heartbeat(self._context.db, self._lease)
            except StorageError as error:
                if not error.passing:
                    raise
                return
        if reply is None or reply.status != "running":
            self._checkpoint()
        elif not self._cached.sharing.alone:
            self._time_slice = self._time_slice._replace(searches=reply.searches)
            has_unstored_bound = state.bound < self._stored_bound
            if state.catch_up(Standing.of(reply)):  # There is a better plan, which Redis did not bring.
                self._checkpoint()
            elif not has_unstored_bound:
                self._stored_bound = state.bound

    def _balance_load(self) -> None:
        """Give way to work that waits, or give work to processes that are idle."""
        helpers = self._balancer.look(self._time_slice)
        if helpers == GIVE_WAY:
            self._checkpoint(leaving=True)
        elif helpers:
            new_searches = self._cached.scheduler.divide(helpers, extras=self._time_slice.left >= WORTH_COPYING)
            if new_searches and not self._split_unlocked(new_searches):
                self._checkpoint(new_searches)
            self._balancer.end_split(helpers, len(new_searches))

    def _split_unlocked(self, new_searches: list[list[Job]]) -> bool:
        cached = self._cached
        if self._time_slice.searches <= FEW:
            return False
        with self._transaction(row_only=True) as locked:
            if locked is None:
                return False
            tickets = pieces.split(locked, cached.state.solution(), cached.pack(), cached.pack_each(new_searches))
        self._context.publish(tickets)
        self._time_slice = self._time_slice._replace(searches=self._time_slice.searches + len(tickets))
        return bool(tickets)

    def _end_unlocked(self) -> bool:
        cached = self._cached
        scheduler = cached.scheduler
        if self._time_slice.searches <= FEW or not scheduler.has_only_ended_jobs:
            return False
        self._log_progress()
        effort = cached.state.effort.take()
        self._context.retrying(lambda: pieces.add_effort(self._context.db, self._lease, effort))
        findings = cached.findings(scheduler.jobs)
        with self._transaction(row_only=True) as locked:
            if locked is None or not pieces.end(locked, cached.state.solution(), scheduler.trees, findings):
                return False
        cached.forget_jobs()
        self._time_slice = TimeSlice()
        self.is_reusable = True
        return True

    @contextmanager
    def _transaction(self, row_only: bool = False) -> Iterator[LockedWork | None]:
        context = self._context
        with stalls.compiling_put_off(), ExitStack() as stack:
            yield context.retrying(lambda: stack.enter_context(self._lease.transaction(context.db, row_only)))

    def _log_progress(self) -> None:
        state = self._cached.state
        effort = state.effort
        job_types = self._cached.scheduler.job_types
        log.info("%s of %r: %d nodes in %.3f s", job_types, state.instance.name, effort.nodes, effort.seconds)

    def _checkpoint(self, new_searches: list[list[Job]] | None = None, leaving: bool = False) -> None:
        """One transaction. If it fails halfway the cached search is invalid, and the last checkpoint stands."""
        context = self._context
        self._log_progress()
        self._cached.prepare(self._result)
        with self._checkpoints.doing(), self._transaction() as locked:
            if locked is None:
                self._time_slice = TimeSlice()
                self.is_reusable = False
                return
            transaction = CheckpointTransaction(locked)
            before = transaction.result
            time_slice = self._store(transaction, new_searches or [], leaving)
            has_stopped = transaction.settle()
            self.is_reusable = not has_stopped
        self._result = transaction.result
        if transaction.holders and (has_stopped or transaction.result.bound < before.bound):
            context.channel.announce(RESULT)
        if has_stopped:
            context.channel.clear()
            if before.status == "running":
                context.finished += 1
        self._heartbeats = _Periodic(self._heartbeats.interval)
        if time_left(locked.batch) <= WORTH_HELPING:
            time_slice = time_slice._replace(left=0)
        self._begin_slice(time_slice)
        if time_slice.seconds:
            context.publish(transaction.tickets)
        else:
            self.tickets = transaction.tickets

    def _store(self, transaction: CheckpointTransaction, new_searches: list[list[Job]], leaving: bool) -> TimeSlice:
        """Synchronise with the other searches, and store this one. Returns its next time slice."""
        cached = self._cached
        scheduler = cached.scheduler
        cached.synchronise(transaction, new_searches)
        # With only lesser jobs left, this process does more good by helping with the leading one.
        should_help = scheduler.largest_share < self._leading_share and bool(transaction.holders)
        if leaving or should_help or not scheduler.busy:
            time_slice = TimeSlice()
        else:
            worth_the_cost = SOLVING_PER_CHECKPOINT * min(self._checkpoints.cost, 1)
            time_slice = transaction.time_slice(max(worth_the_cost, self._context.shortest_slice))
        if time_slice.seconds:
            transaction.store(cached.pack(), granted=time_slice.seconds, due_at=Now() + self._lease.term)
        else:
            cached.release(transaction)
        return time_slice

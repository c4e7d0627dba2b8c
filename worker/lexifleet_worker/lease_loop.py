"""The lease loop: run one search in memory, and checkpoint it under its lease, until there is cause to stop.

Each turn solves for a short burst, and then does at most one of: a checkpoint, a heartbeat, or a look at the idle
registry. Its clock is the time limits' own, so it stands still while a kernel is being compiled.
"""

import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from random import random

from lexifleet.engine.clock import now
from lexifleet.engine.job import Job
from lexifleet.kernels import stalls
from lexifleet.model.arrays import Array
from lexifleet.model.solution import Standing
from lexifleet_storage.db.errors import StorageError
from lexifleet_storage.db.tables import Now
from lexifleet_storage.queue import leases
from lexifleet_storage.queue.checkpoints import CheckpointTransaction, TimeSlice, read_array, time_left
from lexifleet_storage.queue.leases import SearchLease
from lexifleet_storage.queue.work import Ticket
from lexifleet_worker.cached_search import CachedSearch
from lexifleet_worker.redis.channel import IDLE, PLAN, RESULT
from lexifleet_worker.redis.idle import GIVE_WAY
from lexifleet_worker.worker_context import WorkerContext, log

# In seconds. An interval named _EACH is multiplied by the number of processes, which bounds the load on the servers.
BURST = 0.01  # Of solving, between polls of the subscription.
HEARTBEAT = 0.4
HEARTBEAT_EACH = 0.001
LOOK = 0.1  # Between looks at the idle registry.
LOOK_EACH = 0.0003  # Searches of one instance take turns to look, up to three of them.
SPLIT_EACH = 0.0002  # Of solving, between a search's splits.
# What is left of a search is likely to take as long as what it has done. So it asks for one helper for each stretch of
# solving since it last split.
STRETCH = 0.05
STRETCH_EACH = 0.015  # For each of the instance's searches, since every piece passes through the instance's lock.
WORTH_HELPING = 0.5  # What the time limit must leave for each search.
WORTH_COPYING = 30  # A copy of a randomised job starts over. With less time left, the original makes better use of it.
# A turn is how long an instance's oldest search may run before it gives way to waiting work of equal priority.
FIRST_TURN = 10
FIRST_TURN_UNDER_A_DEADLINE = 1
LONGEST_TURN = 60

RESPONDERS = 4  # About so many searches look for a helper when a process leaves their instance.
HELPERS = 8  # From one split. They can each split again.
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
        self._looks = _Periodic(0)
        self._heartbeats = _Periodic(max(HEARTBEAT, min(HEARTBEAT_EACH * context.fleet_size, lease.term / 4)))
        self._has_asked = False  # For helpers, since it could first use them.
        self._solved_since_split: float | None = None  # In seconds. A search's first burst does not count.
        first_turn = FIRST_TURN if lease.batch.deadline is None else FIRST_TURN_UNDER_A_DEADLINE
        self._turn_ends_at = now() + min(first_turn + lease.result.seconds, LONGEST_TURN)
        self.tickets: list[Ticket] = []
        self.is_reusable = False  # Whether it ended with the instance still running, and the cached search still valid.

    def bursts(self) -> Iterator[None]:
        """Yields after each burst. At the end, `tickets` are what its last checkpoint left to publish."""
        cached = self._cached
        start = now()
        cached.load(self._lease, self._fetch)
        cached.state.effort.seconds += now() - start
        self._begin_slice(self._lease.time_slice)
        cached.sharing.receive([PLAN])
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
        self._looks.interval = max(LOOK, LOOK_EACH * self._context.fleet_size * min(time_slice.searches, 3))

    def _solve(self) -> None:
        scheduler = self._cached.scheduler
        start = now()
        end = min(start + BURST, self._slice_ends_at)
        if scheduler.busy:
            scheduler.step()
        scheduler.run(lambda: scheduler.waiting or now() >= end)
        seconds = now() - start
        scheduler.state.effort.seconds += seconds
        if self._solved_since_split is None:
            self._solved_since_split = 0
        else:
            self._solved_since_split += seconds

    def _do_what_is_due(self) -> None:
        scheduler = self._cached.scheduler
        news = self._exchange()
        if self._context.stopping():
            self._checkpoint(leaving=True)
        elif not scheduler.busy or scheduler.waiting or now() >= self._slice_ends_at or self._has_progress_to_store():
            self._checkpoint()
        elif RESULT in news or self._heartbeats.is_due:
            self._heartbeat()
        elif self._should_look(news):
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
        """A lower bound is stored at once if others could use it. Otherwise progress waits for a heartbeat's turn."""
        if not self._checkpoints.is_due:
            return False
        sharing = self._cached.sharing
        has_lower_bound = sharing.state.bound < self._stored_bound
        if has_lower_bound and not sharing.alone:
            return True
        has_better_plan = sharing.state.plan is not self._stored_plan and sharing.finder == self._context.name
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

    @property
    def _helpers_wanted(self) -> int:
        searches = self._time_slice.searches
        solved = self._solved_since_split or 0
        if solved < SPLIT_EACH * self._context.fleet_size:
            return 0
        stretches = solved / max(STRETCH, STRETCH_EACH * searches)
        time_allows = self._time_slice.left / WORTH_HELPING - searches
        return math.floor(max(0, min(stretches, time_allows, HELPERS)))

    def _should_look(self, news: list[bytes]) -> bool:
        """Now and then; as soon as it could use a helper; and, for a few of the searches, when a process falls idle."""
        if self._looks.is_due:
            return True
        if not self._helpers_wanted:
            return False
        return not self._has_asked or (IDLE in news and random() * self._time_slice.searches < RESPONDERS)

    def _balance_load(self) -> None:
        """Give way to work that waits, or give work to processes that are idle."""
        registry = self._context.idle
        wanted = self._helpers_wanted
        yields_to = self._lease.work.priority
        if self._time_slice.is_oldest and now() < self._turn_ends_at:
            yields_to -= 1  # Only to what is more urgent.
        with self._looks.doing():
            helpers = registry.poll(yields_to, wanted)
        self._has_asked = wanted > 0
        if helpers == GIVE_WAY:
            self._checkpoint(leaving=True)
        elif helpers:
            new_searches = self._cached.scheduler.divide(helpers, extras=self._time_slice.left >= WORTH_COPYING)
            if new_searches:
                self._checkpoint(new_searches)
                self._solved_since_split = 0
                self._has_asked = False
            registry.release(helpers)

    def _checkpoint(self, new_searches: list[list[Job]] | None = None, leaving: bool = False) -> None:
        """One transaction. If it fails halfway the cached search is invalid, and the last checkpoint stands."""
        context = self._context
        state = self._cached.state
        job_types = self._cached.scheduler.job_types
        log.info(
            "%s of %r: %d nodes in %.3f s", job_types, state.instance.name, state.effort.nodes, state.effort.seconds
        )
        self._cached.prepare(self._result)
        with self._checkpoints.doing(), stalls.compiling_put_off(), ExitStack() as stack:
            locked = context.retrying(lambda: stack.enter_context(self._lease.transaction(context.db)))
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
        trees = scheduler.trees
        cached.synchronise(transaction, new_searches)
        if scheduler.trees != trees:
            self._solved_since_split = None
        # With only lesser jobs left, this process does more good by helping with the leading one.
        should_help = scheduler.largest_share < self._leading_share and bool(transaction.holders)
        if leaving or should_help or not scheduler.busy:
            time_slice = TimeSlice()
        else:
            time_slice = transaction.time_slice(SOLVING_PER_CHECKPOINT * min(self._checkpoints.cost, 1))
        if time_slice.seconds:
            transaction.store(cached.pack(), granted=time_slice.seconds, due_at=Now() + self._lease.term)
        else:
            cached.release(transaction)
        return time_slice

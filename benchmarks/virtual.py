"""Many workers in one process, each on a clock of its own. They run the real code, against real servers.

Whoever is furthest behind goes next, and its clock moves on by the time that its turn really took. To that are added
the network, the delivery of messages, and the queues for the instance's lock, the database's cores and Redis.
"""

import heapq
import itertools
import math
import time
from collections import Counter, deque
from contextlib import ExitStack, contextmanager
from typing import NamedTuple
from unittest import mock

import redis
import sqlalchemy as sa

from lexifleet.engine.scheduler import Scheduler
from lexifleet_storage.queue import checkpoints, leases
from lexifleet_worker import balancing, janitor, lease_loop, runner
from lexifleet_worker.redis.broker import Broker
from lexifleet_worker.worker_context import WorkerContext
from tests.harness import ready_tickets

CORES = 16  # The database's. Redis has one.
NETWORK = 0.0002  # Seconds for a round trip,
DELIVERY = 0.005  # and for Celery to start a task.
TICK = 0.02  # A server's time is booked in pieces of this length.


class Costs(NamedTuple):
    """A server's processor seconds for a round trip."""

    database: float
    redis: float


class Lock:
    taken = free = busy = 0.0


class Server:
    """What does not fit into one tick waits for the next, so a server that is overloaded builds up a backlog."""

    def __init__(self, seconds, cores):
        self.seconds = seconds
        self.cores = cores
        self.trips = 0
        self._booked = Counter()  # By tick: the share of it that is taken.

    @property
    def busy(self):
        return self.trips * self.seconds / self.cores

    def trip(self, now, copies):
        """The seconds until the answer. Within a tick, it waits as in a queue with random arrivals."""
        self.trips += copies
        tick = int(now / TICK)
        wanted = copies * self.seconds / self.cores / TICK
        while wanted > 1 - self._booked[tick]:
            wanted -= 1 - self._booked[tick]
            self._booked[tick] = 1
            tick += 1
        self._booked[tick] += wanted
        backlog = max(0, tick * TICK - now)
        load = max(self._booked[tick - 1], self._booked[tick])
        return NETWORK + backlog + self.seconds / max(1 - load**self.cores, 0.05)


class Fleet:
    """It stands for `copies` such fleets on the same servers. Each step of a search takes `stretch` times as long.

    Each worker has a core, unless they are to share so many `cores`.
    """

    def __init__(self, db, broker_url, workers, costs, copies=1, stretch=1, cores=None):
        self.db = db
        self.copies = copies
        self.stretch = stretch
        self.cores = cores or workers
        contexts = (
            WorkerContext(db, Broker(broker_url, db.id), f"virtual:{i}", 1e6, fleet_size=workers * copies)
            for i in range(workers)
        )
        self.runners = list(map(runner.Runner, contexts))
        self.database = Server(costs.database, CORES)
        self.redis = Server(costs.redis, 1)
        self.locks = {}
        self.solving = 0.0
        self._lock = None  # The one that the open transaction is about to take.
        self._slowdown = 1
        self._set(0)
        self._idle = deque((0.0, worker) for worker in self.runners)
        self._queue = deque((0.0, ticket) for ticket in ready_tickets(db))

    def now(self):
        waiting_for_a_core = (time.thread_time() - self._computed) * (self._slowdown - 1)
        return self._moment + time.perf_counter() - self._set_at + waiting_for_a_core

    def _set(self, moment):
        self._moment = moment
        self._set_at = time.perf_counter()
        self._computed = time.thread_time()

    def run(self):
        """Returns the seconds that the work took."""
        events = []
        order = itertools.count()
        janitors = itertools.cycle([janitor.Janitor(worker, None) for worker in self.runners])
        ticked = refreshed = end = 0.0
        with self._patched():
            while events or self._queue:
                while self._idle and self._queue:
                    free, worker = self._idle.popleft()
                    sent, ticket = self._queue.popleft()
                    start = max(free, sent) + DELIVERY
                    heapq.heappush(events, (start, next(order), worker, self._task(worker, ticket)))
                moment, _, worker, task = heapq.heappop(events)
                self._slowdown = max(1, (len(events) + 1) / self.cores)
                while ticked < moment:
                    self._set(ticked)
                    next(janitors).tick()
                    ticked += janitor.PERIOD / len(self.runners)
                if time.monotonic() > refreshed + 1:
                    self._keep_idle()
                    refreshed = time.monotonic()
                self._set(moment)
                if next(task, "ended"):
                    self._idle.append((self.now(), worker))
                else:
                    heapq.heappush(events, (self.now(), next(order), worker, task))
                end = max(end, self.now())
        return end

    def _keep_idle(self):
        """The idle registry's entries lapse by the real clock, so they are renewed at no cost."""
        with mock.patch.object(self, "_trip", lambda *_: None):
            for worker in self.runners:
                worker.show_if_idle()

    def _task(self, worker, ticket):
        broker = worker.context.broker
        broker.redis.rpop(broker.lists()[ticket.priority // 3])
        yield from worker.bursts(ticket)

    def _trip(self, server):
        now = self.now()
        self._set(now + server.trip(now, self.copies))

    @contextmanager
    def _patched(self):
        hold = leases.hold
        step = Scheduler.step
        publish = WorkerContext.publish
        send = redis.Connection.send_packed_command
        stepping = []

        @contextmanager
        def held(db, where, *conditions, row_only=False):
            lock = self._lock = Lock() if row_only else self.locks.setdefault(where.position, Lock())
            with hold(db, where, *conditions, row_only=row_only) as found:
                yield found
            lock.free = self.now()
            lock.busy += lock.free - lock.taken

        def stepped(scheduler):
            start = self.now()
            stepping.append(scheduler)
            effort = step(scheduler)
            stepping.pop()
            if not stepping:  # Or else it is part of another job's step.
                seconds = (self.now() - start) * self.stretch
                self.solving += seconds
                self._set(start + seconds)
            return effort

        def published(context, tickets):
            publish(context, tickets)
            self._queue += [(self.now(), ticket) for ticket in tickets]

        def sent(connection, *arguments, **options):
            self._trip(self.redis)
            return send(connection, *arguments, **options)

        def queried(*arguments):
            if self._lock and any("FOR UPDATE" in one for one in arguments if isinstance(one, str)):
                self._set(max(self.now(), self._lock.free))
                self._lock.taken = self.now()
                self._lock = None
            self._trip(self.database)

        changes = [
            (lease_loop, "now", self.now),
            (balancing, "now", self.now),
            (runner, "now", self.now),
            (runner, "CACHED_WHILE_IDLE", math.inf),  # It goes by the real clock.
            (leases, "hold", held),
            (checkpoints, "UNCLAIMED", len(self.runners)),
            (janitor.recovery, "count_workers", lambda *_: len(self.runners) * self.copies),
            (janitor.Janitor, "_sweep", lambda one: one._context.idle.match()),  # Nothing is lost here.
            (janitor.Janitor, "_tend", lambda *_: None),
            (Scheduler, "step", stepped),
            (WorkerContext, "publish", published),
            (redis.Connection, "send_packed_command", sent),
        ]
        with ExitStack() as stack:
            for change in changes:
                stack.enter_context(mock.patch.object(*change))
            for name in ("before_cursor_execute", "commit"):
                sa.event.listen(self.db.engine, name, queried)
                stack.callback(sa.event.remove, self.db.engine, name, queried)
            yield

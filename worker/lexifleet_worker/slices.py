"""One slice of work: claim it in SQL, solve for a moment, hand in the outcome, publish what is left."""

import logging
import time
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from lexifleet.engine.board import Board
from lexifleet.engine.job import Job
from lexifleet.engine.team import Deadline, Team, run_alone
from lexifleet.instance import Instance
from lexifleet.settings import Settings
from lexifleet.solution import Effort
from lexifleet.strategy import pose
from lexifleet_storage import leases, rows
from lexifleet_storage.database import Database, StorageError
from lexifleet_storage.leases import Lease, Outcome
from lexifleet_storage.work import NewJob, Ticket
from lexifleet_worker.broker import Broker, BrokerError
from lexifleet_worker.sharing import Sharing

FIRST_PASS = 0.02  # Seconds that an instance may stay in its chunk.
SLICE, SHORTEST = 2.0, 0.06  # Seconds for a job whose share is 1, and for any job.
TURN = 0.05  # Seconds of a tree's slice for each of its open jobs: they all commit under one row lock.
PIECES = 3  # From one split. Deeper pieces are mostly too small to be worth a task.
SHARING = 0.02  # Seconds between looks at the shared incumbent.
HEARTBEAT = 0.4
BOARDS = 4  # Instances whose board, with its refuted states, a process keeps between slices.

log = logging.getLogger("lexifleet.worker")
T = TypeVar("T")


class Runner:
    """What a pool process keeps from one slice to the next."""

    def __init__(self, db: Database, broker: Broker, name: str, lease_term: float) -> None:
        self.db, self.broker, self.name, self.lease_term = db, broker, name, lease_term
        self.fleet_size = 1  # Kept up to date by the janitor, which also reads `finished`.
        self.finished = 0
        self._boards: dict[str, Sharing] = {}

    def run(self, work_id: int) -> None:
        lease = self._patiently(lambda: leases.claim(self.db, work_id, self.name, self.lease_term))
        if lease is not None:
            tickets = self._run_chunk(lease) if lease.work.size else self._run_job(lease)
            with suppress(BrokerError):  # They are in SQL, where a janitor will find them.
                self.broker.publish(tickets)

    def _run_chunk(self, lease: Lease) -> list[Ticket]:
        settings, stop, outcomes = rows.to_settings(lease.batch), Deadline(lease.seconds), []
        for instance in self._patiently(lambda: leases.instances(self.db, lease)):
            outcomes.append(self._first_pass(instance, settings))
            if stop():
                break
        self.finished += sum(not outcome.jobs for outcome in outcomes)
        log.info("chunk of %d in %.3f s", len(outcomes), stop.elapsed)
        return self._patiently(lambda: leases.finish_chunk(self.db, lease, outcomes))

    def _first_pass(self, instance: Instance, settings: Settings) -> Outcome:
        stop = Deadline(min(FIRST_PASS, settings.time_limit))
        try:
            board = pose(instance, settings)
            if jobs := board.begin():
                team = Team(board, jobs)
                team.run(stop)
                jobs = [piece for job in team.jobs for piece in job.split(min(PIECES, self._width(settings)))]
            board.effort.seconds = stop.elapsed
            return Outcome(instance, board.solution(), self.name, board.effort, _stored(jobs, board))
        except Exception as error:
            return Outcome(instance, None, self.name, Effort(stop.elapsed), error=_reason(instance, error))

    def _run_job(self, lease: Lease) -> list[Ticket]:
        key = self.broker.key(lease.batch.id, lease.work.position)
        sharing = self._sharing(lease, key)
        if sharing is None:
            return []
        board, width = sharing.board, self._width(sharing.board.settings)
        # While workers wait for a tree to split, its slices are as short as its lock allows.
        hungry = lease.work.prover is not None and lease.siblings < min(width, self.fleet_size)
        stop = _Watch(self.db, lease, sharing, min(lease.seconds, TURN * lease.siblings) if hungry else lease.seconds)
        try:
            job = Job.load(lease.work.state)
            left = run_alone(job, board, stop, min(PIECES, 1 + width - lease.siblings))
            sharing.share()
            board.effort.seconds = stop.elapsed
            outcome = _outcome(sharing)
            outcome.jobs, outcome.sequel = _stored(left, board, lease.siblings), _stored(job.sequel(), board)
            log.info("%s of %r: %d nodes in %.3f s", job.kind, board.instance.name, board.effort.nodes, stop.elapsed)
        except StorageError:
            raise
        except Exception as error:
            outcome = Outcome(
                board.instance, None, self.name, Effort(stop.elapsed), error=_reason(board.instance, error)
            )
        tickets, settled = self._patiently(lambda: leases.finish_job(self.db, lease, outcome))
        if settled or not stop.wanted:
            self.broker.forget(key)
            del self._boards[key]
        self.finished += settled and lease.result is not None and stop.wanted
        return tickets

    def _sharing(self, lease: Lease, key: str) -> Sharing | None:
        """The instance's board, brought up to date from SQL and Redis. None if its batch has just been deleted."""
        assert lease.result is not None
        sharing, settings = self._boards.pop(key, None), rows.to_settings(lease.batch)
        if sharing is None:
            instances = self._patiently(lambda: leases.instances(self.db, lease))
            if not instances:
                return None
            sharing = Sharing(pose(instances[0], settings), self.broker, key, self.name)
        self._boards = dict([*self._boards.items(), (key, sharing)][-BOARDS:])
        sharing.board.settings, sharing.board.effort = settings, Effort()
        sharing.catch_up(lease.result)
        return sharing

    def _width(self, settings: Settings) -> int:
        """How many subtrees to keep open: enough for every worker, yet too few to crowd out the other jobs."""
        return int(min(2 * self.fleet_size, max(2, settings.time_limit / 2)))

    def _patiently(self, action: Callable[[], T]) -> T:
        """Ride out a database restart, for as long as a lease could last."""
        stop = Deadline(self.lease_term)
        while True:
            try:
                return action()
            except StorageError as error:
                if not error.passing or stop():
                    raise
                time.sleep(0.25)


class _Watch(Deadline):
    """A job's stopping rule. Between kernel calls it also shares the incumbent and keeps the lease alive."""

    def __init__(self, db: Database, lease: Lease, sharing: Sharing, seconds: float) -> None:
        super().__init__(seconds)
        self.wanted = True
        self._db, self._lease, self._sharing = db, lease, sharing
        self._shared = self._beaten = 0.0
        self._stored = sharing.board.plan

    def __call__(self) -> bool:
        now, board = self.elapsed, self._sharing.board
        if now - self._shared >= SHARING:
            self._sharing.share()
            self._shared = self.elapsed
        if now - self._beaten >= HEARTBEAT:
            news, self._stored, self._beaten = board.plan is not self._stored, board.plan, now
            try:
                self.wanted = leases.heartbeat(self._db, self._lease, _outcome(self._sharing) if news else None)
            except StorageError as error:
                if not error.passing:
                    raise
        return not self.wanted or super().__call__()


def _outcome(sharing: Sharing) -> Outcome:
    board = sharing.board
    return Outcome(board.instance, board.solution(), sharing.finder, board.effort)


def slice_seconds(job: Job, siblings: int) -> float:
    return max(SHORTEST, SLICE * job.share, 0 if job.tree is None else min(SLICE, TURN * siblings))


def _stored(jobs: list[Job], board: Board, siblings: int = 1) -> list[NewJob]:
    unit = board.problem.unit
    return [
        NewJob(job.dump(), slice_seconds(job, siblings), job.tree and job.tree.scaled(unit), job.key) for job in jobs
    ]


def _reason(instance: Instance, error: Exception) -> str:
    log.error("solving %r failed", instance.name, exc_info=error)
    return f"{type(error).__name__}: {error}"

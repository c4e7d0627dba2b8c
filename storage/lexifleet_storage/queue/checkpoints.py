"""The checkpoint transaction: one search changes its instance's result and work rows, under one lock.

Invariant: the open rows together hold all that is left to search of the instance, and the result holds the best plan
that any of them was pruned with. So a search that gives jobs away, or takes some over, stores itself as it does so.

A claim does not take that lock, so a row that was read as ready may have been leased since.
"""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import sqlalchemy as sa

from lexifleet.engine.checkpoint import Checkpoint
from lexifleet.engine.effort import Effort
from lexifleet.model.arrays import Array
from lexifleet.model.instance import Instance
from lexifleet.model.settings import Settings
from lexifleet.model.solution import Solution, Standing
from lexifleet_storage import improvements, plans
from lexifleet_storage.db.tables import Values, array, result, work
from lexifleet_storage.improvements import Improvement
from lexifleet_storage.queue import work as work_rows
from lexifleet_storage.queue.locks import LockedWork
from lexifleet_storage.queue.work import OPEN, SHORTEST_SLICE, WORK_ROWS, InstanceKey, Ticket, WorkRow, of_instance
from lexifleet_storage.rows.batches import BatchRow
from lexifleet_storage.rows.results import bound_values, stopped_status

SLICE = 2.0  # Seconds between a search's checkpoints, which is the most that a crash loses.
TURN = 0.1  # Seconds of a slice for each of the instance's searches, since they all checkpoint under one lock.
UNCLAIMED = 1.0  # Seconds after which work that was given away may be taken back.

_IS_FINDING = ~OPEN & work.c.key.is_(None)  # Other closed rows only record a key.


def time_left(batch_row: BatchRow) -> float:
    """Until the deadline, as of when the batch was read."""
    return math.inf if batch_row.deadline is None else batch_row.deadline - batch_row.read_at


def usable_seconds(batch_row: BatchRow, unspent: float) -> float:
    """How much of an instance's unspent time limit can be used before the deadline. 0 means that it must stop."""
    seconds = min(unspent, time_left(batch_row))
    return seconds if seconds >= SHORTEST_SLICE else 0


def read_array(connection: sa.Connection, key: InstanceKey, digest: str) -> Array | None:
    numbers = connection.scalar(sa.select(array.c.numbers).where(of_instance(array, key), array.c.digest == digest))
    return None if numbers is None else np.frombuffer(numbers, "<i8").astype(np.int64)


@dataclass
class Outcome:
    """What was done for one instance since the last checkpoint."""

    instance: Instance
    solution: Solution
    finder: str  # The worker that found the plan.
    effort: Effort
    settings: Settings = field(default_factory=Settings)
    made: plans.Made = field(default_factory=plans.Made)
    improvements: Sequence[Improvement] = ()  # With the seconds of this effort.

    def plan_values(self) -> Values:
        return self.made.values(self.instance, self.settings, self.solution) | {"worker": self.finder}


class TimeSlice(NamedTuple):
    """What a search may do until its next checkpoint."""

    seconds: float = 0  # 0 means that its lease has ended.
    searches: int = 1  # That are at work on the instance or about to be, this one included.
    is_oldest: bool = True  # No older search is at work on the instance.
    left: float = 0  # Solver seconds that the instance has left,
    spent: float = 0  # and that it has had.


class CheckpointTransaction:
    """Changes to the result show in `result` at once, and are written by `settle`."""

    def __init__(self, locked: LockedWork) -> None:
        assert locked.result is not None
        self._connection = locked.connection
        self._row = locked.work
        self._batch = locked.batch
        self.result = locked.result
        self.tickets: list[Ticket] = []
        self.others = [row for row in self._read_rows() if row.id != self._row.id]
        self._changes: Values = {}
        self._final = self.result.status in ("optimal", "feasible")
        self._new_arrays: dict[str, Array] = {}
        self._stored_digests = _digests([self._row, *self.others])
        self._searches_given = 0

    def _read_rows(self) -> list[WorkRow]:
        """The instance's open rows, and its findings. Those may be thousands, so one stands for all that are alike."""
        ours = of_instance(work, self._row)
        findings = sa.select(sa.func.min(work.c.id)).where(ours, _IS_FINDING).group_by(work.c.trees, work.c.arrays)
        query = WORK_ROWS.where(ours, OPEN | work.c.id.in_(findings))
        return work_rows.read_work(self._connection, query)

    @property
    def trees(self) -> set[str]:
        """Those that other searches have a part of."""
        return {name for row in self.others if row.status != "closed" for name in (row.trees or "").split()}

    @property
    def holders(self) -> list[WorkRow]:
        """The other searches that are at work."""
        return [row for row in self.others if row.status == "leased"]

    def array(self, digest: str) -> Array | None:
        return read_array(self._connection, self._row, digest)

    def take_over(self, eager: bool) -> list[bytes]:
        """Remove the searches that nobody holds, and return their checkpoints.

        Unless it is `eager`, it leaves those that were only just given away.
        """
        given_before = math.inf if eager else self._batch.read_at - UNCLAIMED
        parked = [row for row in self.others if row.status == "parked"]
        unclaimed = [row for row in self.others if row.status == "ready" and row.due_at < given_before]
        ids = {row.id for row in parked + unclaimed}
        return self._take(ids, work.c.id.in_(ids))

    def take_findings(self, trees: Collection[str]) -> list[bytes]:
        """Remove and return what ended jobs have left for these trees."""
        ids = {row.id for row in self.others if row.status == "closed" and row.trees in trees}
        return self._take(ids, of_instance(work, self._row), _IS_FINDING, work.c.trees.in_(trees))

    def _take(self, ids: set[int], *conditions: sa.ColumnElement[bool]) -> list[bytes]:
        """The conditions select the rows with these ids, and all that those stand for."""
        if not ids:
            return []
        query = sa.select(work.c.id, work.c.state).where(*conditions, work.c.status != "leased")
        taken = dict(self._connection.execute(query.order_by(work.c.id).with_for_update()).all())
        self._connection.execute(sa.delete(work).where(work.c.id.in_(taken)))
        left = (row for row in self.others if row.id not in taken)
        self.others = [row._replace(status="leased") if row.id in ids else row for row in left]
        return list(taken.values())

    def drop_others(self) -> None:
        """For a search that starts again. Those at work lose their leases, so none can close a tree that has a hole."""
        self._connection.execute(sa.delete(work).where(of_instance(work, self._row), work.c.id != self._row.id))
        self.others = []

    def claim_keys(self, keys: set[str]) -> set[str]:
        """Those of the keys that no search has had before. From here on, none can have them again."""
        if not keys:
            return keys
        taken = sa.select(work.c.key).where(of_instance(work, self._row), work.c.key.in_(keys))
        new = keys - set(self._connection.scalars(taken))
        work_rows.add(self._connection, [self._new_row(None, "closed") | {"key": key} for key in new])
        return new

    def leave_findings(self, pieces: list[Checkpoint]) -> None:
        """Store jobs that have ended, each for the search that will close its tree."""
        work_rows.add(self._connection, [self._new_row(piece, "closed") for piece in pieces])

    def enqueue(self, searches: list[Checkpoint]) -> None:
        """Queue new searches for other workers."""
        self.tickets += work_rows.add(self._connection, [self._new_row(search, "ready") for search in searches])
        self._searches_given += len(searches)

    def _new_row(self, checkpoint: Checkpoint | None, status: str) -> Values:
        if checkpoint:
            self._new_arrays |= checkpoint.arrays
        return work_rows.search_values(self._batch, self._row.position, checkpoint, self._precedence, status)

    @property
    def _precedence(self) -> float:
        return work_rows.precedence(self.result.life, self.result.bound, self.result.seconds)

    @property
    def _unspent(self) -> float:
        """Of the instance's time limit."""
        return self.result.allowed - self.result.seconds

    def record(self, outcome: Outcome) -> None:
        """Add the effort, and what is better than the stored result: the plan, the bound, or a count."""
        old = self.result
        new = outcome.solution
        values = {name: getattr(old, name) + spent for name, spent in asdict(outcome.effort).items()}
        if plans.replaces(new, old):
            values |= outcome.plan_values()
        if new.bound < old.bound:
            values |= bound_values(new)
        self._change(**values, **new.merged_counts(Standing.of(old))._asdict())
        self._final = new.is_final(Standing.of(self.result))
        found = improvements.beyond(old.life, old.bound, outcome.improvements)
        timed = [one._replace(seconds=old.seconds + one.seconds) for one in found]
        improvements.append(self._connection, self._row.batch_id, self._row.position, timed)

    def fail(self, reason: str) -> None:
        if not self._final:
            self._change(status="failed", reason=reason)

    def stop_within_gap(self, gap: float) -> None:
        """The result is within this gap, so it needs no more time, unless `resume` has asked for another meanwhile."""
        if gap == self._batch.gap:
            self._change(allowed=self.result.seconds)

    def _change(self, **values: Any) -> None:
        self._changes |= values
        visible = {name: value for name, value in values.items() if hasattr(self.result, name)}
        self.result = replace(self.result, **visible)

    def time_slice(self, longer: float = 0) -> TimeSlice:
        """A slice out of the time that other searches have not been promised. `longer` asks for more than the usual."""
        if self._final or self.result.status != "running":
            return TimeSlice()
        searches = 1 + self._searches_given + sum(row.status in ("ready", "leased") for row in self.others)
        promised = sum(row.granted or 0 for row in self.holders)
        free = usable_seconds(self._batch, self._unspent - promised)
        if not free:
            return TimeSlice()
        wanted = max(SLICE, TURN * searches, longer)
        fair_share = max(self._unspent / searches, TURN)
        is_oldest = all(row.id > self._row.id for row in self.holders)
        return TimeSlice(min(wanted, fair_share, free), searches, is_oldest, self._unspent, self.result.seconds)

    def store(self, checkpoint: Checkpoint, **values: object) -> None:
        """Write this search's checkpoint, and any other columns of its row."""
        self._new_arrays |= checkpoint.arrays
        self.update_row(attempts=0, **work_rows.checkpoint_values(checkpoint), **values)

    def update_row(self, **values: object) -> None:
        """Write columns of this search's row."""
        update = sa.update(work).where(work.c.id == self._row.id)
        self._connection.execute(update.values(precedence=self._precedence, **values))

    def remove(self) -> None:
        self._connection.execute(sa.delete(work).where(work.c.id == self._row.id))

    def settle(self) -> bool:
        """Store the result with the status that its searches imply, and park, wake or drop those to match.

        Returns whether the instance has stopped running.
        """
        remaining = self._read_rows()
        open_rows = [row for row in remaining if row.status != "closed"]
        if self._final or not open_rows:
            status = stopped_status(self.result.life, self.result.bound)
            self._change(reason=None)
            # Searches at work stay, since they still report their effort.
            self._connection.execute(sa.delete(work).where(of_instance(work, self._row), work.c.status != "leased"))
            remaining = self._read_rows()
        else:
            status = self._unfinished_status(open_rows)
            if status != "running":
                work_rows.park(self._connection, of_instance(work, self._row))
                status = self._unfinished_status(self._read_rows())  # One may have been claimed first.
            elif all(row.status == "parked" for row in open_rows):  # Whoever claims one will take over the others.
                first = work.c.id == min(row.id for row in open_rows)
                self.tickets += work_rows.make_ready(self._connection, first, precedence=self._precedence)
        self._keep_only_arrays(_digests(remaining))
        update = sa.update(result).where(of_instance(result, self._row))
        if status != self.result.status:
            self._changes["status_at"] = self._batch.read_at
        self._connection.execute(update, self._changes | {"status": status})
        if status != "running":
            self.tickets = []
        return status != "running"

    def _unfinished_status(self, open_rows: list[WorkRow]) -> str:
        if self.result.status == "failed":
            return "failed"
        if self._batch.cancelled:
            return "cancelled"
        if usable_seconds(self._batch, self._unspent) or any(row.status == "leased" for row in open_rows):
            return "running"
        return stopped_status(self.result.life, self.result.bound)

    def _keep_only_arrays(self, digests: set[str]) -> None:
        """Invariant: an instance's stored arrays are just those that its rows name."""
        if unwanted := self._stored_digests - digests:
            delete = sa.delete(array).where(of_instance(array, self._row), array.c.digest.in_(unwanted))
            self._connection.execute(delete)
        for digest in digests - self._stored_digests:
            values = {"batch_id": self._row.batch_id, "position": self._row.position, "digest": digest}
            numbers = self._new_arrays[digest].astype("<i8", copy=False).tobytes()
            self._connection.execute(sa.insert(array), values | {"numbers": numbers})


def _digests(searches: Iterable[WorkRow]) -> set[str]:
    return {digest for row in searches for digest in (row.arrays or "").split()}

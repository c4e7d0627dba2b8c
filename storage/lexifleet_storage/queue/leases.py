"""Claiming work, and keeping it. Every later write is fenced by the lease's token."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from time import monotonic
from typing import NamedTuple

import sqlalchemy as sa

from lexifleet_storage.db.database import Database
from lexifleet_storage.db.tables import Now, batch, result, work
from lexifleet_storage.queue.checkpoints import CheckpointTransaction, TimeSlice
from lexifleet_storage.queue.locks import LockedWork, hold
from lexifleet_storage.queue.work import ACTIVE, WORK_ROWS, Ticket, WorkRow, of_instance, read_work
from lexifleet_storage.rows.batches import BatchRow
from lexifleet_storage.rows.results import ResultSoFar

_READY = work.c.status == "ready"
_CANDIDATES = 8  # Rows to try in turn, since other workers want the same ones.


@dataclass
class Lease:
    work: WorkRow
    batch: BatchRow
    token: int
    term: float  # How long it lasts without a heartbeat.
    renewed_at: float = field(default_factory=monotonic, kw_only=True)
    job_types: str | None = field(default=None, kw_only=True)  # For the next heartbeat to store.

    @contextmanager
    def transaction(self, db: Database, row_only: bool = False) -> Iterator[LockedWork | None]:
        """A transaction on the leased row, or None if the lease is lost.

        Each transaction changes the token, so a database that has lost one in a failover refuses all that follow.
        Otherwise a search could go on without jobs that it gave away in the lost one, and nobody would do them.
        """
        token = _new_token()
        with hold(db, self.work, work.c.token == self.token, row_only=row_only) as locked:
            if locked is not None:
                locked.connection.execute(sa.update(work).where(work.c.id == self.work.id).values(token=token))
            yield locked
        self.token = token
        self.renewed_at = monotonic()


def _new_token() -> int:
    return secrets.randbits(62)


@dataclass
class SearchLease(Lease):
    result: ResultSoFar
    checkpoint: bytes | None  # With none, the search starts from the beginning.
    time_slice: TimeSlice
    others: frozenset[str]  # The statuses of the instance's other rows.


class HeartbeatReply(NamedTuple):
    """How an instance stands. Each field but `searches` is a column of its result."""

    status: str
    life: int
    bound: int
    proof: str
    needed: int | None
    needed_at_least: int | None
    to_buy: int | None
    to_buy_at_least: int | None
    buy_at: int | None
    unfrozen_bound: int | None
    searches: int  # That are at work on it, or queued.


def claim(db: Database, ticket: Ticket, holder: str, term: float, longer: float = 0) -> Lease | None:
    """Lease ready work. None means that this message is a duplicate, or that the work has no time left.

    `longer` is as for `CheckpointTransaction.time_slice`.
    """
    for candidate in _candidates(db, ticket):
        with hold(db, candidate, _READY, row_only=True) as locked:
            if locked is None:
                continue
            if lease := _lease(locked, holder, term, longer):
                return lease
        with hold(db, candidate, _READY) as locked:
            return locked and _lease_or_park(locked, holder, term, longer)
    return None


def _lease_or_park(locked: LockedWork, holder: str, term: float, longer: float) -> Lease | None:
    """Any time that is left may be promised to searches at work. Then one of them will take this over."""
    if lease := _lease(locked, holder, term, longer):
        return lease
    transaction = CheckpointTransaction(locked)
    transaction.update_row(status="parked")
    transaction.settle()
    return None


def _candidates(db: Database, ticket: Ticket) -> Iterator[WorkRow]:
    """The ticket's own work. But under a deadline a ticket is good for whatever is most pressing in its batch."""
    ready = WORK_ROWS.where(_READY)
    has_deadline = sa.exists().where(batch.c.id == ticket.batch_id, batch.c.deadline.is_not(None))
    own = ready.where(work.c.id == ticket.id, ~has_deadline)
    pressing = ready.where(work.c.batch_id == ticket.batch_id, has_deadline).order_by(work.c.precedence)
    while True:
        with db.reading() as connection:
            found = read_work(connection, own) or read_work(connection, pressing.limit(_CANDIDATES))
        if not found:
            return
        yield from found


def _lease(locked: LockedWork, holder: str, term: float, longer: float) -> Lease | None:
    token = _new_token()
    this_row = work.c.id == locked.work.id
    update = sa.update(work).where(this_row).values(status="leased", holder=holder, token=token, due_at=Now() + term)
    if locked.result is None:
        locked.connection.execute(update)
        return Lease(locked.work, locked.batch, token, term)
    transaction = CheckpointTransaction(locked)
    time_slice = transaction.time_slice(longer)
    if not time_slice.seconds:
        return None
    # Each holder that is lost halves the first slice. So only work that cannot get on at all is blamed for their loss.
    time_slice = time_slice._replace(seconds=time_slice.seconds / 2**locked.work.attempts)
    locked.connection.execute(update.values(granted=time_slice.seconds))
    checkpoint = locked.connection.scalar(sa.select(work.c.state).where(this_row))
    others = frozenset(row.status for row in transaction.others)
    return SearchLease(locked.work, locked.batch, token, term, locked.result, checkpoint, time_slice, others)


def heartbeat(db: Database, lease: Lease) -> HeartbeatReply | None:
    """Renew a lease, without the instance's lock. For a search, None means that the lease is lost."""
    lease.renewed_at = monotonic()
    renewal = sa.update(work).where(work.c.id == lease.work.id, work.c.token == lease.token)
    searches = sa.select(sa.func.count()).where(of_instance(work, lease.work), ACTIVE).scalar_subquery()
    columns = [searches if name == "searches" else result.c[name] for name in HeartbeatReply._fields]
    job_types = sa.func.coalesce(sa.literal(lease.job_types, sa.Text), work.c.job_types)
    if not db.update(renewal.values(due_at=Now() + lease.term, job_types=job_types)):
        return None
    with db.reading() as connection:
        row = connection.execute(sa.select(*columns).where(of_instance(result, lease.work))).first()
    return None if row is None else HeartbeatReply._make(row)


def is_cancelled(db: Database, lease: Lease) -> bool:
    with db.reading() as connection:
        return bool(connection.scalar(sa.select(batch.c.cancelled).where(batch.c.id == lease.batch.id)))


def park_if_cancelled(db: Database, lease: Lease) -> None:
    """Leave the work as it was last stored. Its task will find that it has lost the lease."""
    with lease.transaction(db) as locked:
        if locked is None or not locked.batch.cancelled:
            return
        if locked.result is None:
            this_row = sa.update(work).where(work.c.id == lease.work.id)
            locked.connection.execute(this_row.values(status="parked", token=None))
        else:
            transaction = CheckpointTransaction(locked)
            transaction.update_row(status="parked", token=None)
            transaction.settle()

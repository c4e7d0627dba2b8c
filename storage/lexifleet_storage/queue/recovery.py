"""What any worker may notice: heartbeats, expired leases, lost messages and deadlines."""

import os
import socket
from collections.abc import Callable

import sqlalchemy as sa

import lexifleet
from lexifleet_storage.db.database import Database
from lexifleet_storage.db.tables import NOT_IN_LEDGER, SILENCE, Now, batch, fleet, result, work, worker
from lexifleet_storage.queue.checkpoints import CheckpointTransaction
from lexifleet_storage.queue.chunks import covering, fail_only_instance, unsolved_positions
from lexifleet_storage.queue.locks import LockedWork, hold
from lexifleet_storage.queue.work import (
    ACTIVE,
    IS_SEARCH,
    WORK_ROWS,
    Ticket,
    WorkRow,
    add,
    in_batch,
    make_ready,
    park,
)
from lexifleet_storage.rows.results import STOPPED_STATUS

ATTEMPTS = 5  # Work fails once so many of its holders in a row have died.
OVERDUE = 2.0  # Seconds after which ready work should be in the queue, if it is anywhere.

_ALIVE = worker.c.seen_at > Now() - SILENCE


def report_alive(db: Database, name: str, only_batch: str | None, rate: float) -> None:
    """For this process."""
    values = {"seen_at": Now(), "rate": rate}
    if not db.update(sa.update(worker).where(worker.c.name == name).values(values)):
        identity = {
            "name": name,
            "host": socket.gethostname(),
            "process": os.getpid(),
            "version": lexifleet.__version__,
        }
        with db.writing() as connection:
            connection.execute(sa.insert(worker).values(only_batch=only_batch, **identity, **values))


def _forget_workers(db: Database, condition: sa.ColumnElement[bool]) -> None:
    with db.writing() as connection:
        unlocked = sa.select(worker.c.name).where(condition).with_for_update(skip_locked=True)
        connection.execute(sa.delete(worker).where(worker.c.name.in_(unlocked)))


def sign_off(db: Database, name: str) -> None:
    _forget_workers(db, worker.c.name == name)


def count_workers(db: Database, batch_name: str | None = None) -> int:
    """Live pool processes that take any batch's work, or this batch's."""
    willing = worker.c.only_batch.is_(None) | (worker.c.only_batch == batch_name)
    with db.reading() as connection:
        return connection.execute(sa.select(sa.func.count()).where(_ALIVE, willing)).scalar_one()


def reclaim(db: Database, only_batch: str | None, is_dead: Callable[[str], bool]) -> list[Ticket]:
    """Take back leases that have expired or whose holder is known to be dead.

    A holder that fell silent inside a transaction is passed over until the database has ended that transaction.
    """
    _forget_workers(db, ~_ALIVE)
    expired = work.c.due_at < Now()
    query = WORK_ROWS.add_columns(expired).where(work.c.status == "leased", in_batch(only_batch))
    with db.reading() as connection:
        leased = connection.execute(query).all()
    tickets = []
    for *columns, has_expired in leased:
        row = WorkRow._make(columns)
        dead = row.holder is not None and is_dead(row.holder)
        if not (dead or has_expired):
            continue
        still_lost = sa.true() if dead else expired  # A holder that lives may have renewed its lease meanwhile.
        with hold(db, row, work.c.token == row.token, still_lost, wait=False) as locked:
            if locked is not None:
                tickets += _take_back(locked)
                locked.connection.execute(sa.update(fleet).values(lost_leases=fleet.c.lost_leases + 1))
    return tickets


def _take_back(locked: LockedWork) -> list[Ticket]:
    connection = locked.connection
    row = locked.work
    attempts = row.attempts + 1
    this_row = work.c.id == row.id
    if row.size > 1 and attempts > 1:  # One of these instances may be to blame. Alone, it takes no others with it.
        connection.execute(sa.delete(work).where(this_row))
        return add(connection, list(covering(locked.batch, unsolved_positions(locked), 1)))
    tickets = make_ready(connection, this_row, attempts=attempts)
    failed = attempts >= ATTEMPTS
    reason = f"its worker died or fell silent {attempts} times in a row, last {row.holder}"
    if locked.result is not None:
        transaction = CheckpointTransaction(locked)
        if failed:
            transaction.fail(reason)
        stopped = transaction.settle()
        return [] if stopped else tickets
    if failed:
        fail_only_instance(locked, reason)
    if failed or locked.batch.cancelled:
        park(connection, this_row)
        return []
    return tickets


def excuse(db: Database, work_id: int) -> None:
    """Clear the work's count of deaths: its holder was only frozen or cut off, so the work is not what kills them."""
    with db.writing() as connection:
        blamed = sa.select(work.c.id).where(work.c.id == work_id, work.c.attempts > 0).with_for_update()
        connection.execute(sa.update(work).where(work.c.id.in_(blamed)).values(attempts=0))


def lost(db: Database, only_batch: str | None, queued: Callable[[], int]) -> list[Ticket]:
    """Tickets for all overdue work, if the queue is too short to hold it. A duplicate message does no harm."""
    depth = queued()  # Read first: work that is ready later and old enough was in the queue at that moment.
    overdue = sa.and_(work.c.status == "ready", work.c.due_at < Now() - OVERDUE, in_batch(only_batch))
    with db.reading() as connection:
        count = connection.execute(sa.select(sa.func.count()).where(overdue)).scalar_one()
    # Each worker may have taken a message that it has yet to claim. Those that are truly lost outlast the queue.
    if not count or (depth and count <= depth + count_workers(db, only_batch)):
        return []
    unlocked = sa.select(work.c.id).where(overdue).with_for_update(skip_locked=True)
    with db.writing() as connection:
        return make_ready(connection, work.c.id.in_(unlocked))


def end_overdue_batches(db: Database, only_batch: str | None) -> None:
    """Park, all at once, the searches that a deadline has left waiting. Those at work stop by themselves."""
    overdue = work.c.batch_id.in_(sa.select(batch.c.id).where(batch.c.deadline < Now()))
    waiting = work.c.status == "ready", IS_SEARCH, overdue
    with db.reading() as connection:
        ids = connection.scalars(sa.select(work.c.batch_id).where(*waiting, in_batch(only_batch)).distinct()).all()
    for batch_id in ids:
        with db.writing() as connection:
            db.lock(connection, batch_id, shared=False)
            park(connection, work.c.batch_id == batch_id, *waiting)
            active = sa.exists().where(work.c.batch_id == batch_id, work.c.position == result.c.position, ACTIVE)
            running = result.c.batch_id == batch_id, result.c.status == "running", NOT_IN_LEDGER
            stopped = sa.update(result).where(*running, ~active)
            connection.execute(stopped.values(status=STOPPED_STATUS))

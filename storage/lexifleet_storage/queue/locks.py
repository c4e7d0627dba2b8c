"""Locking a work row for one transaction.

Locks are always taken in one order, so that no two workers can deadlock: the batch, the instance's result, its work.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields
from typing import Any, NamedTuple

import sqlalchemy as sa

from lexifleet_storage.db.database import Database
from lexifleet_storage.db.tables import SqlRow, result, work
from lexifleet_storage.queue.work import WORK_ROWS, WorkRow, of_instance
from lexifleet_storage.rows.batches import BatchRow, read_batch
from lexifleet_storage.rows.results import ResultSoFar

_RESULTS = sa.select(*(result.c[field.name] for field in fields(ResultSoFar)))


class LockedWork(NamedTuple):
    """A work row under lock, as it was when the lock was taken."""

    connection: sa.Connection
    work: WorkRow
    batch: BatchRow
    result: ResultSoFar | None  # A search's. A chunk has none.


@contextmanager
def hold(
    db: Database, where: WorkRow, *conditions: sa.ColumnElement[bool], wait: bool = True, row_only: bool = False
) -> Iterator[LockedWork | None]:
    """A transaction on a work row, if it is still there and meets the conditions.

    Unless it may `wait`, a row that another transaction has locked counts as not there.
    With `row_only` the instance is not locked, so nothing but this row may be changed.
    """
    with db.writing() as connection:
        db.lock(connection, where.batch_id, shared=True)
        yield _lock_rows(connection, where, conditions, wait, row_only)


def _lock_rows(
    connection: sa.Connection,
    where: WorkRow,
    conditions: tuple[sa.ColumnElement[bool], ...],
    wait: bool,
    row_only: bool,
) -> LockedWork | None:
    def lock(query: sa.Select[Any]) -> SqlRow | None:
        return connection.execute(query.with_for_update(skip_locked=not wait)).first()

    batch_row = read_batch(connection, where.batch_id)
    if batch_row is None:
        return None
    its_result = _RESULTS.where(of_instance(result, where))
    result_row = None
    if where.is_search and not row_only:
        result_row = lock(its_result)
        if result_row is None:
            return None
    work_row = lock(WORK_ROWS.where(work.c.id == where.id, *conditions))
    if work_row is None:
        return None
    if (
        where.is_search and row_only
    ):  # Read after the row, so that it has the plan that the row's jobs were pruned with.
        result_row = connection.execute(its_result).one()
    so_far = None if result_row is None else ResultSoFar(*result_row)
    return LockedWork(connection, WorkRow._make(work_row), batch_row, so_far)

"""Pieces of SQL that several queries share."""

from typing import Any

import sqlalchemy as sa

from lexifleet_storage.db.tables import NOT_IN_LEDGER, SAME_INSTANCE, instance, result
from lexifleet_storage.rows.batches import BatchRow

# A plan that is not proved best. One that meets its need is an answer, whatever its life.
UNPROVED = sa.and_(
    result.c.status.in_(["running", "feasible", "cancelled", "failed"]),
    result.c.life < result.c.bound,
    result.c.needed.is_(None),
    NOT_IN_LEDGER,
)
IS_A_COUNT = instance.c.sum_limit.is_not(None)
LIFE_EXPONENT = sa.case((instance.c.in_days | IS_A_COUNT, 0), else_=instance.c.exponent)


def each_instance(batch_row: BatchRow, *columns: sa.ColumnElement[Any]) -> sa.Select[Any]:
    """A row for each instance, in input order. The result's columns are null if it has none."""
    query = sa.select(*columns).select_from(instance.outerjoin(result, SAME_INSTANCE))
    return query.where(instance.c.batch_id == batch_row.id).order_by(instance.c.position)


def status_column(batch_row: BatchRow) -> sa.Label[str]:
    return sa.func.coalesce(result.c.status, status_without_result(batch_row)).label("status")


def status_without_result(batch_row: BatchRow) -> str:
    return "cancelled" if batch_row.cancelled else "pending"

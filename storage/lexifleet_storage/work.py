"""Work rows: how they are made, and the tickets that tell the queue about them."""

from collections.abc import Iterable
from typing import NamedTuple

import sqlalchemy as sa

from lexifleet.engine.tree import Tree
from lexifleet_storage.rows import Row, Values
from lexifleet_storage.tables import Now, batch, result, work

ACTIVE = work.c.status.in_(["ready", "leased"])
OPEN = work.c.status != "closed"
CHUNK_SECONDS = 0.5

_INSERT = sa.insert(work).values(due_at=Now()).returning(work.c.id, work.c.priority, work.c.status)


class Ticket(NamedTuple):
    """Ready work, to be published once its transaction has committed."""

    id: int
    priority: int


class NewJob(NamedTuple):
    state: bytes
    seconds: float
    tree: Tree | None = None
    key: str | None = None


def chunk_values(batch_row: Row, position: int, size: int, status: str = "ready") -> Values:
    # On Redis 0 goes first, in steps of 3. Chunks pass jobs, so that hard instances never starve easy ones.
    values = {"size": size, "priority": 0 if batch_row.urgent else 6, "seconds": CHUNK_SECONDS}
    return _values(batch_row, position, status) | values


def job_values(batch_row: Row, position: int, job: NewJob, status: str = "ready") -> Values:
    values: Values = {"size": 0, "priority": 3 if batch_row.urgent else 9, "seconds": job.seconds}
    values |= {"state": job.state, "key": job.key}
    if job.tree is not None:
        values["prover"], values["tree"] = job.tree
    return _values(batch_row, position, status) | values


def tree_of(row: Row) -> Tree | None:
    return None if row.prover is None else Tree(row.prover, row.tree)


def _values(batch_row: Row, position: int, status: str) -> Values:
    blank = {"attempts": 0, "state": None, "prover": None, "tree": None, "key": None}
    return blank | {
        "batch_id": batch_row.id,
        "position": position,
        "status": "parked" if batch_row.cancelled else status,
    }


def add(connection: sa.Connection, values: list[Values]) -> list[Ticket]:
    rows = connection.execute(_INSERT, values).all() if values else []
    return tickets(row for row in rows if row.status == "ready")


def make_ready(connection: sa.Connection, *conditions: sa.ColumnElement[bool], **values: object) -> list[Ticket]:
    update = sa.update(work).where(*conditions).values(status="ready", token=None, due_at=Now(), **values)
    return tickets(connection.execute(update.returning(work.c.id, work.c.priority)))


def park(connection: sa.Connection, *conditions: sa.ColumnElement[bool]) -> None:
    connection.execute(sa.update(work).where(work.c.status == "ready", *conditions).values(status="parked"))


def tickets(rows: Iterable[Row]) -> list[Ticket]:
    return sorted(Ticket(row.id, row.priority) for row in rows)


def of_instance(table: sa.Table, row: Row) -> sa.ColumnElement[bool]:
    return sa.and_(table.c.batch_id == row.batch_id, table.c.position == row.position)


def in_batch(name: str | None) -> sa.ColumnElement[bool]:
    """Work of the named batch, or of any."""
    return sa.true() if name is None else work.c.batch_id.in_(sa.select(batch.c.id).where(batch.c.name == name))


def set_result(connection: sa.Connection, row: Row, values: Values) -> None:
    connection.execute(sa.update(result).where(of_instance(result, row)), values)

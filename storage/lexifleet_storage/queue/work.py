"""Work rows: how they are made, and the tickets that tell the queue about them.

A row is either a chunk of instances that have no plan yet, or a search: some of one instance's jobs.
"""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple, Protocol

import sqlalchemy as sa

from lexifleet.engine.checkpoint import Checkpoint
from lexifleet.results.outcome import gap_between
from lexifleet_storage.db.tables import Now, SqlRow, Values, batch, work
from lexifleet_storage.rows.batches import BatchRow

ACTIVE = work.c.status.in_(["ready", "leased"])
OPEN = work.c.status != "closed"
IS_SEARCH = work.c.size == 0
TICKET = work.c.id, work.c.priority, work.c.batch_id
SHORTEST_SLICE = 0.002  # Less time than this counts as none.

# On Redis, priority 0 goes first, in steps of 3. Chunks pass searches, so that hard instances never starve easy ones.
_URGENT_CHUNK = 0
_URGENT_SEARCH = 3
_CHUNK = 6
_SEARCH = 9
_CHUNK_PRECEDENCE = -2  # Below any search's.

_INSERT = sa.insert(work).values(due_at=Now())
_ADDED = *TICKET, work.c.status
_BLANK: Values = {"attempts": 0, "state": None, "trees": None, "arrays": None, "key": None, "job_types": None}


class InstanceKey(Protocol):
    """Any row that belongs to one instance."""

    @property
    def batch_id(self) -> int: ...

    @property
    def position(self) -> int: ...


class WorkRow(NamedTuple):
    """A work row without its checkpoint, which may be large. `db/tables.py` says what each column means."""

    id: int
    batch_id: int
    position: int
    size: int
    status: str
    priority: int
    attempts: int
    due_at: float
    granted: float | None
    holder: str | None
    token: int | None
    trees: str | None
    arrays: str | None

    @property
    def is_search(self) -> bool:
        return self.size == 0


WORK_ROWS = sa.select(*(work.c[name] for name in WorkRow._fields))


class Ticket(NamedTuple):
    """Ready work, to be published once its transaction has committed."""

    id: int
    priority: int
    batch_id: int


def read_work(connection: sa.Connection, query: sa.Select[Any]) -> list[WorkRow]:
    """`query` is `WORK_ROWS`, narrowed."""
    return list(map(WorkRow._make, connection.execute(query)))


def allowance(batch_row: BatchRow) -> float:
    """The solver seconds that `submit` or `resume` gave each instance."""
    return math.inf if batch_row.unlimited else batch_row.time_limit


def precedence(value: int, bound: int, seconds: float) -> float:
    """The widest gap goes first, in rounds that double, so that a gap which will not close starves no other."""
    return int(math.log2(1 + seconds)) - gap_between(value, bound)


def chunk_values(batch_row: BatchRow, position: int, size: int, status: str = "ready") -> Values:
    priority = _URGENT_CHUNK if batch_row.urgent else _CHUNK
    return _values(batch_row, position, status) | {"size": size, "priority": priority, "precedence": _CHUNK_PRECEDENCE}


def search_values(
    batch_row: BatchRow, position: int, checkpoint: Checkpoint | None, rank: float, status: str = "ready"
) -> Values:
    priority = _URGENT_SEARCH if batch_row.urgent else _SEARCH
    values = _values(batch_row, position, status) | {"size": 0, "priority": priority, "precedence": rank}
    if checkpoint:
        values |= checkpoint_values(checkpoint)
    return values


def checkpoint_values(checkpoint: Checkpoint) -> Values:
    return {
        "state": checkpoint.data,
        "trees": " ".join(sorted(checkpoint.trees)),
        "arrays": " ".join(checkpoint.arrays),
        "job_types": checkpoint.job_types,
    }


def _values(batch_row: BatchRow, position: int, status: str) -> Values:
    if batch_row.cancelled and status == "ready":
        status = "parked"
    return _BLANK | {"batch_id": batch_row.id, "position": position, "status": status}


def add(connection: sa.Connection, values: list[Values]) -> list[Ticket]:
    """Returns tickets for those of the new rows that are ready."""
    if not values:
        return []
    if connection.dialect.name == "sqlite":  # It has one writer, so the newest rows are ours.
        connection.execute(_INSERT, values)
        rows = connection.execute(sa.select(*_ADDED).order_by(work.c.id.desc()).limit(len(values)))
    else:
        rows = connection.execute(_INSERT.returning(*_ADDED), values)
    return tickets(row for row in rows if row.status == "ready")


def make_ready(connection: sa.Connection, *conditions: sa.ColumnElement[bool], **values: object) -> list[Ticket]:
    update = sa.update(work).where(*conditions).values(status="ready", token=None, due_at=Now(), **values)
    if connection.dialect.name != "sqlite":
        return tickets(connection.execute(update.returning(*TICKET)))
    found = tickets(connection.execute(sa.select(*TICKET).where(*conditions)))
    connection.execute(update)
    return found


def park(connection: sa.Connection, *conditions: sa.ColumnElement[bool]) -> None:
    connection.execute(sa.update(work).where(work.c.status == "ready", *conditions).values(status="parked"))


def tickets(rows: Iterable[SqlRow]) -> list[Ticket]:
    return sorted(Ticket(row.id, row.priority, row.batch_id) for row in rows)


def of_instance(table: sa.Table, key: InstanceKey) -> sa.ColumnElement[bool]:
    return sa.and_(table.c.batch_id == key.batch_id, table.c.position == key.position)


def in_batch(name: str | None) -> sa.ColumnElement[bool]:
    """Work of the named batch, or of any."""
    return sa.true() if name is None else work.c.batch_id.in_(sa.select(batch.c.id).where(batch.c.name == name))

"""What the workers are doing."""

from typing import NamedTuple

import sqlalchemy as sa

from lexifleet_storage.db.database import Database
from lexifleet_storage.db.tables import Now, fleet, work, worker


class Worker(NamedTuple):
    """A row of the view `workers`, and what only its table has."""

    worker: str
    host: str
    process: int
    version: str
    batch: str | None
    instance: str | None
    k: int | None
    instances: int | None
    job: str | None
    only_batch: str | None  # The one batch that a private worker serves.
    rate: float  # Instances a second.
    silence: float  # Seconds since it was last heard from.


_VIEW = sa.table("workers", *map(sa.column, Worker._fields[: Worker._fields.index("only_batch")]))


def workers(db: Database) -> list[Worker]:
    query = sa.select(_VIEW, worker.c.only_batch, worker.c.rate, Now() - worker.c.seen_at)
    query = query.where(worker.c.name == _VIEW.c.worker).order_by(_VIEW.c.host, _VIEW.c.process)
    with db.reading() as connection:
        return list(map(Worker._make, connection.execute(query)))


def queue_depth(db: Database) -> int:
    with db.reading() as connection:
        return connection.execute(sa.select(sa.func.count()).where(work.c.status == "ready")).scalar_one()


def lost_leases(db: Database) -> int:
    with db.reading() as connection:
        return int(connection.execute(sa.select(fleet.c.lost_leases)).scalar_one())


def leases(db: Database, batch_id: int) -> list[tuple[str, int]]:
    """The holder and the position of each of the batch's leases that has not run out."""
    query = sa.select(work.c.holder, work.c.position)
    query = query.where(work.c.batch_id == batch_id, work.c.status == "leased", work.c.due_at > Now())
    with db.reading() as connection:
        return [(row.holder, row.position) for row in connection.execute(query)]

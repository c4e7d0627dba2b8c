"""Reading progress and results."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import orjson
import sqlalchemy as sa

from lexifleet.arrays import Ints
from lexifleet.instance import Instance
from lexifleet.result import Result
from lexifleet.settings import Settings
from lexifleet_storage import rows
from lexifleet_storage.database import Database
from lexifleet_storage.rows import Row
from lexifleet_storage.tables import batch, instance, result, work
from lexifleet_storage.work import ACTIVE, OPEN

STATUSES = ("pending", "running", "optimal", "feasible", "cancelled", "failed")
_PAGE = 500

_GAP = sa.cast(result.c.bound - result.c.life, sa.Double) / result.c.bound
_STORED = ("life", "bound", "seconds", "proof", "needed", "needed_at_least", "sequence", "reason", "certificate")


@dataclass(frozen=True)
class Record:
    """All that is stored of one instance. Before it has a plan, there is no result and no sequence."""

    instance: Instance
    stored: Row
    sequence: Ints | None
    result: Result | None

    @property
    def status(self) -> str:
        return str(self.stored.status)

    @property
    def certificate(self) -> Any:
        return orjson.loads(self.stored.certificate or "null")

    @property
    def steps(self) -> list[list[Any]]:
        """What the `schedule` view shows, in ticks: [component, slot, installed_at, fails_at] by position."""
        steps = orjson.loads(self.stored.schedule or "[]")
        return [[f"C{name}" if isinstance(name, int) else name, *rest] for name, *rest in steps]


def all_batches(db: Database) -> Sequence[Row]:
    with db.reading() as connection:
        return connection.execute(sa.select(batch).order_by(batch.c.id)).all()


def unfinished(db: Database, batch_id: int) -> int:
    """Instances that have work waiting or running. This reads the small work table only, so it is cheap to poll."""
    ours = sa.and_(work.c.batch_id == batch_id, ACTIVE)
    hard = sa.func.count(sa.distinct(sa.case((work.c.size == 0, work.c.position))))
    with db.reading() as connection:
        return int(connection.execute(sa.select(sa.func.coalesce(sa.func.sum(work.c.size), 0) + hard).where(ours)).scalar_one())


def resumable(db: Database, batch_id: int) -> bool:
    with db.reading() as connection:
        return connection.execute(sa.select(work.c.id).where(work.c.batch_id == batch_id, OPEN).limit(1)).first() is not None


def queue_depth(db: Database) -> int:
    with db.reading() as connection:
        return connection.execute(sa.select(sa.func.count()).where(work.c.status == "ready")).scalar_one()


def counts(db: Database, batch_row: Row) -> dict[str, int]:
    """Instances by status."""
    query = sa.select(result.c.status, sa.func.count()).where(result.c.batch_id == batch_row.id).group_by(result.c.status)
    with db.reading() as connection:
        found = dict.fromkeys(STATUSES, 0) | dict(connection.execute(query).all())
    found[_untouched(batch_row)] += batch_row.size - sum(found.values())
    return found


def open_gaps(db: Database, batch_id: int) -> tuple[int, float]:
    """How many instances have a plan that is not proved best, and the widest of their gaps."""
    unproved = result.c.status.in_(["running", "feasible", "cancelled", "failed"]), result.c.life < result.c.bound
    query = sa.select(sa.func.count(), sa.func.max(_GAP)).where(result.c.batch_id == batch_id, *unproved)
    with db.reading() as connection:
        count, widest = connection.execute(query).one()
    return count, widest or 0.0


def records(
    db: Database, batch_row: Row, *, statuses: Collection[str] = (), name: str | None = None, with_schedule: bool = False
) -> Iterator[Record]:
    """A batch's instances in input order, a page at a time, so that a slow reader holds no transaction open."""
    status = sa.func.coalesce(result.c.status, _untouched(batch_row))
    same = sa.and_(result.c.batch_id == instance.c.batch_id, result.c.position == instance.c.position)
    query = sa.select(instance, status.label("status"), *(result.c[column] for column in _STORED))
    query = query.outerjoin(result, same).where(instance.c.batch_id == batch_row.id).order_by(instance.c.position)
    if with_schedule:
        query = query.add_columns(result.c.schedule)
    if statuses:
        query = query.where(status.in_(statuses))
    if name is not None:
        pages = [query.where(instance.c.name == name.encode(errors="replace").decode())]
    else:
        pages = [query.where(instance.c.position.between(i, i + _PAGE - 1)) for i in range(0, batch_row.size, _PAGE)]
    settings = rows.to_settings(batch_row)
    for page in pages:
        with db.reading() as connection:
            found = connection.execute(page).all()
        yield from (_record(row, settings) for row in found)


def _untouched(batch_row: Row) -> str:
    return "cancelled" if batch_row.cancelled else "pending"


def _record(row: Row, settings: Settings) -> Record:
    one = rows.to_instance(row)
    if row.sequence is None:
        return Record(one, row, None, None)
    sequence = rows.unpack(row.sequence)
    found = Result.of(one, settings, row, sequence, row.seconds)
    found.status = row.status
    return Record(one, row, sequence, found)

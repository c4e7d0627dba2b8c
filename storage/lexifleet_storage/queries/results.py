"""Reading a batch's results."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import sqlalchemy as sa

from lexifleet.model.site import CVS_KEY, unpacked
from lexifleet.results.fields import BatchShape
from lexifleet_storage.db.database import Database
from lexifleet_storage.db.tables import SITE_FACTS, Bytes, SqlRow, Values, instance, result, work
from lexifleet_storage.queries.clauses import IS_A_COUNT, LIFE_EXPONENT, UNPROVED, each_instance, status_column
from lexifleet_storage.queries.record import Record
from lexifleet_storage.queue.work import OPEN, of_instance
from lexifleet_storage.rows.batches import BatchRow
from lexifleet_storage.rows.encoding import storable
from lexifleet_storage.rows.instances import READ_COLUMNS, to_instance
from lexifleet_storage.rows.results import ESTIMATES, Outline, ResultRow

# A page ends at whichever of these it reaches first.
_PAGE_INSTANCES = 500
_PAGE_BYTES = 8 << 20
_SIZES_AT_ONCE = 10 * _PAGE_INSTANCES
_BYTES_A_COMPONENT = 32  # For its life and its places in the sequences, even if the plan has yet to be stored.


def records(
    db: Database,
    batch_row: BatchRow,
    *conditions: sa.ColumnElement[bool],
    statuses: Collection[str] = (),
    with_schedule: bool = False,
) -> Iterator[Record]:
    """A batch's instances in input order, a page at a time, so that a slow reader holds no transaction open."""
    settings = batch_row.settings
    status = status_column(batch_row)
    wants_schedule = sa.true() if with_schedule or settings.has_planning else instance.c.site.is_not(None)
    schedule = sa.case((wants_schedule, result.c.schedule))
    others: dict[str, sa.ColumnElement[Any]] = {
        "batch_id": instance.c.batch_id,
        "position": instance.c.position,
        "status": status,
        "schedule": schedule,
    }
    instance_columns = [instance.c[name] for name in READ_COLUMNS]
    query = each_instance(batch_row, *instance_columns, *_columns(ResultRow._fields, others)).where(*conditions)
    if statuses:
        query = query.where(status.in_(statuses))
    texts = instance.c.names, instance.c.site, schedule, result.c.certificate, result.c.forecast
    size = sum((sa.func.coalesce(Bytes(text), 0) for text in texts), instance.c.n * _BYTES_A_COMPONENT)
    width = len(instance_columns)
    for first, last in _pages(db, query.with_only_columns(instance.c.position, size)):
        with db.reading() as connection:
            page = connection.execute(query.where(instance.c.position.between(first, last))).all()
        for row in page:
            yield Record(to_instance(row[:width]), settings, ResultRow._make(row[width:]))


def _columns(names: Sequence[str], others: Mapping[str, sa.ColumnElement[Any]]) -> list[sa.ColumnElement[Any]]:
    """What to select for a record with these fields. Each is the result's column, unless it is among the `others`."""
    return [others[name] if name in others else result.c[name] for name in names]


def _pages(db: Database, sizes: sa.Select[Any, Any]) -> Iterator[tuple[int, int]]:
    """The first and last position of each. Sizes are read first, since PostgreSQL sends all of an answer at once."""
    last = -1
    while True:
        with db.reading() as connection:
            found = connection.execute(sizes.where(instance.c.position > last).limit(_SIZES_AT_ONCE)).all()
        page: list[int] = []
        total = 0
        for last, size in found:
            page.append(last)
            total += size
            if total >= _PAGE_BYTES or len(page) == _PAGE_INSTANCES or last == found[-1][0]:
                yield page[0], last
                page = []
                total = 0
        if len(found) < _SIZES_AT_ONCE:
            return


def at(db: Database, batch_row: BatchRow, positions: Collection[int]) -> list[Record]:
    return list(records(db, batch_row, instance.c.position.in_(positions), with_schedule=True))


def with_open_work(db: Database, batch_row: BatchRow) -> Iterator[Record]:
    has_work = instance.c.position.in_(sa.select(work.c.position).where(work.c.batch_id == batch_row.id, OPEN))
    return records(db, batch_row, has_work, with_schedule=True)


def outlines(db: Database, batch_row: BatchRow, *conditions: sa.ColumnElement[bool]) -> list[Outline]:
    """In input order. It reads no lives or plans."""
    others: dict[str, sa.ColumnElement[Any]] = {
        "position": instance.c.position,
        "name": instance.c.name,
        "n": instance.c.n,
        "k": sa.case((~IS_A_COUNT, instance.c.k)),
        "exponent": LIFE_EXPONENT,
        "unit": sa.case((instance.c.in_days, "days"), (IS_A_COUNT, None), else_=instance.c.unit),
        "status": status_column(batch_row),
        **ESTIMATES,
    }
    query = each_instance(batch_row, *_columns(Outline._fields, others))
    with db.reading() as connection:
        return list(map(Outline._make, connection.execute(query.where(*conditions))))


def unproved_outlines(db: Database, batch_row: BatchRow) -> list[Outline]:
    unproved = sa.select(result.c.position).where(result.c.batch_id == batch_row.id, UNPROVED).correlate(None)
    return outlines(db, batch_row, instance.c.position.in_(unproved))


def outlines_at(db: Database, batch_row: BatchRow, positions: Sequence[int]) -> list[Outline]:
    """In the order given."""
    found = outlines(db, batch_row, instance.c.position.in_(positions)) if positions else []
    by_position = {one.position: one for one in found}
    return [by_position[position] for position in positions if position in by_position]


def outlines_named(db: Database, batch_row: BatchRow, names: Collection[str]) -> list[Outline]:
    named = instance.c.batch_id == batch_row.id, instance.c.name.in_(list(map(storable, names)))
    return outlines(
        db, batch_row, instance.c.position.in_(sa.select(instance.c.position).where(*named).correlate(None))
    )


def outline_pages(db: Database, batch_row: BatchRow) -> Iterator[list[Outline]]:
    for first in range(0, batch_row.size, _PAGE_INSTANCES):
        yield outlines(db, batch_row, instance.c.position.between(first, first + _PAGE_INSTANCES - 1))


def shape(db: Database, batch_row: BatchRow) -> BatchShape:
    ours = instance.c.batch_id == batch_row.id
    first_site = sa.select(instance.c.site).where(ours).order_by(instance.c.position).limit(1)
    rounded = sa.select(instance.c.position).where(ours, instance.c.rounded).limit(1)
    with db.reading() as connection:
        site = connection.scalar(first_site.where(instance.c.site.contains(CVS_KEY))) or connection.scalar(first_site)
        return BatchShape(batch_row.settings, unpacked(site), connection.execute(rounded).first() is not None)


def calendar(db: Database, batch_row: BatchRow, most: int) -> tuple[Sequence[SqlRow], int]:
    """The earliest rows of the `calendar` view, and how many it has in all."""
    query = sa.text(
        "SELECT date, event, machine, kind, slot, take_out, put_in, instance, count(*) OVER () AS total FROM calendar"
        " WHERE batch = :name ORDER BY date, instance, position LIMIT :most"
    )
    with db.reading() as connection:
        found = connection.execute(query, {"name": batch_row.name, "most": most}).all()
    total = found[0].total if found else 0
    return found, total


def site_facts(db: Database, record: Record) -> Values:
    """What the views show of a plan with a site."""
    columns = [result.c[name] for name in (*SITE_FACTS, "schedule", "stock", "calendar")]
    with db.reading() as connection:
        return connection.execute(sa.select(*columns).where(of_instance(result, record.stored))).one()._asdict()

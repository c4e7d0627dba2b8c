"""A batch's life cycle: create, cancel, resume, delete."""

import itertools
import json
import math
import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import sqlalchemy as sa

import lexifleet
from lexifleet.model.chunk import MOST_INSTANCES, Chunk, gathered
from lexifleet.model.errors import InputError, OperationError, did_you_mean, quoted
from lexifleet.model.instance import Instance
from lexifleet.model.settings import Settings
from lexifleet_storage import editions, sources
from lexifleet_storage.db.bulk import insert_rows
from lexifleet_storage.db.database import BATCH_NAMES, SCHEMA, Database
from lexifleet_storage.db.tables import BATCH_TABLES, NOT_IN_LEDGER, Now, Values, batch, instance, result, work
from lexifleet_storage.queue.chunks import covering
from lexifleet_storage.queue.work import OPEN, TICKET, Ticket, add, allowance, make_ready, park, tickets
from lexifleet_storage.rows.batches import BATCHES, BatchRow, read_batch
from lexifleet_storage.rows.encoding import storable
from lexifleet_storage.rows.instances import WRITTEN_COLUMNS, instance_rows

if TYPE_CHECKING:
    from lexifleet_storage.reuse import Reuse

FEWEST_CHUNKS = 16  # So that even a small batch reaches several workers.


class Replans(NamedTuple):
    """What a new batch goes on from."""

    batch: BatchRow
    at: str  # The time or the date in that batch's plans.
    calendars: editions.Calendars
    state_files: Sequence[Path] | None = None  # None if the state then was assumed, and not recorded.
    freeze: str | None = None

    def values(self) -> Values:
        state = "assumed" if self.state_files is None else "recorded"
        return {"replans": self.batch.name, "replanned_at": self.at, "state": state, "freeze": self.freeze}


def _deadline_values(at: float | None, unlimited: bool) -> Values:
    """`at` is on this process's monotonic clock."""
    return {"deadline": None if at is None else Now() + (at - time.monotonic()), "unlimited": unlimited}


def create(
    db: Database,
    name: str,
    settings: Settings,
    instances: Iterable[Instance | Chunk],
    *,
    files: Iterable[Path] = (),
    reading: Callable[[], dict[str, Any] | None] = dict,
    private: bool = False,
    urgent: bool = False,
    rename: bool = False,
    deadline: float | None = None,
    unlimited: bool = False,
    replans: Replans | None = None,
    reuse: "Reuse | None" = None,
) -> tuple[BatchRow, list[Ticket]]:
    """Store a whole batch or nothing. With `rename`, a name that is taken gets a number.

    The instances may be read as they are stored, so `files` and `reading` are asked for only after that.
    """
    with db.writing() as connection:
        db.lock(connection, SCHEMA, shared=True)
        unnamed = uuid.uuid4().hex  # Until it is whole, so that other batches need not wait for this one.
        values: Values = {
            "name": unnamed,
            "size": 0,
            "urgent": urgent,
            "private": private,
            "cancelled": False,
            "version": lexifleet.__version__,
            "created_at": Now(),
            **(replans.values() if replans else {}),
            **settings.to_columns(),
            **_deadline_values(deadline, unlimited),
        }
        connection.execute(sa.insert(batch).values(values))
        batch_id = connection.execute(sa.select(batch.c.id).where(batch.c.name == unnamed)).scalar_one()
        edges = _insert_instances(connection, batch_id, instances)
        sources.record(connection, batch_id, files)
        if replans:
            sources.record(connection, batch_id, replans.state_files or (), is_state=True)
            editions.save(connection, batch_id, replans.calendars)
            sources.inherit(connection, batch_id, replans.batch.id, with_state=replans.state_files is None)
        created = read_batch(connection, batch_id)
        assert created is not None
        first_work = list(_first_work(connection, created, edges, reuse))
        flags = reading()
        db.lock(connection, BATCH_NAMES, shared=False)
        values = {"name": _free_name(connection, name, rename), "reading": json.dumps(flags) if flags else None}
        if reuse:
            values |= {"reuses": reuse.batch.name, "reused": reuse.count}
        connection.execute(sa.update(batch).where(batch.c.id == batch_id).values(size=edges[-1], **values))
        created = read_batch(connection, batch_id)
        assert created is not None
        return created, add(connection, first_work)


def _insert_instances(connection: sa.Connection, batch_id: int, instances: Iterable[Instance | Chunk]) -> list[int]:
    """Returns the position at which each of the input's chunks begins, and then the number of instances."""
    edges = [0]

    def rows_of(chunk: Chunk) -> Iterator[tuple[object, ...]]:
        edges.append(edges[-1] + len(chunk))
        return instance_rows(chunk, batch_id, edges[-2])

    insert_rows(connection, instance, WRITTEN_COLUMNS, itertools.chain.from_iterable(map(rows_of, gathered(instances))))
    return edges


def _first_work(connection: sa.Connection, row: BatchRow, edges: list[int], reuse: "Reuse | None") -> Iterator[Values]:
    """Searches for what is reused but open, and chunks for what is not reused. No chunk crosses an edge."""
    runs: list[Sequence[int]] = []
    for first, end in itertools.pairwise(edges):
        left, searches = reuse.copy(connection, row, first, end) if reuse else (range(first, end), [])
        runs.append(left)
        yield from searches
    largest = min(MOST_INSTANCES, math.ceil(sum(map(len, runs)) / FEWEST_CHUNKS))
    for positions in filter(None, runs):
        pieces = math.ceil(len(positions) / largest)
        yield from covering(row, positions, math.ceil(len(positions) / pieces))


def free_name(db: Database, name: str, *, rename: bool) -> str:
    with db.reading() as connection:
        return _free_name(connection, name, rename)


def _free_name(connection: sa.Connection, name: str, rename: bool) -> str:
    candidate = name
    numbers = itertools.count(2)
    while connection.execute(sa.select(batch.c.id).where(batch.c.name == candidate)).first():
        if not rename:
            raise InputError(f"the batch name {quoted(name)} is already taken; choose another --name, or delete it")
        candidate = f"{name}-{next(numbers)}"
    return candidate


def find(db: Database, name: str | None) -> BatchRow:
    """With no name, the only batch."""
    query = BATCHES if name is None else BATCHES.where(batch.c.name == storable(name))
    with db.reading() as connection:
        found = connection.execute(query.limit(2)).all()
        if len(found) == 1:
            return BatchRow.of(found[0])
        names = connection.scalars(sa.select(batch.c.name).order_by(batch.c.id.desc())).all()
    if name is not None:
        advice = did_you_mean(name, names) or "; `lexifleet status` lists the batches"
        raise InputError(f"unknown batch {quoted(name)} in {db.label}{advice}")
    if not names:
        raise InputError(f"there is no batch in {db.label}; `lexifleet submit` makes one")
    raise InputError(f"name one of the {len(names):,} batches; the latest are {', '.join(map(quoted, names[:5]))}")


def reload(db: Database, row: BatchRow) -> BatchRow:
    """By id, since another batch may have taken the name."""
    with db.reading() as connection:
        found = read_batch(connection, row.id)
    if found is None:
        raise OperationError(f"batch {quoted(row.name)} was deleted")
    return found


def set_driver(db: Database, batch_id: int, driver: str | None) -> None:
    """Note the process whose private workers serve the batch, or that they have stopped."""
    with db.writing() as connection:
        db.lock(connection, batch_id, shared=True)
        connection.execute(sa.update(batch).where(batch.c.id == batch_id).values(driver=driver))


def ready(db: Database, batch_id: int) -> list[Ticket]:
    waiting = sa.select(*TICKET).where(work.c.batch_id == batch_id, work.c.status == "ready")
    with db.reading() as connection:
        return tickets(connection.execute(waiting))


def cancel(db: Database, batch_id: int) -> None:
    """Park what waits. Searches at work notice at their next heartbeat, and hand in their best plans."""
    with db.writing() as connection:
        db.lock(connection, batch_id, shared=False)
        connection.execute(sa.update(batch).where(batch.c.id == batch_id).values(cancelled=True))
        park(connection, work.c.batch_id == batch_id)
        running = sa.update(result).where(result.c.batch_id == batch_id, result.c.status == "running", NOT_IN_LEDGER)
        connection.execute(running.values(status="cancelled"))


def postpone_deadline(db: Database, batch_id: int, seconds: float) -> None:
    with db.writing() as connection:
        db.lock(connection, batch_id, shared=False)
        connection.execute(sa.update(batch).where(batch.c.id == batch_id).values(deadline=batch.c.deadline + seconds))


def resume(
    db: Database,
    batch_id: int,
    seconds: float,
    *,
    gap: float = 0,
    private: bool = False,
    deadline: float | None = None,
    unlimited: bool = False,
    calendars: editions.Calendars | None = None,
) -> list[Ticket]:
    """Give every instance that has open work this many more solver seconds. Any earlier deadline is dropped.

    `calendars` are those of the plans that may change.
    """
    with db.writing() as connection:
        db.lock(connection, batch_id, shared=False)
        values: Values = {"cancelled": False, "time_limit": seconds, "gap": gap, "private": private}
        values |= _deadline_values(deadline, unlimited)
        connection.execute(sa.update(batch).where(batch.c.id == batch_id).values(values))
        row = read_batch(connection, batch_id)
        if row is None:
            return []
        editions.save(connection, batch_id, calendars or {})
        our_results = result.c.batch_id == batch_id
        our_work = work.c.batch_id == batch_id
        # An instance that failed before it had a plan starts again as a chunk, which must find no result.
        failed = result.c.status == "failed", NOT_IN_LEDGER
        connection.execute(sa.delete(result).where(our_results, *failed, result.c.life.is_(None)))
        has_open_work = result.c.position.in_(sa.select(work.c.position).where(our_work, OPEN))
        unfinished = sa.update(result).where(our_results, has_open_work)
        connection.execute(unfinished.values(status="running", reason=None, allowed=result.c.seconds + allowance(row)))
        park(connection, our_work)
        # One row for each instance is enough: whoever claims it takes over the others.
        firsts = sa.select(sa.func.min(work.c.id)).where(our_work, work.c.status == "parked").group_by(work.c.position)
        return make_ready(connection, work.c.id.in_(firsts), attempts=0)


def delete(db: Database, batch_id: int) -> None:
    with db.writing() as connection:
        db.lock(connection, batch_id, shared=False)
        for table in BATCH_TABLES:
            connection.execute(sa.delete(table).where(table.c.batch_id == batch_id))
        connection.execute(sa.delete(batch).where(batch.c.id == batch_id))

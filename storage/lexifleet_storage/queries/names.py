"""Finding an instance, or a machine of a pool, by the name that a user gave."""

import itertools
from collections.abc import Sequence

import sqlalchemy as sa

from lexifleet.model.errors import InputError, did_you_mean, quoted
from lexifleet.model.site import unpacked
from lexifleet_storage.db.database import Database
from lexifleet_storage.db.tables import instance
from lexifleet_storage.queries.record import Record
from lexifleet_storage.queries.results import at
from lexifleet_storage.rows.batches import BatchRow
from lexifleet_storage.rows.encoding import storable

_MOST_COMPARED = 20_000  # Names that are searched for one like a mistyped one.


def named(db: Database, batch_row: BatchRow, name: str, k: int | None = None) -> list[Record]:
    """The instance of this name, once for each k that it was solved for."""
    query = sa.select(instance.c.position, instance.c.k)
    query = query.where(instance.c.batch_id == batch_row.id, instance.c.name == storable(name))
    with db.reading() as connection:
        found = connection.execute(query).all()
    if not found:
        advice = did_you_mean(name, names_near(db, batch_row, name)) or "; `lexifleet results` lists them"
        raise InputError(f"batch {quoted(batch_row.name)} has no instance {quoted(name)}{advice}")
    positions = [row.position for row in found if k in (None, row.k)]
    if not positions:
        raise InputError(f"{quoted(name)} was not solved for k = {k}")
    return at(db, batch_row, positions)


def of_machine(db: Database, batch_row: BatchRow, name: str, k: int | None = None) -> tuple[list[Record], str | None]:
    """As `named`. But the name may be that of a machine in a pool, and then it is returned too."""
    pools = [pool for pool, machines in _machines_by_pool(db, batch_row).items() if name in machines and name != pool]
    if not pools:
        return named(db, batch_row, name, k), None
    if len(pools) > 1:
        raise InputError(f"the pools {quoted(pools[0])} and {quoted(pools[1])} each have a machine {quoted(name)}")
    return named(db, batch_row, pools[0], k), name


def of_machines(db: Database, batch_row: BatchRow, names: Sequence[str]) -> tuple[list[Record], list[str]]:
    """The instances that have these, in input order and once each, and the machines. A pool's name stands for all."""
    records: dict[int, Record] = {}
    machines = []
    for name in names:
        found, machine = of_machine(db, batch_row, name)
        records |= {record.stored.position: record for record in found}
        machines += [machine] if machine else found[0].instance.site.machines or [name]
    return [records[position] for position in sorted(records)], list(dict.fromkeys(machines))


def names_near(db: Database, batch_row: BatchRow, name: str) -> Sequence[str]:
    """The name itself if an instance has it, or else the names that might have been meant."""
    names = sa.select(instance.c.name).where(instance.c.batch_id == batch_row.id)
    with db.reading() as connection:
        same = connection.scalars(names.where(instance.c.name == storable(name))).all()
        if same:
            return same
        others = connection.scalars(names.limit(_MOST_COMPARED)).all()
    return [*others, *itertools.chain(*_machines_by_pool(db, batch_row).values())]


def _machines_by_pool(db: Database, batch_row: BatchRow) -> dict[str, list[str]]:
    """Empty unless the batch's first instance is a pool."""
    sites = sa.select(instance.c.name, instance.c.site).where(instance.c.batch_id == batch_row.id)
    with db.reading() as connection:
        first = connection.execute(sites.limit(1)).one()
        if not unpacked(first.site).machines:
            return {}
        return {row.name: unpacked(row.site).machines for row in connection.execute(sites)}

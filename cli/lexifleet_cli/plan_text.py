"""A plan as `show` prints it."""

from lexifleet.errors import InputError, quoted
from lexifleet_cli.terminal import cell, print_table, say
from lexifleet_storage import queries
from lexifleet_storage.database import Database
from lexifleet_storage.rows import Row


def show(db: Database, batch: Row, name: str | None) -> None:
    record = next(queries.records(db, batch, name=name, with_schedule=True), None)
    if record is None or record.result is None:
        raise InputError(f"batch {quoted(batch.name)} has no plan for {quoted(name)}")
    k, units = record.instance.k, record.instance.in_units
    say(f"{record.instance.name} runs for {cell(record.result.life)} ({record.status}).\n".strip())
    print_table(["slot", "fit first", "fails at"], [(slot, c, units(end)) for c, slot, _, end in record.steps[:k]])
    print_table(["at", "slot", "put in", "fails at"], [(units(a), slot, c, units(b)) for c, slot, a, b in record.steps[k:]])

"""Keeping an instance's calendar as it stood before its plan was last changed, by `replan` or `resume`."""

import time
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Any

import orjson
import sqlalchemy as sa

from lexifleet.model.instance import Instance
from lexifleet.model.units import from_text, plain
from lexifleet.results.agenda import Entry
from lexifleet.results.plan import Plan
from lexifleet.results.revisions import Edition, Editions, Event
from lexifleet_storage.db.database import Database
from lexifleet_storage.db.tables import edition
from lexifleet_storage.rows.batches import BatchRow
from lexifleet_storage.rows.encoding import to_json

Key = tuple[str, int]  # An instance's name and k.
Calendars = Mapping[Key, list[Event]]

_UNSALTED = ("0.1", "0.2")  # These releases' events keep the ids that they had.


def load(db: Database, batch: BatchRow) -> Editions:
    salt = "" if batch.version[:4].rstrip(".") in _UNSALTED else f"{batch.id} {batch.created_at}"
    first = Edition(batch.name, int(batch.created_at), salt)
    with db.reading() as connection:
        rows = {(row.name, row.k): row for row in connection.execute(edition.select().filter_by(batch_id=batch.id))}

    def of(instance: Instance) -> Edition:
        row = rows.get((instance.name, instance.k))
        if row is None:
            return first
        events = list(map(_event, orjson.loads(row.events)))
        return Edition(batch.name, int(row.made_at), f"{batch.id} {row.made_at}", events)

    return of


def current(db: Database, batch: BatchRow, plans: Iterable[Plan]) -> Calendars:
    """Empty if the batch has no dates."""
    if batch.settings.start is None:
        return {}
    edition_of = load(db, batch)
    return {(plan.instance.name, plan.instance.k): edition_of(plan.instance).events(plan) for plan in plans}


def handed_on(events: Calendars, instances: Sequence[Instance]) -> Calendars:
    """To a new batch. An instance's k may have changed. The first takes those of any that are gone, to cancel them."""
    kept: dict[Key, list[Event]] = {(one.name, one.k): [] for one in instances}
    by_name = {name: (name, k) for name, k in kept}
    for key, own in events.items():
        kept[key if key in kept else by_name.get(key[0], next(iter(kept)))] += own
    return {key: own for key, own in kept.items() if own}


def save(connection: sa.Connection, batch_id: int, events: Calendars) -> None:
    for (name, k), own in events.items():
        key = {"batch_id": batch_id, "name": name, "k": k}
        connection.execute(edition.delete().filter_by(**key))
        connection.execute(edition.insert(), key | {"made_at": time.time(), "events": to_json(list(map(_row, own)))})


def _row(event: Event) -> list[object]:
    entry = event.entry
    amounts = {"running_at": plain(entry.running_at), "meter": plain(entry.meter)}
    return [event.uid, event.sequence, event.stamp, event.is_cancelled, *(entry._asdict() | amounts).values()]


def _event(row: list[Any]) -> Event:
    uid, sequence, stamp, is_cancelled, day, *facts, running_at, meter = row
    entry = Entry._make([date.fromisoformat(day), *facts, from_text(running_at), from_text(meter)])
    return Event(uid, sequence, stamp, entry, is_cancelled)

"""One page of a batch's instances, searched and sorted. It stays quick for a million, by way of the ledger."""

from typing import NamedTuple

import numpy as np
import sqlalchemy as sa

from lexifleet.model.arrays import Array, Floats
from lexifleet.model.units import from_ticks
from lexifleet.results.outcome import gap_between
from lexifleet_storage import ledger
from lexifleet_storage.db.database import Database
from lexifleet_storage.db.tables import NOT_IN_LEDGER, SAME_INSTANCE, instance, result
from lexifleet_storage.queries.clauses import LIFE_EXPONENT, status_without_result
from lexifleet_storage.queries.progress import STATUSES
from lexifleet_storage.queries.results import outlines_at
from lexifleet_storage.rows.batches import BatchRow
from lexifleet_storage.rows.encoding import storable
from lexifleet_storage.rows.results import Outline

_OPTIMAL = STATUSES.index("optimal")
_FEASIBLE = STATUSES.index("feasible")


class Columns(NamedTuple):
    """By position. What an instance lacks is NaN."""

    status: Floats  # Its place among the `STATUSES`.
    value: Floats
    gap: Floats
    seconds: Floats

    @property
    def seconds_to_prove(self) -> Floats:
        return np.sort(self.seconds[self.status == _OPTIMAL])


SORTS = ("number", "name", *Columns._fields)


class View(NamedTuple):
    search: str = ""  # A part of the name.
    sort: str = "number"
    descending: bool = False


def columns(db: Database, batch_row: BatchRow) -> Columns:
    found = Columns._make(np.full((len(Columns._fields), batch_row.size), np.nan))
    found.status[:] = STATUSES.index(status_without_result(batch_row))
    figures = result.c.position, result.c.status, result.c.life, result.c.bound, result.c.needed, result.c.seconds
    # With a join, or with no word of the status, either database would pass the index by and read every result.
    its_exponent = sa.select(LIFE_EXPONENT).where(SAME_INSTANCE).correlate(result).scalar_subquery()
    indexed = result.c.batch_id == batch_row.id, result.c.status.in_(STATUSES), NOT_IN_LEDGER
    others = sa.select(*figures, its_exponent).where(*indexed)
    with db.reading() as connection:
        for entries in ledger.entries(connection, batch_row.id):
            positions = entries["position"]
            found.status[positions] = np.where(entries["is_optimal"], _OPTIMAL, _FEASIBLE)
            found.value[positions] = entries["value"]
            found.gap[positions] = np.where(entries["is_optimal"], 0, np.nan)
            found.seconds[positions] = entries["seconds"]
        for position, status, life, bound, needed, seconds, exponent in connection.execute(others):
            found.status[position] = STATUSES.index(status)
            found.seconds[position] = seconds
            if life is not None:
                found.value[position] = from_ticks(abs(life), exponent)
                found.gap[position] = np.nan if needed and life < bound else gap_between(life, bound)
    return found


def page(db: Database, batch_row: BatchRow, view: View, first: int, most: int) -> tuple[list[Outline], int]:
    """So many rows from number `first` on, and how many there are in all."""
    matching = [instance.c.batch_id == batch_row.id]
    if view.search:
        # Both ignore the case of ASCII letters only. By a locale's rules PostgreSQL would take twice as long.
        contains = instance.c.name.contains if db.is_sqlite else instance.c.name.collate("C").icontains
        matching.append(contains(storable(view.search), autoescape=True))
    if view.sort == "name":
        total = _count(db, matching) if view.search else batch_row.size
        positions = _by_name(db, matching, view.descending, range(total)[first : first + most], total)
    else:
        found = _positions(db, matching) if view.search else np.arange(batch_row.size)
        total = len(found)
        keys = found if view.sort == "number" else getattr(columns(db, batch_row), view.sort)[found]
        positions = found[np.argsort(-keys if view.descending else keys, kind="stable")[first : first + most]].tolist()
    return outlines_at(db, batch_row, positions), total


def _count(db: Database, matching: list[sa.ColumnElement[bool]]) -> int:
    with db.reading() as connection:
        return connection.execute(sa.select(sa.func.count()).where(*matching)).scalar_one()


def _by_name(
    db: Database, matching: list[sa.ColumnElement[bool]], descending: bool, rows: range, total: int
) -> list[int]:
    """The rows before them must be skipped one by one, so it starts from the nearer end."""
    from_the_end = rows.start > total // 2
    order = (column.desc() if descending != from_the_end else column for column in (instance.c.name, instance.c.k))
    query = sa.select(instance.c.position).where(*matching).order_by(*order).limit(len(rows))
    with db.reading() as connection:
        positions = list(connection.scalars(query.offset(total - rows.stop if from_the_end else rows.start)))
    return positions[::-1] if from_the_end else positions


def _positions(db: Database, matching: list[sa.ColumnElement[bool]]) -> Array:
    """They come as one text, since a million rows would take a second to fetch."""
    joined = sa.func.aggregate_strings(sa.cast(instance.c.position, sa.Text), " ")
    with db.reading() as connection:
        text = connection.scalar(sa.select(joined).where(*matching))
    return np.sort(np.fromstring(text or "", np.int64, sep=" "))

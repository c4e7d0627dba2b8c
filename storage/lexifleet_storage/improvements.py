"""How an instance's value and bound got where they are, for the view `progress`."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, TypeVar

import sqlalchemy as sa

from lexifleet_storage.db.database import Database
from lexifleet_storage.db.tables import Values, improvement

MOST = 200  # For one instance.

T = TypeVar("T")


class Improvement(NamedTuple):
    """The value and the bound are as a result has them."""

    seconds: float
    value: int
    bound: int
    found_by: str  # The step that found the plan or, if only the bound fell, its proof.
    worker: str


def thinned(items: list[T]) -> list[T]:
    """Too many lose every other one, but never the first or the last."""
    while len(items) > MOST:
        items = [*items[:-1:2], items[-1]]
    return items


def beyond(value: int, bound: int, found: Iterable[Improvement]) -> Iterator[Improvement]:
    """Those of one search's that are news to an instance which has got this far."""
    for one in found:
        if one.value > value or one.bound < bound:
            value = max(value, one.value)
            bound = min(bound, one.bound)
            yield one._replace(value=value, bound=bound)


def as_rows(batch_id: int, position: int, found: Iterable[Improvement], first: int = 0) -> list[Values]:
    key = {"batch_id": batch_id, "position": position}
    return [key | {"number": number} | one._asdict() for number, one in enumerate(found, first)]


def insert(connection: sa.Connection, rows: list[Values]) -> None:
    if rows:
        connection.execute(sa.insert(improvement), rows)


def append(connection: sa.Connection, batch_id: int, position: int, found: Sequence[Improvement]) -> None:
    """Under the instance's lock."""
    if not found:
        return
    ours = improvement.c.batch_id == batch_id, improvement.c.position == position
    numbers = sorted(connection.scalars(sa.select(improvement.c.number).where(*ours)))
    rows = as_rows(batch_id, position, found, max(numbers, default=-1) + 1)
    insert(connection, rows)
    numbers += [row["number"] for row in rows]
    if len(numbers) > MOST:
        connection.execute(sa.delete(improvement).where(*ours, improvement.c.number.not_in(thinned(numbers))))


def load(db: Database, batch_id: int, position: int) -> list[Improvement]:
    query = sa.select(*(improvement.c[name] for name in Improvement._fields)).order_by(improvement.c.number)
    with db.reading() as connection:
        return list(map(Improvement._make, connection.execute(query.filter_by(batch_id=batch_id, position=position))))

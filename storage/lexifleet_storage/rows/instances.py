"""Instances to and from rows of the instance table. Microseconds matter here: a batch may have a million of them."""

import itertools
import operator
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import orjson
import sqlalchemy as sa

from lexifleet.model.chunk import Chunk, Details, instance_of
from lexifleet.model.instance import Instance
from lexifleet_storage.db.tables import SqlRow, instance
from lexifleet_storage.rows.encoding import pack, pack_runs, to_json, unpack, unpack_runs

# Each field of `Details` has a column of the same name.
READ_COLUMNS = ("name", "n", "k", "lives", *Details._fields)
WRITTEN_COLUMNS = ("batch_id", "position", *READ_COLUMNS, "in_days")
_ROWS = sa.select(*(instance.c[name] for name in READ_COLUMNS), instance.c.position).order_by(instance.c.position)


class StoredChunk(NamedTuple):
    chunk: Chunk
    positions: Sequence[int]


def instance_rows(chunk: Chunk, batch_id: int, first: int) -> Iterator[tuple[object, ...]]:
    """Values for the `WRITTEN_COLUMNS`, with positions that count from `first`."""
    sizes = map(operator.sub, chunk.edges[1:], chunk.edges)
    lives = pack_runs(chunk.ticks, chunk.edges)
    details: Iterable[Iterable[object]]  # By column.
    if chunk.are_alike:
        details = map(itertools.repeat, _encode(chunk.details[0]))
    else:
        details = zip(*map(_encode, chunk.details), strict=True)
    columns = itertools.repeat(batch_id), itertools.count(first), chunk.names, sizes, chunk.ks, lives, *details
    return zip(*columns, strict=False)


def _encode(details: Details) -> tuple[object, ...]:
    """A value for each field's column, and then for `in_days`."""
    return (
        details.exponent,
        int(details.rounded),
        None if details.names is None else to_json(details.names),
        pack(np.array(details.fitted)) if details.fitted else None,
        pack(np.array(details.slots)) if details.slots else None,
        details.unit or None,
        details.site,
        details.sum_limit,
        None if details.site is None else orjson.loads(details.site)["in_days"],
    )


def _decode(
    exponent: int,
    rounded: bool,
    names: str | None,
    fitted: bytes | None,
    slots: bytes | None,
    unit: str | None,
    site: str | None,
    sum_limit: str | None,
) -> Details:
    return Details(
        exponent,
        rounded,
        None if names is None else orjson.loads(names),
        () if fitted is None else unpack(fitted).tolist(),
        () if slots is None else unpack(slots).tolist(),
        unit or "",
        site,
        sum_limit,
    )


def read_chunk(
    connection: sa.Connection, batch_id: int, first: int, end: int, *conditions: sa.ColumnElement[bool]
) -> StoredChunk | None:
    """Those from `first` up to `end` that meet the conditions, if there are any."""
    in_range = instance.c.batch_id == batch_id, instance.c.position >= first, instance.c.position < end
    rows = connection.execute(_ROWS.where(*in_range, *conditions)).all()
    return _to_chunk(rows) if rows else None


def _to_chunk(rows: Sequence[SqlRow]) -> StoredChunk:
    names, sizes, ks, lives, *detail_columns, positions = zip(*rows, strict=True)
    details: list[Details] = []
    previous = None
    for encoded in zip(*detail_columns, strict=True):
        details.append(details[-1] if encoded == previous else _decode(*encoded))
        previous = encoded
    edges = [0, *itertools.accumulate(sizes)]
    return StoredChunk(Chunk(list(names), list(ks), edges, unpack_runs(lives), details), positions)


def to_instance(values: Sequence[Any]) -> Instance:
    """From the values of the `READ_COLUMNS`."""
    name, _, k, lives, *encoded = values
    return instance_of(name, k, unpack(lives), _decode(*encoded))

"""Rows as a Parquet file, with lists as lists and decimals exact.

The file states its types first, and a decimal's places show only at the end. So the rows wait on disk meanwhile.
"""

import itertools
import pickle
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

import pyarrow as pa
from pyarrow import parquet

from lexifleet.model.arrays import INT_MAX
from lexifleet.model.errors import InputError

_GROUP = 200_000  # Values in a row group, with the members of lists.
_SHORT_DECIMAL = 38  # Digits.
_LONG_DECIMAL = 76
_SIMPLE = {str: pa.string(), date: pa.date32(), bool: pa.bool_(), float: pa.float64()}


class _Column:
    """Works out the type that holds all the values that it has seen."""

    def __init__(self) -> None:
        self._types: set[type] = set()
        self._members: defaultdict[str | None, _Column] = defaultdict(_Column)  # By key, or under None for a list.
        self._largest: int | Decimal = 0
        self._places = 0

    def see(self, values: Iterable[Any]) -> None:
        present = [value for value in values if value is not None]
        types = set(map(type, present))
        self._types |= types
        if list in types:
            self._members[None].see(itertools.chain.from_iterable(present))
        elif dict in types:
            for key in dict.fromkeys(itertools.chain.from_iterable(present)):
                self._members[key].see([record.get(key) for record in present])
        elif types <= {int, Decimal}:
            self._largest = max([self._largest, *map(abs, present)])
            exponents = (int(value.as_tuple().exponent) for value in present if isinstance(value, Decimal))
            self._places = max(self._places, -min(exponents, default=0))

    @property
    def arrow_type(self) -> Any:
        if list in self._types:
            return pa.list_(self._members[None].arrow_type)
        if dict in self._types:
            return pa.struct({key: member.arrow_type for key, member in self._members.items()})
        for python_type, arrow_type in _SIMPLE.items():
            if python_type in self._types:
                return arrow_type
        return self._number_type() if self._types else pa.null()

    def _number_type(self) -> Any:
        if Decimal not in self._types and self._largest <= INT_MAX:
            return pa.int64()
        digits = len(str(int(self._largest))) + self._places
        if digits > _LONG_DECIMAL:
            raise InputError(f"a column of Parquet cannot hold numbers of {digits} digits; write CSV or JSON Lines")
        if digits > _SHORT_DECIMAL:
            return pa.decimal256(_LONG_DECIMAL, self._places)
        return pa.decimal128(_SHORT_DECIMAL, self._places)


def write(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    columns = [_Column() for _ in header]
    with tempfile.TemporaryFile() as waiting:
        groups = 0
        for group in _groups(rows):
            cells = list(zip(*group, strict=True))
            for column, values in zip(columns, cells, strict=True):
                column.see(values)
            pickle.dump(cells, waiting)
            groups += 1
        waiting.seek(0)
        schema = pa.schema([(name, column.arrow_type) for name, column in zip(header, columns, strict=True)])
        with path.open("wb") as file, parquet.ParquetWriter(file, schema) as writer:
            for _ in range(groups):
                arrays = list(map(pa.array, pickle.load(waiting), schema.types))
                writer.write_batch(pa.record_batch(arrays, schema=schema))


def _groups(rows: Iterable[Sequence[Any]]) -> Iterator[list[Sequence[Any]]]:
    group = []
    values = 0
    for row in rows:
        group.append(row)
        values += len(row) + sum(map(_members, row))
        if values >= _GROUP:
            yield group
            group = []
            values = 0
    if group:
        yield group


def _members(cell: Any) -> int:
    if type(cell) is not list:
        return 0
    return sum(map(len, cell)) if cell and isinstance(cell[0], list | dict) else len(cell)

"""A table's contents, apart from how a terminal, a page or a workbook lays them out."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

Item = TypeVar("Item")


class Table(NamedTuple):
    header: list[str]
    rows: list[Sequence[Any]]

    def column(self, title: str) -> list[Any]:
        index = self.header.index(title)
        return [row[index] for row in self.rows]

    def records(self) -> list[dict[str, Any]]:
        return [dict(zip(self.header, row, strict=True)) for row in self.rows]

    def first(self, count: int) -> "Table":
        return Table(self.header, self.rows[:count])

    def without(self, *titles: str) -> "Table":
        kept = [index for index, title in enumerate(self.header) if title not in titles]
        rows: list[Sequence[Any]] = [[row[index] for index in kept] for row in self.rows]
        return Table([self.header[index] for index in kept], rows)

    def empty_columns(self) -> list[str]:
        indexed = enumerate(self.header)
        return [title for index, title in indexed if all(row[index] is None for row in self.rows)]


@dataclass(frozen=True)
class Column(Generic[Item]):
    title: str
    cell: Callable[[Item], Any]
    wanted: bool = True


def tabulate(columns: Iterable[Column[Item]], items: Iterable[Item]) -> Table:
    """A row for each item, with the columns that are wanted."""
    wanted = [column for column in columns if column.wanted]
    rows: list[Sequence[Any]] = [[column.cell(item) for column in wanted] for item in items]
    return Table([column.title for column in wanted], rows)

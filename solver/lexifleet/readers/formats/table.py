"""What the formats give: a table with a row for each component, or a record for each instance."""

import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

from lexifleet.model.sum_limit import SumLimit
from lexifleet.readers.words.numerals import is_amount

Row: TypeAlias = tuple[int, list[str]]  # A line number and its cells.
Rows: TypeAlias = Callable[[], Iterator[Row]]  # Each call starts from the top.
# The rows from a line on as `cells.Block`s, given the table's width and the columns that are wanted. Each maps to the
# property of its cells that will be used, which a format may work out ahead.
Blocks: TypeAlias = Callable[[int, int, dict[int, str]], Iterator[Any]]

WIDEST = 2000  # Cells in a header.
_FILLER = re.compile(r"[-=+|:_ ]*(--|==|__)[-=+|:_ ]*|```\w*|(#|//) .*|\(\d+ rows?\)")


class Record(NamedTuple):
    line: int
    value: Any
    is_alone: bool = False  # Then it is named after its file, with no number.


class Header(NamedTuple):
    line: int  # Its last; without a header, the line before the data.
    cells: list[str]  # Empty if there is none.
    rows: Sequence[list[str]] = ()  # As they were written, since a long table may repeat them.
    above: Sequence[Row] = ()

    def is_repeated_by(self, cells: list[str]) -> bool:
        """Case does not matter, nor one cell more or less at the end."""
        ours = [cell.casefold() for cell in trimmed(cells)]
        for row in self.rows:
            shared = min(len(ours), len(row))
            same = shared >= min(len(row), 2) and ours[:shared] == [cell.casefold() for cell in row[:shared]]
            if same and abs(len(ours) - len(row)) < 2 and not any(map(is_amount, ours[shared:])):
                return True
        return False


@dataclass(frozen=True)
class Table:
    rows: Rows  # To find its layout from.
    header: Header
    separator: str = ""
    blocks: Blocks | None = None  # Where the format has a quicker way to columns than through its rows.
    is_list: bool = False  # Bare numbers, under a header that is not the user's.
    k: int | None = None
    sum_limit: SumLimit | None = None
    counts_rows: bool = False  # It has no lines.

    def body(self) -> Iterator[Row]:
        return itertools.dropwhile(lambda row: row[0] <= self.header.line, self.rows())


def is_filler(cells: list[str]) -> bool:
    """A row that is blank, a rule, a code fence or a comment. One quoted empty cell is a missing value instead."""
    if cells == [""] or (cells and cells[0][:1].isalnum()):
        return False
    text = " ".join(cells).strip()
    return not text or (len(text) < 2000 and bool(_FILLER.fullmatch(text)))


def is_filler_line(line: str) -> bool:
    return not line or is_filler([line])


def width(cells: list[str]) -> int:
    return next((i + 1 for i in range(len(cells) - 1, -1, -1) if cells[i].strip()), 0)


def trimmed(cells: list[str]) -> list[str]:
    return [cell.strip() for cell in cells[: width(cells)]]

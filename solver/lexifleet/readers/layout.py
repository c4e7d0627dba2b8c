"""Finding the table in the first rows of a file: where its header is, and whether that takes two rows."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import zip_longest
from typing import NamedTuple, TypeAlias

from lexifleet.readers import measures
from lexifleet.readers.hints import Hints
from lexifleet.readers.numerals import MISSING, is_amount, is_clock, is_number, split_unit
from lexifleet.readers.sense import Sense, sense
from lexifleet.readers.vocabulary import ROLES, VALUE, normal, tier

Row: TypeAlias = tuple[int, list[str]]  # A line number and its cells.
Rows: TypeAlias = Callable[[], Iterator[Row]]  # Each call starts from the top.

SAMPLE = 200  # Rows looked at.
WIDEST = 2000  # Cells in a header.
_FILLER = re.compile(r"[-=+|:_ ]*(--|==|__)[-=+|:_ ]*|```\w*|(#|//) .*|\(\d+ rows?\)")
_ENDS_A_HEADER = re.compile(r"|[\[(].*[\])]|(no|nr|number|id|name|code|date|type|text|y(es)?/no?)\.?", re.IGNORECASE)
_WEAK = (Sense.MEASURE, Sense.METER, Sense.USED)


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


def is_filler(cells: list[str]) -> bool:
    """A row that is blank, a rule, a code fence or a comment. One quoted empty cell is a missing value instead."""
    if cells == [""]:
        return False
    text = " ".join(cells).strip()
    return not text or (len(text) < 2000 and bool(_FILLER.fullmatch(text)))


def width(cells: list[str]) -> int:
    return next((i + 1 for i in range(len(cells) - 1, -1, -1) if cells[i].strip()), 0)


def trimmed(cells: list[str]) -> list[str]:
    return [cell.strip() for cell in cells[: width(cells)]]


def cells_at(rows: list[Row], index: int) -> list[str]:
    """One column's cells, trimmed. A row that is too short has a blank there."""
    return [cells[index].strip() if index < len(cells) else "" for _, cells in rows]


def named_header(rows: list[Row], hints: Hints) -> tuple[tuple[int, ...], int] | None:
    """The row that best passes for a header with a life column: its rank, and its index."""
    best = None
    for index, (_, cells) in enumerate(rows):
        if len(cells) > WIDEST or not any(c.isalpha() for cell in cells for c in cell[:200]):
            continue
        clarity, found = _life_columns(cells, hints)
        if not found:
            continue
        below = [row for _, row in rows[index + 1 : index + 4] if any(map(_holds_lives, row[found[0] : found[0] + 2]))]
        fits = bool(below) and width(below[0]) <= len(cells) + 1
        if fits or clarity >= 2:
            names = [normal(cell) for cell in cells]
            roles = sum(any(tier(role, name) is not None for name in names) for role in ROLES)
            rank = (not any(map(is_number, cells)), roles, clarity, fits, width(cells) > 1)
            best = (rank, index) if best is None or rank > best[0] else best
    if best is None or any(
        is_numbers(cells) for _, cells in rows[: best[1]] if width(cells) == width(rows[best[1]][1])
    ):
        return None  # Numbers above it would be lost as a preamble.
    return best


def _life_columns(cells: list[str], hints: Hints) -> tuple[int, list[int]]:
    """How clearly the best of these cells name a life, and which they are."""
    if hints.life_column and (found := named(hints.life_column, cells)):
        return 3, found
    by_clarity: dict[int, list[int]] = {}
    for i, cell in enumerate(cells):
        if hints.of_values and VALUE.fullmatch(normal(cell)) and not is_amount(cell):
            by_clarity.setdefault(2, []).append(i)
        elif sense(cell) not in (Sense.OTHER, Sense.UNKNOWN) and not is_amount(cell):
            by_clarity.setdefault(2 if normal(cell) == "life" else sense(cell) not in _WEAK, []).append(i)
    return max(by_clarity.items(), default=(0, []))


def is_list(cell: str) -> bool:
    """Several lives in one cell, as pandas writes a list."""
    return bool(re.match(r"\s*[\[(]\s*[\d.]", cell)) and cell.rstrip().endswith(("]", ")")) and not is_amount(cell[1:])


def _holds_lives(cell: str) -> bool:
    return is_amount(cell) or is_list(cell)


def is_numeric(cell: str) -> bool:
    """As `is_amount`, where there is no header to go by: `3 pumps` is then more likely a title, and `12AB` a name."""
    number, unit = split_unit(cell)
    return is_number(cell) or is_clock(cell) or (bool(unit) and (measures.is_known(unit) or " " in cell[len(number) :]))


def is_numbers(cells: list[str]) -> bool:
    return all(is_number(cell) for cell in cells[:50] if cell.strip()) and any(cell.strip() for cell in cells[:50])


def unnamed_header(rows: list[Row]) -> tuple[int | None, int]:
    """With no known name to go by: the index of the header, if any, and of the first row of data.

    Data rows are those of the commonest shape. A row above them that could be data counts as data, and so is reported.
    """
    if rows[0][1] == ["", "0"]:  # As pandas heads a series that has no name.
        return 0, 1
    shapes = [tuple(map(is_number, cells[: min(width(cells), 50)])) for _, cells in rows]
    if 2 * sum(map(any, shapes)) < len(shapes) or not any(map(any, shapes[1:])):
        shapes = [tuple(map(is_numeric, cells[: min(width(cells), 50)])) for _, cells in rows]
    counts = Counter(shape for shape in reversed(shapes) if any(shape))
    if not counts:
        return None, 0
    usual = counts.most_common(1)[0][0]
    start = next(i for i, shape in enumerate(shapes) if shape == usual or is_numbers(rows[i][1]))
    while start and _could_be_data(rows[start - 1][1], usual):
        start -= 1
    header = start - 1
    if header < 0 or len(shapes[header]) not in (len(usual), len(usual) - 1) or len(shapes[header]) == 1 < len(usual):
        return None, start
    while len(usual) > 1 and header and len(shapes[header - 1]) == len(usual) and _names_only(rows[header - 1][1]):
        header -= 1
    return header, header + 1


def _could_be_data(cells: list[str], usual: tuple[bool, ...]) -> bool:
    places = [cell.strip().lower() for cell, numeric in zip(cells, usual, strict=False) if numeric]
    doubtful = [
        cell in MISSING or cell.startswith("#") or bool(re.match(r"[^a-z]*\d|\w+ [\d.,]+$", cell)) for cell in places
    ]
    return len(usual) <= len(cells) and width(cells) <= len(usual) and all(doubtful)


def _names_only(cells: list[str]) -> bool:
    return all(cell.strip() for cell in cells[1 : width(cells)]) and not any(map(is_number, cells))


def header_at(top: list[Row], index: int) -> Header:
    """The header in this row, joined with a row of groups above it, or of units or subheadings below it."""
    first, last, cells = index, index, [cell.strip() for cell in top[index][1]]
    if top[index + 2 :] and _subheads(cells, top[index + 1][1], top[index + 2][1]):
        last += 1
        cells = _joined(cells, top[last][1], top[last + 1][1], upper_names=True)
    if index and top[last + 1 :] and top[index - 1][0] + 1 == top[index][0]:
        groups, data = top[index - 1][1], top[last + 1][1]
        over_numbers = (cell for cell, value in list(zip(groups, data, strict=False))[1:] if is_amount(value))
        if not any(map(is_number, groups)) and any(sense(cell) is not Sense.UNKNOWN for cell in over_numbers):
            first -= 1
            cells = _joined(groups, cells, data, upper_names=False)
    return Header(top[last][0], cells, [trimmed(row) for _, row in top[first : last + 1]], top[:first])


def _subheads(upper: list[str], cells: list[str], data: list[str]) -> bool:
    """A row with a unit or a telling word above a number, or only dashes, and nothing that could be a component."""
    said = [cell.strip("-") for cell in trimmed(cells)]
    if not any(said):
        return len(said) <= len(upper) and trimmed(cells).count("-") > 1
    qualifies = False
    for above, cell, value in zip_longest(upper, said, data, fillvalue=""):
        is_name = above.strip() not in ("", cell) and not is_amount(value) and not _ENDS_A_HEADER.fullmatch(cell)
        if is_amount(cell) or is_name:
            return False
        qualifies |= is_amount(value) and _qualifies(cell)
    return qualifies


def _qualifies(cell: str) -> bool:
    bracketed = re.fullmatch(r"[\[(].*[\])]|(in )?units?", cell, re.IGNORECASE)
    return bool(bracketed) or sense(cell) is not Sense.UNKNOWN or measures.is_known(measures.canonical(cell))


def _joined(upper: list[str], lower: list[str], data: list[str], upper_names: bool) -> list[str]:
    """Over numbers both rows count, and a group's heading runs on through the blanks after it."""
    size, cells, group = max(len(upper), len(lower)), [], ""
    for above, below, value in zip(*([*row, *[""] * size][:size] for row in (upper, lower, data)), strict=True):
        above, below = above.strip(), below.strip().strip("-")
        group = above or (group if _qualifies(below) else "")
        if is_amount(value) and group and below and group != below and (_qualifies(group) or _qualifies(below)):
            named_part = not _qualifies(below) and any(tier(role, normal(below)) is not None for role in ROLES)
            bare_unit = measures.is_known(measures.canonical(below)) and below[0] not in "(["
            cells.append(below if named_part else f"{group} ({below})" if bare_unit else f"{group} {below}")
        else:
            cells.append((above or below) if upper_names else (below or above))
    return cells


def is_index(values: list[str]) -> bool:
    numbers = [value.strip() for value in values]
    return len(numbers) > 2 and any(numbers == [str(i + first) for i in range(len(numbers))] for first in (0, 1))


def named(hint: str, cells: list[str]) -> list[int]:
    """The cells that a flag's value names."""
    exact = [i for i, cell in enumerate(cells) if cell.strip() == hint.strip() and not is_number(cell)]
    return exact or [i for i, cell in enumerate(cells) if normal(cell) == normal(hint) != "" and not is_number(cell)]

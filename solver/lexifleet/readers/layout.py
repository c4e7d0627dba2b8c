"""Finding the table in the first rows of a file: where its header is, and which column holds what."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import TypeAlias

from lexifleet.errors import quoted
from lexifleet.readers.numerals import MISSING, is_number
from lexifleet.readers.reading import Hints, Reading, Refusal
from lexifleet.readers.vocabulary import INDEX, ROLES, YES, columns_for, normal

Row: TypeAlias = tuple[int, list[str]]  # A line number and its cells.

SAMPLE = 200  # Rows looked at.
WIDEST = 2000  # Cells in a header.
_FILLER = re.compile(r"[-=+|:_ ]*(--|==|__)[-=+|:_ ]*|```\w*|(#|//) .*|\(\d+ rows?\)")


@dataclass(frozen=True)
class Layout:
    line: int  # The header's; without one, the line before the data.
    header: list[str]  # Empty if there is none.
    width: int
    columns: dict[str, int]  # By role.


def is_filler(cells: list[str]) -> bool:
    """A row that is blank, a rule, a code fence or a comment. One quoted empty cell is a missing value instead."""
    if cells == [""]:
        return False
    text = " ".join(cells).strip()
    return not text or (len(text) < 2000 and bool(_FILLER.fullmatch(text)))


def width(cells: list[str]) -> int:
    return next((i + 1 for i in range(len(cells) - 1, -1, -1) if cells[i].strip()), 0)


def named_header(rows: list[Row], hints: Hints) -> tuple[tuple[int, ...], int] | None:
    """The row that best passes for a header with a life column: its rank, and its index."""
    best = None
    for index, (_, cells) in enumerate(rows):
        if len(cells) > WIDEST or not any(c.isalpha() for cell in cells for c in cell[:200]):
            continue
        names = [normal(cell) for cell in cells]
        tier, found = (-1, _named(hints.life_column, cells)) if hints.life_column else columns_for("life", names)
        if not found and hints.life_column:
            tier, found = columns_for("life", names)
        if not found:
            continue
        below = [row for _, row in rows[index + 1 : index + 4] if any(map(is_number, row[found[0] : found[0] + 2]))]
        fits = bool(below) and width(below[0]) <= len(cells) + 1
        if fits or tier <= 0:
            roles = sum(bool(columns_for(role, names)[1]) for role in ROLES)
            rank = (not any(map(is_number, cells)), roles, -tier, fits, width(cells) > 1)
            best = (rank, index) if best is None or rank > best[0] else best
    if best is None or any(
        is_numbers(cells) for _, cells in rows[: best[1]] if width(cells) == width(rows[best[1]][1])
    ):
        return None  # Numbers above it would be lost as a preamble.
    return best


def is_numbers(cells: list[str]) -> bool:
    return all(is_number(cell) for cell in cells[:50] if cell.strip()) and any(cell.strip() for cell in cells[:50])


def unnamed_header(rows: list[Row]) -> tuple[int | None, int]:
    """With no known name to go by: the index of the header, if any, and of the first row of data.

    Data rows are those of the commonest shape. A row above them that could be data counts as data, and so is reported.
    """
    if rows[0][1] == ["", "0"]:  # As pandas heads a series that has no name.
        return 0, 1
    shapes = [tuple(map(is_number, cells[: min(width(cells), 50)])) for _, cells in rows]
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


def is_index(values: list[str]) -> bool:
    numbers = [value.strip() for value in values]
    return len(numbers) > 2 and any(numbers == [str(i + first) for i in range(len(numbers))] for first in (0, 1))


def lay_out(header_row: Row | None, body: list[Row], reading: Reading) -> Layout:
    """Give each role its column, from the hints, the header or, for the life, the only column it can be."""
    line, header = header_row or (body[0][0] - 1, [])
    header = [cell.strip() for cell in header]
    shifted = all(len(row) == width(row) == len(header) + 1 for _, row in body)
    if header and shifted and is_index([row[0] for _, row in body]):
        header = ["", *header]  # R and pandas leave the index without a header cell.
    size = len(header) or max(width(row) for _, row in body)
    labels = [quoted(name) if name else str(i + 1) for i, name in enumerate(header or [""] * size)]
    listing = ", ".join(labels[:30]) + (", ..." if size > 30 else "")
    names, columns, guesses = [normal(name) for name in header], dict[str, int](), []
    given = {role: getattr(reading.hints, f"{role}_column", None) for role in ROLES}
    for role, hint in given.items():
        if hint:
            found = _named(hint, header) or ([int(hint) - 1] if re.fullmatch(r"[1-9]\d{0,5}", hint, re.ASCII) else [])
            if len(found) != 1 or found[0] >= size:
                raise Refusal(
                    line or None, f"--{role}-column {quoted(hint)} does not name one of the columns: {listing}"
                )
            columns[role] = found[0]
    for role in (role for role, hint in given.items() if hint is None):
        tier, found = columns_for(role, ["" if i in columns.values() else name for i, name in enumerate(names)])
        if role == "name" and tier:
            found = [i for i in found if not is_index([row[i] for _, row in body if i < len(row)])][:1]
        if len(found) > 1 and role != "unit":
            flag = f"choose with --{role}-column" if role not in ("k", "installed") else "rename one"
            raise Refusal(line, f"{' and '.join(labels[i] for i in found[:5])} could each be the {role} column; {flag}")
        if found:
            columns[role] = found[0]
            guesses += [(role, found[0])] if tier and role != "unit" else []
    if "slot" in columns and not given["slot"] and not _gives_slots(columns, body, reading, line):
        del columns["slot"]
    if "life" not in columns:
        guessed = {} if set(columns) - {role for role in given if given[role]} else _guess(names, size, body, columns)
        if not guessed:
            raise Refusal(line or None, f"no column is clearly the life; choose with --life-column from {listing}")
        guesses += [(role, i) for role, i in guessed.items() if given[role] is None]
        columns |= dict(guesses)
    if guesses:
        taken = ", ".join(f"column {labels[i]} as {role}" for role, i in guesses)
        reading.note(f"took {taken}", line or None)
    if "life" not in columns:
        raise Refusal(None, f"--life-column must name one of the columns: {listing}")
    return Layout(line, header, size, columns)


def _gives_slots(columns: dict[str, int], body: list[Row], reading: Reading, line: int) -> bool:
    """Whether a column headed `slot` numbers the machine's slots. It might as well name places on the shelf."""

    def cells(role: str) -> list[str]:
        return [row[columns[role]].strip().lower() if columns[role] < len(row) else "" for _, row in body]

    slots = cells("slot")
    if "installed" in columns:
        slots = [slot for slot, state in zip(slots, cells("installed"), strict=True) if state in YES]
    elif all(slots):
        return False
    if not all(re.fullmatch(r"(0*[1-9]\d*(\.0+)?)?", slot) for slot in slots):
        reading.note("the slot column does not count from 1, so installed components take slots in their order", line)
        return False
    if "installed" not in columns and any(slots):
        reading.note("took the components that have a slot as installed; --slot-column '' says otherwise", line)
    return True


def _guess(names: list[str], size: int, body: list[Row], taken: dict[str, int]) -> dict[str, int]:
    """The one column of numbers that is no index, and the one column of distinct texts if there is no header."""
    numbers, texts = [], []
    for i in range(min(size, WIDEST)):
        values = [row[i] if i < len(row) else "" for _, row in body]
        if i in taken.values() or not any(value.strip() for value in values):
            continue
        if 2 * sum(map(is_number, values)) < len(values):
            texts += [i] if len(set(values)) == len(values) else [-1, -1]
        elif size == 1 or not (is_index(values) or (names and INDEX.fullmatch(names[i]))):
            numbers.append(i)
    if len(numbers) != 1 or (len(texts) > 1 and not names):
        return {}
    return {"life": numbers[0]} | ({"name": texts[0]} if texts and not names else {})


def _named(hint: str, cells: list[str]) -> list[int]:
    exact = [i for i, cell in enumerate(cells) if cell.strip() == hint.strip() and not is_number(cell)]
    return exact or [i for i, cell in enumerate(cells) if normal(cell) == normal(hint) != "" and not is_number(cell)]

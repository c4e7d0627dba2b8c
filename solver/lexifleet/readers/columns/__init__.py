"""What each column of a table means. Here is a column's sample: what its header says, and what its values look like."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

from lexifleet.model.errors import InputError, did_you_mean, quoted
from lexifleet.readers.formats.header import is_index, named
from lexifleet.readers.formats.table import WIDEST, Header, Row, width
from lexifleet.readers.reading import Refusal, flag, listed
from lexifleet.readers.words import CENSORING, INDEX, normal, numerals, states, units
from lexifleet.readers.words.sense import Sense, sense, unit_of


@dataclass(eq=False)
class Column:
    index: int
    header: str
    cells: list[str]  # Trimmed.
    is_ambiguous: bool = False  # Whether its header is another's too, or a number.

    @property
    def label(self) -> str:
        return quoted(self.header) if self.header else str(self.index + 1)

    @property
    def key(self) -> str:
        """What a flag names it by."""
        return str(self.index + 1) if self.is_ambiguous or not self.header else self.header

    @property
    def example(self) -> str:
        return quoted(next(iter(self.values), ""))

    def flag(self, role: str) -> str:
        """The flag that would give it this role."""
        return flag(f"{role}-column", self.key)

    def where(self, value: str, equals: str = "=") -> str:
        return flag("where", f"{self.index + 1 if '=' in self.key else self.key}{equals}{value}")

    @cached_property
    def name(self) -> str:
        return normal(self.header)

    @cached_property
    def values(self) -> Counter[str]:
        """Without the blanks."""
        return Counter(cell for cell in self.cells if cell)

    @property
    def varies(self) -> bool:
        return len(set(self.cells)) > 1

    @property
    def repeats(self) -> bool:
        return len(self.values) < self.values.total()

    @cached_property
    def _amounts(self) -> dict[str, tuple[float, str]]:
        """Near enough to compare columns by. The decimal mark is not settled yet."""
        amounts = {}
        for cell in self.values:
            with suppress(InputError):
                sign, text = numerals.split_sign(cell)
                number, unit = numerals.amount(text, (numerals.marks(numerals.split_unit(text)[0]) or ".")[0])
                amounts[cell] = sign * float(number), unit
        strange = {unit for _, unit in amounts.values() if unit and not units.is_known(unit)} - {*units.BYTES, "m"}
        if len(strange) > 1 or (strange and len(amounts) < len(self.values)):  # Names, such as `6205 ZZ`.
            return {cell: amount for cell, amount in amounts.items() if amount[1] not in strange}
        return amounts

    @cached_property
    def numbers(self) -> list[float | None]:
        return [self._amounts[cell][0] if cell in self._amounts else None for cell in self.cells]

    @cached_property
    def is_numeric(self) -> bool:
        return 0 < self.values.total() <= 2 * sum(number is not None for number in self.numbers)

    @property
    def largest(self) -> float:
        return max((number for number, _ in self._amounts.values()), default=0)

    @property
    def is_in_percent(self) -> bool:
        """By its header."""
        return "%" in self.header or self.name.endswith(("pct", "percent"))

    @property
    def has_percentages(self) -> bool:
        return self.is_in_percent or any(cell.endswith("%") for cell in self.values)

    @property
    def is_counts(self) -> bool:
        whole = re.compile(r"[\d,' ]+(\.0+)?|\d{1,3}(\.\d{3})+")
        return self.is_numeric and all(map(whole.fullmatch, self._amounts))

    @property
    def is_clock(self) -> bool:
        return any(":" in cell for cell in self._amounts)

    @cached_property
    def is_dates(self) -> bool:
        return 2 * sum(map(states.is_date, self.values)) > len(self.values)

    @cached_property
    def is_yes_no(self) -> bool:
        return bool(self.values) and not self.is_dates and all(states.answer(cell) is not None for cell in self.values)

    @property
    def is_censoring(self) -> bool:
        """Whether it tells how tests ended, as `failed` beside `running` does."""
        said = {cell.lower() for cell in self.values}
        is_headed = CENSORING.fullmatch(self.name) and (self.is_yes_no or said in ({"1", "2"}, {"f", "s"}))
        return self.varies and bool(is_headed or said == {"failed", "running"} or any(map(states.CENSORED.match, said)))

    @cached_property
    def is_index(self) -> bool:
        return is_index(self.cells) or bool(self.header and INDEX.fullmatch(self.name))

    @cached_property
    def cell_unit(self) -> str:
        return next((unit for _, unit in self._amounts.values() if unit), "")

    @cached_property
    def unit(self) -> str:
        return self.cell_unit or unit_of(self.header)

    @cached_property
    def sense(self) -> Sense:
        """The header's, unless the values belie it."""
        belied = sense(self.cell_unit) is Sense.OTHER and not units.is_known(self.cell_unit)
        return Sense.OTHER if belied else sense(self.header)

    def is_within(self, other: "Column") -> bool:
        """In most rows, since a few components may be overdue."""
        over = [a > b for a, b in zip(self.numbers, other.numbers, strict=True) if a is not None and b is not None]
        return 4 * sum(over) <= len(over)


def columns_of(header: Header, body: list[Row]) -> list[Column]:
    names = header.cells
    shifted = all(len(row) == width(row) == len(names) + 1 for _, row in body)
    if names and shifted and is_index([row[0] for _, row in body]):
        names = ["", *names]  # R and pandas leave the index without a header cell.
    names = names or [""] * min(max((width(row) for _, row in body), default=1), WIDEST)
    uses = Counter(names := [name.strip() for name in names])
    return [
        Column(i, name, cells_at(body, i), uses[name] > 1 or numerals.is_number(name)) for i, name in enumerate(names)
    ]


def cells_at(rows: list[Row], index: int) -> list[str]:
    """One column's cells, trimmed. A row that is too short has a blank there."""
    return [cells[index].strip() if index < len(cells) else "" for _, cells in rows]


def find(columns: list[Column], hint: str, option: str, line: int) -> Column:
    """The column that a flag names, by its header or its number."""
    headers = [column.header for column in columns]
    found = named(hint, headers) or ([int(hint) - 1] if re.fullmatch(r"[1-9]\d{0,5}", hint, re.ASCII) else [])
    if len(found) != 1 or found[0] >= len(columns):
        advice = "" if found else did_you_mean(hint, filter(None, headers))
        raise Refusal(line, f"{option} {quoted(hint)} does not name one of the columns: {labels(columns)}{advice}")
    return columns[found[0]]


def labels(columns: list[Column]) -> str:
    return listed([column.label for column in columns])

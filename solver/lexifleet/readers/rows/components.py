"""A block's cells as numbers. Each distinct text is parsed once, and each fault is told with its line."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from lexifleet.model import limits
from lexifleet.model.arrays import INT_MAX, Ints
from lexifleet.model.errors import InputError, quoted
from lexifleet.model.instance import check_name, checked_k
from lexifleet.model.option_checks import checked_cv
from lexifleet.model.units import EXACT, Exact, from_ticks, simplest
from lexifleet.readers.columns.roles import Layout
from lexifleet.readers.formats.cells import Block, Cells, Flags
from lexifleet.readers.reading import MOST_FAULTS, Refusal, flag
from lexifleet.readers.rows import overdue
from lexifleet.readers.rows.facts import Fact
from lexifleet.readers.rows.notation import Notation
from lexifleet.readers.words import FACTS, SPREADS, numerals, tier, units
from lexifleet.readers.words.states import State

_SAYS_WHAT = re.compile(rf"k must|({'|'.join(FACTS.values())}):|the \w+ name ")
_STATES = [None, *State]


@dataclass
class Components:
    """An array for each field, or None where the table has no such column. A life is `ticks / 10 ** places`."""

    line: Ints
    machine: Ints  # Numbered in the order of their first rows.
    ticks: Any  # Python's integers and fractions, where 64 bits will not do.
    places: Any
    copies: Any  # 0 for a row that is left out, but may still tell of its machine.
    fitted: Flags
    unit: Any  # This and the next four are positions among `Converter.facts`.
    k: Any = None
    kind: Any = None
    machine_facts: Any = None
    carried: Any = None
    slot: Any = None
    cv: Any = None  # NaN for a blank.
    name: Cells | None = None

    @classmethod
    def joined(cls, parts: Sequence["Components"]) -> "Components":
        columns = {key: [vars(part)[key] for part in parts] for key, one in vars(parts[0]).items() if one is not None}
        name = Cells.joined(columns.pop("name")) if "name" in columns else None
        return cls(**{key: np.concatenate(arrays) for key, arrays in columns.items()}, name=name)

    def __getitem__(self, rows: slice | Ints) -> "Components":
        return Components(**{key: values[rows] for key, values in vars(self).items() if values is not None})

    def lives(self) -> list[Exact]:
        pairs = zip(self.ticks.tolist(), self.places.tolist(), strict=True)
        return [ticks / 10**own if type(ticks) is Fraction else from_ticks(ticks, -own) for ticks, own in pairs]


def scaled(ticks: Any, places: Any) -> Any:
    """With so many more decimal places."""
    fits = ticks.dtype != object and (int(abs(ticks).max()) + 1) * 10 ** int(places.max()) < INT_MAX
    return ticks * np.array([10**i for i in range(places.max() + 1)], np.int64 if fits else object)[places]


class Converter:
    def __init__(self, layout: Layout, notation: Notation) -> None:
        self.layout = layout
        self.reading = layout.reading
        self.facts: list[Any] = [None]  # What rows say of their machines, each once.
        self.unsound: set[int] = set()  # The machines that have a faulty row.
        self._positions: dict[Any, int] = {None: 0}
        self._advised: set[str] = set()
        self._notation = notation
        self._hints = layout.reading.hints

    def convert(self, block: Block, machines: Cells, numbers: Callable[[Cells], Ints]) -> Components:
        """`machines` has a cell for each row, or one for all."""
        self._lines = block.lines
        self._cells = {role: block.columns[column.index] for role, column in self.layout.roles.items()}
        self._faults: dict[int, str] = {}  # The first of each row's, for the first few rows.
        self._bad = np.zeros(len(block.lines), bool)
        is_shelf = (self._hints.pool and machines.lengths == 0) | self._bad  # It needs no name.
        machines = self._names("instance", "instance", ~is_shelf) if "instance" in self._cells else machines
        machine = np.broadcast_to(numbers(machines), len(block.lines))
        if extra := block.columns.get(self.layout.width):
            text = f"this row has more than {self.layout.width} cells"
            self._fault(extra.lengths > 0, lambda _: f"{text}; put quotes round a value that holds the separator")
        fitted, gone = self._states()
        self._fault(fitted & is_shelf, lambda _: "this component is installed, but its row names no machine")
        self._tell(gone, lambda _: "left out a component that is scrapped")
        ticks, places, unit = self._lives(~gone, fitted)
        copies = self._copies(~gone & (fitted | (ticks >= 0)))
        rows = Components(block.lines, machine, np.maximum(ticks, 0), places, copies, fitted, unit * (copies > 0))
        self._describe(rows, ~is_shelf)
        rows.cv = self._cvs(rows)
        if self.layout.carried:
            texts = (block.columns[column.index].cleaned().texts() for column in self.layout.carried)
            rows.carried = np.array(list(map(self._fact, zip(*texts, strict=True))), np.int32)
        for row in sorted(self._faults):
            self.reading.fault(int(block.lines[row]), self._faults[row])
        self.unsound.update(machine[self._bad].tolist())
        rows.copies[self._bad] = 0
        return rows

    def _fault(self, rows: Flags, cause: Callable[[int], str]) -> None:
        self._faults |= {row: cause(row) for row in np.flatnonzero(rows & ~self._bad)[: MOST_FAULTS + 1].tolist()}
        self._bad |= rows

    def _tell(self, rows: Flags, text: Callable[[int], str], topic: str = "") -> None:
        if len(found := np.flatnonzero(rows & ~self._bad)):
            tell = partial(self.reading.doubt, topic) if topic else self.reading.tally
            tell(text(found[0]), int(self._lines[found[0]]), len(found))

    def _parsed(self, role: str, parse: Callable[[str], Any], among: Flags, blank: Any = 0) -> Any:
        """A value for each row. It is `blank` for those that are faulty, or not among the given ones."""
        picked = slice(None) if among.all() else np.flatnonzero(among)
        distinct, codes = (self._cells[role] if isinstance(picked, slice) else self._cells[role][picked]).coded
        values, errors = [], {}
        for position, text in enumerate(distinct.texts()):
            try:
                if numerals.ERROR.fullmatch(text):
                    raise InputError(f"the cell shows the error {quoted(text)}")
                values.append(parse(text) or blank)
            except InputError as error:
                errors[position] = str(error) if _SAYS_WHAT.match(str(error)) else f"{FACTS.get(role, role)}: {error}"
                values.append(blank)
        positions = codes if isinstance(picked, slice) else np.full(len(among), -1)
        positions[picked] = codes
        if errors:
            faulty = np.isin(positions, list(errors))
            self._fault(faulty, lambda row: errors[positions[row]] + self._advice(role, row))
        return np.array([*values, blank], np.int32 if blank == 0 else object).take(positions, axis=0)

    def _advice(self, role: str, row: int) -> str:
        """With a column's first fault, since it may be the wrong column, or the row no component."""
        column = self.layout.roles[role]
        if role in self._advised or column.name in (role, "component", "value") or self.layout.width == 1:
            return ""
        self._advised.add(role)
        other = f"--{role}-column names another" + ("" if role == "life" else ", or '' for none")
        dropping = column.where(str(self._cells[role].array[row]), "!=")
        return f" (column {column.label}; {other}; {dropping} leaves out the row)"

    def _fact(self, value: Any) -> int:
        if value not in self._positions:
            self._positions[value] = len(self.facts)
            self.facts.append(value)
        return self._positions[value]

    def _names(self, role: str, what: str, among: Flags) -> Cells:
        """Only those that look odd are checked one by one."""
        is_clean = (names := self._cells[role].cleaned()) is self._cells[role]
        self._cells[role] = names
        some, codes = (names, slice(None)) if role == "name" else names.coded
        odd = (some.lengths == 0) | (some.lengths > limits.NAME_LENGTH) | some.start_with("#", "#") | (not is_clean)
        if odd.any():
            self._parsed(role, partial(check_name, what=what), odd[codes] & among)
        return names

    def _states(self) -> tuple[Flags, Flags]:
        """The rows that are installed, and those that are scrapped."""
        gone = np.zeros(len(self._bad), bool)
        fitted = self._cells["slot"].lengths > 0 if "slot" in self._cells and "installed" not in self._cells else gone
        for role in (role for role in ("scrapped", "installed") if role in self._cells):
            said = self._parsed(role, partial(self._state, role), ~gone)
            fitted = fitted | (said == _STATES.index(State.FITTED))
            gone = gone | (said == _STATES.index(State.GONE))
            words, codes = self._cells[role][unknown := np.flatnonzero(said < 0)].coded
            for code, word in enumerate(words.texts()[:MOST_FAULTS]):
                text = f"took {quoted(word)} in column {self.layout.roles[role].label} for a spare"
                advice = f"{flag('means', f'{word}=spare')} confirms it, or may say installed or scrapped"
                lines = self._lines[unknown[codes == code]]
                self.reading.tally(f"{text}; {advice}", int(lines[0]), len(lines), text.lower(), doubt=True)
        return fitted & ~gone, gone

    def _state(self, role: str, text: str) -> int:
        """Its position, or −1 for an unknown word among known ones."""
        column = self.layout.roles[role]
        if state := self._hints.state(text, State(role)):
            return _STATES.index(state)
        if tier(role, column.name) is None and self.layout.holds_states(column):
            return -1
        raise InputError(
            f"{quoted(text)} is neither yes nor no; say what it is, as in {flag('means', text + '=spare')}"
        )

    def _amounts(self, role: str, among: Flags) -> tuple[Any, Any, Any]:
        """Ticks, places, and each cell's own unit, if it has one."""

        def parse(text: str) -> tuple[Any, int, int]:
            may_be_overdue = role == "life" and self.layout.width > 1 and not self._hints.of_values
            sign, number = numerals.split_sign(text) if may_be_overdue else (1, text)
            life, unit = self._notation.amount(number)
            places = -int(life.as_tuple().exponent) if isinstance(life := simplest(life), Decimal) else 0
            ticks = int(EXACT.scaleb(life, places)) if isinstance(life, Decimal) else life
            return sign * ticks, places, self._fact(unit or None)

        ticks, places, odd = self._cells[role].numbers(self._notation.mark or ".")
        if not (odd := odd | ~among).any():
            return ticks, places, np.zeros(len(ticks), np.int32)
        others, other_places, unit = self._parsed(role, parse, odd & among, (0, 0, 0)).T
        if all(type(one) is int and abs(one) < 10**18 for one in others[odd]):
            others = others.astype(np.int64)
        return np.where(odd, others, ticks), np.where(odd, other_places.astype(np.int16), places), unit.astype(np.int32)

    def _lives(self, kept: Flags, fitted: Flags) -> tuple[Any, Any, Any]:
        """Less what is used, and so perhaps below 0."""
        columns = {role: self.layout.roles[role] for role in ("life", "used") if role in self._cells}
        ticks, places, unit = self._amounts("life", kept)
        if "unit" in self._cells:
            named = self._parsed(
                "unit", lambda text: units.is_known(one := units.canonical(text)) and self._fact(one), kept
            )
            unit = np.where(unit, unit, named)
        unit[unit == 0] = self._fact(self._notation.unit or ("used" in columns and columns["used"].cell_unit) or "")
        if "used" in columns:
            is_new = kept & (
                self._cells["used"].lengths == self._cells["used"].start_with("-", "-")
            )  # Blank, or a dash.
            used, used_places, own = self._amounts("used", kept & ~is_new)
            clash = "the life is in {}, but what is used is in {}; use one unit"
            self._fault(
                (own > 0) & (own != unit), lambda row: clash.format(self.facts[unit[row]], self.facts[own[row]])
            )
            why = f"as new, since its {columns['used'].label} is blank"
            self._tell(is_new & ~fitted, lambda _: f"took a spare {why}")
            self._tell(is_new & fitted, lambda _: f"took a component {why}", "blanks")
            finest = np.maximum(places, used_places)
            ticks, places = scaled(ticks, finest - places) - scaled(used, finest - used_places), finest

        def what(row: int) -> str:
            cells = (f"{one.label} is {quoted(self._cells[role].array[row])}" for role, one in columns.items())
            return overdue(fitted[row], " and ".join(cells))

        self._tell((ticks < 0) & fitted, what, "overdue")
        self._tell((ticks < 0) & ~fitted, what, "overdue")
        return ticks, places, unit

    def _copies(self, kept: Flags) -> Any:
        def parse(text: str) -> int:
            if (copies := numerals.whole(text, self._notation.mark)) > limits.QUANTITY:
                raise InputError(f"{quoted(text)} is more than {limits.QUANTITY:,}")
            return copies

        if "quantity" not in self._cells:
            return kept.astype(np.int32)
        copies = self._parsed("quantity", parse, kept)
        self._tell(kept & (copies == 0), lambda _: "left out a row whose quantity is 0")
        totals = self.reading.whole.copies + np.cumsum(copies * (copies > 1))  # A small file can ask for a great many.
        self.reading.whole.copies = int(totals[-1])
        for line in self._lines[totals > limits.COPIES][:1].tolist():
            raise Refusal(line, f"by this line, the batch's quantities add up to more than {limits.COPIES:,}")
        return copies

    def _cvs(self, rows: Components) -> Any:
        """A standard deviation may be several times the life that a worn component has left. It is then cut."""
        role = next((role for role in SPREADS if role in self._cells), None)
        if role is None:
            return None
        column = self.layout.roles[role]

        def parse(text: str) -> tuple[float, int, bool]:
            """The number, its unit, and whether it is a share of the life."""
            if text in ("", "-"):
                return math.nan, 0, True
            bare = text.removesuffix("%").strip()
            mark = self._notation.mark or (numerals.marks(numerals.split_unit(bare)[0]) or ".")[0]
            number, unit = numerals.amount(bare, mark, column.unit or self._notation.unit or "h")
            if bare != text or column.is_in_percent:
                return float(checked_cv(float(number) / 100)), 0, True
            if role == "cv":
                return float(checked_cv(float(number))), 0, True
            return float(number), self._fact(unit or (units.is_known(column.unit) and column.unit) or None), False

        numbers, own_units, is_share = self._parsed(role, parse, rows.copies > 0, (math.nan, 0, True)).T
        is_other_unit = (own_units != 0) & (own_units != rows.unit) & (rows.unit != self._fact(""))
        clash = "the life is in {}, but its standard deviation is in {}; use one unit"
        self._fault(is_other_unit, lambda row: clash.format(self.facts[rows.unit[row]], self.facts[own_units[row]]))
        lives = np.where(is_share.astype(bool), 1, np.array(rows.lives(), float))
        cvs = numbers.astype(float) / np.where(lives, lives, np.inf)
        self._tell(
            cvs > limits.CV, lambda _: f"took a standard deviation as {limits.CV} times its life, which is the most"
        )
        return np.minimum(cvs, limits.CV)

    def _describe(self, rows: Components, has_machine: Flags) -> None:
        """Fills in the fields that only some tables have."""

        def count(text: str) -> int | None:
            return checked_k(numerals.whole(text, self._notation.mark)) if text else None

        if "type" in self._cells:
            rows.kind = self._names("type", "type", ~self._bad).mapped(self._fact, np.int32)
        if "k" in self._cells and not self.reading.ks:
            rows.k = self._parsed("k", lambda text: self._fact(count(text)), has_machine)
        if said := [self._machine_fact(role, has_machine, rows.fitted) for role in FACTS if role in self._cells]:
            distinct, codes = np.unique(np.column_stack(said), axis=0, return_inverse=True)
            each = [self._fact(tuple(self.facts[position] for position in row)) for row in distinct]
            rows.machine_facts = np.array(each, np.int32)[codes.ravel()]
        if "slot" in self._cells:
            rows.slot = self._parsed("slot", count, rows.fitted & (rows.copies > 0))
        if "name" in self._cells:
            is_optional = self.layout.has_guessed_names & (self._cells["name"].lengths == 0)
            rows.name = self._names("name", "component", (rows.copies > 0) & ~is_optional)

    def _machine_fact(self, role: str, has_machine: Flags, fitted: Flags) -> Any:
        def parse(is_spare: bool, text: str) -> int:
            header = self.layout.roles[role].header
            return self._fact(Fact.parsed(role, header, text, self._notation.mark or ".", may_be_0=is_spare))

        of_fitted = self._parsed(role, partial(parse, False), has_machine & fitted)
        return of_fitted + self._parsed(role, partial(parse, True), has_machine & ~fitted)

"""Giving each column its role: by the user's flags, or else by a header that its values bear out."""

import re
from dataclasses import dataclass

from lexifleet.readers import doubts, measures, states
from lexifleet.readers.columns import Column, columns_of, find, labels
from lexifleet.readers.layout import Header, Row
from lexifleet.readers.life import Choice, Chooser
from lexifleet.readers.reading import Reading, Refusal
from lexifleet.readers.sense import Sense, unit_of
from lexifleet.readers.states import State
from lexifleet.readers.vocabulary import ITEM, NOT_ON_HAND, ROLES, STATUS, VALUE, is_per_day, tier
from lexifleet.readers.where import Where

_SURE = {"name": 4, "scrapped": 1}  # A role's first two tiers, or this many, are taken without a word.
_PLAIN_LIVES = ("life", "lives", "lifetime", "")


@dataclass(frozen=True)
class Layout:
    header: Header
    width: int
    columns: dict[str, Column]  # By role.
    unit: str  # Of a life that does not name its own.
    worded: set[str]  # The roles whose column gives states in words, of which some may be unknown.
    where: Where

    def index(self, role: str) -> int:
        return self.columns[role].index if role in self.columns else -1


def lay_out(header: Header, body: list[Row], reading: Reading) -> Layout:
    hints, line = reading.hints, header.line
    columns = columns_of(header, body)
    tested = [find(columns, condition.column, "--where", line).index for condition in hints.conditions]
    where = Where(hints.conditions, tested)
    is_sparse = any(not all(columns[index].cells) for index in where.selecting)  # Its blanks may yet be filled in.
    if where and not is_sparse and (kept := [i for i, (_, cells) in enumerate(body) if where.keeps(cells)]):
        columns = [Column(one.index, one.header, [one.cells[i] for i in kept]) for one in columns]
    roles = _Roles(columns, reading, line)
    choice = roles.assign()
    settled = roles.ignored + [columns[index] for index in tested]
    doubts.account_for(columns, roles.taken, choice.rivals, settled, reading, line)
    unit = unit_of(choice.life.header) or (choice.used.unit if choice.used else "")
    unit = unit or ("h" if choice.life.is_clock else "")
    return Layout(header, len(columns), roles.taken, unit, roles.worded, where)


class _Roles:
    def __init__(self, columns: list[Column], reading: Reading, line: int) -> None:
        self.columns, self.reading, self.hints, self.line = columns, reading, reading.hints, line
        self.ignored = [find(columns, hint, "--ignore-column", line) for hint in self.hints.ignore_column or ()]
        self.taken: dict[str, Column] = {}
        self.worded: set[str] = set()
        self._guesses: list[str] = []

    @property
    def free(self) -> list[Column]:
        return [one for one in self.columns if one not in self.taken.values() and one not in self.ignored]

    def assign(self) -> Choice:
        if self.hints.life_column == "":
            raise Refusal(None, f"--life-column must name one of the columns: {labels(self.columns)}")
        for role in ("life", "used", "type", "per-day", *ROLES):
            if hint := self.hints.column(role):
                self.taken[role] = find(self.columns, hint, f"--{role}-column", self.line)
        if self.hints.looks_for_rates:
            self._per_day()
        given = len(self.taken)
        for role in ROLES:
            if self.hints.column(role) is None:
                self._by_header(role)
        if self.hints.of_values:
            self._of_a_partition()
        self._by_states()
        self._check_slots()
        choice = self._life(may_guess=len(self.taken) == given)
        if self._guesses:
            self.reading.note(f"took {', '.join(self._guesses)}", self.line)
        return choice

    def _take(self, role: str, column: Column, sure: bool) -> None:
        self.taken[role] = column
        if not sure:
            self._guesses.append(f"column {column.label} as {role}")

    def _per_day(self) -> None:
        headed = (one for one in self.free if is_per_day(one.header))
        found = [one for one in headed if one.is_numeric or not one.values or any(v[:1].isdigit() for v in one.values)]
        if len(found) > 1:
            raise Refusal(self.line, f"{labels(found)} could each be the use per day; choose with --per-day-column")
        if found:
            self._take("per-day", found[0], sure=False)

    def _by_header(self, role: str) -> None:
        ranked = [(rank, one) for one in self.free if (rank := tier(role, one.name)) is not None]
        ranked = sorted(((rank, one) for rank, one in ranked if self._suits(role, rank, one)), key=lambda pair: pair[0])
        if role == "name":  # A type of part may be headed `component`, beside a serial number.
            ranked = [pair for pair in ranked if self._tells_apart(pair[1])][:1] or ranked[:1]
        found = [one for rank, one in ranked if rank == ranked[0][0]]
        if len(found) > 1 and role in ("instance", "k", "quantity", "installed") and ranked[0][0] < 2:
            named = " and ".join(one.label for one in found[:5])
            raise Refusal(self.line, f"{named} could each be the {role} column; choose with --{role}-column")
        if len(found) == 1:
            self._take(role, found[0], sure=ranked[0][0] < _SURE.get(role, 2))

    def _suits(self, role: str, rank: int, column: Column) -> bool:
        """Whether the values bear a header out. A plain header is believed, and bad cells under it are faults."""
        if role == "name":
            return rank == 0 or not column.is_index
        if role == "unit":
            return any(measures.is_known(measures.canonical(cell)) for cell in column.values)
        if role == "scrapped":
            return column.is_yes_no or column.is_dates or not column.values
        if role == "quantity":
            in_words = column.is_yes_no and not column.is_numeric
            lifelike = column.sense not in (Sense.UNKNOWN, Sense.OTHER)
            return not in_words if rank < 2 else column.is_counts and not (lifelike or NOT_ON_HAND.search(column.name))
        if role == "installed" and rank >= 2:  # If every row has an installation date, the list is a history.
            said = {states.meaning(cell, State.FITTED) for cell in column.cells}
            return State.SPARE in said and None not in said
        if role == "instance" and rank >= 2:
            return (column.repeats or not all(column.cells)) and len(column.values) > 1
        return True

    def _tells_apart(self, column: Column) -> bool:
        machines = self.taken["instance"].cells if "instance" in self.taken else [""] * len(column.cells)
        return all(column.cells) and len(set(zip(machines, column.cells, strict=True))) == len(column.cells)

    def _by_states(self) -> None:
        """Columns of words such as `installed`, `spare` and `scrapped`."""
        for role, state in (("installed", State.FITTED), ("scrapped", State.GONE)):
            if role not in self.taken and self.hints.column(role) is None:
                found = [one for one in self.free if _holds_states(one) and state in map(states.state_of, one.values)]
                if found:
                    self._take(role, found[0], sure=False)
        # The sample may hold only spares, and a later row still be fitted or scrapped.
        for column in (one for one in self.free if _holds_states(one) and STATUS.fullmatch(one.name)):
            open_roles = [role for role in ("installed", "scrapped") if self.hints.column(role) is None]
            open_roles = [role for role in open_roles if role not in self.taken]
            if open_roles and set(map(states.state_of, column.values)) <= {State.SPARE, None}:
                self._take(open_roles[0], column, sure=False)
        for role in {"installed", "scrapped"} & set(self.taken):
            if _holds_states(self.taken[role]) and tier(role, self.taken[role].name) is None:
                self.worded.add(role)

    def _of_a_partition(self) -> None:
        found = [one for one in self.free if VALUE.fullmatch(one.name) and not one.is_dates]
        found = [one for one in found if one.is_numeric] or [one for one in found if " " not in one.name]
        if found and "life" not in self.taken:
            plain = [one for one in found if one.name in ("value", "values")]
            rivals = [one for one in self.free if one.is_numeric and one.sense not in (Sense.UNKNOWN, Sense.OTHER)]
            if len(found := plain or list(dict.fromkeys(found + rivals))) > 1:
                raise Refusal(self.line, f"{labels(found)} could each be the life; choose with --life-column")
            self._take("life", found[0], sure=" " not in found[0].name)
        if "name" not in self.taken and self.hints.name_column is None:
            named = [one for one in self.free if ITEM.fullmatch(one.name) and self._tells_apart(one)]
            if named:
                self._take("name", named[0], sure=True)

    def _check_slots(self) -> None:
        """A column headed `slot` may number the machine's slots, or just as well name places on the shelf."""
        if "slot" not in self.taken or self.hints.slot_column:
            return
        column, installed = self.taken.pop("slot"), self.taken.get("installed")
        slots = column.cells
        if installed:
            said = (states.meaning(cell, State.FITTED) for cell in installed.cells)
            slots = [slot for slot, state in zip(slots, said, strict=True) if state is State.FITTED]
        if all(re.fullmatch(r"(0*[1-9]\d*(\.0+)?)?", slot) for slot in slots) and (installed or not all(slots)):
            self.taken["slot"] = column
            if not installed and any(slots):
                self._guesses.append(f"the rows that have a {column.label} as installed")

    def _life(self, may_guess: bool) -> Choice:
        if "life" in self.taken:
            return Choice(self.taken["life"], self.taken.get("used"))
        choice = Chooser(self.free, self.columns, self.reading, self.line).choose(self.taken.get("used"), may_guess)
        if choice.used:
            self.taken |= {"life": choice.life, "used": choice.used}
            self._guesses.append(f"column {choice.life.label} less column {choice.used.label} as life")
        else:
            self._take("life", choice.life, sure=choice.life.name in _PLAIN_LIVES and bool(choice.life.header))
        if not any(one.header for one in self.columns) and self.hints.name_column is None:
            self._name_unheaded(choice.life)
        return choice

    def _name_unheaded(self, life: Column) -> None:
        """With no header, one column of distinct texts names the components. Any other text is past guessing."""
        texts = [one for one in self.free if one.values and not one.is_numeric]
        if len(texts) > 1 or (texts and len(set(texts[0].cells)) < len(texts[0].cells)):
            raise Refusal(
                self.line, f"there is no header to say what the columns are; give {life.flag('life')} and the others"
            )
        if texts:
            self._take("name", texts[0], sure=False)


def _holds_states(column: Column) -> bool:
    """Most of its words are states. With `censored` or `failed` beside `running`, it tells how a test ended."""
    known = [cell for cell in column.values if states.state_of(cell) and not column.is_numeric and cell[0].isalpha()]
    enough = len(known) if STATUS.fullmatch(column.name) else 2 * len(known) > len(column.values)
    return bool(enough) and not doubts.is_censoring(column)

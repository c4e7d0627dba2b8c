"""Giving each column its role: by the user's flags, or else by a header that its values bear out."""

import re
from collections import Counter
from dataclasses import replace
from typing import Any

from lexifleet.model.errors import quoted
from lexifleet.readers import words
from lexifleet.readers.columns import Column, columns_of, find, labels
from lexifleet.readers.columns.doubts import account_for
from lexifleet.readers.columns.endings import with_endings
from lexifleet.readers.columns.life import Chooser
from lexifleet.readers.formats.table import Row, Table
from lexifleet.readers.hints import PastHints, keyword, several
from lexifleet.readers.reading import Reading, Refusal, listed
from lexifleet.readers.words import BYSTANDER, FACTS, IDENTIFIER, ITEM, NOT_ON_HAND, ROLES, SPREADS, STATUS, tier, units
from lexifleet.readers.words.sense import Sense
from lexifleet.readers.words.states import State

_PLAIN = ("life", "lives", "lifetime", "value", "values")


class Layout:
    """What a table's columns are, from a sample of its rows."""

    def __init__(self, table: Table, sample: list[Row], reading: Reading) -> None:
        self.reading = reading
        self._hints = hints = reading.hints
        self._line = line = table.header.line
        self._columns = columns = columns_of(table.header, sample)
        self._guesses: list[str] = []
        self.roles: dict[str, Column] = {}
        self.has_guessed_names = False
        self.width = len(columns)
        self.k = table.k
        self.sum_limit = table.sum_limit
        if hints.columns:
            self._check_headers()
        self.where = {find(columns, name, "--where", line).index: one for name, one in hints.conditions.items()}
        kept = [i for i in range(len(sample)) if all(one.keeps(columns[at].cells[i]) for at, one in self.where.items())]
        is_sparse = any(not (one.keeps("") or all(columns[at].cells)) for at, one in self.where.items())
        if self.where and kept and not is_sparse:  # Blanks may yet be filled in from above.
            self._columns = columns = [replace(one, cells=[one.cells[i] for i in kept]) for one in columns]
        if isinstance(hints, PastHints):
            self._hints = reading.hints = hints = with_endings(columns, hints, reading, line)
        self._ignored = [find(columns, name, "--ignore-column", line) for name in several(hints.ignore_column)]
        self.carried = [find(columns, name, "--carry", line) for name in dict.fromkeys(several(hints.carry))]
        self._assign()
        settled = self._ignored + self.carried + [columns[index] for index in self.where]
        ignored = self._ignored + account_for(columns, self.roles, settled, reading, line)
        self.flags: dict[str, Any] = {keyword(role): "" for role in ("used", *ROLES)}  # They give this layout again.
        self.flags |= {keyword(role): column.key for role, column in self.roles.items()}
        self.flags |= {"ignore_column": [one.key for one in ignored], "columns": [one.header for one in columns]}

    def _check_headers(self) -> None:
        found, expected = Counter(one.header for one in self._columns), Counter(self._hints.columns)
        changes = [f"{quoted(one)} is new" for one in found - expected]
        if changes := changes + [f"{quoted(one)} is gone" for one in expected - found]:
            text = f"the columns are not the profile's: {listed(changes)}"
            self.reading.warn(f"{text}; once they are settled, --save-profile FILE renews it", self._line)

    @property
    def _free(self) -> list[Column]:
        return [one for one in self._columns if one not in (*self.roles.values(), *self._ignored, *self.carried)]

    def _is_open(self, role: str) -> bool:
        return role not in self.roles and self._hints.column(role) is None

    def _take(self, role: str, column: Column, sure: bool = False) -> None:
        self.roles[role] = column
        if not sure:
            self._guesses.append(f"column {column.label} as {role}")

    def _assign(self) -> None:
        if self._hints.life_column == "":
            raise Refusal(None, f"--life-column must name one of the columns: {labels(self._columns)}")
        for role in ("life", "used", "type", *FACTS, *SPREADS, *ROLES):
            if hint := self._hints.column(role):
                self.roles[role] = find(self._columns, hint, f"--{role}-column", self._line)
        self._facts()
        self._spread()
        given = len(self.roles)
        for role in filter(self._is_open, ROLES):
            self._by_header(role)
        self._by_states()
        self._check_slots()
        if "life" not in self.roles:
            self._life(may_guess=len(self.roles) == given or self._hints.of_values)
        if self._is_open("name"):
            self._by_labels()
        if self._guesses:
            self.reading.note(f"took {', '.join(self._guesses)}", self._line)

    def _facts(self) -> None:
        """A header that says “per week” is believed over the flag for a use per day."""
        if "per-day" in self.roles and words.fact_in(self.roles["per-day"].header) == "per-week":
            self._take("per-week", self.roles.pop("per-day"))
        for role in (role for role in FACTS if role not in self.roles and self._hints.looks_for(role)):
            found = [one for one in self._free if words.fact_in(one.header) == role]
            if role != "days-per-week":
                found = [one for one in found if one.is_numeric or not one.values or _has_a_digit(one)]
            elif not (self._hints.dated or self.roles.keys() & {"per-day", "per-week"}):
                continue
            if len(found) > 1:
                text = f"{labels(found)} could each be the {FACTS[role]}; choose with --{role}-column"
                raise Refusal(self._line, text)
            if found:
                self._take(role, found[0])

    def _spread(self) -> None:
        """A valve has a Cv too, so one that is no percentage must be small."""
        if self.roles.keys() >= SPREADS.keys():
            raise Refusal(self._line, "give --cv-column or --sd-column, not both")
        for role, pattern in SPREADS.items():
            found = [one for one in self._free if _has_a_digit(one) and re.fullmatch(pattern, one.name)]
            found = [one for one in found if role == "sd" or one.has_percentages or one.largest <= 1]
            is_wanted = self._is_open(role) and not (self._hints.of_values or self.roles.keys() & SPREADS.keys())
            if is_wanted and len(found) == 1 and self.width > 1:
                self._take(role, found[0])

    def _by_header(self, role: str) -> None:
        ranked = [(rank, one) for one in self._free if (rank := tier(role, one.name)) is not None]
        ranked = sorted(((rank, one) for rank, one in ranked if self._suits(role, rank, one)), key=lambda pair: pair[0])
        if role == "name":  # A type of part may be headed `component`, beside a serial number.
            ranked = [pair for pair in ranked if self._tells_apart(pair[1])][:1] or ranked[:1]
        found = [one for rank, one in ranked if rank == ranked[0][0]]
        if len(found) > 1 and role in ("instance", "k", "quantity", "installed") and ranked[0][0] < 2:
            raise Refusal(self._line, f"{labels(found)} could each be the {role} column; choose with --{role}-column")
        if len(found) != 1:
            return
        self._take(role, column := found[0], sure=words.is_sure(role, ranked[0][0]))
        if role == "quantity" and words.WEAK_QUANTITY.fullmatch(column.name):
            used = "" if self._hints.of_values else f"{column.flag('used')} takes it off the life, "
            self._doubt(role, "it may count something else", f"{used}and {column.flag('ignore')} leaves it out")
        if role == "instance" and len(column.values) == len(column.cells) > 2 and not self._hints.pool:
            self._doubt(role, "no two rows share one", "and --instance-column '' reads all the rows as one instance")

    def _doubt(self, role: str, why: str, otherwise: str) -> None:
        column = self.roles[role]
        text = f"took {column.label} as the {role}, such as {column.example}, but {why}"
        self.reading.warn(f"{text}; {column.flag(role)} confirms it, {otherwise}", self._line)

    def _suits(self, role: str, rank: int, column: Column) -> bool:
        """Whether the values bear a header out. A plain header is believed, and bad cells under it are faults."""
        is_lifelike = column.sense not in (Sense.UNKNOWN, Sense.OTHER) and column.is_numeric
        if role == "name":
            return rank == 0 or not column.is_index
        if role == "unit":
            return any(units.is_known(units.canonical(cell)) for cell in column.values)
        if role == "quantity" and rank < 2:
            return column.is_numeric or not column.is_yes_no
        if role == "quantity":
            return column.is_counts and not (is_lifelike or NOT_ON_HAND.search(column.name))
        if role == "scrapped" or (role == "installed" and rank >= 2):
            said = {self._hints.state(cell, State(role)) for cell in column.cells}
            is_history = role == "installed" and State.SPARE not in said  # Every row has an installation date.
            return (role == "scrapped" and column.is_dates) or not (None in said or is_history or is_lifelike)
        if role == "instance" and rank >= 2:
            return (column.repeats or not all(column.cells)) and len(column.values) > 1
        return True

    def _tells_apart(self, column: Column) -> bool:
        """Within each machine, or within the whole of a pool."""
        is_split = "instance" in self.roles and not self._hints.pool
        machines = self.roles["instance"].cells if is_split else [""] * len(column.cells)
        return all(column.cells) and len(set(zip(machines, column.cells, strict=True))) == len(column.cells)

    def _by_states(self) -> None:
        """Columns of words such as `installed`, `spare` and `scrapped`."""
        found = {one: set(map(self._hints.state, one.values)) for one in self._free if self.holds_states(one)}
        for role in filter(self._is_open, ("installed", "scrapped")):
            if first := next((one for one in self._free if role in found.get(one, ())), None):
                self._take(role, first)
        # The sample may hold only spares, and a later row still be fitted or scrapped.
        spares = (one for one in self._free if found.get(one, {0}) <= {State.SPARE, None})
        headed = [one for one in spares if STATUS.fullmatch(one.name) or self._hints.meanings]
        for role, column in zip(list(filter(self._is_open, ("installed", "scrapped"))), headed, strict=False):
            self._take(role, column)

    def holds_states(self, column: Column) -> bool:
        """Most of its words are states. With `censored` or `failed` beside `running`, it tells how a test ended."""
        is_headed = bool(STATUS.fullmatch(column.name))
        known = [cell for cell in column.values if self._hints.state(cell) and (is_headed or not column.is_numeric)]
        is_explained = any(self._hints.explains(cell) for cell in known)
        is_mostly = 2 * sum(cell[0].isalpha() for cell in known) > (not is_headed) * len(column.values)
        return is_explained or (is_mostly and not column.is_censoring)

    def _check_slots(self) -> None:
        """A column headed `slot` may number the machine's slots, or just as well name places on the shelf."""
        if "slot" not in self.roles or self._hints.slot_column:
            return
        column = self.roles.pop("slot")
        slots = column.cells
        if installed := self.roles.get("installed"):
            said = (self._hints.state(cell, State.FITTED) for cell in installed.cells)
            slots = [slot for slot, state in zip(slots, said, strict=True) if state is State.FITTED]
        if all(re.fullmatch(r"(0*[1-9]\d*(\.0+)?)?", slot) for slot in slots) and (installed or not all(slots)):
            self.roles["slot"] = column
            if not installed and any(slots):
                self._guesses.append(f"the rows that have a {column.label} as installed")

    def _life(self, may_guess: bool) -> None:
        chooser = Chooser(self._free, self._columns, self.reading, self._line)
        life, used = chooser.choose(self.roles.get("used"), may_guess)
        if used:
            self.roles |= {"life": life, "used": used}
            self._guesses.append(f"column {life.label} less column {used.label} as life")
        else:
            self._take("life", life, sure=life.name in _PLAIN or (self._hints.of_values and life.name.isalpha()))
        texts = [one for one in self._free if one.values and not one.is_numeric]
        is_unheaded = self._is_open("name") and not any(one.header for one in self._columns)
        if is_unheaded and (len(texts) > 1 or not all(map(self._tells_apart, texts))):
            text = f"there is no header to say what the columns are; give {life.flag('life')} and the others"
            raise Refusal(self._line, text)
        for key in [key for one in texts if not one.header for key in one.values if tier("k", key) is not None][:1]:
            text = f"took the row {quoted(key)} as a component, but it may give the slots"
            self.reading.doubt("lists", f"{text}; {texts[0].where(key, '!=')} leaves it out")

    def _by_labels(self) -> None:
        """A column of distinct labels is the name, if nothing else is."""
        found = [one for one in self._free if self._tells_apart(one)]
        items = [one for one in found if self._hints.of_values and ITEM.fullmatch(one.name)]
        found = [one for one in found if not one.is_numeric or (IDENTIFIER.fullmatch(one.name) and not one.is_index)]
        found = [one for one in found if not (STATUS.fullmatch(one.name) or BYSTANDER.search(one.name))]
        found = [one for one in found if not (one.is_dates or one.is_yes_no or self.holds_states(one))]
        found = [one for one in found if self._hints.of_values or not any(map(self._hints.state, one.values))]
        for column in (items or found)[:1]:
            self._take("name", column, sure=bool(items))
            self.has_guessed_names = True


def _has_a_digit(column: Column) -> bool:
    return any(cell[:1].isdigit() for cell in column.values)

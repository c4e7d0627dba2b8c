"""A row a component. Two passes keep it streaming: the first finds where each instance ends, the second builds them."""

import itertools
import re
import unicodedata
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import TypeAlias

from lexifleet import limits
from lexifleet.errors import InputError, quoted
from lexifleet.instance import check_name, checked_k
from lexifleet.readers import numerals
from lexifleet.readers.layout import Layout, Row, is_filler
from lexifleet.readers.reading import Draft, Reading, Refusal
from lexifleet.readers.vocabulary import HINT_OF_A_SUM, NO, STATISTIC, SUMMARY, UNIT, WITH_UNIT, YES
from lexifleet.units import Number

Rows: TypeAlias = Callable[[], Iterator[Row]]  # Each call starts from the top.

_UNSEEN = str.maketrans("\xa0", " ", "\u200b\ufeff")  # These would split one machine into two that look alike.
_WHOLE = re.compile(r"(?:\d{1,18},)+", re.ASCII)
_PLAIN = re.compile(r"(?:[!-~](?:[ -~]{0,99}[!-~])?\n)+")


@dataclass(slots=True)
class _Group:
    line: int
    name: str
    k: int | None = None
    unit: str = ""
    lives: list[Number] = field(default_factory=list)
    components: dict[str, int] = field(default_factory=dict)  # The line of each.
    installed: list[str] = field(default_factory=list)
    placed: dict[int, str] = field(default_factory=dict)
    sound: bool = True


def drafts(rows: Rows, layout: Layout, reading: Reading, separator: str = "") -> Iterator[Draft]:
    def body() -> Iterator[Row]:
        return itertools.dropwhile(lambda row: row[0] <= layout.line, rows())

    life, instance = layout.columns["life"], layout.columns.get("instance")
    evidence, last_lines = numerals.Evidence(), {}
    for line, cells in body():
        if life < len(cells):
            evidence.see(line, cells[life] if cells[life].isdigit() else _split_unit(cells[life])[0])
        if instance is not None and instance < len(cells):
            last_lines[cells[instance]] = line
    ends = {_clean(name): line for name, line in sorted(last_lines.items(), key=lambda pair: pair[1])}
    builder = _Builder(layout, reading, evidence.mark(reading, separator))
    for _, alike in itertools.groupby(
        body(), lambda row: None if instance is None else row[1][instance : instance + 1]
    ):
        while run := list(itertools.islice(alike, 1000)):
            if not builder.add_clean(run):
                for line, cells in run:
                    builder.add(line, cells)
            while instance is not None and builder.waiting and ends[builder.waiting[0].name] <= run[-1][0]:
                yield from builder.finish_first()
    while builder.waiting:
        yield from builder.finish_first()


def _clean(name: str) -> str:
    name = name.strip()
    return name if name.isascii() else unicodedata.normalize("NFC", name).translate(_UNSEEN).strip()


def _split_unit(text: str) -> tuple[str, str]:
    """A life and the unit after it, as in `1200 h`."""
    match = None if text[-1:].isdigit() else WITH_UNIT.fullmatch(text.strip())
    return (match[1], match[2]) if match else (text, "")


class _Builder:
    def __init__(self, layout: Layout, reading: Reading, mark: str | None) -> None:
        self.layout, self.reading, self.mark = layout, reading, mark
        self.waiting: deque[_Group] = deque()  # In order of first appearance.
        self._groups: dict[str, _Group] = {}
        self._life, self._instance, self._name, self._k, self._quantity, self._installed, self._unit = (
            layout.columns.get(role, -1) for role in ("life", "instance", "name", "k", "quantity", "installed", "unit")
        )
        self._slot = layout.columns.get("slot", -1)
        self._k = -1 if reading.has_k else self._k
        self._ks: dict[str, int | None] = {}
        self._labelled: dict[str, bool] = {}
        self._total: Number = 0
        self._last_sum: Number = 0
        self._held = 0

    def add_clean(self, run: list[Row]) -> bool:
        """The fast path, for rows of one instance with whole lives and plain names. False leaves them all to `add`."""
        lines, rows = zip(*run, strict=True)
        if max(self._quantity, self._installed, self._slot, self._unit) >= 0 or set(map(len, rows)) != {
            self.layout.width
        }:
            return False
        columns = [*zip(*rows, strict=True), ()]  # Column −1, for a role that has none, is empty.
        lives, names, ks = columns[self._life], columns[self._name], set(columns[self._k])
        words = "\n".join([*columns[self._instance][:1], *(names or columns[0])]) + "\n"
        if not (_WHOLE.fullmatch(",".join(lives) + ",") and all(map(str.isdigit, lives)) and _PLAIN.fullmatch(words)):
            return False
        if len(ks) > 1 or HINT_OF_A_SUM.search(words) or any("\n" in name for name in names):
            return False
        try:
            k, group = self._read_k(ks.pop()) if ks else None, self._group(*run[0])
        except InputError:
            return False
        components = dict(zip(names, lines, strict=False))
        repeated = len(components) < len(names) or not components.keys().isdisjoint(group.components)
        if repeated or group.k not in (None, k) or self._held + len(run) > limits.COMPONENTS:
            return False
        numbers = list(map(int, lives))
        group.k = k
        group.lives += numbers
        group.components |= components
        self._held, self._total = self._held + len(run), self._total + sum(numbers)
        return True

    def add(self, line: int, cells: list[str]) -> None:
        size = self.layout.width
        if len(cells) < size:
            if is_filler(cells):
                return
            cells = cells + [""] * (size - len(cells))
        group = None
        try:
            if self._is_no_component(line, cells):
                return
            group = self._group(line, cells)
            if len(cells) > size and any(cell.strip() for cell in cells[size:]):
                raise InputError(
                    f"this row has more than {size} cells; put quotes round a value that holds the separator"
                )
            self._add_component(group, line, cells)
        except InputError as error:
            self.reading.fault(line, str(error))
            if group is not None:
                group.sound = False

    def _is_no_component(self, line: int, cells: list[str]) -> bool:
        life = cells[self._life]
        if not life[:1].isdigit():
            if is_filler(cells) or [cell.strip() for cell in cells] == self.layout.header:
                return True
            if not (self._total or self._groups) and _is_units(cells, life):
                self.reading.note("skipped a row of units", line)
                return True
        name = cells[self._name].strip() if self._name >= 0 else ""
        instance = cells[self._instance].strip() if self._instance >= 0 else ""
        # Without a name, the first words of a row can label it. The name of an open instance never does.
        for label in (instance, name or next((cell.strip() for cell in cells if cell.strip()), "")):
            if self._is_label(label) and label not in self._groups and self._sums_up(label, name, life):
                self.reading.note(f"skipped the row {quoted(label)}", line)
                return True
        return False

    def _is_label(self, text: str) -> bool:
        if text not in self._labelled:
            if len(self._labelled) > 10_000:
                self._labelled.clear()
            self._labelled[text] = len(text) < 200 and bool(STATISTIC.fullmatch(text))
        return self._labelled[text]

    def _sums_up(self, label: str, name: str, life: str) -> bool:
        """`Total` does, unless it is the machine of a named part. That, or `Total Quartz`, must also hold a sum."""
        plain = SUMMARY.fullmatch(label) or label.lower().rstrip(":") in ("average", "avg")
        if (plain and name in ("", label)) or (self._name >= 0 and not name):
            return True
        try:
            value = numerals.parse(life, self.mark or ".")
        except InputError:
            return False
        sums = [sum(group.lives) for group in self._groups.values() if len(group.lives) > 1]
        return value in [*sums, self._last_sum, self._total] and self._total > 0

    def _group(self, line: int, cells: list[str]) -> _Group:
        name = self.reading.stem if self._instance < 0 else _clean(cells[self._instance])
        if name not in self._groups:
            check_name(name, "instance")
            self._groups[name] = _Group(line, name)
            self.waiting.append(self._groups[name])
        return self._groups[name]

    def _add_component(self, group: _Group, line: int, cells: list[str]) -> None:
        text, unit = _split_unit(cells[self._life])
        try:
            life = numerals.parse(text, self.mark or ".")
        except InputError as error:
            raise InputError(f"life: {error}") from None
        if self._k >= 0 and (k := self._read_k(cells[self._k])) is not None:
            if group.k not in (None, k):
                raise InputError(f"k is {k} here, but {group.k} earlier in instance {quoted(group.name)}")
            group.k = k
        unit = (unit or (cells[self._unit].strip() if self._unit >= 0 else "")).lower()
        if unit and UNIT.fullmatch(unit):
            if group.unit and _unit_kind(group.unit) != _unit_kind(unit):
                raise InputError(f"this life is in {unit}, but earlier ones are in {group.unit}; use one unit")
            group.unit = unit
        copies = 1 if self._quantity < 0 else self._read_quantity(cells[self._quantity])
        self._held += copies
        if len(group.lives) + copies > limits.COMPONENTS or self._held > 4 * limits.COMPONENTS:
            raise Refusal(
                line, f"more than {limits.COMPONENTS:,} components in an instance, or four times that open at once"
            )
        names = [] if self._name < 0 else self._name_copies(group, line, _clean(cells[self._name]), copies)
        slot = cells[self._slot].strip() if self._slot >= 0 else ""
        if _read_yes(cells[self._installed]) if self._installed >= 0 else slot:
            group.installed += names or [f"C{len(group.lives) + i + 1}" for i in range(copies)]
            if slot and copies:
                self._place(group, cells[self._slot], copies)
        group.lives += [life] * copies
        self._total += life * copies

    def _place(self, group: _Group, text: str, copies: int) -> None:
        slot = self._count(text, "slot")
        if slot < 1:
            raise InputError("slot: slots count from 1")
        if copies > 1 or slot - 1 in group.placed:
            raise InputError(f"slot {slot} would hold two installed components (--slot-column '' ignores the column)")
        group.placed[slot - 1] = group.installed[-1]

    def _name_copies(self, group: _Group, line: int, name: str, copies: int) -> list[str]:
        check_name(name, "component")
        names = [name] if copies == 1 else [f"{name}#{i + 1}" for i in range(copies)]
        for one in names:
            if group.components.setdefault(one, line) != line:
                raise InputError(
                    f"duplicate component name {quoted(one)}, first on line {group.components[one]}"
                    " (--instance-column tells machines apart; --name-column '' numbers the components)"
                )
        return names

    def _read_k(self, text: str) -> int | None:
        if text not in self._ks:
            self._ks[text] = checked_k(self._count(text, "k")) if text.strip() else None
        return self._ks[text]

    def _read_quantity(self, text: str) -> int:
        copies = self._count(text, "quantity")
        if copies > limits.QUANTITY:
            raise InputError(f"quantity: {quoted(text)} is more than {limits.QUANTITY:,}")
        return copies

    def _count(self, text: str, what: str) -> int:
        try:
            return numerals.whole(text, self.mark)
        except InputError as error:
            raise InputError(f"{what}: {error}") from None

    def finish_first(self) -> Iterator[Draft]:
        group = self._groups.pop(self.waiting.popleft().name)
        self._held -= len(group.lives)
        self._last_sum = sum(group.lives)
        if self._name < 0 and len(group.lives) > 3 and 0 < 2 * group.lives[-1] == self._last_sum:
            self.reading.note(f"the last life of {group.name} is the sum of the others; if it is a total, remove it")
        if group.sound:
            names = None if self._name < 0 else list(group.components)
            yield Draft(group.line, group.name, group.k, group.lives, names, group.installed, group.placed)


def _is_units(cells: list[str], life: str) -> bool:
    words = [cell.strip() for cell in cells if cell.strip()]
    dashes = len(words) > 1 and set(words) == {"-"}
    return dashes or (bool(UNIT.fullmatch(life.strip())) and not any(map(numerals.is_number, cells)))


def _unit_kind(unit: str) -> str:
    """The same for h, hrs and hours, but not for minutes, miles and months."""
    return unit[: 3 if unit.startswith("m") else 1]


def _read_yes(text: str) -> bool:
    word = text.strip().lower()
    if word not in YES and word not in NO:
        raise InputError(f"installed: {quoted(text)} is neither yes nor no")
    return word in YES

"""Reading a recorded state. What the file leaves unsaid is taken from the plans, and what cannot be is a fault."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from lexifleet.display.words import count, listed, safe
from lexifleet.model.chunk import singly
from lexifleet.model.errors import InputError, did_you_mean, quoted
from lexifleet.model.instance import Instance
from lexifleet.model.site import Slot
from lexifleet.readers import Source, read_parts
from lexifleet.readers.hints import DatedHints, Hints
from lexifleet.readers.reading import Input, Listener, Reading
from lexifleet.readers.rows import Draft
from lexifleet.replanning.stock_list import check_one_list, rows_of, stock_list
from lexifleet.results.plan import Plan

_GUARD = re.compile(r"^'(?=[=+\-@])")  # In a CSV file it keeps a cell from being a formula.


def read_state(source: Source, hints: Hints, plans: Sequence[Plan], expected: Sequence[Instance]) -> list[Instance]:
    """A machine that the plans know has its name. The others are new."""
    site = expected[0].site
    check_one_list(expected)
    exported = stock_list(expected, hints.inherited).reading
    flags = {key: value for key, value in vars(hints).items() if key in Hints.__dataclass_fields__}
    flags |= {"pool": bool(site.machines), "exported": exported}
    if hints.type_column is None and not hints.inherited.get("type_column", site.type_column).isdigit():
        flags["type_column"] = exported.get("type_column")
    hints = (DatedHints if site.rates else Hints)(**flags)
    found = list(singly(read_parts([source], Input(hints, [], Listener()), amend=_Amender(plans, expected).amended)))
    if site.machines and len(found) > 1:
        raise InputError(f"{source}: the state of a pool must be one file")
    return [replace(found[0], name=expected[0].name)] if site.machines else found


class _Spellings(dict[str, str]):
    """Names by what may become of them in a table."""

    def __init__(self, names: Iterable[str]) -> None:
        names = list(names)
        super().__init__({self._key(name): name for name in names} | {name: name for name in names})

    @staticmethod
    def _key(name: str) -> str:
        return safe(" ".join(unicodedata.normalize("NFC", _GUARD.sub("", name)).split()))

    def true_name(self, name: str) -> str:
        return self.get(name) or self.get(self._key(name), name)


class _Amender:
    def __init__(self, plans: Sequence[Plan], expected: Sequence[Instance]) -> None:
        self._is_pool = bool(expected[0].site.machines)
        self._only = expected[0].name if len(expected) == 1 and not self._is_pool else None
        self._sizes = defaultdict[str, Counter[str]](Counter)  # By machine and kind.
        self._units = {}
        self._slots: dict[tuple[str, str], tuple[bool, Slot]] = {}  # By machine and part: whether it is there by now.
        for plan, instance in zip(plans, expected, strict=True):
            for slot in instance.places:
                self._sizes[slot.machine or instance.name][slot.kind] += 1
                self._units[slot.machine or instance.name] = instance.unit
            due = {row.name for row in rows_of(instance) if row.place is not None}
            for one in plan.fittings:
                self._slots[one.machine, one.component] = one.component in due, instance.slot(one.place)
        names = [name for plan in plans for name in plan.instance.components]
        self._uses = Counter(re.sub(r" \([^()]*\)$", "", name) for name in names)  # Less what told repeats apart.
        self._parts = _Spellings([*names, *(row.name for one in expected for row in rows_of(one))])
        self._machines = _Spellings(self._sizes)
        self._kinds = _Spellings(kind for sizes in self._sizes.values() for kind in sizes)
        self._headers = _Spellings(header for one in expected for header in one.site.carried)
        self._lines: dict[str, int] = {}  # Where each part was first seen.

    def amended(self, drafts: list[Draft], reading: Reading) -> Iterator[Draft]:
        faults = len(reading.whole.faults)
        told = defaultdict[str, set[str]](set)  # The kinds that each machine has rows of.
        for draft in drafts:
            self._respell(draft, reading)
            told[draft.name].update(draft.ks)
        for draft in drafts:
            if self._has_known_kinds(draft, reading):
                self._size(draft, told[draft.name])
                self._check_unit(draft, reading)
                self._check_names(draft, reading)
                self._check_slots(draft, reading)
                self._place(draft)
        return iter(drafts if len(reading.whole.faults) == faults else [])

    def _respell(self, draft: Draft, reading: Reading) -> None:
        draft.name = self._machines.true_name(draft.name)
        if self._only and draft.name == reading.stem:
            draft.name = self._only
        draft.ks = {self._kinds.true_name(kind): k for kind, k in draft.ks.items()}
        draft.kinds = list(map(self._kinds.true_name, draft.kinds))
        draft.carried = [
            {self._headers.true_name(header): _GUARD.sub("", text) for header, text in cells.items()}
            for cells in draft.carried
        ]
        if draft.stock and draft.stock.names:
            draft.stock.names = list(map(self._parts.true_name, draft.stock.names))

    def _has_known_kinds(self, draft: Draft, reading: Reading) -> bool:
        known = list(dict.fromkeys(self._kinds.values()))
        lines = dict.fromkeys(draft.ks, draft.line) | dict(zip(draft.kinds[::-1], _lines(draft)[::-1], strict=True))
        for kind in (kind for kind in lines if kind not in known):
            advice = did_you_mean(kind, known) or f"; it has {listed(list(map(quoted, known)), 10)}"
            text = f"the plan has no slot for the kind {quoted(kind)}{advice if any(known) else ''}"
            reading.fault(lines[kind], text if kind else "it gives no kinds of part; --type-column names them")
        return all(kind in known for kind in lines)

    def _size(self, draft: Draft, told: set[str]) -> None:
        """A machine keeps its slots, even those that have no row. A new one outside a pool is like the others."""
        sizes = self._sizes.get(draft.name)
        if sizes is None and not self._is_pool:
            first, *others = self._sizes.values()
            sizes = first if all(other == first for other in others) else None
        for kind, size in (sizes or {}).items():
            if draft.ks.get(kind) is None and (kind in draft.ks or kind not in told):
                draft.ks[kind] = size
                told.add(kind)

    def _check_unit(self, draft: Draft, reading: Reading) -> None:
        unit = self._units.get(draft.name, next(iter(self._units.values())) if self._is_pool else "")
        if unit and draft.stock and draft.stock.unit and draft.stock.unit.casefold() != unit.casefold():
            reading.fault(draft.line, f"these lives are in {draft.stock.unit}, but the plan's are in {unit}")

    def _check_names(self, draft: Draft, reading: Reading) -> None:
        """A name may repeat only if names did in the batch."""
        for name, line in zip((draft.stock and draft.stock.names) or (), _lines(draft), strict=False):
            if name not in self._lines:
                self._lines[name] = line
            elif (self._uses[name] or self._uses.most_common(1)[0][1]) == 1 and not name.startswith("(empty "):
                lines = sorted([line, self._lines[name]])
                reading.fault(lines[1], f"{quoted(name)} is in two places: here, and on line {lines[0]}")

    def _check_slots(self, draft: Draft, reading: Reading) -> None:
        fitted: Counter[str] = Counter()
        lines = _lines(draft)
        for i in sorted(draft.stock.fitted) if draft.stock else ():
            kind = draft.kinds[i]
            size = draft.ks.get(kind)
            fitted[kind] += 1
            if type(size) is not int:
                continue
            has = f"{quoted(draft.name)} has {count(size, 'slot')}" + f" for {quoted(kind)}" * bool(kind)
            if fitted[kind] == size + 1:
                reading.fault(lines[i], f"more components are installed than there are slots: {has}")
            elif draft.slots and draft.slots[i] > size:
                reading.fault(lines[i], f"this component is in slot {draft.slots[i]}, but {has}")

    def _place(self, draft: Draft) -> None:
        """An installed part with no slot number is where the plan has it, if that slot is free."""
        if draft.stock is None:
            return
        names = draft.stock.components
        numbers = draft.slots = list(draft.slots or [0] * len(names))
        taken = set(zip(draft.kinds, numbers, strict=True))
        planned = {i: self._slots[key] for i in draft.stock.fitted if (key := (draft.name, names[i])) in self._slots}
        for i in sorted(planned, key=planned.__getitem__, reverse=True):
            _, slot = planned[i]
            size = draft.ks.get(slot.kind)
            is_free = (slot.kind, slot.number) not in taken and type(size) is int and slot.number <= size
            if is_free and not numbers[i] and slot.kind == draft.kinds[i]:
                numbers[i] = slot.number
                taken.add((slot.kind, slot.number))


def _lines(draft: Draft) -> list[int]:
    """By component."""
    return [line for _, line in draft.ranks[: len(draft.kinds)]]

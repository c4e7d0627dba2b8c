"""Making one instance of a machine's kinds of part, or of all the machines that share a shelf."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import accumulate
from typing import NamedTuple

from lexifleet.model.errors import InputError, quoted
from lexifleet.model.instance import Instance, check_name, checked_k
from lexifleet.model.site import Slot, as_columns, if_any
from lexifleet.model.units import Number
from lexifleet.readers.reading import Reading
from lexifleet.readers.rows import Draft, Run
from lexifleet.readers.rows.facts import site_of
from lexifleet.readers.words import states, units, words

_NOWHERE = ("", "-", "–", "n/a", "none", "spares", "pool", "common", "shared")


class Part(NamedTuple):
    rank: tuple[int, int]
    machine: str
    kind: str
    name: str | None
    life: Number
    installed: bool
    slot: int | None  # From 0.
    rounded_to: Number | None
    carried: Mapping[str, str]
    cv: float | None


def parts_of(draft: Draft) -> list[Part]:
    if (stock := draft.stock) is None:
        return []
    fitted = set(stock.fitted)
    return [
        Part(
            rank=draft.ranks[i] if draft.ranks else (0, 0),
            machine=draft.name,
            kind=draft.kinds[i] if draft.kinds else "",
            name=stock.names[i] if stock.names else None,
            life=life,
            installed=i in fitted,
            slot=draft.slots[i] - 1 if draft.slots and draft.slots[i] else None,
            rounded_to=stock.rounded_to,
            carried=draft.carried[i] if draft.carried else {},
            cv=stock.site.cvs[i] if stock.site.cvs else None,
        )
        for i, life in enumerate(stock.lives)
    ]


def joined(drafts: Iterable[Draft | Run], reading: Reading) -> Iterator[Draft | Run]:
    """Drafts that are made: each has an instance for each k that was asked for. A run has its sites already."""
    sites: dict[str, _Joiner] = {}
    label, stem, faults = reading.label, reading.stem, len(reading.whole.faults)
    for draft in drafts:
        if isinstance(draft, Run):
            yield draft
            continue
        name = stem if reading.hints.pool else draft.name
        try:
            sites.setdefault(name, _Joiner(name, draft.line, reading)).add(draft)
        except InputError as error:
            reading.fault(draft.line, str(error))
        if not (reading.hints.pool or reading.hints.type_column):  # Then no later draft belongs with it.
            yield from sites.pop(name).drafts()
    reading.label = label  # A workbook's reader has left the name of its last sheet there.
    for joiner in sites.values() if len(reading.whole.faults) == faults else ():
        yield from joiner.drafts()


class _Joiner:
    def __init__(self, name: str, line: int | None, reading: Reading) -> None:
        self.name, self.line, self.reading, self.pools = name, line, reading, reading.hints.pool
        self.machines: dict[str, Draft] = {}
        self.fitted = defaultdict[str, Counter[str]](Counter)  # By machine and kind.
        self.parts: list[Part] = []
        self.unit = units.OneUnit()

    def add(self, draft: Draft) -> None:
        parts = parts_of(draft)
        if self.reading.hints.type_column and parts and not parts[0].kind:
            raise InputError("--type-column needs a table, and this has only lives")
        machine = self.machines.setdefault(draft.name, Draft(draft.line, draft.name))
        if machine.ks.keys() & draft.ks.keys():
            raise InputError(f"duplicate instance name {quoted(draft.name)}")
        machine.facts.learn(draft.facts.values(), draft.name)
        machine.ks |= draft.ks
        self.fitted[draft.name].update(part.kind for part in parts if part.installed)
        if draft.stock:
            self.unit.see(draft.stock.unit)
        self.parts += parts

    def drafts(self) -> list[Draft]:
        try:
            made = (list(map(self._instance, self.reading.ks)) or [self._instance(None)]) if self.parts else []
        except InputError as error:
            self.reading.fault(self.line, str(error))
            return []
        return [Draft(self.line, self.name, made=made)] if made else []

    def _instance(self, k: int | None) -> Instance:
        machines = {name: one for name, one in self.machines.items() if not self._is_a_shelf(name, one, k)}
        if not machines:
            raise InputError(f"{quoted(self.name)} has no machine; --instance-column names the column that has them")
        sizes = {(name, kind): self._size(name, one, kind, k) for name, one in machines.items() for kind in one.ks}
        checked_k(total := sum(sizes.values()))
        slots = [Slot(name * self.pools, kind, i + 1) for (name, kind), size in sizes.items() for i in range(size)]
        parts = self._with_a_place(sorted(self.parts, key=lambda part: part.rank), {kind for _, kind in sizes})
        names = self._names(parts)
        placed = _placed(parts, names, sizes)
        lives, has_names = [part.life for part in parts], any(part.name for part in parts)
        built = Instance.build(self.name, total, lives, names if has_names else None, list(placed.values()), placed)
        site = site_of({name * self.pools: one.facts for name, one in machines.items()}, self.unit.name, self.reading)
        carried = as_columns([part.carried for part in parts])
        site = replace(site, carried=carried, cvs=if_any([part.cv for part in parts]))
        if self.pools or self.reading.hints.type_column:
            kinds = [part.kind for part in parts if part.kind]
            site = replace(site, slots=slots, kinds=kinds, type_column=self.reading.hints.type_column or "")
        return replace(built.rounded_down_to(part.rounded_to for part in parts), unit=self.unit.name, site=site)

    def _is_a_shelf(self, name: str, machine: Draft, k: int | None) -> bool:
        """In a pool, the column for machines may as well say where a spare is kept."""
        if not self.pools or self.fitted[name] or any(machine.ks.values()):
            return not name
        if name.casefold() in _NOWHERE or states.state_of(name) is states.State.SPARE:
            return True
        if k is None and self._has_other_slots:
            text = f"took {quoted(name)} for a place where spares are kept, since it has no k and nothing installed"
            self.reading.doubt("slots", text, machine.line)
            return True
        return False

    @property
    def _has_other_slots(self) -> bool:
        return any(self.fitted.values()) or any(any(one.ks.values()) for one in self.machines.values())

    def _size(self, name: str, machine: Draft, kind: str, k: int | None) -> int:
        whose, fitted = quoted(name) + f" for {quoted(kind)}" * bool(kind), self.fitted[name][kind]
        if (size := k or machine.ks[kind]) is None:
            if not (fitted and (self.pools or kind)):
                raise InputError(f"instance {whose} has no k; give the number of slots with -k, or in a column")
            text = (
                f"took the slots of {whose} to be as many as it has installed; -k or a column of slots says otherwise"
            )
            self.reading.doubt("slots", text, machine.line)
            return fitted
        if fitted > (size := checked_k(size)):
            raise InputError(f"{fitted} components are installed in {whose}, but k is {size}")
        if self.pools and not fitted and machine.ks[kind] is None and self._has_other_slots:
            text = f"took {whose} as a machine with {size} empty slots; leave the machine blank for a row of the shelf"
            self.reading.doubt("slots", text, machine.line)
        return size

    def _with_a_place(self, parts: list[Part], kinds: set[str]) -> list[Part]:
        if self.pools and not any(part.installed for part in parts):
            self.reading.note("no component is marked as installed, so all are on the shelf and every slot is empty")
        for kind in dict.fromkeys(part.kind for part in parts if part.kind not in kinds):
            text = f"left out the components of the kind {quoted(kind)}, which no machine has a row of"
            self.reading.doubt("slots", text)
        stems: dict[str, str] = {}
        for kind in dict.fromkeys(part.kind for part in parts):
            stem = "".join(re.sub(r"(?<=\D\D)(ie|e|y)?s?$", "", word) for word in words(kind))
            if stem and (first := stems.setdefault(stem, kind)) != kind:
                self.reading.doubt(
                    "names", f"took {quoted(first)} and {quoted(kind)} as two kinds, though they are spelt nearly alike"
                )
        return [part for part in parts if part.kind in kinds]

    def _names(self, parts: Sequence[Part]) -> list[str]:
        """A name that several machines or kinds have is told apart by them."""
        names = [part.name or f"C{i + 1}" for i, part in enumerate(parts)]
        seen = Counter(names)
        for i, part in enumerate(parts):
            if seen[name := names[i]] > 1:
                names[i] = f"{name} ({' '.join(filter(None, (part.machine, part.kind))) or 'shelf'})"
                check_name(names[i], "component")
                text = f"{quoted(name)} is listed more than once, and was taken as several, such as {quoted(names[i])}"
                self.reading.doubt("names", text)
        return names


def _placed(parts: Sequence[Part], names: Sequence[str], sizes: dict[tuple[str, str], int]) -> dict[int, str]:
    """The installed components by their slot among all. Those with no number take their machine's free ones in turn."""
    firsts = dict(zip(sizes, accumulate(sizes.values(), initial=0), strict=False))
    placed, fitted = {}, [(part, name) for part, name in zip(parts, names, strict=True) if part.installed]
    for part, name in sorted(fitted, key=lambda pair: pair[0].slot is None):
        first, size = firsts[part.machine, part.kind], sizes[part.machine, part.kind]
        slot = next(i for i in range(size) if first + i not in placed) if part.slot is None else part.slot
        if slot >= size:
            raise InputError(f"{quoted(name)} is in slot {slot + 1}, but k is {size}")
        placed[first + slot] = name
    return placed

"""How a recorded state differs from what a plan expected. The words for `what` are stored, and users query them."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from lexifleet.display.words import cell
from lexifleet.model.calendar import EVERY_DAY
from lexifleet.model.history import Difference
from lexifleet.model.instance import Instance
from lexifleet.model.site import Slot
from lexifleet.model.units import FINEST, Exact, as_decimal
from lexifleet.replanning.components import Component
from lexifleet.replanning.stock_list import is_a_part, rows_of

NOT_MADE = "swap not made"
METER = "other meter reading"
MACHINE_GONE = "machine gone"
NEW_MACHINE = "new machine"


class Comparison:
    def __init__(self, expected: Instance, found: Instance, chains: Mapping[Slot, Sequence[str]]) -> None:
        """`chains` has what the plan puts into each slot, from its start."""
        self._expected = _Listed(expected)
        self._found = _Listed(found)
        self._chains = chains
        self._name = expected.name

    def differences(self) -> list[Difference]:
        machines = list(self._machines())
        slots = list(self._slots())
        return [*machines, *slots, *self._parts(machines, slots)]

    def _machines(self) -> Iterator[Difference]:
        old = self._expected
        new = self._found
        for machine in old.sizes | new.sizes:
            name = machine or self._name
            if machine not in old.sizes or machine not in new.sizes:
                yield Difference(NEW_MACHINE if machine in new.sizes else MACHINE_GONE, name)
                continue
            for kind in old.sizes[machine] | new.sizes[machine]:
                sizes = old.sizes[machine][kind], new.sizes[machine][kind]
                if sizes[0] != sizes[1]:
                    yield Difference("other slots", name, kind or None, None, None, *map(str, sizes))
            before = old.facts(machine)
            for what, now in new.facts(machine).items():
                if now is not None and now != before[what] and (what != METER or before[what] is not None):
                    yield Difference(what, name, expected=before[what], found=now)

    def _slots(self) -> Iterator[Difference]:
        for slot, planned in self._expected.holders.items():
            there = self._found.holders.get(slot, planned)
            if there == planned:
                continue
            chain = self._chains.get(slot, [])
            if there is None:
                what = "slot empty"
            elif there in chain and planned in chain:
                what = NOT_MADE if chain.index(there) < chain.index(planned) else "swap made early"
            else:
                what = "other spare used"
            yield Difference(what, slot.machine or self._name, slot.kind or None, slot.number, None, planned, there)

    def _parts(self, machines: Sequence[Difference], slots: Sequence[Difference]) -> Iterator[Difference]:
        """A part that has changed places has another life of course, and one that was replaced is not missing."""
        old = self._expected
        new = self._found
        come_or_gone = {one.machine for one in machines if one.what in (NEW_MACHINE, MACHINE_GONE)}
        replaced = {one.expected for one in slots if one.what != NOT_MADE}
        used_up = {(slot.kind, name) for slot, chain in self._chains.items() for name in chain}
        for key, part in new.parts.items():
            slot = new.slot_of(part)
            before = old.parts.get(key)
            if before is None and key not in used_up:
                if slot is None or slot.machine not in come_or_gone:
                    yield self._of_part("new part", part, slot, None, part.life)
            elif before is None or old.slot_of(before) == slot or slot is None:
                life = before.life if before else 0
                if part.life != life:
                    yield self._of_part("life above" if part.life > life else "life below", part, slot, life, part.life)
        for key, part in old.parts.items():
            slot = old.slot_of(part)
            if key not in new.parts and part.name not in replaced and not (slot and slot.machine in come_or_gone):
                yield self._of_part("missing part", part, slot, part.life, None)

    def _of_part(self, what: str, part: Component, slot: Slot | None, expected: Any, found: Any) -> Difference:
        machine = slot.machine or self._name if slot else None
        number = slot.number if slot else None
        return Difference(what, machine, part.kind or None, number, part.name, _text(expected), _text(found))


class _Listed:
    """An instance, as its stock list has it."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self.sizes: dict[str, Counter[str]] = {}  # By machine and kind.
        self.holders: dict[Slot, str | None] = {}
        self.parts: dict[tuple[str, str], Component] = {}  # By kind and name.
        for row in rows_of(instance):
            slot = self.slot_of(row)
            if is_a_part(row, instance):
                self.parts[row.kind, row.name] = row
            if slot:
                self.sizes.setdefault(slot.machine, Counter())[slot.kind] += 1
                self.holders[slot] = row.name if is_a_part(row, instance) else None

    def slot_of(self, part: Component) -> Slot | None:
        return None if part.place is None else self._instance.slot(part.place)

    def facts(self, machine: str) -> dict[str, str | None]:
        site = self._instance.site
        usual_week = site.calendar.runs if site.calendar else EVERY_DAY
        return {
            "other use per day": _text(site.rates.get(machine)),
            "other use per week": _text(site.weekly.get(machine)),
            "other week": site.weeks.get(machine, usual_week),
            METER: _text(site.meters.get(machine)),
        }


def _text(amount: Exact | None) -> str | None:
    return None if amount is None else cell(as_decimal(amount, FINEST, round))

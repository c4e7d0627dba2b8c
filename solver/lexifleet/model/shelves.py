"""Replaying an order of spares. Each kind of part has its own slots and its own shelf.

A spare goes to whichever of its kind's slots fails next. Empty slots go first, and in a tie the lowest. A frozen spare
is in no order, since it has its slot already.
"""

import heapq
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property, partial
from operator import attrgetter
from typing import NamedTuple, TypeAlias

import numpy as np

from lexifleet.model.arrays import Ints
from lexifleet.model.instance import Instance
from lexifleet.model.settings import Settings
from lexifleet.model.site import Slot
from lexifleet.model.wear import Wear

Chains: TypeAlias = Sequence[Sequence[int]]  # For each slot, its spares in the order in which it takes them.

_EMPTY = -1  # Stands for the time at which an empty slot fails.


class Run(NamedTuple):
    """What replaying an order of spares gave. Slots are numbered among their shelf's."""

    life: int
    order: list[int]
    homes: list[int]  # Each spare's slot, by position in the order,
    dues: list[int]  # and that slot's load before it.
    weakest: int = 0  # The slot that runs out first,
    end: int = 0  # and the time of that, which tells apart slots that run out on one day.

    def slot_of_each(self) -> dict[int, int]:
        return dict(zip(self.order, self.homes, strict=True))


@dataclass
class Shelf:
    kind: str
    slots: list[int]  # The instance's numbers for them.
    wear: Wear
    fitted: dict[int, int] = field(default_factory=dict)  # The component in each slot that has one.
    frozen: dict[int, list[int]] = field(default_factory=dict)  # The spares that a slot must take next.
    spares: list[int] = field(default_factory=list)  # The others, in the input's order.
    lives: dict[int, int] = field(default_factory=dict)  # By component.
    crew: Callable[[int, int], int] | None = None  # Given one of `slots` and a load that runs out: that at the swap.

    def without_crew(self) -> "Shelf":
        return replace(self, crew=None)

    def start(self, slot: int, due: int) -> int:
        """The load that a spare adds to. A swap that is brought forward loses the rest."""
        return self.crew(self.slots[slot], due) if self.crew else due

    def load(self, slot: int, load: int, spares: Iterable[int]) -> int:
        """What the slot's load becomes when it takes these in turn."""
        for spare in spares:
            load = self._with(spare, slot, load)
        return load

    def _with(self, spare: int, slot: int, due: int) -> int:
        """A spare that is shorter than the life given up for it adds nothing: as a slot's last, it would stay out."""
        return max(self.start(slot, due) + self.lives[spare], due) if self.crew else due + self.lives[spare]

    def fitted_load(self, slot: int) -> int:
        return self.lives[self.fitted[slot]] if slot in self.fitted else 0

    @property
    def held(self) -> list[int]:
        """Each slot's load before any spare of an order goes in."""
        return [self.load(slot, self.fitted_load(slot), self.frozen.get(slot, ())) for slot in range(len(self.slots))]

    def holds(self, slot: int) -> int:
        """How many components that load is made of."""
        return (slot in self.fitted) + len(self.frozen.get(slot, ()))

    @cached_property
    def placed(self) -> int:
        """How many components have a slot before any order."""
        return len(self.fitted) + sum(map(len, self.frozen.values()))

    def spares_in(self, sequence: Ints) -> list[int]:
        ours = set(self.spares)
        return [component for component in sequence.tolist() if component in ours]

    def longest_first(self, spares: Iterable[int]) -> list[int]:
        return sorted(spares, key=self.lives.__getitem__, reverse=True)

    def _failures(self) -> list[tuple[int, int, int]]:
        """A heap of each slot's next failure, its number and its load."""
        loads = enumerate(self.held)
        return sorted((self.wear.time(slot, load) if self.holds(slot) else _EMPTY, slot, load) for slot, load in loads)

    def replay(self, order: list[int]) -> Run:
        failures = self._failures()
        homes = []
        dues = []
        for spare in order:
            _, slot, due = failures[0]
            load = self._with(spare, slot, due)
            heapq.heapreplace(failures, (self.wear.time(slot, load), slot, load))
            homes.append(slot)
            dues.append(due)
        end, weakest, _ = failures[0]
        if end == _EMPTY:
            end, _, weakest = min((self.wear.time(slot, load), time, slot) for time, slot, load in failures)
        return Run(end // self.wear.scale, order, homes, dues, weakest, end)

    def going_in(self, run: Run, needs: Sequence[int]) -> int:
        """How many of the order's spares go in before each slot has the load that it needs."""
        empty = sum(not self.holds(slot) for slot in range(len(self.slots)))
        positions = range(empty, len(run.order))
        return next((i for i in positions if run.dues[i] >= needs[run.homes[i]]), len(run.order))

    def chains(self, homes: Iterable[tuple[int, int]]) -> list[list[int]]:
        """From pairs of a spare and its slot."""
        chains: list[list[int]] = [[] for _ in self.slots]
        for spare, slot in homes:
            chains[slot].append(spare)
        return chains

    def chains_of(self, run: Run) -> list[list[int]]:
        return self.chains(zip(run.order, run.homes, strict=True))

    def longest_first_in(self, homes: Mapping[int, int]) -> list[list[int]]:
        return self.chains((spare, homes[spare]) for spare in self.longest_first(homes))

    def order_of(self, chains: Chains, extend: bool = False) -> list[int]:
        """The order whose replay gives each slot its chain, until one has no more. It lasts as long, or longer.

        The spares that are in no chain come last. With `extend`, they go to the slots whose chains have ended.
        """
        chained = {spare for chain in chains for spare in chain}
        others = iter(self.longest_first(spare for spare in self.spares if spare not in chained))
        waiting = [iter(chain) for chain in chains]
        failures = self._failures()
        order = []
        while failures:
            _, slot, due = heapq.heappop(failures)
            spare = next(waiting[slot], None)
            if spare is None and extend:
                spare = next(others, None)
            if spare is not None:
                order.append(spare)
                load = self._with(spare, slot, due)
                heapq.heappush(failures, (self.wear.time(slot, load), slot, load))
        return [*order, *others]


def shelves(instance: Instance) -> list[Shelf]:
    slots_by_kind = defaultdict(list)
    for number in range(instance.k):
        slots_by_kind[instance.slot(number).kind].append(number)
    wear = Wear.of(instance)
    homes = instance.homes
    frozen = instance.frozen
    crew = partial(_brought_forward, instance, instance.tick) if instance.site.has_crew else None
    found = {}
    for kind, slots in slots_by_kind.items():
        own_fitted = {own: homes[number] for own, number in enumerate(slots) if number in homes}
        own_frozen = {own: frozen[number] for own, number in enumerate(slots) if number in frozen}
        found[kind] = Shelf(kind, slots, wear.only(slots), own_fitted, own_frozen, crew=crew)
    placed = set(instance.fitted).union(*frozen.values())
    for component, (kind, life) in enumerate(zip(instance.kinds, instance.ticks.tolist(), strict=True)):
        found[kind].lives[component] = life
        if component not in placed:
            found[kind].spares.append(component)
    return list(found.values())


def shelves_with_new(instance: Instance, settings: Settings) -> list[Shelf]:
    """Component n is a new one, on each shelf for which one can be bought."""
    found = shelves(instance)
    for shelf in found:
        if life := settings.new_life(shelf.kind):
            shelf.lives[instance.n] = instance.in_ticks(life)
    return found


def _brought_forward(instance: Instance, tick: Fraction, slot: int, load: int) -> int:
    """Rounded down to a tick, so that the swap is never late."""
    due = instance.in_units(load)
    made = instance.site.swapped_at(slot, due)
    return load if made == due else Fraction(made) // tick


def runs_of(instance: Instance, sequence: Ints) -> list[tuple[Shelf, Run]]:
    return [(shelf, shelf.replay(shelf.spares_in(sequence))) for shelf in shelves(instance)]


def simple_life(instance: Instance, longest_first: bool) -> int:
    """The life with the spares in the input's order, or else with the longest first."""
    return min(
        shelf.replay(shelf.longest_first(shelf.spares) if longest_first else shelf.spares).life
        for shelf in shelves(instance)
    )


def first_to_run_out(instance: Instance, sequence: Ints) -> Slot:
    _, number = min((run.end, shelf.slots[run.weakest]) for shelf, run in runs_of(instance, sequence))
    return instance.slot(number)


class Schedule(NamedTuple):
    """By position: the component, its slot, and that slot's running time when it goes in."""

    sequence: Ints
    slots: Ints
    starts: Ints


class _Step(NamedTuple):
    time: int  # At which it falls due.
    slot: int
    component: int
    start: int


def interleaved(runs: Iterable[tuple[Shelf, Run]]) -> Schedule:
    """All kinds in one sequence: each slot's first component, then the others as they fall due."""
    firsts: dict[int, _Step] = {}
    swaps = []
    for shelf, run in runs:
        for slot, component in shelf.fitted.items():
            firsts[shelf.slots[slot]] = _Step(0, shelf.slots[slot], component, 0)
        frozen = [_steps(shelf, _frozen_in(shelf, slot)) for slot in shelf.frozen]
        free = _steps(shelf, zip(run.order, run.homes, run.dues, strict=True))
        steps = heapq.merge(*frozen, free, key=attrgetter("time", "slot"))
        swaps.append([step for step in steps if firsts.setdefault(step.slot, step) is not step])
    in_order = [*sorted(firsts.values(), key=attrgetter("slot")), *heapq.merge(*swaps, key=attrgetter("time"))]
    return Schedule(*np.array([(step.component, step.slot, step.start) for step in in_order], np.int64).T.copy())


def _frozen_in(shelf: Shelf, slot: int) -> Iterator[tuple[int, int, int]]:
    due = shelf.fitted_load(slot)
    for spare in shelf.frozen[slot]:
        yield spare, slot, due
        due = shelf.load(slot, due, [spare])


def _steps(shelf: Shelf, swaps: Iterable[tuple[int, int, int]]) -> Iterator[_Step]:
    for spare, slot, due in swaps:
        yield _Step(shelf.wear.time(slot, due), shelf.slots[slot], spare, shelf.start(slot, due))

"""An instance's slots, in plain fractions: what each takes and holds, and how fast it wears. Slots count from 0."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from fractions import Fraction

from lexifleet.model.instance import Instance
from lexifleet.model.settings import Settings
from lexifleet.verify.check import Decision, Step
from lexifleet.verify.days import Days


class Slots:
    def __init__(self, instance: Instance, settings: Settings) -> None:
        site = instance.site
        self.instance = instance
        self.lives: list[int] = instance.ticks.tolist()
        slots = range(instance.k)
        self.kinds = [instance.slot(slot).kind for slot in slots]
        self.held = {slot: [component] for slot, component in instance.homes.items()}  # And then its frozen spares.
        for slot, spares in instance.frozen.items():
            self.held.setdefault(slot, []).extend(spares)
        self.new_lives = {kind: instance.in_ticks(settings.new_life(kind) or 0) for kind in set(self.kinds)}
        self.need = None if settings.need is None else instance.need_in_ticks(settings.need)
        self._in_days = site.in_days
        if site.in_days:
            self.need = self.need and Fraction(math.ceil(self.need))
        self._days = Days(instance, settings)
        # In ticks: what each slot uses in a running day, and has used of the first before its load is 0.
        self._paces = [Fraction(site.rates.get(instance.slot(slot).machine, 1)) / instance.tick for slot in slots]
        self._leads = [(Fraction(site.lead) - Fraction(site.spent.get(slot, 0))) / instance.tick for slot in slots]

    def _day(self, slot: int, load: int) -> Fraction:
        return self._days.time(slot, max(load + self._leads[slot], Fraction(0)) / self._paces[slot])

    def _load_on(self, slot: int, day: int) -> Fraction | int:
        """When that day begins."""
        run = self._days.run_before(slot, day)
        return max(run * self._paces[slot] - self._leads[slot], Fraction(0)) if run else 0

    def lasts(self, slot: int, load: int) -> Fraction:
        """In the unit of the life."""
        return self._day(slot, load) if self._in_days else Fraction(load)

    def swapped_at(self, slot: int, due: int) -> int:
        """The load at which a swap is made. If the crew is off that day, it is the one at the end of its last."""
        if not self._days.has_crew:
            return due
        day = math.floor(self._day(slot, due))
        worked = self._days.crew_day(day)
        return due if worked == day else math.floor(self._load_on(slot, max(worked + 1, 0)))

    def loads_for(self, kind: str, life: Fraction | int) -> dict[int, Fraction | int]:
        """What each of the kind's slots takes to reach a life."""
        slots = (slot for slot, its in enumerate(self.kinds) if its == kind)
        return {slot: self._load_on(slot, int(life)) if self._in_days else life for slot in slots}

    def placed(self, kind: str) -> int:
        return sum(len(components) for slot, components in self.held.items() if self.kinds[slot] == kind)

    def spares(self, kind: str) -> list[int]:
        placed = set().union(*self.held.values())
        kinds = self.instance.kinds
        return [life for i, life in enumerate(self.lives) if kinds[i] == kind and i not in placed]

    def going_in(self, steps: Iterable[Step]) -> Counter[str]:
        """By kind: each slot's first, and those that fall due before the need is met."""
        ends: dict[int, int] = {}
        counts: Counter[str] = Counter()
        for step in steps:
            slot = step.slot - 1
            counts[self.kinds[slot]] += slot not in ends or self.lasts(slot, ends[slot]) < (self.need or 0)
            ends[slot] = max(step.end, ends.get(slot, 0))
        return counts

    def decision(self, needs: Mapping[int, int], spares: list[int], unrounded: bool) -> Decision:
        """Whether these slots can all get their needs. Each has what it needs less than the neediest as a start.

        No swap is early in it, so a no holds for any crew.
        With `unrounded`, each life and each slot gets back the most that rounding can have taken from it.
        """
        lost = int(unrounded)
        drift = self.instance.drift if unrounded else 0
        top = max(needs.values())
        starts = []
        for slot, need in needs.items():
            held = sum(self.lives[component] + lost for component in self.held.get(slot, ()))
            starts.append(held + drift + top - need)
        starts = [start for start in starts if start]
        lives = [*starts, *(spare + lost for spare in spares)] or [0]
        return Decision(lives, len(needs), range(len(starts)), top)

    def with_life(self, kind: str, life: int, unrounded: bool) -> Decision:
        return self.decision(self.needs(kind, life), self.spares(kind), unrounded)

    def needs(self, kind: str, life: int) -> dict[int, int]:
        return {slot: math.ceil(load) for slot, load in self.loads_for(kind, life).items()}

    def with_count(self, kind: str, count: int) -> Decision:
        """Whether so many components could reach the need: the placed ones, the longest spares, and then new ones."""
        assert self.need is not None
        loads = self.loads_for(kind, self.need)
        if self.instance.rounded:  # Strictly less than a tick was lost, so the lives that get one back must pass it.
            needs = {slot: math.floor(load) + (load > 0) for slot, load in loads.items()}
        else:
            needs = {slot: math.ceil(load) for slot, load in loads.items()}
        more = count - self.placed(kind)
        spares = sorted(self.spares(kind), reverse=True)[:more]
        spares += [self.new_lives[kind]] * (more - len(spares))
        return self.decision(needs, spares, self.instance.rounded)

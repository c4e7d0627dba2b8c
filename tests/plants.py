"""Small seeded plants on a working calendar, followed day by day, and every plan tried. It shares no product code."""

import itertools
import random
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from fractions import Fraction
from typing import NamedTuple

NAMES = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
WEEKS = [(0, 1, 2, 3, 4), (0, 1, 2, 3, 4, 5), tuple(range(7)), (0, 1, 2, 3, 6), (1, 4)]


def as_text(week):
    return ",".join(NAMES[day] for day in week)


class Outcome(NamedTuple):
    """Of one slot's chain of spares."""

    life: int  # In days for a pool, and otherwise in hours.
    stop: date
    swaps: list  # The date and the spare of each, the life that has passed when it is due, and the hours that it loses.


@dataclass
class Plant:
    is_pool: bool
    start: date
    rates: dict  # By machine,
    weeks: dict  # as these are.
    closed: list
    crew: tuple | None
    slots: dict  # The part in each (machine, kind, number), or None.
    parts: dict  # The kind and the life of each.
    _outcomes: dict = field(default_factory=dict, init=False)

    def rows(self):
        homes = {name: slot for slot, name in self.slots.items()}
        rows = []
        for name, (kind, life) in self.parts.items():
            machine, _, number = homes.get(name, ("" if self.is_pool else "M0", kind, None))
            row = {"Machine": machine, "Kind": kind, "Serial": name, "Hours left": life}
            rows.append(row | {"Slot": number, "Installed": "yes" if number else "no"})
            if number:
                rate = self.rates[machine]
                rows[-1] |= {
                    "Slots": sum(slot[:2] == (machine, kind) for slot in self.slots),
                    "Hours per day": f"{int(rate)}:{int(rate % 1 * 60):02}" if rate % 1 else rate,
                    "Days per week": as_text(self.weeks[machine]),
                }
        return rows

    @property
    def reading(self):
        return {"pool": self.is_pool, "type_column": "Kind", "per_day_column": "Hours per day"}

    @property
    def options(self):
        return {"start": self.start, "closed": self.closed, "crew": self.crew and as_text(self.crew)}

    def works(self, week, day):
        return day.weekday() in week and day not in self.closed

    def _days(self, machine):
        """Each running day, with the hours that have been run when it ends."""
        days = (self.start + timedelta(number) for number in itertools.count())
        running = (day for day in days if self.works(self.weeks[machine], day))
        return zip(running, itertools.count(self.rates[machine], self.rates[machine]))

    def day_of(self, machine, hours):
        return next(day for day, run in self._days(machine) if run > hours)

    def hours_before(self, machine, end):
        return next(run for day, run in self._days(machine) if day >= end) - self.rates[machine]

    def follow(self, slot, chain):
        if (slot, chain) not in self._outcomes:
            self._outcomes[slot, chain] = self._follow(slot, chain)
        return self._outcomes[slot, chain]

    def _follow(self, slot, chain):
        machine = slot[0]
        hours = self.parts[self.slots[slot]][1] if self.slots[slot] else 0
        swaps = []
        for spare in chain:
            day = self.day_of(machine, hours)
            due = hours
            passed = (day - self.start).days if self.is_pool else hours
            if self.crew and not self.works(self.crew, day):
                while day >= self.start and not self.works(self.crew, day):
                    day -= timedelta(1)
                hours = self.hours_before(machine, day + timedelta(1))
                day = day if day >= self.start else self.day_of(machine, 0)
            life = self.parts[spare][1]
            swaps.append((day, spare, passed, min(due - hours, life)))
            hours = max(hours + life, due)
        stop = self.day_of(machine, hours)
        return Outcome((stop - self.start).days if self.is_pool else hours, stop, swaps)

    @property
    def kinds(self):
        return list(dict.fromkeys(kind for _, kind, _ in self.slots))

    def spares(self, kind):
        return [name for name, (its, _) in self.parts.items() if its == kind and name not in self.slots.values()]

    def every_plan(self, kind, frozen=None):
        """As a chain for each of the kind's slots. Each begins with the slot's frozen spares."""
        frozen = frozen or {}
        slots = [slot for slot in self.slots if slot[1] == kind]
        spares = [name for name in self.spares(kind) if name not in itertools.chain(*frozen.values())]
        for order in itertools.permutations(spares):
            for cuts in itertools.combinations_with_replacement(range(len(order) + 1), len(slots) - 1):
                chains = (order[a:b] for a, b in itertools.pairwise([0, *cuts, len(order)]))
                yield {slot: (*frozen.get(slot, ()), *chain) for slot, chain in zip(slots, chains, strict=True)}

    def life(self, chains):
        return min(self.follow(slot, chain).life for slot, chain in chains.items())

    def longest(self, frozen=None):
        return min(max(map(self.life, self.every_plan(kind, frozen))) for kind in self.kinds)

    def fewest(self, need):
        """The components that go in, the fitted ones too."""

        def count(chains):
            swaps = (swap for slot, chain in chains.items() for swap in self.follow(slot, chain).swaps)
            return len(chains) + sum(passed < need for _, _, passed, _ in swaps)

        return sum(min(count(one) for one in self.every_plan(kind) if self.life(one) >= need) for kind in self.kinds)

    def chains(self, result):
        """Those of the swaps that a result lists."""
        return {
            slot: tuple(one.into for one in result.swaps if (one.machine, one.kind, one.slot) == slot)
            for slot in self.slots
        }

    def on(self, day, chains):
        """The plant as it is when a later day begins, if these chains are followed."""
        slots = dict(self.slots)
        parts = dict(self.parts)
        for slot, chain in chains.items():
            ends = parts[slots[slot]][1]
            for made_on, spare, _, lost in self.follow(slot, chain).swaps:
                if made_on < day:
                    del parts[slots[slot]]
                    slots[slot] = spare
                    ends += parts[spare][1] - lost
            parts[slots[slot]] = slot[1], max(ends - self.hours_before(slot[0], day), 0)
        return replace(self, start=day, slots=slots, parts=parts)


def plants(count, seed, crew=False, clocks=False):
    rng = random.Random(seed)
    for _ in range(count):
        is_pool = rng.random() < 0.7
        machines = [f"M{i}" for i in range(rng.randint(2, 3) if is_pool else 1)]
        kinds = ["seal", "belt"][: rng.randint(1, 2)]
        each = 1 if len(machines) > 1 else rng.randint(1, 3)
        places = list(itertools.product(machines, kinds, range(1, each + 1)))
        slots = {slot: f"f{i}" for i, slot in enumerate(places)}
        parts = {name: (kind, rng.randint(0, 80)) for (_, kind, _), name in slots.items()}
        parts |= {f"{kind}{i}": (kind, rng.randint(10, 120)) for kind in kinds for i in range(rng.randint(2, 5))}
        start = date(2027, 1, rng.randint(4, 10))
        shutdown = start + timedelta(rng.randint(0, 12))
        yield Plant(
            is_pool=is_pool,
            start=start,
            rates={one: rng.choice([Fraction(22, 3) if clocks else 5, 8, 16]) for one in machines},
            weeks={one: rng.choice(WEEKS) for one in machines},
            closed=[shutdown + timedelta(i) for i in range(rng.choice([0, 1, 4, 9]))],
            crew=rng.choice([WEEKS[0], WEEKS[0], WEEKS[3], WEEKS[4]]) if crew else None,
            slots=slots,
            parts=parts,
        )

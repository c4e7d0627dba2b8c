"""How long slots last on their loads, in integers. A slot's load is the life that it has been given, in ticks.

Slots at 8 and at 24 hours a day last for 10 days on 80 and 240 hours:

>>> wear = Wear(scale=24, weights=[3, 1], shifts=[0, 0], days=[None, None])
>>> wear.needs(10), wear.life([100, 250])
([80, 240], 10)
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Self

from lexifleet.model.calendar import WorkingDays
from lexifleet.model.instance import Instance


@dataclass(frozen=True)
class Wear:
    """A time is a life times `scale`, which makes it whole. A life is in days if the site's is, or else in ticks."""

    scale: int
    weights: Sequence[int]  # By slot: the time that a tick lasts,
    shifts: Sequence[int]  # and the time at which its running time is 0, both as if it ran every day;
    days: Sequence[WorkingDays | None]  # and the days on which it does run, if a life is in days.

    @classmethod
    def of(cls, instance: Instance) -> Self:
        site = instance.site
        if not site.in_days:
            return cls(1, [1] * instance.k, [0] * instance.k, [None] * instance.k)
        rates = {machine: Fraction(rate) for machine, rate in site.rates.items()}
        days_a_tick = {machine: instance.tick / rate for machine, rate in rates.items()}
        days_gone = {slot: Fraction(spent) / rates[site.slots[slot].machine] for slot, spent in site.spent.items()}
        scale = math.lcm(*(days.denominator for days in [*days_a_tick.values(), *days_gone.values()]))
        weights = {machine: int(days * scale) for machine, days in days_a_tick.items()}
        shifts = [-int(days_gone.get(slot, 0) * scale) for slot in range(instance.k)]
        running_days = [site.running_days(slot) for slot in range(instance.k)]
        return cls(scale, [weights[slot.machine] for slot in site.slots], shifts, running_days)

    def only(self, slots: Sequence[int]) -> "Wear":
        weights = [self.weights[slot] for slot in slots]
        shifts = [self.shifts[slot] for slot in slots]
        return Wear(self.scale, weights, shifts, [self.days[slot] for slot in slots])

    @property
    def is_even(self) -> bool:
        """Whether equal loads last equally long in every slot."""
        return len(set(self.weights)) == len(set(self.shifts)) == len(set(self.days)) == 1

    def time(self, slot: int, load: int) -> int:
        """When the slot runs out."""
        time = load * self.weights[slot] + self.shifts[slot]
        if time < 0:
            time = 0
        if days := self.days[slot]:
            whole, rest = divmod(time, self.scale)
            return days.nth(whole) * self.scale + rest
        return time

    def times(self, loads: Iterable[int]) -> list[int]:
        return [self.time(slot, load) for slot, load in enumerate(loads)]

    def life(self, loads: Iterable[int]) -> int:
        return min(self.times(loads)) // self.scale

    def needs(self, life: int) -> list[int]:
        """The least load with which each slot reaches a life."""
        times = {days: (days.before(life) if days else life) * self.scale for days in set(self.days)}
        slots = zip(self.weights, self.shifts, self.days, strict=True)
        return [-((shift - times[days]) // weight) if times[days] else 0 for weight, shift, days in slots]

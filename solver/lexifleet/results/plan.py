"""A sequence as a plan to follow: what goes into which slot and when, what stays on the shelf, and what it costs.

This is the one source for the library, `show`, the report and the exports. A test holds the SQL views to it.

>>> from lexifleet import solve
>>> result = solve({"a": 3, "b": 2, "c": 9, "d": 4}, k=2, installed=["b"])
>>> result.groups, result.sums
([['b', 'd', 'a'], ['c']], [9, 9])
>>> result.swaps
[Swap(at=2, slot=1, out='b', into='d'), Swap(at=6, slot=1, out='d', into='a')]
"""

import datetime
import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from lexifleet.model import dates
from lexifleet.model.arrays import Ints, ints
from lexifleet.model.forecast import Forecast, as_shown
from lexifleet.model.instance import Instance
from lexifleet.model.settings import Settings
from lexifleet.model.site import Slot
from lexifleet.model.units import EXACT, FINEST, Number, as_decimal, tidy
from lexifleet.model.wear import Wear
from lexifleet.results.changes import SwapPair, paired
from lexifleet.results.fitting import Fitting, Window


class Swap(NamedTuple):
    """At this running time, `out` fails and `into` takes its place. Slots count from 1."""

    at: Number
    slot: int
    out: str
    into: str


class SiteSwap(NamedTuple):
    """A swap where there is a pool, or kinds of part, or a use per day. `at` is the machine's own running time."""

    at: Number
    slot: int
    out: str
    into: str
    machine: str
    kind: str | None
    day: int | None  # Whole days from the start.
    date: datetime.date | None


class _Step(NamedTuple):
    component: str
    place: int
    at: Number
    replaces: str | None
    day: int | None


@dataclass(eq=False)
class Plan:
    """The fields are in ticks, with slots from 0. What is worked out from them is in the user's terms."""

    instance: Instance
    settings: Settings  # The instance's own: see `Settings.at`.
    life: int  # Of the whole sequence.
    sequence: Ints
    slots: Ints  # By position in the sequence, as are the times in `starts`.
    starts: Ints
    needed: int | None = None
    bought: int = 0  # How many of the instance's components, at its end, are yet to be bought.
    forecast: Forecast | None = None  # If it is a pick list. Its times are then those for the lives as listed.

    @classmethod
    def buying(
        cls,
        instance: Instance,
        settings: Settings,
        purchase: Ints,
        slots: Ints,
        starts: Ints,
        forecast: Forecast | None,
    ) -> Self:
        """From a sequence in which number n stands for each new component. They get names, and join the instance."""
        new = np.flatnonzero(purchase == instance.n)
        kinds = [instance.slot(slot).kind for slot in slots[new].tolist()]
        lives = [instance.in_ticks(settings.new_life(kind) or 0) for kind in kinds]
        site = instance.site
        whole = replace(
            instance,
            ticks=np.append(instance.ticks, np.array(lives, np.int64)),
            names=[*instance.components, *_new_names(instance, kinds)],
            site=replace(site, kinds=[*site.kinds, *filter(None, kinds)]),
        )
        sequence = purchase.copy()
        sequence[new] += np.arange(len(new))
        plan = cls(whole, settings, 0, sequence, slots, starts, bought=len(new), forecast=forecast)
        plan.life = plan._wear.life(plan._loads(whole.n))
        if forecast is None and settings.need is not None:
            plan.needed = plan._before(math.ceil(instance.need_in_ticks(settings.need)))
        return plan

    @cached_property
    def _wear(self) -> Wear:
        return Wear.of(self.instance)

    def _before(self, life: int) -> int:
        """How many components go in before this much of the life has passed."""
        if not (self.instance.site.in_days or self.instance.site.has_crew):
            return int(self.starts.searchsorted(life))  # The same as below, at a third of the cost.
        is_late = self._dues >= np.array(self._wear.needs(life))[self.slots]
        is_late[: self.first] = False
        return int(np.append(is_late, True).argmax())

    @cached_property
    def _dues(self) -> Ints:
        """By position: when the slot's last component would fail. Only a crew makes a swap before that."""
        if not self.instance.site.has_crew:
            return self.starts
        ends = self.starts + self.instance.ticks[self.sequence]
        loads = [0] * self.instance.k
        dues = []
        for slot, end in zip(self.slots.tolist(), ends.tolist(), strict=True):
            dues.append(loads[slot])
            loads[slot] = max(end, loads[slot])
        return np.array(dues, np.int64)

    @cached_property
    def first(self) -> int:
        """How many components are the first in their slots."""
        instance = self.instance
        if not instance.site.kinds:
            return min(instance.k, instance.n)
        return (Counter(slot.kind for slot in instance.site.slots) & Counter(instance.site.kinds)).total()

    @cached_property
    def used(self) -> int:
        """How many components go in, from the front of the sequence.

        A spare that would go in at the stop keeps nothing running, since another slot is empty at that moment.
        A pick list goes on to its last new component, since the stop may come later than planned.
        """
        last_bought = int(self.sequence.argmax()) + 1 if self.bought else 0
        return self.needed or max(self.first, self._before(self.life), last_bought)

    @property
    def shelf(self) -> list[str]:
        return self.instance.named(self.sequence[self.used :])

    @property
    def pick_list(self) -> list[str]:
        return self.instance.named(self.sequence[~np.isin(self.sequence, self.instance.fitted)])

    @property
    def pick_lists(self) -> dict[str, list[str]]:
        """By kind."""
        kinds = dict(zip(self.instance.components, self.instance.kinds, strict=True))
        lists: dict[str, list[str]] = {}
        for name in self.pick_list:
            lists.setdefault(kinds[name], []).append(name)
        return lists

    @property
    def safe_life(self) -> Number:
        return as_shown(self.forecast.safe_life, self.instance.site.in_days) if self.forecast else self.end

    @property
    def purchases(self) -> list[Fitting]:
        new = set(self.instance.components[self.instance.n - self.bought :])
        return [one for one in self.fittings if one.component in new]

    @cached_property
    def _steps(self) -> list[_Step]:
        """What `fittings` and `swaps` have in common."""
        instance = self.instance
        site = instance.site
        names = instance.named(self.sequence[: self.used])
        times = map(instance.in_units, self.starts.tolist())
        holders = self._emptied
        by_the_crew = set(names).difference(instance.installed) if site.has_crew else ()
        steps = []
        for position, (name, place, at) in enumerate(zip(names, self.slots.tolist(), times, strict=False)):
            day = site.day(place, at)
            if name in by_the_crew:
                day = site.swap_day(place, instance.in_units(int(self._dues[position])))
            steps.append(_Step(name, place, at, holders.get(place), day))
            holders[place] = name
        return steps

    @cached_property
    def fittings(self) -> list[Fitting]:
        """A machine stands still for each of its swaps, which puts its later ones off on the calendar."""
        instance = self.instance
        site = instance.site
        slots = list(instance.places)
        swap_time = self.settings.swap_time
        ends = (self.starts + instance.ticks[self.sequence]).tolist()
        swaps: Counter[str] = Counter()  # So far, by machine.
        fittings = []
        for position, (name, place, at, out, day) in enumerate(self._steps):
            slot = slots[place]
            calendar_at = None
            if swap_time is not None and out is not None:
                calendar_at = tidy(EXACT.fma(swaps[slot.machine], swap_time, at))
                swaps[slot.machine] += 1
            fitting = Fitting(
                position=position + 1,
                component=name,
                slot=slot.number,
                installed_at=at,
                fails_at=instance.in_units(ends[position]),
                replaces=out,
                calendar_at=calendar_at,
                machine=slot.machine or instance.name,
                kind=slot.kind or None,
                day=day,
                date=self._date(day),
                place=place,
                meter=site.meter(place, at),
                carried=site.carried_by(self.sequence[position]) if site.carried else {},
                window=self._window(position, at, day),
            )
            fittings.append(fitting)
        return fittings

    def _window(self, position: int, at: Number, day: int | None) -> Window | None:
        """It is widened to hold the planned time."""
        times = self.forecast and self.forecast.windows[position]
        if not times:
            return None
        site = self.instance.site
        if day is None:
            return Window(min(as_shown(times[0]), at), max(as_shown(times[1]), at))
        earliest, latest = (site.crew_day(site.day_at(Decimal(time)) or 0) for time in times)
        days = min(earliest, day), max(latest, day)
        return Window(*(self._date(one) or one for one in days))

    @property
    def work(self) -> list[Fitting]:
        """The fittings that are yet to be made."""
        installed = set(self.instance.installed)
        return [one for one in self.fittings if one.component not in installed]

    @cached_property
    def swap_pairs(self) -> list[SwapPair]:
        """Its work beside that of the plan before it."""
        return paired(self.instance, self.work, self.settings.start is not None or self.instance.site.in_days)

    @property
    def _emptied(self) -> dict[int, str]:
        return dict(self.instance.site.emptied) if self.life else {}

    def _date(self, day: int | None) -> datetime.date | None:
        return None if day is None or self.settings.start is None else dates.later(self.settings.start, day)

    def date_at(self, life: Number) -> datetime.date | None:
        """The date by which so much of the life has passed."""
        return self._date(self.instance.site.day_at(life))

    def date_of(self, place: int, running: Number) -> datetime.date | None:
        """The date on which a slot has run for so long."""
        return self._date(self.instance.site.day(place, running))

    @property
    def swaps(self) -> list[Swap] | list[SiteSwap]:
        instance = self.instance
        if instance.is_plain:
            return [Swap(at, place + 1, out, name) for name, place, at, out, _ in self._steps if out]
        slots = list(map(instance.slot, range(instance.k)))
        swaps = []
        for name, place, at, out, day in self._steps:
            if out:
                machine, kind, number = slots[place]
                swap = SiteSwap(at, number, out, name, machine or instance.name, kind or None, day, self._date(day))
                swaps.append(swap)
        return swaps

    @property
    def swap_count(self) -> int:
        return self.used - self.first + len(self._emptied)

    @property
    def given_up(self) -> Number:
        """The life that is left in the components that a crew takes out early."""
        return self.instance.in_units(int(self.instance.ticks[self.sequence[: self.used]].sum()) - sum(self._ends))

    @property
    def swap_times(self) -> list[Number] | None:
        """When each swap begins on the calendar."""
        if self.settings.swap_time is None:
            return None
        return [one.calendar_at for one in self.fittings if one.calendar_at is not None]

    @property
    def downtime(self) -> Number | None:
        return self._for_all_swaps(self.settings.swap_time)

    @property
    def cost(self) -> Number | None:
        return self._for_all_swaps(self.settings.swap_cost)

    def _for_all_swaps(self, each: Number | None) -> Number | None:
        return None if each is None else tidy(EXACT.multiply(self.swap_count, each))

    @property
    def groups(self) -> list[list[str]]:
        """The whole sequence by slot. A component that stays on the shelf is with the slot that would get it."""
        groups: list[list[str]] = [[] for _ in range(self.instance.k)]
        for name, slot in zip(self.instance.named(self.sequence), self.slots.tolist(), strict=True):
            groups[slot].append(name)
        return groups

    @property
    def sums(self) -> list[Number]:
        return [self.instance.in_units(total) for total in self._loads(self.instance.n)]

    @cached_property
    def _ends(self) -> list[int]:
        """Each slot's load, of the components that go in."""
        return self._loads(self.used)

    def _loads(self, count: int) -> list[int]:
        """Each slot's, from the front of the sequence."""
        totals = ints(self.instance.k)
        np.maximum.at(totals, self.slots[:count], self.starts[:count] + self.instance.ticks[self.sequence[:count]])
        loads: list[int] = totals.tolist()
        return loads

    @cached_property
    def weakest(self) -> int:
        """The slot that runs out first, among all k. One that has a spare waiting at that moment is not it."""
        return self._weakest(self._ends if self.needed else self._loads(self.instance.n))

    def _weakest(self, loads: list[int]) -> int:
        times = self._wear.times(loads)
        return times.index(min(times))

    @property
    def first_to_run_out(self) -> Slot:
        """If the shelf is used up too."""
        return self.instance.slot(self._weakest(self._loads(self.instance.n)) if self.needed else self.weakest)

    @property
    def bottleneck(self) -> Slot:
        return self.instance.slot(self.weakest)

    @cached_property
    def stop(self) -> Number:
        """When the machine stops. It comes before the sequence's life only if a need leaves spares on the shelf."""
        return self.instance.as_life(min(self._wear.life(self._ends), self.life))

    @property
    def end(self) -> Number:
        """When it stops if the shelf is used up too."""
        return self.instance.as_life(self.life)

    def time_of(self, place: int, running: Number) -> Number:
        """A slot's running time on the scale of the life, for a chart."""
        site = self.instance.site
        if not site.in_days:
            return running
        rate, rate_over = site.rates[site.machine(place)].as_integer_ratio()
        time = Decimal(running) * rate_over / rate
        days = site.running_days(place)
        return time + days.nth(int(time)) - int(time) if days else time

    @property
    def unused(self) -> Number:
        """The life that is left in the slots at the stop."""
        instance = self.instance
        left = Fraction(instance.in_units(sum(self._ends)))
        if instance.site.in_days:
            left -= sum(Fraction(instance.site.running_at(slot, self.stop)) for slot in range(instance.k))
        else:
            left -= instance.k * Fraction(self.stop)
        return as_decimal(left, FINEST, round)


def _new_names(instance: Instance, kinds: list[str]) -> Iterator[str]:
    """In a pick list they say their kinds, since it has nothing but names."""
    site = instance.site
    taken = set(instance.components)
    numbers = defaultdict[str, Iterator[int]](lambda: itertools.count(1 + (site.history.bought if site.history else 0)))
    for kind in kinds:
        stem = f"new-{kind}" if kind and site.cvs else "new"
        yield next(name for number in numbers[stem] if (name := f"{stem}-{number}") not in taken)

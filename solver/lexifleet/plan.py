"""A sequence as a plan to follow: what goes into which slot and when, what stays on the shelf, and what it costs.

This is the one source for the library, `show`, the report and the exports. A test holds the SQL views to it.

>>> from lexifleet import solve
>>> result = solve({"a": 3, "b": 2, "c": 9, "d": 4}, k=2, installed=["b"])
>>> result.groups, result.sums
([['b', 'd', 'a'], ['c']], [9, 9])
>>> result.swaps
[Swap(at=2, slot=1, out='b', into='d'), Swap(at=6, slot=1, out='d', into='a')]
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lexifleet.arrays import Ints, ints
from lexifleet.instance import Instance
from lexifleet.settings import Settings
from lexifleet.units import EXACT, Number, tidy


class Swap(NamedTuple):
    """At this running time, `out` fails and `into` takes its place. Slots count from 1."""

    at: Number
    slot: int
    out: str
    into: str


class Fitting(NamedTuple):
    """A component that goes in, at the start or by a swap."""

    position: int
    component: str
    slot: int
    installed_at: Number
    fails_at: Number
    replaces: str | None
    calendar_at: Number | None


@dataclass(eq=False)
class Plan:
    """The fields are in ticks, with slots from 0. What is worked out from them is in the user's terms."""

    instance: Instance
    settings: Settings
    life: int  # Of the whole sequence.
    sequence: Ints
    slots: Ints  # By position in the sequence, as are the times in `starts`.
    starts: Ints
    needed: int | None = None

    @cached_property
    def used(self) -> int:
        """How many components go in, from the front of the sequence.

        A spare that would go in at the stop keeps nothing running, since another slot is empty at that moment.
        """
        first = min(self.instance.k, self.instance.n)
        return self.needed or max(first, int(self.starts.searchsorted(self.life)))

    @property
    def shelf(self) -> list[str]:
        return self.instance.named(self.sequence[self.used :])

    @cached_property
    def fittings(self) -> list[Fitting]:
        units, k, times = self.instance.in_units, self.instance.k, self.swap_times
        sequence, starts = self.sequence[: self.used], self.starts[: self.used]
        ends = starts + self.instance.ticks[sequence]
        steps = zip(self.instance.named(sequence), self.slots.tolist(), starts.tolist(), ends.tolist(), strict=False)
        fittings, holders = [], dict[int, str]()
        for i, (name, slot, start, end) in enumerate(steps):
            calendar = times[i - k] if times and i >= k else None
            fittings.append(Fitting(i + 1, name, slot + 1, units(start), units(end), holders.get(slot), calendar))
            holders[slot] = name
        return fittings

    @property
    def swaps(self) -> list[Swap]:
        return [Swap(one.installed_at, one.slot, one.replaces, one.component) for one in self.fittings if one.replaces]

    @property
    def swap_count(self) -> int:
        return max(0, self.used - self.instance.k)

    @property
    def swap_times(self) -> list[Number] | None:
        """When each swap begins on the calendar. The machine stands still for each earlier one."""
        pause, units = self.settings.swap_time, self.instance.in_units
        if pause is None:
            return None
        starts = self.starts[self.instance.k : self.used].tolist()
        return [tidy(EXACT.fma(earlier, pause, units(start))) for earlier, start in enumerate(starts)]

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
        return [self.instance.in_units(total) for total in self._totals(self.instance.n).tolist()]

    @cached_property
    def _ends(self) -> Ints:
        """When each slot runs out, on the components that go in."""
        return self._totals(self.used)

    def _totals(self, count: int) -> Ints:
        totals = ints(self.instance.k)
        np.add.at(totals, self.slots[:count], self.instance.ticks[self.sequence[:count]])
        return totals

    @property
    def bottleneck(self) -> int:
        """The slot that runs out first."""
        return int(self._ends.argmin()) + 1

    @cached_property
    def stop(self) -> Number:
        """When the machine stops. It comes before the sequence's life only if a need leaves spares on the shelf."""
        return self.instance.in_units(int(self._ends.min()))

    @cached_property
    def horizon(self) -> Number:
        """When the last slot would run out."""
        return self.instance.in_units(int(self._ends.max()))

    @property
    def unused(self) -> Number:
        """The life that is left in the slots at the stop."""
        return self.instance.in_units(int((self._ends - self._ends.min()).sum()))

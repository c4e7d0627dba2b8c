"""A replan's swaps beside those of the plan before it."""

import itertools
from collections import defaultdict
from collections.abc import Iterable
from enum import StrEnum
from typing import NamedTuple

from lexifleet.model.history import EarlierSwap
from lexifleet.model.instance import Instance
from lexifleet.model.site import Slot
from lexifleet.model.units import Number
from lexifleet.results.fitting import Fitting


class Fate(StrEnum):
    SAME = "same"
    MOVED = "moved"  # The same spare goes into the same slot, at another time.
    CHANGED = "changed"
    DROPPED = "dropped"
    ADDED = "added"

    @property
    def is_a_change(self) -> bool:
        return self not in (Fate.SAME, Fate.MOVED)


class SwapPair(NamedTuple):
    slot: Slot
    old: EarlierSwap | None
    new: Fitting | None
    in_days: bool  # Whether times are compared as days, and not as running times.

    @property
    def times(self) -> tuple[Number | None, Number | None]:
        """The old and the new."""
        if self.in_days:
            return self.old and self.old.day, self.new and self.new.day
        return self.old and self.old.at, self.new and self.new.installed_at

    @property
    def fate(self) -> Fate:
        if self.old is None:
            return Fate.ADDED
        if self.new is None:
            return Fate.DROPPED
        if self.old.into != self.new.component:
            return Fate.CHANGED
        return Fate.SAME if len(set(self.times)) == 1 else Fate.MOVED


def paired(instance: Instance, work: Iterable[Fitting], in_days: bool) -> list[SwapPair]:
    """Within a slot, swaps with the same spare are paired first, and then the others in their order."""
    if instance.site.history is None:
        return []
    old: defaultdict[Slot, dict[str, EarlierSwap]] = defaultdict(dict)
    for swap in instance.site.history.swaps:
        if swap.was_listed:
            old[Slot(swap.machine, swap.kind, swap.number)][swap.into] = swap
    new: defaultdict[Slot, dict[str, Fitting]] = defaultdict(dict)
    slots = list(instance.places)
    for fitting in work:
        new[slots[fitting.place]][fitting.component] = fitting
    pairs = []
    for slot in old | new:
        both = [spare for spare in old[slot] if spare in new[slot]]
        same_spare = [(old[slot].pop(spare), new[slot].pop(spare)) for spare in both]
        others = itertools.zip_longest(old[slot].values(), new[slot].values())
        pairs += [SwapPair(slot, before, after, in_days) for before, after in (*same_spare, *others)]
    return pairs

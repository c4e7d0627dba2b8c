"""An instance as the kernels see it, and a plan for it."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from lexifleet.arrays import Ints, ints, rising_order
from lexifleet.instance import Instance
from lexifleet.kernels.replay import CLOCK_CELLS, replay, to_sequence


class Replay(NamedTuple):
    """A sequence, and what replaying it gave. `slots` and `starts` are by component."""

    life: int
    sequence: Ints
    slots: Ints
    starts: Ints


@dataclass(slots=True, eq=False)
class Problem:
    """Lives in the kernels' order, divided by `unit`. Component i is component `origin[i]` of what this came from."""

    lives: Ints
    k: int
    fitted: int
    origin: Ints
    unit: int = 1  # In ticks.

    @classmethod
    def of(cls, instance: Instance) -> Self:
        ticks = instance.ticks
        origin = rising_order(-ticks)  # Ties keep their input order, so that every machine numbers them alike.
        if instance.fitted:
            spare = np.ones(len(ticks), bool)
            spare[list(instance.fitted)] = False
            origin = origin[np.argsort(spare[origin], kind="stable")]
        unit = math.gcd(*ticks[:8].tolist())
        if unit != 1:
            unit = int(np.gcd.reduce(ticks)) or 1
        lives = ticks[origin] if unit == 1 else ticks[origin] // unit
        return cls(lives, instance.k, len(instance.fitted), origin, unit)

    @property
    def n(self) -> int:
        return len(self.lives)

    def only(self, components: Ints, k: int) -> "Problem":
        """The smaller problem of sharing these components, given in rising order, among k slots."""
        return Problem(self.lives[components], k, int(components.searchsorted(self.fitted)), components)

    def replay(self, sequence: Ints) -> Replay:
        slots, starts = ints(len(self.lives)), ints(len(self.lives))
        return Replay(replay(self.lives, sequence, slots, starts, ints(CLOCK_CELLS * self.k)), sequence, slots, starts)

    def plan(self, slots: Ints) -> Replay:
        """A partition's plan. It lasts at least the smallest part sum, and may last longer."""
        sequence = ints(self.n)
        to_sequence(self.lives, slots, sequence, ints(self.n), ints(self.k), ints(CLOCK_CELLS * self.k))
        return self.replay(sequence)

    def greedy(self) -> Replay:
        """Longest first, each to the weakest part: that is just the replay of the kernels' order."""
        return self.replay(np.arange(self.n))

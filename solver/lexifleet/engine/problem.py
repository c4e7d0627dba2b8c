"""An instance as the kernels see it, and a plan for it."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from lexifleet.arrays import Ints, ints
from lexifleet.instance import Instance
from lexifleet.kernels.replay import CLOCK_CELLS, replay, to_sequence

_FEW = 128  # Up to so many lives, sorting costs less than each further call of NumPy.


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
        origin = _longest_first(ticks)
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


def _longest_first(ticks: Ints) -> Ints:
    """Ties keep their input order, so that every machine numbers the components alike."""
    bits = len(ticks).bit_length()
    if len(ticks) <= _FEW or int(ticks[ticks.argmax()]) >> (62 - bits):
        return (-ticks).argsort(kind="stable")
    keys = np.arange(len(ticks)) - (ticks << bits)  # One plain sort is several times as fast as a stable argsort.
    keys.sort()
    keys &= (1 << bits) - 1
    return keys

"""The chance of still running, from each kind of part's lives in many draws. The kinds are independent."""

import math
from bisect import bisect_left
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from lexifleet.model.arrays import Floats

_Z = 1.96  # Errors are half the width of a 95% interval.


class Survival:
    def __init__(self, kinds: Iterable[Floats]) -> None:
        self._kinds = [np.sort(lives) for lives in kinds]
        self.draws = len(self._kinds[0])

    def chance(self, life: float) -> float:
        return math.prod(1 - int(lives.searchsorted(life)) / self.draws for lives in self._kinds)

    @cached_property
    def _lives(self) -> Floats:
        return np.sort(np.concatenate(self._kinds))

    def life(self, chance: float) -> float:
        """The longest that is reached with this chance."""
        too_long = bisect_left(self._lives, True, key=lambda life: self.chance(life) < max(chance, 1e-12))
        return float(self._lives[max(too_long - 1, 0)])

    def chance_error(self, chance: float) -> float:
        """Agresti and Coull's, which is not 0 when all draws agree."""
        centre = (chance * self.draws + 2) / (self.draws + 4)
        return _Z * math.sqrt(centre * (1 - centre) / (self.draws + 4))

    def life_error(self, chance: float) -> float:
        error = self.chance_error(chance)
        return (self.life(chance - error) - self.life(chance + error)) / 2

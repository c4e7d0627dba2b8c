"""Rechecking a pick list. What is said of the lives as listed is proved as ever, and the estimates are drawn again."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from lexifleet.model.arrays import Floats
from lexifleet.model.forecast import Forecast
from lexifleet.verify.simulation import Simulation
from lexifleet.verify.supply import SupplyCheck

TOLERANCE = 5  # Standard errors. A sound estimate lies further off about once in a million times.
_ROUNDING = 1e-6


class PickCheck(SupplyCheck):
    def _purchase_faults(self, purchase: list[int]) -> Iterator[str]:
        if not self._is_laid_out(purchase) or not self._shows(self._replay(purchase)[1]):
            yield "the schedule does not follow from the pick list"
        elif self.answer.forecast is None or self.answer.forecast.orders != list(self._orders(purchase).values()):
            yield "the estimates are not those of the pick list"
        elif (self.standing.counts.to_buy or 0) != purchase.count(self.instance.n):
            yield f"to_buy is {self.standing.counts.to_buy}, but the pick list has another number of new components"
        else:
            yield from self._estimate_faults(self.answer.forecast, self._orders(purchase))

    def _orders(self, purchase: Sequence[int]) -> dict[str, list[int]]:
        placed = set().union(*self.slots.held.values())
        orders: dict[str, list[int]] = {kind: [] for kind in self.slots.kinds}
        for component, step in zip(purchase, self.answer.steps, strict=True):
            if component not in placed:
                orders[self.slots.kinds[step.slot - 1]].append(component)
        return orders

    def _estimate_faults(self, forecast: Forecast, orders: dict[str, list[int]]) -> Iterator[str]:
        steps = len(self.answer.steps)
        draws = min(max(min(2_000_000_000 // (steps * self.instance.k), 4_000_000 // steps), 200), 20_000)
        simulation = Simulation(self.instance, self.settings, draws)
        lives = np.min([simulation.lives(kind, order) for kind, order in orders.items()], 0)
        confidence = self.settings.wanted_chance
        if not _is_reached(lives, forecast.safe_life, confidence, forecast.draws):
            yield f"the safe life is reached in {np.mean(lives >= forecast.safe_life):.1%} of fresh draws"
        if self.slots.need is None:
            return
        need = float(self.slots.need * (1 if self.instance.site.in_days else self.instance.tick))
        if forecast.chance is None or not _is_reached(lives, need, forecast.chance, forecast.draws):
            yield f"the need is reached in {np.mean(lives >= need):.1%} of fresh draws, which belies its chance"
        elif self.standing.counts.to_buy is not None and forecast.chance < confidence - _ROUNDING:
            yield "the purchase has less than the chance that was asked for"


def _is_reached(lives: Floats, life: float, chance: float, their_draws: int) -> bool:
    """Whether this can be the chance of that life. A few draws are allowed for, where the chance is near 0 or 1."""
    variance = 1 / len(lives) + 1 / their_draws
    leeway = TOLERANCE * math.sqrt(chance * (1 - chance) * variance) + 2 * TOLERANCE * variance
    passed = np.mean(lives > life * (1 + _ROUNDING))
    reached = np.mean(lives >= life * (1 - _ROUNDING))
    return bool(passed - leeway <= chance <= reached + leeway)

"""What the report plots of a pick list: the chance of still running, and the chance against the number bought."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from lexifleet.model.forecast import Forecast
from lexifleet.model.instance import Instance
from lexifleet.model.settings import Settings
from lexifleet.model.shelves import shelves_with_new
from lexifleet.model.spreads import cvs_of
from lexifleet.simulation.forecaster import Forecaster
from lexifleet.simulation.lists import longest_first, resized
from lexifleet.simulation.purchase import Market, best_step, joint_chance
from lexifleet.simulation.replayer import Replayer, blocks_within

_CHANCES = [0.999, 0.997, *(step / 100 for step in range(99, 0, -2)), 0.003]
_MOST_STEPS = 40  # Each way from the purchase.


class Point(NamedTuple):
    at: float  # A life, or a number bought.
    chance: float


class Curves:
    """The settings are the instance's own. The draws are the first of the forecast's, enough for a picture."""

    def __init__(self, instance: Instance, settings: Settings, forecast: Forecast) -> None:
        self._forecast = forecast
        self._new = instance.n
        self._shelves = shelves_with_new(instance, settings)
        self._orders = [np.array(order, np.int64) for order in forecast.orders]
        self._counts = [order.count(instance.n) for order in forecast.orders]
        replayers = [
            Replayer(instance, shelf, cvs_of(instance, settings, shelf.kind), settings.life_distribution)
            for shelf in self._shelves
        ]
        blocks = blocks_within(4_000_000 // (instance.n + sum(self._counts)), least=1024, most=16_384)
        self._forecaster = Forecaster(instance, settings, replayers, blocks)

    def still_running(self, exact_orders: Sequence[Sequence[int]]) -> dict[str, list[Point]]:
        """The exact plan is for the stock and the same new components, which it numbers from n on."""
        exact = [np.minimum(np.array(order, np.int64), self._new) for order in exact_orders]
        kinds = zip(self._shelves, self._counts, strict=True)
        by_length = [longest_first(shelf, self._new, count) for shelf, count in kinds]
        lists = {"this list": self._orders, "the exact plan": exact, "longest first": by_length}
        survivals = {name: self._forecaster.survival(orders) for name, orders in lists.items()}
        return {name: [Point(one.life(chance), chance) for chance in _CHANCES] for name, one in survivals.items()}

    def by_number_bought(self) -> list[Point]:
        """This list with fewer or more, each time of the kind that leaves the best chance."""
        markets = []
        for kind, (shelf, order) in enumerate(zip(self._shelves, self._orders, strict=True)):
            most = self._counts[kind] + _MOST_STEPS if self._new in shelf.lives else 0
            markets.append(self._forecaster.market(kind, partial(resized, order, self._new), most, 0))
        ours = Point(sum(self._counts), self._forecast.chance or 0.0)
        return sorted([*self._steps(markets, -1), ours, *self._steps(markets, 1)])

    def _steps(self, markets: Sequence[Market], step: int) -> Iterator[Point]:
        counts: list[int] | None = self._counts
        for _ in range(_MOST_STEPS):
            if not (counts and (counts := best_step(markets, counts, step))):
                return
            chance = joint_chance(markets, counts)
            yield Point(sum(counts), chance)
            if (step < 0 and chance < 0.005) or (step > 0 and chance > 0.995):
                return

"""The figures of a pick list, from draws that no search has seen."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial

import numpy as np

from lexifleet.model.arrays import Floats, Ints
from lexifleet.model.instance import Instance
from lexifleet.model.per_kind import of_kind
from lexifleet.model.settings import Settings
from lexifleet.model.shelves import Schedule, interleaved
from lexifleet.simulation.purchase import Market
from lexifleet.simulation.replayer import Purpose, Replayer, blocks_within
from lexifleet.simulation.survival import Survival


class Forecaster:
    """It has a replayer for each kind of part, and takes an order for each."""

    def __init__(self, instance: Instance, settings: Settings, replayers: Sequence[Replayer], blocks: range) -> None:
        self._instance = instance
        self._settings = settings
        self._replayers = replayers
        self._blocks = blocks
        self._lives: dict[tuple[int, bytes], Floats] = {}
        self.need = None if settings.need is None else float(instance.site.need or settings.need)
        if self.need is not None and instance.site.in_days:
            self.need = math.ceil(self.need)

    def lives(self, kind: int, order: Ints) -> Floats:
        key = kind, order.tobytes()
        if key not in self._lives:
            if len(self._lives) > 20 * len(self._replayers):
                self._lives = {}
            replayer = self._replayers[kind]
            self._lives[key] = replayer.lasts(
                order, replayer.draws(self._settings.seed, Purpose.FORECAST), self._blocks
            )
        return self._lives[key]

    def survival(self, orders: Sequence[Ints]) -> Survival:
        return Survival(self.lives(kind, order) for kind, order in enumerate(orders))

    def chance(self, kind: int, order: Ints) -> float:
        """That this kind lasts until the need."""
        assert self.need is not None
        return float(np.mean(self.lives(kind, order) >= self.need))

    def market(self, kind: int, order_with: Callable[[int], Ints], most: int, guess: int) -> Market:
        price = float(of_kind(self._settings.price, self._replayers[kind].shelf.kind) or 0)
        return Market(cache(partial(self._chance_with, kind, order_with)), most, price, guess)

    def _chance_with(self, kind: int, order_with: Callable[[int], Ints], count: int) -> float:
        return self.chance(kind, order_with(count))

    def schedule(self, orders: Sequence[Sequence[int]]) -> Schedule:
        """The plan, if every life is as listed."""
        pairs = zip(self._replayers, orders, strict=True)
        return interleaved((one.shelf, one.shelf.replay(list(order))) for one, order in pairs)

    def windows(self, orders: Sequence[Ints]) -> Iterator[list[float] | None]:
        """By position in that plan. A spare is called for within its window with the chance `confidence`."""
        seed = self._settings.seed
        frozen: dict[int, list[float]] = {}
        waiting = {}
        for replayer, order in zip(self._replayers, orders, strict=True):
            blocks = blocks_within(2_000_000 // len(replayer.shelf.slots), least=256, most=2048)
            frozen |= {spare: self._window(dues) for spare, dues in replayer.frozen_dues(seed, blocks)}
            dues = replayer.dues(order, replayer.draws(seed, Purpose.FORECAST), blocks)
            waiting[replayer.shelf.kind] = map(self._window, dues)
        installed = set(self._instance.fitted)
        sequence, slots, _ = self.schedule([order.tolist() for order in orders])
        for component, slot in zip(sequence.tolist(), slots.tolist(), strict=True):
            if component in installed:
                yield None
            else:
                yield frozen.get(component) or next(waiting[self._instance.slot(slot).kind])

    def _window(self, dues: Floats) -> list[float]:
        outside = int(len(dues) * (1 - self._settings.wanted_chance) / 2)
        dues.sort()
        return [float(f"{due:.7g}") for due in (dues[outside], dues[-1 - outside])]

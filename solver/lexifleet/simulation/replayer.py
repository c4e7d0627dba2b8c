"""One kind of part's orders under random lives. An order is an array of spares, in which n stands for each new one."""

from collections.abc import Iterator
from dataclasses import replace
from enum import IntEnum
from functools import cache

import numpy as np

from lexifleet.engine.effort import CALL
from lexifleet.kernels.calendar import clocks_of
from lexifleet.kernels.draws import LANES, POOL, Draws, replay_draws
from lexifleet.model.arrays import FloatGrid, Floats, Ints
from lexifleet.model.instance import Instance
from lexifleet.model.shelves import Shelf
from lexifleet.model.site import NO_SITE
from lexifleet.simulation.distributions import shape_of, variates

_ROUNDING = 1 + 1e-9  # Gives back what doubles take from a life that is exact.
_CACHE_LINE = 8  # Doubles.


class Purpose(IntEnum):
    """Each has draws of its own from a seed."""

    SIMULATION = 0
    SELECTION = 1  # The search compares orders on these.
    FORECAST = 2


class Replayer:
    def __init__(self, instance: Instance, shelf: Shelf, cvs: Floats, distribution: str) -> None:
        """`cvs` are by component, and the last is for a new one."""
        site = instance.site
        self.shelf = shelf
        self.new = instance.n
        self.effort = 0  # So far. One life in one draw counts as 1.
        self._instance = instance
        self._cvs = cvs
        self._distribution = distribution
        on_calendar = site.has_crew or (site.in_days and site.calendar is not None)
        self.clocks = clocks_of(site if site.in_days or on_calendar else NO_SITE, shelf.slots, 1.0)
        self.cost = LANES * (3 if on_calendar else 1)  # Of one position in one block.
        placed = [*shelf.fitted.items(), *((slot, spare) for slot, spares in shelf.frozen.items() for spare in spares)]
        empty = [slot for slot in range(len(shelf.slots)) if not shelf.holds(slot)]
        self.placed = np.array([component for _, component in placed], np.int64)
        scales = np.zeros(instance.n + 1)
        spreads = np.zeros(instance.n + 1)
        for component, ticks in shelf.lives.items():
            scales[component], spreads[component] = shape_of(distribution, float(cvs[component]))
            scales[component] *= ticks * 10.0**instance.exponent
        homes = np.array([slot for slot, _ in placed] + empty, np.int64)
        self._draws = Draws(_pool(distribution), 0, instance.n, scales, spreads, homes, site.in_days, on_calendar)

    def draws(self, seed: int, purpose: Purpose) -> Draws:
        """Each kind has its own. For selection a life's luck goes with its position, so that like orders fare alike."""
        (stream,) = np.random.SeedSequence([seed, purpose, self.shelf.slots[0]]).generate_state(1, np.uint64)
        return self._draws._replace(stream=int(stream) >> 2, labelled=0 if purpose is Purpose.SELECTION else self.new)

    def whole(self, order: Ints) -> Ints:
        """As the kernels take it."""
        return np.append(self.placed, order)

    def states(self, blocks: int) -> FloatGrid:
        """Each starts on a cache line, which makes a replay nearly twice as fast."""
        width = ((1 + self._draws.on_calendar) * len(self.shelf.slots) + 1) * LANES
        cells = np.empty(blocks * width + _CACHE_LINE)
        first = -cells.ctypes.data // cells.itemsize % _CACHE_LINE
        return cells[first : first + blocks * width].reshape(blocks, width)

    def advance(self, draws: Draws, whole: Ints, positions: range, states: FloatGrid, blocks: range) -> Floats:
        """When the next failure comes in each draw."""
        lasted = np.empty((len(blocks), LANES))
        replay_draws(self.clocks, draws, whole, positions.start, positions.stop, blocks.start, states, lasted)
        self.effort += self.cost * (len(positions) + 2) * len(blocks) + CALL
        return _ROUNDING * lasted.ravel()

    def lasts(self, order: Ints, draws: Draws, blocks: range) -> Floats:
        """The order's life in each draw."""
        whole = self.whole(order)
        return self.advance(draws, whole, range(len(whole)), self.states(1), blocks)

    def dues(self, order: Ints, draws: Draws, blocks: range) -> Iterator[Floats]:
        """For each of the order's spares: when it is called for in each draw."""
        whole = self.whole(order)
        states = self.states(len(blocks))
        reached = 0
        for position in range(len(self.placed), len(whole)):
            if position < len(draws.homes):  # It goes into an empty slot.
                yield np.zeros(len(blocks) * LANES)
            else:
                yield self.advance(draws, whole, range(reached, position), states, blocks)
                reached = position

    def frozen_dues(self, seed: int, blocks: range) -> Iterator[tuple[int, Floats]]:
        """The same for each frozen spare, which waits for its own slot."""
        shelf = self.shelf
        for slot, spares in shelf.frozen.items():
            fitted = {0: shelf.fitted[slot]} if slot in shelf.fitted else {}
            lives = {component: shelf.lives[component] for component in [*fitted.values(), *spares]}
            own_shelf = replace(shelf, slots=[shelf.slots[slot]], fitted=fitted, frozen={}, lives=lives)
            alone = Replayer(self._instance, own_shelf, self._cvs, self._distribution)
            dues = alone.dues(np.array(spares, np.int64), alone.draws(seed, Purpose.FORECAST), blocks)
            yield from zip(spares, dues, strict=True)


def blocks_for(draws: int) -> range:
    return range(-(-draws // LANES))


def blocks_within(draws: int, least: int, most: int) -> range:
    return blocks_for(min(max(draws, least), most))


@cache
def _pool(distribution: str) -> Floats:
    return np.resize(variates(distribution, POOL), POOL + LANES)

"""Putting off the first new component, without buying more.

Single spares are moved first. After that the time is bisected. Once it is settled how many new ones each slot gets, the
stock must give the slot the rest of its need, and keep it going until that time, which is a subproblem. Where there are
few ways to deal the new ones out, all are tried; otherwise only the even way and the plan's own. So the time is the
plan's, and is not proved to be the latest.
"""

import heapq
import itertools
import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from lexifleet.engine.effort import CALL, STEP
from lexifleet.engine.scheduler import Scheduler
from lexifleet.model.arrays import Array, Ints
from lexifleet.model.settings import Settings
from lexifleet.questions.bisection import BRIEF_SEARCH, REPLAY_EFFORT
from lexifleet.questions.supply.offsets import OffsetProblem
from lexifleet.questions.supply.stock import Reaching, Stock
from lexifleet.search import portfolio

MOVES = 3  # For each spare.
WAYS = 100  # Of dealing out the new components, that are few enough to try all.
PRECISION = 10_000  # The first is not put off by less than one part in so many.


class Postponement:
    def __init__(self, stock: Stock, settings: Settings) -> None:
        self.stock = stock
        self._settings = settings
        self._done_for = 0  # The number of new components for which it has run to its end.
        self._steps: Iterator[int] | None = None

    @property
    def is_open(self) -> bool:
        return (self.stock.to_buy or 0) not in (0, self._done_for)

    def step(self) -> int:
        self._steps = self._steps or self._postpone(self.stock.to_buy or 0)
        effort = next(self._steps, None)
        if effort is None:
            self._steps = None
        return effort or 0

    def dump(self) -> dict[str, Any]:
        """It is short, so one that is under way starts again."""
        return {"done_for": self._done_for}

    def restore(self, stored: dict[str, Any]) -> None:
        self._done_for = stored["done_for"]

    @property
    def _plan(self) -> Reaching:
        assert self.stock.reaching is not None
        return self.stock.reaching

    def _postpone(self, count: int) -> Iterator[int]:
        stock = self.stock
        assert stock.need is not None
        yield from self._move_spares()
        high = min(stock.bound, stock.need - 1)
        while stock.to_buy == count and high - self._plan.until > high // PRECISION:
            goal = (self._plan.until + high + 1) // 2
            for needs in self._needs(goal, count):
                yield from self._try(needs)
                if stock.to_buy != count or self._plan.until >= goal:
                    break
            else:
                high = goal - 1
        self._done_for = count

    def _move_spares(self) -> Iterator[int]:
        """Move spares to the slot that needs a new one first, for as long as that takes no more new ones in all."""
        stock = self.stock
        shelf = stock.shelf
        own = {spare: slot for spare, slot in self._plan.run.slot_of_each().items() if spare != stock.new}
        lives = np.array([shelf.lives[spare] for spare in own], np.int64)
        homes = np.array(list(own.values()), np.int64)
        needs = np.array(stock.needs)
        life_a_tick = np.array([weight / shelf.wear.scale for weight in shelf.wear.weights])
        life_a_tick *= [7 / days.a_week if days else 1 for days in shelf.wear.days]
        loads = np.array(shelf.held)
        np.add.at(loads, homes, lives)

        def to_buy(slots: Ints | int, loads: Array) -> Array:
            count: Array = -(np.minimum(loads - needs[slots], 0) // (stock.new_life or 1))
            return count

        def first_due(slots: Ints | int, loads: Array) -> Array:
            return np.where(loads < needs[slots], loads * life_a_tick[slots], np.inf)

        for _ in range(MOVES * len(own)):
            due = first_due(np.arange(len(loads)), loads)
            first = int(due.argmin())
            gained = loads[first] + lives  # By spare, if it is moved: the load where it goes,
            left = loads[homes] - lives  # and the load where it was.
            before = to_buy(first, loads[first]) + to_buy(homes, loads[homes])
            allowed = (to_buy(first, gained) + to_buy(homes, left) <= before) & (homes != first)
            later = np.where(allowed, np.minimum(first_due(first, gained), first_due(homes, left)), 0)
            spare = int(later.argmax())
            if later[spare] <= due[first]:
                break
            loads[first] = gained[spare]
            loads[homes[spare]] = left[spare]
            homes[spare] = first
            yield 10 * CALL + 10 * len(own)
        stock.offer_homes(dict(zip(own, homes.tolist(), strict=True)))

    def _needs(self, goal: int, count: int) -> Iterator[list[int]]:
        """What the stock must give each slot, for each way of dealing that its total allows."""
        stock = self.stock
        k = len(stock.needs)
        floors = list(map(max, stock.shelf.wear.needs(goal), stock.shelf.held))

        def rest(slot: int, new: int) -> int:
            return max(stock.needs[slot] - new * (stock.new_life or 0), floors[slot])

        def priority(slot: int, new: int) -> tuple[int, int, int]:
            """The lowest is the slot that one more new component relieves most."""
            return rest(slot, new + 1) - rest(slot, new), -rest(slot, new), slot

        even: Counter[int] = Counter()
        waiting = sorted(priority(slot, 0) for slot in range(k))
        for _ in range(count):
            _, _, slot = waiting[0]
            even[slot] += 1
            heapq.heapreplace(waiting, priority(slot, even[slot]))
        run = self._plan.run
        ways = [even, Counter(slot for spare, slot in zip(run.order, run.homes, strict=True) if spare == stock.new)]
        if min(count, k) < 20 and math.comb(count + k - 1, count) <= WAYS:
            ways += map(Counter, itertools.combinations_with_replacement(range(k), count))
        distinct = dict.fromkeys(tuple(rest(slot, way[slot]) for slot in range(k)) for way in ways)
        return (list(needs) for needs in distinct if sum(needs) <= stock.total)

    def _try(self, needs: list[int]) -> Iterator[int]:
        shelf = self.stock.shelf
        spares = [shelf.lives[spare] for spare in shelf.spares]
        subproblem = OffsetProblem(shelf.held, spares, needs, self._settings, decides=True)
        yield from Scheduler(subproblem, portfolio.start(subproblem)).steps(BRIEF_SEARCH)
        if subproblem.reached:
            self.stock.offer_homes(subproblem.homes(shelf.spares))
        yield STEP + REPLAY_EFFORT * subproblem.problem.n

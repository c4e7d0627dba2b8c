"""The order search's fitnesses for one kind of part: its life, and the components that it takes to meet a need.

Both count the changes to an earlier plan as well, and both improve an order by annealing its chains.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Protocol

import numpy as np

from lexifleet.kernels.calendar import Clocks, clocks_of
from lexifleet.kernels.chance import below, happens
from lexifleet.model.arrays import Ints
from lexifleet.model.instance import Instance
from lexifleet.model.shelves import Chains, Run
from lexifleet.questions.bisection import REPLAY_EFFORT
from lexifleet.questions.orders.earlier import Changes
from lexifleet.questions.orders.local_search import annealed
from lexifleet.questions.orders.stock import Goal, OrderedStock


class Standings(Protocol):
    """What a fitness needs to know of the whole question."""

    instance: Instance

    @property
    def level(self) -> int:
        """The life that every kind is held to."""

    @property
    def aim(self) -> int: ...

    @property
    def suffices(self) -> bool: ...

    @property
    def meets_need(self) -> bool:
        """With the stock, or with a purchase."""

    @property
    def may_meet_need(self) -> bool: ...

    def review(self, found_by: str) -> None:
        """Take note of any plan that a stock has just kept."""


class StockFitness:
    """An order numbers the spares by rising life. New components are among them, as many as the first plan buys."""

    def __init__(self, stock: OrderedStock, question: Standings, new: int = 0) -> None:
        self.stock = stock
        self._question = question
        self._shelf = stock.shelf
        self._spares = sorted([*stock.shelf.spares, *[stock.new] * new], key=stock.shelf.lives.__getitem__)
        self._has_crew = question.instance.site.has_crew
        self._suggested: Chains | None = None
        self.size = len(self._spares)

    @property
    def run(self) -> Run:
        """The incumbent's."""
        raise NotImplementedError

    @property
    def goal(self) -> Goal:
        """What the incumbent does."""
        raise NotImplementedError

    @property
    def can_gain(self) -> bool:
        """Whether the order search should try for more than that. With no crew, the exact search sees to it."""
        raise NotImplementedError

    def _higher_goal(self, rng: Ints) -> Goal:
        raise NotImplementedError

    @property
    def changes(self) -> Changes:
        """None count unless the plan to follow is this one."""
        raise NotImplementedError

    @property
    def has_changes(self) -> bool:
        return any(self.changes)

    @property
    def is_open(self) -> bool:
        return self.size > 0 and (self.can_gain or self.has_changes)

    def score(self, order: Ints) -> tuple[float, ...]:
        raise NotImplementedError

    def incumbent(self) -> Ints:
        return self._as_order(self.run.order)

    def suggest(self, chains: Chains) -> None:
        self.stock.offer_chains(chains)
        self._suggested = chains

    def suggestion(self) -> Ints | None:
        chains = self._suggested
        self._suggested = None
        return None if chains is None else self._as_order(self._shelf.order_of(chains))

    def _as_order(self, spares: Sequence[int]) -> Ints:
        """New components that it lacks come last, and any that it has too many of are dropped."""
        numbers: dict[int, list[int]] = {}
        for number, spare in enumerate(self._spares):
            numbers.setdefault(spare, []).append(number)
        order = [numbers[spare].pop() for spare in spares if numbers.get(spare)]
        return np.array(order + numbers.get(self.stock.new, []), np.int64)

    def _spares_in(self, order: Ints) -> list[int]:
        return [self._spares[number] for number in order.tolist()]

    @cached_property
    def _clocks(self) -> Clocks:
        instance = self._question.instance
        return clocks_of(instance.site, self._shelf.slots, float(instance.tick))

    def improve(self, order: Ints, rng: Ints) -> Iterator[int]:
        goal = self.goal
        if self.can_gain and not (self.has_changes and happens(rng, 0.5)):
            goal = self._higher_goal(rng)
        spares = self._spares_in(order)
        new = [i for i, spare in enumerate(spares) if spare == self.stock.new]
        for surplus in reversed(new[max(0, goal.most - self.stock.size) :]):
            del spares[surplus]
        if not spares:
            return
        chains = self._shelf.chains_of(self._shelf.replay(spares))
        improved = yield from annealed(self.stock, self._clocks, goal, chains, rng)
        self.stock.offer_chains(improved)
        self._question.review("order-search")
        order[:] = self._as_order(self._shelf.order_of(improved))
        yield 10 * REPLAY_EFFORT * self.size


class LifeFitness(StockFitness):
    @property
    def run(self) -> Run:
        return self.stock.steadiest(self._question.level)

    @property
    def goal(self) -> Goal:
        return Goal(self._shelf.wear.needs(self._question.level), self.stock.size)

    @property
    def can_gain(self) -> bool:
        question = self._question
        return self._has_crew and not question.suffices and self.stock.longest.life == question.level < question.aim

    def _higher_goal(self, rng: Ints) -> Goal:
        """A small gain is the likeliest, but small gains alone would take too long where a life is in ticks."""
        level = self._question.level
        gain = 1 + ((self._question.aim - level - 1) >> below(rng, 4))
        return Goal(self._shelf.wear.needs(level + gain), self.stock.size)

    @property
    def changes(self) -> Changes:
        return Changes() if self._question.meets_need else self.stock.changes(self.run, self._question.level)

    def score(self, order: Ints) -> tuple[float, ...]:
        run = self.stock.offer(self._spares_in(order))
        self._question.review("order-search")
        life = min(run.life, self._question.aim if self._has_crew else self._question.level)
        return life, *(-number for number in self.stock.changes(run, life)), run.end


class NeedFitness(StockFitness):
    @property
    def run(self) -> Run:
        return self.stock.reaching.run if self.stock.reaching else self.stock.longest

    @property
    def goal(self) -> Goal:
        return Goal(self.stock.needs, self.stock.reaching.taken if self.stock.reaching else self.stock.size + 1)

    @property
    def can_gain(self) -> bool:
        return self._has_crew and self._question.may_meet_need and self.goal.most > self.stock.at_least

    def _higher_goal(self, rng: Ints) -> Goal:
        return Goal(self.stock.needs, self.goal.most - 1)

    @property
    def changes(self) -> Changes:
        return self.stock.changes(self.run, self.stock.need or 0) if self._question.meets_need else Changes()

    def score(self, order: Ints) -> tuple[float, ...]:
        stock = self.stock
        need = stock.need or 0
        spares = self._spares_in(order)
        stock.offer_again(spares)
        self._question.review("order-search")
        run = self._shelf.replay(spares)
        going_in = run.order[: self._shelf.going_in(run, stock.needs)]
        changes = stock.changes(run, need)
        return min(run.life, need), -going_in.count(stock.new), -len(going_in), *(-number for number in changes)

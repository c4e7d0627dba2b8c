"""Closing in on one kind of part's longest life, and on its fewest components."""

from lexifleet.engine.effort import STEP
from lexifleet.engine.state import SearchState
from lexifleet.model.solution import Certificate
from lexifleet.questions.bisection import Bisection
from lexifleet.questions.supply.offsets import OffsetProblem
from lexifleet.questions.supply.stock import Stock


class StockBisection(Bisection[OffsetProblem]):
    first_patience = 300 * STEP  # The LP of a pool with some hundred spares takes that long to pay.

    def __init__(self, stock: Stock, question: SearchState) -> None:
        super().__init__(question)
        self.stock = stock

    def _certificate(self) -> Certificate:
        """What `verify` needs to pose the subproblem again."""
        return {"kind": self.stock.shelf.kind} | ({"unrounded": True} if self.stock.bounds_unrounded else {})


class LifeBisection(StockBisection):
    """`margin` is how far past the whole question's bound this kind is worth following."""

    def __init__(self, stock: Stock, question: SearchState, margin: int) -> None:
        super().__init__(stock, question)
        self._margin = margin
        self._is_even = stock.shelf.wear.is_even

    @property
    def reached(self) -> int:
        return self.stock.longest.life

    @property
    def possible(self) -> int:
        question = self.question
        return min(self.stock.bound, question.aim if question.settings.gap else question.bound + self._margin)

    @property
    def has_one_subproblem(self) -> bool:
        """Slots that wear alike have no offsets."""
        return self._is_even

    def retarget(self, subproblem: OffsetProblem, goal: int) -> None:
        subproblem.top = max(self.stock.shelf.wear.needs(goal))

    def subproblem(self, goal: int) -> OffsetProblem:
        shelf = self.stock.shelf
        if self.stock.bounds_unrounded:
            held, spares = self.stock.lives_at_most(shelf.spares)
        else:
            held = shelf.held
            spares = [shelf.lives[spare] for spare in shelf.spares]
        return OffsetProblem(held, spares, shelf.wear.needs(goal), self.question.settings, decides=False)

    def learn(self, goal: int, subproblem: OffsetProblem) -> None:
        """A subproblem that misses its goal still gives a plan, and a bound."""
        stock = self.stock
        wear = stock.shelf.wear
        if subproblem.value >= 0:
            before = stock.longest
            stock.offer_homes(subproblem.homes(stock.shelf.spares))
            if stock.longest is not before:
                self.question.found_by = subproblem.found_by
        bound = max(wear.time(slot, load) for slot, load in subproblem.most_loads().items()) // wear.scale
        stock.tighten(bound)
        terms = self._certificate() | {"goal": goal, "bound": subproblem.bound * subproblem.problem.unit}
        self.question.tighten(bound, subproblem.proof, (subproblem.certificate or {}) | terms)


class CountBisection(StockBisection):
    @property
    def reached(self) -> int:
        stock = self.stock
        return -(stock.reaching.taken if stock.reaching else stock.size + 1)

    @property
    def possible(self) -> int:
        return -self.stock.at_least

    def _spares(self, count: int) -> list[int]:
        """The longest, and then new ones, so that there are this many with the fitted ones."""
        stock = self.stock
        new = [stock.new] * (count - stock.size)
        return (stock.longest_first + new)[: count - stock.shelf.placed]

    def subproblem(self, goal: int) -> OffsetProblem:
        held, spares = self.stock.lives_at_most(self._spares(-goal))
        return OffsetProblem(held, spares, self.stock.needs, self.question.settings, decides=True)

    def learn(self, goal: int, subproblem: OffsetProblem) -> None:
        stock = self.stock
        if subproblem.reached:
            stock.offer_homes(subproblem.homes(self._spares(-goal)))
        elif subproblem.refuted:
            stock.at_least = max(stock.at_least, 1 - goal)
            if stock.need and stock.falls_short:
                stock.tighten(stock.need - 1)
                self.question.tighten(stock.need - 1, "search", self._certificate())

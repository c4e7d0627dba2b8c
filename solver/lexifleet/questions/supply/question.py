"""The kinds of part are searched apart, and the weakest gives the life. One job does it all.

>>> from lexifleet import solve
>>> result = solve([4, 7, 8, 9], k=2, need=20, buy=6)
>>> result.life, result.to_buy, result.buy_at
(13, 2, 8)
"""

from collections import Counter
from dataclasses import dataclass
from typing import Any, TypeAlias

from lexifleet.engine.effort import STEP
from lexifleet.engine.job import Job, Steps
from lexifleet.engine.state import SearchState
from lexifleet.model.arrays import INT_MAX
from lexifleet.model.instance import Instance
from lexifleet.model.settings import Settings
from lexifleet.model.shelves import Shelf
from lexifleet.model.solution import Standing, rank_of
from lexifleet.questions.supply.bisections import CountBisection, LifeBisection, StockBisection
from lexifleet.questions.supply.by_kind import ByKind
from lexifleet.questions.supply.postponement import Postponement
from lexifleet.questions.supply.stock import Stock

Task: TypeAlias = StockBisection | Postponement


class Supply(ByKind[Stock]):
    """It takes every swap to be made when it falls due, so its bounds hold for any crew."""

    def __init__(self, instance: Instance, settings: Settings) -> None:
        super().__init__(instance, settings)
        margin = int(len(self.stocks) > 1)  # A kind that ties with the weakest goes one further, to name the right one.
        self._lives = [LifeBisection(stock, self, margin) for stock in self.stocks]
        self._counts = [CountBisection(stock, self) for stock in self.stocks if self.need is not None]
        self._postponements = [Postponement(stock, settings) for stock in self.stocks]
        self.parts: list[Stock | Task] = [*self.stocks, *self._lives, *self._counts, *self._postponements]  # As stored.
        self.bound = INT_MAX
        for bisection in self._lives:  # This gives the mean bound its certificate.
            goal = bisection.stock.bound + 1
            bisection.learn(goal, bisection.subproblem(goal))

    def _stock_of(self, shelf: Shelf) -> Stock:
        return Stock(self.instance, shelf.without_crew(), self.need)

    def tasks(self) -> list[Task]:
        """What could still change the answer."""
        tasks: list[Task] = []
        if not self.suffices:
            tasks += self._lives
        if not any(stock.falls_short and not stock.new_life for stock in self.stocks):
            tasks += self._counts
            tasks += self._postponements
        return [task for task in tasks if task.is_open]

    @property
    def satisfied(self) -> bool:
        return not self.tasks()

    @property
    def closed(self) -> bool:
        return self.satisfied and (self.value >= self.bound or self.suffices or not self.settings.gap)

    def begin(self) -> list[Job]:
        for bisection in (*self._lives, *self._counts):
            bisection.narrow()
        for bisection in self._lives:
            if bisection.is_open:
                bisection.step()
        if self.closed:
            return []
        job = SupplyTasks()
        job.attach(self)
        return [job]

    def catch_up(self, stored: Standing) -> bool:
        """A stored sequence has only the stock on hand. A purchase comes back with the job."""
        self.tighten(stored.bound, stored.proof)
        return rank_of(stored.value, stored.counts.needed) > rank_of(self.value, self.needed)


@dataclass(eq=False)
class SupplyTasks(Job, job_type="supplies"):
    """The question's tasks in turn, the one that has had the least effort first."""

    known: dict[str, Any] | None = None  # The question's parts, as stored.

    def __post_init__(self) -> None:
        self._question: Supply | None = None

    def attach(self, state: SearchState) -> Supply:
        if not isinstance(state, Supply):
            raise TypeError("this job belongs to another question")
        if self._question is None and self.known is not None:
            for part, stored in zip(state.parts, self.known["parts"], strict=True):
                part.restore(stored)
        self._question = state
        return state

    def check(self, state: SearchState) -> None:
        self.attach(state)

    def dump(self) -> dict[str, Any]:
        if self._question is not None:
            self.known = {"parts": [part.dump() for part in self._question.parts]}
        return super().dump()

    def steps(self, state: SearchState) -> Steps:
        question = self.attach(state)
        spent: Counter[Task] = Counter()
        while not question.closed:
            effort = STEP  # With no task, it waits for a smaller gap.
            if tasks := question.tasks():
                task = min(tasks, key=spent.__getitem__)
                effort = task.step()
                spent[task] += effort
            yield effort
        return []

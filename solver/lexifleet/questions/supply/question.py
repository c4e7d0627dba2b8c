"""The kinds of part are searched apart, and the weakest gives the life.

>>> from lexifleet import solve
>>> result = solve([4, 7, 8, 9], k=2, need=20, buy=6)
>>> result.life, result.to_buy, result.buy_at
(13, 2, 8)
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self, TypeAlias

from lexifleet.engine.effort import STEP
from lexifleet.engine.job import Job, Steps
from lexifleet.engine.state import SearchState
from lexifleet.engine.tree import Tree
from lexifleet.model.arrays import INT_MAX
from lexifleet.model.instance import Instance
from lexifleet.model.settings import Settings
from lexifleet.model.shelves import Shelf
from lexifleet.model.solution import Standing, rank_of
from lexifleet.questions.probe import BisectingJob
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
        self.bisections: list[StockBisection] = [*self._lives, *self._counts]
        self.all_tasks: list[Task] = [*self.bisections, *self._postponements]  # In their stored order.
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
        for bisection in self.bisections:
            bisection.narrow()
        for bisection in self._lives:
            if bisection.is_open:
                bisection.step()
        return [] if self.closed else [SupplyTasks.of(self)]

    def catch_up(self, stored: Standing) -> bool:
        """A stored sequence has only the stock on hand. A purchase comes back with the job."""
        self.tighten(stored.bound, stored.proof)
        return rank_of(stored.value, stored.counts.needed) > rank_of(self.value, self.needed)


def _as_supply(state: SearchState) -> Supply:
    if not isinstance(state, Supply):
        raise TypeError("this job belongs to another question")
    return state


@dataclass(eq=False)
class SupplyTasks(BisectingJob, job_type="supplies"):
    """The question's tasks in turn, the one that has had the least effort first.

    It stores all the stocks, and its own tasks. Loading it adds what it knows of the stocks to what is known.
    Once the tasks are shared out, the pieces form a tree that proves nothing. It only brings them together again.
    """

    gathered = True

    own: list[Any] | None = None  # For a piece: the numbers of its tasks, which no other job has.
    known: dict[str, Any] | None = field(default=None, kw_only=True)  # Its "parts" are the stocks, then the tasks.

    def __post_init__(self) -> None:
        self._question: Supply | None = None

    @classmethod
    def of(cls, state: SearchState, own: list[int] | None = None) -> Self:
        job = cls(own)
        job.attach(state)
        return job

    @property
    def tree(self) -> Tree | None:
        return None if self.own is None else Tree("supplies", ceiling=INT_MAX)

    def _has_task(self, number: int) -> bool:
        return self.own is None or number in self.own

    def attach(self, state: SearchState) -> Supply:
        question = _as_supply(state)
        if self._question is None and self.known is not None:
            for part, stored in zip(self._parts(question), self.known["parts"], strict=True):
                if part:
                    part.restore(stored)
        self._question = question
        return question

    def _parts(self, question: Supply) -> list[Stock | Task | None]:
        tasks = (task if self._has_task(number) else None for number, task in enumerate(question.all_tasks))
        return [*question.stocks, *tasks]

    def check(self, state: SearchState) -> None:
        self.attach(state)

    def dump(self) -> dict[str, Any]:
        if self._question is not None:
            self.known = {"parts": [part and part.dump() for part in self._parts(self._question)]}
        return super().dump()

    def successors(self, state: SearchState, pieces: Sequence[Job]) -> list[Job]:
        return [SupplyTasks.of(state)]

    def bisections(self, state: SearchState) -> list[StockBisection]:
        return self.attach(state).bisections

    def _open_tasks(self, question: Supply) -> list[Task]:
        if self.own is None:
            return question.tasks()
        own = [task for number, task in enumerate(question.all_tasks) if number in self.own]
        return [task for task in question.tasks() if task in own]

    def steps(self, state: SearchState) -> Steps:
        question = self.attach(state)
        spent: Counter[Task] = Counter()
        while not question.closed:
            if tasks := self._open_tasks(question):
                task = min(tasks, key=spent.__getitem__)
                effort = task.step()
                spent[task] += effort
                yield effort
            elif self.own is None:
                yield STEP  # It waits for a smaller gap.
            else:
                break
        return []

    def split(self, state: SearchState, pieces: int) -> list[Job]:
        """Deal out the kinds that are open. With only one left, its bisections take turns to be shared."""
        question = self.attach(state)
        tasks = self._open_tasks(question)
        stocks = list(dict.fromkeys(task.stock for task in tasks))
        if len(stocks) > 1:
            return self._deal(question, stocks, min(pieces, len(stocks)))
        bisections = [task for task in tasks if isinstance(task, StockBisection)]
        if not tasks or bisections != tasks:  # A postponement is soon over.
            return [self]
        return self.as_probes(state, min(bisections, key=lambda bisection: bisection.spent), pieces)

    def _deal(self, question: Supply, stocks: list[Stock], ways: int) -> list[Job]:
        own = list(filter(self._has_task, range(len(question.all_tasks))))
        given: list[Job] = []
        for first in range(1, ways):
            theirs = [number for number in own if question.all_tasks[number].stock in stocks[first::ways]]
            own = [number for number in own if number not in theirs]
            given.append(SupplyTasks.of(question, theirs))
        self.own = own
        return [self, *given]

"""How many groups: the fewest within a largest sum (bin packing), or the most that reach a least one (bin covering).

The LP bounds the count directly, and dives for groups. Beside it the count is bisected, with a makespan or a maximin
for each. Once it is proved, that same subproblem balances the groups.

>>> from lexifleet import partition
>>> partition([6, 5, 4, 3, 3], max_sum=11).sums, partition([6, 5, 4, 3, 3], min_sum=6).sums
([11, 10], [6, 8, 7])
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar, cast

import numpy as np

from lexifleet.engine.effort import CALL, STEP
from lexifleet.engine.job import Job, Steps
from lexifleet.engine.problem import Replay
from lexifleet.engine.scheduler import Scheduler
from lexifleet.engine.state import SearchState
from lexifleet.kernels.greedy import HOMELESS, fill_in_turn
from lexifleet.model.arrays import Grid, Ints, grid, ints
from lexifleet.model.instance import Instance
from lexifleet.model.settings import Settings
from lexifleet.model.solution import Certificate, Standing
from lexifleet.questions.bisection import BRIEF_SEARCH, Bisection
from lexifleet.questions.groups.grouping import Grouping, house_the_rest
from lexifleet.questions.groups.question import Makespan, Maximin
from lexifleet.questions.groups.state import GroupsState
from lexifleet.questions.probe import OneBisection
from lexifleet.results.partition import GroupsSolution, sums_of
from lexifleet.search import portfolio
from lexifleet.search.exact.covering_lp import Prices
from lexifleet.search.exact.item_types import ItemTypes
from lexifleet.search.exact.master import Demand, Master
from lexifleet.search.shape import Shape

REGROUPING_EFFORT = 40  # For each value.
SHARE_BESIDE_THE_LP = 0.15  # The bisection's, where the LP is likely to end the search.


@dataclass(slots=True, eq=False)
class CountSolution(GroupsSolution):
    is_balanced: bool = False

    def beats(self, stored: Standing) -> bool:
        """Also on a tie, since the stored groups have been weighed against these."""
        return self.value >= stored.value

    def is_final(self, merged: Standing) -> bool:
        return self.is_balanced and merged.value == merged.bound


class Count(Grouping):
    """Its value is `base` plus the count times its sign. Of two equal counts, it keeps the better worst sum."""

    breaks_ties = True
    solution_type = CountSolution
    for_a_count: ClassVar[type[GroupsState]]

    def __init__(self, instance: Instance, settings: Settings) -> None:
        super().__init__(instance, settings)
        values = self.problem
        self.values = values
        self.unit = 1
        total = int(values.lives.sum())
        self.sign = self.for_a_count.sign
        self.base = 0 if self.sign > 0 else values.n
        self.limit = -(-instance.limit_in_ticks // values.unit)  # Each sum times the sign must reach it.
        self.size = settings.most_in_a_group(values.n, 1)
        self.fewest = -(-values.n // self.size)  # That can hold every value.
        self.is_balanced = False
        self._worst_sum = 0
        self.bound = values.n
        self.tighten(self.base + self.sign * total // max(abs(self.limit), 1), "mean")
        if self.sign < 0:
            self.tighten(self.base - self.fewest, "cardinality")
        self.offer_groups(np.full(values.n, HOMELESS), "greedy")

    @property
    def most_groups(self) -> int:
        return self.values.n

    def count_at(self, value: int) -> int:
        return self.sign * (value - self.base)

    def _leeway(self, share: int, whole: int) -> int:
        return self.count_at(self.bound) * share // (whole if self.sign > 0 else whole - share)

    @property
    def closed(self) -> bool:
        return self.value >= self.bound and (self.is_balanced or self.count_at(self.value) < 2)

    @property
    def satisfied(self) -> bool:
        return self.closed or self.aim <= self.value < self.bound

    def begin(self) -> list[Job]:
        if self.closed:
            return []
        if self.value == self.bound or not self.has_an_lp:
            return [Counting()]
        shape = Shape.of_values(self.problem, self.count_at(self.bound), abs(self.limit))
        share = 1.0 if shape.crowded or (shape.listable and shape.coarse) else SHARE_BESIDE_THE_LP
        return [Counting(share=share), *portfolio.master_jobs(self, shape)]

    @property
    def has_an_lp(self) -> bool:
        """It would know no size rule."""
        return not self.settings.limits_sizes(self.problem.n)

    def master(self) -> Master:
        return _CountMaster(self, self.kept("signed item types", self._item_types))

    def _item_types(self) -> ItemTypes:
        items = ItemTypes.of(self.values)
        return items if self.sign > 0 else items.for_packing()

    def subproblem(self, value: int) -> GroupsState:
        """The best worst sum for that count."""
        return self.for_a_count(replace(self.instance, k=self.count_at(value)), self.settings)

    def tighten(self, bound: int, proof: str, certificate: Certificate | None = None) -> None:
        is_too_few = self.sign > 0 and bound < self.fewest
        super().tighten(0 if is_too_few else bound, proof, certificate)

    def offer_groups(self, homes: Ints, found_by: str) -> None:
        """Those that keep the rules stay. The other values are grouped greedily."""
        homes, count = self._regrouped(homes)
        if count < self.fewest:
            homes = ints(0)
            count = 0
        else:
            house_the_rest(homes, count, self.size)
        value = self.base + self.sign * count
        worst_sum = int((self.sign * sums_of(self.problem.lives, homes, count)).min()) if count else 0
        if (value, worst_sum) > (self.value, self._worst_sum):
            self.plan = Replay(value, homes, homes, homes)
            self.found_by = found_by
            self._worst_sum = worst_sum

    def _regrouped(self, homes: Ints) -> tuple[Ints, int]:
        """Also returns the count. Zeros, and values that make no further group, may still have no home."""
        lives = self.problem.lives
        numbers = homes - HOMELESS  # So that the homeless are a group too.
        sizes = np.bincount(numbers)
        stays = (self.sign * sums_of(lives, numbers, len(sizes)) >= self.limit) & (sizes > 0) & (sizes <= self.size)
        stays[0] = False
        count = int(stays.sum())
        homes = np.where(stays, stays.cumsum() - 1, HOMELESS)[numbers]
        free = np.flatnonzero((homes == HOMELESS) & (lives > 0))
        if len(free) and lives[free].sum() >= self.limit:
            new = ints(len(free))
            made = fill_in_turn(lives[free], self.limit, self.size, new, grid(2, len(free) + 2))
            homes[free] = np.where(new == HOMELESS, HOMELESS, count + new)
            count += made
        return homes, max(count, self.fewest) if self.sign < 0 else count

    def solution(self) -> GroupsSolution:
        solution = cast(CountSolution, super().solution())
        solution.is_balanced = self.closed
        return solution


class FewestGroups(Count):
    for_a_count = Makespan


class MostGroups(Count):
    for_a_count = Maximin


class _CountMaster(Master):
    state: Count

    def demand(self, value: int) -> Demand:
        return Demand(self.state.count_at(value), self.state.limit)

    def offer(self, parts: Grid) -> None:
        self.state.offer_groups(self.items.to_homes(parts), "lp")

    def complete(self, parts: Grid) -> int:
        self.offer(parts)
        return 20 * CALL + REGROUPING_EFFORT * self.state.problem.n

    def likely_limit(self, value: int, surplus: float) -> int:
        return self.state.bound

    def refute(self, value: int, prices: Prices) -> None:
        self.state.tighten(self.state.base + prices.total // abs(prices.least), "lp", self.certificate(prices))


class _Counting(Bisection[GroupsState]):
    question: Count
    first_patience = BRIEF_SEARCH

    @property
    def reached(self) -> int:
        """Counts that are too few to hold the values are not worth a try."""
        question = self.question
        return max(question.value, question.fewest - 1) if question.sign > 0 else question.value

    @property
    def possible(self) -> int:
        return self.question.bound

    def subproblem(self, goal: int) -> GroupsState:
        subproblem = self.question.subproblem(goal)
        subproblem.goal = max(subproblem.base + self.question.limit, 1)
        return subproblem

    def start(self, subproblem: GroupsState) -> list[Job]:
        return subproblem.begin(with_master=not self.question.has_an_lp)

    def learn(self, goal: int, subproblem: GroupsState) -> None:
        self.question.offer_groups(subproblem.homes, subproblem.found_by)
        if subproblem.bound - subproblem.base < self.question.limit:
            self.question.tighten(goal - 1, subproblem.proof, subproblem.solution().certificate)


@dataclass(eq=False)
class Counting(OneBisection, job_type="counting"):
    """Bisects the count, and then balances the groups. The balancing is not stored: it starts again from the best."""

    question_type = Count
    bisection_type = _Counting

    def split(self, state: SearchState, pieces: int) -> list[Job]:
        return super().split(state, pieces) if state.value < state.bound else [self]

    def steps(self, state: SearchState) -> Steps:
        yield from self.bisect(state)
        question = cast(Count, state)
        if question.value == question.bound and not question.closed:
            yield from _balance(question)
        return []


def _balance(question: Count) -> Iterator[int]:
    subproblem = question.subproblem(question.value)
    subproblem.effort = question.effort
    subproblem.offer_groups(question.homes, question.found_by)
    offered = None
    for effort in itertools.chain([STEP], Scheduler(subproblem, subproblem.begin()).steps()):
        if subproblem.plan is not offered:
            offered = subproblem.plan
            question.offer_groups(subproblem.homes, subproblem.found_by)
        yield effort
    question.is_balanced = True

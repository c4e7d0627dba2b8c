"""The fewest components that reach a life.

Longer spares never hurt, so c components can reach it only if the fitted ones and the longest spares do. That is the
search's own question, and c is bisected.

>>> from lexifleet import solve
>>> result = solve([4, 7, 8, 9, 10, 15, 15, 20], k=3, need=20)
>>> result.needed, result.needed_at_least, result.shelf
(5, 5, ['C3', 'C2', 'C1'])
"""

import math
from bisect import bisect_left
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, cast

import numpy as np

from lexifleet.engine.job import Job, Steps
from lexifleet.engine.problem import Replay
from lexifleet.engine.scheduler import Scheduler
from lexifleet.engine.state import SearchState
from lexifleet.model.instance import Instance
from lexifleet.model.settings import Settings
from lexifleet.model.solution import Counts, Solution, Standing, rank_of
from lexifleet.questions.bisection import BRIEF_SEARCH, Bisection
from lexifleet.questions.longest import Longest
from lexifleet.questions.probe import OneBisection
from lexifleet.search import portfolio
from lexifleet.search.heuristics.first_pass import first_pass, simple_bound


class Fewest(Longest):
    """Keeps the plan of the highest rank. No search runs on this state until the need is known to be out of reach."""

    def __init__(self, instance: Instance, settings: Settings) -> None:
        super().__init__(instance, settings)
        assert settings.need is not None
        self._ticks = instance.need_in_ticks(settings.need)
        self.need = math.ceil(self._ticks / self.problem.unit)
        self.needed: int | None = None
        self.needed_at_least = 0

    @property
    def enough(self) -> int:
        """The fewest components that are known to reach the need, or n + 1."""
        return self.needed or self.problem.n + 1

    @property
    def closed(self) -> bool:
        return self.needed_at_least >= self.enough and super().closed

    @property
    def satisfied(self) -> bool:
        return self.needed_at_least >= self.enough and super().satisfied

    def to_refute(self, count: int) -> int:
        """The goal whose refutation shows that this many components are too few: the need, less what rounding took.

        A rounded life has lost less than a tick, and a slot holds at most count − k + 1 of them. It is 0 if nothing
        could show that.
        """
        if not self.instance.rounded:
            return self.need
        rest: Fraction = self._ticks - self.instance.drift
        if rest <= 0:
            return 0
        return max(0, (rest - (count - self.problem.k + 1)) // self.problem.unit + 1)

    def begin(self) -> list[Job]:
        first_pass(self)
        never = self.problem.n + 1
        fewest = min(self.problem.k, never if self._ticks > self.instance.drift else self.problem.n)
        self.needed_at_least = bisect_left(range(never), True, fewest, key=self._might_do)
        return [] if self.closed else [Need()]

    def _might_do(self, count: int) -> bool:
        subproblem = self.longest_few(count, self.to_refute(count))
        simple_bound(subproblem)
        return subproblem.bound >= subproblem.goal

    def longest_few(self, count: int, goal: int) -> SearchState:
        """The subproblem with only the fitted components and the longest spares, this many in all."""
        problem = self.problem
        if count < problem.n:
            problem = problem.only(np.arange(count), problem.k)
        return SearchState(problem, self.settings, goal)

    def offer(self, plan: Replay, found_by: str) -> None:
        needed = None
        if plan.life >= self.need:  # The spares that go in once the need is met can stay on the shelf.
            needed = int(plan.starts[plan.sequence].searchsorted(self.need))
        if rank_of(plan.life, needed) > rank_of(self.value, self.needed):
            self.plan = plan
            self.found_by = found_by
            self.needed = needed

    def learn_from(self, subproblem: SearchState) -> None:
        count = subproblem.problem.n
        sequence = np.append(subproblem.plan.sequence, np.arange(count, self.problem.n))
        self.offer(self.problem.replay(sequence), subproblem.found_by)
        if count == self.problem.n:
            self.tighten(subproblem.bound, subproblem.proof, subproblem.certificate)
        if subproblem.bound < self.to_refute(count):
            self.needed_at_least = max(self.needed_at_least, count + 1)

    def solution(self) -> Solution:
        solution = super().solution()
        solution.counts = Counts(self.needed, self.needed_at_least)
        return solution

    def catch_up(self, stored: Standing) -> bool:
        super().catch_up(stored)
        self.needed_at_least = max(self.needed_at_least, stored.counts.needed_at_least or 0)
        return stored.rank > rank_of(self.value * self.problem.unit, self.needed)


class _Counting(Bisection[SearchState]):
    question: Fewest
    first_patience = BRIEF_SEARCH

    @property
    def reached(self) -> int:
        return -self.question.enough

    @property
    def possible(self) -> int:
        return -self.question.needed_at_least

    def subproblem(self, goal: int) -> SearchState:
        return self.question.longest_few(-goal, self.question.to_refute(-goal) or self.question.need)

    def learn(self, goal: int, subproblem: SearchState) -> None:
        self.question.learn_from(subproblem)

    def raise_target(self, subproblem: SearchState) -> bool:
        """With rounded lives the goal to refute is below the need, so reaching it is not enough."""
        need = self.question.need
        if not subproblem.goal <= subproblem.value < need <= subproblem.bound:
            return False
        subproblem.goal = need
        return True


@dataclass(eq=False)
class Need(OneBisection, job_type="need"):
    """Bisects the count, and then looks for the longest life."""

    question_type = Fewest
    bisection_type = _Counting

    @classmethod
    def upgraded(cls, stored: dict[str, Any]) -> dict[str, Any]:
        """Schema 0006 had fields of its own for the bisection."""
        if "bisection" in stored:
            return stored
        stored = dict(stored)
        skipped, doubted, tries, trial = (stored.pop(name) for name in ("skipped", "doubted", "trials", "trial"))
        stored["bisection"] = {
            "patience": BRIEF_SEARCH,
            "goal": -len(trial["sequence"]) if trial else 0,
            "tries": tries,
            "ceiling": -skipped - 1 if skipped else None,
            "limit": -doubted - 1 if doubted else None,
            "trial": trial,
        }
        return stored

    def steps(self, state: SearchState) -> Steps:
        yield from self.bisect(state)
        question = cast(Fewest, state)
        if question.needed_at_least > question.problem.n:  # The longest life then gives the shortfall.
            return [] if question.closed else portfolio.jobs_for(question)
        # The longest plan often needs no more components than the one in hand, and then it is the better answer.
        longest = SearchState(question.problem, question.settings)
        yield from Scheduler(longest, portfolio.start(longest)).steps(BRIEF_SEARCH)
        question.learn_from(longest)
        return []

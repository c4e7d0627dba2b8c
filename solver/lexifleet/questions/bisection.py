"""Closing in on a number, such as a life in days or a count of components, with a subproblem for each value tried."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from lexifleet.engine.effort import STEP
from lexifleet.engine.job import Job, require
from lexifleet.engine.scheduler import Scheduler
from lexifleet.engine.state import SearchState
from lexifleet.search import portfolio
from lexifleet.search.heuristics.first_pass import simple_bound

REPLAY_EFFORT = 1000  # For each component, to take a subproblem's plan back in Python.
BRIEF_SEARCH = 20 * STEP  # For a subproblem that can be left undecided.
PROBE_PATIENCE = 8  # Times the bisection's own, since a probe's worker has nothing else to do.

S = TypeVar("S", bound=SearchState)


@dataclass
class Progress:
    """A stored format."""

    patience: int  # The effort that a goal gets in this round.
    goal: int = 0
    tries: int = 0  # Goals in this round.
    spent: int = 0  # On this goal.
    ceiling: int | None = None  # Higher goals were left undecided in this round.
    limit: int | None = None  # Higher ones were given up for good.


class Bisection(Generic[S]):
    """Raises what is `reached` and lowers what is `possible` until they meet. Higher is better, so counts are negated.

    The highest possible value is nearly always the answer, or next to it, so two tries go to it before any bisecting.
    A goal that resists is left for a lower one, and gets twice the patience in the next round.
    """

    first_patience: ClassVar[int]

    def __init__(self, question: SearchState) -> None:
        self._question = question
        self._progress = Progress(self.first_patience)
        self._search: tuple[S, Scheduler] | None = None
        self._undecided: dict[int, tuple[S, Scheduler]] = {}  # By goal. They are not stored, and then start again.
        self._lent: dict[int, int] = {}  # By goal: the patience that its last probe had.

    @property
    def reached(self) -> int:
        raise NotImplementedError

    @property
    def possible(self) -> int:
        raise NotImplementedError

    def subproblem(self, goal: int) -> S:
        raise NotImplementedError

    def learn(self, goal: int, subproblem: S) -> None:
        """Take in the subproblem's plan and bound."""
        raise NotImplementedError

    @property
    def has_one_subproblem(self) -> bool:
        """Whether the same one serves for every goal."""
        return False

    def retarget(self, subproblem: S, goal: int) -> None:
        """If there is only one subproblem: point it at this goal."""

    def raise_target(self, subproblem: S) -> bool:
        """For a subproblem that has ended without deciding its goal: ask more of it, if that could."""
        return False

    @property
    def _highest(self) -> int:
        limit = self._progress.limit
        return self.possible if limit is None else min(self.possible, limit)

    @property
    def is_open(self) -> bool:
        return self.reached < self._highest

    def narrow(self) -> None:
        """Lower what is possible as far as the simple bounds can."""
        low = self.reached
        while low < self.possible:
            goal = (low + self.possible + 1) // 2
            subproblem = self.subproblem(goal)
            simple_bound(subproblem)
            self.learn(goal, subproblem)
            if self.has_one_subproblem:
                return
            if goal <= self.possible:
                low = goal

    def step(self) -> int:
        """Returns the effort."""
        if self._search is None or not self._is_wanted(self._search[0]):
            return self._begin()
        subproblem, scheduler = self._search
        searching, learning = self._advance(self._progress.goal, subproblem, scheduler)
        self._progress.spent += searching
        self._review(subproblem, scheduler)
        return searching + learning

    def _advance(self, goal: int, subproblem: S, scheduler: Scheduler) -> tuple[int, int]:
        """Returns the effort of one step, and that of taking in what it found."""
        before = subproblem.value, subproblem.bound
        effort = scheduler.step() if scheduler.busy else 0
        if (subproblem.value, subproblem.bound) == before and scheduler.busy:
            return effort, 0
        self.learn(goal, subproblem)
        return effort, REPLAY_EFFORT * subproblem.problem.n

    def lend(self, most: int) -> list[tuple[int, int]]:
        """Open goals for probes, evenly spread, each with its patience. A goal is lent once in a round."""
        if self.has_one_subproblem:
            return []
        progress = self._progress
        open_goals = range(self._highest, self.reached, -1)
        spread = open_goals[:: len(open_goals) // (most + 2) + 1]
        goals = [goal for goal in spread if goal != progress.goal and self._lent.get(goal) != progress.patience][:most]
        self._lent |= dict.fromkeys(goals, progress.patience)
        return [(goal, PROBE_PATIENCE * progress.patience) for goal in goals]

    def probe(self, goal: int) -> Iterator[int]:
        """Search at one goal for as long as it is open, yielding each step's effort."""
        if self.reached < goal <= self.possible:
            subproblem = self._posed(goal)
            scheduler = Scheduler(subproblem, portfolio.start(subproblem))
            self.learn(goal, subproblem)
            while scheduler.busy and self.reached < goal <= self.possible:
                yield sum(self._advance(goal, subproblem, scheduler))

    def _is_wanted(self, subproblem: S) -> bool:
        if self.has_one_subproblem:
            self._progress.goal = self._highest
            self.retarget(subproblem, self._highest)
        return self.reached < self._progress.goal <= self._highest

    def _begin(self) -> int:
        goal = self._next_goal()
        self._undecided = {
            old: search for old, search in self._undecided.items() if self.reached < old <= self._highest
        }
        if goal in self._undecided:
            self._search = self._undecided.pop(goal)
            return 0
        subproblem = self._posed(goal)
        scheduler = Scheduler(subproblem, portfolio.start(subproblem))
        self._search = subproblem, scheduler
        self.learn(goal, subproblem)
        self._review(subproblem, scheduler)
        return STEP + REPLAY_EFFORT * subproblem.problem.n

    def _next_goal(self) -> int:
        progress = self._progress
        if progress.ceiling is not None and progress.ceiling <= self.reached:
            progress.ceiling = None
            progress.patience *= 2
            progress.tries = 0
        top = self._highest if progress.ceiling is None else min(self._highest, progress.ceiling)
        progress.goal = top if progress.tries < 2 or self.has_one_subproblem else (self.reached + top + 1) // 2
        progress.tries += 1
        progress.spent = 0
        return progress.goal

    def _posed(self, goal: int) -> S:
        subproblem = self.subproblem(goal)
        subproblem.effort = self._question.effort
        return subproblem

    def _review(self, subproblem: S, scheduler: Scheduler) -> None:
        """Drop the search in hand if its goal is decided, cannot be, or has had its share."""
        progress = self._progress
        if not self._is_wanted(subproblem):
            self._search = None
        elif not scheduler.busy and self.raise_target(subproblem):
            self._search = subproblem, Scheduler(subproblem, portfolio.jobs_for(subproblem))
        elif not scheduler.busy:  # A GA has run its course, or only the unrounded lives could decide it.
            progress.limit = progress.goal - 1
            self._search = None
        elif progress.spent > progress.patience and self._has_another_goal:
            progress.ceiling = progress.goal - 1
            self._undecided[progress.goal] = subproblem, scheduler
            self._search = None

    @property
    def _has_another_goal(self) -> bool:
        return self.reached + 1 < self._highest and not self.has_one_subproblem

    def dump(self) -> dict[str, Any]:
        return asdict(self._progress) | {"trial": self._search and _dumped(self._search[1])}

    def restore(self, stored: dict[str, Any]) -> None:
        """The question must have been restored first."""
        numbers = {name: value for name, value in stored.items() if name != "trial"}
        progress = Progress(**numbers)
        optional = [number for number in (progress.ceiling, progress.limit) if number is not None]
        whole = [progress.patience, progress.goal, progress.tries, progress.spent, *optional]
        require(all(type(number) is int for number in whole) and progress.patience > 0, "a bisection is damaged")
        self._progress = progress
        self._search = None
        if stored["trial"] and (self.has_one_subproblem or self.reached < progress.goal <= self._highest):
            subproblem = self._posed(progress.goal)
            self._search = subproblem, _resumed(subproblem, stored["trial"], self._question.found_by)


def _dumped(scheduler: Scheduler) -> dict[str, Any]:
    state = scheduler.state
    return {
        "sequence": state.plan.sequence,
        "bound": state.bound,
        "proof": state.proof,
        "certificate": state.certificate,
        "goal": state.goal,
        "jobs": [job.dump() for job in scheduler.jobs],
    }


def _resumed(state: SearchState, stored: dict[str, Any], found_by: str) -> Scheduler:
    """`state` is a new one for the same problem."""
    problem = state.problem
    sequence = np.array(stored["sequence"], np.int64)
    require(np.array_equal(np.sort(sequence), np.arange(problem.n)), "a subproblem's plan is damaged")
    require(np.array_equal(sequence[: problem.fitted], np.arange(problem.fitted)), "a subproblem's plan is damaged")
    state.offer(problem.replay(sequence), found_by)
    require(type(stored["bound"]) is int and stored["bound"] >= state.value, "a subproblem's bound is damaged")
    require(type(stored["goal"]) is int, "a subproblem's goal is damaged")
    state.goal = max(state.goal, stored["goal"])
    state.tighten(stored["bound"], stored["proof"], stored["certificate"])
    return Scheduler(state, Job.load_all(stored["jobs"], state))

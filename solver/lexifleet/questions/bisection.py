"""Closing in on a number, such as a life in days or a count of components, with a subproblem for each value tried."""

from dataclasses import asdict, dataclass
from typing import Any, ClassVar, Generic

from lexifleet.engine.effort import STEP
from lexifleet.engine.job import Job, require
from lexifleet.engine.scheduler import Scheduler
from lexifleet.engine.state import SearchState
from lexifleet.questions.trial import S, Trial
from lexifleet.search import portfolio
from lexifleet.search.heuristics.first_pass import simple_bound

REPLAY_EFFORT = 1000  # For each component, to take a subproblem's plan back in Python.
BRIEF_SEARCH = 20 * STEP  # For a subproblem that can be left undecided.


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
        self.question = question
        self._progress = Progress(self.first_patience)
        self._trial: Trial[S] | None = None  # The one in hand.
        self._undecided: dict[int, Trial[S]] = {}  # By goal. They are not stored, and then start again.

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

    def start(self, subproblem: S) -> list[Job]:
        return portfolio.start(subproblem)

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

    @property
    def spent(self) -> int:
        """The effort on the goal in hand."""
        return self._progress.spent

    def step(self) -> int:
        """Returns the effort."""
        trial = self._trial
        if trial is None or not self.wants(trial.goal, trial):
            return self._begin()
        searching, learning = self.advance(trial)
        self._progress.spent += searching
        self._review(trial)
        return searching + learning

    def wants(self, goal: int, trial: Trial[S] | None) -> bool:
        """Whether the goal is open. A trial that serves for every goal is first pointed at the highest."""
        if trial and self.has_one_subproblem:
            goal = self._highest
            trial.goal = goal
            self._progress.goal = goal
            self.retarget(trial.state, goal)
        return self.reached < goal <= self._highest

    def advance(self, trial: Trial[S]) -> tuple[int, int]:
        """Returns the effort of one step, and that of taking in what it found."""
        subproblem = trial.state
        before = subproblem.value, subproblem.bound
        effort = trial.step()
        if (subproblem.value, subproblem.bound) == before and trial.scheduler.busy:
            return effort, 0
        self.learn(trial.goal, subproblem)
        return effort, REPLAY_EFFORT * subproblem.problem.n

    def begin_trial(self, goal: int) -> Trial[S]:
        subproblem = self._posed(goal)
        scheduler = Scheduler(subproblem, self.start(subproblem))
        self.learn(goal, subproblem)
        return Trial(goal, subproblem, scheduler)

    def resume_trial(self, goal: int, stored: dict[str, Any]) -> Trial[S]:
        return Trial.resumed(goal, self._posed(goal), stored, self.question.found_by)

    def share(self, helpers: int) -> list[tuple[int, Trial[S] | None]]:
        """Give up the trial in hand, in pieces or else with other goals. If there are neither, nothing changes."""
        trial = self._trial
        if trial is None:
            return []
        given: list[tuple[int, Trial[S] | None]] = [(piece.goal, piece) for piece in trial.divide(helpers)]
        given = given or [(goal, self._undecided.pop(goal, None)) for goal in self._other_goals(helpers)]
        if not given:
            return []
        self._trial = None
        return [(trial.goal, trial), *given]

    def _other_goals(self, most: int) -> list[int]:
        """Evenly spread over those that are open."""
        open_goals = range(0) if self.has_one_subproblem else range(self._highest, self.reached, -1)
        spread = open_goals[:: len(open_goals) // (most + 2) + 1]
        return [goal for goal in spread if goal != self._progress.goal][:most]

    def take_back(self, trials: list[Trial[S]], spent: int) -> None:
        """All that came of `share`."""
        progress = self._progress
        progress.spent = spent
        by_goal: dict[int, list[Trial[S]]] = {}
        for trial in trials:
            by_goal.setdefault(progress.goal if self.has_one_subproblem else trial.goal, []).append(trial)
        for goal, (trial, *others) in by_goal.items():
            trial.join(others)
            self.learn(trial.goal, trial.state)
            self._undecided[goal] = trial
        self._trial = self._undecided.pop(progress.goal)
        self._review(self._trial)

    def _begin(self) -> int:
        goal = self._next_goal()
        self._undecided = {old: trial for old, trial in self._undecided.items() if self.reached < old <= self._highest}
        if goal in self._undecided:
            self._trial = self._undecided.pop(goal)
            return 0
        trial = self.begin_trial(goal)
        self._trial = trial
        self._review(trial)
        return STEP + REPLAY_EFFORT * trial.state.problem.n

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
        subproblem.effort = self.question.effort
        return subproblem

    def _review(self, trial: Trial[S]) -> None:
        """Drop the trial in hand if its goal is decided, cannot be, or has had its share."""
        progress = self._progress
        if not self.wants(trial.goal, trial):
            self._trial = None
        elif not trial.scheduler.busy and self.raise_target(trial.state):
            trial.scheduler = Scheduler(trial.state, portfolio.jobs_for(trial.state))
        elif not trial.scheduler.busy:  # A GA has run its course, or only the unrounded lives could decide it.
            progress.limit = trial.goal - 1
            self._trial = None
        elif progress.spent > progress.patience and self._has_another_goal:
            progress.ceiling = trial.goal - 1
            self._undecided[trial.goal] = trial
            self._trial = None

    @property
    def _has_another_goal(self) -> bool:
        return self.reached + 1 < self._highest and not self.has_one_subproblem

    def dump(self) -> dict[str, Any]:
        return asdict(self._progress) | {"trial": self._trial and self._trial.dump()}

    def restore(self, stored: dict[str, Any]) -> None:
        """The question must have been restored first."""
        numbers = {name: value for name, value in stored.items() if name != "trial"}
        progress = Progress(**numbers)
        optional = [number for number in (progress.ceiling, progress.limit) if number is not None]
        whole = [progress.patience, progress.goal, progress.tries, progress.spent, *optional]
        require(all(type(number) is int for number in whole) and progress.patience > 0, "a bisection is damaged")
        self._progress = progress
        self._trial = None
        if stored["trial"] and (self.has_one_subproblem or self.wants(progress.goal, None)):
            self._trial = self.resume_trial(progress.goal, stored["trial"])

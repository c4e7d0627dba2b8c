"""Sharing a bisection among workers, a round at a time.

Its job gives way to probes. Each has a piece of the trial in hand or, if that cannot be divided, another goal. They
form a tree that proves nothing. When all have ended, the job takes their trials back and goes on.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

from lexifleet.engine.effort import STEP
from lexifleet.engine.job import Job, Steps, require, require_not_negative
from lexifleet.engine.state import SearchState
from lexifleet.engine.tree import Tree
from lexifleet.model.arrays import INT_MAX
from lexifleet.questions.bisection import Bisection
from lexifleet.questions.trial import Trial

SHORTEST_ROUND = 300 * STEP  # Later ones double a goal's effort, so no answer waits for longer than it took to find.


@dataclass(eq=False)
class BisectingJob(Job, job_type=None):
    def bisections(self, state: SearchState) -> Sequence[Bisection[Any]]:
        """The same ones in every process."""
        raise NotImplementedError

    def as_probes(self, state: SearchState, bisection: Bisection[Any], pieces: int) -> list[Job]:
        """For `split`."""
        trials = bisection.share(pieces - 1)
        if not trials:
            return [self]
        number = self.bisections(state).index(bisection)
        patience = bisection.spent + max(bisection.spent, SHORTEST_ROUND)
        probe = Probe(number, 0, bisection.spent, patience, share=self.share)
        return [probe.piece(self, goal, trial) for goal, trial in trials]


@dataclass(eq=False)
class OneBisection(BisectingJob, job_type=None):
    question_type: ClassVar[type[SearchState]]
    bisection_type: ClassVar[type[Bisection[Any]]]

    bisection: dict[str, Any] | None = None  # As stored.

    def __post_init__(self) -> None:
        self._bisection: Bisection[Any] | None = None

    def bisections(self, state: SearchState) -> list[Bisection[Any]]:
        if self._bisection is None:
            require(isinstance(state, self.question_type), "it belongs to another question")
            self._bisection = self.bisection_type(state)
            if self.bisection is not None:
                self._bisection.restore(self.bisection)
        return [self._bisection]

    def bisect(self, state: SearchState) -> Iterator[int]:
        (bisection,) = self.bisections(state)
        while bisection.is_open:
            yield bisection.step()

    def split(self, state: SearchState, pieces: int) -> list[Job]:
        return self.as_probes(state, self.bisections(state)[0], pieces)

    def dump(self) -> dict[str, Any]:
        if self._bisection is not None:
            self.bisection = self._bisection.dump()
        return super().dump()

    def check(self, state: SearchState) -> None:
        self.bisections(state)


@dataclass(eq=False)
class Probe(Job, job_type="probe"):
    """It ends with the round, or sooner if its goal is decided or it has done its part of a subproblem's tree."""

    gathered = True

    number: int  # Of its bisection.
    goal: int
    spent: int  # The effort on the bisection's own goal, as if this were its only piece.
    patience: int  # What that is at the end of the round.
    owner: dict[str, Any] | None = None  # The bisection's job, as stored.
    trial: dict[str, Any] | None = None  # As stored, once it has begun.

    def __post_init__(self) -> None:
        self._owner: BisectingJob
        self._trial: Trial[Any] | None = None

    def piece(self, owner: BisectingJob, goal: int, trial: Trial[Any] | None) -> Self:
        piece = replace(self, goal=goal, trial=None)
        piece._owner = owner
        piece._trial = trial
        return piece

    def _bisection(self, state: SearchState) -> Bisection[Any]:
        return self._owner.bisections(state)[self.number]

    @property
    def tree(self) -> Tree:
        return Tree(f"probes-{self.number}", ceiling=INT_MAX, within=self._owner.tree)

    def steps(self, state: SearchState) -> Steps:
        bisection = self._bisection(state)
        while self.spent < self.patience and bisection.wants(self.goal, self._trial):
            if self._trial is None:
                self._trial = bisection.begin_trial(self.goal)
            elif self._trial.scheduler.waiting or not self._trial.scheduler.busy:
                break
            searching, learning = bisection.advance(self._trial)
            self.spent += searching
            yield searching + learning
        return []

    def split(self, state: SearchState, pieces: int) -> list[Job]:
        given = self._trial.divide(pieces - 1) if self._trial else []
        return [self, *(self.piece(self._owner, self.goal, trial) for trial in given)]

    def work_left(self, state: SearchState) -> float | None:
        return self._trial.scheduler.work_left if self._trial else None

    def successors(self, state: SearchState, pieces: Sequence[Self]) -> list[Job]:
        trials = [piece._trial for piece in pieces if piece._trial]
        self._bisection(state).take_back(trials, spent=max(piece.spent for piece in pieces))
        return [self._owner]

    def dump(self) -> dict[str, Any]:
        self.owner = self._owner.dump()
        self.trial = self._trial.dump() if self._trial else None
        return super().dump()

    def check(self, state: SearchState) -> None:
        require_not_negative(self, "number", "spent")
        owner = Job.load(self.owner or {}, state)
        require(isinstance(owner, BisectingJob), "its owner has no bisection")
        assert isinstance(owner, BisectingJob)
        self._owner = owner
        if self.trial is not None:
            self._trial = self._bisection(state).resume_trial(self.goal, self.trial)
            self._trial.hold_trees_open()

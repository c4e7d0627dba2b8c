"""A bisection's search at one goal: a subproblem, and the jobs that work on it."""

from dataclasses import dataclass, replace
from typing import Any, Generic, Self, TypeVar

import numpy as np

from lexifleet.engine.job import Job, require
from lexifleet.engine.scheduler import Scheduler
from lexifleet.engine.state import SearchState

S = TypeVar("S", bound=SearchState)


@dataclass(eq=False)
class Trial(Generic[S]):
    goal: int
    state: S
    scheduler: Scheduler

    def step(self) -> int:
        """Returns the effort. A piece cannot ask the others whether they have a job, so it grants itself every key."""
        scheduler = self.scheduler
        effort = scheduler.step() if scheduler.busy else 0
        if scheduler.asking:
            keys = {job.key for job in scheduler.asking if job.key}
            scheduler.join(scheduler.synchronise(scheduler.elsewhere, keys))
        return effort

    def divide(self, helpers: int) -> list[Self]:
        """Give up pieces. Neither they nor this one can close a tree that they share, until they are joined."""
        bundles = self.scheduler.divide(helpers, extras=False)
        pieces = [replace(self, scheduler=Scheduler(self.state, jobs)) for jobs in bundles]
        for piece in pieces:
            piece.hold_trees_open()
        return pieces

    def hold_trees_open(self) -> None:
        self.scheduler.elsewhere = self.scheduler.trees

    def join(self, others: list[Self]) -> None:
        """These must be all the other pieces. Their plans come too, since they have pruned with them."""
        for other in others:
            self.scheduler.join(other.scheduler.jobs)
            self.state.offer(other.state.plan, other.state.found_by)
            self.state.tighten(other.state.bound, other.state.proof, other.state.certificate)
        self.scheduler.elsewhere = set()
        if not self.state.closed:  # Or else a piece may have dropped its jobs.
            self.scheduler.close_trees()

    def dump(self) -> dict[str, Any]:
        state = self.state
        return {
            "sequence": state.to_share(),
            "bound": state.bound,
            "proof": state.proof,
            "certificate": state.certificate,
            "goal": state.goal,
            "jobs": [job.dump() for job in self.scheduler.jobs],
        }

    @classmethod
    def resumed(cls, goal: int, state: S, stored: dict[str, Any], found_by: str) -> Self:
        """`state` is a new one for the same problem."""
        require(state.adopt(np.array(stored["sequence"], np.int64), found_by) >= 0, "a subproblem's plan is damaged")
        require(type(stored["bound"]) is int and stored["bound"] >= state.value, "a subproblem's bound is damaged")
        require(type(stored["goal"]) is int, "a subproblem's goal is damaged")
        state.goal = max(state.goal, stored["goal"])
        state.tighten(stored["bound"], stored["proof"], stored["certificate"])
        return cls(goal, state, Scheduler(state, Job.load_all(stored["jobs"], state)))

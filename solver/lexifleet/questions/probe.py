"""One goal of a bisection, as a job for an idle worker."""

from dataclasses import dataclass
from typing import Any

from lexifleet.engine.job import Job, Steps
from lexifleet.engine.state import SearchState
from lexifleet.questions.bisection import Bisection


@dataclass(eq=False)
class Probe(Job, job_type=None):
    """The bisection does not rely on it, so it ends when its patience does. If it is moved, it starts again."""

    goal: int
    patience: int  # The effort that it has left.

    def bisection(self, state: SearchState) -> Bisection[Any]:
        raise NotImplementedError

    def check(self, state: SearchState) -> None:
        self.bisection(state)

    def steps(self, state: SearchState) -> Steps:
        for effort in self.bisection(state).probe(self.goal):
            self.patience -= effort
            yield effort
            if self.patience <= 0:
                break
        return []

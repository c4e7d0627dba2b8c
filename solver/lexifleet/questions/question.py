"""What `solve` and the fleet ask of every question."""

from lexifleet.engine.job import Job
from lexifleet.engine.problem import Problem
from lexifleet.engine.scheduler import Scheduler
from lexifleet.engine.state import SearchState
from lexifleet.model.arrays import Ints
from lexifleet.model.forecast import Forecast
from lexifleet.model.instance import Instance
from lexifleet.model.settings import Settings
from lexifleet.model.solution import Solution, Standing


class Question(SearchState):
    """The search state of a whole instance. It translates between the kernels' order and units, and the instance's.

    A subclass is made from an instance and its settings. It reduces its question to the search's only one, either by
    giving the jobs a changed problem, as `groups/` does, or by a job that poses subproblems, as `fewest.py` does.

    In memory, a plan's value is at least 0. A value that is to be small is therefore taken from a constant.
    """

    breaks_ties = False  # Whether it may prefer a stored plan to its own, though their standings are equal.

    def __init__(self, instance: Instance, settings: Settings, problem: Problem | None = None) -> None:
        super().__init__(problem or Problem.of(instance), settings)
        self.instance = instance

    def pace(self, seconds: float) -> None:
        """It is searched just once, for so long. So it may end a search by effort, to make its answer repeat."""

    def begin(self) -> list[Job]:
        """Find a first answer. Returns the jobs that can better it."""
        raise NotImplementedError

    def search_briefly(self, effort: int) -> None:
        for _ in Scheduler(self, self.begin()).steps(effort):
            pass

    def solution(self) -> Solution:
        raise NotImplementedError

    @property
    def value_and_bound(self) -> tuple[int, int]:
        """Those of its solution, at no cost."""
        return self.value, self.bound

    def to_share(self) -> Ints:
        return self.solution().sequence

    def adopt(self, sequence: Ints, found_by: str) -> int:
        raise NotImplementedError

    def catch_up(self, stored: Standing) -> bool:
        """Take in what a stored result has proved. Returns whether its plan is better too, and worth adopting."""
        raise NotImplementedError

    def recall(self, forecast: Forecast) -> None:
        """Take in a stored pick list, if the question has one."""

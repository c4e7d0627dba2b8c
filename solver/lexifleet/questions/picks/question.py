"""Two searches side by side: the one for the lives as listed, and the order search for a pick list.

>>> from lexifleet import solve
>>> result = solve([4, 7, 8, 9, 10, 15, 15, 20], k=3, cv=0.1)
>>> result.life, result.status, 25 < result.safe_life < 27
(29, 'optimal', True)
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lexifleet.engine.effort import STEP
from lexifleet.engine.job import Job, Steps, require
from lexifleet.engine.problem import NO_PLAN
from lexifleet.engine.scheduler import Scheduler
from lexifleet.engine.state import SearchState
from lexifleet.model.arrays import Ints
from lexifleet.model.forecast import Forecast
from lexifleet.model.instance import Instance
from lexifleet.model.settings import NO_PURCHASE, Settings
from lexifleet.model.shelves import Run
from lexifleet.model.solution import Standing
from lexifleet.questions.orders.question import Ordering
from lexifleet.questions.picks.picker import Picker
from lexifleet.questions.question import Question
from lexifleet.questions.supply.by_kind import SupplySolution
from lexifleet.questions.supply.question import Supply
from lexifleet.search.heuristics.order_search import OrderIsland, OrderState

RING = 4
EFFORT_A_SECOND = 110_000_000  # For the pick list in one process. It takes about half a second.
EXCHANGE = 30 * STEP  # The exact search's effort between two looks at its plan.


@dataclass(slots=True, eq=False)
class PickedSolution(SupplySolution):
    def beats(self, stored: Standing) -> bool:
        """Always, since both the stored plan and the stored pick list have been weighed against these."""
        return True


class Picking(Question, OrderState):
    breaks_ties = True

    def __init__(self, instance: Instance, settings: Settings) -> None:
        super().__init__(instance, settings)
        self.exact = (Ordering if instance.depends_on_order else Supply)(instance, replace(settings, **NO_PURCHASE))
        self.exact.effort = self.effort
        self.picker = Picker(instance, settings, self._note_change)
        self.fitnesses = self.picker.fitnesses
        self._runs: list[Run] = []  # The exact search's, as last seen.

    def pace(self, seconds: float) -> None:
        self.picker.budget = EFFORT_A_SECOND * seconds

    def begin(self) -> list[Job]:
        job = ListedLives()
        job.scheduler = Scheduler(self.exact, self.exact.begin())
        self.picker.begin()
        self.exchange()
        islands = [] if self.is_spent else OrderIsland.ring_of(RING, 1, self)
        return islands if self.exact.closed else [job, *islands]

    def exchange(self) -> None:
        """Take the exact search's answer, and let its plan compete as a pick list."""
        exact = self.exact
        self.bound = exact.bound
        self.proof = exact.proof
        runs = exact.runs
        if runs != self._runs:
            self._runs = runs
            self._note_change()
            self.picker.suggest([run.order for run in runs])

    def _note_change(self) -> None:
        """`plan` holds only the value. It is a new object whenever the answer is, which is what the fleet goes by."""
        self.plan = NO_PLAN._replace(life=self.exact.value)
        self.found_by = self.exact.found_by

    @property
    def is_spent(self) -> bool:
        return self.picker.is_settled

    @property
    def satisfied(self) -> bool:
        return self.is_spent and self.exact.satisfied

    @property
    def closed(self) -> bool:
        return self.is_spent and self.exact.closed

    def solution(self) -> PickedSolution:
        listed = self.exact.solution()
        forecast = self.picker.forecast
        assert forecast is not None
        picks, slots, starts = self.picker.schedule
        new = (forecast.windows[position] for position in np.flatnonzero(picks == self.instance.n).tolist())
        first = min((window[0] for window in new if window), default=None)
        unit = 1 if self.instance.site.in_days else self.instance.tick
        return PickedSolution(
            listed.value,
            listed.sequence,
            slots,
            starts,
            listed.found_by,
            listed.bound,
            listed.proof,
            listed.certificate,
            listed.counts._replace(to_buy=forecast.to_buy, buy_at=None if first is None else math.floor(first / unit)),
            picks,
            forecast,
            self.closed,
        )

    def to_share(self) -> Ints:
        return self.exact.to_share()

    def adopt(self, sequence: Ints, found_by: str) -> int:
        """It may be called under a lock, so the plan competes as a pick list only at the next exchange."""
        value = self.exact.adopt(sequence, found_by)
        if value != self.value:
            self._note_change()
        return value

    def catch_up(self, stored: Standing) -> bool:
        is_behind = self.exact.catch_up(stored)
        self.bound = self.exact.bound
        return is_behind

    def recall(self, forecast: Forecast) -> None:
        self.picker.recall(forecast)


@dataclass(eq=False)
class ListedLives(Job, job_type="listed-lives"):
    """All the jobs of the search for the lives as listed."""

    jobs: list[Any] | None = None  # As stored.

    def __post_init__(self) -> None:
        self.scheduler: Scheduler | None = None

    def check(self, state: SearchState) -> None:
        require(isinstance(state, Picking) and self.jobs is not None, "it belongs to another question")
        assert isinstance(state, Picking)
        self.scheduler = Scheduler(state.exact, Job.load_all(self.jobs or (), state.exact))

    def dump(self) -> dict[str, Any]:
        assert self.scheduler is not None
        self.jobs = [job.dump() for job in self.scheduler.jobs]
        return super().dump()

    def steps(self, state: SearchState) -> Steps:
        assert isinstance(state, Picking)
        assert self.scheduler is not None
        while not self.scheduler.done:
            yield from self.scheduler.steps(EXCHANGE)
            state.exchange()
            yield STEP  # With nothing to do, it waits for a smaller gap.
        return []

"""What the jobs of one search share: the incumbent, the bound, and the migrants between islands."""

from collections.abc import Callable
from decimal import Decimal
from functools import cache
from typing import Any, TypeVar

import numpy as np

from lexifleet.engine.effort import Effort
from lexifleet.engine.problem import NO_PLAN, Problem, Replay
from lexifleet.model.arrays import Ints
from lexifleet.model.settings import Settings

T = TypeVar("T")


@cache
def _as_ratio(gap: float) -> tuple[int, int]:
    return Decimal(str(gap)).as_integer_ratio()


class Mailbox:
    """Migrants on their way between islands."""

    def __init__(self) -> None:
        self._waiting: dict[int, Ints] = {}

    def post(self, island: int, elite: Ints) -> None:
        """Leave a migrant for an island, in place of any that it has not collected."""
        self._waiting[island] = elite

    def collect(self, island: int) -> Ints | None:
        return self._waiting.pop(island, None)


class SearchState:
    """Invariant: the value only rises, the bound only falls, and the value comes from replaying the incumbent, `plan`.

    With a `goal`, the search asks only whether some plan reaches it. Without one, its target rises with each plan.
    """

    def __init__(self, problem: Problem, settings: Settings, goal: int = 0) -> None:
        self.problem = problem
        self.settings = settings
        self.goal = goal
        self.plan = NO_PLAN
        self.found_by = ""
        self.bound = int(np.add.reduce(problem.lives)) // problem.k
        self.proof = "mean"
        self.certificate: dict[str, Any] | None = None
        self.effort = Effort()
        self.mailbox = Mailbox()
        self._kept: dict[str, Any] = {}

    @property
    def value(self) -> int:
        return self.plan.life

    @property
    def target(self) -> int:
        """The least value worth finding."""
        return max(self.value + 1, self.goal)

    @property
    def aim(self) -> int:
        """The value that would end the search: the goal, or else the bound less any gap that was asked for."""
        if self.goal:
            return self.goal
        if not self.settings.gap:
            return self.bound
        return self.bound - self._leeway(*_as_ratio(self.settings.gap))

    def _leeway(self, share: int, whole: int) -> int:
        """How far below the bound a value may be, if the gap is `share / whole`."""
        return self.bound * share // whole

    @property
    def closed(self) -> bool:
        """Whether there is nothing left to find."""
        return self.value >= (self.goal or self.bound) or self.bound < self.goal

    @property
    def satisfied(self) -> bool:
        """Whether to stop. If only the gap has been reached, the jobs stay open, to go on under a smaller gap."""
        return self.value >= self.aim or self.bound < self.goal

    def is_open(self, target: int) -> bool:
        """Whether this target is neither reached nor refuted."""
        return self.value < target <= self.bound

    def offer(self, plan: Replay, found_by: str) -> None:
        if plan.life > self.plan.life:
            self.plan = plan
            self.found_by = found_by

    def offer_parts(self, slots: Ints, found_by: str) -> None:
        self.offer(self.problem.plan(slots), found_by)

    def to_share(self) -> Ints:
        """The plan, as `adopt` takes it."""
        return self.plan.sequence

    def adopt(self, sequence: Ints, found_by: str) -> int:
        """Offer another process's plan, and return its value. A damaged one is dropped, and counts as −1."""
        problem = self.problem
        if not np.array_equal(np.sort(sequence), np.arange(problem.n)):
            return -1
        if not np.array_equal(sequence[: problem.fitted], np.arange(problem.fitted)):
            return -1
        plan = problem.replay(sequence)
        self.offer(plan, found_by)
        return plan.life

    def tighten(self, bound: int, proof: str, certificate: dict[str, Any] | None = None) -> None:
        if bound < self.bound:
            self.bound = bound
            self.proof = proof
            self.certificate = certificate

    def is_gene(self, gene: Ints) -> bool:
        """Whether an island can take it in. Kernels check no index, so a migrant from elsewhere must pass this."""
        problem = self.problem
        if len(gene) != problem.n or gene.min() < 0 or gene.max() >= problem.k:
            return False
        return np.array_equal(gene[: problem.fitted], np.arange(problem.fitted))

    def kept(self, name: str, make: Callable[[], T]) -> T:
        """Something costly that this process can reuse from one job to the next."""
        if name not in self._kept:
            self._kept[name] = make()
        value: T = self._kept[name]
        return value

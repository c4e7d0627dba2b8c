"""What the jobs of one instance share: the incumbent, the bound, and the islands' mail."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from lexifleet.arrays import Ints, ints
from lexifleet.engine.problem import Plan, Problem
from lexifleet.settings import Settings
from lexifleet.solution import Effort, Solution

T = TypeVar("T")

_NO_PLAN = Plan(-1, ints(0), ints(0), ints(0))


class Board:
    """Invariant: the life only rises, the bound only falls, and the life comes from replaying the plan.

    With a `goal`, the only question is whether some plan reaches it. With a need in the settings, a plan that
    meets it with fewer components comes before one that lasts longer.
    """

    def __init__(self, problem: Problem, settings: Settings, goal: int = 0) -> None:
        self.problem = problem
        self.settings = settings
        self.goal = goal
        self.plan = _NO_PLAN
        self.found_by = ""
        self.bound = int(problem.lives.sum()) // problem.k
        self.proof = "mean"
        self.certificate: dict[str, Any] | None = None
        self.need = 0 if settings.need is None else problem.at_least(settings.need)
        self.needed: int | None = None
        self.needed_at_least = 0
        self.effort = Effort()
        self._kept: dict[str, tuple[object, Any]] = {}
        self._mail: dict[int, Ints] = {}

    @property
    def life(self) -> int:
        return self.plan.life

    @property
    def target(self) -> int:
        """The least life worth finding."""
        return max(self.life + 1, self.goal)

    @property
    def aim(self) -> int:
        """The life that would end the search."""
        return self.goal or self.bound

    @property
    def closed(self) -> bool:
        return not self.counting and (self.life >= self.aim or self.bound < self.goal)

    @property
    def counting(self) -> bool:
        """Whether there is a need that is not known to be out of reach."""
        return self.need > 0 and self.needed_at_least <= self.problem.n

    def offer(self, plan: Plan, found_by: str) -> None:
        if 0 < self.need <= plan.life:  # The spares that go in once the need is met can stay on the shelf.
            needed = int(plan.starts[plan.sequence].searchsorted(self.need))
            if self.needed is None or (needed, -plan.life) < (self.needed, -self.life):
                self.plan, self.found_by, self.needed = plan, found_by, needed
        elif plan.life > self.plan.life:
            self.plan, self.found_by = plan, found_by

    def offer_parts(self, slots: Ints, found_by: str) -> None:
        self.offer(self.problem.plan(slots), found_by)

    def tighten(self, bound: int, proof: str, certificate: dict[str, Any] | None = None) -> None:
        if bound < self.bound:
            self.bound, self.proof, self.certificate = bound, proof, certificate

    def post(self, island: int, elite: Ints) -> None:
        """Leave a migrant for an island, in place of any that it has not collected."""
        self._mail[island] = elite

    def collect(self, island: int) -> Ints | None:
        return self._mail.pop(island, None)

    def kept(self, name: str, version: object, make: Callable[[], T]) -> T:
        """Something costly that this process can reuse from one job to the next."""
        if name not in self._kept or self._kept[name][0] != version:
            self._kept[name] = version, make()
        value: T = self._kept[name][1]
        return value

    def solution(self) -> Solution:
        life, sequence, slots, starts = self.plan
        unit = self.problem.unit
        return Solution(
            life * unit,
            self.problem.origin[sequence],
            slots[sequence],
            starts[sequence] if unit == 1 else starts[sequence] * unit,
            self.found_by,
            self.bound * unit,
            self.proof,
            self.certificate,
            self.needed,
            self.needed_at_least or None,
        )

    def adopt(self, sequence: Ints, found_by: str) -> None:
        """Take in another process's plan. It is checked and replayed, so a damaged one cannot lift the target."""
        origin, fitted = self.problem.origin, self.problem.fitted
        if np.array_equal(np.sort(sequence), np.arange(len(origin))):
            ours = np.argsort(origin)[sequence]
            if np.array_equal(ours[:fitted], np.arange(fitted)):
                self.offer(self.problem.replay(ours), found_by)

"""Slots that need different loads, as one problem in which all need the same.

Each slot gets an offset, which is what it needs less than the neediest, as part of its fitted component. For needs of
10, 7 and 7, with a life of 2 fitted in the second slot, that gives fitted lives of 5 and 3, and a target of 10.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lexifleet.engine.problem import Problem
from lexifleet.engine.state import SearchState
from lexifleet.model.instance import Instance
from lexifleet.model.settings import Settings


class OffsetProblem(SearchState):
    """One that `decides` asks only whether the needs can be met. Any other also keeps the plan that comes nearest."""

    def __init__(
        self, held: Sequence[int], spares: Sequence[int], needs: Sequence[int], settings: Settings, decides: bool
    ) -> None:
        self.needs = needs
        self.top = max(needs)  # The load to reach, in ticks.
        loads = (load + self.top - need for load, need in zip(held, needs, strict=True))
        self._fitted = {slot: load for slot, load in enumerate(loads) if load}
        ticks = np.array([*self._fitted.values(), *spares] or [0], np.int64)
        problem = Problem.of(Instance("subproblem", len(needs), ticks, fitted=range(len(self._fitted))))
        goal = -(-self.top // problem.unit) if decides else 0
        super().__init__(problem, replace(settings, gap=0), goal)

    @property
    def aim(self) -> int:
        return self.goal or min(self.bound, -(-self.top // self.problem.unit))

    @property
    def reached(self) -> bool:
        return self.value * self.problem.unit >= self.top

    @property
    def refuted(self) -> bool:
        return self.bound * self.problem.unit < self.top

    def most_loads(self) -> dict[int, int]:
        """In any plan, one of these slots has no more than its load here."""
        short = max(self.needs) - self.bound * self.problem.unit
        return {slot: need - short for slot, need in enumerate(self.needs) if need >= short}

    def homes(self, spares: Sequence[int]) -> dict[int, int]:
        """The slot that the plan gives each spare. `spares` are the components whose lives it was made with."""
        in_given_order = np.empty_like(self.plan.slots)
        in_given_order[self.problem.origin] = self.plan.slots
        parts = in_given_order.tolist()  # The kernels' numbers for the slots.
        count = len(self._fitted)
        slot_of = dict(zip(parts[:count], self._fitted, strict=True))
        empty = (slot for slot in range(self.problem.k) if slot not in self._fitted)
        slot_of |= {part: next(empty) for part in range(self.problem.k) if part not in slot_of}
        return {spare: slot_of[part] for spare, part in zip(spares, parts[count:], strict=False)}

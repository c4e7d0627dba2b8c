"""Settling whether a plan reaches a target. The search may suggest weights or a plan; only plain code decides."""

import math
from contextlib import suppress

import numpy as np

from lexifleet.engine.clock import Stop, now
from lexifleet.engine.problem import Problem
from lexifleet.engine.scheduler import Scheduler
from lexifleet.engine.state import SearchState
from lexifleet.model.arrays import grid
from lexifleet.model.instance import Instance
from lexifleet.model.settings import Settings
from lexifleet.questions.groups.question import Makespan
from lexifleet.search import portfolio
from lexifleet.search.exact.covering_lp import CoveringLp
from lexifleet.search.exact.item_types import ItemTypes
from lexifleet.verify import enumeration
from lexifleet.verify.bounds import bound_holds
from lexifleet.verify.check import Decision
from lexifleet.verify.listing import CELLS, UndecidedError
from lexifleet.verify.plan import plan_fault


def reaches(decision: Decision, seconds: float) -> bool | None:
    """Whether some plan does, or None if that is not settled in time."""
    start = now()
    unit = math.gcd(*decision.lives) or 1
    decision = decision._replace(
        lives=[life // unit for life in decision.lives],
        target=-(-decision.target // unit),
        ceiling=None if decision.ceiling is None else decision.ceiling // unit,
    )
    lives, k, _, target, ceiling, _ = decision
    if ceiling is None and target < 1:
        return True
    if target > 0 and bound_holds(lives, k, (), target - 1, "cardinality", None):
        return False
    if ceiling is not None and max(max(lives) * k, sum(lives)) > k * ceiling:
        return False
    hints = _Hints(decision)

    def until(share: float) -> Stop:
        return lambda: now() - start > share * seconds

    if hints.has_a_plan():
        return True
    with suppress(UndecidedError):  # Only with many digits are the lives likely to be the best weights.
        return enumeration.reaches(decision, None, until(0.02 if (ceiling or target) < CELLS else 0.6))
    with suppress(UndecidedError):
        return enumeration.reaches(decision, hints.weights(until(0.7)), until(0.9))
    hints.search(until(1))
    return hints.has_a_plan() or None


class _Hints:
    """What the search makes of a decision."""

    def __init__(self, decision: Decision) -> None:
        self._decision = decision
        instance = Instance("claim", decision.k, np.array(decision.lives), fitted=tuple(decision.fitted))
        self._values = Problem.of(instance)
        self._state: SearchState
        if decision.ceiling is None:
            self._state = SearchState(self._values, Settings(), decision.target)
            self._jobs = portfolio.start(self._state)
        else:
            self._state = Makespan(instance, Settings())
            self._state.goal = max(self._state.reduction.base - decision.ceiling, 1)
            self._jobs = self._state.begin()

    def search(self, late: Stop) -> None:
        Scheduler(self._state, self._jobs).run(late)

    def has_a_plan(self) -> bool:
        lives, k, fitted, target, ceiling, sizes = self._decision
        state = self._state
        if ceiling is None:
            sequence = self._values.origin[state.plan.sequence].tolist()
            return state.value >= target and plan_fault(lives, k, fitted, sequence, state.value) is None
        groups: list[list[int]] = [[] for _ in range(k)]
        for life, home in zip(lives, state.to_share().tolist(), strict=True):
            groups[home].append(life)
        return all(target <= sum(group) <= ceiling and len(group) in sizes for group in groups)

    def weights(self, late: Stop) -> list[int] | None:
        """The covering LP's or, under a ceiling, the packing LP's."""
        _, k, _, target, ceiling, _ = self._decision
        items = ItemTypes.of(self._values)
        if ceiling is not None:
            items = items.for_packing()
            target = -ceiling
        steps = CoveringLp(items, grid(0, 1)).solve(items.counts, k, target, closeness=1)
        try:
            while not late():
                next(steps)
        except StopIteration as end:
            return items.by_component(end.value.weights) if end.value else None
        return None

"""The longest life: raise the target with each plan, until it is refuted."""

from functools import cached_property

import numpy as np

from lexifleet.engine.job import Job
from lexifleet.engine.state import SearchState
from lexifleet.model.arrays import Ints
from lexifleet.model.latest import Latest
from lexifleet.model.shelves import Schedule, interleaved, runs_of
from lexifleet.model.solution import Solution, Standing
from lexifleet.questions.question import Question
from lexifleet.search import portfolio


class Longest(Question):
    def begin(self) -> list[Job]:
        return portfolio.start(self)

    @cached_property
    def _in_a_pool(self) -> Latest[Schedule]:
        return Latest()

    def solution(self) -> Solution:
        plan = self.plan
        unit = self.problem.unit
        sequence = self.problem.origin[plan.sequence]
        slots = plan.slots[plan.sequence]
        starts = plan.starts[plan.sequence]
        if unit > 1:
            starts *= unit
        if self.problem.fitted:
            slots, order = self.instance.own_slots(sequence, slots)
            sequence[: len(order)] = sequence[order]
            slots[: len(order)] = slots[order]
        if self.instance.site.slots:  # The kernels break ties their own way. In a pool that changes who gets a spare.
            sequence, slots, starts = self._in_a_pool.get([plan], lambda: interleaved(runs_of(self.instance, sequence)))
        value = plan.life * unit
        return Solution(value, sequence, slots, starts, self.found_by, self.bound * unit, self.proof, self.certificate)

    @property
    def value_and_bound(self) -> tuple[int, int]:
        return self.value * self.problem.unit, self.bound * self.problem.unit

    def to_share(self) -> Ints:
        return self.problem.origin[self.plan.sequence]

    def adopt(self, sequence: Ints, found_by: str) -> int:
        problem = self.problem
        if not np.array_equal(np.sort(sequence), np.arange(problem.n)):
            return -1
        ours = np.argsort(problem.origin)[sequence]
        first = ours[: problem.k]
        first[:] = first[np.argsort(np.minimum(first, problem.fitted), kind="stable")]  # The fitted ones lead.
        return SearchState.adopt(self, ours, found_by)

    def catch_up(self, stored: Standing) -> bool:
        self.tighten(stored.bound // self.problem.unit, stored.proof)
        return stored.value > self.value * self.problem.unit

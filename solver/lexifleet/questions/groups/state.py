"""The search state of a partition.

Its plan and bound are in the lives of the reduction in `padding.py`. What is shared and stored is the partition's own
value: its smallest sum, or its largest negated.
"""

from typing import ClassVar

from lexifleet.engine.job import Job
from lexifleet.engine.problem import Problem
from lexifleet.model.arrays import Ints
from lexifleet.model.instance import Instance
from lexifleet.model.settings import Settings
from lexifleet.model.solution import Certificate
from lexifleet.questions.groups.grouping import Grouping, keep_the_size_rule
from lexifleet.questions.groups.padding import Padded, reduction
from lexifleet.results.partition import GroupsSolution


class GroupsState(Grouping):
    """For an objective whose value is that of its worst group."""

    sign: ClassVar[int]  # The value is the least of the sums times this.

    def __init__(self, instance: Instance, settings: Settings) -> None:
        self.values = Problem.of(instance)
        self.reduction = reduction(self.values, settings, self.sign)
        super().__init__(instance, settings, self.reduction.problem)
        self.base = self.reduction.base
        self.unit = self.values.unit
        self.bound = self.base + self.sign * int(self.values.lives.sum()) // instance.k
        self.offer(self.reduction.plan(self.reduction.first), "greedy")

    def begin(self, with_master: bool = True) -> list[Job]:
        """A question that poses this one may have an LP of its own, and then wants no job that uses a master."""
        raise NotImplementedError

    def _leeway(self, share: int, whole: int) -> int:
        best = self.bound - self.base
        return best * share // whole if self.sign > 0 else -best * share // (whole - share)

    def offer_groups(self, homes: Ints, found_by: str) -> None:
        """Unless they break the size rule."""
        if self.base + self.reduction.value(homes) <= self.value:
            return
        if keep_the_size_rule(homes, self.values.k, self.settings):
            self.offer(self.reduction.plan(homes), found_by)

    @property
    def homes(self) -> Ints:
        return self.reduction.homes(self.plan)

    def solution(self) -> GroupsSolution:
        """The groups may be better than the plan that they come from."""
        solution = super().solution()
        solution.value = self.reduction.value(solution.sequence[self.values.origin]) * self.unit
        solution.certificate = self._certificate()
        return solution

    def _certificate(self) -> Certificate | None:
        """With the terms of the reduction, and any weights in the order of the input and then the pads."""
        reduction = self.reduction
        if not isinstance(reduction, Padded) or "packing" in (self.certificate or {}):
            return self.certificate
        certificate = dict(self.certificate or {})
        if weights := certificate.get("weights"):
            certificate["weights"] = [weights[i] for i in self.values.origin.argsort()] + weights[self.values.n :]
        return certificate | {"size": reduction.size, "constant": reduction.base // reduction.size * self.values.unit}

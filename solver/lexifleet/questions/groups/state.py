"""The search state of a partition.

Its plan and bound are in the lives of the reduction in `padding.py`. What is shared and stored is the partition's own
value: its smallest sum, or its largest negated.
"""

from typing import ClassVar

import numpy as np

from lexifleet.engine.problem import Problem
from lexifleet.model.arrays import Ints, ints
from lexifleet.model.instance import Instance
from lexifleet.model.settings import Settings
from lexifleet.model.solution import Certificate, Solution, Standing
from lexifleet.questions.groups.padding import Padded, reduction
from lexifleet.questions.question import Question
from lexifleet.results.partition import GroupsSolution


def keep_the_size_rule(homes: Ints, k: int, settings: Settings) -> bool:
    sizes = np.bincount(homes, minlength=k)
    allowed = settings.group_sizes(len(homes), k)
    return int(sizes.min()) in allowed and int(sizes.max()) in allowed


def house_the_rest(homes: Ints, k: int, size: int) -> None:
    """Each value with a negative home joins a group that has room. Empty groups get one first."""
    homeless = np.flatnonzero(homes < 0)
    if len(homeless):
        sizes = np.bincount(homes[homes >= 0], minlength=k)
        empty = np.flatnonzero(sizes == 0)[: len(homeless)]
        sizes[empty] = 1
        later = (size - sizes).cumsum().searchsorted(np.arange(len(homeless) - len(empty)), side="right")
        homes[homeless] = np.append(empty, later)


def in_input_order(homes: Ints, values: Problem) -> Ints:
    ordered = ints(values.n)
    ordered[values.origin] = homes
    return ordered


class GroupsState(Question):
    """For an objective whose value is that of its worst group. Any other needs a `Question` of its own."""

    sign: ClassVar[int]  # The value is the least of the sums times this.

    def __init__(self, instance: Instance, settings: Settings) -> None:
        self.values = Problem.of(instance)
        self.reduction = reduction(self.values, settings, self.sign)
        super().__init__(instance, settings, self.reduction.problem)
        self.bound = self.reduction.base + self.sign * int(self.values.lives.sum()) // instance.k
        self.offer(self.reduction.plan(self.reduction.first), "greedy")

    def _leeway(self, share: int, whole: int) -> int:
        best = self.bound - self.reduction.base
        return best * share // whole if self.sign > 0 else -best * share // (whole - share)

    def offer_groups(self, homes: Ints, found_by: str) -> None:
        """Unless they break the size rule."""
        if self.reduction.base + self.reduction.value(homes) <= self.value:
            return
        if keep_the_size_rule(homes, self.values.k, self.settings):
            self.offer(self.reduction.plan(homes), found_by)

    @property
    def homes(self) -> Ints:
        """The group of each of the `values`."""
        return self.reduction.homes(self.plan)

    def solution(self) -> Solution:
        homes = self.to_share()
        value = self.reduction.value(homes[self.values.origin]) * self.values.unit
        bound = (self.bound - self.reduction.base) * self.values.unit
        return GroupsSolution(value, homes, homes, homes, self.found_by, bound, self.proof, self._certificate())

    @property
    def value_and_bound(self) -> tuple[int, int]:
        base = self.reduction.base
        return (self.value - base) * self.values.unit, (self.bound - base) * self.values.unit

    def _certificate(self) -> Certificate | None:
        """With the terms of the reduction, and any weights in the order of the input and then the pads."""
        reduction = self.reduction
        if not isinstance(reduction, Padded) or "packing" in (self.certificate or {}):
            return self.certificate
        certificate = dict(self.certificate or {})
        if weights := certificate.get("weights"):
            certificate["weights"] = [weights[i] for i in self.values.origin.argsort()] + weights[self.values.n :]
        return certificate | {"size": reduction.size, "constant": reduction.base // reduction.size * self.values.unit}

    def to_share(self) -> Ints:
        return in_input_order(self.homes, self.values)

    def adopt(self, sequence: Ints, found_by: str) -> int:
        if len(sequence) != self.values.n or sequence.min() < 0 or sequence.max() >= self.values.k:
            return -1
        self.offer_groups(sequence[self.values.origin], found_by)
        return self.value

    def catch_up(self, stored: Standing) -> bool:
        base = self.reduction.base
        self.tighten(base + stored.bound // self.values.unit, stored.proof)
        return base + stored.value // self.values.unit > self.value

"""What all questions share whose answer is a group for each value."""

import numpy as np

from lexifleet.engine.problem import Problem
from lexifleet.model.arrays import Ints, ints
from lexifleet.model.settings import Settings
from lexifleet.model.solution import Standing
from lexifleet.questions.question import Question
from lexifleet.results.partition import GroupsSolution


class Grouping(Question):
    """What is shared and stored is its value less `base`, times `unit`."""

    solution_type = GroupsSolution

    values: Problem
    base: int
    unit: int

    @property
    def most_groups(self) -> int:
        return self.values.k

    @property
    def homes(self) -> Ints:
        """The group of each of the `values`. It is empty if there are no groups."""
        return self.plan.slots

    def offer_groups(self, homes: Ints, found_by: str) -> None:
        raise NotImplementedError

    def solution(self) -> GroupsSolution:
        homes = self.to_share()
        value, bound = self.value_and_bound
        return self.solution_type(value, homes, homes, homes, self.found_by, bound, self.proof, self.certificate)

    @property
    def value_and_bound(self) -> tuple[int, int]:
        return (self.value - self.base) * self.unit, (self.bound - self.base) * self.unit

    def to_share(self) -> Ints:
        """The homes, in the order of the input."""
        homes = self.homes
        ordered = ints(len(homes))
        ordered[self.values.origin[: len(homes)]] = homes
        return ordered

    def adopt(self, sequence: Ints, found_by: str) -> int:
        if len(sequence) != self.values.n or sequence.min() < 0 or sequence.max() >= self.most_groups:
            return -1
        self.offer_groups(sequence[self.values.origin], found_by)
        return self.value

    def catch_up(self, stored: Standing) -> bool:
        self.tighten(self.base + stored.bound // self.unit, stored.proof)
        return self.base + stored.value // self.unit > self.value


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

"""A partition in the user's terms."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np

from lexifleet.model.arrays import Grid, Ints, ints, rising_order
from lexifleet.model.instance import Instance
from lexifleet.model.settings import Settings
from lexifleet.model.solution import Solution, Standing
from lexifleet.model.units import EXACT, Number, tidy
from lexifleet.results.outcome import Outcome, gap_between


@dataclass(repr=False)
class Partition(Outcome):
    """`groups` has k lists of names, and `sums` their totals. `value` is what the objective measures.

    That is the smallest sum, the largest, their difference, or the count of groups, which is then also `k`.
    No partition does better than `bound`. `gap` is the distance between the two over the larger, and `status` is
    `optimal` when that is 0.
    """

    instance: str
    n: int
    k: int
    objective: str
    status: str
    value: Number
    bound: Number
    gap: float
    seconds: float
    groups: list[list[str]]
    sums: list[Number]
    rounded_to: Number | None = None  # If set, values were rounded down to multiples of it, and the proof is for those.

    def _main_facts(self) -> Iterator[str]:
        yield self.objective
        yield self.status
        if self.value is not None:
            yield f"value={self.value}"
        if self.value != self.bound:
            yield f"bound={self.bound}"

    @property
    def spread(self) -> Number | None:
        """The largest sum less the smallest."""
        return tidy(EXACT.subtract(max(self.sums), min(self.sums))) if self.sums else None

    @classmethod
    def of(cls, instance: Instance, settings: Settings, standing: Standing, homes: Ints, seconds: float) -> Self:
        """`standing` is as the search has it, so a makespan is negated. `homes` has each value's group, if any."""
        k = abs(standing.value) if instance.sum_limit else instance.k
        values = instance.ticks[: len(homes)]
        names = instance.named(by_group(values, homes))
        ends = np.bincount(homes, minlength=k).cumsum().tolist()
        return cls(
            instance.name,
            instance.n,
            k,
            settings.objective_for(instance.sum_limit),
            "optimal" if standing.value == standing.bound else "feasible",
            instance.as_life(abs(standing.value)),
            instance.as_life(abs(standing.bound)),
            gap_between(standing.value, standing.bound),
            round(seconds, 6),
            [names[start:end] for start, end in pairwise([0, *ends])],
            list(map(instance.in_units, sums_of(values, homes, k).tolist())),
            instance.rounded_to,
        )

    @classmethod
    def unmade(cls, instance: Instance, settings: Settings, status: str) -> Self:
        """For a stored instance that has no groups yet. All that they would give is None."""
        blank = cls._blank(instance, status, objective=settings.objective_for(instance.sum_limit))
        return replace(blank, k=None) if instance.sum_limit else blank  # type: ignore[arg-type]


def sums_of(values: Ints, homes: Ints, k: int) -> Ints:
    sums = ints(k)
    np.add.at(sums, homes, values)
    return sums


def by_group(values: Ints, homes: Ints) -> Ints:
    """The values' indices, group after group, each largest first."""
    order = rising_order(-values)
    return order[rising_order(homes[order])]


@dataclass(slots=True, eq=False)
class GroupsSolution(Solution):
    """Its sequence has each value's group, or is empty if there are no groups."""

    def steps(self, ticks: Ints) -> Grid:
        order = by_group(ticks[: len(self.sequence)], self.sequence)
        groups = self.sequence[order]
        values = ticks[order]
        starts = values.cumsum() - values
        starts -= starts[groups.searchsorted(groups)]  # Each group starts from 0.
        return np.column_stack([order + 1, groups + 1, starts, starts + values])

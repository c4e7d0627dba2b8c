"""The two objectives: which bounds each starts from, and whether it is searched with padding, without, or both ways."""

from bisect import bisect_left
from dataclasses import replace

import numpy as np

from lexifleet.engine.job import Job
from lexifleet.kernels.bounds import crowding_bound
from lexifleet.model.arrays import Grid, ints
from lexifleet.questions.groups import unpadded
from lexifleet.questions.groups.padding import Unreduced
from lexifleet.questions.groups.state import GroupsState
from lexifleet.search import portfolio, shape
from lexifleet.search.exact import pricing
from lexifleet.search.exact.item_types import ItemTypes
from lexifleet.search.exact.master import Demand, Master
from lexifleet.search.heuristics.first_pass import first_pass

LEFT_BY_THE_LP = 0.1  # Of the other jobs' shares.


class Maximin(GroupsState):
    sign = 1

    def begin(self, with_master: bool = True) -> list[Job]:
        searchable = not isinstance(self.reduction, Unreduced)
        return _begin(self, padded=searchable, plain=not searchable, with_master=with_master)


class Makespan(GroupsState):
    sign = -1

    def begin(self, with_master: bool = True) -> list[Job]:
        values = self.values
        searchable = not isinstance(self.reduction, Unreduced)
        # With few values of many digits, both ways would only run the same iterative weakening.
        alike = values.lives[0] > pricing.LARGEST_TABLE and shape.Shape.of(self).listable
        plain = not searchable or not (self.settings.equal_sizes or alike)
        self.tighten(self.base - crowding_bound(values.lives, values.k, ints(values.n + 1)), "cardinality")
        if plain and not self.satisfied:
            self._waste_bound()
        if self.settings.limits_sizes(values.n):
            return _begin(self, padded=searchable, plain=plain, with_master=with_master)
        jobs = _begin(self, padded=searchable, plain=plain, with_master=False)
        if not jobs:
            return []
        its_shape = shape.Shape.of_values(values, values.k, self.base - self.bound)
        if its_shape.few_a_slot and not its_shape.listable:  # Then the LP is the one that ends the search.
            jobs = [replace(job, share=job.share * LEFT_BY_THE_LP) for job in jobs]
        return jobs + portfolio.master_jobs(self, its_shape) if with_master else jobs

    def master(self) -> Master:
        return _MakespanMaster(self, self.kept("packing", lambda: ItemTypes.of(self.values).for_packing()))

    def _waste_bound(self) -> None:
        """Martello and Toth's second bound for bin packing. Leave out the values under some size: a value that has no
        room for one of that size beside it then fills its group.
        """
        rising = self.values.lives[::-1]
        totals = np.append(0, rising.cumsum())

        def might_hold(capacity: int) -> bool:
            firsts = np.arange(rising.searchsorted(capacity // 2, side="right"))
            ends = rising.searchsorted(capacity - rising[firsts], side="right")
            open_groups = self.values.k - len(rising) + ends
            return not (totals[ends] - totals[firsts] > open_groups * capacity).any()

        base = self.base
        least = base - self.bound
        if rising[-1] + rising[(len(rising) - 1) // 2] > least and not might_hold(least):
            higher = range(least + 1, base - self.value)
            self.tighten(base - higher.start - bisect_left(higher, True, key=might_hold), "waste")


class _MakespanMaster(Master):
    """The bin-packing LP, on the values themselves. It knows no size rule."""

    state: Makespan

    def demand(self, value: int) -> Demand:
        return Demand(self.state.values.k, value - self.state.base)

    def offer(self, parts: Grid) -> None:
        self.state.offer_groups(np.maximum(self.items.to_homes(parts), 0), "lp")


def _begin(state: GroupsState, padded: bool, plain: bool, with_master: bool) -> list[Job]:
    """`padded` runs the portfolio on the reduction, and `plain` the jobs of `unpadded.py`."""
    if plain and not state.satisfied:
        unpadded.begin(state)
    if padded and not state.satisfied:
        first_pass(state)
    jobs = []
    if padded and not state.closed:
        jobs += portfolio.jobs_for(state, with_master)
    if plain and not state.closed:
        jobs += unpadded.jobs_for(state)
    return jobs

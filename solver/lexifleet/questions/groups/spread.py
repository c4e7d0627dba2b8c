"""The least spread: every sum in a window that is as narrow as can be.

The least largest sum, less the largest smallest one, is a bound. Their plans, evened out, are often good enough to meet
it. Otherwise windows are searched, the narrowest first.

>>> from lexifleet import partition
>>> found = partition([13, 9, 9, 6, 6, 6], 3, objective="spread")
>>> found.value, found.status
(4, 'optimal')
"""

from collections.abc import Generator, Iterator
from dataclasses import dataclass, field, replace
from typing import cast

import numpy as np

from lexifleet.engine.effort import CALL, STEP
from lexifleet.engine.job import Job, RandomizedJob, Steps, require, require_not_negative
from lexifleet.engine.problem import Replay
from lexifleet.engine.scheduler import Scheduler
from lexifleet.engine.shares import waning
from lexifleet.engine.state import SearchState
from lexifleet.kernels import resplit
from lexifleet.kernels.covers import ONE
from lexifleet.model.arrays import Grid, Ints, grid
from lexifleet.model.instance import Instance
from lexifleet.model.settings import Settings
from lexifleet.questions.groups.grouping import Grouping, house_the_rest, keep_the_size_rule
from lexifleet.questions.groups.question import Makespan, Maximin
from lexifleet.questions.groups.state import GroupsState
from lexifleet.results.partition import sums_of
from lexifleet.search.exact.branch_and_bound import MOST_ITEM_TYPES, BranchAndBound
from lexifleet.search.exact.item_types import item_types_of, totals
from lexifleet.search.exact.set_packing import Verdict
from lexifleet.search.exact.windows import parts_between
from lexifleet.search.heuristics import local_search

MOST_PARTS = 100_000  # In a window. With more, it is not searched.
GROWTH = 8  # A window is wider than the last by that one's width over this,
LEAP = 4  # or so many times as wide, if that one had fewer parts than there are groups.
PATIENCE = 100 * STEP  # The effort with nothing to show that halves the share of evening out.


class Spread(Grouping):
    """Its value is the total less the spread."""

    def __init__(self, instance: Instance, settings: Settings) -> None:
        super().__init__(instance, settings)
        exact = replace(settings, gap=0)
        self.smallest = Maximin(instance, exact)
        self.largest = Makespan(instance, exact)
        self.smallest.effort = self.effort
        self.largest.effort = self.effort
        self.total = int(self.problem.lives.sum())
        self.values = self.problem
        self.base = self.total
        self.unit = self.problem.unit
        self.bound = self.total
        self._seen: dict[GroupsState, Replay] = {}
        self.offer_groups(self.smallest.homes, "greedy")

    def _leeway(self, share: int, whole: int) -> int:
        return (self.total - self.bound) * share // (whole - share)

    def begin(self) -> list[Job]:
        rng = Extremes.first_rng(self)
        for extreme in self.smallest, self.largest:
            self.learn(extreme, rng)
            if not self.satisfied:
                extreme.begin()
                self.learn(extreme, rng)
        if self.closed:
            return []
        return [Extremes(rng), Levelling(Levelling.first_rng(self)), Windows()]

    def offer_groups(self, homes: Ints, found_by: str) -> None:
        if keep_the_size_rule(homes, self.problem.k, self.settings):
            sums = sums_of(self.problem.lives, homes, self.problem.k)
            self.offer(Replay(self.total - int(np.ptp(sums)), homes, homes, homes), found_by)

    def learn(self, extreme: GroupsState, rng: Ints) -> int:
        """Take in what the two extremes have proved, and any new plan of this one. Returns the effort."""
        least_sum = self.smallest.value_and_bound[1] // self.problem.unit
        largest_sum = -self.largest.value_and_bound[1] // self.problem.unit
        if self.total - (largest_sum - least_sum) < self.bound:
            certificate = {"smallest": _argument(self.smallest), "largest": _argument(self.largest)}
            proof = max(self.smallest.proof, self.largest.proof, key=_DEPTHS.index)
            self.tighten(self.total - (largest_sum - least_sum), proof, certificate)
        if self._seen.get(extreme) is extreme.plan:
            return 0
        self._seen[extreme] = extreme.plan
        self.offer_groups(extreme.homes, extreme.found_by)
        return 0 if self.satisfied else next(self.evening(extreme.homes, rng))

    def evening(self, homes: Ints, rng: Ints) -> Iterator[int]:
        """Re-split pairs of these groups, without end. The maximin's padding keeps them to the size rule."""
        reduction = self.smallest.reduction
        problem = reduction.problem
        plan = reduction.plan(homes)
        parts = resplit.new_parts(plan.slots.copy(), problem.k)
        total = int(problem.lives.sum())
        budget = min(local_search.BALANCE_EFFORT * problem.n, max(STEP, 20 * problem.n))
        while True:
            effort = local_search.balance(problem, parts, total // problem.k, budget, rng)
            effort += local_search.balance(problem, parts, -total // problem.k, budget, rng)
            self.offer_groups(reduction.homes(plan._replace(slots=parts.slots)), "re-split")
            yield effort + 20 * CALL + 20 * problem.n


_DEPTHS = ["mean", "cardinality", "subset-sum", "waste", "lp", "search"]  # The later of two names their difference.


def _argument(extreme: GroupsState) -> dict[str, object]:
    found = extreme.solution()
    return {"bound": found.bound, "proof": found.proof, "certificate": found.certificate}


@dataclass(eq=False)
class _SpreadJob(Job, job_type=None):
    def check(self, state: SearchState) -> None:
        require(isinstance(state, Spread), "it belongs to another question")


@dataclass(eq=False)
class Extremes(_SpreadJob, RandomizedJob, job_type="extremes"):
    """The maximin and the makespan, in turn. Their searches are not stored: they start again from the best groups."""

    stream_number = 11

    def steps(self, state: SearchState) -> Steps:
        spread = cast(Spread, state)
        searches = [self._search(spread, spread.smallest), self._search(spread, spread.largest)]
        while searches:
            search = searches.pop(0)
            if (effort := next(search, None)) is not None:
                searches.append(search)
                yield effort
        return []

    def _search(self, spread: Spread, extreme: GroupsState) -> Iterator[int]:
        extreme.offer_groups(spread.homes, spread.found_by)
        scheduler = Scheduler(extreme, extreme.begin())
        yield STEP + spread.learn(extreme, self.rng)
        for effort in scheduler.steps():
            yield effort + spread.learn(extreme, self.rng)


@dataclass(eq=False)
class Levelling(_SpreadJob, RandomizedJob, job_type="levelling"):
    """Evens the best groups out further."""

    stream_number = 12

    fruitless: int = 0  # Its effort since they last improved.

    def steps(self, state: SearchState) -> Steps:
        spread = cast(Spread, state)
        while True:
            value = spread.value
            for effort in spread.evening(spread.homes, self.rng):
                self.fruitless = 0 if spread.value > value else self.fruitless + effort
                self.share = waning(1, self.fruitless / PATIENCE)
                value = spread.value
                yield effort
                if spread.value > value:  # Another job has found better groups.
                    break


@dataclass(eq=False)
class Windows(_SpreadJob, job_type="windows"):
    """Decides one width after another: do all the sums fit in some window that is so wide?

    Many windows are tried as one, from the lowest start to the highest end. Groups that fit that, and none of them,
    show where to cut the range of starts so that neither half has those groups.
    """

    width: int = 0
    starts: Grid = field(default_factory=lambda: grid(0, 2))  # The first and last of each range that is still open.

    def steps(self, state: SearchState) -> Steps:
        spread = cast(Spread, state)
        items = item_types_of(state)
        k = spread.problem.k
        if len(items.lives) > MOST_ITEM_TYPES:
            return []
        while True:
            least = spread.total - spread.bound
            if not len(self.starts) or self.width < least:
                self.width = max(self.width, least)
                self._narrow(spread)
                self.starts = np.array([[max(-(-spread.total // k) - self.width, 0), spread.total // k]])
            low = int(self.starts[:, 0].min())
            high = int(self.starts[:, 1].max()) + self.width
            sizes = spread.settings.group_sizes(spread.problem.n, k)
            parts = yield from parts_between(items, low, high, sizes, MOST_PARTS)
            if parts is None:
                if self.width <= least:
                    return []
                self.width = (self.width + least) // 2
                self.starts = grid(0, 2)
                continue
            while len(self.starts) and self._narrow(spread):
                yield from self._search_last_range(spread, parts)
            spread.tighten(spread.total - self.width - 1, "search")
            self.starts = grid(0, 2)
            self.width = LEAP * self.width if len(parts) < k else self.width + self.width // GROWTH
            yield CALL

    def _narrow(self, spread: Spread) -> bool:
        """To less than the best groups' spread. Returns whether that width is still open."""
        self.width = min(self.width, spread.total - spread.target)
        return spread.is_open(spread.total - self.width)

    def _search_last_range(self, spread: Spread, parts: Grid) -> Iterator[int]:
        first, last = self.starts[-1].tolist()
        found = yield from _groups_between(spread, parts, first, last + self.width, spread.total - self.width)
        if found is Verdict.UNDECIDED:
            return
        self.starts = self.starts[:-1]
        if not isinstance(found, Verdict):
            spread.offer_groups(found, "windows")
            self._narrow(spread)
            cut = int(sums_of(spread.problem.lives, found, spread.problem.k).max()) - self.width
            halves = np.array([[first, min(cut - 1, last)], [max(cut, first), last]])
            self.starts = np.vstack([self.starts.reshape(-1, 2), halves[halves[:, 0] <= halves[:, 1]]])
        yield 10 * CALL + parts.size

    def check(self, state: SearchState) -> None:
        super().check(state)
        require_not_negative(self, "width")
        require(not len(self.starts) or self.starts.shape[1] == 2, "its ranges are malformed")
        require((self.starts >= 0).all(), "a window starts below 0")


def _groups_between(
    spread: Spread, parts: Grid, low: int, high: int, value: int
) -> Generator[int, None, Ints | Verdict]:
    """Among these parts, for as long as the value is open."""
    items = item_types_of(spread)
    k = spread.problem.k
    sums = totals(parts, items.lives)
    parts = parts[(sums >= low) & (sums <= high)]
    if not len(parts):
        return Verdict.REFUTED
    weights = items.lives // (high // ONE + 1)
    takes_zeros = spread.settings.group_sizes(spread.problem.n, k)[0] > 0
    counts = np.where((items.lives > 0) | takes_zeros, items.counts, 0)
    search = BranchAndBound(value, int(totals(parts, weights).min()), weights, parts)
    found = yield from search.search(spread, counts, k, budget=None, uses_all=True)
    if isinstance(found, Verdict):
        return found
    homes = items.to_homes(found)
    house_the_rest(homes, k, spread.settings.most_in_a_group(len(homes), k))
    return homes

"""Too many item types for the LP: draw most parts at random, and leave it only the last few.

Parts are drawn from the distribution of greatest entropy that wastes little and, on average, takes each item type as
often as there are components of it. So what is left looks like the whole. Its rates come from iterative proportional
fitting, anew after each round of draws. It finds plans, and proves nothing.
"""

from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace

import numpy as np

from lexifleet.engine.effort import CALL, STEP
from lexifleet.engine.job import Job, Steps, require, require_not_negative
from lexifleet.engine.scheduler import Scheduler
from lexifleet.engine.shares import waning
from lexifleet.engine.state import SearchState
from lexifleet.kernels import entropy
from lexifleet.kernels.chance import below, stream
from lexifleet.model.arrays import Floats, Grid, Ints, grid
from lexifleet.search.exact.column_generation import ColumnGeneration
from lexifleet.search.exact.covering_lp import Prices
from lexifleet.search.exact.item_types import ItemTypes, renumbered, stack, totals
from lexifleet.search.exact.master import Demand, Master, MasterJob, master_of

REMAINDER = 160  # Components that are left to the LP.
REMAINDER_EFFORT = 250 * STEP
ROUNDS = 5  # Each round draws one in so many of the parts that are missing.
FIRST_FITTINGS, FITTINGS = 24, 8  # Before the first round, and before each later one.
WASTED_SHARE = 0.1  # Of the slack: what drawn parts are meant to waste, beyond what they must.
LONG_LIFE_POWER = 6  # Long lives lead first, since short ones combine in more ways.
LARGEST_PART = 16
GRAINS = 5  # In a part's share of the slack. Each member loses half a grain to rounding, on average.
MOST_CELLS = 1 << 27  # Item types times sums.
PATIENCE = 1.5  # The misses that halve its share.
HOPELESS = 4  # Misses that a try counts for, if even its first parts would waste too much.
_RANGE = 200  # Of the logarithms of its floats.


@dataclass(eq=False)
class Sampling(MasterJob, job_type="sampling"):
    delay = 6 * STEP
    stream_number = 13

    misses: int = 0

    def steps(self, state: SearchState) -> Steps:
        master = master_of(state, self.own_master)
        while state.value < state.bound:
            aim = state.aim
            attempt = _Try(master, master.demand(aim), self.rng)
            for effort in attempt.steps():
                yield effort
                if not state.is_open(aim):
                    break
            self.misses += 1 if attempt.has_drawn else HOPELESS
            self.share = waning(self.most, self.misses / PATIENCE)
            yield 10 * CALL
        return []

    def split(self, state: SearchState, pieces: int) -> list[Job]:
        return [self, *self.reseeded(pieces - 1)]

    def check(self, state: SearchState) -> None:
        require_not_negative(self, "misses")
        super().check(state)
        require(not master_of(state, self.own_master).items.fitted, "it knows no fitted components")


class _Try:
    """`_counts`, `_k` and `_slack` describe what is not yet in a part."""

    def __init__(self, master: Master, demand: Demand, rng: Ints) -> None:
        self.has_drawn = False
        self._master = master
        self._items = items = master.items
        self._rng = rng
        self._k, self._target = demand
        self._lives = abs(items.lives)
        self._counts = np.where(self._lives > 0, items.counts, 0)
        self._slack = int(items.counts @ items.lives) - self._k * self._target
        self._parts = grid(0, 1)
        self._rates: Floats = np.full(len(items.lives), 1 / self._k)  # Of one component.

    def steps(self) -> Iterator[int]:
        self._take_the_lone_ones()
        if self._target > 0:
            self._pair_the_longest()
        yield 20 * CALL + 30 * self._items.problem.n
        fittings = FIRST_FITTINGS
        while self._counts.sum() > REMAINDER and self._k > 1 and self._slack >= 0:
            model = yield from self._fitted(fittings)
            missing = self._k
            if model is not None:
                self.has_drawn = True
                yield from self._draw(model)
            if self._k == missing:
                return
            fittings = FITTINGS
        if self._k >= 1 and self._slack >= 0 and self._counts.any():
            remainder = _Remainder(self._master, self._parts, self._counts, Demand(self._k, self._target))
            lp = ColumnGeneration(stream(below(self._rng, 1 << 32)), own_master=True)
            yield from Scheduler(remainder, [lp]).steps(REMAINDER_EFFORT)

    def _take_the_lone_ones(self) -> None:
        """Those that need no partner, or have room for none."""
        size = abs(self._target)
        is_lone = self._lives >= size if self._target > 0 else self._lives + self._lives[self._counts > 0].min() > size
        lone = np.repeat(np.flatnonzero(is_lone), self._counts[is_lone])[:, None]
        self._counts[is_lone] = 0
        self._take(lone)

    def _pair_the_longest(self) -> None:
        """A life that reaches the target with the shortest has no better part, whatever the waste."""
        longest_first = np.repeat(np.arange(len(self._counts)), self._counts)
        half = len(longest_first) // 2
        pairs = np.column_stack([longest_first[:half], longest_first[::-1][:half]])
        pairs = pairs[np.logical_and.accumulate(totals(pairs, self._lives) >= self._target)]
        self._counts -= self._items.used(pairs)
        self._take(pairs)

    def _take(self, parts: Grid) -> None:
        self._parts = stack(self._parts, parts)
        self._k -= len(parts)
        self._slack -= int((totals(parts, self._items.lives) - self._target).sum())

    def _fitted(self, fittings: int) -> Generator[int, None, entropy.Model | None]:
        """For the item types that are left. None if its parts would waste more than the slack, or it is too large.

        Where the slack allows, lives are rounded to a coarser grain, on the safe side.
        """
        left = self._counts > 0
        counts = self._counts[left]
        grain = max(self._slack // (GRAINS * self._k), 1)
        target = -(-self._target // grain)
        lives = self._items.lives[left] // grain
        slack = int(counts @ lives) - self._k * target
        lives = np.clip(abs(lives), 1, abs(target))
        if slack < 0 or abs(target) * len(lives) > MOST_CELLS:
            return None
        thrift = np.log1p(self._k / max(WASTED_SHARE * slack, 1))
        wastes = np.arange(min(int(_RANGE / thrift), abs(target), slack) + 1)[:: self._items.sign]
        liking = np.exp(-thrift * wastes)
        least = abs(target + int(wastes[0]))
        ways = np.zeros(least + len(wastes))
        rates = self._rates[left] * counts
        damping = min(1.3 * self._k / counts.sum(), 0.5)
        for _ in range(fittings):
            entropy.count_ways(lives, rates, ways)
            with np.errstate(all="ignore"):
                # By a member's life, the weight of all that could complete it.
                completions = np.convolve(ways, liking[::-1])[len(ways) - 1 :: -1]
                uses = self._k * rates * completions[lives] / completions[0]
                change = np.clip(np.nan_to_num(counts / uses, nan=1), 0.01, 100) ** damping
                rates = np.clip(rates * change, np.exp(-_RANGE), np.exp(_RANGE))
                waste = self._k * (ways[least:] * liking) @ wastes / completions[0]
            yield 30 * CALL + len(ways) * (len(lives) + len(wastes)) // 16
        entropy.count_ways(lives, rates, ways)
        self._rates[left] = rates / counts
        leading = (lives / lives[0]) ** LONG_LIFE_POWER
        return entropy.Model(lives, rates / counts, leading, ways, least, liking) if waste <= slack else None

    def _draw(self, model: entropy.Model) -> Iterator[int]:
        left = np.flatnonzero(self._counts)
        counts = self._counts[left]
        chances = np.empty(max(len(left), len(model.liking)))
        wanted = max(self._k // ROUNDS, 1)
        at_once = STEP // len(chances) + 1
        for drawn in range(0, wanted, at_once):
            parts = np.full((min(at_once, wanted - drawn), LARGEST_PART), -1)
            entropy.draw_parts(model, counts, parts, chances, self._rng)
            self._counts[left] = counts
            self._take(renumbered(parts[parts[:, 0] >= 0], left))
            yield 20 * CALL + 4 * len(parts) * len(chances) + self._parts.size // 4


class _Remainder(SearchState):
    """Its one value, 1, stands for parts that complete those in hand."""

    def __init__(self, whole: Master, parts: Grid, counts: Ints, demand: Demand) -> None:
        super().__init__(whole.state.problem, whole.state.settings, goal=1)
        self.bound = 1
        self.effort = whole.state.effort
        self.whole = whole
        self.parts = parts
        self.demand = demand
        self.types = np.flatnonzero(counts)
        self.items: ItemTypes = replace(whole.items, lives=whole.items.lives[self.types], counts=counts[self.types])

    def master(self) -> Master:
        return _OfRemainder(self, self.items)


class _OfRemainder(Master):
    state: _Remainder

    def demand(self, value: int) -> Demand:
        return self.state.demand

    def offer(self, parts: Grid) -> None:
        remainder = self.state
        remainder.whole.offer(stack(remainder.parts, renumbered(parts, remainder.types)))
        remainder.bound = 0  # That ends its search.

    def refute(self, value: int, prices: Prices) -> None:
        self.state.bound = 0

"""Few components a slot: bring the bound down with the covering LP, then dive on that LP for a plan that meets it.

A dive fixes the parts that the LP uses most, and solves the LP again for what is left. Once the parts that a plan could
still have are few enough to list, branch and bound finishes it. At a dead end it backs up some levels.
"""

from collections.abc import Generator
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from lexifleet.engine.effort import STEP
from lexifleet.engine.job import Job, Steps, require, require_not_negative
from lexifleet.engine.shares import waning
from lexifleet.engine.state import SearchState
from lexifleet.kernels.chance import below
from lexifleet.model.arrays import Grid, Ints, grid
from lexifleet.search.exact.branch_and_bound import MOST_ITEM_TYPES, BranchAndBound
from lexifleet.search.exact.covering_lp import LARGE, CoveringLp
from lexifleet.search.exact.item_types import stack, types_of
from lexifleet.search.exact.master import Master, MasterJob, master_of
from lexifleet.search.exact.set_packing import Verdict
from lexifleet.search.shape import Shape

# Times the square of the item types: what is charged before it starts. Its steps are then small beside the time spent.
ENTRY_EFFORT = 30
PATIENCE = 3000 * STEP  # The effort with nothing to show that halves its share. The LP is slow to pay.
SHORT_PATIENCE = 20 * STEP  # It seldom pays where the pricing table is coarse and iterative weakening runs too.

# How many parts are few enough to list and search exhaustively. Early on, a dive is the cheaper way.
FIRST_LIST = 1000
EFFORT_A_LISTED_PART = 8  # One more part is allowed for this much effort spent on each item type,
ROOT_LIST = 100_000  # up to this many at the root of a dive,
DIVE_LIST = 10_000  # and this many below it.
ENDGAME_EFFORT = 20 * STEP  # For a search among listed parts inside a dive.
BRANCHING_SHARE = 2.0  # If that search goes on as a job, it gets this many times the dives' largest share.

UNDERSHOOT = 0.7  # A lower target also wastes less, so the LP's limit is nearer than its shortfall suggests.

CAUTION = 5  # After r refuted targets, the next is r² over this below the aim. Lower ones have far longer lists.
DEAD_ENDS = 8  # The first dive may meet so many, and each later dive so many more.
LONG_LIFE_POWERS = 5, 0, 2  # How strongly each dive in turn prefers parts with a long life, as a power of that life.


@dataclass(eq=False)
class ColumnGeneration(MasterJob, job_type="relaxation"):
    delay = 6 * STEP
    stream_number = 6

    columns: Grid = field(default_factory=lambda: grid(0, 1))  # The parts in the LP for all the components.
    allowed: int = 0  # The highest target that the LP is known to allow.
    probes: int = 0  # How many targets it has tried the LP on, to find the highest.
    proving: int = 0  # The last target whose branch and bound became a job of its own.
    target: int = 0  # The current dive's.
    fixed: Grid = field(default_factory=lambda: grid(0, 1))  # The parts that the dive has fixed.
    failures: int = 0  # The dead ends that the dive has met at this target.
    dives: int = 0
    patience: int = PATIENCE
    fruitless: int = 0  # Its effort so far. Each time that it narrows the gap, this shrinks in proportion.
    spent: int = 0  # All its effort so far.
    top: int = 0  # The target at which dives begin.
    refuted: int = 0  # Targets that the LP allowed and a search refuted. The more, the further below the aim it dives.
    likely: int = 0  # For a large LP: the target to try next, by how far it fell short of the last.

    @classmethod
    def for_shape(cls, state: SearchState, shape: Shape, share: float) -> Self:
        patience = SHORT_PATIENCE if shape.listable and shape.coarse else PATIENCE
        return replace(super().for_shape(state, shape, share), patience=patience)

    def steps(self, state: SearchState) -> Steps:
        """The steps of `_work`. After each, the columns are noted for a checkpoint, and the share is set anew."""
        master = master_of(state, self.own_master)
        yield ENTRY_EFFORT * len(master.items.lives) ** 2
        root = CoveringLp(master.items, self.columns)
        work = self._work(master, root)
        while gap := state.bound - state.value:
            try:
                effort = next(work)
            except StopIteration as end:
                replacements: list[Job] = end.value
                return replacements
            self.columns = root.parts
            self.spent += effort
            self.fruitless = int((self.fruitless + effort) * (state.bound - state.value) / gap)
            self.share = waning(self.most, self.fruitless / self.patience)
            yield effort
        return []

    def split(self, state: SearchState, pieces: int) -> list[Job]:
        """Once the bound is settled and a dive has met a dead end, copies dive by other seeds, from these columns."""
        if self.allowed < state.aim or not (self.failures or self.dives > 1):
            return [self]
        copies = self.reseeded(pieces - 1)
        for number, copy in enumerate(copies):
            copy.target = 0
            copy.fixed = grid(0, 1)
            copy.dives += number  # So that they differ in how strongly they prefer long lives.
        return [self, *copies]

    def check(self, state: SearchState) -> None:
        require_not_negative(self, "probes", "target", "failures", "dives", "fruitless", "spent", "top", "refuted")
        require(self.patience > 0, "it has no patience")
        super().check(state)
        master = master_of(state, self.own_master)
        master.items.check_parts(self.columns)
        master.items.check_packing(self.fixed, *master.demand(self.target))

    def _work(self, master: Master, root: CoveringLp) -> Steps:
        """Probe targets until the LP is known to allow the aim, and dive while it does."""
        state = master.state
        lps = [root]  # Then ever smaller ones, for what the dive has left.
        while True:
            self.allowed = max(self.allowed, state.target - 1)
            if self.allowed < state.aim:
                replacements = yield from self._probe(master, root)
            else:
                replacements = yield from self._dive(master, lps)
            if replacements is not None:
                return replacements
            yield 0

    def _probe(self, master: Master, root: CoveringLp) -> Generator[int, None, list[Job] | None]:
        """Try the LP on one target. Returns None, unless this job is to end: then the jobs that take its place."""
        value = self._next_probe(master.state)
        k, target = master.demand(value)
        prices = yield from root.solve(root.items.counts, k, target, closeness=0)
        if prices is None:
            return []
        self.probes += 1
        self.likely = 0
        if prices.refute(k):
            master.refute(value, prices)
            if root.surplus is not None and len(root.items.lives) > LARGE:
                self.likely = max(master.likely_limit(value, UNDERSHOOT * root.surplus), 0)
        else:
            self.allowed = value
        return None

    def _next_probe(self, state: SearchState) -> int:
        """The LP's limit is most often the bound in hand, and next most often the incumbent. After those, bisect."""
        if self.probes == 0:
            return state.aim
        if self.likely > self.allowed:
            return min(self.likely, state.aim)
        if self.probes == 1:
            return self.allowed + 1
        return (self.allowed + state.aim + 1) // 2

    def _dive(self, master: Master, lps: list[CoveringLp]) -> Generator[int, None, list[Job] | None]:
        """Go one level down, or back some levels. Returns what `_probe` does."""
        state = master.state
        items = master.items
        self._choose_target(state)
        value = self.target
        slots, target = master.demand(value)
        self.fixed = self.fixed[:slots]
        at_root = not len(self.fixed)
        counts = items.counts - items.used(self.fixed)
        k = slots - len(self.fixed)
        uses_all = items.sign < 0
        if not (counts.any() if uses_all else k):
            master.offer(self.fixed)
            return None
        lp = _smallest_lp(lps, counts)
        # Only this search may become a job of its own. It solves the LP fully: the best prices make the shortest list.
        may_prove = at_root and value == self.top and not self.extra
        item_types = np.count_nonzero(counts)
        prices = yield from lp.solve(counts, k, target, closeness=1 if may_prove and item_types <= LARGE else 0.5)
        if prices is None and at_root:
            return []
        if prices is None or prices.refute(k) or not k:
            if prices and at_root:
                master.refute(value, prices)
            self._back_up()
            return None
        endgame = None
        if not (at_root and value == self.proving) and item_types <= MOST_ITEM_TYPES:
            parts = yield from lp.listing(counts, k, target, prices, self._longest_list(counts, at_root))
            if parts is not None:
                endgame = BranchAndBound(value, prices.least, prices.weights, parts, own_master=self.own_master)
        found: Grid | Verdict = Verdict.UNDECIDED
        if endgame:
            found = yield from endgame.search(state, counts, k, ENDGAME_EFFORT, uses_all)
        if not isinstance(found, Verdict):
            master.offer(stack(self.fixed, found))
        elif found is Verdict.REFUTED:
            if at_root:
                state.tighten(value - 1, "search")
            self._back_up()
        elif endgame and may_prove and not state.is_open(self.proving):
            self.proving = value
            return [self, replace(endgame, share=self.most * BRANCHING_SHARE)]
        elif self._fix(lp, counts, k):
            yield master.complete(self.fixed)
        else:
            self._back_up()
        return None

    def _longest_list(self, counts: Ints, at_root: bool) -> int:
        item_types = int(np.count_nonzero(counts))
        earned = FIRST_LIST + self.spent // (EFFORT_A_LISTED_PART * item_types)
        return min(int(earned), ROOT_LIST if at_root and item_types <= LARGE else DIVE_LIST)

    def _back_up(self) -> None:
        """Leave a dead end, by more levels the more of them this dive has met."""
        self.failures += 1
        levels = 1 + below(self.rng, min(2 + self.failures, 1 << 32))
        self.fixed = self.fixed[: max(0, len(self.fixed) - levels)]

    def _choose_target(self, state: SearchState) -> None:
        """Dive at the top target. After too many dead ends, finish that dive a little lower, for a good plan."""
        is_current = state.value < self.target <= state.aim and self.top <= state.aim
        if is_current and self.failures < DEAD_ENDS * self.dives:
            return
        if is_current and self.target > state.target:
            self.target -= (self.target - state.value + 3) // 4
        else:
            self._begin_dive(state)
        self.failures = 0

    def _begin_dive(self, state: SearchState) -> None:
        if state.proof == "search" and state.aim < self.top:  # A search has refuted the last dive's target,
            self.refuted += 1
            self.dives = min(self.dives, 1)  # which cut that dive short, so the next needs no more patience.
        if not state.value < self.top <= state.aim:
            self.top = state.aim - min(self.refuted**2 // CAUTION, (state.aim - state.target) // 2)
        self.target = self.top
        self.fixed = grid(0, 1)
        self.dives += 1

    def _fix(self, lp: CoveringLp, counts: Ints, k: int) -> bool:
        """Fix the parts that `_wanted` picks, as far as the components allow. Returns whether it has fixed any."""
        wanted = self._wanted(lp)
        chosen = np.flatnonzero(wanted > 0)
        for column in chosen:  # The LP may have let a longer life stand in for one that has run out.
            uses = lp.items.used(lp.parts[column, None])
            possible = (counts[uses > 0] // uses[uses > 0]).min()
            wanted[column] = min(wanted[column], k, possible)
            counts = counts - wanted[column] * uses
            k -= wanted[column]
        self.fixed = stack(self.fixed, np.repeat(lp.parts[chosen], wanted[chosen], axis=0))
        return bool(wanted[chosen].any())

    def _wanted(self, lp: CoveringLp) -> Ints:
        """How many of each part to fix: those that the LP uses whole, or else the one that it uses most.

        After a dead end, noise varies the choice.
        """
        amounts = lp.amounts
        noise = np.random.default_rng(below(self.rng, 1 << 32)).random(len(amounts))
        if not self.failures:
            noise[:] = 0
        wanted: Ints = (amounts + 1e-6).astype(np.int64) - (noise > 0.5)
        if amounts.any() and wanted.max() < 1:
            # Long lives go first: short ones combine in more ways, which the last parts will need.
            power = LONG_LIFE_POWERS[(self.dives - 1) % len(LONG_LIFE_POWERS)]
            leading_lives = lp.items.lives[types_of(lp.parts[:, 0])]
            preferences = (abs(leading_lives) / abs(lp.items.lives).max()) ** power
            wanted[(amounts * preferences * (1 + noise / 2)).argmax()] = 1
        return wanted


def _smallest_lp(lps: list[CoveringLp], counts: Ints) -> CoveringLp:
    """Bring the stack of ever smaller LPs up to date for these components, and return its last."""
    while not lps[-1].serves(counts):
        lps.pop()
    if smaller := lps[-1].narrowed(counts):
        lps.append(smaller)
    return lps[-1]

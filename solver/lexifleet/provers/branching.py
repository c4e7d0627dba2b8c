"""Branch and bound on the LP over listed parts (Land and Doig). A node costs a thousand of `listed.py`'s, and with
about three components a slot it saves more than that.

As in `lp.py`, HiGHS only suggests prices. Under any prices, a plan's parts number at most what the stock is worth, plus
what each part gains by costing less than one. That sum is done in integers.
"""

from collections.abc import Generator
from dataclasses import dataclass, field

import numpy as np

from lexifleet import tuning
from lexifleet.arrays import Floats, Grid, Ints, grid
from lexifleet.engine.board import Board
from lexifleet.engine.job import Job, Steps
from lexifleet.engine.tree import Tree
from lexifleet.kernels.covers import ONE
from lexifleet.provers import simplex
from lexifleet.provers.stock import Stock, amounts_of, kinds_of
from lexifleet.tuning import CALL

_AT_LEAST, _FEWER = 1, 0


@dataclass(eq=False)
class Branching(Job):
    """Invariant: any plan obeys the first rows of the trail, and then either all the others or the opposite of an
    _AT_LEAST. `parts` must hold every minimal cover that a plan could have.
    """

    kind = "branching"
    bulky = ("parts",)

    target: int
    parts: Grid
    trail: Grid = field(default_factory=lambda: grid(0, 3))  # A part, a number of uses, and _AT_LEAST or _FEWER.

    @property
    def tree(self) -> Tree:
        return Tree(self.kind, ceiling=self.target - 1)

    def steps(self, board: Board) -> Steps:
        stock = board.kept("stock", lambda: Stock.of(board.problem))
        model, trail = _Model(stock, self.parts), self.trail.reshape(-1, 3).tolist()
        caps: dict[int, Ints] = {}  # By the trail's length at a node: the most uses that its prices left each part.
        while board.life < self.target <= board.bound:
            low, high = model.bounds(trail, caps[max(caps)] if caps else None)
            board.effort.nodes += 1
            if low.sum() >= board.problem.k and model.is_possible(low):
                board.offer_parts(stock.to_slots(np.repeat(self.parts, low, axis=0)[: board.problem.k]), "lp")
                break
            if choice := (yield from model.choice(low, high)):
                caps[len(trail)] = high
                trail.append([*choice, _AT_LEAST])
            else:
                while trail and trail[-1][2] == _FEWER:
                    trail.pop()
                if not trail:
                    break
                trail[-1][2] = _FEWER
            wanted = {len(trail) - 1, *(length for length, row in enumerate(trail) if row[2] == _AT_LEAST)}
            caps = {length: cap for length, cap in caps.items() if length in wanted}
            self.trail = np.array(trail)
            yield 15 * CALL + 3 * self.parts.size
        return []


class _Model:
    def __init__(self, stock: Stock, parts: Grid) -> None:
        self._counts, self._k, real = stock.counts, stock.problem.k, parts >= 0
        self._kinds, self._amounts = kinds_of(parts[real]), amounts_of(parts[real])
        self._owners = np.nonzero(real)[0]
        self._starts = self._owners.searchsorted(np.arange(len(parts)))
        self._leaders = (stock.lives[kinds_of(parts[:, 0])] / stock.lives.max()) ** tuning.BRANCHING_LONG_FIRST
        self._low, self._high = np.zeros(len(parts), np.int64), np.full(len(parts), self._k)
        self._highs = highs = simplex.new_model()
        highs.addRows(len(self._counts), np.full(len(self._counts), -np.inf), self._counts, 0, [], [], [])
        entries = len(self._kinds), self._starts, self._kinds, self._amounts
        highs.addCols(len(parts), -np.ones(len(parts)), self._low, self._high, *entries)

    def bounds(self, trail: list[list[int]], caps: Ints | None) -> tuple[Ints, Ints]:
        """How often each part may be used."""
        low, high = 0 * self._low, np.full(len(self._low), self._k) if caps is None else caps.copy()
        for part, uses, side in trail:
            if side == _AT_LEAST:
                low[part] = uses
            else:
                high[part] = min(high[part], uses - 1)
        return low, high

    def _left(self, low: Ints) -> Ints:
        used = np.bincount(self._kinds, self._amounts * low[self._owners], len(self._counts))
        return self._counts - used.astype(np.int64)

    def is_possible(self, low: Ints) -> bool:
        return bool(self._left(low).min() >= 0)

    def choice(self, low: Ints, high: Ints) -> Generator[int, None, tuple[int, int] | None]:
        """A part and a number of uses to branch on, or None if there is no plan. It lowers `high` where it can."""
        np.minimum(
            high, low + np.minimum.reduceat(self._left(low)[self._kinds] // self._amounts, self._starts), out=high
        )
        if not self.is_possible(low) or (high < low).any():
            return None
        used, duals = yield from self._solve(low, high)
        prices = np.rint(np.minimum(duals, 2) * ONE).astype(np.int64)
        gains = ONE - np.add.reduceat(prices[self._kinds] * self._amounts, self._starts)
        spare = int(prices @ self._counts + gains @ np.where(gains > 0, high, low)) - self._k * ONE
        dear = gains < 0
        high[dear] = np.minimum(high[dear], low[dear] + spare // -gains[dear])
        if spare < 0 or not (open_ := np.flatnonzero(low < high)).size:
            return None
        # A part that the LP half uses changes most either way. Long lives go first, as in a dive.
        share = used % 1
        scores = np.minimum(share, 1 - share) * (1 + share) * self._leaders + 1e-3 * (used - low)
        part = int(open_[scores[open_].argmax()])
        return part, int(min(max(low[part] + 1, np.ceil(used[part] - 1e-6)), high[part]))

    def _solve(self, low: Ints, high: Ints) -> Generator[int, None, tuple[Floats, Floats]]:
        """If HiGHS fails, prices of nothing are as true as any."""
        changed = np.flatnonzero((low != self._low) | (high != self._high))
        self._highs.changeColsBounds(len(changed), changed, low[changed], high[changed])
        self._low, self._high = low.copy(), high.copy()
        solution = yield from simplex.optimum(self._highs, simplex.DUAL)
        return solution or (np.zeros(len(low)), np.zeros(len(self._counts)))

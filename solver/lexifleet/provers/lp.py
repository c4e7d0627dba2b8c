"""The bin-covering LP by column generation: how many covers of a target can the stock make, fractions allowed?

Floating point only suggests weights. Every conclusion comes from integer weights and an exact search for the
lightest cover: if k covers of that weight outweigh the whole stock, no plan reaches the target.
"""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from lexifleet import tuning
from lexifleet.arrays import Floats, Grid, Ints
from lexifleet.kernels import covers
from lexifleet.kernels.covers import ONE
from lexifleet.provers import simplex
from lexifleet.provers.listed import Listed
from lexifleet.provers.pricing import Pricer
from lexifleet.provers.stock import Stock, amounts_of, kinds_of, stack, to_masks, totals
from lexifleet.tuning import CALL


@dataclass(frozen=True, eq=False)
class Prices:
    """No cover weighs less than `least`, so the stock makes at most `total / least` of them."""

    weights: Ints
    least: int
    total: int

    @property
    def covers(self) -> float:
        return self.total / self.least

    def refute(self, k: int) -> bool:
        return self.total < k * self.least


class Lp:
    def __init__(self, stock: Stock, parts: Grid) -> None:
        self.stock, self.parts = stock, np.full((0, 1), -1)
        self.amounts: Floats = np.zeros(0)  # Of each part, in the last solution.
        self._pricer = Pricer(stock)
        self._rows = np.arange(len(stock.lives), dtype=np.int32)
        self._best: Floats | None = None
        self._highs = simplex.new_model()
        self._highs.addRows(len(self._rows), np.full(len(self._rows), -np.inf), stock.counts, 0, [], [], [])
        # The first columns let a spare stand in for the next shorter one. They change no optimum, but they keep the
        # duals in order, which saves most rounds of pricing (Valério de Carvalho's dual cuts).
        longer = self._rows[stock.fitted : -1]
        self._cuts, zeros, rows = len(longer), np.zeros(len(longer)), np.column_stack([longer, longer + 1]).ravel()
        starts, signs = 2 * np.arange(len(longer)), np.tile([1.0, -1.0], len(longer))
        self._highs.addCols(len(longer), zeros, zeros, zeros + np.inf, len(rows), starts, rows, signs)
        self._open = np.zeros(0, bool)
        self.add(parts)

    def add(self, parts: Grid) -> None:
        if not len(parts):
            return
        kinds, real = len(self._rows), parts >= 0
        cells, places = np.unique((np.arange(len(parts))[:, None] * kinds + kinds_of(parts))[real], return_inverse=True)
        repeats = np.bincount(places, amounts_of(parts[real]))
        starts, ones = cells.searchsorted(np.arange(len(parts)) * kinds), np.ones(len(parts))
        self._highs.addCols(len(parts), -ones, 0 * ones, np.inf * ones, len(cells), starts, cells % kinds, repeats)
        self.parts, self._open = stack(self.parts, parts), np.append(self._open, ones > 0)

    def solve(self, counts: Ints, k: int, target: int, closeness: float) -> Generator[int, None, Prices | None]:
        """Price until the target is refuted or the LP has k covers, and `closeness` of any it could have beyond them.

        Returns the best prices found. None means that the exact search for covers was too costly to say anything.
        """
        self._restrict(counts, target)
        lives = np.minimum(self.stock.lives / target, 1)
        best = None
        for guess in [lives] if self._best is None else [lives, self._best]:
            prices, parts = yield from self._price(counts, target, guess)
            best = prices if best is None or (prices and prices.covers < best.covers) else best
            if best and best.refute(k):
                return best
            if not self._open.any():
                self.add(parts)
        strategy = simplex.DUAL if len(self.amounts) else simplex.PRIMAL
        while True:
            solution = yield from simplex.optimum(self._highs, strategy)
            if solution is None:
                return None
            self.amounts, duals = solution[0][self._cuts :], solution[1]
            made, strategy = float(self.amounts.sum()), simplex.PRIMAL
            if best and made > k - 1e-7 and made - k >= closeness * (best.covers - k) - 1e-5:
                return best
            for smoothing in (tuning.LP_SMOOTHING, tuning.LP_SMOOTHING**3, 0):
                guess = duals if best is None else smoothing * best.weights / best.least + (1 - smoothing) * duals
                prices, parts = yield from self._price(counts, target, guess)
                if prices and (best is None or prices.covers < best.covers):
                    best, self._best = prices, prices.weights / prices.least
                    if best.refute(k):
                        return best
                parts = parts[totals(parts, duals) < 1 - 1e-6]
                if len(parts):
                    break
            else:
                return best if prices else None
            self._thin_out(duals)
            self.add(parts)

    def listing(
        self, counts: Ints, k: int, target: int, prices: Prices, most: int
    ) -> Generator[int, None, tuple[Listed, Grid] | None]:
        """Every part that a plan could have, as a search and as rows, unless there are more than `most`."""
        slack, limit = int(counts @ self.stock.lives) - k * target, prices.total - (k - 1) * prices.least
        if limit >= covers.UNREACHABLE:
            return None
        copies = self.stock.copies(counts, target)
        most = min(most, tuning.LIST_ENTRIES // (int(copies.sum()) // 64 + int(counts.sum()) // k + 1) + 1)
        parts, loads, complete = yield from self._pricer.all(counts, target, prices.weights, slack, limit, most)
        if not complete:
            return None
        order = np.argsort(loads, kind="stable")
        masks = to_masks(parts[order], copies)
        yield 10 * CALL + 10 * parts.size
        return Listed(target, prices.least, prices.weights, copies, masks, loads[order]), parts

    def _restrict(self, counts: Ints, target: int) -> None:
        """Close the columns that fall short of the target or that the stock no longer allows."""
        parts = self.parts
        wanted = (totals(parts, self.stock.lives) >= target) & (counts[kinds_of(parts)] >= amounts_of(parts)).all(
            axis=1
        )
        changed = np.flatnonzero(wanted != self._open)
        self._highs.changeColsBounds(
            len(changed), changed + self._cuts, np.zeros(len(changed)), np.where(wanted[changed], np.inf, 0)
        )
        self._highs.changeRowsBounds(len(self._rows), self._rows, np.full(len(self._rows), -np.inf), counts)
        self._open = wanted

    def _thin_out(self, duals: Floats) -> None:
        if len(self.parts) > tuning.LP_COLUMNS * len(self._rows) + 500:
            costs = np.where(self._open, totals(self.parts, duals), np.inf)
            dropped = np.sort(np.argsort(costs - self.amounts, kind="stable")[len(costs) // 2 :])
            self._highs.deleteCols(len(dropped), dropped + self._cuts)
            self.parts, self._open = np.delete(self.parts, dropped, axis=0), np.delete(self._open, dropped)

    def _price(self, counts: Ints, target: int, duals: Floats) -> Generator[int, None, tuple[Prices | None, Grid]]:
        """Round the duals to integers, and find each leader's lightest cover exactly."""
        weights = np.rint(np.minimum(duals, 1) * ONE).astype(np.int64)
        spares = weights[self.stock.fitted :]  # In order, even if rounding upset it.
        spares[:] = np.minimum.accumulate(spares)
        ceiling = ONE + (ONE >> 8)
        parts, loads, complete = yield from self._pricer.lightest(counts, target, weights, ceiling - 1)
        least = int(loads.min(initial=ceiling))
        return Prices(weights, least, int(counts @ weights)) if complete and least else None, parts

"""The bin-covering LP by column generation: how many covers of a target can the components make, fractions allowed?

A cover is a part that reaches the target. Floating point only suggests weights. Every conclusion comes from integer
weights and an exact search for the lightest cover: if k covers of that weight outweigh all the components, then no plan
reaches the target.

With lives, target and weights negated, it is the bin-packing LP: how few parts can take all the components?
"""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from lexifleet.kernels import covers
from lexifleet.kernels.covers import ONE
from lexifleet.model.arrays import INT_MAX, Array, Floats, Grid, Ints, ints
from lexifleet.search.exact import simplex
from lexifleet.search.exact.item_types import ItemTypes, amounts_of, stack, totals, types_of
from lexifleet.search.exact.pricing import Pricer

COLUMNS_A_ROW = 3  # With more than so many, and a thousand besides, the less promising half of the columns is dropped.
LARGE = 300  # Item types. With more, each solve is dear, and branch and bound is unlikely to end.
SMOOTHING = 0.7  # Wentges's smoothing: how near the next prices stay to the best ones so far.
# A dive gets a smaller LP when the item types that are left are fewer than this share of the rows, less the margin.
NARROWING = 0.7
NARROWING_MARGIN = 20


@dataclass(frozen=True, eq=False)
class Prices:
    """No cover weighs less than `least`, and all the components weigh `total`."""

    weights: Ints  # By item type.
    least: int
    total: int

    @property
    def covers(self) -> float:
        """The most covers that the components can make. For packing, the fewest parts that take them, negated."""
        return self.total / abs(self.least)

    @property
    def duals(self) -> Floats:
        return self.weights / abs(self.least)

    def refute(self, k: int) -> bool:
        return self.total < k * self.least

    def beat(self, other: "Prices | None") -> bool:
        return other is None or self.covers < other.covers


class CoveringLp:
    """It has a row for each item type. Its columns are the dual cuts, and then `parts`."""

    def __init__(self, items: ItemTypes, parts: Grid, rows: Ints | None = None) -> None:
        """`rows` has the item types that it is for, if not all."""
        self.items = items
        self.parts = np.full((0, 1), -1)
        self.amounts: Floats = np.zeros(0)  # Of each part, in the last solution.
        self.surplus: float | None = None  # How many parts that had beyond k or, for packing, to spare.
        self._is_open = np.zeros(0, bool)  # By part: whether the LP may use it.
        self._rows = np.arange(len(items.lives)) if rows is None else rows
        self._pricer = Pricer(items)
        self._best_duals: Floats | None = None  # From an earlier solve, as a guess for the next.
        self._sign = items.sign
        self._model = simplex.new_model(items.sign * items.counts[self._rows])
        self._cuts = self._add_dual_cuts()
        self.add(parts)

    def _add_dual_cuts(self) -> int:
        """Columns that let a spare stand in for the next shorter one (Valério de Carvalho). Returns how many.

        They change no optimum, but they keep the duals in order, which saves most rounds of pricing.
        Packing gets one more, a dear bin for the largest value, so that its LP always has a solution.
        """
        longer = np.arange(self._rows.searchsorted(self.items.fitted), len(self._rows) - 1)
        pairs = np.column_stack([longer, longer + 1]).ravel()
        starts = 2 * np.arange(len(longer))
        simplex.add_columns(self._model, 0.0, starts, pairs, np.tile([1.0, -1.0], len(longer)))
        if self._sign < 0:
            simplex.add_columns(self._model, 2.0, ints(1), ints(1), np.full(1, -1.0))
        return int(self._model.getNumCol())

    def serves(self, counts: Ints) -> bool:
        """Whether it has a row for each of these components."""
        return bool(counts[self._rows].sum() == counts.sum())

    def narrowed(self, counts: Ints) -> "CoveringLp | None":
        """An LP for just these components, if it is enough smaller to pay for solving it afresh."""
        if np.count_nonzero(counts) >= NARROWING * len(self._rows) - NARROWING_MARGIN:
            return None
        smaller = CoveringLp(self.items, self.parts[self._can_be_made(counts)], np.flatnonzero(counts))
        smaller._pricer = self._pricer
        smaller._best_duals = self._best_duals
        return smaller

    def add(self, parts: Grid) -> None:
        if not len(parts):
            return
        height = len(self._rows)
        is_entry = parts >= 0
        entries = parts[is_entry]
        columns = np.nonzero(is_entry)[0]
        rows = self._rows.searchsorted(types_of(entries))
        # A stored part may have several entries for one item type. They add up in one cell.
        cells, cell_of_entry = np.unique(columns * height + rows, return_inverse=True)
        values = np.bincount(cell_of_entry, amounts_of(entries))
        starts = cells.searchsorted(np.arange(len(parts)) * height)
        simplex.add_columns(self._model, -self._sign, starts, cells % height, self._sign * values)
        self.parts = stack(self.parts, parts)
        self._is_open = np.append(self._is_open, np.ones(len(parts), bool))

    def solve(self, counts: Ints, k: int, target: int, closeness: float) -> Generator[int, None, Prices | None]:
        """Add columns until the target is refuted, or the LP has k covers and enough of those it could have beyond k.

        `closeness` is the share of those that is enough, so 1 asks for the optimum. Returns the best prices found.
        None means that the simplex or the exact search for covers was too costly to say anything.
        """
        self.surplus = None
        self._restrict(counts, target)
        self._pricer.aim_at(counts, k, target)
        best = yield from self._price_guesses(counts, k, target)
        if best and best.refute(k):
            return best
        sign = self._sign
        strategy = simplex.DUAL if len(self.amounts) else simplex.PRIMAL
        while True:
            optimum = yield from simplex.optimum(self._model, strategy)
            if optimum is None:
                return None
            strategy = simplex.PRIMAL
            self.amounts = optimum.amounts[self._cuts :]
            self.surplus = surplus = -optimum.cost - sign * k
            if best and surplus > -1e-7 and surplus >= closeness * (best.covers - sign * k) - 1e-5:
                return best
            duals = np.full(len(counts), float(sign))
            duals[self._rows] = sign * optimum.prices
            # Smoothed duals may find no column that improves the LP. Then they move towards the true ones.
            for smoothing in (SMOOTHING, SMOOTHING**3, 0):
                guess = duals if best is None else smoothing * best.duals + (1 - smoothing) * duals
                prices, parts = yield from self._price(counts, target, guess)
                if prices and prices.beat(best):
                    best = prices
                    self._best_duals = prices.duals
                    if best.refute(k):
                        return best
                improving = parts[totals(parts, duals) < sign - 1e-6]
                if len(improving):
                    break
            if not (len(improving) or self._pricer.refine(target)):
                return best if prices else None
            self._thin_out(duals)
            self.add(improving)

    def _price_guesses(self, counts: Ints, k: int, target: int) -> Generator[int, None, Prices | None]:
        """Try the lives as duals, and then the last solve's best. An LP with no open column gets their covers."""
        guesses = [self.items.lives / abs(target)]
        if len(self._rows) > LARGE:
            guesses[0] = yield from self._less_forced_waste(counts, target, guesses[0])
        if self._best_duals is not None:
            guesses.append(self._best_duals)
        best = None
        for guess in guesses:
            prices, parts = yield from self._price(counts, target, guess)
            if prices and prices.beat(best):
                best = prices
                if best.refute(k):
                    break
            if not self._is_open.any():
                self.add(parts)
        return best

    def _less_forced_waste(self, counts: Ints, target: int, duals: Floats) -> Generator[int, None, Floats]:
        """A life of over half the target seldom shares a part with another, so it can bear all that its part wastes."""
        _, parts = yield from self._price(counts, target, duals, reach=ONE >> 3)
        wastes = np.full(len(duals), np.inf)
        np.minimum.at(wastes, types_of(parts[:, 0]), totals(parts, duals) - self._sign)
        return duals - np.where((abs(duals) > 0.5) & np.isfinite(wastes), wastes, 0)

    def listing(
        self, counts: Ints, k: int, target: int, prices: Prices, most: int
    ) -> Generator[int, None, Grid | None]:
        """Every part that a plan could have, unless there are more than `most`."""
        slack = int(counts @ self.items.lives) - k * target
        heaviest = prices.total - (k - 1) * prices.least
        if heaviest >= covers.UNREACHABLE:
            return None
        return (yield from self._pricer.all(counts, target, prices.weights, min(slack, INT_MAX), heaviest, most))

    def _can_be_made(self, counts: Ints) -> Array:
        """A flag for each part."""
        return np.asarray((counts[types_of(self.parts)] >= amounts_of(self.parts)).all(axis=1))

    def _restrict(self, counts: Ints, target: int) -> None:
        """Open just the columns that reach the target and can be made of these components."""
        wanted = (totals(self.parts, self.items.lives) >= target) & self._can_be_made(counts)
        changed = np.flatnonzero(wanted != self._is_open)
        simplex.open_columns(self._model, changed + self._cuts, wanted[changed])
        self._is_open = wanted
        height = len(self._rows)
        limits = self._sign * counts[self._rows]
        self._model.changeRowsBounds(height, np.arange(height), np.full(height, -np.inf), limits)

    def _thin_out(self, duals: Floats) -> None:
        """If there are too many columns, keep the half that is in use or cheapest."""
        if len(self.parts) > COLUMNS_A_ROW * len(self._rows) + 1000:
            costs = np.where(self._is_open, totals(self.parts, duals), np.inf)
            best_first = np.argsort(costs - self.amounts, kind="stable")
            dropped = np.sort(best_first[len(costs) // 2 :])
            self._model.deleteCols(len(dropped), dropped + self._cuts)
            self.parts = np.delete(self.parts, dropped, axis=0)
            self._is_open = np.delete(self._is_open, dropped)

    def _price(
        self, counts: Ints, target: int, duals: Floats, reach: int = ONE >> 8
    ) -> Generator[int, None, tuple[Prices | None, Grid]]:
        """Round the duals to integer weights, and find the lightest covers exactly. Returns the prices and the covers.

        `reach` is how much a cover may weigh above 1.
        There are no prices if the search did not end, or if some cover weighs nothing.
        """
        sizes = np.rint(np.minimum(abs(duals), 1) * ONE).astype(np.int64)
        spares = sizes[self.items.fitted :]
        spares[:] = np.minimum.accumulate(spares)  # No spare may outweigh a longer one, even after rounding.
        weights = self._sign * sizes
        ceiling = self._sign * ONE + reach
        parts, weights, least = yield from self._pricer.lightest(counts, target, weights, ceiling - 1)
        return Prices(weights, least, int(counts @ weights)) if least else None, parts

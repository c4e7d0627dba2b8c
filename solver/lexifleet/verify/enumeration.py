"""Proving again that no plan reaches a target.

Give each component a weight. If no part of a plan can weigh less than `least`, none can weigh more than the total less
k − 1 times that. So list every part that is so light, and show that no k of them fit together. Any weights will do;
good ones make the list short. Under a ceiling every component is in some part, so the weights are negative.

>>> [reaches(Decision([5, 5, 4, 4, 4], 2, [], target), None, lambda: False) for target in (10, 11)]
[True, False]
"""

from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import highspy
import numpy as np

from lexifleet.model.arrays import Array, Grid, Ints
from lexifleet.verify import listing
from lexifleet.verify.check import Decision
from lexifleet.verify.listing import Item, Late, UndecidedError

_NODES = 20_000  # For the search that uses no LP, before the one that does.
_SCALE = 1 << 24  # A price of 1, as an integer.
_REWARD = 8  # For each component that the LP uses, if all must be. Prices may then have either sign.


class _Goal(NamedTuple):
    k: int
    uses_all: bool
    may_be_empty: bool  # A part. Such parts are not listed.

    def is_met(self, missing: int, components: int) -> bool:
        """By a choice that lacks so many parts, and leaves so many components."""
        return not (self.uses_all and components) and (missing <= 0 or self.may_be_empty)


def reaches(decision: Decision, weights: list[int] | None, late: Late) -> bool:
    """Whether some plan does. With no ceiling, the target must be at least 1. With no weights, the lives serve."""
    k = decision.k
    target = decision.target
    ceiling = decision.ceiling
    minimal = ceiling is None
    lives = [min(life, target) for life in decision.lives] if minimal else decision.lives
    longest = sum(lives) - (k - 1) * target
    if ceiling is not None:
        longest = min(longest, ceiling)
        target = max(target, sum(lives) - (k - 1) * ceiling)
    if longest < target:
        return False
    if decision.sizes[0] and not all(lives):  # Zeros are in no listed part.
        raise UndecidedError
    own = weights or [life if minimal else -life for life in lives]
    installed = set(decision.fitted)
    tally = Counter((life, own[i], i in installed) for i, life in enumerate(lives) if life)
    items = [Item(*key, copies) for key, copies in sorted(tally.items(), reverse=True)]
    goal = _Goal(k, not minimal, may_be_empty=target <= 0 and not decision.sizes[0])
    if not items:
        return goal.is_met(k, 0)
    light_parts = partial(listing.light_parts, items, target, longest, late=late, minimal=minimal)
    if weights is not None:
        parts = _parts_by_weight(items, k, light_parts)
    elif (target if minimal else longest) > listing.CELLS:
        parts = listing.parts_by_halves(items, max(target, 1), longest, late)
    else:
        parts = light_parts(longest if minimal else -target)
    sizes = parts.sum(axis=1)
    parts = parts[(sizes >= decision.sizes[0]) & (sizes <= decision.sizes[-1])]
    if not len(parts):
        return False
    parts = parts[_weights_of(parts, items).argsort()]
    with suppress(UndecidedError, RecursionError):
        return _DepthFirst(items, parts, goal, late).fits()
    with suppress(RecursionError):
        return _BranchAndBound(items, parts, goal, late).fits()
    raise UndecidedError


def _parts_by_weight(items: list[Item], k: int, light_parts: Callable[[int], Grid]) -> Grid:
    total = sum(item.weight * item.copies for item in items)
    light = light_parts(total // k)  # Any plan has one of these.
    if not len(light):
        return light
    return light_parts(total - (k - 1) * int(_weights_of(light, items).min()))


def _weights_of(parts: Grid, items: list[Item]) -> Array:
    weights: Array = parts @ np.array([item.weight for item in items])
    return weights


class _DepthFirst:
    """Among parts that are listed lightest first. A set of parts is the bits of an integer."""

    def __init__(self, items: list[Item], parts: Grid, goal: _Goal, late: Late) -> None:
        self._weights = [item.weight for item in items]
        self._left = [item.copies for item in items]
        self._parts = parts
        self._part_weights = _weights_of(parts, items).tolist()
        # By item and amount: the parts that take more than that.
        self._over = [[_bits(column > amount) for amount in range(column.max() + 1)] for column in parts.T]
        sizes = parts.sum(axis=1)
        self._up_to = [_bits(sizes <= size) for size in range(sizes.max() + 1)]
        self._goal = goal
        self._late = late
        self._nodes = _NODES

    def fits(self) -> bool:
        return self._fits(self._goal.k, (1 << len(self._parts)) - 1, range(len(self._left)))

    def _fits(self, k: int, possible: int, items: Sequence[int]) -> bool:
        while k and possible:
            self._nodes -= 1
            if self._nodes < 0 or self._late():
                raise UndecidedError
            choices = {i: (possible & self._over[i][0]).bit_count() for i in items}
            if self._goal.uses_all and any(self._left[i] and not choices[i] for i in items):
                return False
            items = [i for i in items if choices[i]]
            total = sum(self._left[i] * self._weights[i] for i in items)
            heaviest = total - (k - 1) * self._part_weights[_lowest(possible)]
            if heaviest < self._part_weights[possible.bit_length() - 1]:
                possible &= (1 << bisect_right(self._part_weights, heaviest)) - 1
                continue
            takers = possible & self._over[min(items, key=choices.__getitem__)][0]
            mean_size = sum(self._left[i] for i in items) // k
            small = possible & self._up_to[min(mean_size, len(self._up_to) - 1)]  # Any plan has one of these.
            if not self._goal.may_be_empty and small.bit_count() < takers.bit_count():
                return any(self._fits_with(part, k, later, items) for part, later in _in_turn(small, possible))
            if any(self._fits_with(part, k, later, items) for part, later in _in_turn(takers, possible)):
                return True
            possible ^= takers
        return self._goal.is_met(k, sum(self._left))

    def _fits_with(self, part: int, k: int, possible: int, items: Sequence[int]) -> bool:
        taken = {i: int(self._parts[part, i]) for i in self._parts[part].nonzero()[0].tolist()}
        for i, amount in taken.items():
            self._left[i] -= amount
            possible &= ~self._over[i][min(self._left[i], len(self._over[i]) - 1)]
        fits = self._fits(k - 1, possible, items)
        for i, amount in taken.items():
            self._left[i] += amount
        return fits


def _in_turn(some: int, possible: int) -> Iterator[tuple[int, int]]:
    """Each of some parts, with those still possible. It is either in the plan, or out of the rest of the search."""
    while some:
        part = _lowest(some)
        yield part, possible
        some ^= 1 << part
        possible ^= 1 << part


def _bits(flags: Array) -> int:
    return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")


def _lowest(bits: int) -> int:
    return (bits & -bits).bit_length() - 1


class _BranchAndBound:
    """On how often each part is used. HiGHS only suggests prices, which are checked in integers."""

    def __init__(self, items: list[Item], parts: Grid, goal: _Goal, late: Late) -> None:
        self._copies = np.array([item.copies for item in items])
        self._parts = parts
        self._late = late
        self._goal = goal
        self._sign = -1 if goal.uses_all else 1  # Of the number of parts, as it is maximised.
        self._reward = _REWARD if goal.uses_all else 0
        self._numbers = np.arange(len(parts))
        owners, self._items = np.nonzero(parts)  # The parts again, as a sparse matrix.
        self._amounts = parts[owners, self._items]
        self._starts = owners.searchsorted(self._numbers)
        self._model = highspy.Highs()
        self._model.setOptionValue("output_flag", False)
        self._model.setOptionValue("presolve", "off")
        self._model.addRows(len(items), np.full(len(items), -np.inf), self._copies, 0, [], [], [])
        ones = np.ones(len(parts))
        costs = -self._sign * ones - self._reward * parts.sum(axis=1)
        self._model.addCols(len(parts), costs, 0 * ones, ones, len(owners), self._starts, self._items, self._amounts)

    def fits(self) -> bool:
        return self._fits(np.zeros(len(self._parts), np.int64), np.full(len(self._parts), self._goal.k))

    def _fits(self, low: Ints, high: Ints) -> bool:
        """With each part used from `low` to `high` times."""
        k = self._goal.k
        while not self._late():
            left = self._copies - low @ self._parts
            if (left < 0).any() or low.sum() >= k or not left.any():
                missing = k - int(low.sum())
                is_too_many = missing < 0 and self._goal.uses_all
                return bool((left >= 0).all()) and not is_too_many and self._goal.is_met(missing, int(left.sum()))
            high = np.minimum(high, low + np.minimum.reduceat(left[self._items] // self._amounts, self._starts))
            used, prices = self._relaxation(low, high)
            gains = self._sign * _SCALE - np.add.reduceat(prices[self._items] * self._amounts, self._starts)
            # Scaled, a plan has at most k + spare parts, and each use of a part with a negative gain costs that much.
            spare = int(prices @ self._copies + np.maximum(gains * low, gains * high).sum()) - self._sign * k * _SCALE
            if spare < 0:
                return False
            high = np.where(gains < 0, np.minimum(high, low + spare // np.maximum(-gains, 1)), high)
            free = np.flatnonzero(low < high)
            if not len(free):
                return False
            used = np.clip(used, low, high)
            fraction = used % 1
            promise = np.minimum(fraction, 1 - fraction) * (1 + fraction) + 1e-3 * (used - low)
            part = free[promise[free].argmax()]
            edge = max(int(low[part]) + 1, int(np.ceil(used[part] - 1e-6)))
            if self._fits(np.where(self._numbers == part, edge, low), high):
                return True
            high = np.where(self._numbers == part, edge - 1, high)
        raise UndecidedError

    def _relaxation(self, low: Ints, high: Ints) -> tuple[Array, Array]:
        """How much the LP uses each part, and each item's price."""
        self._model.changeColsBounds(len(low), self._numbers, low, high)
        self._model.run()
        solution = self._model.getSolution()
        prices = np.rint(
            (np.clip(-np.array(solution.row_dual), 0, 2 + 2 * self._reward) - self._reward) * _SCALE
        ).astype(np.int64)
        return np.array(solution.col_value), prices

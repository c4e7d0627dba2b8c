"""How iterative weakening writes a part: as a subset of the lives or, if those are padded, of the values in them.

Pads would multiply the subsets, and pass the limit on how many lives can be listed. So a subset of the values stands
for itself filled up with pads.
"""

import numpy as np

from lexifleet.engine.job import require
from lexifleet.engine.problem import Padding
from lexifleet.engine.state import SearchState
from lexifleet.engine.stored_fields import sample
from lexifleet.kernels.band import Window
from lexifleet.model.arrays import Grid, Ints
from lexifleet.search.exact.bands import Subsets
from lexifleet.search.exact.item_types import ItemTypes, bits_of, item_types_of, mask_of, sizes_of, types_by_bit
from lexifleet.search.shape import MOST_LISTED_LIVES


class SubsetEncoding:
    """A mask has `copies[t]` bits for item type t, and each of them adds `weights[t]` to the subset's sum."""

    def __init__(self, items: ItemTypes, cap: int) -> None:
        """`cap` is a bound. A longer life is no better than one so long, and would only widen the window."""
        problem = items.problem
        self._items = items
        self._padding = problem.padding or Padding(size=problem.n, constant=0, sign=1)
        if problem.padding is None:
            self.weights = np.minimum(items.lives, cap)
            self.copies = items.counts
            self._total = int(self.weights @ self.copies)
        else:
            self.weights = np.abs(items.lives - problem.padding.constant)
            self.copies = np.where(self.weights > 0, items.counts, 0)
            self._total = int(problem.lives.sum())
        self.bit_weights = np.repeat(self.weights, self.copies)
        self.offset = self._total - int(self.bit_weights.sum())  # What a plan's parts last beyond their weights.
        types = types_by_bit(self.copies)
        self._is_fitted = types < items.fitted
        self.size = min(self._padding.size, len(types))  # Of the largest subset that is a part.
        self._words = (len(types) + 63) // 64
        self._fitted_bits = mask_of(self._is_fitted)

    def highest(self, target: int) -> int:
        """The longest that one part can last while all the others reach the target."""
        return self._total - (self._items.problem.k - 1) * target

    def subset_sum(self, life: int) -> int:
        """The sum of the subset in a part that lasts so long."""
        size, constant, sign = self._padding
        return max(sign * (life - size * constant), 0)

    def lives_of(self, subset_sums: Ints) -> Ints:
        size, constant, sign = self._padding
        return size * constant + sign * subset_sums

    def life_of_parts(self, counts: Ints, k: int) -> int:
        """Of k parts that take so many of each item type."""
        size, constant, sign = self._padding
        return k * size * constant + sign * int(counts @ self.weights)

    def window(self, target: int, largest: int = 0) -> Window:
        """For the parts of a plan that reaches the target, or for those of them that have up to so many bits."""
        return self.between(target, self.highest(target), largest)

    def between(self, target: int, highest: int, largest: int) -> Window:
        """For parts whose lives lie between these two."""
        at_target = self.subset_sum(target)
        at_highest = self.subset_sum(highest)
        size = min(largest or self.size, self.size)
        if self._padding.sign > 0:
            return Window(at_target, at_highest, size)
        return Window(max(at_highest, 1), at_target, size)  # No group need be empty.

    def parts(self, found: Subsets) -> tuple[Ints, Grid]:
        """The lives and the masks of those that have no two fitted components."""
        sums, masks = found
        if self._is_fitted.any():
            kept = sizes_of(masks & self._fitted_bits) < 2
            sums = sums[kept]
            masks = masks[kept]
        return self.lives_of(sums), masks

    def to_slots(self, parts: Grid) -> Ints:
        problem = self._items.problem
        if problem.padding is None:
            return self._items.to_slots(parts)
        slots = self._items.to_slots(parts, leftovers=-1)
        room = problem.padding.size - np.bincount(slots[slots >= 0], minlength=problem.k)
        slots[slots < 0] = np.repeat(np.arange(problem.k), room)
        return slots

    def check_list(self, lives: Ints, masks: Grid) -> None:
        """`require` that a stored list is one that `parts` could have made."""
        require(len(lives) == len(masks), "its list has not one sum for each subset")
        if not len(masks):
            return
        require(masks.shape[1] == self._words, "its masks have the wrong width")
        flags, beyond = np.hsplit(bits_of(sample(masks)), [len(self.bit_weights)])
        require(not beyond.any(), "a subset has an unknown component")
        require(np.array_equal(sample(lives), self.lives_of(flags @ self.bit_weights)), "a subset has the wrong sum")
        require(flags[:, self._is_fitted].sum(axis=1).max() < 2, "a subset has two fitted components")
        require(flags.sum(axis=1).max() <= self._padding.size, "a subset is too large")


def encoding_of(state: SearchState, cap: int) -> SubsetEncoding:
    """Made once for all the state's jobs."""
    return state.kept(f"subset encoding {cap}", lambda: SubsetEncoding(item_types_of(state), cap))


def checked_encoding(state: SearchState, cap: int) -> SubsetEncoding:
    """For a cap that has just been loaded."""
    require(cap >= state.bound, "its cap is below the bound")
    encoding = encoding_of(state, cap)
    require(len(encoding.bit_weights) <= MOST_LISTED_LIVES, "there are too many lives to list")
    return encoding

"""Exhaustive search for one target, among a list of only the smaller parts. See `kernels/smallest_first.py`.

Most subsets in a window have far more components than a plan's parts have on average. Those are listed only for the
few remainders that need them.
"""

from collections.abc import Generator

import numpy as np

from lexifleet.engine.effort import CALL, STEP, Effort
from lexifleet.kernels import smallest_first
from lexifleet.kernels.lexisearch import DEPTH, EFFORT, EXHAUSTED, FOUND, INHERITED, NODES
from lexifleet.kernels.smallest_first import DONE, OFFSET, STRIDE, UNLISTED, SizedParts
from lexifleet.model.arrays import Grid, Ints, rising_order
from lexifleet.search.exact.bands import subsets_in
from lexifleet.search.exact.item_types import entries_of, sizes_of, stack, to_parts, types_by_bit
from lexifleet.search.exact.set_packing import Verdict
from lexifleet.search.exact.subset_encoding import SubsetEncoding

ABOVE_THE_MEAN = 2  # Parts with up to so many components more than the mean are listed.
MOST_IN_A_REMAINDER = 1 << 22


def largest_listed(components: int, k: int) -> int:
    return components // k + ABOVE_THE_MEAN


class SmallestFirst:
    """One search, for k parts that take these components and all reach the target."""

    def __init__(self, encoding: SubsetEncoding, counts: Ints, k: int, target: int, effort: Effort) -> None:
        self._encoding = encoding
        self._counts = counts
        self._k = k
        self._target = target
        self._effort = effort
        self._gap = encoding.life_of_parts(counts, k) - k * target

    def begin(self, lives: Ints, masks: Grid, largest: int, word: Ints) -> None:
        """The list is in rising order of life, and has every part of up to that size."""
        sizes = sizes_of(masks)
        order = rising_order(sizes)
        starts = sizes[order].searchsorted(np.arange(largest + 2))
        firsts = np.append(0, self._counts.cumsum())
        costs = lives[order] - self._target
        self._parts = SizedParts(masks[order], costs, starts, types_by_bit(self._counts), firsts, self._encoding.size)
        self._path = smallest_first.new_path(self._parts, self._counts, self._k, self._gap)
        self._path.word[: len(word)] = word
        self._path.cursor[INHERITED] = len(word)

    @property
    def word(self) -> Ints:
        return self._path.word[: self._path.cursor[DEPTH]].copy()

    def step(self, stride: int = 1, offset: int = 0) -> Generator[int, None, Grid | Verdict]:
        """Go on for a while."""
        if self._gap < 0:
            return Verdict.REFUTED
        cursor = self._path.cursor
        cursor[STRIDE] = stride
        cursor[OFFSET] = offset
        cursor[NODES] = 0
        status = smallest_first.advance(self._parts, self._path, STEP)
        self._effort.nodes += int(cursor[NODES])
        yield int(cursor[EFFORT]) + CALL
        if status == EXHAUSTED:
            return Verdict.REFUTED
        rest: Grid | Verdict = Verdict.UNDECIDED
        if status == FOUND:
            rest = _one_part(self._path.counts)
        elif status == UNLISTED:
            rest = yield from self._search_the_rest()
            cursor[DONE] = 1
        if isinstance(rest, Verdict):
            return Verdict.UNDECIDED
        return stack(to_parts(self._parts.masks[self.word], self._parts.types), rest)

    def _search_the_rest(self) -> Generator[int, None, Grid | Verdict]:
        """With a list of its own."""
        encoding = self._encoding
        counts = self._path.counts.copy()
        k = self._k - len(self.word)
        rest = SmallestFirst(encoding, counts, k, self._target, self._effort)
        largest = largest_listed(int(counts.sum()), k)
        window = encoding.between(self._target, self._target + rest._gap, largest)
        listed = yield from subsets_in(encoding.weights, counts, window, MOST_IN_A_REMAINDER)
        while listed is None:  # It must not end as if it had searched, so it leaves the proof to the other jobs.
            yield 1000 * STEP
        lives = encoding.lives_of(listed.sums)
        order = rising_order(lives)
        rest.begin(lives[order], listed.masks[order], largest, self.word[:0])
        yield 30 * CALL + 20 * len(lives)
        while (found := (yield from rest.step())) is Verdict.UNDECIDED:
            pass
        return found


def _one_part(counts: Ints) -> Grid:
    types = np.flatnonzero(counts)
    return np.append(entries_of(types, counts[types]), -1)[None]

"""Exhaustive search for one target, among a list of only the smaller parts. See `kernels/smallest_first.py`.

Most subsets in a window have far more components than a plan's parts have on average. Those are listed only for the
few remainders that need them.
"""

from collections.abc import Generator

import numpy as np

from lexifleet.engine.effort import CALL, STEP, Effort
from lexifleet.kernels import smallest_first
from lexifleet.kernels.lexisearch import DEPTH, EFFORT, EXHAUSTED, FLOOR, FOUND, INHERITED, NODES
from lexifleet.kernels.picking import STRIDE
from lexifleet.kernels.smallest_first import DONE, UNLISTED, SizedParts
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
        self._status = EXHAUSTED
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

    def later_letters(self, depth: int) -> Ints:
        """Those that this node of the word has still to try."""
        path = self._path
        missing = self._k - depth
        possible = []
        for size in range(path.sizes[depth], path.left[depth] // missing + 1):
            smallest_first.make_list(self._parts, path, depth, size)
            listed = path.lists[depth, self._parts.starts[size] : path.ends[depth, size]]
            alike = max((size + 1) * missing - path.left[depth], 1)
            possible.append(listed[self._parts.costs[listed] <= path.gaps[depth] // alike])
        letters = np.concatenate(possible, dtype=np.int64)
        return letters.compress(letters > path.word[depth])

    def advance(self, floor: int = 0, stride: int = 1) -> int:
        """Go on for a while, in this part of the tree. Returns the effort."""
        if self._gap < 0:
            return CALL
        cursor = self._path.cursor
        cursor[FLOOR] = floor
        cursor[STRIDE] = stride
        cursor[NODES] = 0
        self._status = smallest_first.advance(self._parts, self._path, STEP)
        self._effort.nodes += int(cursor[NODES])
        return int(cursor[EFFORT]) + CALL

    @property
    def is_exhausted(self) -> bool:
        return self._status == EXHAUSTED

    def completion(self) -> Generator[int, None, Grid | Verdict]:
        """The plan that the word leads to, if `advance` has stopped at one or at a remainder with no list."""
        status = self._status
        rest: Grid | Verdict = Verdict.UNDECIDED
        if status == FOUND:
            rest = _one_part(self._path.counts)
        elif status == UNLISTED:
            rest = yield from self._search_the_rest()
            self._path.cursor[DONE] = 1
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
        found: Grid | Verdict = Verdict.UNDECIDED
        while found is Verdict.UNDECIDED:
            yield rest.advance()
            found = Verdict.REFUTED if rest.is_exhausted else (yield from rest.completion())
        return found


def _one_part(counts: Ints) -> Grid:
    types = np.flatnonzero(counts)
    return np.append(entries_of(types, counts[types]), -1)[None]

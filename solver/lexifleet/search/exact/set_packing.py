"""Exhaustive search for one target, among a list of the only parts that a plan could have. See `kernels/picking.py`."""

from collections.abc import Generator
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import partial
from typing import TypeAlias

import numpy as np

from lexifleet.engine.effort import CALL, STEP
from lexifleet.engine.job import Job, require
from lexifleet.engine.state import SearchState
from lexifleet.engine.stored_fields import sample
from lexifleet.kernels import picking
from lexifleet.kernels.lexisearch import DEPTH, EFFORT, EXHAUSTED, FLOOR, FOUND, INHERITED, NODES
from lexifleet.kernels.picking import PINNED, STRIDE
from lexifleet.kernels.sifting import PartList
from lexifleet.model.arrays import Grid, Ints, ints
from lexifleet.search.exact.dealing import Hand, deal
from lexifleet.search.exact.item_types import sizes_of, to_parts, types_by_bit

MOST_SIFTED = 4096  # A list of so few parts goes to `kernels/sifting.py`.
SIFTING_EFFORT = STEP  # For one sifting, which cannot pause.
SKEW = 2.5  # The work under a node's later letters goes as their share to this power, since cheap parts come first.


class Verdict(Enum):
    """How a search ends when it has no parts to show."""

    REFUTED = auto()  # There are no such parts.
    UNDECIDED = auto()  # It ran out of budget, or its target is out of date.


Search: TypeAlias = Generator[int, None, Grid | Verdict]


@dataclass(eq=False)
class SetPacking(Job, job_type=None):
    """A search that another job can run inside its own steps, or extend to make a job of it.

    Every cover weighs at least `least`. So in a plan, what the parts weigh above that and what the unused components
    weigh add up to a known gap. `masks` must hold every minimal cover that fits within the gap.

    The word says where the search stands. Each node branches on an item type, and its letter is the first listed part
    in the plan to take that type. The letter `len(masks)` says that no more parts take it.
    """

    bulky = ("masks", "loads")

    target: int
    least: int
    weights: Ints  # By item type.
    copies: Ints  # By item type: how many bits it has in a mask.
    masks: Grid
    loads: Ints  # What each mask weighs, in rising order.
    word: Ints = field(default_factory=lambda: ints(0))
    branches: Ints = field(default_factory=lambda: ints(0))  # For each letter: the first bit of its node's item type.
    floor: int = 0  # See `dealing.py`, as for the next.
    stride: int = 1
    credit: int = 0  # The offset: what the parts of a plan weigh beyond their masks. See `subset_encoding.py`.

    def __post_init__(self) -> None:
        self._picks: picking.Picks | None = None  # The kernel's state, while it is paused.
        self._split_at: list[int] = []  # The word, as it was at the last split.

    def search(self, state: SearchState, counts: Ints, k: int, budget: int | None) -> Search:
        """Look for k parts that this many of each item type can make."""
        gap = int(counts @ self.weights) + self.credit - k * self.least
        if gap < 0 or not len(self.loads):
            return Verdict.REFUTED
        part_list = self._menu(gap)
        picks = picking.new_picks(part_list, counts, k, gap, MOST_SIFTED, SIFTING_EFFORT)
        cursor = picks.cursor
        picks.word[: len(self.word)] = self.word
        picks.branch[: len(self.branches)] = self.branches
        cursor[INHERITED] = len(self.word)
        cursor[PINNED] = len(self.branches)
        spent = 0
        while self._is_current(state) and (budget is None or spent < budget):
            cursor[FLOOR] = self.floor  # A split may have changed these two since the last step.
            cursor[STRIDE] = self.stride
            step = STEP if spent else STEP // 4 + 1
            status = picking.pick(part_list, picks, min(step, budget or STEP))
            effort = int(cursor[EFFORT])
            state.effort.nodes += int(cursor[NODES])
            cursor[NODES] = 0
            self._picks = None
            if status == EXHAUSTED:
                yield effort + 10 * CALL
                return Verdict.REFUTED
            self.word = picks.word[: cursor[DEPTH]].copy()
            self.branches = picks.branch[: cursor[DEPTH]].copy()
            if status == FOUND:
                yield effort + 10 * CALL
                chosen = self.word[self.word < len(self.masks)]
                return to_parts(self.masks[chosen], part_list.types)
            # Sifting keeps no plan that it finds, so it would only slow a search that ends in its first step.
            if not spent:
                picks.short[:] = MOST_SIFTED
            self._picks = picks
            spent += effort
            yield effort + CALL
        return Verdict.UNDECIDED

    def _menu(self, gap: int) -> PartList:
        """The list as the kernel takes it. A part's cost is what it weighs above `least`."""
        costs = self.loads - self.least
        usable = slice(*costs.searchsorted([0, gap + 1]).tolist())
        sizes = sizes_of(self.masks[usable])
        cost_shares = ints(len(costs))
        cost_shares[usable] = costs[usable] // sizes
        effort_a_part = 1 + int(sizes.sum()) // (3 * len(sizes) + 1) + self.masks.shape[1] // 4
        types = types_by_bit(self.copies)
        return PartList(self.masks, costs, cost_shares, types, self._first_bits(), self.weights, effort_a_part)

    def _first_bits(self) -> Ints:
        """By item type, with one more for the end."""
        return np.append(0, np.cumsum(self.copies))

    def _is_current(self, state: SearchState) -> bool:
        return state.is_open(self.target)

    def work_left(self, state: SearchState) -> float | None:
        """By how far it has got in the list of the node after its prefix."""
        if self._picks is None or self.floor >= len(self.word):
            return None
        start, end = self._picks.starts[self.floor : self.floor + 2].tolist()
        return float(((end - self._picks.at[self.floor]) / max(end - start, 1)) ** SKEW)

    def split(self, state: SearchState, pieces: int) -> list[Job]:
        if self._picks is None:
            return [self]
        later_letters = partial(self._later_letters, self._picks)
        kept, given = deal(Hand(self.word, self.floor, self.stride), later_letters, self._split_at, pieces - 1)
        self.floor = kept.floor
        self.stride = kept.stride
        self._split_at = self.word.tolist()
        return [self, *(replace(self, branches=self.branches[: len(one.word)], **one._asdict()) for one in given)]

    def _later_letters(self, picks: picking.Picks, depth: int) -> Ints:
        """The letters that this node has still to try."""
        first_bit = int(self.branches[depth])
        cell, bit = divmod(first_bit, 64)
        possible = picks.lists[picks.at[depth] + 1 : picks.starts[depth + 1]]
        later: Ints = possible[self.masks[possible, cell] >> bit & 1 == 1]
        no_part = len(self.masks)
        item_type = types_by_bit(self.copies)[first_bit]
        if self.word[depth] < no_part and self.weights[item_type] <= picks.gaps[depth]:
            later = np.append(later, no_part)
        return later

    def check(self, state: SearchState) -> None:
        """The subclass knows where the list came from, and so it checks the weights, the copies and the masks."""
        require(self.target >= 1 and self.least >= 1, "its target is out of range")
        require((np.diff(sample(self.loads)) >= 0).all(), "its list is out of order")
        Hand(self.word, self.floor, self.stride).check()
        no_part = len(self.masks)
        require(((self.word >= 0) & (self.word <= no_part)).all(), "a letter is out of range")
        require(len(self.branches) == len(self.word), "it has not one branch for each letter")
        first_bits = self._first_bits()[:-1][self.copies > 0]
        require(set(self.branches.tolist()) <= set(first_bits.tolist()), "a branch is on no item type")
        # The kernel has room for a letter for each slot, and one that closes each item type.
        closed = self.branches[self.word == no_part].tolist()
        require(len(set(closed)) == len(closed), "its word closes an item type twice")
        require(len(self.word) - len(closed) <= state.problem.k, "its word has more parts than there are slots")

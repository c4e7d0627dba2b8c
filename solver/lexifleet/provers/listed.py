"""Exhaustive search for one target among the only parts that a plan could have."""

from collections.abc import Generator
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import TypeAlias

import numpy as np

from lexifleet.arrays import Grid, Ints, ints
from lexifleet.engine.board import Board
from lexifleet.engine.job import Job, Steps
from lexifleet.engine.tree import Tree
from lexifleet.kernels import picking
from lexifleet.kernels.lexisearch import DEPTH, EFFORT, EXHAUSTED, FLOOR, FOUND, INHERITED, NODES
from lexifleet.provers.stock import Stock, to_parts
from lexifleet.tuning import CALL, STEP


class Verdict(Enum):
    """How a search ends when it has no parts to show."""

    REFUTED = auto()  # There are no such parts.
    UNDECIDED = auto()  # It ran out of budget, or its target is out of date.


Search: TypeAlias = Generator[int, None, Grid | Verdict]


@dataclass(eq=False)
class Listed(Job):
    """Every cover weighs at least `least`. So in a plan, what the parts weigh above that and what the unused
    components weigh add up to a known gap. `masks` must hold every minimal cover that fits within it.
    """

    kind = "listed"

    target: int
    least: int
    weights: Ints  # By kind.
    copies: Ints  # By kind: its bits in a mask.
    masks: Grid
    loads: Ints  # What each mask weighs, in rising order.
    word: Ints = field(default_factory=lambda: ints(0))
    floor: int = 0
    end: int | None = None  # The first letter after the prefix that is not this job's. None for none.

    @property
    def tree(self) -> Tree:
        return Tree(self.kind, ceiling=self.target - 1)

    @property
    def kinds(self) -> Ints:
        """Of each bit."""
        return np.repeat(np.arange(len(self.copies)), self.copies)

    def steps(self, board: Board) -> Steps:
        stock = board.kept("stock", lambda: Stock.of(board.problem))
        board.effort.subtrees += 1
        found = yield from self.search(board, stock.counts, board.problem.k, budget=None)
        if not isinstance(found, Verdict):
            board.offer_parts(stock.to_slots(found), "listed parts")
        return []

    def search(self, board: Board, counts: Ints, k: int, budget: int | None) -> Search:
        """Look for k parts that this many of each kind can make."""
        gap = int(counts @ self.weights) - k * self.least
        start, stop = self.loads.searchsorted([self.least, self.least + gap + 1])
        if gap < 0 or start == stop:
            return Verdict.REFUTED
        masks, costs = self.masks[start:stop], self.loads[start:stop] - self.least
        kinds, firsts = self.kinds, np.append(0, np.cumsum(self.copies))
        shares = costs // np.bitwise_count(masks.view(np.uint64)).sum(axis=1, dtype=np.int64)
        menu = picking.Menu(masks, costs, shares, kinds, firsts, self.weights)
        picks, spent = picking.new_picks(menu, counts, k, gap), 0
        cursor = picks.cursor
        picks.word[: len(self.word)], cursor[INHERITED], cursor[FLOOR] = self.word, len(self.word), self.floor
        while board.life < self.target <= board.bound and (budget is None or spent < budget):
            status = picking.pick(menu, picks, min(STEP, budget or STEP))
            board.effort.nodes += int(cursor[NODES])
            cursor[NODES] = 0
            word = picks.word[: cursor[DEPTH]]
            if status in (FOUND, EXHAUSTED):
                yield int(cursor[EFFORT]) + 10 * CALL
                return to_parts(masks[word[word < len(costs)]], kinds) if status == FOUND else Verdict.REFUTED
            if self.end is not None and len(word) > self.floor and word[self.floor] >= self.end:
                return Verdict.REFUTED
            self.word = word.copy()
            spent += int(cursor[EFFORT])
            yield int(cursor[EFFORT]) + CALL
        return Verdict.UNDECIDED

    def split(self, pieces: int) -> list[Job]:
        """Hand out the later letters of the shallowest node that has any. Cheap parts have the larger subtrees."""
        end = self.end
        for depth in range(self.floor, len(self.word) if pieces > 1 else 0):
            first = int(self.word[depth]) + 1
            left = (len(self.loads) + 1 if end is None else end) - first
            if left > 0:
                given = replace(self, word=np.append(self.word[:depth], first + left // 4), floor=depth, end=end)
                return [given, *replace(self, floor=depth, end=first + left // 4).split(pieces - 1)]
            end = None
        return [self]

"""Few lives with many digits: list the subsets near the mean once, and search among them in a widening window.

This is Schreiber and Korf's cached iterative weakening, turned to maximin. Under a target T, every part sums to
between T and T plus the slack.
"""

from collections.abc import Generator
from dataclasses import dataclass, field

import numpy as np

from lexifleet.arrays import INT_MAX, Grid, Ints, grid, ints
from lexifleet.kernels import band
from lexifleet.search.board import Board
from lexifleet.search.improve import CALL
from lexifleet.search.job import STEP, Job, Steps
from lexifleet.search.listed import Listed
from lexifleet.search.problem import Problem
from lexifleet.search.stock import Stock

MOST_LIVES = 62
FIRST_ROOM, LAST_ROOM = 1 << 15, 1 << 18  # Subsets kept. Past the last, this job gives way.
INLINE = 30 * STEP  # A search that takes longer becomes a tree of its own, which a fleet can split.


def suits(problem: Problem) -> bool:
    return problem.n <= MOST_LIVES


@dataclass(eq=False)
class Window(Job):
    kind = "window"
    delay = STEP

    cap: int  # A bound. A longer life is no better than one this long, and would only widen the window.
    lowest: int = 0  # The least target that the list serves. 0 before the listing has begun.
    position: int = 0  # Subsets whose left half sums to less than this are listed.
    room: int = FIRST_ROOM
    sums: Ints = field(default_factory=lambda: ints(0))
    masks: Ints = field(default_factory=lambda: ints(0))

    def steps(self, board: Board) -> Steps:
        stock = board.kept("stock", None, lambda: Stock.of(board.problem))
        while self.room <= LAST_ROOM:
            self.lowest = self.lowest or board.target
            if not (yield from self._list(board)):
                break
            if self.lowest > board.aim:
                self.lowest, self.position, self.room = 0, 0, 8 * self.room
                self.sums, self.masks = ints(0), ints(0)
                continue
            weights = np.minimum(stock.lives, self.cap)
            target = self._next_target(board, mean=int(weights @ stock.counts) // board.problem.k)
            search = WindowSearch(target, target, weights, stock.counts, self.masks[:, None], self.sums)
            search.cap, search.lowest, search.room = self.cap, self.lowest, self.room
            parts = yield from search.search(board, stock.counts, board.problem.k, INLINE)
            if parts is None and board.life < search.target <= board.bound:
                return [search]
            if parts:
                board.offer_parts(stock.to_slots(parts), "listed parts")
            elif parts is not None:
                board.tighten(search.target - 1, "search")
            yield 5 * CALL
        return []

    def _next_target(self, board: Board, mean: int) -> int:
        """A little below the bound: the work grows so fast with the window that the last step outweighs the rest."""
        k = board.problem.k
        below = self.sums[: self.sums.searchsorted(board.bound, side="right")]
        if not len(below):
            return max(board.target, self.lowest)
        # The life is the sum of a part, so no target between two listed sums needs a search of its own.
        widened = min(int(below[-1]), board.bound - (mean - board.bound) * 3 // (2 * k))
        return max(board.target, self.lowest, min(widened, board.aim))

    def _list(self, board: Board) -> Generator[int, None, bool]:
        """Go on listing, narrowing the window whenever the list is full. False if no window is narrow enough."""
        problem, lives = board.problem, np.minimum(board.problem.lives, self.cap)
        total = int(lives.sum())

        def highest() -> int:
            return total - (problem.k - 1) * self.lowest

        if self.position > highest():
            return True
        quarters, scratch, found = band.split(lives, highest()), band.new_band(), grid(self.room, 2)
        width = max(1, highest() >> 6)
        yield 20 * CALL + 10 * sum(quarter.size for quarter in quarters)
        while self.position <= highest():
            self.lowest, width = max(self.lowest, board.target), min(width, highest() + 1 - self.position)
            count = band.join(quarters, self.position, max(width, 1), self.lowest, highest(), scratch, found)
            if count == band.BAND_FULL:
                if width <= 1:
                    return False
                width //= 2
            elif count == band.FOUND_FULL or len(self.sums) + count > self.room:
                if self.lowest >= board.aim:
                    self.lowest = board.aim + 1
                    return True
                self.lowest += (board.aim - self.lowest + 1) // 2
                kept = (self.sums >= self.lowest) & (self.sums <= highest())
                self.sums, self.masks = self.sums[kept], self.masks[kept]
            else:
                self._keep(problem, found[:count])
                self.position += max(width, 1)
                width += width // 2 + 1 if 2 * scratch.tally[1] < band.BAND else 0
            if self.position > highest():
                order = np.lexsort((self.masks, self.sums))
                self.sums, self.masks = self.sums[order], self.masks[order]
            yield CALL + (int(scratch.tally[0]) if count >= 0 else 2 * band.BAND)
        return True

    def _keep(self, problem: Problem, found: Grid) -> None:
        """Drop subsets that skip the first of equal lives, or that hold two fitted components."""
        if len(found):
            sums, masks = found.T
            repeats = sum(1 << int(i) for i in np.flatnonzero(np.diff(problem.lives) == 0) + 1 if i != problem.fitted)
            fitted = masks & ((1 << problem.fitted) - 1)
            kept = (masks & repeats & ~(masks << 1) == 0) & (fitted & (fitted - 1) == 0)
            self.sums, self.masks = np.append(self.sums, sums[kept]), np.append(self.masks, masks[kept])


@dataclass(eq=False)
class WindowSearch(Listed):
    """A long search in one window. The weights are the lives, and it carries the list on to the next window."""

    kind = "window-search"

    cap: int = 0
    lowest: int = 0
    room: int = FIRST_ROOM

    def sequel(self) -> list[Job]:
        return [Window(self.cap, self.lowest, INT_MAX, self.room, self.loads, self.masks[:, 0].copy())]

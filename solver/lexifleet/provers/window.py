"""Few lives with many digits: list the subsets in a window round the mean, and search only among those.

This is Schreiber and Korf's cached iterative weakening, turned to maximin. Under a target T, every part sums to
between T and T plus the slack. Each plan found narrows the window, and a window with no plan is widened.
"""

from collections.abc import Generator
from dataclasses import dataclass, field

import numpy as np

from lexifleet import tuning
from lexifleet.arrays import INT_MAX, Grid, Ints, grid, ints
from lexifleet.engine.board import Board
from lexifleet.engine.job import Job, Steps
from lexifleet.engine.problem import Problem
from lexifleet.kernels import band
from lexifleet.provers.listed import Listed, Verdict
from lexifleet.provers.stock import Stock
from lexifleet.tuning import CALL

MOST_LIVES = 62  # A subset is one 64-bit mask.


@dataclass(eq=False)
class Window(Job):
    kind = "window"
    delay = tuning.WINDOW_DELAY

    cap: int  # A bound. A longer life is no better than one this long, and would only widen the window.
    lowest: int = 0  # The least target that the list serves. 0 before the listing has begun.
    position: int = 0  # Subsets whose left half sums to less than this are listed.
    room: int = 0
    sums: Ints = field(default_factory=lambda: ints(0))
    masks: Ints = field(default_factory=lambda: ints(0))
    boldness: float = 0.5  # Where to search, between the lowest target and the aim.

    def steps(self, board: Board) -> Steps:
        stock = board.kept("stock", lambda: Stock.of(board.problem))
        self.room = self.room or 1 << min(board.problem.k + 10, 17)
        while self.room <= tuning.WINDOW_ROOM:
            self.lowest = self.lowest or board.target
            if not (yield from self._list(board)):
                break
            if self.lowest > board.aim:
                self.lowest, self.position, self.room = 0, 0, 8 * self.room
                self.sums, self.masks = ints(0), ints(0)
                continue
            self.lowest = max(self.lowest, board.target)
            start, end = self.sums.searchsorted([self.lowest - 1, self._highest(board, self.lowest)], side="right")
            self.sums, self.masks = self.sums[start:end], self.masks[start:end]
            # Bisect while answers come cheap. Then use the widest window: plans multiply faster than the search grows.
            target = self.lowest + int((board.aim - self.lowest) * self.boldness)
            weights, bold = np.minimum(stock.lives, self.cap), target > self.lowest
            search = WindowSearch(target, target, weights, stock.counts, self.masks[:, None], self.sums)
            search.cap, search.room = self.cap, self.room
            budget = tuning.WINDOW_INLINE // 6 if bold else tuning.WINDOW_INLINE
            found = yield from search.search(board, stock.counts, board.problem.k, budget)
            if not isinstance(found, Verdict):
                board.offer_parts(stock.to_slots(found), "listed parts")
            elif found is Verdict.REFUTED:
                board.tighten(target - 1, "search")
            elif board.life < target <= board.bound:
                if not bold:
                    return [search]
                self.boldness = self.boldness / 4 if self.boldness > 0.1 else 0
            yield 5 * CALL
        return []

    def _highest(self, board: Board, target: int) -> int:
        """The most that one part can hold while all the others reach the target."""
        return int(np.minimum(board.problem.lives, self.cap).sum()) - (board.problem.k - 1) * target

    def _list(self, board: Board) -> Generator[int, None, bool]:
        """Go on listing, narrowing the window whenever the list is full. False if no window is narrow enough."""
        problem, lives = board.problem, np.minimum(board.problem.lives, self.cap)

        def highest() -> int:
            return self._highest(board, self.lowest)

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
    room: int = 0

    def sequel(self) -> list[Job]:
        return [Window(self.cap, self.target, INT_MAX, self.room, self.loads, self.masks[:, 0].copy(), boldness=0)]

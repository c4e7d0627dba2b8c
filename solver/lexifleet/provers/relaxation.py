"""Few components a slot: bring the bound down with the LP, then dive on the LP for a plan that meets it."""

from collections.abc import Generator
from dataclasses import dataclass, field, replace

import numpy as np

from lexifleet.arrays import Grid, Ints, grid
from lexifleet.engine.board import Board
from lexifleet.engine.job import STEP, Job, Steps
from lexifleet.engine.problem import Problem
from lexifleet.kernels.chance import below
from lexifleet.provers import parity
from lexifleet.provers.listed import Listed
from lexifleet.provers.lp import TABLE, Lp, Prices
from lexifleet.provers.stock import Stock, stack, to_parts

MOST_KINDS = 700
MOST_COPIES = 20_000
ROOT_LIST, DIVE_LIST = 50_000, 1000  # Parts that are few enough to search exhaustively.
LIST_CELLS = 1 << 25  # A search may keep its list once for each level.
ENDGAME = 10 * STEP
PATIENCE = 8  # Dead ends that the first dive may meet. Each later dive may meet as many more.


def suits(problem: Problem, target: int) -> bool:
    # With many digits the pricing table is too coarse to help, and only short parts can be priced.
    most = 12 if target < TABLE // 4 else 3.9
    if problem.n > most * problem.k or np.count_nonzero(np.diff(problem.lives)) >= MOST_KINDS:
        return False
    stock = Stock.of(problem)
    return int(stock.copies(stock.counts, target).sum()) <= MOST_COPIES


@dataclass(eq=False)
class Relaxation(Job):
    kind = "relaxation"
    delay = 15 * STEP

    rng: Ints
    columns: Grid = field(default_factory=lambda: grid(0, 1))
    allowed: int = 0  # The highest target that the LP is known to allow.
    probes: int = 0
    proving: int = 0  # The last target whose listed parts got a tree of their own.
    target: int = 0  # The dive's.
    fixed: Grid = field(default_factory=lambda: grid(0, 1))  # The parts that the dive has settled on.
    failures: int = 0
    dives: int = 0

    def steps(self, board: Board) -> Steps:
        stock = board.kept("stock", None, lambda: Stock.of(board.problem))
        lp = Lp(stock, self.columns)
        work = self._work(board, stock, lp)
        while True:
            try:
                effort = next(work)
            except StopIteration as end:
                heirs: list[Job] = end.value
                return heirs
            self.columns = lp.parts
            yield effort

    def _work(self, board: Board, stock: Stock, lp: Lp) -> Steps:
        k = board.problem.k
        while True:
            self.allowed = max(self.allowed, board.target - 1)
            if self.allowed < board.aim:
                target = (board.aim, self.allowed + 1, (self.allowed + board.aim + 1) // 2)[min(self.probes, 2)]
                prices = yield from lp.solve(stock.counts, k, target, closeness=0)
                if prices is None:
                    return []
                self.probes += 1
                if prices.refute(k):
                    _certify(board, stock, target, prices)
                else:
                    self.allowed = target
            else:
                heirs = yield from self._dive(board, stock, lp)
                if heirs is not None:
                    return heirs
            yield 0

    def _dive(self, board: Board, stock: Stock, lp: Lp) -> Generator[int, None, list[Job] | None]:
        """Go one level down, or back some levels. Returns heirs if this job is to end."""
        self._choose_target(board)
        target, root = self.target, not len(self.fixed)
        counts, k = stock.counts - stock.used(self.fixed), board.problem.k - len(self.fixed)
        parts: list[Ints] | None = []
        if k:
            prices = yield from lp.solve(counts, k, target, closeness=0.5)
            if prices is None and root:
                return []
            if prices and not prices.refute(k):
                most = min(ROOT_LIST if root else DIVE_LIST, LIST_CELLS // (k + len(counts)) + 1)
                listed, effort = lp.listing(counts, k, target, prices, most)
                yield effort
                parts = (yield from _endgame(board, listed, counts, k)) if listed else None
                if root and parts == []:
                    board.tighten(target - 1, "search")
                if root and listed and parts is None and self.proving != target == board.aim:
                    self.proving = target
                    return [self, replace(listed, share=0.25)]
            elif prices and root:
                _certify(board, stock, target, prices)
        if parts or not k:
            board.offer_parts(stock.to_slots(stack(self.fixed, np.array(parts)) if parts else self.fixed), "lp")
        elif parts is not None or not self._fix(lp, counts, k):
            self.failures += 1
            self.fixed = self.fixed[: max(0, len(self.fixed) - 1 - below(self.rng, 2 + self.failures))]
        return None

    def _choose_target(self, board: Board) -> None:
        """Aim at the bound. When patience runs out, finish the same dive a little lower, for a good plan at least."""
        current = board.life < self.target <= board.bound
        if current and self.failures < PATIENCE * self.dives:
            return
        if current and self.target > board.target:
            self.target -= (self.target - board.life + 3) // 4
        else:
            self.target, self.fixed, self.dives = board.aim, grid(0, 1), self.dives + 1
        self.failures = 0

    def _fix(self, lp: Lp, counts: Ints, k: int) -> bool:
        """Settle on the parts that the LP uses whole, or else on the one that it uses most, give or take chance."""
        amounts = lp.amounts
        noise = np.random.default_rng(below(self.rng, 1 << 32)).random(len(amounts)) * bool(self.failures)
        wanted = (amounts + 1e-6).astype(np.int64) - (noise > 0.5)
        if amounts.any() and wanted.max() < 1:
            # Long lives go first: short ones combine in more ways, which the last parts will need. Dives vary.
            leaders = (lp.stock.lives[lp.parts[:, 0]] / lp.stock.lives.max()) ** (5, 0, 2)[(self.dives - 1) % 3]
            wanted[(amounts * leaders * (1 + noise / 2)).argmax()] = 1
        chosen = np.flatnonzero(wanted > 0)
        for column in chosen:  # The LP may have let a longer life stand in for one that has run out.
            uses = lp.stock.used(lp.parts[column, None])
            wanted[column] = min(wanted[column], k, (counts[uses > 0] // uses[uses > 0]).min())
            counts, k = counts - wanted[column] * uses, k - wanted[column]
        self.fixed = stack(self.fixed, np.repeat(lp.parts[chosen], wanted[chosen], axis=0))
        return bool(wanted[chosen].any())


def _endgame(board: Board, listed: Listed, counts: Ints, k: int) -> Generator[int, None, list[Ints] | None]:
    """`Listed.search`, with a look at parity if a glance at the whole stock does not decide."""
    parts = yield from listed.search(board, counts, k, ENDGAME // 10 + 1)
    if parts is not None:
        return parts
    if k == board.problem.k and (yield from parity.refutes(to_parts(listed.masks, listed.kinds), counts, k)):
        return []
    return (yield from listed.search(board, counts, k, ENDGAME))


def _certify(board: Board, stock: Stock, target: int, prices: Prices) -> None:
    weights = np.repeat(prices.weights, stock.counts)[np.argsort(board.problem.origin)]
    board.tighten(target - 1, "lp", {"weights": weights.tolist()})

"""The order search's fitness for one kind of part's pick list, with a given number of new components."""

from collections.abc import Callable, Iterator

import numpy as np

from lexifleet.engine.effort import CALL, STEP
from lexifleet.kernels.chance import below
from lexifleet.kernels.racing import Runner, race_moves
from lexifleet.model.arrays import Ints
from lexifleet.questions.picks.candidates import Candidates
from lexifleet.simulation.lists import resized
from lexifleet.simulation.replayer import Purpose

RACES = 6  # In a birth. Each has draws of its own, so that the search cannot fit them.
MOVES = 80  # In a race.
BLOCKS = (2, 4, 8, 16)  # Of draws, for a move that stays in the lead. Few suit large gains, and many suit small ones.
MOST_EFFORT = 20_000_000  # For a birth.
SHORT = 100  # A list of up to so many spares can be tuned from scratch in one birth,
RESTARTING = 0.5  # and so this share of its births start from a random one.
WIDTH = 1.5  # Of the smooth step, in standard deviations of the life.


class PickFitness:
    """A gene numbers the stock, and then as many new components as may be bought. The first are left out."""

    def __init__(self, candidates: Candidates, review: Callable[[], None], seed: int) -> None:
        self.candidates = candidates
        self.count = 0
        self.is_open = False
        self.suggested: Ints | None = None
        self._review = review
        self._rng = np.random.default_rng(seed)
        self._spares = np.array([*candidates.shelf.spares, *[candidates.new] * candidates.most], np.int64)
        self._improved: Ints | None = None  # The last incumbent that was a suggestion.
        self.size = len(self._spares)

    def _as_gene(self, order: Ints) -> Ints:
        full = resized(order, self.candidates.new, self.candidates.most)
        return np.argsort(np.argsort(full, kind="stable"))

    def _as_order(self, gene: Ints) -> Ints:
        return resized(self._spares[gene], self.candidates.new, self.count)

    def incumbent(self) -> Ints:
        return self._as_gene(self.candidates.best(self.count).order)

    def suggestion(self) -> Ints | None:
        """A new incumbent is one, so that the search climbs on from it for as long as that pays."""
        order = self.candidates.best(self.count).order
        if order is not self._improved:
            self._improved = order
            return self._as_gene(order)
        suggested = self.suggested
        self.suggested = None
        if suggested is None and len(order) <= SHORT and self._rng.random() < RESTARTING:
            suggested = self._rng.permutation(order)
        return None if suggested is None else self._as_gene(suggested)

    def score(self, order: Ints) -> tuple[float, ...]:
        return (self.candidates.offer(self._as_order(order)).score,)

    def improve(self, order: Ints, rng: Ints) -> Iterator[int]:
        """All its effort is told at the end, so that the next island starts from what it found."""
        replayer = self.candidates.replayer
        began = replayer.effort
        whole = replayer.whole(self._as_order(order))
        for _ in range(RACES if len(whole) > len(replayer.placed) + 1 else 0):
            if replayer.effort < began + MOST_EFFORT:
                yield from self._race(whole, rng, began + MOST_EFFORT)
        improved = whole[len(replayer.placed) :]
        self.candidates.offer(improved)
        order[:] = self._as_gene(improved)
        self._review()
        yield replayer.effort - began + CALL

    def _race(self, whole: Ints, rng: Ints, end: int) -> Iterator[int]:
        """On a stretch at the end of the list. It may be half a spare a slot, the whole list, or anything between."""
        candidates = self.candidates
        replayer = candidates.replayer
        draws = replayer.draws(below(rng, 1 << 32), Purpose.SELECTION)
        shortest = max(len(candidates.shelf.slots) / 2, 4)
        first = len(whole) - int(shortest * max(2 * len(whole) / shortest, 1) ** (below(rng, 1000) / 1000))
        first *= first >= len(draws.homes)
        race, best = candidates.appraised(whole, draws, first, BLOCKS[below(rng, len(BLOCKS))])
        trial = Runner(whole.copy(), best.worths.copy())
        level, low, high = np.quantile(best.worths, [candidates.risk, 0.16, 0.84]).tolist()
        width = max(WIDTH * (high - low) / 2, 1e-4 * abs(level), 1e-100)
        movable = max(first, len(replayer.placed))
        cost = replayer.cost * (len(whole) - first + 2)
        batch = min(STEP // (3 * cost) + 1, MOVES)
        replayer.effort += 20 * CALL
        for _ in range(MOVES // batch):
            blocks = race_moves(
                replayer.clocks, draws, candidates.aim, race, best, trial, level, width, movable, batch, rng
            )
            replayer.effort += cost * blocks + CALL
            yield 0
            if replayer.effort > end:
                break

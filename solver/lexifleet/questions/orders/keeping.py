"""Keeping the earlier plan's swaps, the nearest first, for as long as the exact solver can make up the rest.

A kept spare's life is added to its slot's load, as a frozen one's is. When a swap cannot be kept, neither can its
slot's later ones, and the search goes on with the other slots.
"""

from collections import Counter
from collections.abc import Callable, Generator, Iterator, Sequence

from lexifleet.engine.effort import STEP
from lexifleet.engine.scheduler import Scheduler
from lexifleet.model.settings import Settings
from lexifleet.model.shelves import Chains
from lexifleet.questions.bisection import BRIEF_SEARCH, REPLAY_EFFORT
from lexifleet.questions.orders.earlier import Kept
from lexifleet.questions.orders.fitness import StockFitness
from lexifleet.questions.orders.stock import Goal, OrderedStock
from lexifleet.questions.supply.offsets import OffsetProblem
from lexifleet.search import portfolio

REFUSALS = 8  # In a row, after which the other slots are unlikely to do better. With a gap, one is enough.


class Keeper:
    """The kinds that have changes take turns by effort. One starts again if its goal has moved."""

    def __init__(self, fitnesses: Sequence[StockFitness], settings: Settings, review: Callable[[str], None]) -> None:
        self.has_work = any(fitness.stock.earlier.size for fitness in fitnesses)
        self._fitnesses = fitnesses
        self._settings = settings
        self._review = review
        self._spent: Counter[StockFitness] = Counter()
        self._goals: dict[StockFitness, Goal] = {}
        self._searches: dict[StockFitness, Iterator[int]] = {}

    def step(self) -> int:
        """Returns its effort, or 0 if there is nothing to do."""
        for fitness in sorted(self._fitnesses, key=self._spent.__getitem__):
            for effort in self._search(fitness) if fitness.has_changes else ():
                self._spent[fitness] += effort
                self.has_work = True
                return effort + 1
        self.has_work = False
        return 0

    def _search(self, fitness: StockFitness) -> Iterator[int]:
        def found(chains: Chains) -> None:
            fitness.suggest(chains)
            self._review("earlier-plan")

        if self._goals.get(fitness) != fitness.goal:
            self._spent[fitness] = 0
            self._goals[fitness] = fitness.goal
            self._searches[fitness] = _keeping(fitness.stock, fitness.goal, self._settings, found)
        return self._searches[fitness]


def _keeping(stock: OrderedStock, goal: Goal, settings: Settings, found: Callable[[Chains], None]) -> Iterator[int]:
    """It yields each step's effort. `found` gets each plan, and each keeps more than the one before."""
    waiting = sorted(swap for swaps in stock.earlier.wanted(goal.needs) for swap in swaps)
    kept: list[Kept] = []
    refusals = 0
    stride = len(waiting)
    while waiting and refusals < (1 if settings.gap else REFUSALS):
        chains = yield from _completed(stock, goal, settings, kept + waiting[:stride])
        if chains is not None:
            found(chains)
            kept += waiting[:stride]
            del waiting[:stride]
            refusals = 0
            stride = min(len(waiting), stride + (stride < 4))
        elif stride > 1:
            stride //= 2
        else:
            waiting = [swap for swap in waiting if swap.slot != waiting[0].slot]
            refusals += 1


def _completed(
    stock: OrderedStock, goal: Goal, settings: Settings, kept: list[Kept]
) -> Generator[int, None, Chains | None]:
    """Chains that begin with these swaps and meet the goal, if a brief search finds any. The rest ignores the crew."""
    shelf = stock.shelf
    chains = shelf.chains((swap.spare, swap.slot) for swap in kept)
    held = [shelf.load(slot, load, chains[slot]) for slot, load in enumerate(shelf.held)]
    taken = {swap.spare for swap in kept}
    spares = [spare for spare in stock.longest_first if spare not in taken] + [stock.new] * (goal.most - stock.size)
    room = goal.most - shelf.placed - len(kept)
    if room < 0:
        return None
    del spares[room:]
    subproblem = OffsetProblem(held, [shelf.lives[spare] for spare in spares], goal.needs, settings, decides=True)
    yield STEP + REPLAY_EFFORT * subproblem.problem.n
    yield from Scheduler(subproblem, portfolio.start(subproblem)).steps(BRIEF_SEARCH)
    if not subproblem.reached:
        return None
    rest = shelf.longest_first_in(subproblem.homes(spares))
    return [first + then for first, then in zip(chains, rest, strict=True)]

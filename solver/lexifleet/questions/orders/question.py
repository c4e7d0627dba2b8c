"""The exact search gives the bound and a first plan, as if swaps could be made on any day. Other plans come from the
earlier plan and from the order search. The longest is taken, and among those the one that changes least.

>>> from lexifleet import solve
>>> result = solve([130, 100, 120], k=1, start="2027-01-04", per_day=24, crew="mon-fri")
>>> result.life, result.bound, result.given_up  # The 130 h first would fail on a Saturday.
(350, 350, 0)
"""

from dataclasses import dataclass, replace
from typing import Any

from lexifleet.engine.effort import STEP
from lexifleet.engine.job import Job, Steps, require
from lexifleet.engine.problem import NO_PLAN
from lexifleet.engine.state import SearchState
from lexifleet.model.instance import Instance
from lexifleet.model.settings import NO_NEED, Settings
from lexifleet.model.shelves import Run, Shelf
from lexifleet.model.solution import Counts, Standing, rank_of
from lexifleet.questions.bisection import BRIEF_SEARCH
from lexifleet.questions.orders.fitness import LifeFitness, NeedFitness, StockFitness
from lexifleet.questions.orders.keeping import Keeper
from lexifleet.questions.orders.stock import OrderedStock
from lexifleet.questions.supply.by_kind import ByKind, SupplySolution
from lexifleet.questions.supply.question import Supply, SupplyTasks
from lexifleet.search.heuristics.order_search import OrderIsland, OrderState

RING = 4
ISLAND_SHARE = 1 / 8
KEEPING = 3  # While the life is open, the exact search gets so many times the effort of the keeper.
HEAD_START = 20 * BRIEF_SEARCH  # The effort for which `ExactTasks` leads, apart from an exact search with no crew.
# The births with no gain after which the search rests: if only changes could be saved, and for each spare otherwise.
PATIENCE = 24
PATIENCE_FOR_LIFE = 40


def _rank(value: int, needed: int | None, enough: int) -> tuple[float, ...]:
    return rank_of(min(value, enough), needed)


@dataclass(slots=True, eq=False)
class OrderedSolution(SupplySolution):
    enough: int = 0  # A plan that lasts longer than this is no better for it.

    def beats(self, stored: Standing) -> bool:
        """Also on a tie, since the stored plan has been weighed against this one."""
        if self.counts.to_buy != stored.counts.to_buy:
            return self.standing.rank > stored.rank
        ours = _rank(self.value, self.counts.needed, self.enough)
        return ours >= _rank(stored.value, stored.counts.needed, self.enough)


class Ordering(ByKind[OrderedStock], OrderState):
    solution_class = OrderedSolution
    breaks_ties = True

    def __init__(self, instance: Instance, settings: Settings) -> None:
        super().__init__(instance, settings)
        self.exact = Supply(instance, settings)
        self.exact.effort = self.effort
        self._unfrozen_bound: int | None = None
        self._lives = [LifeFitness(stock, self) for stock in self.stocks]
        self._needs = [NeedFitness(stock, self, stock.to_buy or 0) for stock in self.stocks if self.need is not None]
        self._fitnesses = [*self._lives, *self._needs]
        self.fitnesses = self._fitnesses
        self.keeper = Keeper(self._fitnesses, settings, self.review)
        self._seen: dict[StockFitness, Run] = {}  # The last of the exact search's runs that each has had.
        self._reviewed: tuple[int, ...] = ()
        self._chosen: list[Run] = []
        self._is_open = True
        self.bound = self.exact.bound
        self.review("earlier-plan" if instance.site.history else "greedy")

    def _stock_of(self, shelf: Shelf) -> OrderedStock:
        return OrderedStock(self.instance, shelf, self.need)

    @property
    def level(self) -> int:
        """Within the gap, a plan is long enough."""
        return min(self.aim, *(stock.longest.life for stock in self.stocks))

    @property
    def meets_need(self) -> bool:
        return bool(self.reachings)

    @property
    def may_meet_need(self) -> bool:
        return not any(stock.falls_short and not stock.new_life for stock in self.stocks)

    def _runs_for_life(self) -> list[Run]:
        return [stock.steadiest(self.level) for stock in self.stocks]

    @property
    def value(self) -> int:
        return self.plan.life

    def review(self, found_by: str) -> None:
        """`plan` holds only the value. It is a new object whenever the answer is, which is what the fleet goes by."""
        marks = self.aim, *(mark for stock in self.stocks for mark in (stock.gains, stock.at_least))
        if marks == self._reviewed:
            return
        self._reviewed = marks
        self._is_open = any(fitness.is_open for fitness in self.fitnesses)
        runs = self.runs
        chosen = [*runs, *(reaching.run for reaching in self.reachings)]
        if chosen != self._chosen:
            self._chosen = chosen
            self.plan = NO_PLAN._replace(life=min(run.life for run in runs))
            self.found_by = found_by
            self.stalled = 0

    def exchange(self) -> None:
        """Give the exact search our plans, which last no less without a crew, and take its plans and bounds."""
        exact = self.exact
        if exact.bound <= self.bound:
            self.bound = exact.bound
            self.proof = exact.proof
            self.certificate = exact.certificate
        for i, (ours, theirs) in enumerate(zip(self.stocks, exact.stocks, strict=True)):
            ours.at_least = theirs.at_least
            if ours.longest.life > theirs.longest.life:
                theirs.offer_chains(ours.shelf.chains_of(ours.longest))
            if ours.reaching and (not theirs.reaching or ours.reaching.taken < theirs.reaching.taken):
                theirs.offer_chains(ours.shelf.chains_of(ours.reaching.run))
            self._suggest(self._lives[i], theirs.longest)
            if theirs.reaching:
                self._suggest(self._needs[i], theirs.reaching.run)
        self.review(exact.found_by)

    def _suggest(self, fitness: StockFitness, run: Run) -> None:
        if self._seen.get(fitness) is not run:
            self._seen[fitness] = run
            fitness.suggest(fitness.stock.shelf.chains_of(run))

    @property
    def _rests(self) -> bool:
        """Whether the order search has nothing to find, or has given up. With a gap, the next swaps are all to keep."""
        if not self._is_open:
            return True
        if self.keeper.has_work:
            return False
        gaining = [fitness.size for fitness in self._fitnesses if fitness.can_gain]
        if self.settings.gap and not gaining and not any(fitness.changes.soon for fitness in self._fitnesses):
            return True
        return self.stalled >= max(PATIENCE, PATIENCE_FOR_LIFE * sum(gaining))

    @property
    def satisfied(self) -> bool:
        return self._rests and self.exact.satisfied

    @property
    def closed(self) -> bool:
        return self.satisfied and (self.value >= self.bound or self.suffices or not self.settings.gap)

    def begin(self) -> list[Job]:
        self._unfrozen_bound = self._bound_without_freeze()
        self.exchange()
        self.exact.begin()
        self.exchange()
        if self.closed:
            return []
        job = ExactTasks()
        job.check(self)
        if not sum(fitness.size for fitness in self.fitnesses):
            return [job]
        return [
            job,
            *OrderIsland.ring_of(1 if self.settings.buy else RING, ISLAND_SHARE, self),
        ]  # Workers cannot share a purchase.

    def _bound_without_freeze(self) -> int | None:
        site = self.instance.site
        if site.history is None or site.history.freeze is None:
            return None
        unfrozen = replace(self.instance, site=replace(site, history=None))
        question = Supply(unfrozen, replace(self.settings, **NO_NEED, gap=0))
        question.search_briefly(BRIEF_SEARCH)
        return question.bound

    def counts(self) -> Counts:
        return super().counts()._replace(unfrozen_bound=self._unfrozen_bound)

    @property
    def _enough(self) -> int:
        return self.aim if self.need is None else min(self.aim, self.need)

    def solution(self) -> SupplySolution:
        solution = super().solution()
        assert isinstance(solution, OrderedSolution)
        solution.enough = self._enough
        return solution

    def catch_up(self, stored: Standing) -> bool:
        self._unfrozen_bound = stored.counts.unfrozen_bound
        self.exact.tighten(stored.bound, stored.proof)
        self.tighten(stored.bound, stored.proof)
        self.review(self.found_by)
        return _rank(stored.value, stored.counts.needed, self._enough) > _rank(self.value, self.needed, self._enough)


@dataclass(eq=False)
class ExactTasks(SupplyTasks, job_type="exact-orders"):
    """The exact search, and the `Keeper` in turn with it. It never ends, since it stores what the question knows."""

    orders: list[Any] | None = None  # For each kind, those of its plans.

    def __post_init__(self) -> None:
        super().__post_init__()
        self._ordering: Ordering | None = None

    def check(self, state: SearchState) -> None:
        if not isinstance(state, Ordering):
            raise TypeError("this job belongs to another question")
        self.attach(state.exact)
        if self._ordering is None and self.orders is not None:
            for stock, orders in zip(state.stocks, self.orders, strict=True):
                for order in orders:
                    require(stock.is_order(order), "an order is damaged")
                    stock.offer_again(order)
            state.exchange()
        self._ordering = state

    def split(self, state: SearchState, pieces: int) -> list[Job]:
        """It stays whole, since the keeper needs every kind. Idle workers get islands."""
        return [self]

    def dump(self) -> dict[str, Any]:
        if self._ordering is not None:
            self.orders = [[run.order for run in stock.runs()] for stock in self._ordering.stocks]
        return super().dump()

    def steps(self, state: SearchState) -> Steps:
        assert isinstance(state, Ordering)
        searching = super().steps(state.exact)
        lead = -BRIEF_SEARCH  # The exact search's effort, less `KEEPING` times that of the keeper.
        spent = 0
        while True:
            is_searching = not state.exact.satisfied
            effort = state.keeper.step() if lead > 0 or not is_searching else 0
            lead -= KEEPING * effort
            if is_searching and not effort:
                effort = next(searching)
                lead += effort
                state.keeper.has_work = True
            state.exchange()
            if state.instance.site.has_crew or not is_searching:
                spent += effort
            # Workers share the islands out only once no other job has a larger share.
            self.share = 1 if effort and spent < HEAD_START else ISLAND_SHARE
            yield effort or STEP

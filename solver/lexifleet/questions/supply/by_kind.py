"""An answer that is put together from a plan for each kind of part."""

import math
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from lexifleet.model.arrays import Ints
from lexifleet.model.instance import Instance
from lexifleet.model.latest import Latest
from lexifleet.model.settings import Settings
from lexifleet.model.shelves import Run, Schedule, Shelf, interleaved, shelves_with_new
from lexifleet.model.solution import Counts, Solution, Standing
from lexifleet.questions.question import Question
from lexifleet.questions.supply.stock import Reaching, Stock

AStock = TypeVar("AStock", bound=Stock)


@dataclass(slots=True, eq=False)
class SupplySolution(Solution):
    """With a purchase, `slots` and `starts` are those of that plan."""

    closed: bool = False

    def beats(self, stored: Standing) -> bool:
        """Also on a tie, since a kind that does not run out first may have gained."""
        return self.standing.rank >= stored.rank

    def is_final(self, merged: Standing) -> bool:
        return self.closed


class ByKind(Question, Generic[AStock]):
    """Its value and bound are in days if the instance's life is. It has no plan of its own: its stocks have them."""

    solution_class = SupplySolution

    def __init__(self, instance: Instance, settings: Settings) -> None:
        super().__init__(instance, settings)
        self.need = None if settings.need is None else math.ceil(instance.need_in_ticks(settings.need))
        self.stocks = [self._stock_of(shelf) for shelf in shelves_with_new(instance, settings)]
        self.found_by = "greedy"
        self._on_hand = Latest[Schedule]()
        self._with_purchase = Latest[Schedule]()

    def _stock_of(self, shelf: Shelf) -> AStock:
        raise NotImplementedError

    @property
    def suffices(self) -> bool:
        return all(stock.suffices for stock in self.stocks)

    @property
    def reachings(self) -> list[Reaching]:
        """Empty, unless every kind has one."""
        found = [stock.reaching for stock in self.stocks if stock.reaching]
        return found if len(found) == len(self.stocks) else []

    @property
    def runs(self) -> list[Run]:
        """The plan for the stock on hand."""
        return [reaching.run for reaching in self.reachings] if self.suffices else self._runs_for_life()

    def _runs_for_life(self) -> list[Run]:
        return [stock.longest for stock in self.stocks]

    @property
    def value(self) -> int:
        return min(run.life for run in self.runs)

    @property
    def needed(self) -> int | None:
        return sum(reaching.taken for reaching in self.reachings) if self.suffices else None

    def solution(self) -> SupplySolution:
        counts = self.counts()
        sequence, slots, starts = self._schedule(self._on_hand, self.runs)
        purchase = None
        if counts.to_buy:
            runs = [reaching.run for reaching in self.reachings]
            purchase, slots, starts = self._schedule(self._with_purchase, runs)
        return self.solution_class(
            self.value,
            sequence,
            slots,
            starts,
            self.found_by,
            self.bound,
            self.proof,
            self.certificate,
            counts,
            purchase,
            closed=self.closed,
        )

    def _schedule(self, latest: Latest[Schedule], runs: list[Run]) -> Schedule:
        return latest.get(runs, lambda: interleaved(zip((stock.shelf for stock in self.stocks), runs, strict=True)))

    def counts(self) -> Counts:
        if self.need is None:
            return Counts()
        stocks = self.stocks
        if self.bound < self.need and any(stock.falls_short for stock in stocks):
            needed_at_least = self.instance.n + 1
        else:
            needed_at_least = sum(min(stock.at_least, stock.size) for stock in stocks)
        counts = Counts(self.needed, needed_at_least)
        if not self.settings.buy:
            return counts
        counts = counts._replace(to_buy_at_least=sum(max(0, stock.at_least - stock.size) for stock in stocks))
        if not self.reachings:
            return counts
        firsts = [stock.reaching.until for stock in stocks if stock.reaching and stock.to_buy]
        return counts._replace(to_buy=sum(stock.to_buy or 0 for stock in stocks), buy_at=min(firsts, default=None))

    def adopt(self, sequence: Ints, found_by: str) -> int:
        if not np.array_equal(np.sort(sequence), np.arange(self.instance.n)):
            return -1
        for stock in self.stocks:
            stock.offer(stock.shelf.spares_in(sequence))
        self.review(found_by)
        return self.value

    def review(self, found_by: str) -> None:
        """Take note of any plan that a stock has just kept."""
        self.found_by = found_by

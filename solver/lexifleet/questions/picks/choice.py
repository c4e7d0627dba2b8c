"""Choosing among the kinds' candidates: how many of each to buy, and so which lists to give, with their figures."""

from collections.abc import Callable, Sequence
from functools import partial

from lexifleet.model.arrays import Ints
from lexifleet.model.forecast import Forecast, rank_of_list
from lexifleet.model.instance import Instance
from lexifleet.model.settings import Settings
from lexifleet.questions.picks.candidates import Candidates
from lexifleet.simulation.forecaster import Forecaster
from lexifleet.simulation.lists import longest_first
from lexifleet.simulation.purchase import Purchase, fewest
from lexifleet.simulation.replayer import blocks_within

MOST_DRAWS = 100_000

Rule = Callable[[Candidates, int], Ints]  # A kind's list with so many new components.


def by_length(kind: Candidates, count: int) -> Ints:
    return longest_first(kind.shelf, kind.new, count)


def by_search(kind: Candidates, count: int) -> Ints:
    return kind.best(count).order


class Chooser:
    def __init__(self, instance: Instance, settings: Settings, kinds: Sequence[Candidates]) -> None:
        self._settings = settings
        self._kinds = kinds
        replayers = [kind.replayer for kind in kinds]
        blocks = blocks_within(16_000_000 // sum(kind.size for kind in kinds), least=4096, most=MOST_DRAWS)
        self.forecaster = Forecaster(instance, settings, replayers, blocks)
        self._guesser = Forecaster(instance, settings, replayers, blocks[: len(blocks) // 32 + 1])

    def _purchase(self, forecaster: Forecaster, rule: Rule, guesses: Sequence[int]) -> Purchase | None:
        markets = [
            forecaster.market(number, partial(rule, kind), kind.most, guess)
            for number, (kind, guess) in enumerate(zip(self._kinds, guesses, strict=True))
        ]
        return fewest(markets, self._settings.wanted_chance)

    def purchase(self, rule: Rule, guesses: Sequence[int]) -> Purchase | None:
        return self._purchase(self.forecaster, rule, guesses) if self._settings.buy else None

    def purchase_by_length(self) -> Purchase | None:
        """A few draws give a first guess."""
        guesses = [kind.shortfall for kind in self._kinds]
        rough = self._purchase(self._guesser, by_length, guesses) if self._settings.buy else None
        return self.purchase(by_length, rough.counts if rough else guesses)

    def better(self, than: Forecast | None, rule: Rule, purchase: Purchase | None) -> Forecast | None:
        """With no purchase, the lists are those of the stock."""
        counts = purchase.counts if purchase else [0] * len(self._kinds)
        orders = [rule(kind, count) for kind, count in zip(self._kinds, counts, strict=True)]
        to_buy = purchase.total if purchase else None
        price = purchase.price if purchase else 0.0
        score = sum(kind.scored(order).score for kind, order in zip(self._kinds, orders, strict=True))
        if than and rank_of_list(to_buy, price, score) <= than.rank:
            return None
        forecaster = self.forecaster
        survival = forecaster.survival(orders)
        confidence = self._settings.wanted_chance
        need = forecaster.need
        return Forecast(
            orders=[order.tolist() for order in orders],
            to_buy=to_buy,
            price=price,
            score=score,
            draws=survival.draws,
            safe_life=survival.life(confidence),
            safe_life_error=survival.life_error(confidence),
            longest_first=forecaster.survival(list(map(by_length, self._kinds, counts))).life(confidence),
            chances=[] if need is None else [forecaster.chance(kind, order) for kind, order in enumerate(orders)],
            chance_error=0.0 if need is None else survival.chance_error(survival.chance(need)),
            windows=list(forecaster.windows(orders)),
        )

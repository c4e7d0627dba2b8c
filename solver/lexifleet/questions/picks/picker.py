"""The state of the search for a pick list: what each kind aims at, when to forecast anew, and when to stop."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from lexifleet.model.forecast import Forecast
from lexifleet.model.instance import Instance
from lexifleet.model.latest import Latest
from lexifleet.model.settings import Settings
from lexifleet.model.shelves import Schedule, shelves_with_new
from lexifleet.questions.picks.candidates import Candidates
from lexifleet.questions.picks.choice import Chooser, by_length, by_search
from lexifleet.questions.picks.fitness import PickFitness
from lexifleet.simulation.purchase import Purchase

PATIENCE = 50  # Births with no gain, for each open fitness, under a time limit of up to 10 s.
REGAINED = 1  # So many more new components may leave time for the delivery at first. The search then saves them.
SEARCHING = 2  # Between two forecasts, the search gets at least so many times the effort of one.


class _Kind:
    """It improves its list with as many new components as are enough, and tries to make do with one fewer."""

    def __init__(self, candidates: Candidates, review: Callable[[], None], seed: int) -> None:
        self.candidates = candidates
        self.enough = PickFitness(candidates, review, seed)
        self.fewer = PickFitness(candidates, review, seed)
        self._bar = math.inf  # The score that is enough.

    def aim_past(self, order: list[int], safe_life: float, need: float) -> None:
        """A kind that never comes near to running out first is left as it is."""
        scored = self.candidates.scored(np.array(order, np.int64))
        self._bar = max(scored.score, need)
        self.enough.count = order.count(self.candidates.new)
        self.enough.is_open = len(order) > 1 and (self.enough.count > 0 or scored.lowest <= 1.02 * safe_life)
        self.lower_count()

    def lower_count(self) -> None:
        while self.enough.count and self.candidates.best(self.enough.count - 1).score > self._bar:
            self.enough.count -= 1
        self.fewer.count = max(self.enough.count - 1, 0)
        self.fewer.is_open = self.enough.is_open and self.enough.count > 0


class Picker:
    """Invariant: after `begin` or `recall` there is a forecast, and it gives way only to one of a higher rank."""

    def __init__(self, instance: Instance, settings: Settings, on_change: Callable[[], None]) -> None:
        need = None if settings.need is None else math.ceil(instance.need_in_ticks(settings.need))
        self._candidates = [Candidates(instance, one, settings, need) for one in shelves_with_new(instance, settings)]
        self._kinds = [_Kind(candidates, self._after_birth, settings.seed) for candidates in self._candidates]
        self._chooser = Chooser(instance, settings, self._candidates)
        self._on_change = on_change
        self._patience = PATIENCE * max(settings.time_limit / 10, 1)
        self.fitnesses = [kind.enough for kind in self._kinds] + [kind.fewer for kind in self._kinds if settings.buy]
        self.forecast: Forecast | None = None
        self.budget = math.inf
        self._heeds_lead_time = True
        self._schedule = Latest[Schedule]()
        self._stalled = 0
        self._seen_gains = 0
        self._forecast_gains = 0  # As of the last forecast,
        self._forecast_due = 0  # and the effort at which the next one may be made.

    @property
    def schedule(self) -> Schedule:
        assert self.forecast is not None
        orders = self.forecast.orders
        return self._schedule.get([orders], lambda: self._chooser.forecaster.schedule(orders))

    @property
    def is_settled(self) -> bool:
        return self.forecast is not None and self.forecast.is_settled

    @property
    def _spent(self) -> int:
        return sum(candidates.replayer.effort for candidates in self._candidates)

    @property
    def _gains(self) -> int:
        return sum(candidates.gains for candidates in self._candidates)

    def begin(self) -> None:
        """It never buys more than longest first needs, not even to leave time for the delivery."""
        plain = self._chooser.purchase_by_length()
        guesses = plain.counts if plain else [0] * len(self._kinds)
        found = self._chooser.purchase(by_search, guesses)
        if _is_larger(found, plain, leeway=REGAINED) and any(candidates.aim.arrival for candidates in self._candidates):
            self._ignore_lead_time()
            found = self._chooser.purchase(by_search, guesses)
        rule, purchase = (by_length, plain) if _is_larger(found, plain) else (by_search, found)
        self._take(self._chooser.better(self.forecast, rule, purchase))
        self._forecast_gains = self._gains
        self._review()

    def _ignore_lead_time(self) -> None:
        self._heeds_lead_time = False
        for candidates in self._candidates:
            candidates.ignore_lead_time()

    def recall(self, stored: Forecast) -> None:
        """Take in another process's forecast. A damaged one is dropped."""
        pairs = list(zip(self._candidates, stored.orders, strict=False))
        if len(stored.orders) != len(self._kinds) or not all(candidates.is_order(order) for candidates, order in pairs):
            if self.forecast is None:
                self.begin()
            return
        if not stored.heeds_lead_time:
            self._ignore_lead_time()
        is_up_to_date = self._gains == self._forecast_gains
        for candidates, order in pairs:
            candidates.offer(np.array(order, np.int64))
        if self.forecast is None or (stored.rank, stored.is_settled) > (self.forecast.rank, self.forecast.is_settled):
            self._take(stored)
            if is_up_to_date:
                self._forecast_gains = self._gains

    def suggest(self, orders: Sequence[list[int]]) -> None:
        """Lists of the stock alone."""
        for kind, order in zip(self._kinds, orders, strict=True):
            if self.forecast and not kind.enough.count:
                kind.enough.suggested = kind.candidates.offer(np.array(order, np.int64)).order
        if self.forecast:
            self._review()

    def _after_birth(self) -> None:
        self._stalled += 1
        self._review()

    def _review(self) -> None:
        if self._gains != self._seen_gains:
            self._seen_gains = self._gains
            self._stalled = 0
            for kind in self._kinds:
                kind.lower_count()
        if self._gains != self._forecast_gains and (self._rests or self._spent >= self._forecast_due):
            began = self._spent
            purchase = self._chooser.purchase(by_search, [kind.enough.count for kind in self._kinds])
            self._take(self._chooser.better(self.forecast, by_search, purchase))
            self._forecast_gains = self._gains
            self._forecast_due = self._spent + SEARCHING * (self._spent - began)
        if self._rests and self.forecast and not self.is_settled:
            self.forecast = replace(self.forecast, is_settled=True)
            self._on_change()

    @property
    def _rests(self) -> bool:
        patience = self._patience * sum(fitness.is_open for fitness in self.fitnesses)
        return self.is_settled or self._stalled >= patience or self._spent >= self.budget

    def _take(self, forecast: Forecast | None) -> None:
        if forecast is not None:
            is_settled = forecast.is_settled or self.is_settled
            self.forecast = replace(forecast, heeds_lead_time=self._heeds_lead_time, is_settled=is_settled)
            self._on_change()
        assert self.forecast is not None
        for kind, order in zip(self._kinds, self.forecast.orders, strict=True):
            kind.aim_past(order, self.forecast.safe_life, self._chooser.forecaster.need or 0)


def _is_larger(purchase: Purchase | None, other: Purchase | None, leeway: int = 0) -> bool:
    return other is not None and (purchase is None or purchase.total > other.total + leeway)

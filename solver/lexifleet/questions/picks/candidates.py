"""One kind of part's best pick lists so far, one for each number of new components that has been tried."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lexifleet.kernels.draws import LANES, Draws
from lexifleet.kernels.racing import Aim, Race, Runner, appraise
from lexifleet.model import limits
from lexifleet.model.arrays import FloatGrid, Ints, ints
from lexifleet.model.instance import Instance
from lexifleet.model.settings import Settings
from lexifleet.model.shelves import Shelf
from lexifleet.model.spreads import cvs_of
from lexifleet.questions.orders.earlier import EarlierPlan
from lexifleet.simulation.lists import longest_first, resized
from lexifleet.simulation.replayer import Purpose, Replayer, blocks_within

# The shares of the life that a list may give up: to buy at the very end, to keep the next swaps, and to keep the rest.
WAITING = 0.002
KEEPING_SOON = 0.001
KEEPING_ALL = 0.0005
HEADS = (1, 0.9, 0.75, 0.5, 0.25, 0)  # The shares of the stock that first lists put before the new components.


class Scored(NamedTuple):
    order: Ints
    score: float  # About the safe life of this kind alone.
    error: float
    lowest: float  # In any draw.


class Candidates:
    """Invariant: a list gives way only to one that is better by more than the sampling error."""

    def __init__(self, instance: Instance, shelf: Shelf, settings: Settings, need: int | None) -> None:
        self.shelf = shelf
        self.new = instance.n
        cvs = cvs_of(instance, settings, shelf.kind)
        self.replayer = Replayer(instance, shelf, cvs, settings.life_distribution)
        self.risk = 1 - settings.wanted_chance
        self.most = 0  # That may be bought,
        self.shortfall = 0  # and that the stock falls short by, if no life is left unused.
        if new_life := shelf.lives.get(self.new):
            needs = shelf.wear.needs(need or 0)
            poor_life = new_life / (2 * (1 + cvs[-1]) ** 2)
            self.most = min(sum(math.ceil(load / poor_life) + 3 for load in needs), limits.UNCERTAIN)
            self.shortfall = min(max(0, (sum(needs) - sum(shelf.lives.values())) // new_life + 1), self.most)
        self.size = shelf.placed + len(shelf.spares) + self.shortfall
        earlier = EarlierPlan(instance, shelf)
        self._soon = earlier.soon
        self.aim = _aim(instance, settings, self.replayer, earlier)
        self.gains = 0
        self._draws = self.replayer.draws(settings.seed, Purpose.SELECTION)
        self._blocks = len(blocks_within(2_000_000 // max(self.size, 1), least=1024, most=32_768))
        self._scored: dict[bytes, Scored] = {}
        self._best: dict[int, Scored] = {}
        self._latest = ints(0)  # The list that last gained.

    def ignore_lead_time(self) -> None:
        if self.aim.arrival:
            self.aim = self.aim._replace(arrival=0.0)
            self._scored = {}
            self._best = {}
            self._latest = ints(0)

    def best(self, count: int) -> Scored:
        is_a_model = len(self._latest) and (self.new in self._latest or not count)
        if is_a_model:
            self._keep(resized(self._latest, self.new, count))
        elif count not in self._best:
            for order in self._first_lists(count):
                self.offer(order)
        return self._best[count]

    def _first_lists(self, count: int) -> Iterator[Ints]:
        """The most welcome first."""
        earlier = self.aim.earlier[len(self.replayer.placed) :]
        if len(earlier):
            yield resized(earlier, self.new, count)
        for head in dict.fromkeys(round(share * len(self.shelf.spares)) * bool(count) for share in HEADS):
            order = longest_first(self.shelf, self.new, count, head)
            if len(earlier):
                soon = earlier[: self._soon]
                yield np.append(soon, order[~np.isin(order, soon)])
            yield order

    def offer(self, order: Ints) -> Scored:
        if self._keep(order):
            self._latest = order
            self.gains += 1
        return self.scored(order)

    def _keep(self, order: Ints) -> bool:
        count = int((order == self.new).sum())
        best = self._best.get(count)
        scored = self.scored(order)
        if best and scored.score <= best.score + min(best.error, scored.error):
            return False
        self._best[count] = scored
        return True

    def scored(self, order: Ints) -> Scored:
        """The mean of the draws round the quantile, which is steadier than the quantile itself."""
        key = order.tobytes()
        if key not in self._scored:
            if len(self._scored) > 200:
                self._scored = {}
            _, runner = self.appraised(self.replayer.whole(order), self._draws, 0, self._blocks)
            worths = np.sort(runner.worths, None)
            reach = min(self.risk, 1 - self.risk) / 2
            band = worths[int((self.risk - reach) * len(worths)) : int((self.risk + reach) * len(worths)) + 1]
            error = (band[-1] - band[0]) / (2 * reach) * math.sqrt(self.risk * (1 - self.risk) / len(worths))
            self._scored[key] = Scored(order, float(band.mean()), float(error), float(worths[0]))
        return self._scored[key]

    def appraised(self, whole: Ints, draws: Draws, first: int, blocks: int) -> tuple[Race, Runner]:
        """Ready for a race that changes the positions from `first` on."""
        replayer = self.replayer
        starts = replayer.states(blocks if first else 0)
        if first:
            replayer.advance(draws, whole, range(first), starts, range(blocks))
        race = Race(first, starts, replayer.states(1)[0], np.empty(LANES))
        worths: FloatGrid = np.empty((blocks, LANES))
        runner = Runner(whole, worths)
        appraise(replayer.clocks, draws, self.aim, race, runner)
        replayer.effort += replayer.cost * blocks * (len(whole) - first + 2)
        return race, runner

    def is_order(self, order: object) -> bool:
        if not (isinstance(order, list) and all(type(spare) is int for spare in order)):
            return False
        stock = [spare for spare in order if spare != self.new]
        return sorted(stock) == self.shelf.spares and len(order) - len(stock) <= self.most


def _aim(instance: Instance, settings: Settings, replayer: Replayer, plan: EarlierPlan) -> Aim:
    shelf = replayer.shelf
    lead_days = settings.lead_days(shelf.kind)
    arrival = float(instance.site.life_on(lead_days + 1)) if lead_days else 0.0
    if not plan.size:
        return Aim(instance.n, arrival, WAITING, ints(0), np.zeros(1))
    order = shelf.order_of(plan.chains, extend=True)
    kept = np.maximum(np.arange(shelf.placed + len(order) + 1) - shelf.placed, 0)
    soon = np.minimum(kept / plan.soon, 1) if plan.soon else 0
    keeping = float(instance.as_life(shelf.replay(order).life)) * (
        KEEPING_SOON * soon + KEEPING_ALL * kept / len(order)
    )
    return Aim(instance.n, arrival, WAITING, replayer.whole(np.array(order, np.int64)), keeping)

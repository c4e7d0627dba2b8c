"""What is known of one kind of part: its longest plan, its plan that meets the need with the fewest, and bounds.

A count is of all the components that go in, as long as the stock will do. Past that it is the stock plus new ones.

Plans are replayed with the lives as they are held. Counts are refuted with each life at the most that it can have been
before it was rounded down, so that they hold for the true lives. So is a life in days, where a tick can cost a day.
"""

from bisect import bisect_left
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from lexifleet.engine.job import require
from lexifleet.model.instance import Instance
from lexifleet.model.shelves import Chains, Run, Shelf


class Reaching(NamedTuple):
    """A plan that meets the need."""

    taken: int  # The count.
    until: int  # Its life or, if it takes new components, the life until the first of them.
    run: Run


class Stock:
    def __init__(self, instance: Instance, shelf: Shelf, need: int | None) -> None:
        self.shelf = shelf
        self.need = need
        self.needs = shelf.wear.needs(need or 0)
        self.new = instance.n  # Stands for a new component. If one can be bought, its life is among the shelf's.
        self.size = shelf.placed + len(shelf.spares)
        self.longest_first = shelf.longest_first(shelf.spares)  # A longer one never hurts, so counts take these.
        self.total = sum(shelf.held) + sum(shelf.lives[spare] for spare in shelf.spares)
        self._lost = int(instance.rounded)  # The most ticks that a life has lost,
        self._drift = instance.drift  # and that a slot has lost in earlier plans.
        self.bounds_unrounded = instance.rounded and instance.site.in_days
        self.reaching: Reaching | None = None
        self.longest = Run(-1, [], [], [])
        held, spares = self.lives_at_most(shelf.spares)
        total_at_most = sum(held) + sum(spares)
        self.bound = self._mean_bound(total_at_most if self.bounds_unrounded else self.total)
        self.at_least = sum(shelf.holds(slot) or need > held[slot] for slot, need in enumerate(self.needs))
        if sum(self.needs) > total_at_most:
            self.at_least = max(self.at_least, self.size + 1)
        self.offer(self.longest_first)

    def lives_at_most(self, spares: Iterable[int]) -> tuple[list[int], list[int]]:
        """The slots' loads and these spares' lives, with all that rounding can have taken given back."""
        shelf = self.shelf
        held = [load + self._drift + self._lost * shelf.holds(slot) for slot, load in enumerate(shelf.held)]
        return held, [shelf.lives[spare] + self._lost for spare in spares]

    def _mean_bound(self, total: int) -> int:
        """The last life whose needs the total would cover."""
        wear = self.shelf.wear
        if wear.is_even:
            return wear.life([total // len(self.shelf.slots)])
        lives = range(max(wear.times([total] * len(wear.weights))) // wear.scale + 1)
        return bisect_left(lives, True, key=lambda life: sum(wear.needs(life)) > total) - 1

    @property
    def new_life(self) -> int | None:
        return self.shelf.lives.get(self.new)

    @property
    def suffices(self) -> bool:
        """Whether the stock is known to meet the need."""
        return self.reaching is not None and self.reaching.taken <= self.size

    @property
    def falls_short(self) -> bool:
        """Whether it is proved not to."""
        return self.at_least > self.size

    @property
    def to_buy(self) -> int | None:
        return self.reaching and max(0, self.reaching.taken - self.size)

    def offer(self, order: list[int]) -> Run:
        run = self.shelf.replay(order)
        self._keep(run)
        if self.need is None or run.life < self.need:
            self._top_up(run)
        else:
            self._keep_reaching(Reaching(self.shelf.placed + self.shelf.going_in(run, self.needs), run.life, run))
        return run

    def offer_homes(self, homes: Mapping[int, int]) -> None:
        """A slot for each of some spares."""
        self.offer_chains(self.shelf.longest_first_in(homes))

    def offer_chains(self, chains: Chains) -> None:
        """New components are dealt out afresh."""
        chains = [[spare for spare in chain if spare != self.new] for chain in chains]
        self.offer(self.shelf.order_of(chains))
        self._top_up(chains)

    def _top_up(self, plan: Run | Chains) -> None:
        """Give each slot the new components that it still lacks, to go in after its others."""
        shelf = self.shelf
        if self.new_life is None or self.suffices:
            return
        chains = shelf.chains_of(plan) if isinstance(plan, Run) else [list(chain) for chain in plan]
        due = []  # For each new component.
        for slot, (chain, held) in enumerate(zip(chains, shelf.held, strict=True)):
            load = shelf.load(slot, held, chain)
            while load < self.needs[slot]:
                due.append(shelf.wear.time(slot, load) // shelf.wear.scale)
                chain.append(self.new)
                before = load
                load = shelf.load(slot, load, [self.new])
                if load <= before:  # A new one does not last until the crew is back.
                    return
        if due and len(due) <= (self.to_buy or len(due)):
            self._keep_reaching(Reaching(self.size + len(due), min(due), shelf.replay(shelf.order_of(chains))))

    def _keep(self, run: Run) -> None:
        if run.life > self.longest.life:
            self.longest = run

    def _keep_reaching(self, reaching: Reaching) -> None:
        if self.reaching is None or self.rank(reaching) > self.rank(self.reaching):
            self.reaching = reaching

    def rank(self, reaching: Reaching) -> tuple[int, ...]:
        """Higher is better."""
        return -reaching.taken, reaching.until

    def tighten(self, bound: int) -> None:
        self.bound = min(self.bound, bound)
        holds_for_true_lives = self.bounds_unrounded or not self._lost
        if self.need is not None and self.bound < self.need and holds_for_true_lives:
            self.at_least = max(self.at_least, self.size + 1)

    def runs(self) -> list[Run]:
        """All that it keeps."""
        return [self.longest] if self.reaching is None else [self.longest, self.reaching.run]

    def is_order(self, order: list[int]) -> bool:
        spares = [spare for spare in order if spare != self.new or self.new_life is None]
        return sorted(spares) == self.shelf.spares

    def offer_again(self, order: list[int]) -> None:
        """The order of a run that was kept, perhaps with new components."""
        if self.new in order:
            self.offer_chains(self.shelf.chains_of(self.shelf.replay(order)))
        else:
            self.offer(order)

    def dump(self) -> dict[str, Any]:
        orders = [run.order for run in self.runs()]
        return {"orders": orders, "bound": self.bound, "at_least": self.at_least, "unrounded": self.bounds_unrounded}

    def restore(self, stored: Mapping[str, Any]) -> None:
        require(stored.get("unrounded", False) == self.bounds_unrounded, "its bounds are for the rounded lives")
        for order in stored["orders"]:
            require(self.is_order(order), "an order is damaged")
            self.offer_again(order)
        bound = stored["bound"]
        at_least = stored["at_least"]
        require(type(bound) is int and bound >= self.longest.life, "a bound is damaged")
        require(type(at_least) is int and (not self.reaching or at_least <= self.reaching.taken), "a count is damaged")
        self.at_least = max(self.at_least, at_least)
        self.tighten(bound)

"""One kind of part's plans, as its crew would carry them out, and ranked by how little they change as well."""

from collections.abc import Sequence
from typing import NamedTuple

from lexifleet.model.instance import Instance
from lexifleet.model.shelves import Run, Shelf
from lexifleet.questions.orders.earlier import Changes, EarlierPlan
from lexifleet.questions.supply.stock import Reaching, Stock


class Goal(NamedTuple):
    """What a plan for one kind must do."""

    needs: Sequence[int]  # The load for each slot,
    most: int  # from at most so many components, counted as a `Stock` does.


class OrderedStock(Stock):
    """Its bounds are the exact search's, which the question copies in.

    The whole plan lasts only as long as its weakest kind. So a kind keeps each of its plans that is longer than those
    with fewer changes.
    """

    def __init__(self, instance: Instance, shelf: Shelf, need: int | None) -> None:
        self.earlier = EarlierPlan(instance, shelf)
        self.gains = 0  # How often it has kept a plan.
        self._front: list[Run] = []
        super().__init__(instance, shelf, need)
        if self.earlier.size:
            self.offer_chains(self.earlier.chains)
            self.offer(shelf.order_of(self.earlier.chains, extend=True))

    def changes(self, run: Run, life: int) -> Changes:
        """Among the swaps that fall within this life."""
        if not self.earlier.size:
            return Changes()
        return self.earlier.changes(self.shelf.chains_of(run), self.shelf.wear.needs(life))

    def steadiest(self, life: int) -> Run:
        """Of those that reach this life."""
        reaching = [run for run in self._front if run.life >= life]
        return min(reaching, key=lambda run: (self.changes(run, life), -run.life))

    def _keep(self, run: Run) -> None:
        if not any(self._is_as_good(other, run) for other in self._front):
            super()._keep(run)
            self._front = [other for other in self._front if not self._is_as_good(run, other)] + [run]
            self.gains += 1

    def _is_as_good(self, run: Run, other: Run) -> bool:
        return run.life >= other.life and self.changes(run, other.life) <= self.changes(other, other.life)

    def _keep_reaching(self, reaching: Reaching) -> None:
        before = self.reaching
        super()._keep_reaching(reaching)
        self.gains += self.reaching is not before

    def rank(self, reaching: Reaching) -> tuple[int, ...]:
        """Swaps that are not due soon may change to put the first purchase off, as far as the earlier plan had it."""
        changes = self.changes(reaching.run, self.need or 0)
        put_off = min(reaching.until, self.earlier.first_purchase) if reaching.taken > self.size else 0
        return (
            -reaching.taken,
            not any(changes),
            -changes.soon,
            put_off,
            -changes.in_all,
            -changes.nearness,
            reaching.until,
        )

    def runs(self) -> list[Run]:
        return self._front if self.reaching is None else [*self._front, self.reaching.run]

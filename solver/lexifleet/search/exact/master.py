"""How the LP's jobs see a search state: what each value demands of the parts, and what parts and prices then tell it.

For the longest life, k is fixed and a value is the target. For a count of groups it is the other way round.
"""

from dataclasses import dataclass, field
from typing import NamedTuple, Protocol, Self, runtime_checkable

from lexifleet.engine.job import Job, RandomizedJob, require
from lexifleet.engine.shares import is_share
from lexifleet.engine.state import SearchState
from lexifleet.model.arrays import Grid
from lexifleet.model.solution import Certificate
from lexifleet.search.exact.covering_lp import Prices
from lexifleet.search.exact.item_types import ItemTypes, item_types_of
from lexifleet.search.shape import Shape


class Demand(NamedTuple):
    """So many parts, which each reach the target."""

    k: int
    target: int


@dataclass(eq=False)
class Master:
    """For the state's own problem."""

    state: SearchState
    items: ItemTypes

    def demand(self, value: int) -> Demand:
        return Demand(self.state.problem.k, value)

    def offer(self, parts: Grid) -> None:
        """They meet the demand of some value."""
        self.state.offer_parts(self.items.to_slots(parts), "lp")

    def complete(self, parts: Grid) -> int:
        """Offer a plan that begins with these parts, if there is a quick way to one. Returns the effort."""
        return 0

    def likely_limit(self, value: int, surplus: float) -> int:
        """The value that the LP may just allow, if it has such a surplus of parts at this one."""
        k, target = self.demand(value)
        return value + round(abs(target) * surplus / k)

    def refute(self, value: int, prices: Prices) -> None:
        self.state.tighten(value - 1, "lp", self.certificate(prices))

    def certificate(self, prices: Prices) -> Certificate:
        certificate: Certificate = {"weights": self.items.by_component(abs(prices.weights))}
        return certificate if self.items.sign > 0 else certificate | {"packing": True}


@runtime_checkable
class HasMaster(Protocol):
    """A question that the LP can work on directly, without the reduction that its other jobs need."""

    def master(self) -> Master: ...


def master_of(state: SearchState, own_master: bool) -> Master:
    """The question's own, or else the one for its problem."""
    if own_master and isinstance(state, HasMaster):
        return state.master()
    require(not own_master, "it belongs to another question")
    return Master(state, item_types_of(state))


@dataclass(eq=False)
class MasterJob(RandomizedJob, job_type=None):
    """It sees the search state through a master, so it can serve a question that has one of its own."""

    most: float = field(default=1, kw_only=True)  # Its largest share.
    own_master: bool = field(default=False, kw_only=True)

    @classmethod
    def create(cls, state: SearchState, share: float) -> list[Job]:
        return [cls.for_shape(state, Shape.of(state), share)]

    @classmethod
    def for_shape(cls, state: SearchState, shape: Shape, share: float) -> Self:
        return cls(cls.first_rng(state), most=share, own_master=shape.own_master, share=share)

    def check(self, state: SearchState) -> None:
        require(is_share(self.most), "its largest share is out of range")

"""What the solver knows of an instance, in ticks and input order: the form in which it is shared and stored."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, Self, TypeAlias

import numpy as np

from lexifleet.model.arrays import Grid, Ints
from lexifleet.model.forecast import Forecast

Certificate: TypeAlias = dict[str, Any]  # JSON, from which `verify` rechecks a bound.


class Counts(NamedTuple):
    """The answer to a need, as in `Result`, and to a freeze. What was not asked for is None."""

    needed: int | None = None
    needed_at_least: int | None = None
    to_buy: int | None = None
    to_buy_at_least: int | None = None
    buy_at: int | None = None
    unfrozen_bound: int | None = None  # With a freeze: what no plan would pass without it.


NO_COUNTS = Counts()


class StoredResult(Protocol):
    """A row of results. Its `life` is a value."""

    @property
    def life(self) -> int: ...
    @property
    def bound(self) -> int: ...
    @property
    def proof(self) -> str: ...
    @property
    def needed(self) -> int | None: ...
    @property
    def needed_at_least(self) -> int | None: ...
    @property
    def to_buy(self) -> int | None: ...
    @property
    def to_buy_at_least(self) -> int | None: ...
    @property
    def buy_at(self) -> int | None: ...
    @property
    def unfrozen_bound(self) -> int | None: ...


class Standing(NamedTuple):
    """How far an instance has got. Its value is a life, or a partition's sum, negated if that is to be small."""

    value: int
    bound: int
    proof: str  # The argument behind the bound: mean, cardinality, subset-sum, waste, lp or search.
    counts: Counts = NO_COUNTS

    @classmethod
    def of(cls, row: StoredResult) -> Self:
        counts = Counts(
            row.needed, row.needed_at_least, row.to_buy, row.to_buy_at_least, row.buy_at, row.unfrozen_bound
        )
        return cls(row.life, row.bound, row.proof, counts)

    @property
    def rank(self) -> tuple[float, ...]:
        """The better plan has the higher rank."""
        return rank_of(self.value, self.counts.needed, self.counts.to_buy, self.counts.buy_at)


def rank_of(value: int, needed: int | None, to_buy: int | None = None, buy_at: int | None = None) -> tuple[float, ...]:
    """Buying fewer comes first, then reaching the need with fewer, then the value, and last buying later."""
    return -math.inf if to_buy is None else -to_buy, -(needed or math.inf), value, buy_at or 0


@dataclass(slots=True, eq=False)
class Solution:
    """An answer. Storage merges it with the one that it has by `beats`, `merged_counts` and `is_final` alone."""

    value: int
    sequence: Ints  # Indices into the input.
    slots: Ints  # By position in the sequence, as are the times in `starts`.
    starts: Ints
    found_by: str
    bound: int
    proof: str
    certificate: Certificate | None = None
    counts: Counts = NO_COUNTS
    # The sequence to follow instead, if there is a purchase or a pick list. Each new component is number n.
    purchase: Ints | None = None
    forecast: Forecast | None = None

    @property
    def standing(self) -> Standing:
        return Standing(self.value, self.bound, self.proof, self.counts)

    def steps(self, ticks: Ints) -> Grid:
        """A row for each component, as in `Proofs`."""
        return np.column_stack([self.sequence + 1, self.slots + 1, self.starts, self.starts + ticks[self.sequence]])

    def beats(self, stored: Standing) -> bool:
        """Whether this plan should replace the stored one."""
        return self.standing.rank > stored.rank

    def merged_counts(self, stored: Standing) -> Counts:
        """The better plan's counts, with the higher of each proved limit."""
        best = self.counts if self.beats(stored) else stored.counts
        return best._replace(
            needed_at_least=_higher(self.counts.needed_at_least, stored.counts.needed_at_least),
            to_buy_at_least=_higher(self.counts.to_buy_at_least, stored.counts.to_buy_at_least),
            unfrozen_bound=stored.counts.unfrozen_bound,  # The first answer has it.
        )

    def is_final(self, merged: Standing) -> bool:
        """Whether the merged result answers the question, so that open jobs could add nothing."""
        least = merged.counts.needed_at_least
        enough = merged.counts.needed or len(self.sequence) + 1
        return merged.value == merged.bound and (least is None or least >= enough)


def _higher(ours: int | None, theirs: int | None) -> int | None:
    return None if ours is None else max(ours, theirs or 0)


class Proofs(NamedTuple):
    """Proved answers to a run of a chunk's instances, from `first` on, as columns."""

    first: int
    lives: list[int]
    proofs: list[str]
    found_by: list[str]
    nodes: list[int]
    seconds: list[float]
    steps: Grid  # A row for each of the chunk's components, by position: [component + 1, slot + 1, start, end].

    @property
    def end(self) -> int:
        return self.first + len(self.lives)

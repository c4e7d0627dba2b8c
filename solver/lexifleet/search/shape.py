"""The facts about a problem that decide which methods suit it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from lexifleet.engine.problem import Problem
from lexifleet.engine.state import SearchState

FEW_LIVES = 62  # Up to so many, iterative weakening can list the subsets that matter.
# With more, listing pays only where column generation is weak, and soon takes too long even there.
MOST_LISTED_LIVES = 70
MANY_LIVES = 600  # With more, the covering LP is slow.
MANY_TYPES = 400  # With more item types, it is slower than sampling.
COARSE_BOUND = 1 << 21  # A quarter of the cells in the largest pricing table.
RARE_BOUND = 2  # Times n². Above that, few parts have any one sum.

# In components a slot:
CARVABLE = 4  # From so many, taking out short parts leaves a remainder with more ways to end.
PLENTIFUL = 4.5  # From so many, plans at the bound abound.
SAMPLED = 6  # With more, lexisearch finds them sooner than sampling does.
CROWDED = 12  # With more, restarts are as likely to end the search as column generation is.


def unpadded_count(problem: Problem) -> int:
    """How many lives are not pads."""
    if problem.padding is None:
        return problem.n
    return int(np.count_nonzero(problem.lives != problem.padding.constant))


def item_types_in(problem: Problem) -> int:
    return 1 + int(np.count_nonzero(np.diff(problem.lives)))


@dataclass(frozen=True)
class Shape:
    n: int  # Pads do not count.
    k: int
    fitted: int
    bound: int
    item_types: int
    padded: bool = False
    has_spare_life: bool = True
    own_master: bool = False

    @classmethod
    def of(cls, state: SearchState) -> Self:
        problem = state.problem
        return cls(
            n=unpadded_count(problem),
            k=problem.k,
            fitted=problem.fitted,
            bound=state.bound,
            item_types=item_types_in(problem),
            padded=problem.padding is not None,
            has_spare_life=bool(problem.lives[problem.fitted :].any()),
        )

    @classmethod
    def of_values(cls, values: Problem, k: int, bound: int) -> Self:
        """For a question that has a master of its own."""
        return cls(values.n, k, 0, bound, item_types_in(values), own_master=True)

    @property
    def can_be_sampled(self) -> bool:
        return self.n <= SAMPLED * self.k and self.item_types > MANY_TYPES and not (self.fitted or self.padded)

    @property
    def few(self) -> bool:
        return self.n <= FEW_LIVES

    @property
    def many(self) -> bool:
        return self.n > MANY_LIVES

    @property
    def coarse(self) -> bool:
        """Whether the lives have too many digits for the pricing table, which slows column generation."""
        return self.bound > COARSE_BOUND

    @property
    def listable(self) -> bool:
        """Whether it pays to list the subsets whose sums are near the mean."""
        return self.few or (self.coarse and self.n <= MOST_LISTED_LIVES)

    @property
    def few_a_slot(self) -> bool:
        return self.n < PLENTIFUL * self.k

    @property
    def sparse(self) -> bool:
        """Whether the slots have few components each, and the covering LP is small enough to be quick."""
        return self.few_a_slot and self.n < MANY_LIVES

    @property
    def crowded(self) -> bool:
        return self.n > CROWDED * self.k

    @property
    def carvable(self) -> bool:
        """Whether parts with an exact sum are rare, and the slots have enough components for carving to gain."""
        return self.bound > RARE_BOUND * self.n**2 and self.n >= CARVABLE * self.k

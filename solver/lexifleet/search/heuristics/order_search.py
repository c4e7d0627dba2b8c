"""The order search: an island GA on orders of spares, for values that no reduction to the exact solver gives.

It knows nothing of what makes an order good. A question gives it one `Fitness` or more, and each has its own stretch of
a member's genes: a permutation, which is searched apart from the others.
"""

import itertools
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from lexifleet.engine.effort import CALL, STEP
from lexifleet.engine.job import Job, Steps, require, require_not_negative
from lexifleet.engine.state import SearchState
from lexifleet.kernels.chance import below, happens, stream
from lexifleet.model.arrays import Grid, Ints

POPULATION = 3  # Small, since every child gets a long local search.
EPOCH = 8  # Births between migrations.
CROSSING = 0.25  # The share of the children that may have two parents. Local search alone is the more fruitful.


class Fitness(Protocol):
    """How good an order is, and how to make one better. An order is a permutation of `range(size)`."""

    @property
    def size(self) -> int: ...

    @property
    def is_open(self) -> bool:
        """Whether a better order would be of any use now."""

    def incumbent(self) -> Ints: ...

    def suggestion(self) -> Ints | None:
        """An order from elsewhere that is worth improving, such as the exact plan. Each is given once."""

    def score(self, order: Ints) -> tuple[float, ...]:
        """Higher is better. It also offers the order to the question. Scores change when the question's aim does."""

    def improve(self, order: Ints, rng: Ints) -> Iterator[int]:
        """Local search, in place. It yields each step's effort."""


class OrderState(SearchState):
    """What a question must be for this search."""

    fitnesses: Sequence[Fitness]
    stalled = 0  # The births in this process since it last had a better plan.

    @property
    def is_spent(self) -> bool:
        """Whether the islands are to end, though the question may go on."""
        return False

    def stretches(self) -> list[slice]:
        edges = itertools.accumulate((fitness.size for fitness in self.fitnesses), initial=0)
        return list(itertools.starmap(slice, itertools.pairwise(edges)))

    def is_gene(self, gene: Ints) -> bool:
        if len(gene) != sum(fitness.size for fitness in self.fitnesses):
            return False
        return all(np.array_equal(np.sort(gene[own]), np.arange(own.stop - own.start)) for own in self.stretches())


@dataclass(eq=False)
class OrderIsland(Job, job_type="order-island"):
    """The question decides when it stops. A birth that is under way is not stored."""

    number: int
    ring: int  # How many islands there are.
    rng: Ints
    genes: Grid | None = None  # None before the first step.
    births: int = 0

    @classmethod
    def ring_of(cls, size: int, share: float, state: OrderState) -> list[Job]:
        return [cls(number, size, stream(state.settings.seed, number), share=share) for number in range(size)]

    def check(self, state: SearchState) -> None:
        require(isinstance(state, OrderState), "it belongs to another question")
        require(0 <= self.number < self.ring, "it is not in its ring")
        require_not_negative(self, "births")
        if self.genes is not None:
            require(len(self.genes) and all(map(state.is_gene, self.genes)), "a member is no order of the spares")

    def steps(self, state: SearchState) -> Steps:
        assert isinstance(state, OrderState)
        if self.genes is None:
            self.genes = np.tile(np.concatenate([one.incumbent() for one in state.fitnesses]), (POPULATION, 1))
        stretches = state.stretches()
        populations = [
            _Population(one, self.genes[:, own]) for one, own in zip(state.fitnesses, stretches, strict=True)
        ]
        while not state.is_spent:
            if wanted := [one for one in populations if one.fitness.is_open]:
                yield from wanted[below(self.rng, len(wanted))].breed(self.rng, CROSSING * state.settings.crossover)
            self.births += 1
            state.stalled += 1
            if self.births % EPOCH == 0:
                self._migrate(state, populations)
            yield CALL if wanted else STEP
        return []

    def _migrate(self, state: OrderState, populations: list["_Population"]) -> None:
        state.effort.epochs += 1
        elite = np.concatenate([one.fitness.incumbent() for one in populations])
        state.mailbox.post((self.number + 1) % self.ring, elite)
        migrant = state.mailbox.collect(self.number)
        if migrant is not None:
            state.effort.migrants += 1
            for population, own in zip(populations, state.stretches(), strict=True):
                if population.fitness.is_open:
                    population.admit(migrant[own])


class _Population:
    """Invariant (elitism): a member leaves only for a better one. The genes are the island's, and change in place."""

    def __init__(self, fitness: Fitness, genes: Grid) -> None:
        self.fitness = fitness
        self._genes = genes

    def breed(self, rng: Ints, crossover: float) -> Generator[int, None, None]:
        child = self.fitness.suggestion()
        if child is None:
            child = self._parent(rng).copy()
            if happens(rng, crossover):
                child = _crossed(child, self._parent(rng), below(rng, len(child)))
        yield from self.fitness.improve(child, rng)
        self.admit(child)

    def _parent(self, rng: Ints) -> Ints:
        member = below(rng, len(self._genes) + 1)
        return self._genes[member] if member < len(self._genes) else self.fitness.incumbent()

    def admit(self, order: Ints) -> None:
        """Put an order in place of the worst member, if it is no worse and not yet there."""
        if (self._genes == order).all(1).any():
            return
        score = self.fitness.score(order)
        scores = [self.fitness.score(member) for member in self._genes]
        if score >= min(scores):
            self._genes[scores.index(min(scores))] = order


def _crossed(mother: Ints, father: Ints, cut: int) -> Ints:
    """One-point order crossover. The child has the mother's swaps up to the cut, and then the father's order."""
    return np.append(mother[:cut], father[~np.isin(father, mother[:cut])])

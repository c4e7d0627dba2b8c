"""Small cases for the exact methods, with what brute force says of them."""

import itertools
from dataclasses import dataclass

import numpy as np

from lexifleet.engine.tree import Tree
from lexifleet.kernels.chance import stream
from lexifleet.search.exact import column_generation, set_packing, weakening
from lexifleet.search.exact.item_types import ItemTypes, item_types_of
from lexifleet.search.shape import unpadded_count
from tests import oracle
from tests.solver.states import problem_of


@dataclass(eq=False)
class FixedTargetPacking(set_packing.SetPacking, job_type="test: fixed target"):
    """Set packing as a job of its own, so that it can be split and stored with any list of parts."""

    @property
    def tree(self):
        return Tree(self.job_type, ceiling=self.target - 1)

    def steps(self, state):
        items = item_types_of(state)
        found = yield from self.search(state, items.counts, state.problem.k, budget=None)
        if not isinstance(found, set_packing.Verdict):
            state.offer_parts(items.to_slots(found), "listed parts")
        return []


def finish(steps):
    """What a generator returns."""
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return end.value


def targets(count, seed):
    """(item types, target, whether a plan reaches it), at and just above the optimum."""
    for lives, k, fitted in oracle.cases(count, seed, with_fitted=True):
        problem = problem_of(lives, k, fitted)
        best = oracle.optimum(lives, k, fitted) // problem.unit
        for target in (best, best + 1):
            if 1 <= target <= problem.lives.sum() // k:
                yield ItemTypes.of(problem), target, target == best


def all_covers(items, target):
    """Each minimal cover, as a sorted tuple of item types."""
    lives = items.lives.tolist()
    types = np.repeat(np.arange(len(lives)), np.where(items.lives > 0, items.counts, 0)).tolist()
    covers = set()
    for size in range(1, len(types) + 1):
        for part in set(itertools.combinations(types, size)):
            only_the_leader_is_fitted = all(item_type >= items.fitted for item_type in part[1:])
            overshoot = sum(lives[item_type] for item_type in part) - target
            if only_the_leader_is_fitted and 0 <= overshoot < lives[part[-1]]:
                covers.add(part)
    return covers


def every_cover(items, target):
    """A set packing whose weights are the lives, so that many parts are listed and the tree is not trivial."""
    copies = items.copies(items.counts, target)
    first_bits = (np.cumsum(copies) - copies).tolist()

    def load(part):
        return items.lives[list(part)].sum()

    def mask(part):
        return sum(((1 << part.count(item_type)) - 1) << first_bits[item_type] for item_type in set(part))

    covers = sorted(all_covers(items, target), key=load)
    masks = np.array([mask(part) for part in covers], np.int64)[:, None]
    loads = np.array([load(part) for part in covers], np.int64)
    return FixedTargetPacking(target, target, items.lives, copies, masks, loads)


def exact_methods(state):
    return {
        "window": weakening.IterativeWeakening(state.bound),
        "narrow window": weakening.IterativeWeakening(state.bound, room=4),
        "smallest first": weakening.IterativeWeakening(state.bound, largest=smallest_cap(state)),
        "relaxation": column_generation.ColumnGeneration(stream(0)),
    }


def smallest_cap(state):
    """The least size up to which subsets may be listed, so that many remainders need lists of their own."""
    return 0 if state.problem.fitted else max(unpadded_count(state.problem) // state.problem.k, 1)

"""A problem's components grouped into kinds, as the LP and the search among listed parts see them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from lexifleet.arrays import Grid, Ints
from lexifleet.search.problem import Problem


@dataclass(frozen=True, eq=False)
class Stock:
    """A kind is a run of equal lives, all fitted or all spare. A part is a row of kinds, padded with −1."""

    problem: Problem
    lives: Ints
    counts: Ints
    starts: Ints  # Each kind's first component.
    fitted: int  # How many of the kinds are fitted.

    @classmethod
    def of(cls, problem: Problem) -> Self:
        opens = np.diff(problem.lives, prepend=-1) != 0
        opens[problem.fitted : problem.fitted + 1] = True
        starts = np.flatnonzero(opens)
        counts = np.diff(starts, append=problem.n)
        return cls(problem, problem.lives[starts], counts, starts, int(starts.searchsorted(problem.fitted)))

    def copies(self, counts: Ints, target: int) -> Ints:
        """How many of each kind one minimal cover can use. A mask has a bit for each."""
        most = (target - 1) // np.maximum(self.lives, 1) + 1
        most[: self.fitted] = 1
        return np.minimum(counts, most * (self.lives > 0))

    def used(self, parts: Grid) -> Ints:
        return np.bincount(parts[parts >= 0], minlength=len(self.lives))

    def to_slots(self, parts: list[Ints]) -> Ints:
        """The partition with these k parts. Components that they leave over go to the last slot."""
        problem, cursors = self.problem, self.starts.tolist()
        slots = np.full(problem.n, problem.k - 1)
        members = []
        for part in parts:
            members.append([])
            for kind in part[part >= 0].tolist():
                members[-1].append(cursors[kind])
                cursors[kind] += 1
        # A fitted component's part goes to its slot. The others fill the remaining slots, fitted or not.
        led = {min(part) for part in members if min(part) < problem.fitted}
        vacant = (slot for slot in range(problem.k) if slot not in led)
        for components in members:
            slots[components] = min(components) if min(components) in led else next(vacant)
        slots[: problem.fitted] = np.arange(problem.fitted)
        return slots


def to_parts(masks: Grid, kinds: Ints) -> Grid:
    """Masks as rows of kinds, given each bit's kind."""
    rows, bits = np.nonzero(np.unpackbits(masks.astype("<i8").view(np.uint8), axis=1, bitorder="little"))
    places = np.arange(len(rows)) - rows.searchsorted(rows)
    parts = np.full((len(masks), places.max(initial=0) + 1), -1)
    parts[rows, places] = kinds[bits]
    return parts


def stack(upper: Grid, lower: Grid) -> Grid:
    """Two sets of parts as one."""
    upper = upper if len(upper) else lower[:0]  # An empty grid comes back from storage with no width.
    parts = np.full((len(upper) + len(lower), max(upper.shape[1], lower.shape[1])), -1)
    parts[: len(upper), : upper.shape[1]], parts[len(upper) :, : lower.shape[1]] = upper, lower
    return parts

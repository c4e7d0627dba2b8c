"""A problem's components grouped into item types, as the covering LP and the searches among listed parts see them.

An item type is a run of equal lives, all fitted or all spare. A part is a row of entries, padded with −1. An entry
packs an item type and an amount into one number, and for an amount of 1 it is just the item type.

Packing is covering with the lives and the target negated, in which no component may be left over.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from lexifleet.engine.job import require
from lexifleet.engine.problem import Problem
from lexifleet.engine.state import SearchState
from lexifleet.kernels.covers import AMOUNT
from lexifleet.model.arrays import INT_MAX, Array, Grid, Ints


@dataclass(frozen=True, eq=False)
class ItemTypes:
    problem: Problem
    lives: Ints  # By item type, as are the next two.
    counts: Ints
    starts: Ints  # Its first component.
    fitted: int  # How many of the item types are fitted. They come first.
    sign: int = 1  # Of the lives.

    @classmethod
    def of(cls, problem: Problem) -> Self:
        is_start = np.diff(problem.lives, prepend=-1) != 0
        is_start[problem.fitted : problem.fitted + 1] = True
        starts = np.flatnonzero(is_start)
        counts = np.diff(starts, append=problem.n)
        return cls(problem, problem.lives[starts], counts, starts, int(starts.searchsorted(problem.fitted)))

    def for_packing(self) -> Self:
        """Zeros fit anywhere, so they are left out."""
        return replace(self, lives=-self.lives, counts=np.where(self.lives > 0, self.counts, 0), sign=-1)

    def copies(self, counts: Ints, target: int) -> Ints:
        """How many of each item type one minimal cover can use."""
        if self.sign < 0:
            fitting: Ints = np.minimum(counts, target // np.minimum(self.lives, -1))
            return fitting
        most = (target - 1) // np.maximum(self.lives, 1) + 1
        most[: self.fitted] = 1
        return np.where(self.lives > 0, np.minimum(counts, most), 0)

    def used(self, parts: Grid) -> Ints:
        """How many of each item type these parts take together."""
        entries = parts[parts >= 0]
        return np.bincount(types_of(entries), amounts_of(entries), len(self.lives)).astype(np.int64)

    def by_component(self, by_type: Ints) -> list[int]:
        """Each component's number, given each item type's, in the instance's own order."""
        runs = np.diff(self.starts, append=self.problem.n)
        spread: list[int] = np.repeat(by_type, runs)[np.argsort(self.problem.origin)].tolist()
        return spread

    def to_homes(self, parts: Grid) -> Ints:
        """The row of the part that takes each component, or −1."""
        components, rows = self._components(parts)
        homes = np.full(self.problem.n, -1)
        homes[components] = rows
        return homes

    def to_slots(self, parts: Grid, leftovers: int | None = None) -> Ints:
        """The partition with these k parts. Components that they leave over go to the given slot, or else the last."""
        problem = self.problem
        components, rows = self._components(parts)
        # A part with a fitted component goes to that one's slot. The others fill the remaining slots, fitted or not.
        is_fitted = components < problem.fitted
        slot_of_row = np.full(problem.k, -1)
        slot_of_row[rows[is_fitted]] = components[is_fitted]
        vacant = np.ones(problem.k, bool)
        vacant[components[is_fitted]] = False
        slot_of_row[slot_of_row < 0] = np.flatnonzero(vacant)
        slots = np.full(problem.n, problem.k - 1 if leftovers is None else leftovers)
        slots[components] = slot_of_row[rows]
        slots[: problem.fitted] = np.arange(problem.fitted)
        return slots

    def _components(self, parts: Grid) -> tuple[Ints, Ints]:
        """The components that these parts take, from the first of each item type on, and the row that takes each."""
        entries = parts[parts >= 0]
        amounts = amounts_of(entries)
        types = np.repeat(types_of(entries), amounts)
        rows = np.repeat(np.nonzero(parts >= 0)[0], amounts)
        order = np.argsort(types, kind="stable")
        types = types[order]
        return self.starts[types] + _places_in_runs(types), rows[order]

    def check_parts(self, parts: Grid, target: int = -INT_MAX) -> None:
        """`require` that each stored part can be made of these item types, and reaches the target."""
        require((parts >= -1).all() and (self.sign < 0 or (parts[:, 0] >= 0).all()), "a part is malformed")
        types = types_of(parts)
        amounts = amounts_of(parts)
        known = (types >= 0) & (types < len(self.lives))
        require(known[parts >= 0].all(), "a part has an unknown item type")
        require((amounts <= self.counts[types]).all(), "a part takes more of an item type than there are")
        require((amounts.sum(axis=1, where=types < self.fitted) <= 1).all(), "a part has two fitted components")
        require((totals(parts, self.lives) >= target).all(), "a part falls short of its target")

    def check_packing(self, parts: Grid, k: int, target: int) -> None:
        """`require` that the stored parts can also be in one plan together."""
        self.check_parts(parts, target)
        require(len(parts) <= k, "it has chosen more parts than there are slots")
        require((self.used(parts) <= self.counts).all(), "the parts that it has chosen overlap")


def item_types_of(state: SearchState) -> ItemTypes:
    """Made once for all the state's jobs."""
    return state.kept("item types", lambda: ItemTypes.of(state.problem))


def types_of(entries: Array) -> Array:
    """Padding has the item type −1."""
    return entries.astype(np.int32)


def amounts_of(entries: Array) -> Array:
    """Padding has the amount 0."""
    return (entries >> AMOUNT) + 1


def entries_of(types: Array, amounts: Array) -> Array:
    entries: Array = types | (amounts - 1) << AMOUNT
    return entries


def renumbered(parts: Grid, types: Ints) -> Grid:
    """Parts whose item types count among these, with their own numbers."""
    return np.where(parts >= 0, entries_of(types[types_of(parts)], amounts_of(parts)), -1)


def totals(parts: Grid, by_type: Array) -> Array:
    """Each part's sum of some number for each component, such as the life or the weight."""
    summed: Array = (by_type[types_of(parts)] * amounts_of(parts)).sum(axis=1)
    return summed


def types_by_bit(copies: Ints) -> Ints:
    """The item type of each bit, in masks that give each item type so many bits."""
    return np.repeat(np.arange(len(copies)), copies)


def bits_of(masks: Grid) -> Array:
    """A row of flags for each mask."""
    flags = np.unpackbits(masks.astype("<i8").view(np.uint8), bitorder="little").view(bool)
    return flags.reshape(len(masks), 64 * masks.shape[1])


def mask_of(flags: Array) -> Ints:
    whole_words = np.append(flags, np.zeros(-len(flags) % 64, bool))
    return np.packbits(whole_words, bitorder="little").view("<i8")


def sizes_of(masks: Grid) -> Ints:
    sizes: Ints = np.bitwise_count(masks.view(np.uint64)).sum(axis=1, dtype=np.int64)
    return sizes


def to_parts(masks: Grid, types: Ints) -> Grid:
    """Masks as parts, given each bit's item type."""
    flags = bits_of(masks)
    rows, bits = np.divmod(np.flatnonzero(flags), flags.shape[1])  # Many times as fast as `nonzero` on a grid.
    row_and_type = rows * (types.max(initial=0) + 1) + types[bits]
    firsts = np.flatnonzero(np.diff(row_and_type, prepend=-1))
    rows = rows[firsts]
    places = _places_in_runs(rows)
    parts = np.full((len(masks), places.max(initial=0) + 1), -1)
    parts[rows, places] = entries_of(types[bits[firsts]], np.diff(firsts, append=len(bits)))
    return parts


def stack(upper: Grid, lower: Grid) -> Grid:
    """Two sets of parts as one."""
    if not len(upper):
        upper = lower[:0]  # Its width must not count, since a checkpoint does not keep it.
    parts = np.full((len(upper) + len(lower), max(upper.shape[1], lower.shape[1])), -1)
    parts[: len(upper), : upper.shape[1]] = upper
    parts[len(upper) :, : lower.shape[1]] = lower
    return parts


def _places_in_runs(rising: Array) -> Array:
    """For each number, how many equal ones come before it."""
    places: Array = np.arange(len(rising)) - rising.searchsorted(rising)
    return places

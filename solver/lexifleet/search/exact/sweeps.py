"""Deciding one target of iterative weakening, as a tree that workers can share."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from lexifleet.engine.effort import CALL
from lexifleet.engine.job import Job, Steps, require, require_not_negative
from lexifleet.engine.state import SearchState
from lexifleet.engine.stored_fields import sample
from lexifleet.engine.tree import Tree
from lexifleet.model.arrays import INT_MAX, Ints, ints
from lexifleet.search.exact.dealing import Hand, deal
from lexifleet.search.exact.low_cardinality import SmallestFirst
from lexifleet.search.exact.set_packing import SetPacking, Verdict
from lexifleet.search.exact.subset_encoding import checked_encoding, encoding_of
from lexifleet.search.exact.subset_list import SORTED, SubsetList


@dataclass(eq=False)
class Sweep(SetPacking, job_type="sweep"):
    """The whole tree for one target, which rises with the incumbent. `least` is the target that it is at.

    The list holds every subset in the window, minimal or not. So a plan for a higher target is also one for `target`,
    and what lies before the word need not be searched again.
    """

    retired_fields = ("end",)

    # What the list's next job needs: see `SubsetList`.
    cap: int = 0
    room: int = 0
    lowest: int = INT_MAX

    @property
    def tree(self) -> Tree:
        return Tree(self.job_type, ceiling=self.target - 1, follows=True)

    def steps(self, state: SearchState) -> Steps:
        encoding = encoding_of(state, self.cap)
        state.effort.subtrees += 1
        while (least := max(self.target, state.target)) <= state.bound:
            self.least = least
            found = yield from self.search(state, encoding.copies, state.problem.k, budget=None)
            if found is Verdict.REFUTED:
                break
            if found is not Verdict.UNDECIDED:
                state.offer_parts(encoding.to_slots(found), "listed parts")
        return []

    def _is_current(self, state: SearchState) -> bool:
        return state.is_open(self.least)

    def successors(self, state: SearchState, pieces: Sequence[Self]) -> list[Job]:
        whole = SubsetList(self.cap, self.lowest, SORTED, self.room, self.loads, self.masks, share=self.share)
        return [whole.for_the_next_target()]

    def check(self, state: SearchState) -> None:
        require_not_negative(self, "lowest", "room")
        require(self.least >= self.target, "it is below its own target")
        require(self.least <= max(self.target, state.target), "it has lost the incumbent that it was pruned with")
        encoding = checked_encoding(state, self.cap)
        require(np.array_equal(self.weights, encoding.weights), "its weights are not the problem's")
        require(np.array_equal(self.copies, encoding.copies), "its item types are not the problem's")
        require(self.credit == encoding.offset, "its offset is not the problem's")
        encoding.check_list(self.loads, self.masks)
        super().check(state)


@dataclass(eq=False)
class LowCardinalitySweep(SubsetList, job_type="low-cardinality"):
    """As `Sweep`, by the search in `low_cardinality.py`. Its letters count the subsets in the window of `target`."""

    target: int = 0
    least: int = 0
    word: Ints = field(default_factory=lambda: ints(0))
    floor: int = 0  # See `dealing.py`, as for the next.
    stride: int = 1

    def __post_init__(self) -> None:
        self._search: SmallestFirst | None = None  # While it stands at the word.
        self._split_at: list[int] = []

    @property
    def tree(self) -> Tree:
        return Tree(self.job_type, ceiling=self.target - 1, follows=True)

    def steps(self, state: SearchState) -> Steps:
        encoding = encoding_of(state, self.cap)
        inside = self._inside(state, self.target)
        state.effort.subtrees += 1
        while (least := max(self.target, state.target)) <= state.bound:
            self.least = least
            self._search = None
            search = SmallestFirst(encoding, encoding.copies, state.problem.k, least, state.effort)
            search.begin(self.sums[inside], self.masks[inside], self.largest, self.word)
            yield 30 * CALL + 10 * (inside.stop - inside.start)
            while state.is_open(least):
                effort = search.advance(self.floor, self.stride)
                if search.is_exhausted:
                    self._search = None
                    yield effort
                    return []
                self._search = search
                self.word = search.word
                yield effort
                found = yield from search.completion()
                if not isinstance(found, Verdict):
                    state.offer_parts(encoding.to_slots(found), "listed parts")
        return []

    def split(self, state: SearchState, pieces: int) -> list[Job]:
        if self._search is None:
            return [self]
        own = Hand(self.word, self.floor, self.stride)
        kept, given = deal(own, self._search.later_letters, self._split_at, pieces - 1)
        self.floor = kept.floor
        self.stride = kept.stride
        self._split_at = self.word.tolist()
        return [self, *(replace(self, **one._asdict()) for one in given)]

    def successors(self, state: SearchState, pieces: Sequence[Self]) -> list[Job]:
        return [self.for_the_next_target()]

    def check(self, state: SearchState) -> None:
        super().check(state)
        require(self.largest and 1 <= self.lowest <= self.target, "its list does not serve its target")
        require(self.target <= self.least <= max(self.target, state.target), "it has lost the incumbent")
        require((np.diff(sample(self.sums)) >= 0).all(), "its list is out of order")
        require(len(self.word) < state.problem.k and (self.word >= 0).all(), "its word is out of range")
        Hand(self.word, self.floor, self.stride).check()

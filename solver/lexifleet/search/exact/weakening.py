"""Few lives with many digits: list the subsets in a window round the mean, and search only among those.

This is Schreiber and Korf's cached iterative weakening, turned to maximin. If a plan reaches a target T, each of its
parts sums to between T and T plus the slack. That range is the window. Three job types follow each other:

- `Listing` makes the list.
- `IterativeWeakening` tries falling targets, each with a short search. A list with no plan is made longer.
- `Sweep` takes on a target that a short search does not decide, as a tree that workers can share.

With several components a slot, only the smaller subsets are listed, and `LowCardinalitySweep` takes every target.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeVar

import numpy as np

from lexifleet.engine.effort import CALL, STEP
from lexifleet.engine.job import Job, Steps, require, require_not_negative
from lexifleet.engine.state import SearchState
from lexifleet.engine.stored_fields import sample
from lexifleet.engine.tree import Tree
from lexifleet.kernels import band
from lexifleet.model.arrays import INT_MAX, Grid, Ints, grid, ints, rising_order
from lexifleet.search.exact.bands import Bands, Subsets
from lexifleet.search.exact.histogram import SumHistogram
from lexifleet.search.exact.low_cardinality import SmallestFirst, largest_listed
from lexifleet.search.exact.set_packing import Search, SetPacking, Verdict
from lexifleet.search.exact.subset_encoding import SubsetEncoding, checked_encoding, encoding_of
from lexifleet.search.shape import Shape, unpadded_count

FIRST_ROOM = 1 << 17  # The most subsets in the first list.
MOST_ROOM = 1 << 20  # If a list would need more, the method gives way to the others.
HISTOGRAM_MARGIN = 1.25  # An estimate of the list's length must pass the room by this factor to narrow the window.
PROBE_EFFORT = 5 * STEP  # For a short search at one target. If it runs out, a sweep takes the target on.
MOST_PROBED = 1 << 15  # Subsets. Among more, a short search seldom gets anywhere.
SLACK_GROWTH = 5  # Over k: how much the slack grows from one target to the next. Smaller steps repeat more work.
LOW_CARDINALITY = 4  # From so many components a slot, it pays to pick the smallest parts first.
MOST_STRIDE = 1 << 12  # Pieces of one such search.

# The two positions of a list that is complete.
_UNSORTED = INT_MAX - 1  # Release 0.2 stored such lists.
_SORTED = INT_MAX

_ListJob = TypeVar("_ListJob", bound="_SubsetList")


@dataclass(eq=False)
class _SubsetList(Job, job_type=None):
    bulky = ("sums", "masks")

    cap: int  # A bound, at which the lives are cut off.
    lowest: int = 0  # The least target that the list serves. 0 before the listing has begun.
    position: int = 0  # Subsets whose left half sums to less than this are listed.
    room: int = 0  # The most subsets that the list may hold. 0 before that is chosen.
    sums: Ints = field(default_factory=lambda: ints(0))
    masks: Grid = field(default_factory=lambda: grid(0, 1))
    largest: int = field(default=0, kw_only=True)  # If it is set, subsets of more lives are not listed.

    def _passed_on(self, job: type[_ListJob], position: int, **more: Any) -> _ListJob:
        """A job of that type, with this list."""
        whole = self.cap, self.lowest, position, self.room, self.sums, self.masks
        return job(*whole, largest=self.largest, share=self.share, **more)

    def _inside(self, state: SearchState, target: int) -> slice:
        """Where the sorted list has the subsets in this target's window."""
        return slice(*self.sums.searchsorted([target - 1, self._highest(state, target)], side="right").tolist())

    def _highest(self, state: SearchState, target: int) -> int:
        return encoding_of(state, self.cap).highest(target)

    def _sort(self) -> None:
        order = rising_order(self.sums - self.sums.min(initial=INT_MAX))
        self.sums = self.sums[order]
        self.masks = self.masks[order]
        self.position = _SORTED

    def check(self, state: SearchState) -> None:
        require_not_negative(self, "lowest", "position", "room")
        encoding = checked_encoding(state, self.cap)
        encoding.check_list(self.sums, self.masks)
        if self.largest:
            mean = len(encoding.bit_weights) // state.problem.k
            require(mean <= self.largest < 256 and not state.problem.fitted, "its largest size does not suit")


@dataclass(eq=False)
class Listing(_SubsetList, job_type="listing"):
    """Whenever the list is full, the window is narrowed. A `lowest` above the aim says that none is narrow enough."""

    gathered = True

    end: int = INT_MAX  # The first position that is not this job's.
    hopeless: bool = False  # So many subsets have one sum that more room would not help.

    @property
    def tree(self) -> Tree:
        return Tree(self.job_type, ceiling=self.cap)  # It proves nothing, since the cap is a bound already.

    def steps(self, state: SearchState) -> Steps:
        """Each step lists one band: the subsets whose left half sums to between `position` and `position + width`."""
        encoding = encoding_of(state, self.cap)
        bands = Bands(encoding.weights, encoding.copies, encoding.window(self.lowest, self.largest), self.room)
        yield bands.effort
        while True:
            self.lowest = max(self.lowest, state.target)
            window = encoding.window(self.lowest, self.largest)
            end = min(self.end, window.high + 1)
            if self.position >= end or window.high < window.low or self.hopeless or self.lowest > state.aim:
                return []
            count = bands.join(self.position, end, window)
            if count == band.BAND_FULL and (bands.width > 1 or self.lowest >= state.aim):
                self.hopeless = bands.width == 1
                bands.width //= 2
            elif count in (band.BAND_FULL, band.FOUND_FULL) or len(self.sums) + count > self.room:
                self._narrow(state, self._halfway(state))
            else:
                self.position += bands.width
                self._keep(encoding, bands.take(count))
            yield bands.effort + (len(self.sums) // 4 if count else 0)

    def split(self, state: SearchState, pieces: int) -> list[Job]:
        """No piece sees enough of the list to narrow the window well, so a histogram of the sums does that first.

        The histogram also makes the pieces about equal.
        """
        encoding = encoding_of(state, self.cap)
        histogram = SumHistogram(encoding.bit_weights, encoding.subset_sum(state.aim), self.largest)
        self._narrow(state, max(self.lowest, state.target))
        most = HISTOGRAM_MARGIN * self.room
        while self.lowest < state.aim and histogram.between(*encoding.window(self.lowest)[:2]) > most:
            self._narrow(state, self._halfway(state))
        high = encoding.window(self.lowest).high
        edges = histogram.edges(self.position, min(self.end, high + 1), pieces)
        if not edges or self.hopeless:
            return [self]
        given: list[Job] = []
        for position, end in itertools.pairwise([*edges, self.end]):
            given.append(replace(self, position=position, end=end, sums=ints(0), masks=grid(0, 1)))
        self.end = edges[0]
        return [self, *given]

    def work_left(self, state: SearchState) -> float:
        encoding = encoding_of(state, self.cap)
        near = encoding.subset_sum(state.aim)
        histogram = state.kept(f"histogram {self.cap}", lambda: SumHistogram(encoding.bit_weights, near))
        return histogram.work(self.position, self.end)

    def successors(self, state: SearchState, pieces: Sequence[Self]) -> list[Job]:
        """The pieces' lists as one, for the narrowest of their windows."""
        if any(piece.hopeless for piece in pieces):
            return []
        listed = [piece for piece in pieces if len(piece.sums)] or pieces[:1]  # Empty masks may have another width.
        self.sums = np.concatenate([piece.sums for piece in listed])
        self.masks = np.concatenate([piece.masks for piece in listed])
        self._narrow(state, max(piece.lowest for piece in pieces))
        while len(self.sums) > self.room and self.lowest <= state.aim:
            self._narrow(state, self._halfway(state))
        self._sort()  # Before it is stored, so that the searches that follow can share the stored list.
        return [self._passed_on(IterativeWeakening, _SORTED)]

    def check(self, state: SearchState) -> None:
        super().check(state)
        require(1 <= self.room <= MOST_ROOM, "its room is out of range")
        require(self.position <= self.end, "it has passed its end")

    def _halfway(self, state: SearchState) -> int:
        """A target halfway from the lowest to the aim."""
        return self.lowest + max(1, (state.aim - self.lowest + 1) // 2)

    def _narrow(self, state: SearchState, lowest: int) -> None:
        kept = (self.sums >= lowest) & (self.sums <= self._highest(state, lowest))
        self.lowest = lowest
        self.sums = self.sums[kept]
        self.masks = self.masks[kept]

    def _keep(self, encoding: SubsetEncoding, found: Subsets) -> None:
        if len(found.sums):
            sums, masks = encoding.parts(found)
            self.sums = np.append(self.sums, sums)
            self.masks = np.vstack([self.masks.reshape(-1, masks.shape[1]), masks])


def _first_room(n: int, k: int) -> int:
    """A plan with more parts needs a longer list. So do more lives, since listing them a second time would be dear."""
    return min(1 << max(k + 10, n // 2 - 10), FIRST_ROOM)


@dataclass(eq=False)
class IterativeWeakening(_SubsetList, job_type="window"):
    """Tries ever lower targets.

    Each costs a few times the last. So the search that matters is most of the work, and the first plan is nearly the
    best.
    """

    delay = 2 * STEP
    retired_fields = ("boldness",)

    @classmethod
    def create(cls, state: SearchState, share: float) -> list[Job]:
        problem = state.problem
        lives = unpadded_count(problem)
        is_by_size = not problem.fitted and lives >= LOW_CARDINALITY * problem.k and Shape.of(state).coarse
        return [cls(cap=state.bound, largest=largest_listed(lives, problem.k) if is_by_size else 0, share=share)]

    def steps(self, state: SearchState) -> Steps:
        encoding = encoding_of(state, self.cap)
        self.room = self.room or _first_room(len(encoding.bit_weights), state.problem.k)
        self.lowest = self.lowest or state.target
        if self.room > MOST_ROOM:
            return []
        if self.position < _UNSORTED:
            return [self._passed_on(Listing, self.position)]
        if self.position == _UNSORTED:
            self._sort()
        while (lowest := max(self.lowest, state.target)) <= state.aim:
            target = max(lowest, self._next_target(state))
            if self.largest:
                return [self._passed_on(LowCardinalitySweep, _SORTED, target=target, least=target)]
            inside = self._inside(state, target)
            if target == lowest or inside.stop - inside.start > MOST_PROBED:
                return [self._sweep(encoding, target)]
            found = yield from self._probe(state, encoding, target)
            if found is Verdict.UNDECIDED:
                return [self._sweep(encoding, target)]
            if found is Verdict.REFUTED:
                state.tighten(target - 1, "search")
            else:
                state.offer_parts(encoding.to_slots(found), "listed parts")
            yield 5 * CALL
        return [IterativeWeakening(self.cap, room=8 * self.room, largest=self.largest, share=self.share)]

    def check(self, state: SearchState) -> None:
        super().check(state)
        if self.position == _SORTED:
            require((np.diff(sample(self.sums)) >= 0).all(), "its list is out of order")

    def _probe(self, state: SearchState, encoding: SubsetEncoding, target: int) -> Search:
        """A short search among the subsets in this target's window."""
        inside = self._inside(state, target)
        packing = SetPacking(
            target=target,
            least=target,
            weights=encoding.weights,
            copies=encoding.copies,
            masks=self.masks[inside],
            loads=self.sums[inside],
            credit=encoding.offset,
        )
        return packing.search(state, encoding.copies, state.problem.k, PROBE_EFFORT)

    def _sweep(self, encoding: SubsetEncoding, target: int) -> "Sweep":
        """It takes the whole list, to hand that on when it ends."""
        return Sweep(
            target=target,
            least=target,
            weights=encoding.weights,
            copies=encoding.copies,
            masks=self.masks,
            loads=self.sums,
            credit=encoding.offset,
            cap=self.cap,
            room=self.room,
            lowest=self.lowest,
            share=self.share,
        )

    def _next_target(self, state: SearchState) -> int:
        """The number of plans grows as the slack to the power of k − 1, so the slack grows by a little each time.

        While the window holds fewer subsets than there are lives, it grows by much more.
        """
        k = state.problem.k
        total = self._highest(state, 0)
        top = min(state.bound, total // k)
        inside = self._inside(state, top + 1)
        subsets = max(inside.stop - inside.start, 1)
        leap = min(unpadded_count(state.problem) / subsets - 1, 30)
        growth = max(SLACK_GROWTH / k, leap)
        slack = total - k * top
        return min(state.aim, top - int(slack * growth / k))


@dataclass(eq=False)
class Sweep(SetPacking, job_type="sweep"):
    """The whole tree for one target, which rises with the incumbent. `least` is the target that it is at.

    The list holds every subset in the window, minimal or not. So a plan for a higher target is also one for `target`,
    and what lies before the word need not be searched again.
    """

    retired_fields = ("end",)

    # What the list's next job needs: see `_SubsetList`.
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
        return [IterativeWeakening(self.cap, self.lowest, _SORTED, self.room, self.loads, self.masks, share=self.share)]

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
class LowCardinalitySweep(_SubsetList, job_type="low-cardinality"):
    """As `Sweep`, by the search in `low_cardinality.py`. Its letters count the subsets in the window of `target`."""

    target: int = 0
    least: int = 0
    word: Ints = field(default_factory=lambda: ints(0))
    stride: int = 1
    offset: int = 0

    @property
    def tree(self) -> Tree:
        return Tree(self.job_type, ceiling=self.target - 1, follows=True)

    def steps(self, state: SearchState) -> Steps:
        encoding = encoding_of(state, self.cap)
        inside = self._inside(state, self.target)
        state.effort.subtrees += 1
        while (least := max(self.target, state.target)) <= state.bound:
            self.least = least
            search = SmallestFirst(encoding, encoding.copies, state.problem.k, least, state.effort)
            search.begin(self.sums[inside], self.masks[inside], self.largest, self.word)
            yield 30 * CALL + 10 * (inside.stop - inside.start)
            while state.is_open(least):
                found = yield from search.step(self.stride, self.offset)
                if found is Verdict.REFUTED:
                    return []
                self.word = search.word
                if not isinstance(found, Verdict):
                    state.offer_parts(encoding.to_slots(found), "listed parts")
        return []

    def split(self, state: SearchState, pieces: int) -> list[Job]:
        """Every piece goes on from the word, with its own share of the second level's nodes."""
        stride = self.stride
        if not len(self.word) or stride * pieces > MOST_STRIDE:
            return [self]
        self.stride *= pieces
        return [self, *(replace(self, offset=self.offset + stride * number) for number in range(1, pieces))]

    def successors(self, state: SearchState, pieces: Sequence[Self]) -> list[Job]:
        return [self._passed_on(IterativeWeakening, _SORTED)]

    def check(self, state: SearchState) -> None:
        super().check(state)
        require(self.largest and 1 <= self.lowest <= self.target, "its list does not serve its target")
        require(self.target <= self.least <= max(self.target, state.target), "it has lost the incumbent")
        require((np.diff(sample(self.sums)) >= 0).all(), "its list is out of order")
        require(len(self.word) < state.problem.k and (self.word >= 0).all(), "its word is out of range")
        require(0 <= self.offset < self.stride, "its share of the nodes is out of range")

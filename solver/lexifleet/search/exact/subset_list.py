"""The list of subsets that the jobs of iterative weakening hand on to each other."""

from dataclasses import dataclass, field
from typing import Any, TypeVar, cast

from lexifleet.engine.job import JOB_TYPES, Job, require, require_not_negative
from lexifleet.engine.state import SearchState
from lexifleet.model.arrays import INT_MAX, Grid, Ints, grid, ints, rising_order
from lexifleet.search.exact.subset_encoding import checked_encoding, encoding_of

MOST_ROOM = 1 << 20  # If a list would need more, the method gives way to the others.

# The two positions of a list that is complete.
UNSORTED = INT_MAX - 1  # Release 0.2 stored such lists.
SORTED = INT_MAX

_ListJob = TypeVar("_ListJob", bound="SubsetList")


@dataclass(eq=False)
class SubsetList(Job, job_type=None):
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

    def for_the_next_target(self) -> Job:
        """`IterativeWeakening` makes the other jobs that have a list, so here it is known by its stored name."""
        return self._passed_on(cast(type[SubsetList], JOB_TYPES["window"]), SORTED)

    def _inside(self, state: SearchState, target: int) -> slice:
        """Where the sorted list has the subsets in this target's window."""
        return slice(*self.sums.searchsorted([target - 1, self._highest(state, target)], side="right").tolist())

    def _highest(self, state: SearchState, target: int) -> int:
        return encoding_of(state, self.cap).highest(target)

    def _sort(self) -> None:
        order = rising_order(self.sums - self.sums.min(initial=INT_MAX))
        self.sums = self.sums[order]
        self.masks = self.masks[order]
        self.position = SORTED

    def check(self, state: SearchState) -> None:
        require_not_negative(self, "lowest", "position", "room")
        encoding = checked_encoding(state, self.cap)
        encoding.check_list(self.sums, self.masks)
        if self.largest:
            mean = len(encoding.bit_weights) // state.problem.k
            require(mean <= self.largest < 256 and not state.problem.fitted, "its largest size does not suit")

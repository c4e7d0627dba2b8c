"""Few lives with many digits: list the subsets in a window round the mean, and search only among those.

This is Schreiber and Korf's cached iterative weakening, turned to maximin. If a plan reaches a target T, each of its
parts sums to between T and T plus the slack. That range is the window. Three job types follow each other:

- `Listing` makes the list.
- `IterativeWeakening` tries falling targets, each with a short search. A list with no plan is made longer.
- `Sweep` takes on a target that a short search does not decide, as a tree that workers can share.

With several components a slot, only the smaller subsets are listed, and `LowCardinalitySweep` takes every target.
"""

from dataclasses import dataclass

import numpy as np

from lexifleet.engine.effort import CALL, STEP
from lexifleet.engine.job import Job, Steps, require
from lexifleet.engine.state import SearchState
from lexifleet.engine.stored_fields import sample
from lexifleet.search.exact.listing import Listing
from lexifleet.search.exact.low_cardinality import largest_listed
from lexifleet.search.exact.set_packing import Search, SetPacking, Verdict
from lexifleet.search.exact.subset_encoding import SubsetEncoding, encoding_of
from lexifleet.search.exact.subset_list import MOST_ROOM, SORTED, UNSORTED, SubsetList
from lexifleet.search.exact.sweeps import LowCardinalitySweep, Sweep
from lexifleet.search.shape import Shape, unpadded_count

FIRST_ROOM = 1 << 17  # The most subsets in the first list.
PROBE_EFFORT = 5 * STEP  # For a short search at one target. If it runs out, a sweep takes the target on.
MOST_PROBED = 1 << 15  # Subsets. Among more, a short search seldom gets anywhere.
SLACK_GROWTH = 5  # Over k: how much the slack grows from one target to the next. Smaller steps repeat more work.
LOW_CARDINALITY = 4  # From so many components a slot, it pays to pick the smallest parts first.


def _first_room(n: int, k: int) -> int:
    """A plan with more parts needs a longer list. So do more lives, since listing them a second time would be dear."""
    return min(1 << max(k + 10, n // 2 - 10), FIRST_ROOM)


@dataclass(eq=False)
class IterativeWeakening(SubsetList, job_type="window"):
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
        if self.position < UNSORTED:
            return [self._passed_on(Listing, self.position)]
        if self.position == UNSORTED:
            self._sort()
        while (lowest := max(self.lowest, state.target)) <= state.aim:
            target = max(lowest, self._next_target(state))
            if self.largest:
                return [self._passed_on(LowCardinalitySweep, SORTED, target=target, least=target)]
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
        if self.position == SORTED:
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

    def _sweep(self, encoding: SubsetEncoding, target: int) -> Sweep:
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

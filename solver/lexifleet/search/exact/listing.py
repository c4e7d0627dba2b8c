"""Making the list for iterative weakening, as a job that workers can share."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from lexifleet.engine.effort import CALL
from lexifleet.engine.job import Job, Steps, require
from lexifleet.engine.state import SearchState
from lexifleet.engine.tree import Tree
from lexifleet.kernels import band
from lexifleet.model.arrays import INT_MAX, grid, ints
from lexifleet.search.exact.bands import Bands, Subsets
from lexifleet.search.exact.histogram import SumHistogram
from lexifleet.search.exact.subset_encoding import SubsetEncoding, encoding_of
from lexifleet.search.exact.subset_list import MOST_ROOM, SubsetList

# For each sum in a long quarter. It is charged before they are made, since other jobs may end the search in that time.
ENTRY_EFFORT = 16
HISTOGRAM_MARGIN = 1.25  # An estimate of the list's length must pass the room by this factor to narrow the window.


@dataclass(eq=False)
class Listing(SubsetList, job_type="listing"):
    """Whenever the list is full, the window is narrowed. A `lowest` above the aim says that none is narrow enough."""

    gathered = True
    inline_factor = 10  # No other job has its list, and to store an array apart takes the instance's lock.

    end: int = INT_MAX  # The first position that is not this job's.
    hopeless: bool = False  # So many subsets have one sum that more room would not help.

    @property
    def tree(self) -> Tree:
        return Tree(self.job_type, ceiling=self.cap)  # It proves nothing, since the cap is a bound already.

    def steps(self, state: SearchState) -> Steps:
        """Each step lists one band: the subsets whose left half sums to between `position` and `position + width`."""
        encoding = encoding_of(state, self.cap)
        yield ENTRY_EFFORT << min(len(encoding.bit_weights) // 3, 20)
        bands = Bands(self._quarters(state), encoding.copies, encoding.window(self.lowest).high, self.room)
        yield 20 * CALL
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
        return [self.for_the_next_target()]

    def check(self, state: SearchState) -> None:
        super().check(state)
        require(1 <= self.room <= MOST_ROOM, "its room is out of range")
        require(self.position <= self.end, "it has passed its end")

    def _quarters(self, state: SearchState) -> band.Quarters:
        """They take longer to make than a small piece takes to list, so they are kept for every later target."""
        encoding = encoding_of(state, self.cap)
        _, high, largest = encoding.window(state.target, self.largest)
        return state.kept(f"quarters {self.cap} {largest}", lambda: band.split(encoding.bit_weights, high, largest))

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

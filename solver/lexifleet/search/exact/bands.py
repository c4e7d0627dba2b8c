"""Listing the subsets of few lives whose sums lie in a window, a band at a time. See `kernels/band.py`.

A mask has a bit for each life. Equal lives are interchangeable, so a subset takes their bits from the first on.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from lexifleet.engine.effort import CALL
from lexifleet.kernels import band
from lexifleet.kernels.band import Quarters, Window
from lexifleet.model.arrays import INT_MAX, Array, Grid, Ints, grid, ints
from lexifleet.search.exact.item_types import types_by_bit

# For each number of 16 bits: those bits, moved to every other place.
_EVERY_OTHER = np.bitwise_or.reduce([(np.arange(1 << 16) >> bit & 1) << 2 * bit for bit in range(16)])
_FIRST_ROOM = 1 << 12


class Subsets(NamedTuple):
    sums: Ints
    masks: Grid


class Bands:
    """Each band has the subsets whose left half, which is the even bits, sums to between two positions."""

    def __init__(self, quarters: Quarters, copies: Ints, high: int, room: int) -> None:
        """`copies` are by item type. `room` is for the subsets of one band."""
        self._quarters = quarters
        self._band = band.new_band(self._quarters)
        self.found = grid(room, 3)
        self.width = max(1, high >> 6)
        self.effort = 20 * CALL + 4 * sum(quarter.size for quarter in self._quarters)  # Of the last thing done.
        repeats = np.diff(types_by_bit(copies), prepend=-1) == 0  # The bits that are not their item type's first.
        self._left_repeats = _as_mask(repeats[0::2])
        self._right_repeats = _as_mask(repeats[1::2])
        self.words = max((len(repeats) + 63) // 64, 1)

    def join(self, position: int, end: int, window: Window) -> int:
        """List the band of `width` from here, as far as it lies before `end`. Returns what `band.join` does."""
        self.width = min(self.width, end - position, INT_MAX - max(window.high - window.low, 0))
        count = band.join(self._quarters, position, self.width, window, self._band, self.found)
        self.effort = int(self._band.tally[band.EFFORT]) + CALL
        return count

    def take(self, count: int) -> Subsets:
        """Those of a band that is done. The next may be wider."""
        if self._band.tally[band.FULLNESS] < 60:
            self.width += self.width // 2 + 1
        if not count:
            return Subsets(ints(0), grid(0, self.words))
        sums, left, right = self.found[:count].T
        skips = (left & self._left_repeats & ~(right << 1)) | (right & self._right_repeats & ~left)
        kept = skips == 0
        left = left[kept]
        right = right[kept]
        words = [_spread(left >> 32 * word) | _spread(right >> 32 * word) << 1 for word in range(self.words)]
        self.effort += 10 * CALL + 10 * count
        return Subsets(sums[kept], np.column_stack(words))


def subsets_in(weights: Ints, copies: Ints, window: Window, most: int) -> Generator[int, None, Subsets | None]:
    """All of them, unless there are more than `most`, or too many with one sum."""
    quarters = band.split(np.repeat(weights, copies), window.high, window.largest)
    bands = Bands(quarters, copies, window.high, _FIRST_ROOM)
    yield bands.effort
    found = [Subsets(ints(0), grid(0, bands.words))]
    position = 0
    while position <= window.high >= window.low:
        count = bands.join(position, window.high + 1, window)
        if count == band.BAND_FULL:
            bands.width //= 2
        elif count == band.FOUND_FULL:
            bands.found = grid(4 * len(bands.found), 3)
        else:
            position += bands.width
            found.append(bands.take(count))
            most -= len(found[-1].sums)
        if most < 0 or not bands.width or len(bands.found) > 16 * most + _FIRST_ROOM:
            return None
        yield bands.effort
    return Subsets(*map(np.concatenate, zip(*found, strict=True)))


def _as_mask(flags: Array) -> int:
    return sum(1 << bit for bit in np.flatnonzero(flags).tolist())


def _spread(masks: Ints) -> Ints:
    """The first 32 bits, moved to every other place."""
    spread: Ints = _EVERY_OTHER[masks & 0xFFFF] | _EVERY_OTHER[masks >> 16 & 0xFFFF] << 32
    return spread

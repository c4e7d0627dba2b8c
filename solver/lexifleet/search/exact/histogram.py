"""Roughly how many subsets have each sum. It guides how a listing is shared out, and proves nothing.

Of 8, 4, 2, 1, one subset has each sum up to 15:

>>> SumHistogram(np.array([8, 4, 2, 1]), 7).between(5, 9)
5.0
"""

import numpy as np

from lexifleet.model.arrays import Array, Floats, Ints

LEAST_PIECE = 1 << 18  # Effort. Less is done before another worker could start.
ENTERED = 6  # The effort for a subset on a band's smaller side,
READ = 0.5  # and on its larger one.
_BINS = 4096  # From 0 up to the sum that matters.


class SumHistogram:
    def __init__(self, lives: Ints, near: int, largest: int = 0) -> None:
        """For sums near this one, and perhaps only the subsets of up to so many lives."""
        self._bin_width = near // _BINS + 1
        self._last_bin = near // self._bin_width
        scaled = np.rint(lives / self._bin_width).astype(np.int64)
        counts = self._count(scaled, np.append(False, lives[1:] == lives[:-1]), largest)
        self._density = float(counts[-3:].mean()) / self._bin_width
        # A listing goes through the left half's subsets by rising sum, and through the right half's by falling sum.
        no_repeats = np.zeros(len(lives), bool)
        left = self._count(scaled[0::2], no_repeats[0::2])
        right = self._count(scaled[1::2], no_repeats[1::2])
        fewer, more = np.sort([left, right[::-1]], axis=0)
        self._work_before = np.append(0, np.cumsum(ENTERED * fewer + READ * more + 1))  # By bin.
        self._sums = np.arange(len(self._work_before)) * float(self._bin_width)

    def _count(self, scaled: Ints, repeats: Array, largest: int = 0) -> Floats:
        """The subsets in each bin. A life that repeats the one before is taken only together with that one."""
        bins = self._last_bin + 1
        counts = np.zeros((largest + 1, bins))  # By size, if that matters.
        counts[0, 0] = 1
        with_last = counts  # The subsets that take the last life so far.
        rows = int(largest > 0)
        for life, repeat in zip(np.minimum(scaled, bins).tolist(), repeats.tolist(), strict=True):
            extended = with_last if repeat else counts
            with_last = np.zeros_like(counts)
            with_last[rows:, life:] = extended[: largest + 1 - rows, : bins - life]
            counts = counts + with_last
        in_all: Floats = counts.sum(axis=0)
        return in_all

    def between(self, low: int, high: int) -> float:
        return self._density * (high - low + 1)

    def work(self, first: int, end: int) -> float:
        """The effort of listing between these two sums of the left half."""
        return float(np.ptp(np.interp([first, end], self._sums, self._work_before)))

    def edges(self, first: int, end: int, pieces: int) -> list[int]:
        """Sums of the left half, strictly between these two, that cut the work of listing into about equal pieces."""
        at_first, at_end = np.interp([first, end], self._sums, self._work_before)
        pieces = min(pieces, max(1, int((at_end - at_first) / LEAST_PIECE)))
        marks = np.linspace(at_first, at_end, pieces + 1)[1:-1]
        edges = {int(edge) for edge in np.interp(marks, self._work_before, self._sums)}
        return sorted(edge for edge in edges if first < edge < end)

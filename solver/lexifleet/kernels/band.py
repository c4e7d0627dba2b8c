"""Subsets whose sums lie in a window, by Schroeppel and Shamir's four lists, a band of left-half sums at a time.

Memory stays at the four quarters' subsets and one band. The subsets of 8, 4, 2, 1 that sum to 5 or 6, each
with a mask of the left half, which is 8 and 2, and one of the right:

>>> import numpy as np
>>> quarters, found = split(np.array([8, 4, 2, 1]), 6, 4), np.zeros((9, 3), np.int64)
>>> count = join(quarters, 0, 7, Window(5, 6, 4), new_band(quarters), found)
>>> sorted(found[:count].tolist())
[[5, 0, 3], [6, 2, 1]]
"""

from typing import NamedTuple

import numpy as np

from lexifleet.kernels.jit import inlined, kernel
from lexifleet.kernels.resplit import subset_sums
from lexifleet.model.arrays import Grid, Ints, grid, ints

BAND = 1 << 15  # Subsets on a band's smaller side: few enough for the processor's cache.
LARGER_SIDE = 40  # Times as many.
BAND_FULL, FOUND_FULL = -1, -2
EFFORT, FULLNESS = range(2)  # The cells of Band.tally. The second is in percent.

_SIZE = 56  # A quarter's mask holds its number of bits from this bit on.
_BITS = (1 << _SIZE) - 1


class Window(NamedTuple):
    """What a subset may sum to, and how many lives it may have."""

    low: int
    high: int
    largest: int


class Quarters(NamedTuple):
    """Row 0 has a quarter's subset sums in rising order, and row 1 their masks in its half. `a` and `c` are short."""

    a: Grid
    b: Grid
    c: Grid
    d: Grid


class Band(NamedTuple):
    tally: Ints
    edges: Grid  # For each subset of `a`, where its partners in the band begin and end. Then the same for `c`.
    marks: Ints  # A bit for each short range of sums on the larger side: whether it may have a match.
    heads: Ints  # Buckets of the smaller side's subsets by sum, as linked lists.
    members: Grid  # Key, mask and next.


def new_band(quarters: Quarters) -> Band:
    edges = grid(4, max(quarters.a.shape[1], quarters.c.shape[1]))
    return Band(ints(2), edges, ints(BAND // 2), ints(2 * BAND), grid(BAND, 3))


def split(lives: Ints, high: int, largest: int) -> Quarters:
    """The lives go to the halves in turn. Subsets that no window up to these limits has are dropped."""
    quarters = []
    for half in (lives[::2].copy(), lives[1::2].copy()):
        cut = max(len(half) - 20, len(half) // 3, min(len(half) // 2, 8))
        for members, shift in (half[:cut], 0), (half[cut:], cut):
            quarter = grid(2, 1 << len(members))
            sums, masks = quarter
            subset_sums(members, sums, masks)
            sizes = np.bitwise_count(masks)
            masks <<= shift
            masks |= np.left_shift(sizes, _SIZE, dtype=np.int64)
            kept = (sums <= high) & (sizes <= largest)
            quarters.append(quarter if kept.all() else quarter.compress(kept, axis=1))
    return Quarters(*quarters)


@kernel
def _count_up_to(short: Ints, long: Ints, most: int, ends: Ints) -> int:
    """How many pairs sum to at most so much. `ends` gets how many of them each of the short list's sums is in."""
    end = len(long)
    pairs = 0
    for i in range(len(short)):
        room = most - short[i]
        span = 1
        while span <= end and long[np.uint64(end - span)] > room:
            end -= span
            span *= 4
        while span > 1:
            span >>= 1
            end -= span if span <= end and long[np.uint64(max(end - span, 0))] > room else 0
        ends[i] = end
        pairs += end
    return pairs


@inlined
def _shift_for(span: int, cells: int, least: int) -> int:
    shift = least
    while span >> shift >= cells:
        shift += 1
    return shift


@kernel
def _enter(short: Grid, long: Grid, edges: Grid, top: int, slack: int, fine: int, coarse: int, band: Band) -> None:
    """A subset's key is `top` less its sum. It matches the other side's offsets from `slack` below that up to it."""
    size = 0
    for i in range(short.shape[1]):
        for j in range(edges[0, i], edges[1, i]):
            key = top - short[0, i] - long[0, np.uint64(j)]
            for cell in (max(key - slack, 0) >> fine, key >> fine):
                band.marks[np.uint64(cell >> 6)] |= 1 << (cell & 63)
            band.members[size, 0] = key
            band.members[size, 1] = short[1, i] + long[1, np.uint64(j)]
            band.members[size, 2] = band.heads[np.uint64(key >> coarse)]
            band.heads[np.uint64(key >> coarse)] = size
            size += 1


@kernel
def _next_marked(sums: Ints, first: int, end: int, base: int, fine: int, marks: Ints) -> int:
    """Nearly all of a listing's time goes here."""
    while first < end:
        cell = (base + sums[np.uint64(first)]) >> (fine & 63)
        if marks[np.uint64(cell >> 6)] >> (cell & 63) & 1:
            break
        first += 1
    return first


@kernel
def join(quarters: Quarters, start: int, width: int, window: Window, band: Band, found: Grid) -> int:
    """Put in `found` the sum and masks of each subset in the window whose left half sums to [start, start + width).

    Returns how many, or BAND_FULL or FOUND_FULL. The side with fewer subsets is put in a table, and the other is
    only read through.
    """
    a, b, c, d = quarters
    low, high, largest = window
    tally, edges, marks, heads, members = band
    least_right = low - start - (width - 1)
    lefts = _count_up_to(a[0], b[0], start + (width - 1), edges[1]) - _count_up_to(a[0], b[0], start - 1, edges[0])
    rights = _count_up_to(c[0], d[0], high - start, edges[3])
    rights -= _count_up_to(c[0], d[0], max(least_right, 0) - 1, edges[2])
    entered = min(lefts, rights)
    read = max(lefts, rights)
    tally[EFFORT] = 10 * (a.shape[1] + c.shape[1])
    tally[FULLNESS] = (
        100 * max(entered, read // (LARGER_SIDE + edges.shape[1] // 256)) // len(members) if entered else 0
    )
    if entered > len(members) or tally[FULLNESS] > 100:
        return BAND_FULL
    if not entered:
        return 0
    slack = high - low
    span = width - 1 + slack
    fine = _shift_for(span, 64 * len(marks), _shift_for(slack, 1, 0))  # So a subset's matches span two cells at most.
    coarse = _shift_for(span, 2 * entered, fine)
    for cell in range((span >> fine >> 6) + 1):
        marks[cell] = 0
    for bucket in range((span >> coarse) + 1):
        heads[bucket] = -1
    reads_left = lefts >= rights
    least = start if reads_left else least_right
    if reads_left:
        _enter(c, d, edges[2:], high - least, slack, fine, coarse, band)
    else:
        _enter(a, b, edges[:2], high - least, slack, fine, coarse, band)
    short, long, ends = (a, b, edges[:2]) if reads_left else (c, d, edges[2:])
    sums = long[0]
    effort = tally[EFFORT] + (span >> fine >> 9) + 6 * entered + read // 2
    count = 0
    for i in range(short.shape[1]):
        base = short[0, i] - least
        j = _next_marked(sums, ends[0, i], ends[1, i], base, fine, marks)
        while j < ends[1, i]:
            offset = base + sums[j]
            mask = short[1, i] + long[1, j]
            for bucket in range(offset >> coarse, ((offset + min(slack, span - offset)) >> coarse) + 1):
                effort += 4
                member = heads[bucket]
                while member >= 0:
                    key, other = members[member, 0], members[member, 1]
                    if (0 <= key - offset <= slack) & ((mask + other) >> _SIZE <= largest):
                        if count == len(found):
                            tally[EFFORT] = effort
                            return FOUND_FULL
                        found[count, 0] = high - (key - offset)
                        found[count, 1] = (mask if reads_left else other) & _BITS
                        found[count, 2] = (other if reads_left else mask) & _BITS
                        count += 1
                    member = members[member, 2]
                    effort += 1
            if effort > 100 * BAND + 30 * edges.shape[1]:
                tally[EFFORT] = effort
                return BAND_FULL
            j = _next_marked(sums, j + 1, ends[1, i], base, fine, marks)
    tally[FULLNESS] = max(tally[FULLNESS], (effort - tally[EFFORT]) // BAND)
    tally[EFFORT] = effort
    return count

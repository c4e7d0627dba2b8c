"""Pick k listed parts that take every component, those with the fewest first (Schreiber, Korf and Moffitt).

Of k parts that take n components, the smallest has at most n / k. Few subsets in a narrow window are so small, so few
are tried. Costs, item types and bits are as in `picking.py`. The last part is whatever is left.

>>> import numpy as np
>>> masks, ones = np.array([[0b00001], [0b00110], [0b01010]]), np.ones(5, np.int64)
>>> parts = SizedParts(masks, np.array([0, 1, 2]), np.array([0, 0, 1, 3]), np.arange(5), np.arange(6), 2)
>>> path = new_path(parts, ones, 3, 3)
>>> advance(parts, path, 1000) == FOUND, path.word[:2].tolist()
(True, [0, 1])
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from lexifleet.kernels.jit import inlined, kernel
from lexifleet.kernels.lexisearch import DEPTH, EFFORT, EXHAUSTED, FLOOR, FOUND, INHERITED, NODES, PAUSED
from lexifleet.kernels.picking import STRIDE
from lexifleet.model.arrays import Grid, Grid32, Ints, grid, ints

UNLISTED = 9  # A status: the smallest part that is missing may be larger than any listed.

# Path.cursor has the cells of `picking.py`, where INHERITED counts the letters to retrace. It has one more,
DONE = 8  # which is set if the node in hand has been dealt with.

_UNKNOWN = -1


class SizedParts(NamedTuple):
    masks: Grid  # By part: the smallest first, and of one size the cheapest,
    costs: Ints  # which is below 0 if it is no cover.
    starts: Ints  # By size, with one more entry for the end. Every part of these sizes is listed.
    types: Ints  # By bit.
    firsts: Ints  # By type: its first bit, with one more entry for the end.
    largest: int  # That the last part may be.


class Path(NamedTuple):
    cursor: Ints
    word: Ints  # By depth: a part,
    sizes: Ints  # its size,
    at: Ints  # where it stands in `lists`,
    gaps: Ints  # the gap left before it,
    left: Ints  # the components,
    taken: Grid  # and the bits that it may not have.
    lists: Grid32  # By depth: the possible parts of each size, from that size's start,
    ends: Grid  # up to here. They are made only when they are wanted.
    counts: Ints  # By type: components left.


def new_path(parts: SizedParts, counts: Ints, k: int, gap: int) -> Path:
    """The lists shrink fast, so most of their room is never touched and costs no memory."""
    cursor = ints(DONE + 1)
    cursor[STRIDE] = 1
    word, sizes, at, gaps, left = grid(5, k)
    gaps[0] = gap
    left[0] = counts.sum()
    lists = np.empty((k, len(parts.costs)), np.int32)
    ends = grid(k, len(parts.starts) - 1)
    for size, start in enumerate(parts.starts[:-1].tolist()):
        first, end = start + parts.costs[start : parts.starts[size + 1]].searchsorted([0, gap + 1])
        ends[0, size] = start + end - first
        lists[0, start : ends[0, size]] = np.arange(first, end)
    return Path(cursor, word, sizes, at, gaps, left, grid(k, parts.masks.shape[1]), lists, ends, counts.copy())


@inlined
def _move(parts: SizedParts, path: Path, depth: int, change: int) -> None:
    """Take the letter's components (−1), which rules bits out at the next depth, or put them back (+1)."""
    taken = path.taken[depth + 1]
    for cell in range(len(taken)):
        taken[cell] = path.taken[depth, cell]
    for cell in range(len(taken)):
        bits = parts.masks[path.word[depth], cell]
        while bits:
            item_type = parts.types[64 * cell + trailing_zeros(bits)]
            bits &= bits - 1
            path.counts[item_type] += change
            bit = parts.firsts[item_type] + path.counts[item_type]
            if change < 0:
                taken[bit >> 6] |= 1 << (bit & 63)


@kernel
def make_list(parts: SizedParts, path: Path, depth: int, size: int) -> int:
    """Make this node's list of one size, and any that it lacks above. Returns how many parts it looked at."""
    known = depth
    while path.ends[known, size] == _UNKNOWN:
        known -= 1
    seen = 0
    last = parts.masks.shape[1] - 1
    for level in range(known, depth):
        source, target = path.lists[level], path.lists[level + 1]
        low_bits, high_bits, gap = path.taken[level + 1, 0], path.taken[level + 1, last], path.gaps[level + 1]
        kept = parts.starts[size]
        for part in source[path.at[level] if path.sizes[level] == size else kept : path.ends[level, size]]:
            if parts.costs[np.uint32(part)] > gap:
                break
            target[np.uint64(kept)] = part
            clash = (
                parts.masks[np.uint32(part), 0] & low_bits | parts.masks[np.uint32(part), np.uint64(last)] & high_bits
            )
            kept += clash == 0
            seen += 1
        path.ends[level + 1, size] = kept
    return seen


@kernel
def advance(parts: SizedParts, path: Path, budget: int) -> int:
    """Search on from the word. Invariant: no plan's parts, in rising order, come before it.

    A word therefore means the same under any higher target. A mask has at most 128 bits.
    """
    cursor, word, sizes, at, gaps, left, _, lists, ends, _ = path
    depth, opening = cursor[DEPTH], True
    k = len(word)
    effort, status = 0, PAUSED
    while True:
        missing = k - depth
        most = left[depth] // missing
        if opening:
            if cursor[DONE] or left[depth] > missing * parts.largest:
                cursor[DONE], most = 0, -1
            elif missing == 1 or most >= ends.shape[1]:
                status = FOUND if missing == 1 else UNLISTED
                break
            elif effort >= budget and depth >= cursor[INHERITED]:
                break
            cursor[NODES] += 1
            size = sizes[depth - 1] if depth else 0
            place = parts.starts[size]
        else:
            _move(parts, path, depth, 1)
            size, place = sizes[depth], at[depth] + 1
        least = word[depth] if opening and depth < cursor[INHERITED] else 0
        stride = cursor[STRIDE] if depth == cursor[FLOOR] else 1
        while size <= most:
            effort += 3 + make_list(parts, path, depth, size) // 2
            while place < ends[depth, size] and (
                lists[depth, place] < least or (stride > 1 and (lists[depth, place] - word[depth]) % stride)
            ):
                place += 1
            alike = max((size + 1) * missing - left[depth], 1)  # So many have this size, and none of them is cheaper.
            if place < ends[depth, size] and parts.costs[lists[depth, place]] <= gaps[depth] // alike:
                break
            size += 1
            place = parts.starts[size]
        if size > most or not opening or lists[depth, place] != least:
            cursor[INHERITED] = min(cursor[INHERITED], depth)
            if depth < cursor[FLOOR]:
                status = EXHAUSTED
                break
        opening = size <= most
        if opening:
            word[depth], sizes[depth], at[depth] = lists[depth, place], size, place
            _move(parts, path, depth, -1)
            gaps[depth + 1], left[depth + 1] = gaps[depth] - parts.costs[word[depth]], left[depth] - size
            depth += 1
            effort += 8 + 2 * size
            for larger in range(size, ends.shape[1]):
                ends[depth, larger] = _UNKNOWN
        elif depth:
            depth -= 1
        else:
            status = EXHAUSTED
            break
    cursor[DEPTH], cursor[EFFORT] = depth, effort
    return status

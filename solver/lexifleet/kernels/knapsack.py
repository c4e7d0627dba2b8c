"""The pricing problem of `covers.py` in one row of cells, for so many item types that a table would not fit.

The row says how light a set can be, but not which types it has. So a set is found by trying each type against the row.

>>> import numpy as np
>>> types = TypeArrays(np.array([6, 5, 2]), np.array([1, 1, 3]), np.array([3, 3, 1]), 0)
>>> rows = np.empty((2, 10), np.int32)
>>> rows[fill_row(types, True, rows)].tolist()
[0, 1, 1, 2, 2, 3, 3, 4, 4, 5]
"""

import numpy as np

from lexifleet.kernels.covers import AMOUNT, UNREACHABLE, TypeArrays, add_bundle
from lexifleet.kernels.jit import inlined, kernel
from lexifleet.model.arrays import Grid, Grid32, Ints, Ints32

_TRIES = 3  # For each set. They differ in which type they try first.


@kernel
def fill_row(types: TypeArrays, covering: bool, rows: Grid32) -> int:
    """Returns which of the two rows has, in cell |need|, the least weight of a set that meets the need."""
    for cell in range(rows.shape[1]):
        rows[0, cell] = UNREACHABLE if cell and covering else 0
    last = 0
    for i in range(len(types.lives)):
        left = types.copies[i]
        bundle = 1
        while left:
            add_bundle(rows[last], abs(bundle * types.lives[i]), bundle * types.weights[i], covering, rows[1 - last])
            last = 1 - last
            left -= bundle
            bundle = min(2 * bundle, left)
    return last


@inlined
def _next_member(types: TypeArrays, covering: bool, row: Ints32, need: int, room: int, first: int, used: Ints) -> int:
    """A type that has a copy left, and after which the rest of the need can be met within the room. Or else −1."""
    count = len(types.lives)
    for place in range(first, first + count):
        i = place if place < count else place - count
        rest = need - types.lives[np.uint64(i)]
        cell = max(rest, 0) if covering else -rest
        if cell >= 0 and types.weights[np.uint64(i)] + row[np.uint64(cell)] <= room and used[i] < types.copies[i]:
            return i
    return -1


@kernel
def find_sets(types: TypeArrays, covering: bool, row: Ints32, wanted: Grid, used: Ints, parts: Grid) -> int:
    """Each row of `wanted` has a type, and the need and room for the rest of a set that has it. Returns the effort.

    Its row of `parts`, which must be all −1, gets the set's entries in order, unless the set is lost or too long.
    """
    count = len(types.lives)
    effort = 0
    for number in range(len(wanted)):
        for attempt in range(_TRIES):
            i, need, room = wanted[number, 0], wanted[number, 1], wanted[number, 2]
            members = parts[number]
            size = 0
            while i >= 0:
                if not used[i]:
                    if size == len(members):
                        break
                    place = size
                    while place and members[place - 1] > i:
                        members[place] = members[place - 1]
                        place -= 1
                    members[place] = i
                    size += 1
                used[i] += 1
                if need <= 0 <= room:
                    break
                i = _next_member(types, covering, row, need, room, attempt * (number + count // 3) % count, used)
                effort += count // 4
                need -= types.lives[i]
                room -= types.weights[i]
            is_whole = i >= 0 and used[i] > 0
            for place in range(size):
                i = members[place]
                members[place] = i | (used[i] - 1) << AMOUNT if is_whole else -1
                used[i] = 0
            if is_whole:
                break
    return effort

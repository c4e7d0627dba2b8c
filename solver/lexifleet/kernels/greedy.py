"""Groups made one at a time, each from the largest values that fit. For packing, that is first fit decreasing.

>>> import numpy as np
>>> values, homes, links = np.array([6, 5, 4, 3, 3]), np.zeros(5, np.int64), np.zeros((2, 7), np.int64)
>>> fill_in_turn(values, -8, 5, homes, links), homes.tolist()
(3, [0, 1, 2, 1, 2])
>>> fill_in_turn(values, 8, 5, homes, links), homes.tolist()
(2, [0, 1, -1, 1, 0])
"""

from lexifleet.kernels.jit import kernel
from lexifleet.model.arrays import Grid, Ints

HOMELESS = -1
_SMALLER, _LARGER = range(2)  # The rows of the links.


@kernel
def _nearest_free(links: Ints, i: int) -> int:
    """From value i on, in the direction of these links. Value i has the cell i + 1, so there is one for either end."""
    cell = i + 1
    while links[cell] != cell:
        links[cell] = links[links[cell]]
        cell = links[cell]
    return int(cell - 1)


@kernel
def _next_member(values: Ints, links: Grid, room: int, covering: bool, is_last: bool) -> int:
    """The largest free value that fits the room, or one past the last. A cover may take the next larger instead."""
    n = len(values)
    first = 0
    span = n
    while span > 0:
        half = span >> 1
        if values[first + half] > room:
            first += half + 1
            span -= half + 1
        else:
            span = half
    fitting = _nearest_free(links[_SMALLER], first)
    ending = _nearest_free(links[_LARGER], first - 1)
    if not covering or ending < 0 or (fitting < n and values[fitting] == room):
        return fitting
    if is_last or fitting == n:
        return ending
    smallest = values[_nearest_free(links[_LARGER], n - 1)]
    return ending if values[ending] - values[fitting] <= smallest else fitting


@kernel
def fill_in_turn(values: Ints, target: int, size: int, homes: Ints, links: Grid) -> int:
    """Groups of up to `size` that reach a positive target, or stay within a negated one. Returns how many.

    The values are positive and largest first. The first group that cannot reach the target ends the work.
    Invariant: the links lead from any value to the nearest on either side that has no home.
    """
    n = len(values)
    for i in range(n):
        homes[i] = HOMELESS
    for cell in range(n + 2):
        links[_SMALLER, cell] = cell
        links[_LARGER, cell] = cell
    groups = 0
    i = 0
    while i < n:
        room = abs(target)
        members = 0
        while i < n and room > 0 and members < size:
            homes[i] = groups
            links[_SMALLER, i + 1] = i + 2
            links[_LARGER, i + 1] = i
            room -= values[i]
            members += 1
            i = _next_member(values, links, room, target > 0, members + 1 == size)
        if room > 0 and target > 0:
            for member in range(n):
                homes[member] = HOMELESS if homes[member] == groups else homes[member]
            break
        groups += 1
        i = _nearest_free(links[_SMALLER], 0)
    return groups

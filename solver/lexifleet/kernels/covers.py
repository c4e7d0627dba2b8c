"""Light covers: the pricing problem of the bin-covering LP (Gilmore and Gomory's knapsack, turned to covering).

A cover is a part that reaches the target, and its weight is the sum of its components' integer weights.
It is written as a mask over `lives`, using the first of equal lives. Of {6, 5, 4} weighing 3, 3 and 1, the
covers of 9 that weigh at most 4 are {6, 4} and {5, 4}:

>>> import numpy as np
>>> lives, weights, found = np.array([6, 5, 4]), np.array([3, 3, 1]), new_covers(3, 10)
>>> table = np.empty((4, 10), np.int32)
>>> fill_table(lives, weights, 1, table)
>>> count = list_covers(lives, weights, 0, 9, 99, 4, False, 1, table, found, 1000)
>>> [bin(mask) for mask in found.masks[:count, 0]]
['0b101', '0b110']
"""

from typing import NamedTuple

import numpy as np

from lexifleet.arrays import Grid, Grid32, Ints, ints
from lexifleet.kernels.jit import kernel

ONE = 1 << 27  # The weight of a dual value of 1. No component weighs more than twice this.
UNREACHABLE = 1 << 30


class Covers(NamedTuple):
    masks: Grid
    weights: Ints
    tally: Ints  # The effort spent, and 1 if the search was complete.
    letters: Ints  # By depth: the component tried,
    needs: Ints  # what the part lacks before it,
    loads: Ints  # and what the part weighs before it.


def new_covers(size: int, most: int) -> Covers:
    masks = np.empty((most, (size + 63) // 64), np.int64)
    return Covers(masks, ints(most), ints(2), ints(size + 1), ints(size + 1), ints(size + 1))


@kernel
def fill_table(lives: Ints, weights: Ints, step: int, table: Grid32) -> None:
    """Invariant: no set of components from i on that lasts `cell × step`, or up to a step less, is lighter than
    `table[i, cell]`. Lives are rounded up to whole steps, which can only understate a weight.
    """
    cells = table.shape[1]
    for cell in range(cells):
        table[len(lives), cell] = UNREACHABLE if cell else 0
    for i in range(len(lives) - 1, -1, -1):
        shift, weight = min((lives[i] - 1) // step + 1, cells), np.int32(weights[i])
        row, below = table[i], table[i + 1]
        for cell in range(shift):
            row[cell] = min(below[cell], weight)
        row, same = row[shift:], below[shift:]
        for cell in range(len(row)):
            row[cell] = min(same[cell], np.int32(below[cell] + weight))


@kernel
def list_covers(
    lives: Ints,
    weights: Ints,
    fitted: int,
    target: int,
    slack: int,
    limit: int,
    lightest: bool,
    step: int,
    table: Grid32,
    found: Covers,
    budget: int,
) -> int:
    """List the minimal covers that weigh at most `limit` and overshoot by at most `slack`. Returns how many.

    With `lightest`, keep only each leader's lightest. Only a leader may be fitted. No spare may outweigh a longer one.
    The list is complete unless the budget or the room for it ran out, which `found.tally` tells.
    """
    letters, needs, loads = found.letters, found.needs, found.loads
    size, depth, count, effort, led, heaviest = len(lives), 0, 0, 0, -1, limit
    letters[0], needs[0], loads[0] = 0, target, 0
    while depth >= 0 and effort < budget:
        effort += 1
        i, need = letters[depth], needs[depth]
        if depth == 0:
            heaviest = limit
            if lightest and step == 1 and fitted <= i < size:  # The table is exact, and leads straight to the cover.
                heaviest = min(limit, weights[i] + table[i + 1, max(need - lives[i], 0)])
        # Later letters have fewer components to choose from, so they are no lighter.
        if i >= size or loads[depth] + table[i, need if step == 1 else (need - 1) // step + 1] > heaviest:
            depth -= 1
        else:
            load, need = loads[depth] + weights[i], need - lives[i]
            if need > 0 and load + table[i + 1, need if step == 1 else (need - 1) // step + 1] <= heaviest:
                depth += 1
                i, span = max(i + 1, fitted), size - max(i + 1, fitted)
                while span > 0:  # Skip the spares that are too heavy by themselves.
                    half = span >> 1
                    heavy = load + weights[i + half] > heaviest
                    i, span = (i + half + 1, span - half - 1) if heavy else (i, half)
                letters[depth], needs[depth], loads[depth] = i, need, load
                effort += 4
                continue
            if need <= 0 and load <= heaviest and -need <= slack:
                count -= lightest and led == letters[0]
                if count == len(found.weights):
                    break
                for word in range(found.masks.shape[1]):
                    found.masks[count, word] = 0
                for letter in letters[: depth + 1]:
                    found.masks[count, letter >> 6] |= 1 << (letter & 63)
                found.weights[count], led = load, letters[0]
                count += 1
                effort += 4
                heaviest = load - 1 if lightest else limit
        if depth >= 0:
            i = letters[depth] + 1
            while i < size and i != fitted and lives[i] == lives[i - 1]:
                i += 1
            letters[depth] = i
    found.tally[0], found.tally[1] = effort, depth < 0
    return count

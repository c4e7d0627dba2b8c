"""Pricing without a table, for many item types and large sums. See `kernels/knapsack.py`.

The row has a cell for each sum or, if that is shorter, for each weight. Weights are ours to choose, so they are then
rounded to a few bits, and the answer is still exact for them. Lives and weights change places, and both are negated.
"""

from collections.abc import Generator

import numpy as np

from lexifleet.engine.effort import CALL
from lexifleet.kernels import knapsack
from lexifleet.kernels.covers import ONE, TypeArrays
from lexifleet.model.arrays import Array, Grid, Ints, Ints32, ints

CELLS_AN_EFFORT = 24
WIDEST_PART = 24  # In item types.


def lightest_by_sum(types: TypeArrays, target: int, limit: int) -> Generator[int, None, tuple[int, Grid]]:
    """The least weight of a cover, and for each type a light cover that has it, if that is within the limit."""
    row = yield from _row(types, target > 0, abs(target) + 1)
    needs = target - types.lives
    rooms = row[np.maximum(needs, 0) if target > 0 else -needs]
    parts = yield from _sets(types, target > 0, row, needs, rooms, rooms + types.weights <= limit)
    return int(row[-1]), parts


def lightest_by_weight(
    types: TypeArrays, target: int, limit: int, steps: int
) -> Generator[int, None, tuple[int | None, Grid]]:
    """The same, for weights that are whole steps, of which so many make `ONE`. None if a part is too light to say."""
    step = ONE // steps
    swapped = TypeArrays(-types.weights // step, types.copies, -types.lives, 0)
    cells = limit // step + 1 if target > 0 else steps + steps // 8
    row = yield from _row(swapped, target < 0, cells)
    rooms = np.append(types.lives, 0) - target  # For the rest of each type's part, and then for a whole part.
    if target > 0:
        weights = cells - row[::-1].searchsorted(rooms, side="right")
    else:
        weights = 1 - row.searchsorted(rooms, side="right")
    is_light = weights[:-1] * step + types.weights <= limit
    parts = yield from _sets(swapped, target < 0, row, -weights[:-1], rooms[:-1], is_light)
    least = int(weights[-1])
    return None if least == 1 - cells else least * step, parts


def _row(types: TypeArrays, covering: bool, cells: int) -> Generator[int, None, Ints32]:
    rows = np.empty((2, cells), np.int32)
    row: Ints32 = rows[knapsack.fill_row(types, covering, rows)]
    yield 10 * CALL + int(np.frexp(types.copies)[1].sum()) * cells // CELLS_AN_EFFORT
    return row


def _sets(
    types: TypeArrays, covering: bool, row: Ints32, needs: Ints, rooms: Array, chosen: Array
) -> Generator[int, None, Grid]:
    wanted = np.column_stack([np.arange(len(needs)), needs, rooms])[chosen]
    parts = np.full((len(wanted), WIDEST_PART), -1)
    effort = knapsack.find_sets(types, covering, row, wanted, ints(len(needs)), parts)
    parts = parts[parts[:, 0] >= 0, : (parts >= 0).sum(axis=1).max(initial=1)]
    yield 20 * CALL + effort + 300 * len(wanted)
    return np.unique(parts, axis=0)

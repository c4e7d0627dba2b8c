"""Light covers: the pricing problem of the bin-covering LP (Gilmore and Gomory's knapsack, turned to covering).

A cover is a part that reaches the target, and its weight is the sum of its components' integer weights. It is written
as a row of entries, each an item type and an amount. An item type is a run of equal lives: `kind` in the code.
With lives of 6, 5 and 2 that weigh 3, 3 and 1, and three of the last, two covers of 9 weigh at most 5:

>>> import numpy as np
>>> types = TypeArrays(np.array([6, 5, 2]), np.array([1, 1, 3]), np.array([3, 3, 1]), 0)
>>> table, found = np.empty((5, 10), np.int32), new_covers(types, 9, 10, 30)
>>> fill_table(types, 1, table)
>>> list_covers(types, 99, 5, False, 1, table, found, 1000) == EXHAUSTED
True
>>> [(entry & ITEM_TYPE, (entry >> AMOUNT) + 1) for entry in found.entries[: found.ends[2]].tolist()]
[(0, 1), (2, 2), (1, 1), (2, 2)]

Packing is the same with every number negated: lives that reach −C are values that fit in C, and the lightest of them
is the knapsack. No such part is minimal, so all are listed.
"""

from typing import NamedTuple

import numpy as np

from lexifleet.kernels.jit import inlined, kernel
from lexifleet.model.arrays import Grid32, Ints, Ints32, grid, ints

ONE = 1 << 27  # The weight of a dual value of 1. No component weighs more than twice this.
UNREACHABLE = 1 << 30
AMOUNT, ITEM_TYPE = 32, (1 << 32) - 1  # An entry is its type, plus its amount less one shifted up by this much.

PAUSED, EXHAUSTED, FULL = range(3)
DEPTH, COUNT, EFFORT, _HEAVIEST, _LED = range(5)  # The cells of Covers.cursor.


class TypeArrays(NamedTuple):
    """Item types: the fitted ones, then the spares, longest first. No spare may outweigh a longer one.

    For packing, none is fitted and the largest value comes first.
    """

    lives: Ints
    copies: Ints  # At least one, and no more than a minimal cover can use.
    weights: Ints
    fitted: int


class Covers(NamedTuple):
    entries: Ints
    ends: Ints  # Cover i has the entries from ends[i] to ends[i + 1].
    weights: Ints
    cursor: Ints
    letters: Ints  # By depth: the type in hand,
    amounts: Ints  # how many of it are tried, or 0 before the first try,
    needs: Ints  # what the part lacks before it,
    loads: Ints  # and what the part weighs before it.


def new_covers(types: TypeArrays, target: int, most: int, entries: int) -> Covers:
    """A search at its root."""
    letters, amounts, needs, loads = grid(4, len(types.lives) + 2)
    needs[0] = target
    cursor = ints(5)
    cursor[_LED] = -1
    return Covers(np.empty(entries, np.int64), ints(most + 1), ints(most), cursor, letters, amounts, needs, loads)


@inlined
def _cell(life: int, step: int) -> int:
    """In whole steps, rounded up."""
    return abs(life if step == 1 else (life - 1) // step + 1)


@kernel
def add_bundle(below: Ints32, shift: int, heft: int, fits_anywhere: bool, row: Ints32) -> None:
    """`row` becomes `below`, with the choice of taking a bundle. If it fits anywhere, it may meet a need alone."""
    shift, weight = min(shift, len(row)), np.int32(max(min(heft, UNREACHABLE - 1), -UNREACHABLE))
    alone = weight if fits_anywhere else np.int32(0)
    for cell in range(shift):
        row[cell] = min(below[cell], alone)
    row, same = row[shift:], below[shift:]
    for cell in range(len(row)):
        row[cell] = max(min(same[cell], np.int32(below[cell] + weight)), np.int32(-UNREACHABLE))


@kernel
def fill_table(types: TypeArrays, step: int, table: Grid32) -> None:
    """Invariant: no set of types from i on that meets a need is lighter than `table[i, _cell(need, step)]`, unless
    that is −UNREACHABLE. Lives are rounded up to whole steps, which can only understate a weight.

    A type goes in as bundles of 1, 2, 4, … copies, which make up any amount. The last row is scratch.
    """
    size = len(types.lives)
    covering = size == 0 or types.lives[0] > 0
    for cell in range(table.shape[1]):
        table[size, cell] = UNREACHABLE if cell and covering else 0
    for i in range(size - 1, -1, -1):
        left, source, bundles = types.copies[i], i + 1, 0
        while left >> bundles:
            bundles += 1
        for number in range(bundles):
            bundle, row = min(1 << number, left), i if (bundles - number) & 1 else size + 1
            shift = _cell(bundle * types.lives[i], step)
            add_bundle(table[source], shift, bundle * types.weights[i], covering, table[row])
            left, source = left - bundle, row


@inlined
def _first_useful(types: TypeArrays, first: int, need: int, slack: int, room: int, lightest: bool) -> int:
    """Skip the spares that are too heavy or too long by themselves. Of those that end a part, the last is lightest."""
    lives, span = types.lives, len(types.lives) - first
    while span > 0:
        half = span >> 1
        i = first + half
        if need <= 0:
            useless = lives[i] < need
        else:
            useless = types.weights[i] > room or lives[i] - need > slack
            useless = useless or (lightest and i + 1 < len(lives) and lives[i + 1] >= need)
        first, span = (i + 1, span - half - 1) if useless else (first, half)
    return first


@inlined
def _could_weigh(table: Grid32, i: int, need: int, step: int, room: int) -> bool:
    """Whether the types from i on might meet the need within this weight."""
    least = table[i, _cell(need, step)]
    return bool(least <= room or least == -UNREACHABLE)


@kernel
def list_covers(
    types: TypeArrays, slack: int, limit: int, lightest: bool, step: int, table: Grid32, found: Covers, budget: int
) -> int:
    """Go on listing the minimal covers that weigh at most `limit` and overshoot by at most `slack`.

    With `lightest`, keep only each leader's lightest. Only a leader may be fitted.
    Invariant: the covers before the letters and amounts in hand are listed, so after EXHAUSTED all are.
    """
    lives, copies, weights, fitted = types
    cursor, letters, amounts, needs, loads = found.cursor, found.letters, found.amounts, found.needs, found.loads
    depth, count, heaviest, effort, status = cursor[DEPTH], cursor[COUNT], cursor[_HEAVIEST], 0, PAUSED
    packing = needs[0] <= 0
    while depth >= 0 and effort < budget:
        effort += 2
        i, need = letters[depth], needs[depth]
        if not amounts[depth]:
            if depth == 0:
                heaviest = limit
            # Later letters have fewer components to choose from, so they are no lighter.
            if i >= len(lives) or not _could_weigh(table, i, need, step, heaviest - loads[depth]):
                depth -= 1
                if depth >= 0:
                    amounts[depth] -= 1
                    letters[depth] += amounts[depth] == 0
                continue
            amounts[depth] = 1
            if copies[i] > 1:
                amounts[depth] = min(copies[i], need // lives[i] if packing else (need - 1) // lives[i] + 1)
            if depth == 0 and lightest and step == 1 and i >= fitted:  # The table is exact, and leads straight there.
                least = UNREACHABLE
                for amount in range(1, amounts[0] + 1):
                    rest = need - amount * lives[i]
                    least = min(least, amount * weights[i] + table[i + 1, -rest if packing else max(rest, 0)])
                heaviest, effort = min(limit, least), effort + amounts[0]
        load, need = loads[depth] + amounts[depth] * weights[i], need - amounts[depth] * lives[i]
        if need <= 0 and load <= heaviest and -need <= slack:
            count -= lightest and cursor[_LED] == letters[0]
            start = found.ends[count]
            if count == len(found.weights) or start + depth >= len(found.entries):
                status = FULL
                break
            for level in range(depth + 1):
                found.entries[start + level] = letters[level] | (amounts[level] - 1) << AMOUNT
            found.ends[count + 1], found.weights[count], cursor[_LED] = start + depth + 1, load, letters[0]
            count, effort, heaviest = count + 1, effort + 4 + depth, load - 1 if lightest else limit
        if (need > 0 or packing) and _could_weigh(table, max(i + 1, fitted), need, step, heaviest - load):
            depth += 1
            letters[depth] = _first_useful(types, max(i + 1, fitted), need, slack, heaviest - load, lightest)
            amounts[depth], needs[depth], loads[depth] = 0, need, load
            effort += 8
            continue
        amounts[depth] -= 1
        letters[depth] += amounts[depth] == 0
    cursor[DEPTH], cursor[COUNT], cursor[EFFORT], cursor[_HEAVIEST] = depth, count, effort, heaviest
    return EXHAUSTED if depth < 0 else status

"""The exact search for light covers, with a table that is as fine as pays. See `kernels/covers.py`.

A finer table costs more to fill, and saves searching. So it grows when the search has cost more than filling it did,
and shrinks when the search has cost far less. With many item types and a large target, `row_pricing.py` is quicker.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from lexifleet.engine.effort import CALL, STEP
from lexifleet.kernels import covers
from lexifleet.kernels.covers import ONE
from lexifleet.model.arrays import INT_MAX, Grid, Grid32, Ints, rising_order
from lexifleet.search.exact import row_pricing
from lexifleet.search.exact.item_types import ItemTypes, renumbered, stack

FIRST_TABLE = 1 << 20  # Cells in the table at first. It never shrinks below this.
LARGEST_TABLE = 1 << 23  # The search makes up for a table that is too coarse.
CELLS_AN_EFFORT = 16  # A table is filled with vector instructions.
MOST_EFFORT = 30 * STEP  # For one search for covers. If that is not enough, column generation gives way.
MOST_ENTRIES = 1 << 20  # In all the parts that one search finds.
ROW_FROM = 1 << 22  # Cells in an exact table.
ROW_TYPES = 150
LONGEST_ROW = 1 << 19
STEPS_A_TYPE = 64  # At least. The LP then still costs more than the row.
STEPS_IN_THE_SLACK = 4  # A step of weight is at first about the slack's share of the total, over this.


class Found(NamedTuple):
    parts: Grid
    loads: Ints  # What each part weighs.
    complete: bool


class Priced(NamedTuple):
    parts: Grid
    weights: Ints  # As they were rounded.
    least: int | None  # No cover is lighter. None if the search could not say.


class Pricer:
    def __init__(self, items: ItemTypes) -> None:
        self._items = items
        self._memory = np.empty(0, np.int32)  # Each table in turn is laid out in it.
        self._cells = min(FIRST_TABLE, LARGEST_TABLE)  # How many to fill for the next table.
        self._steps = ONE  # In a weight of `ONE`, if it may price by a row.
        self._passes = 0  # Along such a row.
        self._prefers_a_row = len(items.lives) > ROW_TYPES  # It does too once a search has cost more than a row.

    def aim_at(self, counts: Ints, k: int, target: int) -> None:
        """Choose how to price for this question. The less life it has to spare, the finer the weights must be."""
        items = self._items
        total = int(counts @ items.lives)
        for_the_slack = abs(total) * STEPS_IN_THE_SLACK // max(total - k * target, 1)
        steps = 1 << max(for_the_slack, min(STEPS_A_TYPE * int(np.count_nonzero(counts)), LONGEST_ROW - 1)).bit_length()
        self._passes = int(np.frexp(items.copies(counts, target))[1].sum())
        cells = self._passes * abs(target)
        wants_a_row = (
            cells > ROW_FROM and not items.fitted and abs(items.lives).max() + abs(target) < covers.UNREACHABLE
        )
        self._steps = min(steps, ONE // 2) if wants_a_row else ONE

    def _is_by_row(self, target: int) -> bool:
        return self._prefers_a_row and self._can_be_a_row(target)

    def _can_be_a_row(self, target: int) -> bool:
        return self._steps < ONE and min(self._steps, abs(target)) <= LONGEST_ROW

    def refine(self, target: int) -> bool:
        """Round the weights less. False if they were not rounded."""
        was_rounded = self._is_by_row(target) and self._steps < abs(target)
        self._steps *= 2 if was_rounded else 1
        return was_rounded

    def lightest(self, counts: Ints, target: int, weights: Ints, limit: int) -> Generator[int, None, Priced]:
        """For each item type, a light cover that has it, if that weighs at most the limit."""
        if not self._is_by_row(target):
            row_effort = self._passes * min(self._steps, abs(target)) // row_pricing.CELLS_AN_EFFORT
            budget = min(row_effort, MOST_EFFORT) if self._can_be_a_row(target) else MOST_EFFORT
            found = yield from self._search(counts, target, weights, INT_MAX, limit, None, budget)
            self._prefers_a_row |= not found.complete
            if not self._is_by_row(target):
                least = int(found.loads.min(initial=limit + 1)) if found.complete else None
                return Priced(found.parts, weights, least)
        if self._steps >= abs(target):
            usable, types = self._usable(counts, target, weights)
            least, parts = yield from row_pricing.lightest_by_sum(types, target, limit)
        else:
            step = ONE // self._steps
            weights = (weights + step // 2) // step * step
            usable, types = self._usable(counts, target, weights)
            least, parts = yield from row_pricing.lightest_by_weight(types, target, limit, self._steps)
        return Priced(renumbered(parts, usable), weights, None if least is None else min(least, limit + 1))

    def _usable(self, counts: Ints, target: int, weights: Ints) -> tuple[Ints, covers.TypeArrays]:
        """The item types that can be in a part, which are all that a kernel sees."""
        items = self._items
        copies = items.copies(counts, target)
        usable = np.flatnonzero(copies)
        fitted = int(usable.searchsorted(items.fitted))
        return usable, covers.TypeArrays(items.lives[usable], copies[usable], weights[usable], fitted)

    def all(
        self, counts: Ints, target: int, weights: Ints, slack: int, limit: int, most: int
    ) -> Generator[int, None, Grid | None]:
        """Every minimal cover that is light enough and overshoots by at most the slack, unless there are over `most`.

        Those of one size stand together.
        """
        found = yield from self._search(counts, target, weights, slack, limit, most, MOST_EFFORT)
        if not found.complete:
            return None
        yield 10 * CALL + 3 * found.parts.size
        parts = found.parts[rising_order((found.parts >= 0).sum(axis=1))]
        has_the_empty_part = 0 <= -target <= slack and limit >= 0
        return stack(parts, np.full((1, 1), -1)) if has_the_empty_part else parts

    def _search(
        self, counts: Ints, target: int, weights: Ints, slack: int, limit: int, most: int | None, most_effort: int
    ) -> Generator[int, None, Found]:
        usable, types = self._usable(counts, target, weights)
        passes = int(np.frexp(types.copies)[1].sum()) + 2  # Filling makes one along a row for each bit of each count.
        only_lightest = not most
        room = most or len(usable)
        found = covers.new_covers(types, target, room, min(room * len(usable), MOST_ENTRIES))
        status = covers.PAUSED
        spent = 0
        cell_width = 0  # In life. 0 before there is a table.
        while status == covers.PAUSED and spent < most_effort:
            wanted_width = abs(target) // max(self._cells // passes - 2, 1) + 1
            if cell_width != wanted_width:  # The search can go on with any table.
                cell_width = wanted_width
                columns = (abs(target) - 1) // cell_width + 2
                table = self._table(len(usable) + 2, columns)
                covers.fill_table(types, cell_width, table)
                filled = passes * columns
                filling_effort = 10 * CALL + filled // CELLS_AN_EFFORT
                yield filling_effort
            budget = min(STEP, 2 * filling_effort)
            status = covers.list_covers(types, slack, limit, only_lightest, cell_width, table, found, budget)
            effort = int(found.cursor[covers.EFFORT])
            yield effort + CALL
            spent += effort
            if spent >= 2 * filling_effort and cell_width > 1:
                self._cells = min(2 * self._cells, LARGEST_TABLE)
        if 4 * spent < filled // CELLS_AN_EFFORT:
            self._cells = max(3 * min(self._cells, filled) // 4, min(self._cells, FIRST_TABLE))
        complete = status == covers.EXHAUSTED
        count = int(found.cursor[covers.COUNT]) if complete or only_lightest else 0  # Part of a list is of no use.
        return Found(_as_parts(found, count, usable), found.weights[:count], complete)

    def _table(self, rows: int, columns: int) -> Grid32:
        if len(self._memory) < rows * columns:
            self._memory = np.empty(max(rows * columns, LARGEST_TABLE), np.int32)
        return self._memory[: rows * columns].reshape(rows, columns)


def _as_parts(found: covers.Covers, count: int, usable: Ints) -> Grid:
    """The first so many covers. The kernel numbers only the usable item types."""
    sizes = np.diff(found.ends[: count + 1])
    entries = found.entries[: found.ends[count]]
    parts = np.full((count, sizes.max(initial=1)), -1)
    is_entry = np.arange(parts.shape[1]) < sizes[:, None]
    parts[is_entry] = entries
    return renumbered(parts, usable)

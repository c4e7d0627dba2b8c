"""Listing every part that a plan could have. A part is a row, which says how many items of each type it takes."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from lexifleet.model.arrays import Array, Grid, Ints

Late: TypeAlias = Callable[[], bool]

CELLS = 1 << 23  # In the table of lightest endings, or in the list of parts.
_MOST = 1 << 21  # Sets of components that a listing may hold at once.


class UndecidedError(Exception):
    """Time or room ran out."""


class Item(NamedTuple):
    """Components that are alike."""

    life: int
    weight: int
    fitted: bool
    copies: int

    def useful_copies(self, target: int) -> int:
        return min(self.copies, target // self.life + 1)


class _Sets(NamedTuple):
    """Sets of components, as columns."""

    sums: Array
    weights: Array
    fitted: Array  # How many of each set's components are.
    numbers: Array  # Each set's place in the history.

    def where(self, chosen: Array) -> "_Sets":
        return _Sets(*(column[chosen] for column in self))


def light_parts(items: list[Item], target: int, longest: int, heaviest: int, late: Late, minimal: bool = True) -> Grid:
    """Those that have no two fitted components and, if `minimal`, none to spare. The items must be longest first.

    Weights must not be negative if the parts are minimal, nor positive if they are not. No part is empty.
    """
    span = target if minimal else longest
    step = span * sum(item.useful_copies(span) for item in items) // CELLS + 1
    endings = _lightest_endings(items, target, step, heaviest + 1) if minimal else _lightest_fillings(items, span, step)
    full = target if minimal else longest + 1  # A set that sums to so much grows no further.

    def can_end_lightly(sets: _Sets, after: int) -> Array:
        room = np.maximum(span - sets.sums, 0)
        light: Array = sets.weights + endings[after + 1][-(-room // step) if minimal else room // step] <= heaviest
        return light

    short = _Sets(*np.zeros((4, 1), np.int64))  # Those that may still grow.
    history = [np.zeros((3, 1), np.int64)]  # For each set: the one that it grew from, an item and an amount.
    made = 1
    parts = []  # Their numbers.
    for i, item in enumerate(items):
        grown = [short]
        base = short.where(short.fitted + item.fitted < 2)
        for amount in range(1, 2 if item.fitted else item.copies + 1):
            more = _Sets(
                base.sums + amount * item.life,
                base.weights + amount * item.weight,
                base.fitted + item.fitted,
                base.numbers,
            )
            base = base.where(more.sums < full)
            more = more.where((more.sums <= longest) & can_end_lightly(more, i))
            count = len(more.sums)
            history.append(np.array([more.numbers, np.full(count, i), np.full(count, amount)]))
            more = more._replace(numbers=made + np.arange(count))
            made += count
            grown.append(more.where(more.sums < full))
            parts.append(more.numbers[more.sums >= target])
            if made > 8 * _MOST or late():
                raise UndecidedError
            if not len(base.sums):
                break
        short = _Sets(*map(np.concatenate, zip(*grown, strict=True)))
        short = short.where(can_end_lightly(short, i))
        if len(short.sums) > _MOST or sum(map(len, parts)) * len(items) > CELLS:
            raise UndecidedError
    return _retraced(np.concatenate(parts), np.hstack(history), len(items))


def _retraced(numbers: Array, history: Grid, width: int) -> Grid:
    before, items, amounts = history
    parts = np.zeros((len(numbers), width), np.int64)
    while numbers.any():
        parts[np.arange(len(numbers)), items[numbers]] += amounts[numbers]
        numbers = before[numbers]
    return parts


def _lightest_endings(items: list[Item], target: int, step: int, too_heavy: int) -> list[Ints]:
    """Row i has, for each need, no more than the items from i on must weigh to meet it. Lives are rounded up."""
    row = np.full(target // step + 2, too_heavy)
    row[0] = 0
    rows = []
    for item in reversed(items):
        rows.append(row)
        shift = min(-(-item.life // step), len(row))
        for _ in range(item.useful_copies(target)):
            row = np.minimum(row, np.append(np.zeros(shift, np.int64), row[: len(row) - shift]) + item.weight)
    return [row, *reversed(rows)]


def _lightest_fillings(items: list[Item], longest: int, step: int) -> list[Ints]:
    """Row i has, for each room, no more than any items from i on that fit in it weigh. Lives are rounded down."""
    row = np.zeros(longest // step + 1, np.int64)
    rows = []
    for item in reversed(items):
        rows.append(row)
        shift = min(item.life // step, len(row))
        for _ in range(item.useful_copies(longest)):
            row = np.minimum(row, np.append(np.zeros(shift, np.int64), row[: len(row) - shift] + item.weight))
    return [row, *reversed(rows)]


def parts_by_halves(items: list[Item], target: int, longest: int, late: Late) -> Grid:
    """For few lives of many digits: join the subsets of one half to those of the other. Not all parts are minimal.

    The commonest item is in neither half, since it may be a partition's pads. Each amount of it is tried in turn.
    """
    common = max(range(len(items)), key=lambda i: items[i].copies)
    by_bit = [i for i, item in enumerate(items) if i != common for _ in range(item.copies)]
    if len(by_bit) > 62:
        raise UndecidedError
    lives = [items[i].life for i in by_bit]
    left_sums, left_masks = (
        column[::-1].copy() for column in _subsets(lives, 0, longest)
    )  # So that the searches rise.
    right_sums, right_masks = _subsets(lives, 1, longest)
    found: list[Grid] = []
    for amount in range(min(items[common].copies, longest // items[common].life) + 1):
        given = amount * items[common].life
        starts = right_sums.searchsorted(target - given - left_sums)
        ends = right_sums.searchsorted(longest - given - left_sums, side="right")
        sizes = ends - starts
        if (sum(map(len, found)) + sizes.sum()) * len(by_bit) > CELLS or late():
            raise UndecidedError
        partners = np.repeat(ends - sizes.cumsum(), sizes) + np.arange(sizes.sum())
        masks = np.repeat(left_masks, sizes) | right_masks[partners]
        some = np.zeros((len(masks), len(items)), np.int64)
        some[:, common] = amount
        for bit, i in enumerate(by_bit):
            some[:, i] += masks >> bit & 1
        found.append(some)
    parts = np.concatenate(found)
    return np.unique(parts[parts @ [item.fitted for item in items] < 2], axis=0)


def _subsets(lives: list[int], first: int, longest: int) -> tuple[Ints, Ints]:
    """The sums and masks of the subsets of every other life, by rising sum."""
    sums = np.zeros(1, np.int64)
    masks = np.zeros(1, np.int64)
    for bit in range(first, len(lives), 2):
        fit = sums + lives[bit] <= longest
        sums = np.append(sums, sums[fit] + lives[bit])
        masks = np.append(masks, masks[fit] | 1 << bit)
        if len(sums) > 8 * _MOST:
            raise UndecidedError
    order = sums.argsort()
    return sums[order], masks[order]

"""Every part whose sum lies in a window, whether it is minimal or not."""

from collections.abc import Generator

import numpy as np

from lexifleet.kernels.band import Window
from lexifleet.kernels.covers import ONE
from lexifleet.model.arrays import Grid, grid
from lexifleet.search import shape
from lexifleet.search.exact.bands import subsets_in
from lexifleet.search.exact.item_types import ItemTypes, amounts_of, entries_of, stack, to_parts, types_by_bit
from lexifleet.search.exact.pricing import Pricer


def parts_between(items: ItemTypes, low: int, high: int, sizes: range, most: int) -> Generator[int, None, Grid | None]:
    """Of these sizes. None if there are too many. Zeros are in a part only if it must have some least size."""
    counts = np.where(items.lives > 0, items.counts, 0)
    if counts.sum() <= shape.FEW_LIVES and high > shape.COARSE_BOUND:
        listed = yield from subsets_in(items.lives, counts, Window(low, high, sizes[-1]), most)
        parts = None if listed is None else to_parts(listed.masks, types_by_bit(counts))
    else:
        scale = high // ONE + 1
        weights = -items.lives // scale  # So a part that reaches `low` weighs at most the limit below.
        packing = items.for_packing()
        parts = yield from Pricer(packing).all(counts, -high, weights, high - low, -(low // scale), most)
    if parts is None:
        return None
    lengths = amounts_of(parts).sum(axis=1)
    if not sizes[0]:
        return parts.compress(lengths <= sizes[-1], axis=0)
    zeros = int(items.counts.sum() - counts.sum())
    filled = grid(0, 1)
    for size in sizes:
        kept = (lengths <= size) & (size - lengths <= zeros)
        entries = entries_of(np.full(kept.sum(), len(counts) - 1), size - lengths[kept])
        filled = stack(filled, np.column_stack([parts[kept], np.where(lengths[kept] < size, entries, -1)]))
    return filled

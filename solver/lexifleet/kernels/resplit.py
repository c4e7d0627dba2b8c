"""Local search: split the components of two parts between them again, as evenly as can be.

Each split is exact, by Horowitz and Sahni's meet-in-the-middle over two sorted lists of subset sums.

>>> import numpy as np
>>> parts = new_parts(np.array([0, 1, 0, 1, 0]), 2)
>>> _ = balance(np.array([5, 5, 4, 4, 4]), 0, 10, parts, 1000, 0, np.zeros(1, np.int64))
>>> sorted(parts.sums.tolist())
[10, 12]
"""

from typing import NamedTuple

import numpy as np

from lexifleet.arrays import Grid, Ints, ints
from lexifleet.kernels.chance import below
from lexifleet.kernels.jit import kernel

HALF = 10  # At most twice this many components move in one split; any others stay where they are.


class Parts(NamedTuple):
    slots: Ints
    sums: Ints
    heads: Ints  # Each part's spares, as a linked list.
    after: Ints
    members: Ints  # The spares of the two parts in hand,
    values: Ints  # and the lives of those that may move.
    lists: Grid  # Sums and masks of the first half's subsets, then of the second's.


def new_parts(slots: Ints, k: int) -> Parts:
    """Room to work on `slots` in place."""
    n = len(slots)
    return Parts(slots, ints(k), ints(k), ints(n), ints(n), ints(2 * HALF), np.empty((4, 1 << HALF), np.int64))


@kernel
def subset_sums(values: Ints, sums: Ints, masks: Ints) -> int:
    """Every subset's sum in rising order, with a bit for each value in it. Returns how many."""
    size, sums[0], masks[0] = 1, 0, 0
    for bit in range(len(values)):
        without, with_it = size - 1, size - 1
        while with_it >= 0:  # Merge from the back, which never overtakes either reader.
            grown, kept = sums[with_it] + values[bit], sums[max(without, 0)]
            take = (grown >= kept) | (without < 0)
            sums[without + with_it + 1] = grown if take else kept
            masks[without + with_it + 1] = masks[with_it if take else without] | take << bit
            with_it -= take
            without -= 1 - take
        size *= 2
    return size


@kernel
def _resplit(lives: Ints, a: int, b: int, most: int, heat: int, parts: Parts, rng: Ints) -> int:
    """Take the evenest other split of parts a and b, unless it is less even than now and than `heat` allows."""
    slots, sums, members, lists = parts.slots, parts.sums, parts.members, parts.lists
    size = 0
    for slot in (a, b):
        component = parts.heads[slot]
        while component >= 0:
            members[size] = component
            size += 1
            component = parts.after[component]
    moving, base, now = min(size, most), sums[a], 0
    for i in range(moving):
        j = i + below(rng, size - i)
        members[i], members[j] = members[j], members[i]
        parts.values[i] = lives[members[i]]
        if slots[members[i]] == a:
            base -= parts.values[i]
            now |= 1 << i
    half, total = moving // 2, sums[a] + sums[b]
    lefts = subset_sums(parts.values[:half], lists[0], lists[1])
    rights = subset_sums(parts.values[half:moving], lists[2], lists[3])
    mirror = now ^ ((1 << moving) - 1) if base + lists[0, lefts - 1] + lists[2, rights - 1] == total - base else now
    best, chosen = min(sums[a], sums[b], total // 2 - (below(rng, heat + 1) if heat else 0)) - 1, -1
    i, j = 0, rights - 1
    while i < lefts and j >= 0:
        load = base + lists[0, i] + lists[2, j]
        if min(load, total - load) > best:
            mask = lists[1, i] | lists[3, j] << half
            if mask != now and mask != mirror:
                best, chosen = min(load, total - load), mask
        low = load < total - load
        i += low
        j -= 1 - low
    if chosen >= 0:
        parts.heads[a], parts.heads[b] = -1, -1
        for i in range(size):
            component = members[i]
            if i < moving:
                slots[component] = a if chosen >> i & 1 else b
                base += lives[component] * (chosen >> i & 1)
            parts.after[component] = parts.heads[slots[component]]
            parts.heads[slots[component]] = component
        sums[a], sums[b] = base, total - base
    return 12 + 2 * size + lefts + rights


@kernel
def balance(lives: Ints, fitted: int, goal: int, parts: Parts, budget: int, heat: int, rng: Ints) -> int:
    """Re-split parts below `goal` with others until none is left or the budget is spent. Returns the effort.

    Invariant, without heat: the smallest sum never falls.
    """
    slots, sums = parts.slots, parts.sums
    k, most = len(sums), 4
    for slot in range(k):
        sums[slot], parts.heads[slot] = 0, -1
    for component in range(len(lives)):
        sums[slots[component]] += lives[component]
        if component >= fitted:
            parts.after[component] = parts.heads[slots[component]]
            parts.heads[slots[component]] = component
    while most < 2 * HALF and lives[min(fitted, len(lives) - 1)] >> (most - 4):
        most += 1  # Enough subsets to hit any sum, and no more.
    effort, weak, quiet = 0, below(rng, k), 0
    while effort < budget and quiet < k and k > 1:
        weak = weak + 1 if weak + 1 < k else 0
        quiet += 1
        effort += quiet & 1
        if sums[weak] < goal:
            quiet = 0
            partner, rival = below(rng, k), below(rng, k)
            partner = partner if sums[partner] >= sums[rival] else rival
            if partner != weak:
                effort += _resplit(lives, weak, partner, most, heat, parts, rng)
    return effort + len(lives)

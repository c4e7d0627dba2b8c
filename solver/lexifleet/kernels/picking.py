"""Lexisearch among listed parts: pick k that share no component (after Knuth's Algorithm X).

Each part has a cost, each unused component costs its weight, and all the costs of a plan add up to `gap`.
Equal lives form a kind. A part that takes r of a kind has the kind's first r bits.

>>> import numpy as np
>>> masks, each = np.array([[0b0011], [0b0101], [0b1100]]), np.ones(4, np.int64)
>>> menu = Menu(masks, np.zeros(3, np.int64), np.zeros(3, np.int64), np.arange(4), np.arange(5), each)
>>> picks = new_picks(menu, each, 2, 0)
>>> pick(menu, picks, 1000) == FOUND, picks.word[:2].tolist()
(True, [0, 2])
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from lexifleet.arrays import Grid, Ints, grid, ints
from lexifleet.kernels.jit import kernel
from lexifleet.kernels.lexisearch import DEPTH, EFFORT, EXHAUSTED, FLOOR, FOUND, INHERITED, NODES, PAUSED

MISSING = 2  # The cell of Picks.cursor that counts the parts still to pick. INHERITED counts letters to retrace.


class Menu(NamedTuple):
    masks: Grid  # By part, best first,
    costs: Ints
    shares: Ints  # and its cost over its number of components, rounded down.
    kinds: Ints  # By bit.
    firsts: Ints  # By kind: its first bit, with one more entry for the end,
    weights: Ints  # and its weight.


class Picks(NamedTuple):
    cursor: Ints
    word: Ints  # By depth: a part. One past the last part says that no more parts take the kind in hand.
    branch: Ints  # By depth: the first bit of the kind in hand,
    sizes: Ints  # how many of `order` are still possible,
    gaps: Ints  # the gap left,
    lost: Ints  # and how much of it goes to components that no possible part takes.
    order: Ints  # Every part. A node's possible parts come first.
    counts: Ints  # By kind: components left.
    taken: Ints  # The bits that a part may no longer have.
    tally: Grid  # By kind: the possible parts that take it, and their least share.


def new_picks(menu: Menu, counts: Ints, k: int, gap: int) -> Picks:
    cursor, (word, branch, sizes, gaps, lost) = ints(6), grid(5, k + len(counts) + 2)
    cursor[MISSING], sizes[0], gaps[0] = k, len(menu.costs), gap
    order, taken = np.arange(len(menu.costs)), ints(menu.masks.shape[1])
    return Picks(cursor, word, branch, sizes, gaps, lost, order, counts.copy(), taken, grid(len(counts), 2))


@kernel
def _move(menu: Menu, picks: Picks, part: int, change: int) -> None:
    """Take a part's components (−1), or put them back (+1)."""
    for word in range(len(picks.taken)):
        bits = menu.masks[part, word]
        while bits:
            kind = menu.kinds[64 * word + trailing_zeros(bits)]
            bits ^= 1 << trailing_zeros(bits)
            bit = menu.firsts[kind] + picks.counts[kind] - (change < 0)
            picks.counts[kind] += change
            if bit < menu.firsts[kind + 1]:
                picks.taken[bit >> 6] ^= 1 << (bit & 63)
    picks.cursor[MISSING] += change


@kernel
def _choose_kind(menu: Menu, picks: Picks, depth: int) -> bool:
    """Branch on the kind that the fewest possible parts take. False if this node has no plan."""
    tally, gap = picks.tally, picks.gaps[depth]
    for kind in range(len(tally)):
        tally[kind, 0], tally[kind, 1] = 0, menu.weights[kind]
    for part in picks.order[: picks.sizes[depth]]:
        for word in range(len(picks.taken)):
            bits = menu.masks[part, word]
            while bits:
                kind = menu.kinds[64 * word + trailing_zeros(bits)]
                bits ^= 1 << trailing_zeros(bits)
                tally[kind, 0] += 1
                tally[kind, 1] = min(tally[kind, 1], menu.shares[part])
    lost, owed, fewest = 0, 0, -1
    for kind in range(len(tally)):
        # Each component costs at least its least share of a part, or else its weight.
        owed += picks.counts[kind] * tally[kind, 1]
        if tally[kind, 0] == 0:
            lost += picks.counts[kind] * menu.weights[kind]
        else:
            options = tally[kind, 0] * (4 if picks.counts[kind] * menu.weights[kind] <= gap else 1)
            if fewest < 0 or options < fewest:
                fewest, picks.branch[depth] = options, menu.firsts[kind]
    picks.lost[depth] = lost
    return fewest >= 0 and owed <= gap


@kernel
def pick(menu: Menu, picks: Picks, budget: int) -> int:
    """Search on from the word. Invariant: no plan lies under its first FLOOR letters and before the word.

    What a node holds depends only on the letters above it, so a word means the same in every process.
    """
    cursor, word, order, masks, last = picks.cursor, picks.word, picks.order, menu.masks, len(menu.costs)
    depth, effort, opening, status = cursor[DEPTH], 0, True, PAUSED
    while True:
        size = picks.sizes[depth]
        if opening:
            if cursor[MISSING] == 0:
                status = FOUND
                break
            if effort >= budget and depth >= cursor[INHERITED]:
                break
            cursor[NODES] += 1
            effort += 8 + len(picks.counts) // 2 + 3 * size
            least = word[depth] if depth < cursor[INHERITED] else 0
            least = least if _choose_kind(menu, picks, depth) else last + 1
        else:
            if word[depth] < last:
                _move(menu, picks, word[depth], 1)
            least = word[depth] + 1
        cell, bit = picks.branch[depth] >> 6, picks.branch[depth] & 63
        letter = max(last, least)
        for part in order[: size if least < last else 0]:
            letter = min(letter, part if (masks[part, cell] >> bit & 1) & (part >= least) else last)
        if not opening or letter != word[depth]:
            cursor[INHERITED] = min(cursor[INHERITED], depth)
        room = picks.gaps[depth] - picks.lost[depth]
        kind = menu.kinds[picks.branch[depth]]
        if letter > last or (letter == last and picks.counts[kind] * menu.weights[kind] > room):
            if depth <= cursor[FLOOR]:
                status = EXHAUSTED
                break
            depth, opening = depth - 1, False
            continue
        word[depth], cost, kept = letter, 0, 0
        if letter < last:
            _move(menu, picks, letter, -1)
            cost = menu.costs[letter]
        for i in range(size):
            part = order[i]
            # The letter is the first part in the plan to take this kind, so earlier ones that take it are out.
            clash = masks[part, cell] >> bit & 1 & (part < letter)
            for j in range(len(picks.taken)):
                clash |= masks[part, j] & picks.taken[j]
            order[i], order[kept] = order[kept], part
            kept += (clash == 0) & (menu.costs[part] <= room - cost)
        effort += size
        depth, opening = depth + 1, True
        picks.sizes[depth], picks.gaps[depth] = kept, picks.gaps[depth - 1] - cost
    cursor[DEPTH], cursor[EFFORT] = depth, effort
    return status

"""Random parts, each with a chance in proportion to the product of its components' rates. It only gives advice.

`ways[s]` adds up those products over the multisets that sum to s, each divided by its symmetries:

>>> import numpy as np
>>> ways = np.zeros(5)
>>> count_ways(np.array([3, 2]), np.array([1.0, 1.0]), ways)
>>> ways.tolist()
[1.0, 0.0, 1.0, 1.0, 0.5]
"""

from typing import NamedTuple

from lexifleet.kernels.chance import below
from lexifleet.kernels.jit import kernel, rough_kernel
from lexifleet.model.arrays import Floats, Grid, Ints

_TRIES = 4  # For each leader.
_LEAST_BLOCK = 128


class Model(NamedTuple):
    lives: Ints  # By item type, longest first, as are the next two.
    rates: Floats  # Of each component that is left.
    leading: Floats  # Its chance to lead a part.
    ways: Floats
    least: int  # That a part may sum to.
    liking: Floats  # By sum, from that on.


@rough_kernel
def count_ways(lives: Ints, rates: Floats, ways: Floats) -> None:
    """The lives are longest first. Those that are as long as a block of sums add to the whole block at once."""
    for cell in range(len(ways)):
        ways[cell] = cell == 0
    block = max(lives[len(lives) - 1], _LEAST_BLOCK)
    long_lives = 0
    for life in lives:
        long_lives += int(life >= block)
    for start in range(1, len(ways), block):
        end = min(start + block, len(ways))
        for i in range(long_lives):
            first = max(start, lives[i])
            if first < end:
                factor = rates[i] * lives[i]
                longer = ways[first:end]
                shorter = ways[first - lives[i] : end - lives[i]]
                for cell in range(len(longer)):
                    longer[cell] += factor * shorter[cell]
        for cell in range(start, end):
            total = ways[cell]
            for i in range(long_lives, len(lives)):
                total += rates[i] * lives[i] * ways[cell - lives[i]] if lives[i] <= cell else 0
            ways[cell] = total / cell


@kernel
def _draw(chances: Floats, rng: Ints) -> int:
    """An index, in proportion to the chances, or −1 if all are 0."""
    total = 0.0
    for chance in chances:
        total += chance
    mark = total * (below(rng, 1 << 30) + 0.5) / (1 << 30)
    for i in range(len(chances) if total > 0 else 0):
        mark -= chances[i]
        if mark < 0:
            return i
    return -1


@kernel
def _complete(model: Model, counts: Ints, members: Ints, chances: Floats, rng: Ints) -> bool:
    """Draw the other members of a part that has its leader, and take them from the counts. False if that fails."""
    lives, rates, _, ways, least, liking = model
    rest = least - lives[members[0]]
    for place in range(len(liking)):
        chances[place] = liking[place] * ways[rest + place] if rest + place >= 0 else 0
    place = _draw(chances[: len(liking)], rng)
    rest += place
    size = 1
    while place >= 0 and rest > 0 and size < len(members):
        for i in range(len(lives)):
            chances[i] = lives[i] * rates[i] * counts[i] * ways[rest - lives[i]] if lives[i] <= rest else 0
        place = _draw(chances[: len(lives)], rng)
        if place >= 0:
            members[size] = place
            counts[place] -= 1
            rest -= lives[place]
            size += 1
    if place >= 0 and rest == 0:
        return True
    for member in range(1, size):
        counts[members[member]] += 1
        members[member] = -1
    return False


@kernel
def draw_parts(model: Model, counts: Ints, parts: Grid, chances: Floats, rng: Ints) -> None:
    """Fill each row, which must be all −1, with a part's item types. A row for which none is found stays so."""
    for row in range(len(parts)):
        members = parts[row]
        for i in range(len(counts)):
            chances[i] = counts[i] * model.leading[i]
        leader = _draw(chances[: len(counts)], rng)
        if leader < 0:
            break
        members[0] = leader
        counts[leader] -= 1
        tries = 0
        while tries < _TRIES and not _complete(model, counts, members, chances, rng):
            tries += 1
        if tries == _TRIES:
            members[0] = -1
            counts[leader] += 1

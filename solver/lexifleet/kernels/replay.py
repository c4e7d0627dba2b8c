"""Between sequences and partitions (Ahmed, §2.1 and §2.2).

>>> from lexifleet.model.arrays import ints
>>> import numpy as np
>>> slots = ints(8)
>>> replay(np.array([4, 7, 8, 9, 10, 15, 15, 20]), np.arange(8), slots, ints(8), ints(12))
23
>>> slots.tolist()
[0, 1, 2, 0, 1, 2, 0, 1]
"""

from lexifleet.kernels.jit import kernel
from lexifleet.model.arrays import INT_MAX, Ints

CLOCK_CELLS = 4  # A clock for k slots is an array of 4k cells.


@kernel
def _wind(clock: Ints) -> None:
    """Build a tournament over the k failure times in clock[k:2k]. Node i's time is clock[i], its slot clock[2k + i]."""
    k = len(clock) // CLOCK_CELLS
    for slot in range(k):
        clock[3 * k + slot] = slot
    for node in range(k - 1, 0, -1):
        winner = 2 * node + (clock[2 * node + 1] < clock[2 * node])
        clock[node] = clock[winner]
        clock[2 * k + node] = clock[2 * k + winner]


@kernel
def _postpone(clock: Ints, slot: int, time: int) -> None:
    """Move a slot's next failure to `time`. Invariant: node 1 holds the earliest failure."""
    k = len(clock) // CLOCK_CELLS
    node = k + slot
    clock[node] = time
    while node > 1:
        rival, rival_slot = clock[node ^ 1], clock[2 * k + (node ^ 1)]
        slot = rival_slot if rival - (node & 1) < time else slot  # The left one wins a tie.
        time = min(time, rival)
        node >>= 1
        clock[node] = time
        clock[2 * k + node] = slot


@kernel
def replay(lives: Ints, sequence: Ints, slots: Ints, starts: Ints, clock: Ints) -> int:
    """The life of a sequence. Notes each component's slot and the time at which it goes in."""
    k = len(clock) // CLOCK_CELLS
    for slot in range(k):
        clock[k + slot] = 0
    for slot in range(min(k, len(sequence))):
        component = sequence[slot]
        slots[component] = slot
        starts[component] = 0
        clock[k + slot] = lives[component]
    _wind(clock)
    for position in range(k, len(sequence)):
        component = sequence[position]
        slots[component] = clock[2 * k + 1]
        starts[component] = clock[1]
        _postpone(clock, clock[2 * k + 1], clock[1] + lives[component])
    return int(clock[1])


@kernel
def to_sequence(lives: Ints, slots: Ints, sequence: Ints, after: Ints, heads: Ints, clock: Ints) -> None:
    """Order a partition's components by when their part needs them. It then lasts at least the smallest sum."""
    k, placed = len(heads), 0
    for slot in range(k):
        heads[slot] = -1
    for component in range(len(lives) - 1, -1, -1):
        after[component] = heads[slots[component]]
        heads[slots[component]] = component
    for turn in range(k + len(lives)):
        slot = turn if turn < k else clock[2 * k + 1]
        component = heads[slot]
        time = INT_MAX
        if component >= 0:
            sequence[placed] = component
            placed += 1
            heads[slot] = after[component]
            if heads[slot] >= 0:
                time = min((0 if turn < k else clock[1]) + lives[component], INT_MAX - 1)
        if turn < k:
            clock[k + slot] = time
            if turn == k - 1:
                _wind(clock)
        elif component >= 0:
            _postpone(clock, slot, time)


@kernel
def fill_weakest(lives: Ints, room: Ints, slots: Ints, clock: Ints) -> None:
    """Give each life in turn to the weakest slot that has room for one more."""
    k = len(room)
    for slot in range(k):
        clock[k + slot] = 0 if room[slot] else INT_MAX
    _wind(clock)
    for component in range(len(lives)):
        slot = slots[component] = clock[2 * k + 1]
        room[slot] -= 1
        _postpone(clock, slot, min(clock[1] + lives[component], INT_MAX - 1) if room[slot] else INT_MAX)

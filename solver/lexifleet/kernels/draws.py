"""Replaying an order of one kind's spares under many draws of their lives at once.

The draws are the inner dimension, `LANES` of them to a block, and all lanes do the same operations. So the next failure
cannot come from a heap. Each lane keeps its slots' failure times in rows, which a merging network holds in order.

Invariant: after any multiple of 2ʲ swaps, the first 2ʲ rows are the earliest failures, in order. The next 2ʲ swaps can
involve no other row. A swap then takes about log² k / 2 comparisons on average, each for several lanes at a time.
"""

from typing import NamedTuple

import numpy as np

from lexifleet.kernels.calendar import Clocks, start_of, time_of
from lexifleet.kernels.chance import mixed
from lexifleet.kernels.jit import inlined, kernel, rough_kernel
from lexifleet.model.arrays import FloatGrid, Floats, Ints

LANES = 64
POOL = 1 << 16


class Draws(NamedTuple):
    """A life is its scale times exp(spread × a variate). A block reads its variates from a random place in the pool."""

    pool: Floats  # `POOL` variates in random order, and then its first `LANES` again.
    stream: int
    labelled: int  # Components below this number take their variates along. The others' go with their positions.
    scales: Floats  # By component.
    spreads: Floats
    homes: Ints  # The slots of an order's first components, which are there from the start or are frozen.
    in_days: bool  # Otherwise the life is the load.
    on_calendar: bool  # Otherwise times grow in step with loads, and a state has no rows of loads.


@inlined
def _exp(x: float) -> float:
    """In plain arithmetic, which vectorises. It is right to nine digits from −3 to 3, and to four from −10 to 10."""
    y = (x if x > -20 else -20.0) * (1 / 16)
    y = 1 + y * (1 + y * (1 / 2 + y * (1 / 6 + y * (1 / 24 + y * (1 / 120 + y * (1 / 720 + y * (1 / 5040)))))))
    for _ in range(4):
        y *= y
    return y


@inlined
def _key(time: float, slot: int, mask: int) -> float:
    """The time, with the slot in its last bits. So the lowest slot wins a tie."""
    return np.int64(np.float64(time).view(np.int64) & ~mask | slot).view(np.float64)


@inlined
def _slot(key: float, mask: int) -> int:
    return np.float64(key).view(np.int64) & mask  # type: ignore[return-value]


@rough_kernel
def _draw(draws: Draws, order: Ints, position: int, block: int, lives: Floats) -> None:
    component = order[position]
    label = component if component < draws.labelled else position - len(order)
    first = mixed(mixed(draws.stream + block) + (label << 32)) & (POOL - 1)
    variates = draws.pool[first : first + LANES]
    scale = draws.scales[component]
    spread = draws.spreads[component]
    for lane in range(LANES):
        lives[lane] = scale * _exp(spread * variates[lane])


@kernel
def _merge(keys: Floats, half: int) -> None:
    """Batcher's odd-even merge of the first `half` rows with the next. Rows that are missing count as last."""
    end = min(2 * half * LANES, len(keys))
    step = half * LANES
    first = 0
    while step >= LANES:
        while first + step < end:
            uppers = keys[first + step : min(first + 2 * step, end)]
            lowers = keys[first:]
            for i in range(len(uppers)):
                lower = lowers[i]
                upper = uppers[i]
                lowers[i] = lower if lower < upper else upper
                uppers[i] = lower if lower > upper else upper
            first += 2 * step
        step >>= 1
        first = step


@kernel
def _fill(clocks: Clocks, draws: Draws, order: Ints, block: int, mask: int, state: Floats) -> None:
    """Put in the components that have their slots already."""
    k = len(clocks.rates)
    keys = state[: k * LANES]
    loads = state[k * LANES : -LANES] if draws.on_calendar else keys
    lives = state[-LANES:]
    for i in range(len(loads)):
        loads[i] = 0.0
    for position in range(min(len(draws.homes), len(order))):
        slot = draws.homes[position]
        _draw(draws, order, position, block, lives)
        own = loads[slot * LANES :]
        for lane in range(LANES):
            start = start_of(clocks, slot, own[lane]) if draws.on_calendar else own[lane]
            own[lane] = max(start + lives[lane], own[lane])
    for slot in range(k):
        for i in range(slot * LANES, (slot + 1) * LANES):
            time = max(loads[i] + clocks.leads[slot], 0.0) / clocks.rates[slot]
            keys[i] = _key(time_of(clocks, slot, loads[i]) if draws.on_calendar else time, slot, mask)
    half = 1
    while half < k:
        for first in range(0, k, 2 * half):
            _merge(keys[first * LANES :], half)
        half *= 2


@kernel
def advance(
    clocks: Clocks, draws: Draws, order: Ints, first: int, last: int, block: int, state: Floats, lasted: Floats
) -> None:
    """Take one block's state from one position to a later one, and note when each lane's next failure comes.

    From position 0, the state need hold nothing yet. Its last row is scratch.
    """
    k = len(clocks.rates)
    mask = 0
    while mask < k - 1:
        mask = 2 * mask + 1
    keys = state[: k * LANES]
    loads = state[k * LANES :]
    lives = state[-LANES:]
    if not first:
        _fill(clocks, draws, order, block, mask, state)
    for position in range(max(first, len(draws.homes)), last):
        _draw(draws, order, position, block, lives)
        if draws.on_calendar:
            for lane in range(LANES):
                slot = _slot(keys[lane], mask)
                due = loads[slot * LANES + lane]
                load = max(start_of(clocks, slot, due) + lives[lane], due)
                loads[slot * LANES + lane] = load
                keys[lane] = _key(time_of(clocks, slot, load), slot, mask)
        else:
            for lane in range(LANES):
                slot = _slot(keys[lane], mask)
                keys[lane] = _key(_key(keys[lane], 0, mask) + lives[lane] / clocks.rates[np.uint64(slot)], slot, mask)
        swaps = position + 1 - len(draws.homes)
        half = 1
        while half < k and not swaps & (half - 1):
            _merge(keys, half)
            half *= 2
    for lane in range(LANES):
        is_load = draws.on_calendar and not draws.in_days
        lasted[lane] = loads[_slot(keys[lane], mask) * LANES + lane] if is_load else _key(keys[lane], 0, mask)


@kernel
def replay_draws(
    clocks: Clocks, draws: Draws, order: Ints, first: int, last: int, block: int, states: FloatGrid, lasted: FloatGrid
) -> None:
    """`advance` for a run of blocks. To replay from the start, one state serves for all."""
    for i in range(len(lasted)):
        advance(clocks, draws, order, first, last, block + i, states[i % len(states)], lasted[i])

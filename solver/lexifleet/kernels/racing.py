"""Local search on a pick list. A move races the list on common draws, and is dropped as soon as it falls behind."""

import math
from typing import NamedTuple

from lexifleet.kernels.calendar import Clocks
from lexifleet.kernels.chance import below
from lexifleet.kernels.draws import LANES, Draws, advance
from lexifleet.kernels.jit import inlined, kernel
from lexifleet.model.arrays import FloatGrid, Floats, Ints

LATENESS = 10.0  # What it costs to call for a new component a day before it can be there, in days of life.
BEHIND = 0.7  # The standard errors by which a move may trail at first. At the end of the race it must lead.


class Aim(NamedTuple):
    """An order's worth in a draw is its life, with a little more for buying late and for keeping to an earlier list."""

    new: int  # Stands for a new component.
    arrival: float  # The soonest that one can be there.
    waiting: float  # The worth of each unit of time before the first is called for.
    earlier: Ints
    keeping: Floats  # The worth of beginning with so many of those.


class Race(NamedTuple):
    """Only the positions from `first` on are changed, and replayed."""

    first: int
    starts: FloatGrid  # Each block's state at that position.
    state: Floats  # Scratch.
    dues: Floats  # Scratch.


class Runner(NamedTuple):
    """An order and its worth in each draw."""

    order: Ints
    worths: FloatGrid


@kernel
def _appraise(clocks: Clocks, draws: Draws, aim: Aim, race: Race, order: Ints, block: int, worths: Floats) -> None:
    n = len(order)
    kept = 0
    while kept < min(n, len(aim.earlier)) and order[kept] == aim.earlier[kept]:
        kept += 1
    bought = 0
    while bought < n and order[bought] != aim.new:
        bought += 1
    if race.first:
        start = race.starts[block]
        for i in range(len(start)):
            race.state[i] = start[i]
    reached = race.first
    if bought >= max(race.first, len(draws.homes)):
        advance(clocks, draws, order, reached, bought, block, race.state, race.dues)
        reached = bought
    advance(clocks, draws, order, reached, n, block, race.state, worths)
    for lane in range(LANES):
        due = race.dues[lane] if reached == bought else 0.0
        late = max(aim.arrival - due, 0.0) if race.first <= bought < n else 0.0
        worths[lane] += aim.waiting * due - LATENESS * late + aim.keeping[kept]


@kernel
def appraise(clocks: Clocks, draws: Draws, aim: Aim, race: Race, runner: Runner) -> None:
    for block in range(len(runner.worths)):
        _appraise(clocks, draws, aim, race, runner.order, block, runner.worths[block])


@kernel
def _reverse(order: Ints, low: int, high: int) -> None:
    for i in range((high - low) // 2):
        order[low + i], order[high - 1 - i] = order[high - 1 - i], order[low + i]


@inlined
def _any_size(rng: Ints, most: int) -> int:
    """From 1 to `most`, each order of magnitude as likely as another."""
    return int((most + 1.0) ** (below(rng, 1 << 20) / (1 << 20)))


@kernel
def _move(order: Ints, rng: Ints) -> None:
    """Take a stretch, and exchange its ends, turn it round, or bring some from one end to the other."""
    n = len(order)
    size = 1 + (_any_size(rng, n - 1) if below(rng, 2) else 1 + below(rng, n - 1))
    low = below(rng, n - size + 1)
    high = low + size
    choice = below(rng, 12)
    if choice < 4:
        order[low], order[high - 1] = order[high - 1], order[low]
        return
    if choice > 4:
        moved = 1 if choice < 8 else _any_size(rng, size - 1)
        cut = low + moved if below(rng, 2) else high - moved
        _reverse(order, low, cut)
        _reverse(order, cut, high)
    _reverse(order, low, high)


@inlined
def _reaches(worth: float, level: float, width: float) -> float:
    """A smooth step, so that a move which brings draws nearer to the level counts too."""
    x = (worth - level) / width
    return x / math.sqrt(1 + x * x)


@kernel
def race_moves(
    clocks: Clocks,
    draws: Draws,
    aim: Aim,
    race: Race,
    best: Runner,
    trial: Runner,
    level: float,
    width: float,
    movable: int,
    moves: int,
    rng: Ints,
) -> int:
    """Keep each move, from `movable` on, with which more draws reach the level. Returns the blocks replayed."""
    n = len(best.order)
    blocks = len(best.worths)
    replayed = 0
    for _ in range(moves):
        for i in range(n):
            trial.order[i] = best.order[i]
        _move(trial.order[movable:], rng)
        leads = False
        for i in range(movable, n):
            leads |= (
                draws.scales[trial.order[i]] != draws.scales[best.order[i]]
                or best.order[i] == aim.new != trial.order[i]
            )
        gain = 0.0
        squares = 0.0
        block = 0
        while leads and block < blocks:
            _appraise(clocks, draws, aim, race, trial.order, block, trial.worths[block])
            for lane in range(LANES):
                ours = _reaches(trial.worths[block, lane], level, width)
                difference = ours - _reaches(best.worths[block, lane], level, width)
                gain += difference
                squares += difference * difference
            block += 1
            error = math.sqrt(max(squares - gain * gain / (block * LANES), 0.0))
            leads = gain > error * BEHIND * (math.sqrt(block / blocks) - 1)
        replayed += block
        if leads:
            _copy(trial, best)
    return replayed


@kernel
def _copy(runner: Runner, to: Runner) -> None:
    for i in range(len(to.order)):
        to.order[i] = runner.order[i]
    for block in range(len(to.worths)):
        for lane in range(LANES):
            to.worths[block, lane] = runner.worths[block, lane]

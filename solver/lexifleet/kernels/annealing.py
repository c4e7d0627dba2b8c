"""Simulated annealing on one kind of part's chains: the spares that each slot takes, in their order.

In an order of spares, one move changes the slot of every later spare. In chains it changes two slots, and only those
are replayed. Spares are numbered by rising life, so that near numbers are a small change.
"""

import math
from typing import NamedTuple

from lexifleet.kernels.calendar import Clocks, start_of
from lexifleet.kernels.chance import below
from lexifleet.kernels.jit import inlined, kernel
from lexifleet.model.arrays import FloatGrid, Floats, Grid, Ints

TEMPERATURE = 0.15  # In changed swaps.
NO_SPARE = -1
SHORT = 0  # The columns of a slot's tally: the days that it falls short by,
CHANGES = 1  # the cost of the earlier plan's swaps that it loses,
TAKEN = 2  # and the spares that go in.


class Chains(NamedTuple):
    """Invariant: `spares[homes[i], places[i]] == i` for every spare."""

    spares: Grid
    lengths: Ints
    homes: Ints
    places: Ints
    tallies: FloatGrid


class Goal(NamedTuple):
    lives: Floats
    is_new: Ints  # A slot takes no spare from stock after one that is to be bought.
    held: Floats  # By slot, as are the rest.
    needs: Floats
    earlier: Grid  # Its chain in the earlier plan, and then `NO_SPARE`.
    changes: FloatGrid  # The cost of keeping only so many of those.
    most_taken: int  # In all slots together.
    has_crew: bool


@kernel
def _tally(clocks: Clocks, goal: Goal, chains: Chains, slot: int) -> tuple[float, float, float]:
    """Spares that come after the need is met stay on the shelf."""
    load = goal.held[slot]
    kept = 0
    taken = 0
    has_bought = 0
    for place in range(chains.lengths[slot]):
        if load >= goal.needs[slot]:
            break
        spare = chains.spares[slot, place]
        if goal.is_new[spare] < has_bought:
            continue
        has_bought = goal.is_new[spare]
        if kept == taken and goal.earlier[slot, kept] == spare:
            kept += 1
        start = start_of(clocks, slot, load) if goal.has_crew else load
        load = max(start + goal.lives[spare], load)
        taken += 1
    return max(goal.needs[slot] - load, 0.0) / clocks.rates[slot], goal.changes[slot, kept], float(taken)


@inlined
def _put(chains: Chains, spare: int, slot: int, place: int) -> None:
    chains.spares[slot, place] = spare
    chains.homes[spare] = slot
    chains.places[spare] = place


@kernel
def _move(chains: Chains, spare: int, slot: int, place: int, inserts: bool) -> None:
    """Put a spare at this place. It takes turns with the one there, or else goes in before it."""
    home = chains.homes[spare]
    if inserts:
        chains.lengths[home] -= 1
        for i in range(chains.places[spare], chains.lengths[home]):
            _put(chains, chains.spares[home, i + 1], home, i)
        for i in range(chains.lengths[slot], place, -1):
            _put(chains, chains.spares[slot, i - 1], slot, i)
        chains.lengths[slot] += 1
    else:
        _put(chains, chains.spares[slot, place], home, chains.places[spare])
    _put(chains, spare, slot, place)


@kernel
def _propose(goal: Goal, chains: Chains, rng: Ints) -> tuple[int, int, int, bool]:
    """The arguments for a `_move`."""
    n = len(chains.homes)
    spare = below(rng, n)
    choice = below(rng, 16)
    if choice < 3:  # To any place.
        slot = below(rng, len(chains.lengths))
        others = chains.lengths[slot] - (slot == chains.homes[spare])
        if others < chains.spares.shape[1]:
            return spare, slot, below(rng, others + 1), True
    slot = chains.homes[spare]
    place = chains.places[spare]
    if choice == 3 and place < goal.earlier.shape[1] and goal.earlier[slot, place] != NO_SPARE:  # Back as it was.
        return goal.earlier[slot, place], slot, place, False
    if choice == 4:  # With another of its chain.
        return chains.spares[slot, below(rng, chains.lengths[slot])], slot, place, False
    reach = n if choice < 7 else 1 + (n >> (2 + below(rng, 5)))
    return (spare + 1 + below(rng, reach)) % n, slot, place, False


@inlined
def _penalty(short: float, scale: float) -> float:
    return short / scale + TEMPERATURE if short > 0 else 0.0


@kernel
def anneal(
    clocks: Clocks, goal: Goal, chains: Chains, best: Chains, least: float, scale: float, moves: int, rng: Ints
) -> float:
    """A shortfall of `scale` days costs as much as a changed swap, so the caller cools by lowering that.

    Chains that meet the goal at a cost below `least` are copied to `best`. Returns the lowest such cost.
    """
    tallies = chains.tallies
    short_slots = 0
    changes = 0.0
    taken = 0.0
    for slot in range(len(chains.lengths)):
        tallies[slot, SHORT], tallies[slot, CHANGES], tallies[slot, TAKEN] = _tally(clocks, goal, chains, slot)
        short_slots += tallies[slot, SHORT] > 0
        changes += tallies[slot, CHANGES]
        taken += tallies[slot, TAKEN]
    for _ in range(moves):
        if not short_slots and taken <= goal.most_taken and changes < least - 1e-6:
            least = changes
            _copy(chains, best)
        if least < 1e-6:
            break
        spare, slot, place, inserts = _propose(goal, chains, rng)
        home = chains.homes[spare]
        old_place = chains.places[spare]
        _move(chains, spare, slot, place, inserts)
        ours = _tally(clocks, goal, chains, slot)
        theirs = _tally(clocks, goal, chains, home)
        share = 0.5 if slot == home else 1.0  # The one slot then counts twice.
        more_changes = share * (ours[CHANGES] + theirs[CHANGES] - tallies[slot, CHANGES] - tallies[home, CHANGES])
        more_taken = share * (ours[TAKEN] + theirs[TAKEN] - tallies[slot, TAKEN] - tallies[home, TAKEN])
        penalty = _penalty(ours[SHORT], scale) + _penalty(theirs[SHORT], scale)
        old_penalty = _penalty(tallies[slot, SHORT], scale) + _penalty(tallies[home, SHORT], scale)
        excess = max(taken + more_taken - goal.most_taken, 0.0) - max(taken - goal.most_taken, 0.0)
        cost = more_changes + share * (penalty - old_penalty) + 1e100 * excess
        if cost > 0 and (cost > 20 * TEMPERATURE or below(rng, 1 << 30) > (1 << 30) * math.exp(-cost / TEMPERATURE)):
            _move(chains, spare, home, old_place, inserts)
            continue
        changes += more_changes
        taken += more_taken
        for own, tally in ((slot, ours), (home, theirs)):
            short_slots += int(tally[SHORT] > 0) - int(tallies[own, SHORT] > 0)
            tallies[own, SHORT], tallies[own, CHANGES], tallies[own, TAKEN] = tally
    return least


@kernel
def _copy(chains: Chains, to: Chains) -> None:
    for slot in range(len(chains.lengths)):
        to.lengths[slot] = chains.lengths[slot]
        for place in range(chains.lengths[slot]):
            to.spares[slot, place] = chains.spares[slot, place]

"""Annealing one kind of part's chains towards a goal: the kernel's arrays, and how it cools."""

import math
from collections.abc import Generator

import numpy as np

from lexifleet.kernels import annealing
from lexifleet.kernels.calendar import Clocks
from lexifleet.kernels.chance import below
from lexifleet.model.arrays import Ints, grid, ints
from lexifleet.model.shelves import Chains
from lexifleet.questions.orders.stock import Goal, OrderedStock

MOVES = 1000  # For each spare.
MOVES_A_STEP = 10_000
FEWEST_STEPS = 8
LINK_EFFORT = 6  # For each spare in a chain, in a move.
ROOM = 4  # Spares that a chain may grow by.
# A shortfall that costs as much as a changed swap is at first this share of a spare's life, or up to HALVINGS less.
HOTTEST = 0.5
HALVINGS = 7
COOLING = 100  # By the end it is so many times less.
SOON_COST = 20  # Of changing a swap that is due soon, where any other costs 1,
NEARNESS_COST = 0.1  # and up to this much more.


def annealed(
    stock: OrderedStock, clocks: Clocks, goal: Goal, chains: Chains, rng: Ints
) -> Generator[int, None, Chains]:
    """Returns the chains with the fewest changes that met the goal, or else the last ones."""
    lives = stock.shelf.lives
    spares = sorted((spare for chain in chains for spare in chain), key=lambda spare: (lives[spare], spare))
    numbers = {spare: number for number, spare in reversed(list(enumerate(spares)))}
    aim = _goal(stock, goal, spares, numbers)
    current = _chains(chains, numbers)
    best = current._replace(spares=current.spares.copy(), lengths=current.lengths.copy())
    steps = max(FEWEST_STEPS, MOVES * len(spares) // MOVES_A_STEP)
    moves = MOVES * len(spares) // steps
    scale = HOTTEST / 2 ** below(rng, HALVINGS + 1) * max(aim.lives.mean(), 1) / clocks.rates.mean()
    least = math.inf
    for _ in range(steps):
        least = annealing.anneal(clocks, aim, current, best, least, scale, moves, rng)
        yield moves * LINK_EFFORT * (1 + len(spares) // len(chains))
        if least < NEARNESS_COST:
            break
        scale /= COOLING ** (1 / steps)
    found = current if least == math.inf else best
    return [
        [spares[number] for number in row[:length]] for row, length in zip(found.spares, found.lengths, strict=True)
    ]


def _chains(chains: Chains, numbers: dict[int, int]) -> annealing.Chains:
    """`numbers` has the lowest of each spare's. Only new components have several."""
    k = len(chains)
    lengths = np.array([len(chain) for chain in chains], np.int64)
    n = int(lengths.sum())
    made = annealing.Chains(grid(k, int(lengths.max()) + ROOM), lengths, ints(n), ints(n), np.zeros((k, 3)))
    free = dict(numbers)
    for slot, chain in enumerate(chains):
        for place, spare in enumerate(chain):
            made.spares[slot, place] = free[spare]
            made.homes[free[spare]] = slot
            made.places[free[spare]] = place
            free[spare] += 1
    return made


def _goal(stock: OrderedStock, goal: Goal, spares: list[int], numbers: dict[int, int]) -> annealing.Goal:
    shelf = stock.shelf
    wanted = stock.earlier.wanted(goal.needs)
    shape = len(wanted), max(map(len, wanted)) + 1
    earlier = np.full(shape, annealing.NO_SPARE, np.int64)
    costs = np.zeros(shape)
    for slot, swaps in enumerate(wanted):
        for place, swap in enumerate(swaps):
            earlier[slot, place] = numbers[swap.spare]
            nearness = 1 - swap.rank / stock.earlier.size
            costs[slot, place] = (SOON_COST if swap.is_soon else 1) + NEARNESS_COST * nearness
    return annealing.Goal(
        lives=np.array([shelf.lives[spare] for spare in spares], float),
        is_new=np.array([spare == stock.new for spare in spares], np.int64),
        held=np.array(shelf.held, float),
        needs=np.array(goal.needs, float),
        earlier=earlier,
        changes=costs[:, ::-1].cumsum(1)[:, ::-1].copy(),
        most_taken=goal.most - shelf.placed,
        has_crew=shelf.crew is not None,
    )

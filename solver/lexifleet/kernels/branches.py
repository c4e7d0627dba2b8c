"""Branch and bound (Land and Doig) on the LP of `pivoting.py`: a plan has one more of some part, or no more of it."""

from typing import NamedTuple

import numpy as np

from lexifleet.kernels import pivoting
from lexifleet.kernels.jit import inlined, kernel
from lexifleet.kernels.lexisearch import DEPTH, EFFORT, EXHAUSTED, FLOOR, FOUND, INHERITED, NODES, PAUSED
from lexifleet.kernels.pivoting import COLUMNS, DEAD, GAP, OWED, ROWS, TINY, Columns, Nodes
from lexifleet.model.arrays import Floats, Grid, Ints

BARRED, TAKEN = range(2)
# More cells of Search.cursor. Here DEPTH is the trail's length, and INHERITED its length once it is retraced.
_TAKEN = 2  # The parts in hand.
_OLDEST = 6  # The same for the shallowest node that is still in memory, plus one. 0 before the root is made.
_PIVOTS = 7  # Since the last decision.


class Search(NamedTuple):
    cursor: Ints
    trail: Grid  # By decision: a part, and BARRED or TAKEN.
    counts: Ints  # At the root.
    gap: int
    k: int
    uses_all: bool  # Then no component may be left over.
    choices: Floats  # Scratch, by type.


@inlined
def _root(columns: Columns, nodes: Nodes, search: Search) -> None:
    for item_type in range(len(search.counts)):
        nodes.counts[0, item_type] = search.counts[item_type]
    for column in range(len(columns.costs)):
        nodes.live[0, column] = column
    nodes.facts[0, COLUMNS], nodes.facts[0, GAP] = len(columns.costs), search.gap
    search.cursor[DEPTH], search.cursor[_TAKEN], search.cursor[_OLDEST] = 0, 0, 1


@inlined
def _has_components(nodes: Nodes, node: int) -> bool:
    components = 0
    for count in nodes.counts[node]:
        components += count
    return components > 0


@inlined
def _bar(nodes: Nodes, node: int, part: int) -> None:
    live, reduced, kept = nodes.live[node], nodes.reduced[node], 0
    for place in range(nodes.facts[node, COLUMNS]):
        column = live[place]
        live[np.uint64(kept)], reduced[np.uint64(kept)] = column, reduced[place]
        kept += column != part
    nodes.facts[node, COLUMNS] = kept
    for row in range(nodes.facts[node, ROWS]):
        if nodes.basis[node, row] == part:
            nodes.basis[node, row] = DEAD


@kernel
def _choose(columns: Columns, nodes: Nodes, node: int, choices: Floats) -> int:
    """The part whose two branches promise to raise the cost most, or −1 if no part is left.

    That is one which the LP half uses, whose types have few cheap parts to choose from, and whose edge is steep.
    """
    room, best, highest = nodes.facts[node, GAP] - nodes.facts[node, OWED] + 1.0, -1, -1.0
    for item_type in range(len(choices)):
        choices[item_type] = TINY
    for place in range(nodes.facts[node, COLUMNS]):
        column, cheapness = nodes.live[node, place], 1 - nodes.reduced[node, place] / room
        best = column if column < columns.parts else best  # Any part would be right, should the LP have failed.
        for entry in range(columns.starts[column], columns.starts[column + 1]):
            choices[np.uint32(columns.types[entry])] += cheapness * cheapness
    for row in range(nodes.facts[node, ROWS]):
        column, used = nodes.basis[node, row], nodes.used[node, row]
        if DEAD < column < columns.parts and used > TINY:
            share, scarcity = used - np.floor(used), 0.0
            for entry in range(columns.starts[column], columns.starts[column + 1]):
                scarcity += 1 / choices[columns.types[entry]]
            score = max(share * (1 - share) - TINY, 0) * scarcity * scarcity / np.sqrt(nodes.norms[node, row])
            if score > highest:
                best, highest = column, score
    return best


@kernel
def explore(columns: Columns, nodes: Nodes, search: Search, budget: int) -> int:
    """Search on from the trail. Invariant: any plan that obeys its first FLOOR decisions obeys all the others too, or
    obeys those before some TAKEN and has no more of that part.

    Memory holds only the deepest nodes. To go back past those, it retraces the trail from the root.
    """
    cursor, trail, ring, effort, status = search.cursor, search.trail, len(nodes.facts), 0, PAUSED
    while effort < budget and status == PAUSED:
        if not cursor[_OLDEST]:
            _root(columns, nodes, search)
            cursor[_PIVOTS] = 1 << 60
        node, depth, pivots, solved = cursor[_TAKEN] % ring, cursor[DEPTH], 0, False
        rows, retracing = nodes.facts[node, ROWS], depth < cursor[INHERITED]
        pivot = 40 + rows * rows // 25 + columns.starts[-1] * nodes.facts[node, COLUMNS] // len(columns.costs) // 5
        if cursor[_PIVOTS] > 30 * rows + 100:  # It is lost in rounding errors, or has not begun.
            pivoting.reset(nodes, node)
            cursor[_PIVOTS], solved = 0, cursor[_PIVOTS] < 1 << 60
        elif retracing and trail[depth, 1] == BARRED:
            _bar(nodes, node, trail[depth, 0])
            cursor[DEPTH], effort = depth + 1, effort + 10 + nodes.facts[node, COLUMNS] // 4
            continue
        else:
            pivots, solved = pivoting.improve(columns, nodes, node, min(1 + budget // pivot, 24))
        cursor[_PIVOTS], effort = cursor[_PIVOTS] + pivots + 1, effort + (pivots + 2) * pivot
        if pivoting.sift(columns, nodes, node):
            if not solved or (retracing and trail[depth, 1] == BARRED):
                continue
            part = trail[depth, 0] if retracing else _choose(columns, nodes, node, search.choices)
            if part >= 0:
                trail[depth, 0], trail[depth, 1], cursor[DEPTH], cursor[_PIVOTS] = part, TAKEN, depth + 1, 0
                cursor[_TAKEN] += 1
                cursor[NODES] += 1
                cursor[_OLDEST] = max(cursor[_OLDEST], cursor[_TAKEN] - ring + 2)
                child = cursor[_TAKEN] % ring
                effort += 4 * pivot
                pivoting.descend(columns, nodes, node, part, child)
                if cursor[_TAKEN] == search.k:
                    status = PAUSED if search.uses_all and _has_components(nodes, child) else FOUND
                    nodes.facts[child, COLUMNS] = 0
                pivoting.sift(columns, nodes, child)
                continue
        while depth > cursor[FLOOR] and trail[depth - 1, 1] == BARRED:
            depth -= 1
        if depth <= cursor[FLOOR]:
            status = EXHAUSTED
            break
        # The parent goes on as if it were retracing its last decision.
        trail[depth - 1, 1], cursor[DEPTH], cursor[INHERITED], cursor[_PIVOTS] = BARRED, depth - 1, depth, 0
        cursor[_OLDEST] *= cursor[_TAKEN] >= cursor[_OLDEST]
        cursor[_TAKEN] -= 1
    cursor[EFFORT] = effort
    return status

"""Exhaustive search for one target among listed parts, with an LP at each node. See `kernels/branches.py`.

A node costs as much as hundreds of `set_packing.py`'s. With up to about four components a slot, it saves far more.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from lexifleet.engine.effort import CALL, STEP
from lexifleet.engine.job import Job, Steps, require
from lexifleet.engine.state import SearchState
from lexifleet.engine.stored_fields import sample
from lexifleet.engine.tree import Tree
from lexifleet.kernels import branches, covers, pivoting
from lexifleet.kernels.branches import BARRED, TAKEN
from lexifleet.kernels.lexisearch import DEPTH, EFFORT, EXHAUSTED, FLOOR, FOUND, INHERITED, NODES
from lexifleet.model.arrays import Array, Grid, Ints, grid, ints
from lexifleet.search.exact.item_types import amounts_of, totals, types_of
from lexifleet.search.exact.master import master_of
from lexifleet.search.exact.set_packing import Search, Verdict

MOST_ITEM_TYPES = 1200  # A node holds their square. With more, a dive first uses some of them up.
NODE_CELLS = 1 << 23  # For all the nodes in memory: about 64 MB.
GAP_OVER_NOISE = 10_000  # The gap is so many times all the noise in a plan's costs.


@dataclass(eq=False)
class BranchAndBound(Job, job_type="branching"):
    """Every cover weighs at least `least`. So in a plan, what the parts weigh above that and what the unused
    components weigh add up to a known gap. `parts` must hold every minimal cover that fits within the gap.

    `target` is the state's value that it looks for.
    """

    bulky = ("parts",)

    target: int
    least: int
    weights: Ints  # By item type.
    parts: Grid  # The search is quickest if those of one size stand together.
    trail: Grid = field(default_factory=lambda: grid(0, 2))  # A row for each decision: a part, and TAKEN or BARRED.
    floor: int = 0  # How many of the decisions are not this job's to change.
    own_master: bool = False  # See `master.py`.

    def __post_init__(self) -> None:
        if not len(self.trail):  # A checkpoint does not keep the width of an empty grid.
            self.trail = grid(0, 2)

    @property
    def tree(self) -> Tree:
        return Tree(self.job_type, ceiling=self.target - 1)

    def steps(self, state: SearchState) -> Steps:
        master = master_of(state, self.own_master)
        state.effort.subtrees += 1
        k = master.demand(self.target).k
        found = yield from self.search(state, master.items.counts, k, budget=None, uses_all=master.items.sign < 0)
        if not isinstance(found, Verdict):
            master.offer(found)
        return []

    def search(self, state: SearchState, counts: Ints, k: int, budget: int | None, uses_all: bool = False) -> Search:
        """Look for k parts that this many of each item type can make. If they must use all, list every such part."""
        in_a_part = np.bincount(types_of(self.parts[self.parts >= 0]), minlength=len(counts)) > 0
        if uses_all and counts[~in_a_part].any():
            return Verdict.REFUTED
        counts = counts[in_a_part]
        gap = int(counts @ self.weights[in_a_part]) - k * self.least
        if gap < 0:
            return Verdict.REFUTED
        columns, scaled_gap = self._columns(in_a_part, gap, int(counts.sum()) + k * uses_all, uses_all)
        cells_a_node = len(counts) ** 2 + len(columns.costs)
        nodes_in_memory = max(2, min(k + 1, NODE_CELLS // cells_a_node))
        nodes = pivoting.new_nodes(nodes_in_memory, len(counts), len(columns.costs))
        trail = grid(len(self.parts) + k + 1, 2)
        trail[: len(self.trail)] = self.trail
        cursor = ints(8)
        cursor[INHERITED] = len(self.trail)
        search = branches.Search(cursor, trail, counts, scaled_gap, k, uses_all, np.zeros(len(counts)))
        yield 15 * CALL + 3 * self.parts.size
        spent = 0
        while state.is_open(self.target) and (budget is None or spent < budget):
            cursor[FLOOR] = self.floor  # A split may have raised it since the last step.
            cursor[NODES] = 0
            status = branches.explore(columns, nodes, search, STEP)
            state.effort.nodes += int(cursor[NODES])
            spent += int(cursor[EFFORT])
            if status != EXHAUSTED:
                self.trail = trail[: max(cursor[DEPTH], cursor[INHERITED])].copy()
            yield int(cursor[EFFORT]) + CALL
            if status == FOUND:
                return self.parts[self._decided(TAKEN)]
            if status == EXHAUSTED:
                return Verdict.REFUTED
        return Verdict.UNDECIDED

    def _decided(self, decision: int) -> Ints:
        """The parts that the trail has TAKEN, or those that it has BARRED."""
        parts: Ints = self.trail[self.trail[:, 1] == decision, 0]
        return parts

    def _columns(self, in_a_part: Array, gap: int, components: int, uses_all: bool) -> tuple[pivoting.Columns, int]:
        """The LP's columns, and the gap on the scale of their costs. Its rows are the item types that are in a part.

        There is a column for each part, and then one for leaving a component of each item type over. Each cost gains a
        little noise, which keeps the simplex from stalling, and the gap gains all the noise that a plan could.
        """
        is_entry = self.parts >= 0
        entries = self.parts[is_entry]
        row_of_type = np.cumsum(in_a_part) - 1
        leftovers = np.arange(0 if uses_all else in_a_part.sum())
        ones = np.ones(len(leftovers))
        starts = np.cumsum(np.concatenate([[0], is_entry.sum(axis=1), ones])).astype(np.int32)
        rows = np.append(row_of_type[types_of(entries)], leftovers).astype(np.int32)
        amounts = np.append(amounts_of(entries), ones).astype(np.int32)
        costs = np.append(totals(self.parts, self.weights) - self.least, self.weights[in_a_part][leftovers])
        scale = max(pivoting.SCALE // (gap + 1), 1)
        noise = pivoting.SCALE // (GAP_OVER_NOISE * components) + 1
        costs = np.minimum(costs, gap + 1) * scale + np.random.default_rng(0).integers(noise, size=len(costs))
        return pivoting.Columns(starts, rows, amounts, costs, len(self.parts)), gap * scale + noise * components

    def split(self, state: SearchState, pieces: int) -> list[Job]:
        """Give away the other branches of the shallowest decisions, and keep what lies under those decisions."""
        open_depths = self.floor + np.flatnonzero(self.trail[self.floor :, 1] == TAKEN)
        given: list[Job] = []
        for depth in open_depths[: pieces - 1].tolist():
            self.floor = depth + 1
            other_branch = self.trail[: depth + 1].copy()
            other_branch[depth, 1] = BARRED
            given.append(replace(self, trail=other_branch))
        return [self, *given]

    def check(self, state: SearchState) -> None:
        master = master_of(state, self.own_master)
        items = master.items
        k, target = master.demand(self.target)
        require(self.target >= 1 and k >= 1, "its target is out of range")
        require(len(self.weights) == len(items.lives), "it has not one weight for each item type")
        sizes = items.sign * self.weights
        require(((sizes >= 0) & (sizes <= covers.ONE)).all(), "a weight is out of range")
        parts = sample(self.parts)
        items.check_parts(parts, target)
        is_heavy_enough = (totals(parts, self.weights) >= self.least).all()
        require(items.sign * self.least >= 1 and is_heavy_enough, "a part is too light")
        require(0 <= self.floor <= len(self.trail), "its fixed decisions are not in its trail")
        require(self.trail.shape[1] == 2, "its trail has the wrong width")
        require(((self.trail >= 0) & (self.trail < [len(self.parts), 2])).all(), "a decision is out of range")
        # The kernel has room for a decision that takes a part for each slot, and one that bars each part.
        items.check_packing(self.parts[self._decided(TAKEN)], k, target)
        barred = self._decided(BARRED)
        require(len(np.unique(barred)) == len(barred), "its trail bars a part twice")

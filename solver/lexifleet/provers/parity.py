"""Refuting a target by parity, where the LP gets its k parts only by halves (Caprara and Fischetti's zero-half cuts).

Every plan made of listed parts obeys each row of `uses @ plan <= limits`. So it obeys half the sum of any rows with
both sides rounded down, which is a new row. As in `lp.py`, the conclusion is drawn in integers.
"""

from collections.abc import Generator

import numpy as np

from lexifleet import tuning
from lexifleet.arrays import Floats, Grid, Ints, grid
from lexifleet.kernels.covers import ONE
from lexifleet.provers import simplex
from lexifleet.provers.stock import amounts_of, kinds_of
from lexifleet.tuning import CALL


def refutes(parts: Grid, counts: Ints, k: int) -> Generator[int, None, bool]:
    """Whether the stock is shown not to make k of these parts."""
    if not 0 < len(parts) * len(counts) <= tuning.PARITY_CELLS:
        return False
    uses = grid(len(counts) + 1, len(parts))
    np.add.at(uses, (kinds_of(parts), np.arange(len(parts))[:, None]), amounts_of(parts))
    uses[-1], limits = -1, np.append(counts, -k)  # The padding's row now says that there are at least k parts.
    model, ones = simplex.new_model(), np.ones(len(parts))
    model.addCols(len(parts), -ones, 0 * ones, np.inf * ones, 0, [], [], [])
    rows, bounds = uses, np.append(counts, 0)  # The LP itself may fall short of k: that is what it is to show.
    for turn in range(tuning.PARITY_ROUNDS + 1):
        row, column = np.nonzero(rows)
        starts = row.searchsorted(np.arange(len(rows)))
        model.addRows(len(rows), np.full(len(rows), -np.inf), bounds, len(row), starts, column, rows[row, column])
        solution = yield from simplex.optimum(model, simplex.DUAL if turn else simplex.PRIMAL, 6 if turn else 20)
        if solution is None:
            break
        amounts, duals = solution
        if amounts.sum() < k - 1e-7:
            weights = np.rint(np.minimum(duals, 100) * ONE).astype(np.int64)
            return int(weights @ limits) < k * int((weights @ uses).min())
        rows, bounds = _cuts(uses, limits, amounts)
        yield 200 * CALL + 2 * uses.size
        if not len(rows):
            break
        uses, limits = np.vstack([uses, rows]), np.append(limits, bounds)
    return False


def _cuts(uses: Grid, limits: Ints, amounts: Floats) -> tuple[Grid, Ints]:
    """Sets of tight rows with an odd limit that take the chosen parts evenly, found by elimination modulo 2."""
    chosen = np.argsort(-amounts, kind="stable")[: np.count_nonzero(amounts > 1e-6)]
    slacks = limits - uses[:, chosen] @ amounts[chosen]
    odd, sets, unused = uses[:, chosen] % 2 == 1, np.eye(len(uses), dtype=bool), slacks < 0.9
    for column in odd.T:
        pivots = np.flatnonzero(column & unused)
        if len(pivots):
            pivot = pivots[(sets[pivots] @ slacks).argmin()]
            others = column & (np.arange(len(uses)) != pivot)
            odd[others] ^= odd[pivot]
            sets[others] ^= sets[pivot]
            unused[pivot] = False
    breach = (sets @ limits % 2) - odd @ amounts[chosen] - sets @ slacks
    best = sets[np.argsort(-breach, kind="stable")[: min(tuning.PARITY_CUTS, np.count_nonzero(breach > 0.02))]]
    return np.array([uses[rows].sum(axis=0) // 2 for rows in best]), best @ limits // 2

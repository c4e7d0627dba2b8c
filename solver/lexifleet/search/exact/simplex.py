"""HiGHS's simplex method, run in steps that are short and counted."""

from collections.abc import Generator
from typing import Any, NamedTuple, TypeAlias

import highspy
import numpy as np

from lexifleet.engine.effort import CALL
from lexifleet.model.arrays import Array, Floats

Model: TypeAlias = Any  # A `highspy.Highs`, which has no types that we can rely on.

# HiGHS's numbers for its strategies.
DUAL = 1  # It suits new bounds or rows.
PRIMAL = 4  # It suits new columns.


class Optimum(NamedTuple):
    amounts: Floats  # By column.
    prices: Floats  # By row.
    cost: float


def new_model(limits: Array) -> Model:
    """A minimisation with no columns yet, whose rows may each come to at most their limit."""
    model = highspy.Highs()
    model.setOptionValue("output_flag", False)
    model.setOptionValue("presolve", "off")
    model.setOptionValue("simplex_scale_strategy", 0)
    model.addRows(len(limits), np.full(len(limits), -np.inf), limits, 0, [], [], [])
    return model


def add_columns(model: Model, cost: float, starts: Array, rows: Array, values: Array) -> None:
    """Columns with one cost, whose amounts may be anything from 0 up. Each has the entries from its start on."""
    count = len(starts)
    model.addCols(count, np.full(count, cost), np.zeros(count), np.full(count, np.inf), len(rows), starts, rows, values)


def open_columns(model: Model, columns: Array, is_open: Array) -> None:
    """Let each of these columns have any amount if it is open, and none if it is not."""
    model.changeColsBounds(len(columns), columns, np.zeros(len(columns)), np.where(is_open, np.inf, 0))


def _run(model: Model) -> bool:
    """Solve on this thread, and leave HiGHS as it was. Returns False on an error, which leaves the old status standing.

    A thread's first run makes a pool, and each later one must ask for that size or for any. So we make a pool of one,
    which starts no thread, and end it again. If the caller has made a larger one, we use that.
    """
    model.setOptionValue("threads", 1)
    if model.run() != highspy.HighsStatus.kError:
        model.resetGlobalScheduler(True)
        return True
    model.setOptionValue("threads", 0)
    return bool(model.run() != highspy.HighsStatus.kError)


def optimum(model: Model, strategy: int, steps: int = 300) -> Generator[int, None, Optimum | None]:
    """None if HiGHS does not find it in this many steps."""
    rows = model.getNumRow()
    columns = model.getNumCol()
    pivots_a_step = max(60_000 // (60 + rows + columns // 20), 200)
    effort_a_pivot = 10 * (rows + 2 * min(rows, 250)) + columns // 2  # A large basis is sparse.
    model.setOptionValue("simplex_iteration_limit", pivots_a_step)
    for step in range(steps):
        # A dual run that is cut short perturbs its costs afresh, and can go round for ever. A primal run moves on.
        model.setOptionValue("simplex_strategy", PRIMAL if step * pivots_a_step > 800 else strategy)
        if not _run(model):
            break
        status = model.getModelStatus()
        _, pivots = model.getInfoValue("simplex_iteration_count")
        yield 10 * CALL + (10 + max(pivots, 0)) * effort_a_pivot
        if status == highspy.HighsModelStatus.kOptimal:
            solution = model.getSolution()
            prices = np.maximum(-np.array(solution.row_dual), 0)
            return Optimum(np.array(solution.col_value), prices, model.getObjectiveValue())
        if status != highspy.HighsModelStatus.kIterationLimit:
            break
    return None

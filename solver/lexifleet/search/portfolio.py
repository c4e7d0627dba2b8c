"""Which jobs a problem gets: a table for each method, with a row for each job type.

The job that is likeliest to close the gap gets the largest share of the time. Only the ratios of the shares matter.
A tuned number, here or beside the code that uses it, may change the search's speed. None can make a proof false.
"""

from collections.abc import Callable
from typing import NamedTuple

from lexifleet.engine.job import Job
from lexifleet.engine.shares import LEAST_SHARE
from lexifleet.engine.state import SearchState
from lexifleet.search.exact.cardinality import CardinalitySearch
from lexifleet.search.exact.column_generation import ColumnGeneration
from lexifleet.search.exact.master import MasterJob
from lexifleet.search.exact.subtree import Subtree
from lexifleet.search.exact.weakening import IterativeWeakening
from lexifleet.search.heuristics.carving import REMAINDER_SIZES, Carving
from lexifleet.search.heuristics.first_pass import first_pass
from lexifleet.search.heuristics.island import Island
from lexifleet.search.heuristics.paper_ga import PaperGa
from lexifleet.search.heuristics.restarts import Restarts
from lexifleet.search.heuristics.sampling import Sampling
from lexifleet.search.shape import Shape


class Row(NamedTuple):
    job: type[Job]
    share: Callable[[Shape], float]
    runs: Callable[[Shape], bool] = lambda shape: True


def _restarts_share(shape: Shape) -> float:
    if shape.few:  # Iterative weakening finds the better plans.
        return 0.04
    if not shape.crowded:
        return 0.12
    return 0.5 if shape.listable else 1.0  # Below listing's, so that a fleet's helpers go to that.


def _lp_share(shape: Shape) -> float:
    """With few components a slot and a fine table, it is likelier to close the gap than iterative weakening."""
    if shape.own_master and shape.few_a_slot and not shape.listable:
        return 3.0
    return 3.0 if shape.sparse and not (shape.coarse or shape.padded) else 1.0


# Jobs that are due at the same moment take their turns in the order of the rows.
PORTFOLIOS: dict[str, list[Row]] = {
    "auto": [
        # It is soon over, and spares the others most of their work. With fewer fitted components the covering LP is
        # quick enough, and with more slots its own steps are too long.
        Row(
            CardinalitySearch,
            runs=lambda shape: shape.fitted >= 20 and shape.k <= 1000 and shape.has_spare_life and not shape.padded,
            share=lambda shape: 4.0,
        ),
        # It is complete, so it must always run, but it is seldom the first to finish.
        Row(Subtree, share=lambda shape: 0.04),
        Row(Restarts, share=_restarts_share),
        Row(IterativeWeakening, runs=lambda shape: shape.listable, share=lambda shape: 1.0),
        Row(ColumnGeneration, share=_lp_share),
        Row(Sampling, runs=lambda shape: shape.can_be_sampled, share=lambda shape: 6.0),
        # Unless exact parts are rare or the covering LP is slow, that LP is the better guide.
        Row(
            Carving,
            runs=lambda shape: shape.n > min(REMAINDER_SIZES),
            share=lambda shape: 3.0 if (shape.carvable or shape.many) and not shape.few else LEAST_SHARE,
        ),
    ],
    "lexisearch": [
        Row(Subtree, share=lambda shape: 0.15),
        # With few lives, what ends the search is exhausting the tree.
        Row(Restarts, share=lambda shape: 0.03 if shape.few else 0.15),
    ],
    "ga": [Row(Island, share=lambda shape: 0.1)],
    "paper-ga": [Row(PaperGa, share=lambda shape: 0.5)],
}


def start(state: SearchState) -> list[Job]:
    """Give the state a bound and a plan. Returns the jobs that can close any gap between them."""
    first_pass(state)
    return [] if state.closed else jobs_for(state)


def jobs_for(state: SearchState, with_master: bool = True) -> list[Job]:
    """The jobs that use a master can be left out, where `master_jobs` take their place."""
    shape = Shape.of(state)
    jobs: list[Job] = []
    for row in _rows(state, shape):
        if with_master or not issubclass(row.job, MasterJob):
            jobs += row.job.create(state, row.share(shape))
    return jobs


def master_jobs(state: SearchState, shape: Shape) -> list[Job]:
    """For a question that has a master of its own. The shape is that of its values."""
    rows = _rows(state, shape)
    return [row.job.for_shape(state, shape, row.share(shape)) for row in rows if issubclass(row.job, MasterJob)]


def _rows(state: SearchState, shape: Shape) -> list[Row]:
    return [row for row in PORTFOLIOS[state.settings.method] if row.runs(shape)]

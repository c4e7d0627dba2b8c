"""The solver's outline, shared by `solve` and the fleet: cheap steps first, then jobs for what is left."""

import gc

from lexifleet import lineup, tuning
from lexifleet.engine.board import Board
from lexifleet.engine.job import Job
from lexifleet.engine.problem import Problem
from lexifleet.engine.team import Deadline, Team
from lexifleet.finders.first_pass import first_pass
from lexifleet.instance import Instance
from lexifleet.questions import need
from lexifleet.result import Result
from lexifleet.settings import Settings

gc.collect()  # Loading Numba makes a full collection due. Better now than inside somebody's time limit.


def solve_instance(instance: Instance, settings: Settings, spent: float = 0) -> Result:
    """`spent` is time that the caller has used of the limit already."""
    stop = Deadline(settings.time_limit - spent - tuning.NAMING_SECONDS * instance.n)
    board = Board(Problem.of(instance), settings)
    if jobs := begin(board):
        Team(board, jobs).run(stop)
    found = board.solution()
    return Result.of(instance, settings, found, found.sequence, found.starts, stop.elapsed)


def begin(board: Board) -> list[Job]:
    """Give the board its first answers. Returns the jobs that can better them."""
    if not board.need:
        return lineup.start(board)
    first_pass(board)
    board.needed_at_least = need.fewest_by_bound(board)
    return [need.Need()]

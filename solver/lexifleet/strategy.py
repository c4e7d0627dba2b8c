"""The solver's outline, shared by `solve` and the fleet: pose the question, take the cheap steps, then run jobs."""

import gc

from lexifleet import tuning
from lexifleet.engine.team import Deadline, Stop, Team
from lexifleet.instance import Instance
from lexifleet.questions.longest import Longest
from lexifleet.questions.need import Fewest
from lexifleet.result import Result
from lexifleet.settings import Settings

gc.collect()  # Loading Numba makes a full collection due. Better now than inside somebody's time limit.


def pose(instance: Instance, settings: Settings) -> Longest:
    """The board for the question that the settings ask."""
    return (Longest if settings.need is None else Fewest)(instance, settings)


def solve_instance(
    instance: Instance, settings: Settings, spent: float = 0, interrupted: Stop = lambda: False
) -> Result:
    """`spent` is time that the caller has used of the limit already."""
    stop = Deadline(settings.time_limit - spent - tuning.NAMING_SECONDS * instance.n)
    board = pose(instance, settings)
    if jobs := board.begin():
        Team(board, jobs).run(lambda: stop() or interrupted())
    found = board.solution()
    steps = found.slots, found.starts
    return Result.of(instance, settings, found, found.sequence, steps, stop.elapsed, **found.findings())

"""The solver's outline, shared by `solve` and the fleet: pose the question, take the cheap steps, then run jobs."""

import itertools
from collections.abc import Iterator
from functools import cache
from pkgutil import resolve_name

from lexifleet.engine.clock import Deadline, Stop
from lexifleet.engine.scheduler import Scheduler
from lexifleet.kernels import stalls
from lexifleet.model.chunk import Chunk
from lexifleet.model.instance import Instance
from lexifleet.model.settings import Settings
from lexifleet.model.solution import Proofs, Solution, Standing
from lexifleet.questions.question import Question
from lexifleet.questions.table import question_for
from lexifleet.results.partition import Partition
from lexifleet.results.result import Result
from lexifleet.search.heuristics.chunk_pass import ChunkPass
from lexifleet.search.heuristics.first_pass import SEARCHING

NAMING_SECONDS = 5e-7  # For each component, kept back from the time limit to write the result out.


@cache
def _question_class(name: str) -> type[Question]:
    """Importing one loads its kernels, which no time limit counts."""
    with stalls.stall():
        found: type[Question] = resolve_name(name)
    return found


def pose(instance: Instance, settings: Settings) -> Question:
    """The question that the settings ask of the instance."""
    settings = settings.at(instance.site)
    return _question_class(question_for(instance, settings).search)(instance, settings)


def _search(instance: Instance, settings: Settings, spent: float, interrupted: Stop) -> tuple[Solution, float]:
    """`spent` is time that the caller has used of the limit already. Also returns the seconds that it took."""
    stop = Deadline(settings.time_limit - spent - NAMING_SECONDS * instance.n)
    state = pose(instance, settings)
    state.pace(settings.time_limit)
    if jobs := state.begin():
        Scheduler(state, jobs).run(lambda: stop() or interrupted())
    return state.solution(), stop.elapsed


def solve_instance(
    instance: Instance, settings: Settings, spent: float = 0, interrupted: Stop = lambda: False
) -> Result:
    found, seconds = _search(instance, settings, spent, interrupted)
    return Result.found(instance, settings, found, seconds)


def partition_instance(
    instance: Instance, settings: Settings, spent: float = 0, interrupted: Stop = lambda: False
) -> Partition:
    found, seconds = _search(instance, settings, spent, interrupted)
    return Partition.of(instance, settings, found.standing, found.sequence, seconds)


def open_chunk(chunk: Chunk, settings: Settings) -> Iterator[Proofs | Instance]:
    """In order: the runs of instances that the first pass's search proves, and each of the others, still to solve."""
    longest = settings.need is None and not (settings.objective or settings.crew) and chunk.is_of_lone_machines
    if len(chunk) == 1 or not longest or settings.method not in SEARCHING:
        yield from chunk
        return
    chunk_pass = ChunkPass(chunk, settings.seed)
    first = 0
    while first < len(chunk):
        proofs, resisted = chunk_pass.prove(first)
        first = proofs.end
        if proofs.lives:
            yield proofs
        if resisted:
            yield chunk[first]
            first += 1


def solve_chunk(chunk: Chunk, settings: Settings, interrupted: Stop) -> Iterator[tuple[Instance, Result | Partition]]:
    solve = partition_instance if settings.objective else solve_instance
    for part in open_chunk(chunk, settings):
        if isinstance(part, Proofs):
            yield from _results(part, chunk, settings)
        else:
            yield part, solve(part, settings, interrupted=interrupted)


def _results(proofs: Proofs, chunk: Chunk, settings: Settings) -> Iterator[tuple[Instance, Result]]:
    offset = chunk.edges[proofs.first]
    components, slots, starts, _ = proofs.steps[offset : chunk.edges[proofs.end]].T.copy()
    sequences = components - 1
    slots = slots - 1
    for i, life, proof, seconds in zip(itertools.count(proofs.first), proofs.lives, proofs.proofs, proofs.seconds):
        instance = chunk[i]
        own = slice(chunk.edges[i] - offset, chunk.edges[i + 1] - offset)
        steps = slots[own], starts[own]
        yield instance, Result.of(instance, settings, Standing(life, life, proof), sequences[own], steps, seconds)

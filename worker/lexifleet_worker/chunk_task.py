"""A chunk's task: a plan for each instance, and a short trial for those that the first pass leaves open."""

from lexifleet.engine.clock import Deadline
from lexifleet.engine.scheduler import Scheduler
from lexifleet.engine.serializer import Serializer
from lexifleet.model.instance import Instance
from lexifleet.model.settings import Settings
from lexifleet.model.solution import Proofs
from lexifleet.solver import open_chunk, pose
from lexifleet_storage.queue import chunks
from lexifleet_storage.queue.checkpoints import Outcome, time_left
from lexifleet_storage.queue.chunks import FirstOutcome
from lexifleet_storage.queue.leases import Lease
from lexifleet_storage.queue.work import Ticket, allowance
from lexifleet_worker.trail import Trail
from lexifleet_worker.worker_context import WorkerContext, log, log_failure

TRIAL = 0.02  # Seconds that an instance may stay in its chunk.
CHUNK = 0.5  # Seconds after which the rest of a chunk is shared out.


def run_chunk(context: WorkerContext, lease: Lease) -> list[Ticket]:
    stored = context.retrying(lambda: chunks.load(context.db, lease))
    if stored is None:
        return []
    chunk = stored.chunk
    settings = lease.batch.settings
    stop = Deadline(CHUNK)
    trial = min(TRIAL, allowance(lease.batch), time_left(lease.batch) / lease.batch.size)
    parts: list[Proofs | FirstOutcome] = []
    ended = 0
    for part in open_chunk(chunk, settings):
        if isinstance(part, Proofs):
            parts.append(part)
            ended += len(part.lives)
        else:
            start = _start(part, settings, trial, context.name)
            parts.append(start)
            if not start.open:
                ended += 1
        if stop():
            break
    context.finished += ended
    log.info("chunk of %d: %d ended in %.3f s", len(chunk), ended, stop.elapsed)
    return context.retrying(lambda: chunks.finish(context.db, lease, stored, parts, context.name))


def _start(instance: Instance, settings: Settings, trial: float, worker: str) -> FirstOutcome:
    """A search that has begun is not stored: doing the trial again costs less than losing what it had in memory."""
    stop = Deadline(trial)
    try:
        state = pose(instance, settings)
        scheduler = Scheduler(state, state.begin())
        trail = Trail(state, worker)

        def is_over() -> bool:
            trail.note(stop.elapsed, worker)
            return stop()

        unbegun = None
        if scheduler.busy and is_over():
            unbegun = Serializer().pack(scheduler.jobs)
        else:
            scheduler.run(is_over)
        state.effort.seconds = stop.elapsed
        trail.note(state.effort.seconds, worker)
        outcome = Outcome(instance, state.solution(), worker, state.effort, settings, improvements=trail.take())
        return FirstOutcome(outcome, not scheduler.done, unbegun, state.satisfied)
    except Exception as error:
        return FirstOutcome(log_failure(instance.name, error))

"""A chunk's task: a plan for each instance, and a short trial for those that the first pass leaves open."""

from lexifleet.engine.packing import Packer
from lexifleet.engine.team import Deadline, Team
from lexifleet.instance import Instance
from lexifleet.settings import Settings
from lexifleet.strategy import pose
from lexifleet_storage import chunks, rows
from lexifleet_storage.chunks import Start
from lexifleet_storage.desk import Outcome, time_left
from lexifleet_storage.leases import Lease
from lexifleet_storage.work import Ticket, allowance
from lexifleet_worker.post import Post, log, reason

TRIAL = 0.02  # Seconds that an instance may stay in its chunk.
CHUNK = 0.5  # Seconds after which the rest of a chunk is shared out.


def run_chunk(post: Post, lease: Lease) -> list[Ticket]:
    settings, stop, starts = rows.to_settings(lease.batch), Deadline(CHUNK), []
    trial = min(TRIAL, allowance(lease.batch), time_left(lease.batch) / lease.batch.size)
    for instance in post.patiently(lambda: chunks.instances(post.db, lease)):
        starts.append(_start(instance, settings, trial, post.name))
        if stop():
            break
    post.finished += sum(not start.open for start in starts)
    log.info("chunk of %d in %.3f s", len(starts), stop.elapsed)
    return post.patiently(lambda: chunks.finish(post.db, lease, starts))


def _start(instance: Instance, settings: Settings, trial: float, worker: str) -> Start:
    """A team that has begun is not stored: doing the trial again costs less than losing what it had in memory."""
    stop = Deadline(trial)
    try:
        board = pose(instance, settings)
        team = Team(board, board.begin())
        unbegun = Packer().pack(team.jobs) if not team.done and stop() else None
        if unbegun is None:
            team.run(stop)
        board.effort.seconds = stop.elapsed
        return Start(Outcome(instance, board.solution(), worker, board.effort), not team.done, unbegun)
    except Exception as error:
        return Start(reason(instance.name, error))

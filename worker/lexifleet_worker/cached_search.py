"""What a process keeps in memory of one instance's search, and how it synchronises that with the other searches."""

from itertools import chain

from lexifleet.engine.checkpoint import Checkpoint, CheckpointError
from lexifleet.engine.job import Job, tree_names
from lexifleet.engine.scheduler import Scheduler
from lexifleet.engine.serializer import Fetch, Serializer
from lexifleet_storage import plans
from lexifleet_storage.queue.checkpoints import CheckpointTransaction, Outcome
from lexifleet_storage.queue.leases import SearchLease
from lexifleet_storage.rows.results import ResultSoFar
from lexifleet_worker.sharing import Sharing
from lexifleet_worker.trail import Trail
from lexifleet_worker.worker_context import log


class CachedSearch:
    def __init__(self, sharing: Sharing, trail: Trail) -> None:
        self.sharing = sharing
        self._trail = trail
        self.state = sharing.state
        self.scheduler = Scheduler(self.state, [])
        self._serializer = Serializer()
        self._made = plans.Made()
        self._stored: bytes | None = None  # The checkpoint, as it was last packed.
        self.damage: CheckpointError | None = None  # Why the checkpoint could not be loaded.

    def load(self, lease: SearchLease, fetch: Fetch) -> None:
        """One that starts from the beginning takes the same path as `solve`, unless its result has been reused."""
        if lease.checkpoint is None:
            self.scheduler = Scheduler(self.state, self.state.begin())
            if lease.result.earlier_seconds is not None:
                self.sharing.catch_up(lease.result)
            return
        self.sharing.catch_up(lease.result)
        if lease.checkpoint != self._stored:
            try:
                self.scheduler = Scheduler(self.state, self._serializer.unpack(lease.checkpoint, fetch, self.state))
            except CheckpointError as error:
                self.damage = error
        self.scheduler.elsewhere = self.scheduler.trees if lease.others else set()

    def note_progress(self) -> None:
        self._trail.note(self.state.effort.seconds, self.sharing.finder)

    def prepare(self, stored: ResultSoFar) -> None:
        """Do the slow part of storing its plan while no lock is held. `stored` is as it was last seen."""
        state = self.state
        solution = state.solution()
        if plans.replaces(solution, stored):
            self._made.values(state.instance, state.settings, solution)

    def synchronise(self, transaction: CheckpointTransaction, new_searches: list[list[Job]]) -> None:
        """Merge with the instance's other searches, record the outcome, and queue the jobs that this one gives away."""
        state = self.state
        self.sharing.catch_up(transaction.result)
        if not (state.closed or self.damage):
            try:
                self._merge(transaction, new_searches)
            except CheckpointError as error:
                self.damage = error
        if state.closed or self.damage:
            new_searches = []
        if self.damage:
            self._restart(transaction)
        self.note_progress()
        effort = state.effort.take()
        found = self._trail.take()
        finder = self.sharing.finder
        transaction.record(Outcome(state.instance, state.solution(), finder, effort, state.settings, self._made, found))
        if state.satisfied and not state.closed:
            transaction.stop_within_gap(state.settings.gap)
        transaction.enqueue(self.pack_each(new_searches))

    def _merge(self, transaction: CheckpointTransaction, new_searches: list[list[Job]]) -> None:
        """Take over what nobody holds, and close the trees that have ended."""
        scheduler = self.scheduler
        checkpoints = transaction.take_over(eager=scheduler.done or scheduler.waiting)
        if checkpoints:
            self._join(checkpoints, transaction)
            scheduler.drop_extras()
        elsewhere = transaction.trees | tree_names(chain(*new_searches))
        granted = transaction.claim_keys({job.key for job in scheduler.asking if job.key})
        ended = scheduler.synchronise(elsewhere, granted)  # Jobs of the trees that another search will close.
        transaction.leave_findings(self.findings(ended))
        self._join(transaction.take_findings(scheduler.trees - elsewhere), transaction)
        scheduler.close_trees()

    def findings(self, ended: list[Job]) -> list[Checkpoint]:
        return [self._finding(job) for job in ended if job.gathered]

    def _finding(self, job: Job) -> Checkpoint:
        """It is for whoever closes the job's own tree, and not one that this lies within."""
        assert job.tree is not None
        return self._serializer.pack([job])._replace(trees=frozenset([job.tree.name]))

    def _restart(self, transaction: CheckpointTransaction) -> None:
        """A job that cannot be read may have held a part of any tree, so all start again. The plan and bound stay."""
        log.warning(
            "restarting the search for %r, since its stored jobs cannot be used: %s",
            self.state.instance.name,
            self.damage,
        )
        self.damage = None
        transaction.drop_others()
        self.scheduler = Scheduler(self.state, self.state.begin())
        self.sharing.catch_up(transaction.result)

    def _join(self, checkpoints: list[bytes], transaction: CheckpointTransaction) -> None:
        for checkpoint in checkpoints:
            self.scheduler.join(self._serializer.unpack(checkpoint, transaction.array, self.state))

    def pack(self) -> Checkpoint:
        packed = self._serializer.pack(self.scheduler.jobs)
        self._stored = packed.data
        if packed.arrays:  # Otherwise the last ones may yet come back, in another piece of their tree.
            self._serializer.keep_only(packed.arrays)
        return packed

    def pack_each(self, searches: list[list[Job]]) -> list[Checkpoint]:
        return list(map(self._serializer.pack, searches))

    def forget_jobs(self) -> None:
        self.scheduler = Scheduler(self.state, [])
        self._stored = None

    def release(self, transaction: CheckpointTransaction) -> None:
        """End the lease: park the search, or remove it if it has no job left."""
        self.scheduler.drop_extras()
        packed = self.pack()
        if self.scheduler.done:
            transaction.remove()
        else:
            transaction.store(packed, status="parked", token=None)

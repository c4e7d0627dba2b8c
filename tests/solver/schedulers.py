"""One instance's schedulers, taking turns at random in this process, with lists in place of the work table."""

from lexifleet.engine.job import tree_names
from lexifleet.engine.scheduler import Scheduler
from lexifleet.engine.serializer import Serializer

MOST_SCHEDULERS = 6


def stored(jobs, state):
    """The jobs as another process would get them. So every job that a test stores must pass its checks."""
    packed = Serializer().pack(jobs)
    return Serializer().unpack(packed.data, lambda digest: packed.arrays[digest].ravel().copy(), state)


def catch_up(state, other):
    state.offer(other.plan, other.found_by)
    state.tighten(other.bound, other.proof, other.certificate)


class SimulatedFleet:
    """`state` stands for the stored result. Each scheduler has a state of its own, from `new_state`."""

    def __init__(self, new_state, jobs, rng):
        self.state = new_state()
        self.new_state = new_state
        self.rng = rng
        self.schedulers = []
        self.findings = []  # Ended jobs that wait for whoever closes their tree.
        self.keys = set()  # Those that have been granted.
        self.handed_out = 0  # Searches that one scheduler gave to another.
        self.start(jobs(self.state))

    def start(self, jobs):
        state = self.new_state()
        catch_up(state, self.state)
        scheduler = Scheduler(state, stored(jobs, state))
        if self.schedulers or self.findings:
            scheduler.elsewhere = scheduler.trees
        self.schedulers.append(scheduler)

    def run(self, gossip=lambda state: None):
        rng = self.rng
        while self.schedulers and not self.state.closed:
            scheduler = rng.choice(self.schedulers)
            gossip(scheduler.state)
            if not scheduler.done:
                scheduler.step()
            if scheduler.done or scheduler.waiting or rng.random() < 0.5:
                given = []
                if len(self.schedulers) < MOST_SCHEDULERS and not scheduler.done:
                    given = scheduler.divide(rng.randint(1, 4))
                self.checkpoint(scheduler, given)

    def checkpoint(self, scheduler, given):
        """What a worker does in a checkpoint transaction. Now and then the search also moves to another process."""
        self.schedulers.remove(scheduler)
        self.merge(scheduler, given)
        moves = self.rng.random() < 0.3
        if not scheduler.done:
            self.schedulers.append(scheduler)
        for jobs in given:
            self.start(jobs)
            self.schedulers[-1].elsewhere = self.schedulers[-1].trees
            self.handed_out += 1
        if moves and not scheduler.done:
            self.schedulers.remove(scheduler)
            self.start(scheduler.jobs)

    def merge(self, scheduler, given):
        catch_up(scheduler.state, self.state)
        elsewhere = {name for other in self.schedulers for name in other.trees}
        elsewhere |= tree_names(job for jobs in given for job in jobs)
        granted = {job.key for job in scheduler.asking} - self.keys
        self.keys |= granted
        theirs = scheduler.synchronise(elsewhere, granted)
        self.findings += stored([job for job in theirs if job.gathered], scheduler.state)
        ours = [job for job in self.findings if job.tree.name in scheduler.trees - elsewhere]
        self.findings = [job for job in self.findings if job not in ours]
        scheduler.join(ours)
        scheduler.close_trees()
        catch_up(self.state, scheduler.state)

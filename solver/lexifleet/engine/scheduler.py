"""Taking turns among an instance's jobs in one process."""

import heapq
import itertools
import math
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from lexifleet.engine.clock import Stop
from lexifleet.engine.job import Job, Steps, job_types, tree_names
from lexifleet.engine.state import SearchState


class _Turn(NamedTuple):
    due: float  # In virtual time: a step puts its job back by its effort over its share.
    order: int  # Of joining, which breaks ties.
    job: Job
    steps: Steps


class Scheduler:
    """Jobs of one instance that take turns. The one furthest behind its share of the effort goes next.

    In one process a scheduler has all the instance's jobs. On a fleet it may give pieces to other schedulers. It then
    cannot close a tree by itself: when it is `waiting`, it must `synchronise` in a checkpoint transaction.
    """

    def __init__(self, state: SearchState, jobs: Iterable[Job]) -> None:
        self.state = state
        self.elsewhere: set[str] = set()  # The trees that other schedulers may have a part of.
        self.asking: list[Job] = []  # Jobs with a key, which another scheduler may have started already.
        self.spent = 0  # The effort of all its steps.
        self._queue: list[_Turn] = []
        self._ended: list[Job] = []  # Their trees have not closed yet.
        self._keys: set[str | None] = set()  # Of the jobs that have been started here.
        self._order = itertools.count()
        self._now = 0.0
        self.join(jobs)

    @property
    def jobs(self) -> list[Job]:
        """What a checkpoint must hold: the open jobs in the order of their turns, and then the ended ones."""
        if self.state.closed:
            return []
        return [turn.job for turn in sorted(self._queue)] + self._ended

    @property
    def trees(self) -> set[str]:
        return tree_names(self.jobs + self.asking)

    @property
    def job_types(self) -> str:
        return job_types(self._open_jobs() + self._ended)

    @property
    def largest_share(self) -> float:
        """The largest share of any open job."""
        return max((turn.job.share for turn in self._queue), default=0)

    @property
    def work_left(self) -> float | None:
        """By the estimates of the open jobs that have one."""
        estimates = [left for job in self._open_jobs() if (left := job.work_left(self.state)) is not None]
        return sum(estimates) if estimates else None

    @property
    def done(self) -> bool:
        return self.state.closed or not self._queue

    @property
    def busy(self) -> bool:
        """Whether it has a step to take."""
        return bool(self._queue) and not self.state.satisfied

    @property
    def waiting(self) -> bool:
        """Whether it has a job to ask for, or has done its part of a tree."""
        return bool(self.asking or (self._ended and self._finished_trees()))

    @property
    def has_only_ended_jobs(self) -> bool:
        return bool(self._ended) and not (self._queue or self.asking or self.state.closed)

    def run(self, stop: Stop) -> None:
        while self.busy and not stop():
            self.step()

    def steps(self, budget: float = math.inf, stop: Stop = lambda: False) -> Iterator[int]:
        """Run as a sub-search inside a job, yielding each step's effort, until that adds up to the budget."""
        spent = 0
        while self.busy and spent < budget and not stop():
            effort = self.step()
            spent += effort
            yield effort

    def step(self) -> int:
        due, order, job, steps = heapq.heappop(self._queue)
        self._now = due
        try:
            effort = next(steps)
        except StopIteration as end:
            self._replace(job, end.value)
            return 0
        self.spent += effort
        heapq.heappush(self._queue, _Turn(due + effort / job.share, order, job, steps))
        return effort

    def join(self, jobs: Iterable[Job]) -> None:
        for job in jobs:
            self._add(job, job.delay)

    def drop_extras(self) -> None:
        self._queue = sorted(turn for turn in self._queue if not turn.job.extra)

    def divide(self, helpers: int, extras: bool = True) -> list[list[Job]]:
        """Give up work for at most this many other schedulers, but only if a job with the largest share can be shared.

        A piece of a tree goes alone, since its worker comes back for more. A copy of a randomized job has no end, so
        pieces of the jobs with smaller shares go with it, and each job keeps its share of the instance's time.
        """
        bundles: list[list[Job]] = [[] for _ in range(helpers)]
        largest = self.largest_share
        groups = {(job.share, job.job_type) for job in self._open_jobs()}
        for share, job_type in sorted(groups, reverse=True):
            takers = bundles
            if share != largest:
                takers = [bundle for bundle in bundles if any(job.tree is None for job in bundle)]
            if takers:
                given = self._give_up(job_type, share, len(takers), extras)
                for bundle, jobs in zip(takers, given, strict=False):
                    bundle.extend(jobs)
        self.elsewhere |= tree_names(itertools.chain(*bundles))
        return [bundle for bundle in bundles if bundle]

    def _give_up(self, job_type: str, share: float, takers: int, extras: bool) -> list[list[Job]]:
        """Deal out whole jobs if there are several of this type and share, or else split the one."""
        alike = [turn for turn in sorted(self._queue) if turn.job.job_type == job_type and turn.job.share == share]
        if len(alike) > 1:
            ways = min(len(alike), takers + 1)
            dealt = [alike[first::ways] for first in range(1, ways)]  # Those from 0 on stay here.
            self._remove(itertools.chain(*dealt))
            return [[turn.job for turn in turns] for turns in dealt]
        whole = alike[0].job
        kept, *given = whole.split(self.state, takers + 1)
        if kept is not whole:
            self._remove(alike)
            self._add(kept)
        return [[job] for job in given if extras or not job.extra]

    def synchronise(self, elsewhere: set[str], granted: Collection[str]) -> list[Job]:
        """Learn which trees other schedulers have a part of, and which of the keys asked for are granted to this one.

        Returns the ended jobs of those trees, which are then for the other schedulers to close.
        """
        for job in self.asking:
            job.ended = job.key not in granted or job.key in self._keys
            self._keys.add(job.key)
            self._add(job)
        self.asking = []
        self.elsewhere = elsewhere
        return self._take_ended(elsewhere)

    def close_trees(self) -> None:
        """Draw the conclusion of each tree that has no job left, here or elsewhere.

        The state must know the best plan that any of the tree's jobs was told to beat.
        """
        state = self.state
        for name in sorted(self._finished_trees() - self.elsewhere):
            pieces = self._take_ended({name})
            first = pieces[0]
            assert first.tree is not None
            state.tighten(first.tree.bound(state.target - 1, state.bound), "search")
            for successor in first.successors(state, pieces):
                self._add(successor)

    def _open_jobs(self) -> list[Job]:
        return [turn.job for turn in self._queue]

    def _finished_trees(self) -> set[str]:
        """The trees that have an ended job here, no open one, and no other tree within them."""
        ended = [job.tree for job in self._ended if job.tree]
        outer = {tree.within.name for tree in ended if tree.within}
        return {tree.name for tree in ended} - outer - tree_names(self._open_jobs() + self.asking)

    def _take_ended(self, trees: set[str]) -> list[Job]:
        taken = [job for job in self._ended if job.tree and job.tree.name in trees]
        self._ended = [job for job in self._ended if job not in taken]
        return taken

    def _replace(self, job: Job, replacements: list[Job]) -> None:
        for new in replacements:
            if new.key is None:
                self._add(new)
            elif tree_names([new]) <= self.elsewhere:
                self.asking.append(new)
            elif new.key not in self._keys:
                self._keys.add(new.key)
                self._add(new)
        if job.tree is not None:
            job.ended = True
            self._add(job)
            self.close_trees()

    def _add(self, job: Job, delay: float = 0) -> None:
        if job.ended:
            self._ended.append(job)
        else:
            heapq.heappush(self._queue, _Turn(self._now + delay, next(self._order), job, job.steps(self.state)))

    def _remove(self, turns: Iterable[_Turn]) -> None:
        self._queue = sorted(set(self._queue).difference(turns))  # A sorted list is a heap.

"""Taking turns among an instance's jobs in one process."""

import heapq
import itertools
from collections.abc import Callable, Iterable
from time import perf_counter
from typing import TypeAlias

from lexifleet.engine.board import Board
from lexifleet.engine.job import Job, Steps

Stop: TypeAlias = Callable[[], bool]


class Deadline:
    """A stopping rule: true once the given seconds would not cover another step like the longest of late."""

    def __init__(self, seconds: float) -> None:
        self._start = perf_counter()
        self._seconds = seconds
        self._asked = self._step = 0.0

    @property
    def elapsed(self) -> float:
        return perf_counter() - self._start

    def __call__(self) -> bool:
        now = self.elapsed
        self._asked, self._step = now, max(now - self._asked, 0.9 * self._step)
        return now + self._step >= self._seconds


class Team:
    """Every open job of an instance. The one furthest behind its share of the effort goes next."""

    def __init__(self, board: Board, jobs: Iterable[Job]) -> None:
        self.board = board
        self._queue: list[tuple[float, int, Job, Steps]] = []
        self._order = itertools.count()
        for job in jobs:
            self._add(job, job.delay)

    @property
    def jobs(self) -> list[Job]:
        return [] if self.board.closed else [job for _, _, job, _ in sorted(self._queue)]

    @property
    def done(self) -> bool:
        return self.board.closed or not self._queue

    def run(self, stop: Stop) -> None:
        while not self.done and not stop():
            self.step()

    def step(self) -> int:
        due, order, job, steps = heapq.heappop(self._queue)
        try:
            effort = next(steps)
        except StopIteration as end:
            self._replace(job, end.value, due)
            return 0
        heapq.heappush(self._queue, (due + effort / job.share, order, job, steps))
        return effort

    def _replace(self, job: Job, heirs: list[Job], due: float) -> None:
        for heir in heirs:
            self._add(heir, due)
        board, tree = self.board, job.tree
        if tree is not None and tree.has_closed(other.tree for _, _, other, _ in self._queue):
            board.tighten(tree.bound(board.target - 1, board.bound), "search")
            for heir in job.sequel():
                self._add(heir, due)

    def _add(self, job: Job, due: float) -> None:
        heapq.heappush(self._queue, (due, next(self._order), job, job.steps(self.board)))


def run_alone(job: Job, board: Board, stop: Stop, pieces: int) -> list[Job]:
    """Run one job of an instance whose others run elsewhere, for at least a step. Returns what is left of it."""
    steps = job.steps(board)
    while not board.closed:
        try:
            next(steps)
        except StopIteration as end:
            heirs: list[Job] = end.value
            return heirs
        if stop():
            return job.split(pieces)
    return []

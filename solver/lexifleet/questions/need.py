"""The fewest components that reach a life. Longer spares never hurt, so each trial takes just the longest ones."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lexifleet import tuning
from lexifleet.engine.board import Board
from lexifleet.engine.job import Job, Steps
from lexifleet.engine.team import Team
from lexifleet.finders.first_pass import simple_bound
from lexifleet.lineup import jobs_for, start
from lexifleet.tuning import STEP


def fewest_by_bound(board: Board) -> int:
    """The least count whose simple bound reaches the need, or n + 1."""

    def allows(count: int) -> bool:
        trial = _trial_board(board, count)
        simple_bound(trial)
        return trial.bound >= board.need

    return bisect_left(range(board.problem.n + 1), True, min(board.problem.k, board.problem.n + 1), key=allows)


def _trial_board(board: Board, count: int) -> Board:
    problem = board.problem if count == board.problem.n else board.problem.only(np.arange(count), board.problem.k)
    return Board(problem, replace(board.settings, need=None), goal=board.need)


def _try_the_longest_plan(board: Board) -> Iterator[int]:
    """It often needs no more components than the plan in hand, and then it is the better answer."""
    trial, spent = Board(board.problem, replace(board.settings, need=None)), 0
    team = Team(trial, start(trial))
    while not team.done and spent < tuning.TRIAL_PATIENCE:
        effort = team.step()
        spent += effort
        yield effort
    board.offer(trial.plan, trial.found_by)
    board.tighten(trial.bound, trial.proof, trial.certificate)


@dataclass(eq=False)
class Need(Job):
    kind = "need"

    skipped: int = 0  # The highest count that was left undecided.
    trials: int = 0
    trial: dict[str, Any] | None = None  # The one under way, as stored.

    def __post_init__(self) -> None:
        self._team: Team | None = None

    def state(self) -> dict[str, Any]:
        if self._team is not None:
            trial, jobs = self._team.board, [job.state() for job in self._team.jobs]
            self.trial = {"sequence": trial.plan.sequence, "bound": trial.bound, "jobs": jobs}
            self.trial |= {"proof": trial.proof, "certificate": trial.certificate}
        return super().state()

    def steps(self, board: Board) -> Steps:
        n = board.problem.n
        while board.needed_at_least < (enough := board.needed or n + 1):
            team = self._team = self._resume(board) if self.trial else self._begin(board, enough)
            trial, count, spent = team.board, team.board.problem.n, 0
            while not team.done and (spent < tuning.TRIAL_PATIENCE or count == enough - 1):
                effort = team.step()
                spent += effort
                if count == n and trial.life > board.life:
                    board.offer(trial.plan, trial.found_by)
                yield effort
            board.offer(board.problem.replay(np.append(trial.plan.sequence, np.arange(count, n))), trial.found_by)
            if count == n:
                board.tighten(trial.bound, trial.proof, trial.certificate)
            if trial.bound < board.need:
                board.needed_at_least = count + 1
            elif trial.life < board.need:
                if count == enough - 1:  # A GA has run its course.
                    return []
                self.skipped = count
            self._team, self.trial, self.trials = None, None, self.trials + 1
            yield STEP // 10
        if board.needed is None:  # Out of reach: what is left is the usual question, whose answer gives the shortfall.
            return [] if board.closed else jobs_for(board)
        yield from _try_the_longest_plan(board)
        return []

    def _begin(self, board: Board, enough: int) -> Team:
        """The lower limit is nearly always the answer, or one short of it. After that, bisect."""
        lowest = max(board.needed_at_least, self.skipped + 1)
        trial = _trial_board(board, min(lowest if self.trials < 2 else (lowest + enough) // 2, enough - 1))
        trial.effort = board.effort
        return Team(trial, start(trial))

    def _resume(self, board: Board) -> Team:
        assert self.trial is not None
        trial = _trial_board(board, len(self.trial["sequence"]))
        trial.effort = board.effort
        trial.offer(trial.problem.replay(np.array(self.trial["sequence"])), board.found_by)
        trial.tighten(self.trial["bound"], self.trial["proof"], self.trial["certificate"])
        return Team(trial, map(Job.from_state, self.trial["jobs"]))

"""What a partition tries without padding, which suits many values a group.

It pays no heed to a largest size: that leaves its bounds true, and groups that break the rule are dropped.

No group passes C just if the values, topped up with ones to a total of k·C, make k parts that each reach C. That is the
search's own question. It takes few ones where it matters most: at a bound just above the mean.
"""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from lexifleet.engine.effort import CALL, STEP
from lexifleet.engine.job import Job, RandomizedJob, Steps
from lexifleet.engine.problem import Problem
from lexifleet.engine.scheduler import Scheduler
from lexifleet.engine.state import SearchState
from lexifleet.kernels import resplit
from lexifleet.kernels.chance import below, stream
from lexifleet.model.arrays import Ints
from lexifleet.questions.groups.state import GroupsState
from lexifleet.search import portfolio
from lexifleet.search.heuristics import local_search
from lexifleet.search.heuristics.first_pass import first_pass

MOST_ONES = 2  # To top up with, for each value.
TOPPING_SHARE = 2.0  # Near the mean, topping up ends most searches, as its lives are not padded.
BALANCING_SHARE = 0.04
_FIRST_STREAM = 8


def begin(state: GroupsState) -> None:
    """The cheap steps."""
    if subproblem := _topped_up(state, state.settings.seed):
        first_pass(subproblem)
        _learn(state, subproblem)
    if not state.satisfied:
        budget = min(local_search.BALANCE_EFFORT * state.values.n, STEP)
        _balance(state, budget, stream(state.settings.seed, _FIRST_STREAM))


def jobs_for(state: GroupsState) -> list[Job]:
    return [*ToppingUp.create(state, TOPPING_SHARE), *Balancing.create(state, BALANCING_SHARE)]


def _topped_up(state: GroupsState, seed: int) -> SearchState | None:
    """A subproblem whose plan would end the search, unless that takes too many ones."""
    values = state.values
    goal = abs(state.aim - state.base)
    ones = max(values.k * goal - int(values.lives.sum()), 0)  # For maximin there are none.
    if ones > MOST_ONES * values.n:
        return None
    lives = np.insert(values.lives, np.count_nonzero(values.lives), np.ones(ones, np.int64))
    problem = Problem(lives, values.k, 0, np.arange(len(lives)))
    subproblem = SearchState(problem, replace(state.settings, seed=seed), goal)
    subproblem.effort = state.effort
    return subproblem


def _learn(state: GroupsState, subproblem: SearchState) -> None:
    if subproblem.value >= 0:
        ones = np.count_nonzero(state.values.lives) + np.arange(subproblem.problem.n - state.values.n)
        state.offer_groups(np.delete(subproblem.plan.slots, ones), subproblem.found_by)
    if subproblem.bound < subproblem.goal:
        state.tighten(state.base + state.sign * subproblem.goal - 1, "search")


def _balance(state: GroupsState, budget: int, rng: Ints) -> int:
    parts = resplit.new_parts(state.homes.copy(), state.values.k)
    effort = local_search.balance(state.values, parts, state.aim - state.base, budget, rng)
    state.offer_groups(parts.slots, "re-split")
    return effort


@dataclass(eq=False)
class Balancing(RandomizedJob, job_type="evening"):
    """Re-splits of the worst groups, for a good partition where the best is out of reach."""

    stream_number = 10

    def steps(self, state: SearchState) -> Steps:
        while True:
            yield _balance(cast(GroupsState, state), STEP, self.rng) + 10 * state.problem.n


@dataclass(eq=False)
class ToppingUp(RandomizedJob, job_type="topping"):
    """The whole portfolio on the topped-up values. That search is not stored: it starts again, by another seed."""

    stream_number = 9

    def steps(self, state: SearchState) -> Steps:
        groups = cast(GroupsState, state)
        while subproblem := _topped_up(groups, below(self.rng, 1 << 32)):
            aim = state.aim
            scheduler = Scheduler(subproblem, portfolio.start(subproblem))
            yield STEP
            yield from scheduler.steps(stop=lambda: state.aim != aim)  # noqa: B023 (it is done with before the next round)
            _learn(groups, subproblem)
            yield CALL
            if state.aim == aim:  # It has found only groups that are too large, or its method has run its course.
                break
        return []

    def split(self, state: SearchState, pieces: int) -> list[Job]:
        return [self, *self.reseeded(pieces - 1)]

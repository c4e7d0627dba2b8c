"""Every method against brute force."""

from dataclasses import asdict, replace

import numpy as np
import pytest

import lexifleet
from lexifleet.engine.scheduler import Scheduler
from lexifleet.kernels.bounds import reachable
from lexifleet.model.arrays import ints
from lexifleet.model.option_checks import METHODS
from lexifleet.search.heuristics.first_pass import simple_bound
from tests import oracle
from tests.solver.schedulers import stored
from tests.solver.states import in_ticks, problem_of, state_for
from tests.sweeps import scaled


def test_the_best_partition_is_the_best_order():
    for lives, k, fitted in oracle.cases(60, seed=0, most=6, with_fitted=True):
        best = max(oracle.replay(order, k) for order in oracle.every_order(lives, fitted))
        assert oracle.optimum(lives, k, fitted) == best


@pytest.mark.parametrize("method", METHODS)
def test_no_method_claims_what_brute_force_denies(method):
    for lives, k, _ in oracle.cases(scaled(250), seed=1):
        result = lexifleet.solve(lives, k, method=method, generations=6)
        oracle.check({"lives": lives}, asdict(result))
        assert result.life <= oracle.optimum(lives, k) <= result.bound
        assert result.status == "optimal" or method.endswith("ga")


def test_the_simple_bounds_hold_and_are_often_tight():
    tight = 0
    for lives, k, fitted in oracle.cases(600, seed=2, most=9, with_fitted=True):
        state = state_for(lives, k, fitted)
        simple_bound(state)
        best = oracle.optimum(lives, k, fitted)
        assert in_ticks(state, state.bound) >= best
        tight += in_ticks(state, state.bound) == best
    assert tight > 250


def test_the_bound_is_rounded_to_the_largest_subset_sum():
    rng = np.random.default_rng(3)
    for _ in range(200):
        lives = rng.integers(0, 200, 6)
        bound = int(rng.integers(0, 700))
        sums = {0}
        for life in lives.tolist():
            sums |= {total + life for total in sums}
        assert reachable(lives, bound, ints(bound // 64 + 1)) == max(total for total in sums if total <= bound)


def test_a_partition_s_sequence_lasts_at_least_its_smallest_sum():
    rng = np.random.default_rng(4)
    for lives, k, fitted in oracle.cases(400, seed=4, with_fitted=True):
        problem = problem_of(lives, k, fitted)
        slots = rng.integers(k, size=problem.n)
        slots[: len(fitted)] = range(len(fitted))
        plan = problem.plan(slots)
        assert sorted(plan.sequence) == list(range(problem.n))
        assert plan.sequence[: len(fitted)].tolist() == list(range(len(fitted)))
        assert plan.life == oracle.replay(problem.lives[plan.sequence].tolist(), k)
        assert plan.life >= min(problem.lives[slots == slot].sum() for slot in range(k))


@pytest.mark.parametrize("method", METHODS)
def test_a_run_that_ends_in_time_repeats_from_its_seed(method):
    lives = np.random.default_rng(5).integers(1, 10_000, 36)

    def run(seed):
        return replace(lexifleet.solve(lives, 9, method=method, seed=seed, generations=12, time_limit=600), seconds=0)

    assert run(7) == run(7)
    assert method != "paper-ga" or run(7) != run(8)


@pytest.mark.parametrize("method", METHODS)
def test_every_job_goes_on_from_its_stored_form(method):
    record = oracle.hard(24, 6, seed=6)
    best = lexifleet.solve(record["lives"], 6).life
    state = state_for(record["lives"], 6, method=method, generations=40)
    jobs = state.begin()
    for turn in range(400):
        scheduler = Scheduler(state, stored(jobs, state))
        for _ in range(3 + turn):
            if not scheduler.done:
                scheduler.step()
        jobs = scheduler.jobs
    assert not jobs
    assert 0.9 * best < state.value <= best <= state.bound


def test_islands_pass_migrants_round_the_ring():
    state = state_for(oracle.hard(40, 8, seed=7)["lives"], 8, method="ga", generations=15)
    Scheduler(state, state.begin()).run(lambda: False)
    assert state.effort.epochs == 4 * 3
    assert state.effort.migrants >= 4


def test_a_randomized_job_is_copied_only_if_extras_are_wanted():
    state = state_for(oracle.hard(200, 9, seed=8)["lives"], 9)
    scheduler = Scheduler(state, [job for job in state.begin() if job.job_type in ("subtree", "restarts")])
    assert scheduler.divide(2, extras=False) == []
    assert [(jobs[0].job_type, jobs[0].extra) for jobs in scheduler.divide(2)] == [("restarts", True)] * 2

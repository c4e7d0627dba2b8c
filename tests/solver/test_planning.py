"""Fitted components, needs, swap times and uncertain lives, against trying every order."""

import math
import random
from dataclasses import asdict
from decimal import Decimal

import numpy as np
import pytest

import lexifleet
from lexifleet.engine.scheduler import Scheduler
from lexifleet.model.option_checks import METHODS
from lexifleet.model.shelves import shelves
from lexifleet.questions import fewest
from lexifleet.simulation.replayer import Purpose, Replayer
from tests import oracle
from tests.solver.schedulers import stored
from tests.solver.states import state_for
from tests.sweeps import scaled

LIVES = [4, 7, 8, 9, 10, 15, 15, 20]


def names(fitted):
    return [f"C{i + 1}" for i in fitted]


@pytest.mark.parametrize("method", METHODS)
def test_fitted_components_stay_in_their_slots(method):
    for lives, k, fitted in oracle.cases(scaled(150), seed=40, most=7, with_fitted=True):
        result = lexifleet.solve(lives, k, installed=names(fitted), method=method, generations=6)
        oracle.check({"lives": lives, "installed": names(fitted)}, asdict(result))
        assert (
            result.life <= max(oracle.replay(order, k) for order in oracle.every_order(lives, fitted)) <= result.bound
        )
        assert result.status == "optimal" or method.endswith("ga")


def test_two_fitted_components_cannot_share_a_slot():
    assert lexifleet.solve([1, 1, 2], 2).life == 2
    assert lexifleet.solve([1, 1, 2], 2, installed=["C1", "C2"]).life == 1


@pytest.mark.parametrize("method", METHODS)
def test_needed_is_the_fewest_of_any_order(method):
    rng, answers = random.Random(41), set()
    for lives, k, fitted in oracle.cases(scaled(200), seed=41, most=7, with_fitted=True):
        need = oracle.a_need(lives, k, fitted, rng)
        result = lexifleet.solve(lives, k, installed=names(fitted), need=need, method=method, generations=6)
        oracle.check_need(
            {"lives": lives, "k": k, "installed": names(fitted)}, asdict(result), need, exact="ga" not in method
        )
        answers.add((result.needed is None, bool(result.shelf)))
    assert answers == {(True, False), (False, False), (False, True)}


def test_a_need_goes_on_from_its_stored_form(monkeypatch):
    monkeypatch.setattr(fewest._Counting, "first_patience", 1)
    lives = oracle.hard(38, 9, seed=42)["lives"]
    best = lexifleet.solve(sorted(lives)[4:], 9).life
    for need, needed in ((best, 34), (best + 1, 35)):
        state = state_for(lives, 9, need=need)
        jobs, slices = state.begin(), 0
        while jobs:
            steps, slices = iter(range(slices)), slices + 1
            scheduler = Scheduler(state, stored(jobs, state))
            scheduler.run(lambda steps=steps: next(steps, None) is None)
            jobs = scheduler.jobs
        assert (state.needed, state.needed_at_least) == (needed, needed)
        assert slices > 1


def test_a_need_that_time_leaves_open_is_neither_met_nor_out_of_reach():
    lives = oracle.hard(90, 9, seed=43)["lives"]
    result = lexifleet.solve(lives, 9, need=sum(lives) // 9, time_limit=0.01)
    assert (result.needed, result.needed_at_least, result.shortfall) == (None, 90, None)


def test_a_need_between_two_ticks_rounds_up():
    assert [lexifleet.solve([0.2, 0.4, 0.6], 1, need=need).needed for need in (0.6, 0.61, 1.2, 1.21)] == [1, 2, 3, None]


def test_rounding_never_puts_a_need_out_of_reach():
    near, far = (lexifleet.solve([1e12, 1e-9, 2e-9], 2, need=need) for need in (2e-9, 5))
    assert (near.needed, near.needed_at_least, near.shortfall) == (None, 2, None)
    assert (far.needed_at_least, far.shortfall) == (4, 5)


@pytest.mark.parametrize("method", ["auto", "lexisearch"])
def test_what_is_proved_of_a_need_holds_for_the_unrounded_lives(method):
    """One giant life makes the others lose their last digit."""
    rng, decided, doubted = random.Random(45), 0, 0
    for _ in range(150):
        k, lives = rng.randint(2, 3), [10**19, *(rng.randint(1, 400) for _ in range(6))]
        need = oracle.a_need(lives, k, [], rng) + rng.choice([0, 0, 30, -30])
        result = lexifleet.solve(lives, k, need=max(need, 1), method=method)
        longest = sorted(lives, reverse=True)
        fewest = next((m for m in range(8) if oracle.optimum(longest[:m], k) >= max(need, 1)), 8)
        assert result.rounded_to == 10
        assert result.needed_at_least <= fewest <= (result.needed or 8)
        rounded = lexifleet.solve([life // 10 for life in lives], k, need=Decimal(max(need, 1)) / 10)
        assert result.needed == rounded.needed
        decided += result.needed_at_least == (result.needed or 8)
        doubted += result.needed_at_least < rounded.needed_at_least
    assert min(decided, doubted) > 20


def test_simulate_remembers_what_the_result_was_solved_with():
    result = lexifleet.solve([2, 1, 1], 2, installed=["C2", "C3"], need=2)
    assert [(one.planned, one.chance) for one in lexifleet.simulate([2, 1, 1], result, cv=0)] == [(1, 0)] * 3
    assert lexifleet.simulate([2, 1, 1], result, cv=0, need=1)[0].chance == 1


def test_the_machine_stands_still_during_each_swap():
    result = lexifleet.solve([3, 3, 2, 2], 2, swap_time=0.1, swap_cost=Decimal("19.99"))
    assert (result.life, result.downtime, result.cost) == (5, Decimal("0.2"), Decimal("39.98"))
    assert result.swap_times == [3, Decimal("3.1")]


def test_without_uncertainty_the_estimate_is_the_plan_exactly():
    lives = [2**55 + 3, 2**55 + 1, 2**55, 2**55 + 2, 1, 1]
    plan, own, _ = lexifleet.simulate(lives, lexifleet.solve(lives, 2), cv=0, need=2**56 + 4)
    assert (plan.p5, plan.p50, plan.p95, plan.chance) == (2**56 + 4,) * 3 + (1,)
    assert own.p50 == oracle.replay(lives, 2)


def test_slight_uncertainty_stays_at_the_plan():
    for lives, k, _ in oracle.cases(60, seed=44):
        for one in lexifleet.simulate(lives, lexifleet.solve(lives, k), cv=1e-9, replays=3):
            assert float(one.p50) == pytest.approx(one.planned, rel=1e-5)


def test_exponential_lives_give_the_erlang_law():
    """A Weibull life with cv 1 has no memory. So k slots fail at k times the rate, and n − k + 1 failures end it."""
    lives, rate = [100] * 6, 3 / 100

    def survival(time):
        return sum(math.exp(-rate * time) * (rate * time) ** i / math.factorial(i) for i in range(4))

    plan, *_ = lexifleet.simulate(
        lives, lexifleet.solve(lives, 3), cv=1, distribution="weibull", need=150, replays=50_000
    )
    assert plan.chance == pytest.approx(survival(150), abs=0.01)
    assert [survival(float(life)) for life in (plan.p5, plan.p50, plan.p95)] == pytest.approx(
        [0.95, 0.5, 0.05], abs=0.01
    )


@pytest.mark.parametrize("distribution", ["lognormal", "weibull"])
@pytest.mark.parametrize("cv", [0.02, 0.3, 1.5])
def test_random_lives_have_the_stated_mean_and_spread(distribution, cv):
    instance = lexifleet.Instance.build("a", 1, [1])
    replayer = Replayer(instance, shelves(instance)[0], np.full(2, cv), distribution)
    factors = replayer.lasts(np.arange(1), replayer.draws(0, Purpose.SIMULATION), range(10_000))
    assert (factors.mean(), factors.std()) == pytest.approx((1, cv), rel=0.03)


def test_estimates_repeat_from_their_seed():
    first, again, other = (
        lexifleet.simulate(LIVES, lexifleet.solve(LIVES, 3), cv=0.2, seed=seed) for seed in (1, 1, 2)
    )
    assert first == again != other

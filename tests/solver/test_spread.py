"""The least spread, against brute force: as the library finds it, and by the windows alone."""

import itertools
from dataclasses import asdict

import pytest

import lexifleet
from lexifleet.engine.scheduler import Scheduler
from lexifleet.model.settings import Settings
from lexifleet.questions.groups import spread
from lexifleet.results.partition import Partition
from lexifleet.search import shape
from lexifleet.search.exact import branch_and_bound, pricing
from lexifleet.solver import pose
from tests import oracle
from tests.solver.schedulers import stored
from tests.solver.states import checked, claims_of, instance_of
from tests.sweeps import scaled

every_rule = pytest.mark.parametrize("rule", ["any", "equal", "capped"])


def largest_first(values, k, options):
    return pose(instance_of(values, k), Settings(**options))


def assert_best_and_verified(state, values, k, options):
    found = state.solution()
    result = asdict(Partition.of(state.instance, state.settings, found.standing, found.sequence, 0))
    oracle.check_groups(values, result, **options)
    assert (result["status"], result["value"]) == ("optimal", oracle.best_groups(values, k, **options))
    check = checked(state, found.bound, found.proof)
    assert (list(check.answer_faults()), check.bound_fault()) == ([], None)
    assert checked(state, found.bound - 1, "lp").argument_fault()
    return found


def can_be_proved_again(values, options):
    return all(values) or not options["equal_sizes"]


@every_rule
def test_the_answer_is_brute_force_s_and_passes_verify(rule):
    for values, k, options in oracle.group_cases(scaled(180), 90, "spread", rule):
        state = largest_first(values, k, options)
        Scheduler(state, state.begin()).run(lambda: False)
        found = assert_best_and_verified(state, values, k, options)
        if found.proof == "search" and can_be_proved_again(values, options):
            assert set(claims_of(state, found.bound)) == {True}


@every_rule
@pytest.mark.parametrize("coarse", [0, 2**63], ids=["by halves", "by a table"])
def test_the_windows_alone_prove_it_though_they_move_between_processes(monkeypatch, rule, coarse):
    monkeypatch.setattr(shape, "COARSE_BOUND", coarse)
    monkeypatch.setattr(pricing, "LARGEST_TABLE", 1 << 10)
    monkeypatch.setattr(branch_and_bound, "STEP", 2000)
    searched = 0
    for values, k, options in oracle.group_cases(scaled(75), 91, "spread", rule):
        state = largest_first(values, k, options)
        jobs = [spread.Windows()]
        for steps in itertools.count(1):  # A range that is not decided starts again, so each turn is longer.
            scheduler = Scheduler(state, stored(jobs, state))
            list(itertools.islice(scheduler.steps(), steps**2))
            if not (jobs := scheduler.jobs):
                break
        found = assert_best_and_verified(state, values, k, options)
        if found.proof == "search" and can_be_proved_again(values, options):
            searched += 1
            assert claims_of(state, found.bound) == [True]
            assert claims_of(state, found.bound - 1) == [False]
    assert searched > scaled(20)


def test_the_three_objectives_can_each_have_their_own_groups():
    values = [46, 39, 27, 26, 16, 13, 10]
    found = {name: lexifleet.partition(values, 3, objective=name) for name in ("maximin", "makespan", "spread")}
    assert {name: sorted(one.sums) for name, one in found.items()} == {
        "maximin": [56, 56, 65],
        "makespan": [53, 62, 62],
        "spread": [55, 59, 63],
    }
    assert (found["spread"].value, found["spread"].spread, found["spread"].status) == (8, 8, "optimal")


@every_rule
def test_it_stops_within_the_gap(rule):
    for values, k, options in oracle.group_cases(30, 92, "spread", rule):
        result = lexifleet.partition(values, k, gap=0.3, **options)
        assert result.bound <= oracle.best_groups(values, k, **options) <= result.value
        assert result.gap <= 0.3

"""The fewest groups and the most, against brute force: as the library finds them, and by each method alone."""

import itertools
import random
from dataclasses import asdict
from decimal import Decimal
from functools import partial

import numpy as np
import pytest

import lexifleet
from lexifleet import InputError
from lexifleet.engine.effort import STEP
from lexifleet.engine.scheduler import Scheduler
from lexifleet.kernels.chance import stream
from lexifleet.kernels.greedy import fill_in_turn
from lexifleet.model.arrays import grid, ints
from lexifleet.model.settings import Settings
from lexifleet.questions.groups import count
from lexifleet.questions.preparing import prepared
from lexifleet.results.partition import Partition
from lexifleet.search.exact import branch_and_bound, column_generation, covering_lp, pricing
from lexifleet.solver import pose
from tests import oracle
from tests.solver.schedulers import SimulatedFleet
from tests.solver.states import checked, claims_of, instance_of
from tests.sweeps import scaled

every_count = pytest.mark.parametrize(("key", "capped"), list(itertools.product(["max_sum", "min_sum"], [False, True])))


def greedy(values, options):
    """A search state with only its first groups and the mean."""
    settings = Settings(**options)
    return pose(prepared(instance_of(values, 1), settings), settings)


def assert_best_and_verified(state, values, options):
    found = state.solution()
    result = asdict(Partition.of(state.instance, state.settings, found.standing, found.sequence, 0))
    oracle.check_count(values, result, **options)
    assert (result["status"], result["value"]) == ("optimal", oracle.best_count(values, **options))
    check = checked(state, found.bound, found.proof)
    assert list(check.answer_faults()) == []
    assert check.bound_fault() is None
    if found.proof == "search":
        assert claims_of(state, found.bound) == [True]
    if found.value:
        for proof in {"mean", "cardinality", "waste", found.proof} - {"search"}:
            assert checked(state, found.bound - 1, proof).argument_fault()
    return result


@every_count
def test_the_count_is_brute_force_s_and_the_groups_are_then_balanced(key, capped):
    for values, options in oracle.count_cases(scaled(180), 80, key, capped):
        state = greedy(values, options)
        Scheduler(state, state.begin()).run(lambda: False)
        result = assert_best_and_verified(state, values, options)
        if result["k"] and max(values) < 2**50:
            objective, worst = ("makespan", max) if key == "max_sum" else ("maximin", min)
            best = oracle.best_groups(values, result["k"], objective, max_size=options["max_size"])
            assert worst(result["sums"]) == best


def small_steps(monkeypatch):
    monkeypatch.setattr(pricing, "LARGEST_TABLE", 1 << 12)
    monkeypatch.setattr(column_generation, "ENDGAME_EFFORT", 1)
    monkeypatch.setattr(branch_and_bound, "STEP", STEP // 1000)
    monkeypatch.setattr(count._CountMaster, "complete", lambda *_: 0)


@pytest.mark.parametrize("key", ["max_sum", "min_sum"])
@pytest.mark.parametrize("row_from", [0, pricing.ROW_FROM], ids=["by a row", "by a table"])
def test_the_lp_alone_proves_it_however_searches_share_the_work(monkeypatch, key, row_from):
    small_steps(monkeypatch)
    monkeypatch.setattr(pricing, "ROW_FROM", row_from)
    monkeypatch.setattr(pricing, "ROW_TYPES", 0)
    monkeypatch.setattr(pricing, "STEPS_A_TYPE", 2)
    monkeypatch.setattr(covering_lp, "LARGE", row_from)
    rng = random.Random(81)
    searched = 0
    for values, options in oracle.count_cases(scaled(180), 81, key, capped=False):
        job = column_generation.ColumnGeneration(stream(0), own_master=True)
        fleet = SimulatedFleet(partial(greedy, values, options), lambda _, job=job: [job], rng)
        searched += fleet.state.value < fleet.state.bound
        fleet.run()
        assert_best_and_verified(fleet.state, values, options)
    assert searched > scaled(12)


@every_count
def test_the_bisection_alone_proves_it_however_searches_share_the_work(monkeypatch, key, capped):
    monkeypatch.setattr(count.Count, "has_an_lp", False)
    monkeypatch.setattr("lexifleet.search.heuristics.first_pass.MOST_EFFORT", 0)
    rng = random.Random(82)
    for values, options in oracle.count_cases(scaled(120), 82, key, capped):
        if max(values) < 2**50:  # Larger ones may leave no room for padding.
            fleet = SimulatedFleet(partial(greedy, values, options), lambda _: [count.Counting()], rng)
            fleet.run()
            assert_best_and_verified(fleet.state, values, options)


@every_count
def test_a_bound_that_rules_out_the_best_count_is_disproved(key, capped):
    for values, options in oracle.count_cases(40, 83, key, capped):
        state = greedy(values, options)
        Scheduler(state, state.begin()).run(lambda: False)
        if state.solution().value and max(values) < 2**50 and not capped:
            assert claims_of(state, state.solution().value - 1) == [False]
        elif state.solution().value:
            assert checked(state, state.solution().value - 1, "mean").argument_fault()


def test_the_first_groups_are_those_of_first_fit_decreasing():
    rng = random.Random(84)
    for _ in range(50):
        values = sorted((rng.randint(1, 60) for _ in range(40)), reverse=True)
        sums = []
        expected = []
        for value in values:
            expected.append(next((i for i, total in enumerate(sums) if total + value <= 100), len(sums)))
            sums += [0] * (expected[-1] == len(sums))
            sums[expected[-1]] += value
        homes = ints(40)
        assert fill_in_turn(np.array(values), -100, 40, homes, grid(2, 42)) == len(sums)
        assert homes.tolist() == expected


@pytest.mark.parametrize("key", ["max_sum", "min_sum"])
def test_planted_triples_of_a_large_sum_are_found(key):
    rng = random.Random(85)
    pairs = [(rng.randint(380_000, 490_000), rng.randint(250_000, 255_000)) for _ in range(20)]
    values = [value for pair in pairs for value in (*pair, 10**6 - sum(pair))] * 3
    result = lexifleet.partition(values, time_limit=600, **{key: 10**6})
    assert (result.status, result.k, set(result.sums)) == ("optimal", 60, {10**6})


@pytest.mark.parametrize(
    ("options", "sums"),
    [
        ({"max_sum": 0.3}, ["0.3", "0.3"]),
        ({"max_sum": 0.399}, ["0.3", "0.3"]),
        ({"min_sum": 0.3}, ["0.3", "0.3"]),
        ({"min_sum": 0.301}, ["0.6"]),
        ({"max_sum": 1e30}, ["0.6"]),
        ({"max_sum": 1, "max_size": 1}, ["0", "0.1", "0.2", "0.3"]),
        ({"min_sum": 0.6, "max_size": 3}, []),
    ],
    ids=str,
)
def test_a_limit_is_held_exactly(options, sums):
    result = lexifleet.partition([0.1, 0.2, 0.3, 0], **options)
    assert (result.status, result.value, sorted(result.sums)) == ("optimal", len(sums), list(map(Decimal, sums)))


def test_a_total_below_the_least_sum_gives_no_groups_and_a_note(caplog):
    result = lexifleet.partition([4, 5], min_sum=1e30)
    assert (result.status, result.k, result.value, result.bound, result.groups) == ("optimal", 0, 0, 0, [])
    assert "the total of 9 is below" in caplog.text


def test_it_stops_within_the_gap():
    values = [random.Random(i).randint(250, 500) for i in range(300)]
    result = lexifleet.partition(values, max_sum=1000, gap=0.3)
    assert (result.status, result.gap <= 0.3) == ("feasible", True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_sum": 4.5}, "'b' of 'instance' is 9, which is above the largest sum of 4.5, and so are 1 more"),
        ({"max_sum": 9, "k": 2}, "--max-sum finds the number of groups, so it cannot go with -k"),
        ({"max_sum": 9, "min_sum": 2}, "not both"),
        ({"min_sum": 0}, "min sum: it must be above 0"),
        ({"min_sum": "9"}, "min sum: '9' is not a number"),
        ({"min_sum": 3, "objective": "spread"}, "cannot go with --objective spread"),
        ({"min_sum": 3, "equal_sizes": True}, "cannot take --equal-sizes"),
        ({"objective": "most-groups"}, "has no min_sum; give --min-sum"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        lexifleet.partition({"a": 4, "b": 9, "c": 5}, **options)

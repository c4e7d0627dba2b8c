"""Partitions, against brute force: as the library makes them, and by each method alone."""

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
from lexifleet.model.settings import Settings
from lexifleet.questions.groups import padding, unpadded
from lexifleet.results.partition import Partition
from lexifleet.search.exact import (
    branch_and_bound,
    column_generation,
    histogram,
    pricing,
    set_packing,
    subtree,
    weakening,
)
from lexifleet.solver import pose
from lexifleet.verify import deep
from tests import oracle
from tests.solver.exact_cases import smallest_cap
from tests.solver.schedulers import SimulatedFleet
from tests.solver.states import checked, instance_of
from tests.sweeps import scaled

CELLS = [3000, 2900, 1500, 1400, 1300, 1300, 1200, 1200, 1100]
every_question = pytest.mark.parametrize(
    ("objective", "rule"), list(itertools.product(["maximin", "makespan"], ["any", "equal", "capped"]))
)


def largest_first(values, k, options):
    """A search state with only its first plan and the mean."""
    return pose(instance_of(values, k), Settings(**options))


def assert_best_and_verified(state, values, k, options):
    found, settings = state.solution(), state.settings
    result = asdict(Partition.of(state.instance, settings, found.standing, found.sequence, 0))
    oracle.check_groups(values, result, **options)
    assert (result["status"], result["value"]) == ("optimal", oracle.best_groups(values, k, **options))
    check = checked(state, found.bound, found.proof)
    assert list(check.answer_faults()) == []
    assert found.proof == "search" or check.bound_fault() is None
    for proof in {"mean", "cardinality", "waste", found.proof} - {"search"}:
        assert checked(state, found.bound - 1, proof).argument_fault()
    return found


@every_question
def test_the_answer_is_brute_force_s_and_passes_verify(objective, rule):
    for values, k, options in oracle.group_cases(scaled(150), 60, objective, rule):
        state = largest_first(values, k, options)
        Scheduler(state, state.begin()).run(lambda: False)
        found = assert_best_and_verified(state, values, k, options)
        if found.proof == "search":
            assert deep.reaches(checked(state, found.bound, "search").bound_decision(), 60) is False


@every_question
def test_a_lowered_bound_is_disproved(objective, rule):
    disproved = 0
    for values, k, options in oracle.group_cases(60, 61, objective, rule):
        state = largest_first(values, k, options)
        best = state.sign * oracle.best_groups(values, k, **options)
        if best > state.solution().value:
            assert deep.reaches(checked(state, best - 1, "search").bound_decision(), 60) is True
            disproved += 1
    assert disproved > 5


@every_question
@pytest.mark.parametrize("name", ["subtree", "window", "narrow window", "smallest first", "relaxation"])
def test_each_exact_method_alone_proves_it_however_searches_share_the_work(monkeypatch, objective, rule, name):
    def method(state):
        return {
            "subtree": [subtree.Subtree()],
            "window": [weakening.IterativeWeakening(state.bound)],
            "narrow window": [weakening.IterativeWeakening(state.bound, room=4)],
            "smallest first": [weakening.IterativeWeakening(state.bound, largest=smallest_cap(state))],
            "relaxation": [column_generation.ColumnGeneration(stream(0))],
        }[name]

    monkeypatch.setattr(weakening, "PROBE_EFFORT", 1 if rule == "any" else 10**6)
    monkeypatch.setattr(pricing, "LARGEST_TABLE", 1 << 12)
    monkeypatch.setattr(histogram, "LEAST_PIECE", 1)
    monkeypatch.setattr(set_packing, "STEP", 1)
    rng, searched = random.Random(62), 0
    for values, k, options in oracle.group_cases(scaled(40), 62, objective, rule):
        fleet = SimulatedFleet(partial(largest_first, values, k, options), method, rng)
        searched += not fleet.state.closed
        fleet.run()
        assert_best_and_verified(fleet.state, values, k, options)
    assert searched > scaled(10)


@pytest.mark.parametrize("table", [64, 1 << 12], ids=["coarse", "fine"])
@pytest.mark.parametrize("inline", [1, 10**7], ids=["as trees", "inline"])
def test_the_packing_lp_alone_proves_a_makespan(monkeypatch, table, inline):
    monkeypatch.setattr(pricing, "LARGEST_TABLE", table)
    monkeypatch.setattr(column_generation, "ENDGAME_EFFORT", inline)
    monkeypatch.setattr(branch_and_bound, "STEP", min(inline, STEP))
    rng = random.Random(69)
    certificates = 0
    for values, k, options in oracle.group_cases(scaled(120), 69 + table, "makespan", "any"):

        def new_state(values=values, k=k, options=options):
            state = largest_first(values, k, options)
            state.tighten(state.reduction.base - int(state.values.lives[0]), "cardinality")
            return state

        fleet = SimulatedFleet(
            new_state, lambda _: [column_generation.ColumnGeneration(stream(0), own_master=True)], rng
        )
        fleet.run()
        certificates += assert_best_and_verified(fleet.state, values, k, options).proof == "lp"
    assert certificates > scaled(10)


def test_values_that_leave_no_room_beside_them_raise_the_bound():
    rng, raised = random.Random(68), 0
    for _ in range(200):
        k, options = rng.randint(3, 4), {"objective": "makespan"}
        values = [rng.randint(70, 100) for _ in range(k - 2)] + [rng.randint(30, 60) for _ in range(rng.randint(4, 5))]
        state = largest_first(values, k, options)
        jobs = state.begin()
        if state.proof == "waste":
            raised, bound = raised + 1, state.solution().bound
            assert checked(state, bound, "waste").argument_fault() is None
        Scheduler(state, jobs).run(lambda: False)
        assert_best_and_verified(state, values, k, options)
    assert raised > 10


def test_makespan_with_no_padding_is_proved_by_topping_up(monkeypatch):
    monkeypatch.setattr(padding, "MOST_PADS", -100)
    monkeypatch.setattr(unpadded, "MOST_ONES", 100)
    rng, searched = random.Random(63), 0
    for _ in range(100):
        values, k = rng.choices([0, *range(8, 30)], k=rng.randint(5, 9)), rng.randint(2, 4)
        state = largest_first(values, k, options := {"objective": "makespan"})
        searched += not state.closed
        Scheduler(state, [unpadded.ToppingUp(stream(0))]).run(lambda: False)
        assert_best_and_verified(state, values, k, options)
    assert searched > 30


@every_question
def test_with_no_padding_the_groups_and_the_bound_are_still_true(monkeypatch, objective, rule):
    monkeypatch.setattr(padding, "MOST_PADS", -100)
    for values, k, options in oracle.group_cases(30, 64, objective, rule):
        result = lexifleet.partition(values, k, time_limit=0.005, **options)
        oracle.check_groups(values, asdict(result), **options)
        assert (
            min(result.value, result.bound)
            <= oracle.best_groups(values, k, **options)
            <= max(result.value, result.bound)
        )


@every_question
def test_it_stops_within_the_gap(objective, rule):
    for values, k, options in oracle.group_cases(40, 65, objective, rule):
        result = lexifleet.partition(values, k, gap=0.05, **options)
        low, high = sorted([result.value, result.bound])
        assert low <= oracle.best_groups(values, k, **options) <= high
        assert result.gap == (high - low) / max(high, 1) <= 0.05


@pytest.mark.parametrize("options", [{}, {"equal_sizes": True}, {"max_size": 7}], ids=str)
def test_a_planted_makespan_of_many_digits_is_found_by_the_window(options):
    rng = random.Random(66)
    groups = [[rng.randrange(2**44) for _ in range(5)] for _ in range(5)]
    values = [value for group in groups for value in (*group, 2**47 - sum(group))]
    values[0] -= 1000
    result = lexifleet.partition(values, 5, objective="makespan", time_limit=600, **options)
    assert (result.status, result.value) == ("optimal", 2**47)


def test_the_three_questions_have_three_answers():
    plain, equal = lexifleet.partition(CELLS, 3), lexifleet.partition(CELLS, 3, equal_sizes=True)
    least = lexifleet.partition(dict(zip("abcdefghi", CELLS, strict=True)), 3, objective="makespan")
    assert (plain.value, equal.value, list(map(len, equal.groups))) == (4500, 4200, [3, 3, 3])
    assert (least.value, least.spread, sorted(itertools.chain(*least.groups))) == (5200, 700, list("abcdefghi"))
    assert repr(least) == "<Partition 'instance': makespan, optimal, value=5200, n=9, k=3>"


@pytest.mark.parametrize("options", [{}, {"equal_sizes": True}, {"max_size": 1}], ids=str)
def test_zeros_decimals_and_more_groups_than_values(options):
    few = lexifleet.partition([0.1, 0, 0.25], 5, objective="makespan", **options)
    assert (few.status, few.value, sorted(few.sums)) == (
        "optimal",
        Decimal("0.25"),
        [0, 0, 0, Decimal("0.1"), few.value],
    )
    assert lexifleet.partition([0.1, 0, 0.25], 5, **options).value == 0
    assert lexifleet.partition([0, 0], 2, objective="makespan", **options).sums == [0, 0]


@every_question
def test_values_too_fine_for_the_padding_are_rounded_and_say_so(objective, rule):
    options = {"objective": objective, "equal_sizes": rule == "equal", "max_size": 4 if rule == "capped" else None}
    values = (np.random.default_rng(67).random(9) * 9e17).astype(np.int64).tolist()
    result = lexifleet.partition(values, 3, **options)
    step = result.rounded_to or 1
    assert (result.rounded_to is None) == ((objective, rule) == ("maximin", "any"))
    assert result.value == oracle.best_groups([value // step * step for value in values], 3, **options) == result.bound


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        (CELLS, {"max_size": 2}, "3 groups of at most 2 cannot hold 9 values; the largest size must be at least 3"),
        (CELLS, {"max_size": 0}, "max_size must be a whole number"),
        (CELLS, {"max_size": 3, "equal_sizes": True}, "not both"),
        (CELLS, {"equal_sizes": "no"}, "True or False"),
        (CELLS, {"objective": "minimax"}, "choose from maximin, makespan"),
        ([], {}, "there are no values"),
        ([1, -2], {}, "value number 2"),
        (instance_of([1, 2, 3], 3, [0]), {}, "'C1' is marked as installed"),
    ],
)
def test_bad_input_is_refused(values, options, message):
    with pytest.raises(InputError, match=message):
        lexifleet.partition(values, 3, **options)


@pytest.mark.parametrize(
    ("options", "lives", "fitted"),
    [
        ({"objective": "makespan"}, [10, 9, 7, 6, 5, 3], 0),
        ({"max_size": 3}, [10, 8, 7, 6, 4, 3], 0),
        ({"equal_sizes": True}, [3, 10, 8, 7, 6, 4], 1),
    ],
)
def test_the_reductions_stay_as_parked_jobs_know_them(options, lives, fitted):
    problem = pose(instance_of([7, 5, 4, 3, 1], 2), Settings(**options)).problem
    assert (problem.lives.tolist(), problem.fitted, padding.MOST_PADS) == (lives, fitted, 20_000)

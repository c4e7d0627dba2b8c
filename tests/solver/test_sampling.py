"""Sampling, and the pricing row that it shares its shapes with."""

import itertools
import random

import numpy as np
import pytest

from lexifleet.engine.scheduler import Scheduler
from lexifleet.kernels.chance import stream
from lexifleet.kernels.covers import ONE
from lexifleet.model.settings import Settings
from lexifleet.questions.preparing import prepared
from lexifleet.search.exact import pricing
from lexifleet.search.exact.item_types import ItemTypes, totals
from lexifleet.search.heuristics import sampling
from lexifleet.solver import pose
from tests import oracle
from tests.solver.exact_cases import finish
from tests.solver.states import checked, instance_of, state_for


@pytest.mark.parametrize(
    ("options", "direct"),
    [({}, False), ({"objective": "makespan"}, True), ({"max_sum": 1000}, True), ({"min_sum": 1000}, True)],
    ids=str,
)
def test_sampling_alone_finds_planted_triples(monkeypatch, options, direct):
    monkeypatch.setattr(sampling, "REMAINDER", 90)
    rng = random.Random(100)
    pairs = [(rng.randint(200, 450), rng.randint(200, 400)) for _ in range(300)]
    values = [value for pair in pairs for value in (*pair, 1000 - sum(pair))] + [1000]
    settings = Settings(**options)
    state = pose(prepared(instance_of(values, 301), settings), settings)
    list(itertools.islice(Scheduler(state, [sampling.Sampling(stream(0), direct=direct)]).steps(), 20_000))
    assert (state.value, state.found_by) == (state.bound, "lp")
    if options:
        assert list(checked(state, state.solution().bound, "mean").answer_faults()) == []


@pytest.mark.parametrize("sign", [1, -1], ids=["covering", "packing"])
@pytest.mark.parametrize("steps", [16, 1 << 12], ids=["by weight", "by sum"])
def test_a_row_gives_the_least_weight_of_any_part_and_parts_that_are_true(sign, steps):
    rng = np.random.default_rng(101)
    with_parts = 0
    for lives, _, _ in oracle.cases(150, seed=101):
        lives = [life % 300 + 1 for life in lives]
        items = ItemTypes.of(state_for([*lives, 1], 1).problem)
        items = items if sign > 0 else items.for_packing()
        target = sign * int(rng.integers(max(*lives, 17), 600))
        pricer = pricing.Pricer(items)
        pricer._steps = steps
        wanted = (items.lives * rng.uniform(0.7, 1.2, len(items.lives)) * ONE // abs(target)).astype(np.int64)
        limit = sign * ONE + ONE // 8
        parts, weights, least = finish(pricer.lightest(items.counts, target, wanted, limit))
        amounts = np.array(list(itertools.product(*map(range, items.counts + 1))))
        lightest = (amounts[amounts @ items.lives >= target] @ weights).min(initial=limit + 1)
        assert least == lightest or (least is None and lightest < -ONE)
        items.check_parts(parts, target)
        assert (totals(parts, weights) <= limit).all()
        with_parts += bool(len(parts))
    assert with_parts > 50

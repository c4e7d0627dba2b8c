"""Pricing in one row, against brute force."""

import itertools

import numpy as np
import pytest

from lexifleet.kernels.covers import ONE
from lexifleet.search.exact import pricing
from lexifleet.search.exact.item_types import ItemTypes, totals
from tests import oracle
from tests.solver.exact_cases import finish
from tests.solver.states import state_for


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
        pricer._prefers_a_row = True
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

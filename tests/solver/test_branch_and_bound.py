"""Branch and bound among listed parts, against brute force and against HiGHS's own."""

import random
from functools import partial

import highspy
import numpy as np
import pytest

from lexifleet.model.arrays import grid
from lexifleet.search.exact import branch_and_bound, covering_lp
from lexifleet.search.exact.branch_and_bound import BranchAndBound
from lexifleet.search.exact.item_types import totals
from lexifleet.search.exact.set_packing import Verdict
from tests.solver.exact_cases import finish, targets
from tests.solver.schedulers import SimulatedFleet
from tests.solver.states import state_for
from tests.sweeps import scaled


def every_part(items, target):
    """With weights like these, nothing but the slack rules a part out."""
    weights = np.minimum(items.lives, target) // (target // 1000 + 1) + 1
    prices = covering_lp.Prices(weights, 1, int(items.counts @ weights))
    lp = covering_lp.CoveringLp(items, grid(0, 1))
    return BranchAndBound(target, 1, weights, finish(lp.listing(items.counts, items.problem.k, target, prices, 10_000)))


@pytest.mark.parametrize("cells", [1, branch_and_bound.NODE_CELLS], ids=["two nodes in memory", "all"])
def test_a_target_is_decided_as_by_brute_force_however_the_search_is_split(monkeypatch, cells):
    monkeypatch.setattr(branch_and_bound, "STEP", 1)
    monkeypatch.setattr(branch_and_bound, "NODE_CELLS", cells)
    rng = random.Random(40)
    refuted = 0
    handed_out = 0
    for items, target, reachable in targets(scaled(150), seed=40):
        problem = items.problem
        job = every_part(items, target)
        new_state = partial(state_for, problem.lives.tolist(), problem.k, range(problem.fitted))
        fleet = SimulatedFleet(new_state, lambda _, job=job: [job], rng)
        fleet.run()
        assert fleet.state.value >= target if reachable else fleet.state.bound < target
        refuted += not reachable
        handed_out += fleet.handed_out
    assert refuted > scaled(40)
    assert handed_out > scaled(100)


def packings(count, seed):
    """(parts, counts, the most of them that fit), for random parts whose LP is seldom whole."""
    rng = random.Random(seed)
    for _ in range(count):
        types = 4 * rng.randint(3, 6)
        counts = 1 + np.bincount(rng.choices(range(types), k=rng.choice([0, 4])), minlength=types)
        parts = np.array([sorted(rng.sample(range(len(counts)), 4)) for _ in range(3 * len(counts))])
        model = highspy.Highs()
        model.silent()
        uses = [model.addIntegral() for _ in parts]
        for item_type in np.unique(parts):
            model.addConstr(sum(uses[i] for i in np.nonzero(parts == item_type)[0]) <= int(counts[item_type]))
        model.maximize(sum(uses))
        yield parts, counts, round(model.getObjectiveValue())


def open_state():
    """A search state in which the target 11 is worth a search."""
    return state_for([5, 5, 4, 4, 4], 2)


def decide(parts, counts, k, seed):
    weights = np.random.default_rng(seed).integers(1000, 1030, len(counts))
    state = open_state()
    found = finish(BranchAndBound(11, int(totals(parts, weights).min()), weights, parts).search(state, counts, k, None))
    if found is not Verdict.REFUTED:
        assert len(found) == k
        assert (np.bincount(found.ravel(), minlength=len(counts)) <= counts).all()
    return found is not Verdict.REFUTED, state.effort.nodes


@pytest.mark.parametrize("cells", [1, branch_and_bound.NODE_CELLS], ids=["two nodes in memory", "all"])
def test_it_packs_as_many_parts_as_highs_does_and_no_more(monkeypatch, cells):
    monkeypatch.setattr(branch_and_bound, "NODE_CELLS", cells)
    branched = 0
    for seed, (parts, counts, most) in enumerate(packings(40, seed=48)):
        fits, _ = decide(parts, counts, most, seed)
        more, nodes = decide(parts, counts, most + 1, seed)
        assert (fits, more) == (True, False)
        branched += nodes > 0
    assert branched > 10


@pytest.mark.parametrize("error", [1e3, 1e10, 1e17, np.nan])
def test_no_error_in_the_floats_loses_a_plan(monkeypatch, error):
    """Between any two steps, the prices and the inverse of every node are spoilt."""
    rng = np.random.default_rng(49)
    explore = branch_and_bound.branches.explore

    def spoilt(columns, nodes, search, _):
        for floats in (nodes.prices, nodes.inverse, nodes.used):
            floats[...] = np.where(rng.random(floats.shape) < 0.01, error * rng.normal(size=floats.shape), floats)
        return explore(columns, nodes, search, 2000)

    monkeypatch.setattr(branch_and_bound.branches, "explore", spoilt)
    for seed, (parts, counts, most) in enumerate(packings(scaled(12), seed=49)):
        assert [decide(parts, counts, k, seed)[0] for k in (most, most + 1)] == [True, False]


def test_two_triangles_have_no_three_pairs_though_the_lp_finds_them():
    triangles = np.array([[0, 1], [1, 2], [0, 2], [3, 4], [4, 5], [3, 5]])
    ones = np.ones(6, np.int64)
    assert finish(BranchAndBound(11, 2, ones, triangles).search(open_state(), ones, 3, None)) is Verdict.REFUTED


def test_a_list_with_no_part_has_no_plan():
    ones = np.ones(3, np.int64)
    assert finish(BranchAndBound(11, 1, ones, grid(0, 1)).search(open_state(), ones, 2, None)) is Verdict.REFUTED

"""Column generation, iterative weakening and set packing, each alone against brute force or another solver."""

import itertools
import random
from functools import partial

import highspy
import numpy as np
import pytest

import lexifleet
from lexifleet.engine import serializer
from lexifleet.engine.effort import STEP
from lexifleet.engine.scheduler import Scheduler
from lexifleet.kernels import band
from lexifleet.kernels.chance import stream
from lexifleet.model.arrays import grid
from lexifleet.search.exact import (
    branch_and_bound,
    column_generation,
    covering_lp,
    histogram,
    low_cardinality,
    pricing,
    set_packing,
    sweeps,
    weakening,
)
from lexifleet.search.exact.item_types import amounts_of, types_of
from lexifleet.verify import bounds
from tests import oracle
from tests.solver.exact_cases import FixedTargetPacking, all_covers, every_cover, exact_methods, finish, targets
from tests.solver.schedulers import SimulatedFleet
from tests.solver.states import in_ticks, state_for
from tests.sweeps import scaled


@pytest.mark.parametrize("table", [64, pricing.LARGEST_TABLE], ids=["coarse", "fine"])
def test_prices_are_exact_and_the_list_holds_just_the_parts_within_the_gap(monkeypatch, table):
    monkeypatch.setattr(pricing, "LARGEST_TABLE", min(table, 1 << 16))
    refuted = 0
    for items, target, reachable in targets(scaled(150), seed=table):
        k = items.problem.k
        model = covering_lp.CoveringLp(items, grid(0, 1))
        prices = finish(model.solve(items.counts, k, target, closeness=1))
        weights = {part: int(prices.weights[list(part)].sum()) for part in all_covers(items, target)}
        assert prices.least <= min(weights.values(), default=prices.least)
        assert not (reachable and prices.refute(k))
        refuted += prices.refute(k)
        if (listing := finish(model.listing(items.counts, k, target, prices, 10_000))) is not None:
            parts = [tuple(np.repeat(types_of(part), amounts_of(part))) for part in listing]
            limit = prices.total - (k - 1) * prices.least
            longest = items.problem.lives.sum() - (k - 1) * target
            expected = [p for p, weight in weights.items() if weight <= limit and items.lives[list(p)].sum() <= longest]
            assert sorted(parts) == sorted(expected)
    assert refuted > scaled(30)


def test_listed_parts_decide_a_target_however_the_search_is_split(monkeypatch):
    monkeypatch.setattr(set_packing, "STEP", 1)
    monkeypatch.setattr(set_packing, "MOST_SIFTED", 0)
    rng = random.Random(30)
    pieces = 0
    for items, target, reachable in targets(300, seed=30):
        problem = items.problem
        job = every_cover(items, target)
        new_state = partial(state_for, problem.lives.tolist(), problem.k, range(problem.fitted))
        fleet = SimulatedFleet(new_state, lambda _, job=job: [job], rng)
        fleet.run()
        assert fleet.state.value >= target if reachable else fleet.state.bound < target
        pieces += fleet.handed_out
    assert pieces > 300


def test_a_tree_proves_its_target_while_another_job_type_s_tree_for_it_is_open():
    state = state_for([5, 5, 4, 4, 4], 2)
    empty_list = 11, 11, np.array([5, 4]), np.array([2, 3]), grid(0, 1), np.zeros(0, np.int64)
    searches = [FixedTargetPacking(*empty_list), sweeps.Sweep(*empty_list)]
    Scheduler(state, searches).step()
    assert (state.bound, state.proof) == (10, "search")


def test_the_bands_of_a_window_hold_every_subset_in_it_once():
    rng = np.random.default_rng(31)
    for lives, _, _ in oracle.cases(100, seed=31):
        sums = [sum(life for i, life in enumerate(lives) if mask >> i & 1) for mask in range(1 << len(lives))]
        low, high = sorted(rng.choice(sums, 2).tolist())
        window = band.Window(low, high, int(rng.integers(1, len(lives) + 3)))
        quarters = band.split(np.array(lives), high, window.largest)
        found = grid(len(sums), 3)
        width = high // 5 + 1
        seen = []
        for start in range(0, high + 1, width):
            seen += found[: band.join(quarters, start, width, window, band.new_band(quarters), found)].tolist()
        seen = [[total, sum((halves[i % 2] >> i // 2 & 1) << i for i in range(len(lives)))] for total, *halves in seen]
        inside = [[total, mask] for mask, total in enumerate(sums) if low <= total <= high]
        assert sorted(seen) == sorted(one for one in inside if one[1].bit_count() <= window.largest)


@pytest.mark.parametrize("inline", [1, 10**7], ids=["as trees", "inline"])
@pytest.mark.parametrize("name", ["window", "narrow window", "smallest first", "relaxation"])
def test_each_exact_method_alone_proves_the_optimum(monkeypatch, name, inline):
    monkeypatch.setattr(weakening, "PROBE_EFFORT", inline)
    monkeypatch.setattr(column_generation, "ENDGAME_EFFORT", inline)
    monkeypatch.setattr(pricing, "LARGEST_TABLE", 1 << 12)
    monkeypatch.setattr(branch_and_bound, "STEP", min(inline, STEP))
    certificates = 0
    for lives, k, fitted in oracle.cases(scaled(120), seed=32 + inline, with_fitted=True):
        state = state_for(lives, k, fitted)
        Scheduler(state, [exact_methods(state)[name]]).run(lambda: False)
        best = oracle.optimum(lives, k, fitted)
        assert in_ticks(state, state.value) == in_ticks(state, state.bound) == best
        if state.proof == "lp":
            certificates += 1
            assert bounds.bound_holds(lives, k, fitted, best, "lp", state.certificate)
    assert certificates > scaled(20) or name != "relaxation"


@pytest.mark.parametrize("name", ["window", "narrow window", "smallest first", "relaxation"])
def test_each_exact_method_proves_the_optimum_however_schedulers_share_it(monkeypatch, name):
    monkeypatch.setattr(weakening, "PROBE_EFFORT", 1)
    monkeypatch.setattr(column_generation, "ENDGAME_EFFORT", 1)
    monkeypatch.setattr(pricing, "LARGEST_TABLE", 1 << 12)
    monkeypatch.setattr(set_packing, "STEP", 1)
    monkeypatch.setattr(branch_and_bound, "STEP", 1)
    monkeypatch.setattr(low_cardinality, "STEP", 1)
    monkeypatch.setattr(low_cardinality, "ABOVE_THE_MEAN", 0)
    monkeypatch.setattr(histogram, "LEAST_PIECE", 1)
    monkeypatch.setattr(set_packing, "MOST_SIFTED", 3)
    monkeypatch.setattr(serializer, "LARGE", 4)
    rng = random.Random(38)
    handed_out = 0
    for lives, k, fitted in oracle.cases(scaled(80), seed=38, with_fitted=True):
        fleet = SimulatedFleet(partial(state_for, lives, k, fitted), lambda state: [exact_methods(state)[name]], rng)
        fleet.run()
        state = fleet.state
        handed_out += fleet.handed_out
        assert in_ticks(state, state.value) == in_ticks(state, state.bound) == oracle.optimum(lives, k, fitted)
    assert handed_out > scaled(100) or name == "relaxation"


def test_a_dive_on_ever_smaller_lps_proves_the_optimum(monkeypatch):
    monkeypatch.setattr(covering_lp, "NARROWING", 1)
    monkeypatch.setattr(covering_lp, "NARROWING_MARGIN", 0)
    monkeypatch.setattr(column_generation, "DIVE_LIST", 1)
    monkeypatch.setattr(column_generation, "ENDGAME_EFFORT", 1)
    monkeypatch.setattr(pricing, "LARGEST_TABLE", 1 << 12)
    monkeypatch.setattr(column_generation, "BRANCHING_SHARE", 1e-3)
    monkeypatch.setattr(branch_and_bound, "STEP", 1)
    made = []
    narrowed = covering_lp.CoveringLp.narrowed

    def recorded(lp, counts):
        made.append(narrowed(lp, counts))
        return made[-1]

    monkeypatch.setattr(covering_lp.CoveringLp, "narrowed", recorded)
    for lives, k, fitted in oracle.cases(80, seed=37, with_fitted=True):
        state = state_for(lives, k, fitted)
        Scheduler(state, [column_generation.ColumnGeneration(stream(0))]).run(lambda: False)
        assert in_ticks(state, state.value) == in_ticks(state, state.bound) == oracle.optimum(lives, k, fitted)
    assert sum(map(bool, made)) > 10


def test_the_audit_accepts_no_argument_for_a_bound_below_the_optimum():
    rng = random.Random(33)
    for lives, k, fitted in oracle.cases(300, seed=33, most=8, with_fitted=True):
        best = oracle.optimum(lives, k, fitted)
        weights = [life * 1000 // (max(lives) + 1) + rng.randrange(30) for life in lives]
        proofs = ["mean", "cardinality", "lp", "invented"]
        if best < 10**6:
            proofs.append("subset-sum")
        for proof in proofs:
            assert not bounds.bound_holds(lives, k, fitted, best - 1, proof, {"weights": weights})


def reaches(lives, k, target):
    """An arc-flow model solved by HiGHS's branch and cut: k paths from 0 to the target, each arc a component."""
    model = highspy.Highs()
    model.silent()
    arcs = {}
    nodes = {0}
    for life in sorted(lives, reverse=True):
        for start in nodes - {target}:
            if (start, life) not in arcs:
                arcs[start, life] = model.addIntegral()
        nodes |= {min(node + life, target) for node in nodes}
    for life in set(lives):
        model.addConstr(sum(flow for (_, used), flow in arcs.items() if used == life) <= lives.count(life))
    for node in nodes - {0}:
        inflow = sum(flow for (start, life), flow in arcs.items() if min(start + life, target) == node)
        model.addConstr(
            inflow - sum(flow for (start, _), flow in arcs.items() if start == node) == k * (node == target)
        )
    model.run()
    return model.getModelStatus() == highspy.HighsModelStatus.kOptimal


def test_mid_size_optima_agree_with_an_arc_flow_model():
    rng = random.Random(34)
    proofs = set()
    for _ in range(scaled(25)):
        k = rng.randint(10, 22)
        low = rng.choice([1, 12, 25])
        lives = [rng.randint(low, 50) for _ in range(int(k * rng.uniform(2, 3)))]
        result = lexifleet.solve(lives, k, time_limit=600)
        assert result.status == "optimal"
        assert reaches(lives, k, result.life)
        assert not reaches(lives, k, result.life + 1)
        proofs.add(result.proof)
    assert len(proofs) >= 3


def test_iterative_weakening_and_plain_lexisearch_agree_on_many_digits():
    for seed, (n, k) in enumerate(itertools.product((22, 28), (3, 5, 8, 11))):
        lives = oracle.hard(n, k, seed)["lives"]
        state = state_for(lives, k)
        Scheduler(state, [exact_methods(state)["window"]]).run(lambda: False)
        assert state.value == state.bound == lexifleet.solve(lives, k, method="lexisearch", time_limit=600).life


def test_a_step_that_would_need_too_much_memory_gives_way(monkeypatch):
    monkeypatch.setattr(weakening, "MOST_ROOM", 1)
    monkeypatch.setattr(pricing, "MOST_EFFORT", 1)
    lives = oracle.hard(30, 10, seed=35)["lives"]
    result = lexifleet.solve(lives, 10, time_limit=600)
    assert (result.status, result.life) == ("optimal", lexifleet.solve(lives, 10, method="lexisearch").life)


def test_differencing_splits_many_long_lives_perfectly():
    result = lexifleet.solve(oracle.hard(1000, 3, seed=36)["lives"], 3, time_limit=600)
    assert (result.status, result.proof) == ("optimal", "mean")

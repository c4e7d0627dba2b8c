"""Lives that are only estimates: the replay, the search for a pick list, and the purchase."""

import itertools
import math
import random
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest

import lexifleet
from lexifleet.engine.scheduler import Scheduler
from lexifleet.model.settings import Settings
from lexifleet.model.shelves import shelves
from lexifleet.questions.preparing import prepared
from lexifleet.results.result import plan_of
from lexifleet.simulation.purchase import Market, fewest
from lexifleet.simulation.replayer import Purpose, Replayer
from lexifleet.solver import pose
from tests import oracle, plants, random_lives
from tests.solver.schedulers import stored
from tests.sweeps import scaled

LIVES = [400, 700, 800, 900, 1000, 1500, 1500, 2000]


def solve(plant, seconds=30, **options):
    """Small plants settle long before the limit, so no test depends on the clock."""
    (instance,) = lexifleet.read(plant.rows(), **plant.reading)
    return lexifleet.solve(instance, time_limit=seconds, **plant.options | options)


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr("lexifleet.questions.picks.picker.PATIENCE", 2)
    monkeypatch.setattr("lexifleet.questions.picks.choice.MOST_DRAWS", 20_000)


def test_the_merging_network_always_gives_the_earliest_failure():
    rng = random.Random(1)
    for k in [*range(1, 20), 31, 32, 33, 100, 257]:
        lives = [rng.randint(0, 999) for _ in range(k * rng.randint(1, 6) + rng.randint(0, k))]
        instance = lexifleet.Instance.build("a", k, lives)
        replayer = Replayer(instance, shelves(instance)[0], np.zeros(len(lives) + 1), "lognormal")
        draws = replayer.draws(0, Purpose.SIMULATION)
        order = np.arange(len(lives))
        dues = [float(one[0]) for one in replayer.dues(order, draws, range(1))]
        assert dues == pytest.approx([oracle.replay(lives[:i], k) for i in range(len(lives))], rel=1e-7)
        assert replayer.lasts(order, draws, range(2)) == pytest.approx(oracle.replay(lives, k), rel=1e-7)


@pytest.mark.parametrize("crew", [False, True])
def test_with_hardly_any_spread_the_safe_life_is_the_best_of_every_plan(crew):
    """Lives are a little over whole hours, so that no failure falls just at the end of a day."""
    for plant in plants.plants(scaled(18), seed=2, crew=crew):
        longest = plant.longest()
        parts = {name: (kind, life + 0.001 * (1 + i)) for i, (name, (kind, life)) in enumerate(plant.parts.items())}
        result = solve(replace(plant, parts=parts), cv=1e-9)
        assert longest <= result.life <= result.bound
        assert float(result.safe_life) == pytest.approx(float(result.life), rel=1e-4)


def test_the_safe_life_is_true_and_no_order_is_much_safer():
    for plant, cv in random_lives.plain_plants(scaled(15), seed=3):
        result = solve(plant, cv=cv)
        assert sorted(result.pick_list) == sorted(random_lives.longest_first(plant))
        ours = np.quantile(random_lives.lives(plant, result.pick_list, cv), 0.1)
        assert float(result.safe_life) == pytest.approx(ours, abs=plant.is_pool + 0.012 * ours)
        for kind in plant.kinds:
            others = [name for name in result.pick_list if plant.parts[name][0] != kind]
            orders = ([*order, *others] for order in itertools.permutations(plant.spares(kind)))
            best = max(orders, key=lambda order: np.quantile(random_lives.lives(plant, order, cv, 1000, seed=2), 0.1))
            assert ours >= 0.99 * np.quantile(random_lives.lives(plant, best, cv), 0.1)
        assert (result.life, result.status) == (plant.longest(), "optimal")


def test_a_purchase_has_its_chance_and_is_no_larger_than_longest_first_needs():
    for plant, cv in random_lives.plain_plants(scaled(15), seed=4):
        need = math.ceil(1.3 * float(solve(plant).life))
        result = solve(plant, cv=cv, need=need, buy=2500)
        counts = {kind: sum(name.startswith(f"new-{kind}") for name in result.pick_list) for kind in plant.kinds}
        assert sum(counts.values()) == result.to_buy > 0
        assert result.to_buy_at_least is None
        chance = np.mean(random_lives.lives(random_lives.with_new(plant, counts, 2500), result.pick_list, cv) >= need)
        assert result.chance >= 0.9
        assert result.chance == pytest.approx(chance, abs=0.015)
        assert result.safe_life >= need
        for fewer in itertools.product(range(result.to_buy), repeat=len(plant.kinds)):
            if sum(fewer) == result.to_buy - 1:
                other = random_lives.with_new(plant, dict(zip(plant.kinds, fewer, strict=True)), 2500)
                assert np.mean(random_lives.lives(other, random_lives.longest_first(other), cv) >= need) < 0.91


def test_the_purchase_is_the_fewest_and_then_the_cheapest_of_all():
    rng = random.Random(5)
    for _ in range(300):
        tables = [sorted(min(1, rng.uniform(0.5, 1.2)) for _ in range(rng.randint(1, 6))) for _ in range(3)]
        prices = [rng.choice([0, 1, 5]) for _ in tables]
        markets = [
            Market(one.__getitem__, len(one) - 1, price, rng.randint(0, 7))
            for one, price in zip(tables, prices, strict=True)
        ]
        enough = [
            (sum(counts), np.dot(counts, prices))
            for counts in itertools.product(*(range(len(one)) for one in tables))
            if math.prod(one[count] for one, count in zip(tables, counts, strict=True)) >= 0.8
        ]
        found = fewest(markets, 0.8)
        assert (found and found[:2]) == min(enough, default=None)


@pytest.mark.parametrize(("price", "kind"), [({"a": 1, "b": 9}, "a"), ({"a": 9, "b": 1}, "b")])
def test_a_price_decides_between_purchases_of_equal_chance(price, kind):
    """Each kind alone has a chance of 93%, so one new component of either will do."""
    rows = [{"kind": one, "name": one, "life": 1000, "slots": 1} for one in "ab"]
    (instance,) = lexifleet.read(rows, type_column="kind")
    result = lexifleet.solve(instance, cv=0.1, need=860, buy=1000, price=price)
    assert (result.to_buy, result.order_total, set(result.pick_list)) == (1, 1, {"a", "b", f"new-{kind}-1"})


def test_the_figures_repeat_from_their_seed():
    first, again, other = (lexifleet.solve(LIVES, 3, cv=0.1, need=2600, seed=seed) for seed in (1, 1, 2))
    assert first == replace(again, seconds=first.seconds)
    assert (first.safe_life, first.chance) != (other.safe_life, other.chance)
    assert abs(first.safe_life - other.safe_life) < 3 * first.safe_life_error
    assert abs(first.chance - other.chance) < 3 * first.chance_error


@pytest.mark.parametrize("options", [{}, {"need": 2000}, {"need": 9000}, {"need": 4000, "buy": 1000}])
def test_no_spread_gives_the_exact_answer(options):
    exact = lexifleet.solve(LIVES, 3, **options)
    result = lexifleet.solve(LIVES, 3, cv=0, **options)
    for name in ("life", "bound", "status", "sequence", "needed", "to_buy", "to_buy_at_least"):
        assert getattr(result, name) == getattr(exact, name)
    assert (result.safe_life, result.safe_life_error) == (plan_of(exact).end, 0)
    assert [name for name in result.pick_list if name[0] == "C"] == exact.sequence or "buy" in options
    assert result.chance == (None if not options else float(options["need"] != 9000))


def test_a_higher_confidence_and_a_heavier_lower_tail_shorten_the_safe_life():
    options = [{"confidence": "50%"}, {}, {"confidence": 0.99}, {"confidence": 0.99, "distribution": "weibull"}]
    safe_lives = [lexifleet.solve([1000, 1000], 1, cv="20%", **one).safe_life for one in options]
    assert safe_lives == sorted(set(safe_lives), reverse=True)


def test_each_component_and_each_kind_may_have_its_own_cv():
    def safe_life(own, **options):
        rows = [{"kind": kind, "life": 1000, "slots": 1, "cv": cv} for kind, cv in zip("ab", own, strict=True)]
        return float(lexifleet.solve(next(lexifleet.read(rows, type_column="kind")), **options).safe_life)

    sigma = math.sqrt(math.log(1.04))
    tenth = pytest.approx(1000 * math.exp(-1.2816 * sigma - sigma**2 / 2), rel=0.01)
    assert safe_life([0.2, 0]) == safe_life([0.2, None], cv=0) == safe_life([0.2, 0], cv=0.5) == tenth
    assert safe_life([None, 0], cv={"a": 0.2}) == safe_life([None, 0], cv={"b": 0.5, "": 0.2}) == tenth


def test_a_window_holds_its_swap_with_the_confidence():
    result = lexifleet.solve([1000, 500], 1, installed=["C1"], cv=0.1, confidence=0.8)
    (swap,) = plan_of(result).work
    assert [float(time) for time in swap.window] == pytest.approx([875.5, 1130.8], rel=0.015)


def test_new_components_come_late_enough_for_the_lead_time_if_that_costs_none():
    start = date(2027, 1, 4)
    options = {"installed": ["C1"], "start": start, "per_day": 10, "cv": 0.1, "need": 7000, "buy": 2000}
    result = lexifleet.solve([1000, 1000, 1000, 1000], 1, lead_time="200d", **options)
    assert (result.to_buy, result.pick_list[-2:]) == (2, ["new-1", "new-2"])
    assert result.order_by == result.buy_by - timedelta(200) > start
    assert 355 < (result.buy_by - start).days < 380
    assert lexifleet.solve([1000, 1000, 1000, 1000], 1, lead_time=500, **options).order_by < start


def test_a_replan_keeps_the_list_and_the_frozen_swaps():
    for plant, cv in random_lives.plain_plants(scaled(12), seed=6):
        old = solve(plant, cv=cv)
        new = lexifleet.replan(old, plant.start, freeze="90d")
        soon = [one for one in old.swaps if one.day < 90]
        assert set(soon) <= set(new.swaps)
        assert new.frozen == len(soon)
        assert float(lexifleet.replan(old, plant.start).safe_life) >= 0.99 * float(old.safe_life) - 1


@pytest.mark.parametrize("crew", [None, "mon"])
def test_the_search_goes_on_from_its_stored_jobs_and_forecast(crew):
    settings = Settings(cv=0.05, need=9000, buy=1500, start="2027-01-04", per_day=24, crew=crew)
    lives = [life % 900 + 600 for life in oracle.hard(19, 4, 1)["lives"]]
    instance = prepared(lexifleet.Instance.build("a", 4, lives), settings)
    state = pose(instance, settings)
    scheduler = Scheduler(state, state.begin())
    ranks = []
    for _ in range(6):
        list(scheduler.steps(3_000_000))
        solution = state.solution()
        ranks.append((solution.forecast.rank, solution.value))
        state = pose(instance, settings)
        state.recall(solution.forecast)
        state.catch_up(solution.standing)
        state.adopt(solution.sequence, solution.found_by)
        assert state.solution().purchase.tolist() == solution.purchase.tolist()
        scheduler = Scheduler(state, stored(scheduler.jobs, state))
    assert ranks == sorted(ranks)
    assert ranks[0] < ranks[-1]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"cv": -0.1}, "cv: '-0.1' is negative"),
        ({"cv": 10}, "cv: it must be from 0 to 3, and not 10; for 10 percent write 10%"),
        ({"cv": math.nan}, "not a finite number"),
        ({"cv": {"seal": 0.1}}, "cv: no component is of the kind 'seal'"),
        ({"cv": 0.1, "confidence": 1}, "confidence: it must be from 0.1% to 99.9%"),
        ({"cv": 0.1, "confidence": 90}, "as in 0.9 or 90%"),
        ({"cv": 0.1, "distribution": "normal"}, "choose from lognormal, weibull"),
        ({"confidence": 0.95}, "have no cv; give --cv"),
        ({"price": 5}, "--price is for new components"),
        ({"need": 9000, "buy": 500, "lead_time": 60}, "give --start"),
        ({"need": 9000, "buy": 500, "lead_time": "soon"}, "lead time: it must be whole days or weeks"),
    ],
)
def test_bad_options_are_refused(options, cause):
    with pytest.raises(lexifleet.InputError, match=cause):
        lexifleet.solve(LIVES, 3, **options)


@pytest.mark.parametrize(("lives", "k"), [([5], 1), ([5], 3), ([0, 0, 0], 2), ([7, 7, 7, 7], 2), ([1e-9, 1e9, 5], 2)])
@pytest.mark.parametrize("options", [{}, {"need": 9, "buy": 4}, {"confidence": 0.999, "distribution": "weibull"}])
def test_odd_instances_get_an_answer(lives, k, options):
    result = lexifleet.solve(lives, k, cv=3 if "confidence" in options else 0.2, **options)
    assert len(result.pick_list) == len(lives) + (result.to_buy or 0)
    assert result.safe_life >= 9 if "buy" in options else 0 <= result.safe_life <= result.life

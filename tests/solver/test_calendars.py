"""Working calendars, crews, recorded states and freezes, against trying every plan. `verify` checks each answer too."""

import random
from dataclasses import replace
from datetime import timedelta

import pytest

import lexifleet
from lexifleet.results.result import Result, plan_of
from lexifleet.verify import deep
from lexifleet.verify.check import Answer, Step, check_for
from tests.plants import plants
from tests.sweeps import scaled


def check_of(instance, settings, found, result):
    plan = plan_of(result)
    ends = plan.starts + plan.instance.ticks[plan.sequence]
    steps = list(
        map(Step, plan.instance.named(plan.sequence), (plan.slots + 1).tolist(), plan.starts.tolist(), ends.tolist())
    )
    purchase = None if found.purchase is None else found.purchase.tolist()
    answer = Answer(result.status, found.standing, found.certificate, found.sequence.tolist(), purchase, steps)
    return check_for(instance, settings, answer)


@pytest.fixture(autouse=True)
def verified(monkeypatch):
    make = Result.found

    def found(instance, settings, solution, seconds):
        result = make(instance, settings, solution, seconds)
        check = check_of(instance, settings, solution, result)
        assert (list(check.answer_faults()), check.bound_fault()) == ([], None)
        assert all(claim.holds(lambda decision: deep.reaches(decision, 5)) for claim in check.claims())
        return result

    monkeypatch.setattr(Result, "found", found)


def read(plant):
    (instance,) = lexifleet.read(plant.rows(), **plant.reading)
    return instance


def solved(plant, **options):
    return lexifleet.solve(read(plant), **plant.options, **options)


def assert_followed(plant, result):
    """Its dates and its life are those of following its swaps day by day."""
    outcomes = [plant.follow(slot, chain) for slot, chain in plant.chains(result).items()]
    swaps = [swap for outcome in outcomes for swap in outcome.swaps]
    assert sorted((one.date, one.into) for one in result.swaps) == sorted(swap[:2] for swap in swaps)
    assert result.given_up == (sum(swap[3] for swap in swaps) if plant.crew else None)
    if not result.needed:
        assert (result.life, result.stops_on) == min(outcome[:2] for outcome in outcomes)


def work(result, since=None):
    swaps = [one for one in result.swaps if since is None or one.date >= since]
    return sorted((one.date, one.machine, one.kind, one.slot, one.out, one.into) for one in swaps)


def a_day_within(plant, result, rng):
    return plant.start + timedelta(rng.randint(0, (result.stops_on - plant.start).days * 2 // 3))


def test_weeks_and_shutdowns_are_exact():
    for plant in plants(scaled(80), seed=1, clocks=True):
        result = solved(plant)
        assert (result.status, result.life) == ("optimal", plant.longest())
        assert_followed(plant, result)
        assert lexifleet.simulate(read(plant), result, cv=0)[0].p50 == result.life


def test_a_crew_gets_the_best_order_and_the_exact_bound():
    gaps = 0
    for plant in plants(scaled(60), seed=2, crew=True):
        result = solved(plant)
        assert (result.life, result.bound) == (plant.longest(), replace(plant, crew=None).longest())
        assert (result.status == "optimal") == (result.life == result.bound)
        assert_followed(plant, result)
        assert lexifleet.simulate(read(plant), result, cv=0)[0].p50 == result.life
        gaps += result.life < result.bound
    assert gaps >= scaled(6)


@pytest.mark.parametrize("crew", [False, True])
def test_needs_and_purchases_follow_the_calendar(crew):
    rng = random.Random(3)
    for plant in plants(scaled(30), seed=3, crew=crew):
        longest = plant.longest()
        need = rng.randint(1, max(longest, 1))
        result = solved(plant, need=need)
        if need <= longest:
            assert result.needed_at_least <= result.needed == plant.fewest(need)
            assert crew or result.needed_at_least == result.needed
            assert_followed(plant, result)
        result = solved(plant, need=longest + 9, buy=150)
        new = {one.into: (one.kind, 150) for one in result.swaps if one.into.startswith("new-")}
        bought = replace(plant, parts=plant.parts | new)
        assert result.to_buy_at_least <= result.to_buy == len(new) > 0
        assert bought.life(bought.chains(result)) >= longest + 9
        assert result.buy_by == min(one.date for one in result.swaps if one.into in new)


@pytest.mark.parametrize("crew", [False, True])
@pytest.mark.parametrize("asked", ["longest", "need", "buy"])
def test_a_replan_with_no_event_changes_nothing(crew, asked):
    rng = random.Random(4)
    for plant in plants(scaled(20), seed=4, crew=crew, clocks=True):
        first = solved(plant)
        if asked != "longest":
            need = plant.start + timedelta((first.stops_on - plant.start).days + (9 if asked == "buy" else -2))
            first = solved(plant, need=max(need, plant.start + timedelta(9)), buy=150)
        end = first.stops_on if asked == "longest" else max(need, plant.start + timedelta(9)) - timedelta(1)
        result = first
        day = plant.start
        for _ in range(3):
            day += timedelta(rng.randint(0, (end - day).days // 2))
            state = lexifleet.stock(result, day) if rng.random() < 0.5 else None
            result = lexifleet.replan(result, day, state=state, freeze=rng.choice([None, "9d"]))
            assert work(result) == work(first, since=day)
            assert (result.swaps_changed, result.swaps_moved, result.differences) == (0, 0, [])
            assert result.state == ("recorded" if state else "assumed")


def test_the_stock_list_is_what_following_the_plan_leaves():
    rng = random.Random(5)
    for plant in plants(scaled(40), seed=5, crew=True):
        result = solved(plant)
        day = a_day_within(plant, result, rng)
        later = plant.on(day, plant.chains(result))
        rows = lexifleet.stock(result, day)
        assert {row["Serial"]: (row["Kind"], row["Life left (h)"]) for row in rows} == later.parts
        assert {(row["Machine"], row["Kind"], row["Slot"]): row["Serial"] for row in rows if row["Slot"]} == later.slots


def shaken(plant, rng):
    """With one thing that the plan did not expect, and what `differences` should call that."""
    slots = dict(plant.slots)
    parts = dict(plant.parts)
    slot = rng.choice(list(slots))
    spares = plant.spares(slot[1])
    what = rng.choice(["life above", "life below", "new part", "missing part", "swap", "other use per day"])
    if what == "life below" and parts[slots[slot]][1]:
        parts[slots[slot]] = slot[1], rng.randrange(parts[slots[slot]][1])
    elif what == "missing part" and spares:
        del parts[rng.choice(spares)]
    elif what == "swap" and spares:
        del parts[slots[slot]]
        slots[slot] = rng.choice(spares)
        return replace(plant, slots=slots, parts=parts), {"swap made early", "other spare used"}
    elif what == "new part" and len(spares) < 5:
        parts["found"] = slot[1], rng.randint(1, 90)
    elif what == "other use per day":
        return replace(plant, rates=plant.rates | {slot[0]: 11}), {what}
    else:
        what = "life above"
        parts[slots[slot]] = slot[1], parts[slots[slot]][1] + rng.randint(1, 40)
    return replace(plant, parts=parts), {what}


def to_come(plant, result, day):
    """By slot, the date and the spare of each swap."""
    return {
        slot: [
            (one.date, one.into)
            for one in result.swaps
            if (one.machine, one.kind, one.slot) == slot and one.date >= day
        ]
        for slot in plant.slots
    }


def changes(truth, earlier, chains, life):
    """The earlier swaps that could be made within this life and are not kept: those of the next 30 days, and all."""
    lost = []
    for slot, chain in chains.items():
        swaps = [(day, spare) for day, spare in earlier[slot] if spare in truth.spares(slot[1])]
        outcome = truth.follow(slot, tuple(spare for _, spare in swaps))
        swaps = [swap for swap, (_, _, passed, _) in zip(swaps, outcome.swaps, strict=True) if passed < life]
        kept = next((i for i, (_, spare) in enumerate(swaps) if chain[i : i + 1] != (spare,)), len(swaps))
        lost += swaps[kept:]
    return sum((day - truth.start).days < 30 for day, _ in lost), len(lost)


@pytest.mark.parametrize("crew", [False, True])
def test_a_state_is_the_truth_and_the_plan_changes_as_little_as_it_can(crew):
    rng = random.Random(6)
    for plant in plants(scaled(50), seed=6, crew=crew):
        old = solved(plant)
        day = a_day_within(plant, old, rng)
        truth, words = shaken(plant.on(day, plant.chains(old)), rng)
        new = lexifleet.replan(old, day, state=truth.rows())
        assert (new.life, new.bound) == (truth.longest(), replace(truth, crew=None).longest())
        assert_followed(truth, new)
        (difference,) = new.differences
        assert difference.what in words
        if difference.what != "swap made early":  # Then the spares that it has passed over are no longer the slot's.
            earlier = to_come(plant, old, day)
            for kind in truth.kinds:
                equals = (one for one in truth.every_plan(kind) if truth.life(one) >= new.life)
                ours = {slot: chain for slot, chain in truth.chains(new).items() if slot[1] == kind}
                assert changes(truth, earlier, ours, new.life) == min(
                    changes(truth, earlier, one, new.life) for one in equals
                )


@pytest.mark.parametrize("crew", [False, True])
def test_a_freeze_keeps_its_swaps_and_the_rest_is_the_best_with_them(crew):
    rng = random.Random(7)
    costs = 0
    for plant in plants(scaled(90), seed=7, crew=crew):
        old = solved(plant)
        day = a_day_within(plant, old, rng)
        truth, words = shaken(plant.on(day, plant.chains(old)), rng)
        if "swap made early" in words:
            continue
        until = day + timedelta(rng.randint(5, 30))
        frozen = {
            slot: tuple(spare for made_on, spare in swaps if made_on < until and spare in truth.parts)
            for slot, swaps in to_come(plant, old, day).items()
        }
        new = lexifleet.replan(old, day, state=truth.rows(), freeze=rng.choice([until, f"{(until - day).days}d"]))
        assert (new.life, new.bound) == (truth.longest(frozen), replace(truth, crew=None).longest(frozen))
        assert new.frozen == sum(map(len, frozen.values()))
        assert new.life + new.freeze_cost == replace(truth, crew=None).longest()
        assert_followed(truth, new)
        for slot, chain in truth.chains(new).items():
            assert all(a == b for a, b in zip(chain, frozen[slot], strict=False))
        costs += new.life < truth.longest()
    assert costs


def test_with_a_gap_the_old_plan_stays_if_it_is_close_enough():
    old = lexifleet.solve({"a": 500, "b": 400, "c": 300, "d": 210}, 2, installed=["a", "b"])
    state = lexifleet.stock(old, 0)
    state[1]["Life left"] = 510
    assert [lexifleet.replan(old, 0, state=state, gap=gap).swaps_changed for gap in (0, 0.05)] == [2, 0]

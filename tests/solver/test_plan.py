"""A result as a plan to follow: its slots, swaps and cost."""

import random
from decimal import Decimal

import pytest

import lexifleet
from lexifleet.model.instance import Instance
from lexifleet.model.option_checks import METHODS
from tests import oracle


def test_no_swap_is_made_or_billed_at_the_stop():
    result = lexifleet.solve([5000] * 8, 3, swap_time=2, swap_cost=100)
    assert (result.life, len(result.sequence), [swap.at for swap in result.swaps]) == (10_000, 8, [5000] * 3)
    assert (result.swap_times, result.downtime, result.cost) == ([5000, 5002, 5004], 6, 300)


@pytest.mark.parametrize("method", METHODS)
def test_a_fitter_who_follows_the_swaps_gets_the_life(method):
    rng, spared = random.Random(60), 0
    for lives, k, fitted in oracle.cases(150, seed=60, with_fitted=True):
        life_of = {f"C{i + 1}": life for i, life in enumerate(lives)}
        placed = dict(zip(rng.sample(range(k), len(fitted)), (f"C{i + 1}" for i in fitted), strict=True))
        instance = Instance.build("test", k, lives, installed=list(placed.values()), placed=placed)
        result = lexifleet.solve(instance, method=method, generations=3, swap_cost=1)
        oracle.check({"lives": lives, "installed": placed.values()}, vars(result))
        assert all(result.groups[slot][0] == name for slot, name in placed.items())
        assert sorted(name for group in result.groups for name in group) == sorted(life_of)
        assert result.sums == [sum(life_of[name] for name in group) for group in result.groups]
        holders = [group[0] if group else None for group in result.groups]
        assert [name for name in holders if name] == result.sequence[:k]
        ends = [life_of.get(name, 0) for name in holders]
        for swap in result.swaps:
            assert swap.out == holders[swap.slot - 1]
            assert swap.at == ends[swap.slot - 1] == min(ends) < result.life
            holders[swap.slot - 1], ends[swap.slot - 1] = swap.into, swap.at + life_of[swap.into]
        assert (min(ends), min(result.sums), result.cost) == (result.life, result.life, len(result.swaps))
        spared += len(result.swaps) < len(lives) - k
    assert spared > 10


def test_installed_components_take_the_slots_in_the_order_given():
    stock = {"a": 100, "b": 900, "c": 500, "d": 450}
    for installed, first in [(["a", "b"], "ab"), (["b", "a"], "ba"), ({"b", "a"}, "ab"), (["d"], "db")]:
        assert [group[0] for group in lexifleet.solve(stock, 2, installed=installed).groups] == list(first)


def test_the_swaps_end_where_the_need_is_met():
    result = lexifleet.solve([0.7, 0.1, 0.4, 0.2], 1, need=1)
    assert [(swap.at, swap.slot, swap.out, swap.into) for swap in result.swaps] == [(Decimal("0.7"), 1, "C1", "C3")]


def test_a_result_shows_itself_briefly_and_in_a_notebook():
    result = lexifleet.solve({f"<b>{i}": i for i in range(1, 2001)}, 4)
    assert repr(result) == "<Result 'instance': optimal, life=500250, n=2000, k=4>"
    html = result._repr_html_()
    assert all(part in html for part in ('class="gantt"', "stops at 500250", "&lt;b&gt;2000", "The 20 first of 1,996"))
    assert "<b>2000" not in html
    assert "fewest proved, needed=2," in repr(lexifleet.solve([5, 4, 3], 1, need=9))

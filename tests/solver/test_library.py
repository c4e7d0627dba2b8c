"""The public functions, as a program would call them."""

import subprocess
import sys
from array import array
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest

import lexifleet


def test_lives_may_be_a_sequence_an_array_or_a_mapping():
    lives = [4, 7, 8, 9, 10, 15, 15, 20]
    forms = [
        lives,
        tuple(lives),
        iter(lives),
        np.array(lives, np.uint8),
        np.array(lives, np.float32),
        np.repeat(lives, 2)[::2],
    ]
    assert [lexifleet.solve(form, 3).life for form in forms] == [29] * 6
    result = lexifleet.solve({"a": 1, "b": 2, "c": 3}, k=2)
    assert (result.n, result.k, result.method, result.life, result.gap) == (3, 2, "auto", 3, 0)
    assert sorted(result.sequence) == ["a", "b", "c"]


@pytest.mark.parametrize(
    ("lives", "k", "life"),
    [
        ([0.1, 0.2, 0.3], 2, Decimal("0.3")),
        (np.array([0.1, 0.2, 0.3], np.float32), 2, Decimal("0.3")),
        ([0.1 + 0.2, 0.7], 1, 1),
        ([Decimal("1.25"), 2, 0.75], 2, 2),
        ([2**55 + 3, 2**55 + 1, 2**55, 2**55 + 2, 1, 1], 2, 2**56 + 4),
        ([2**62, 2**62 - 2, 1], 1, 2**63 - 1),
        ([2**62, 2**61, 2**61 - 3, 1, 1], 2, 2**62 - 1),
        ([10**30, 2 * 10**30, 3 * 10**30], 2, 3 * 10**30),
        ([Decimal("1.00000000000000001"), 1], 1, Decimal("2.00000000000000001")),
        ([Decimal("0.1000000000000000001"), Decimal("0.2")], 1, Decimal("0.3000000000000000001")),
        ([0, 0, 0], 2, 0),
        ([5, 9], 3, 0),
    ],
)
def test_arithmetic_is_exact(lives, k, life):
    result = lexifleet.solve(lives, k)
    assert (result.life, result.bound, result.status) == (life, life, "optimal")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"lives": [1, -2]}, "life number 2: '-2' is negative"),
        ({"lives": np.array([1, -2])}, "negative"),
        ({"lives": [1, float("nan")]}, "not a finite number"),
        ({"lives": [float("inf")]}, "not a finite number"),
        ({"lives": [1, "2"]}, "not a number"),
        ({"lives": [1, True]}, "not a number"),
        ({"lives": [1e200]}, "outside the range"),
        ({"lives": []}, "no lives"),
        ({"lives": "12"}, "flat sequence"),
        ({"lives": np.ones((2, 2))}, "flat sequence"),
        ({"lives": {1: 1, "1": 2}}, "duplicate component name"),
        ({"lives": pd.DataFrame({"life": [1]})}, "lexifleet.read"),
        ({"lives": pd.Series([1, None])}, "life number 2"),
        ({"k": None}, "k must be given"),
        ({"k": 0}, "k must be"),
        ({"k": 1.5}, "k must be"),
        ({"method": "magic"}, "unknown method"),
        ({"time_limit": 0}, "time limit"),
        ({"time_limit": float("nan")}, "time limit"),
        ({"seed": -1}, "seed"),
        ({"mutation": 2}, "mutation"),
    ],
)
def test_bad_input_names_its_cause(arguments, cause):
    with pytest.raises(lexifleet.InputError, match=cause):
        lexifleet.solve(**{"lives": [1, 2], "k": 1} | arguments)


@pytest.mark.parametrize(
    "lives",
    [
        pd.Series([0.7, 0.1], dtype="float32"),
        pd.Series([0.7, 0.1], dtype="Float32"),
        pl.Series([0.7, 0.1], dtype=pl.Float32),
        pl.Series([Decimal("0.7"), Decimal("0.1")]),
        array("f", [0.7, 0.1]),
    ],
)
def test_a_float32_is_the_decimal_that_it_prints_as(lives):
    result = lexifleet.solve(lives, 1, need=0.8)
    assert (result.life, result.needed) == (Decimal("0.8"), 2)


def test_a_series_names_its_components():
    assert lexifleet.solve(pd.Series({"a": 1, "b": 2}), 1).sequence == ["b", "a"]


def test_masked_lives_are_left_out_with_a_warning(caplog):
    result = lexifleet.solve(np.ma.array([1, 500, 2], mask=[0, 1, 0]), 1)
    assert (result.life, result.sequence) == (3, ["C3", "C1"])
    assert "left out 1 masked" in caplog.text
    assert lexifleet.solve(np.ma.array([1, 500, 2]), 1).life == 503


def test_rounding_is_warned_of_and_flagged(caplog):
    assert lexifleet.solve([1e12, 1, 2], 2).rounded_to is None
    assert not caplog.text
    result = lexifleet.solve([1e12, 1e-9, 2e-9], 2)
    assert (result.life, result.rounded_to) == (0, Decimal("0.000001"))
    assert "rounded down to multiples of 0.000001" in caplog.text
    assert "rounded_to" in repr(result)


def test_what_read_yields_can_be_solved_swept_and_simulated(tmp_path):
    (tmp_path / "pump.csv").write_text("k,component,life,installed\n2,a,1,yes\n2,b,1,yes\n2,c,2,no\n")
    (pump,) = lexifleet.read(tmp_path / "pump.csv")
    result = lexifleet.solve(pump)
    assert (result.instance, result.k, result.life) == ("pump", 2, 1)
    assert lexifleet.solve(pump, installed=["c"]).life == 2
    assert [one.k for one in lexifleet.sweep(pump, [2, 3])] == [2, 3]
    assert lexifleet.simulate(pump, result, cv=0)[0].planned == 1


def test_the_shortest_limit_still_gives_a_plan():
    result = lexifleet.solve(np.random.default_rng(0).integers(1, 2**48, 60), 7, time_limit=1e-9)
    assert result.status == "feasible"
    assert 0 < result.gap == (result.bound - result.life) / result.bound < 0.01


def test_importing_does_not_load_numba():
    modules = "lexifleet, lexifleet_client.batch, lexifleet_cli.main, lexifleet_cli.commands.following"
    code = f"import sys, {modules}; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0

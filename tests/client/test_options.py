"""`Settings` is the table of options. These tests hold to it every place that still spells the options out."""

import inspect
from dataclasses import fields
from datetime import date
from decimal import Decimal

import pytest
import typer

import lexifleet
from lexifleet import api
from lexifleet.model import dates
from lexifleet.model.instance import Instance
from lexifleet.model.option import Scope
from lexifleet.model.settings import CHANGEABLE, OPTIONS, Settings, settings_of
from lexifleet_cli.main import app
from lexifleet_storage import batches
from lexifleet_storage.db import tables
from tests.marks import on_both

DEFAULTS = {field.name: field.default for field in fields(Settings)}
IMPLIED = {"need_unit"}  # It comes with the need, and has no keyword or flag of its own.
METHOD_OPTIONS = {"method", "population", "generations", "crossover", "mutation"}  # `partition` offers no choice.

PLAN = Settings(
    method="ga",
    time_limit=1.5,
    seed=7,
    crossover=0.5,
    mutation=0.25,
    gap=0.125,
    population=20,
    generations=30,
    need="2027-02-03",
    swap_time=0.1,
    swap_cost=19.99,
    per_day=7.5,
    start="2027-01-04",
    buy={"seal": 0.3, "bearing": 5000},
    runs=6,
    closed=["2027-01-11..2027-01-15", "2027-01-16", "2027-05-01"],
    crew="Monday-Friday",
    cv={"": "10%", "seal": 0.25},
    confidence=0.95,
    distribution="weibull",
    lead_time="2w",
    price={"seal": 19.9},
)
EXAMPLES = [PLAN, Settings(need=5, buy=2.5), Settings(objective="makespan", max_size=3), Settings(equal_sizes=True)]
EXAMPLES += [Settings(max_sum=2.5), Settings(min_sum=7)]


def options_for(*scopes):
    return {name for name, option in OPTIONS.items() if option.scope in scopes} - IMPLIED


def flags_of(command):
    return {flag.name: flag for flag in typer.main.get_command(app).commands[command].params}


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        (lexifleet.solve, options_for(Scope.ALL, Scope.PLANS)),
        (lexifleet.partition, options_for(Scope.ALL, Scope.PARTITIONS) - METHOD_OPTIONS),
    ],
    ids=["solve", "partition"],
)
def test_the_library_has_a_keyword_for_each_option_and_passes_it_on(function, expected, monkeypatch):
    parameters = inspect.signature(function).parameters.values()
    keywords = {one.name: one.default for one in parameters if one.kind is one.KEYWORD_ONLY and one.name != "installed"}
    assert keywords == {name: DEFAULTS[name] for name in expected}

    passed = {}

    def capture(**options):
        passed.update(options)
        raise NotImplementedError

    monkeypatch.setattr(api, "settings_of", capture)
    given = {name: object() for name in expected}
    with pytest.raises(NotImplementedError):
        function([1], 1, **given)
    assert passed == given


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("submit", options_for(*Scope)),
        ("solve", options_for(Scope.ALL, Scope.PLANS)),
        ("partition", options_for(*Scope) - METHOD_OPTIONS),
        ("replan", set(CHANGEABLE) - IMPLIED - {"seed"}),  # Only Python can change that.
    ],
)
def test_a_command_has_a_flag_for_each_option(command, expected):
    flags = {name: flag for name, flag in flags_of(command).items() if name in OPTIONS}
    assert flags.keys() == expected
    for name, flag in flags.items():
        assert f"--{name.replace('_', '-')}" in flag.opts
        assert flag.default in (None, DEFAULTS[name]), name


@pytest.mark.parametrize("name", sorted(options_for(Scope.PLANS)))
def test_a_partition_refuses_an_option_for_plans_and_does_not_list_it(name):
    with pytest.raises(lexifleet.InputError, match=f"--{name.replace('_', '-')} is for replacement plans"):
        Settings(objective="maximin", **{name: getattr(PLAN, name)})
    assert flags_of("partition")[name].hidden


def test_the_examples_set_every_option():
    assert {name for one in EXAMPLES for name in OPTIONS if getattr(one, name) != DEFAULTS[name]} == OPTIONS.keys()


@on_both
def test_every_option_is_stored_and_shown_in_the_batches_view(db):
    assert OPTIONS.keys() - set(tables.batch.c.keys()) == set()
    with db.reading() as connection:
        assert OPTIONS.keys() - set(connection.exec_driver_sql("SELECT * FROM batches").keys()) == set()
    for settings in EXAMPLES:
        row, _ = batches.create(db, "b", settings, [Instance.build("a", 1, [1])], rename=True)
        assert batches.find(db, row.name).settings == settings


def test_amounts_and_dates_are_stored_as_exact_text():
    stored = PLAN.to_columns()
    assert {name: stored[name] for name in options_for(Scope.PLANS)} == {
        "need": "30",
        "swap_time": "0.1",
        "swap_cost": "19.99",
        "per_day": "7.5",
        "start": "2027-01-04",
        "buy": '{"seal":"0.3","bearing":"5000"}',
        "runs": "mon-sat",
        "closed": "2027-01-11..2027-01-16,2027-05-01",
        "crew": "mon-fri",
        "cv": '{"":"0.1","seal":"0.25"}',
        "confidence": 0.95,
        "distribution": "weibull",
        "lead_time": "14",
        "price": '{"seal":"19.9"}',
    }


def test_documents_list_the_options_that_were_given():
    assert list(PLAN.labelled()) == [
        ("Start", "2027-01-04"),
        ("Use per day", "7.5"),
        ("Need", "30 days"),
        ("Life of a new one", "seal 0.3, bearing 5000"),
        ("Swap time", "0.1"),
        ("Swap cost", "19.99"),
        ("Runs", "mon-sat"),
        ("Closed", "2027-01-11..2027-01-16, 2027-05-01"),
        ("Crew", "mon-fri"),
        ("cv", "seal 25%, others 10%"),
        ("Confidence", "95%"),
        ("Distribution", "weibull"),
        ("Lead time", "14 days"),
        ("Price", "seal 19.9"),
    ]
    assert list(Settings(need=5, buy=2.5, swap_cost=0).labelled()) == [("Need", "5"), ("Life of a new one", "2.5")]


def test_checked_settings_are_reused_only_for_the_very_same_options():
    assert settings_of(seed=1, need=5) is settings_of(seed=1, need=5)
    assert settings_of(need=5, buy={"seal": 0.5}).buy == {"seal": Decimal("0.5")}
    with pytest.raises(lexifleet.InputError, match="seed must be a whole number"):
        settings_of(seed=1.0, need=5)


def test_today_is_read_anew_each_time(monkeypatch):
    class Tomorrow(date):
        @classmethod
        def today(cls):
            return cls(2999, 1, 1)

    assert settings_of(start="today").start.year < 2999
    monkeypatch.setattr(dates, "date", Tomorrow)
    assert settings_of(start="today").start == date(2999, 1, 1)

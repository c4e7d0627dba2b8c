"""Batches side by side."""

from pathlib import Path

import pytest

from lexifleet_client import Client
from tests import oracle
from tests.harness import read_jsonl, write_jsonl
from tests.marks import on_both

HOSTILE = "<script>alert(1)</script>"


def week(solved, name, lives, *options):
    records = [{"name": machine, "k": 2, "lives": own} for machine, own in lives.items()]
    solved(write_jsonl(Path(f"{name}.jsonl"), records), *options)


def compared(cli, *names):
    return read_jsonl(cli("compare", *names, "--format", "jsonl").out)


@pytest.fixture
def weeks(solved):
    week(solved, "a", {"same": [4, 5], "up": [4, 5], "down": [4, 5], "gone": [1, 1]})
    week(solved, "b", {HOSTILE: [2, 2], "down": [3.25, 5], "up": [6, 7], "same": [5, 4]})


@on_both
def test_each_instance_of_either_batch_has_a_row(cli, db_url, weeks):
    rows = compared(cli, "a", "b")
    assert [(one["instance"], one["value_a"], one["value_b"], one["change"], one["verdict"]) for one in rows] == [
        ("same", 4, 4, 0, "same"),
        ("up", 4, 6, 2, "better"),
        ("down", 4, 3.25, -0.75, "worse"),
        ("gone", 1, None, None, "gone"),
        (HOSTILE, None, 2, None, "new"),
    ]
    assert (rows[3]["k"], rows[3]["status_a"], rows[3]["status_b"]) == (2, "optimal", None)
    assert "1 better, 1 worse, 1 same, 1 new, 1 gone" in cli("compare", "a", "b").out
    with Client(db_url) as client:
        assert [one["change"] for one in client.batch("a").compare("b")] == [one["change"] for one in rows]


def test_what_is_better_depends_on_the_question(cli, solved):
    for name, lives in {"a": [4, 5], "b": [4, 4]}.items():
        week(solved, name, {"m": lives}, "--objective", "makespan")
    assert [(one["change"], one["verdict"]) for one in compared(cli, "a", "b")] == [(-1, "better")]
    week(solved, "c", {"m": [6, 6, 6, 6]}, "--need", 10)
    week(solved, "d", {"m": [10, 10]}, "--need", 10)
    (row,) = compared(cli, "c", "d")
    assert (row["change"], row["needed_a"], row["needed_b"], row["verdict"]) == (-2, 4, 2, "better")
    run = cli("compare", "a", "c")
    assert (run.code, "a largest sum and the other a life" in run.err) == (2, True)
    week(solved, "e", {"m": [4, 5]}, "--unit", "km")
    week(solved, "f", {"m": [4, 6]}, "--unit", "h")
    assert [(one["change"], one["verdict"]) for one in compared(cli, "e", "f")] == [(None, "not comparable")]


def test_a_proof_of_the_same_plan_is_newly_proved(cli, solved):
    path = write_jsonl(Path("in.jsonl"), [oracle.hard(10, 3, 1)])
    solved(path, "--name", "a", "--method", "ga", "--generations", 200)
    solved(path, "--name", "b")
    assert [one["verdict"] for one in compared(cli, "a", "b") + compared(cli, "b", "a")] == [
        "newly proved",
        "no longer proved",
    ]


def test_the_page_plots_each_batch_and_names_stay_text(cli, solved, weeks):
    week(solved, "c", {"same": [4, 5]}, "--name", f"c{HOSTILE}")
    assert cli("compare", "a", "b", f"c{HOSTILE}", "-o", "page.html").code == 0
    page = Path("page.html").read_text()
    assert (page.count("<polyline"), "<script" in page, "&lt;script&gt;" in page) == (3, False, True)
    assert [(one["proved"], one["gone"]) for one in compared(cli, "a", "b", f"c{HOSTILE}")] == [
        (4, None),
        (4, 1),
        (1, 3),
    ]


@pytest.mark.parametrize("ending", ["csv", "xlsx", "parquet", "json"])
def test_it_is_exported(cli, weeks, ending):
    run = cli("compare", "a", "b", "-o", f"out.{ending}")
    assert (run.code, run.out, Path(f"out.{ending}").stat().st_size > 100) == (0, "", True)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [(["a"], "two batches or more"), (["a", "z"], "unknown batch"), (["a", "b", "-o", "a.jsonl"], "was read from")],
)
def test_what_is_refused(cli, weeks, arguments, words):
    run = cli("compare", *arguments)
    assert (run.code, words in run.err) == (2, True)

"""Stopping when close enough, and what `verify` catches."""

import pytest

import lexifleet
from tests import oracle
from tests.harness import read_jsonl, work_here, write_jsonl
from tests.marks import on_both

HARD = oracle.hard(36, 8, seed=3)


def change(db, assignments):
    with db.writing() as connection:
        connection.exec_driver_sql(f"UPDATE lf_result SET {assignments}")


@pytest.mark.parametrize("method", ["auto", "lexisearch", "ga"])
def test_the_library_stops_within_the_gap_with_a_true_bound(method):
    result = lexifleet.solve(oracle.hard(80, 9, seed=1)["lives"], 9, method=method, gap=0.0005, time_limit=600)
    assert (result.status, 0 < result.gap <= 0.0005) == ("feasible", True)
    for lives, k, fitted in oracle.cases(40, seed=52, with_fitted=True):
        if method != "ga":
            result = lexifleet.solve(lives, k, installed=[f"C{i + 1}" for i in fitted], method=method, gap=0.1)
            assert (result.life <= oracle.optimum(lives, k, fitted) <= result.bound, result.gap <= 0.1) == (True, True)


@pytest.mark.parametrize("gap", ["-1%", "100%", "nan", "x"])
def test_a_bad_gap_is_refused(cli, tmp_path, gap):
    assert cli("solve", write_jsonl(tmp_path / "b.jsonl", [HARD]), f"--gap={gap}").code == 2


def test_small_gaps_are_told_in_the_lives_unit_and_a_gap_is_suggested(cli, tmp_path):
    path = write_jsonl(tmp_path / "b.jsonl", [oracle.hard(80, 9, seed=1)])
    timed_out, asked = (
        cli("solve", path, "--unit", "h", *how).err for how in (["--time-limit", 0.05], ["--gap", "1%"])
    )
    assert all("1 unproved plan is at most " in said and " h (" in said for said in (timed_out, asked))
    assert ("--gap 0.0" in timed_out, "--gap" in asked) == (True, False)


@on_both
def test_a_batch_stops_within_its_gap_and_resumes_to_a_smaller_one_and_to_the_proof(cli, solved, db, redis, tmp_path):
    def result():
        return read_jsonl(cli("results", "--format", "jsonl").out)[0]

    solved(write_jsonl(tmp_path / "b.jsonl", [oracle.hard(46, 10, seed=3)]), "--gap", "1%", "--time-limit", 600)
    assert (result()["status"], 0 < result()["gap"] <= 0.01) == ("feasible", True)
    assert "lexifleet resume b --gap 0" in cli("wait").err
    for options, stored in (["--gap", "0.00002"], 0.00002), ([], 0):
        cli("resume", *options, "--detach", "--broker", redis.url)
        work_here(db, redis)
        assert (
            result()["gap"]
            <= stored
            == float(read_jsonl(cli("sql", "SELECT gap FROM batches", "--format", "jsonl").out)[0]["gap"])
        )
    assert result()["status"] == "optimal"


def test_deep_proves_a_search_again_and_catches_a_lowered_bound(cli, solved, db, tmp_path):
    solved(write_jsonl(tmp_path / "b.jsonl", [HARD]), "--time-limit", 600)
    assert "Proved again: 1 of 1 claim" in cli("verify", "--deep", "--time-limit", 600).out
    run = cli("verify", "--deep", "--time-limit", 1e-9)
    assert (run.code, "hard: not settled in" in run.out) == (0, True)
    cli("delete", "--yes")
    solved(tmp_path / "b.jsonl", "--gap", "5%")
    change(db, "bound = life, proof = 'search', status = 'optimal'")
    run = cli("verify", "--deep", "--time-limit", 600)
    assert (cli("verify").code, run.code, "hard: a plan disproves the bound" in run.out) == (0, 1, True)


@pytest.mark.parametrize(
    ("assignments", "fault"),
    [
        ("needed = 4", "do not reach the need"),
        ("needed = 7", "needed is 7, but the plan takes 5"),
        ("needed = NULL", "needed is None"),
        ("needed_at_least = 6", "needed_at_least is 6, but 5 are enough"),
        ("proof = 'lp', certificate = NULL", "certificate of its lp bound is missing"),
        ("proof = 'lp', certificate = '[1]'", "lp argument does not give"),
    ],
)
def test_verify_names_what_contradicts_the_plan(cli, solved, db, tmp_path, assignments, fault):
    solved(
        write_jsonl(tmp_path / "b.jsonl", [{"name": "m", "k": 3, "lives": [4, 7, 8, 9, 10, 15, 15, 20]}]), "--need", 20
    )
    assert cli("verify", "--deep").code == 0
    change(db, assignments)
    run = cli("verify")
    assert (run.code, fault in run.out) == (1, True)

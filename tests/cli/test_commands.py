"""The commands' contract: what goes where, and which exit code says what."""

import csv
import io
import json
from pathlib import Path

import pytest

from lexifleet_storage import queries
from tests import oracle
from tests.harness import read_jsonl, write_jsonl

EXAMPLES = Path(__file__).parents[2] / "examples"
PAPER = {"name": "paper", "k": 3, "lives": [4, 7, 8, 9, 10, 15, 15, 20]}
FIELDS = ["instance", "n", "k", "method", "status", "life", "bound", "gap", "seconds", "sequence"]


@pytest.fixture
def paper(tmp_path):
    return write_jsonl(tmp_path / "paper.jsonl", [PAPER])


def test_submit_needs_no_set_up(cli):
    path = EXAMPLES / "synthetic-fleet.jsonl"
    run = cli("submit", path)
    assert (run.code, run.out) == (0, "synthetic-fleet\n")
    assert "12 optimal" in run.err
    assert "Next: lexifleet results synthetic-fleet" in run.err
    results = read_jsonl(cli("results", "synthetic-fleet", "--format", "jsonl").out)
    for record, result in zip(read_jsonl(path.read_text()), results, strict=True):
        oracle.check(record, result)


@pytest.mark.parametrize("method", ["auto", "lexisearch", "ga", "paper-ga"])
def test_every_method_agrees_with_brute_force_on_the_fleet(cli, solved, tmp_path, method):
    records = [{"name": f"m{i}", "k": k, "lives": lives} for i, (lives, k, _) in enumerate(oracle.cases(40, seed=20))]
    solved(write_jsonl(tmp_path / "b.jsonl", records), "--method", method, "--generations", 8)
    for record, result in zip(records, read_jsonl(cli("results", "b", "--format", "jsonl").out), strict=True):
        oracle.check(record, result)
        assert result["life"] <= oracle.optimum(record["lives"], record["k"]) <= result["bound"]
        assert result["status"] == "optimal" or method.endswith("ga")
    assert cli("verify", "b").code == 0


def test_solve_prints_each_format_and_touches_no_database(cli, paper, tmp_path):
    (result,) = json.loads(cli("solve", paper, "--format", "json").out)
    assert list(result)[:10] == FIELDS
    oracle.check(PAPER, result)
    (row,) = csv.DictReader(io.StringIO(cli("solve", paper, "--format", "csv").out))
    assert (row["life"], json.loads(row["sequence"])) == ("29", result["sequence"])
    assert cli("solve", paper, "-k", 2).out.splitlines()[2].split()[:5] == ["paper", "8", "2", "optimal", "44"]
    assert list(tmp_path.iterdir()) == [paper]


def test_evaluate_sets_the_file_s_order_beside_the_best(cli, paper):
    (row,) = read_jsonl(cli("evaluate", paper, "-k", 3, "--format", "jsonl").out)
    assert (row["own_order"], row["life"], row["gain"]) == (23, 29, 6)


def test_too_few_components_give_life_0_and_a_notice(cli, paper):
    run = cli("solve", paper, "-k", 9, "--format", "jsonl")
    assert (run.code, read_jsonl(run.out)[0]["life"]) == (0, 0)
    assert "cannot fill 9 slots" in run.err


def test_generate_is_seeded_and_has_the_paper_s_families(cli):
    first, again, other = (cli("generate", "paper", "--seed", seed, "--count", 1).out for seed in (1, 1, 2))
    assert first == again != other
    shapes = {(len(r["lives"]), r["k"], max(r["lives"]) > 100) for r in read_jsonl(first)}
    assert len(shapes) == 20
    assert {(100, 10, False), (500, 60, True)} <= shapes
    (record,) = read_jsonl(cli("generate", "-n", 5, "-k", 2, "--low", 7, "--high", 7).out)
    assert (record["k"], record["lives"]) == (2, [7] * 5)


@pytest.mark.parametrize("command", ["submit", "solve"])
@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (None, [], "in.jsonl: No such file"),
        ('{"name": "b", "lives": [1]}', [], "line 2: instance 'b' has no k"),
        ('{"name": "b", "k": 0, "lives": [1]}', [], "line 2: k must be a whole number"),
        ('{"name": "b", "k": 1, "lives": [1]}', ["-k", "two"], "-k must be a whole number"),
        ('{"name": "b", "k": 1, "lives": [1, -2]}', [], "line 2: instance 'b', life number 2: '-2' is negative"),
        ('{"name": "b", "k": 1, "lives": [1, "x"]}', [], "line 2: instance 'b', life number 2: 'x' is not a number"),
        ('{"name": "b", "k": 1, "lives": [NaN]}', [], "line 2: instance 'b', life number 1: 'NaN' is not a finite"),
        ('{"name": "paper", "k": 1, "lives": [1]}', [], "line 2: duplicate instance name 'paper'"),
        ('{"k": 1, "lives": [1, 2], "components": ["a", "a"]}', [], "line 2: duplicate component name 'a'"),
        ('{"k": 1, "lives": [1, 2], "components": ["a"]}', [], "line 2: 1 component names for 2 lives"),
        ('{"k": 1, "lives": [1, 2', [], "line 2: not valid JSON"),
        ("", ["--method", "magic"], "unknown method"),
        ("", ["--time-limit", "-1"], "time limit"),
    ],
)
def test_bad_input_exits_2_with_place_and_cause_and_stores_nothing(cli, tmp_path, command, text, options, message):
    if text is not None:
        (tmp_path / "in.jsonl").write_text(f"{json.dumps(PAPER)}\n{text}\n")
    run = cli(command, "in.jsonl", *options)
    assert (run.code, run.out) == (2, "")
    assert message in run.err
    assert not (tmp_path / "test.db").exists()


def test_a_taken_name_is_refused_and_a_default_one_is_numbered(cli, solved, db, paper):
    assert [solved(paper).out for _ in range(2)] == ["paper\n", "paper-2\n"]
    run = cli("submit", paper, "--name", "paper")
    assert (run.code, "already taken" in run.err, len(queries.all_batches(db))) == (2, True, 2)


@pytest.mark.parametrize("command", ["status", "wait", "cancel", "resume", "verify", "results", "show", "delete"])
def test_an_unknown_batch_exits_2(cli, db, command):
    for options in ([], ["--db", "sqlite:///absent.db"]):
        run = cli(command, "nope", *options)
        assert (run.code, "unknown batch 'nope'" in run.err) == (2, True)
    assert not Path("absent.db").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--detach"], "--detach needs --broker"),
        (["--db", "nonsense"], "--db is not a URL"),
        (["--db", "sqlite://"], "must name a file"),
        (["--broker", "amqp://localhost"], "not a Redis URL"),
        (["--broker", "redis://:pa/ss@localhost"], "not a Redis URL"),
    ],
)
def test_bad_usage_exits_2(cli, paper, options, message):
    run = cli("submit", paper, *options)
    assert (run.code, message in run.err) == (2, True)


def test_a_file_that_is_no_database_is_one_line(cli, paper):
    run = cli("status", "--db", f"sqlite:///{paper}")
    assert (run.code, len(run.err.splitlines())) == (1, 1)


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ("life = 30, bound = 30", "does not replay"),
        ("bound = 30", "it is optimal, with life 29 and bound 30"),
        ("schedule = '[]'", "schedule does not follow"),
        ("sequence = x'010001020304050607', life = 23, bound = 23", "the mean argument does not give"),
    ],
)
def test_verify_catches_a_changed_result(cli, solved, db, paper, change, fault):
    solved(paper)
    assert cli("verify", "paper").code == 0
    with db.writing() as connection:
        connection.exec_driver_sql(f"UPDATE lf_result SET {change}")
    run = cli("verify", "paper")
    assert (run.code, fault in run.out) == (1, True)


def test_every_command_s_help_has_an_example(cli):
    names = [line.split()[0] for line in cli("--help").out.partition("Commands:\n")[2].splitlines()]
    assert len(names) >= 14
    for name in names:
        assert f"  lexifleet {name}" in cli(name, "--help").out

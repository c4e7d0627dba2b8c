"""`partition`, and a stored batch of partitions in every command."""

import json
import re
from decimal import Decimal
from pathlib import Path

import pytest

from lexifleet_client import Client
from tests import oracle
from tests.cli.test_gap_and_verify import change
from tests.harness import read_jsonl, write_jsonl
from tests.marks import on_both

CELLS = "cell,capacity (Ah)\n=A,3.0\n<b>,2.9\nC,1.5\nD,1.4\nE,1.3\nF,1.3\nG,1.2\nH,1.2\nI,1.1\n"
OF_PLANS = re.compile(r"\b(life|lives|lived|swaps?|slots?|machines?|components?|plans?)\b", re.IGNORECASE)
FIELDS = ["instance", "n", "k", "objective", "status", "value", "bound", "gap", "seconds", "groups", "sums"]


@pytest.fixture
def cells(tmp_path):
    (tmp_path / "cells.csv").write_text(CELLS)
    return "cells.csv"


def sql(cli, query):
    return [tuple(row.values()) for row in read_jsonl(cli("sql", query, "--format", "jsonl").out)]


def test_one_instance_is_shown_with_its_groups_and_several_as_rows(cli, cells):
    one, several = (cli("partition", cells, "-k", k, "--equal-sizes") for k in ("3", "2..3"))
    assert "smallest sum of 4.2 Ah" in one.out
    assert re.search(r"\d +3 +4.2 +C, D, [EF]", one.out)
    assert re.search(r"spread.*\n.*\ncells +9 +2 .*\ncells +9 +3 ", several.out)
    (row,) = read_jsonl(cli("partition", cells, "-k", 3, "--objective", "makespan", "--format", "jsonl").out)
    assert (list(row), row["value"]) == (FIELDS, Decimal("5.2"))
    assert "'=A,3\n" in cli("partition", cells, "-k", 3, "--members", "--format", "csv").out
    assert not OF_PLANS.search(one.out + one.err + several.out + cli("partition", "--help").out)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        *(
            ("a.csv", f"name,{header},note\na,3,x\nb,2,y\nc,1,z\n")
            for header in ("Capacity", "duration", "weight", "size")
        ),
        ("a.csv", "Pack list\n\nplayer;Weight (kg);note\na;3;x\nb;2;y\nc;1;z\n"),
        ("a.csv", "job,Measured capacity [mAh]\na,3\nb,2\nc,1\n"),
        ("a.csv", "name,hours\na,3\nb,2\nc,1\n"),
        ("a.json", '{"values": {"a": 3, "b": 2, "c": 1}}'),
        ("a.json", '{"name": "x", "k": 5, "weights": [3, 2, 1], "components": ["a", "b", "c"]}'),
        ("a.json", '[{"test": "a", "size": 3}, {"test": "b", "size": 2}, {"test": "c", "size": 1}]'),
        ("a.json", '{"name": ["a", "b", "c"], "size": [3, 2, 1]}'),
        ("a.json", '{"a": 3, "b": 2, "c": 1}'),
    ],
)
def test_the_usual_headers_name_the_value(cli, name, text):
    Path(name).write_text(text)
    run = cli("partition", name, "-k", 2, "--format", "jsonl", "--strict")
    assert sorted(json.loads(run.out)["groups"]) == [["a"], ["b", "c"]]
    assert not OF_PLANS.search(run.err)


@pytest.mark.parametrize("command", [["partition"], ["submit", "--objective", "maximin", "--dry-run"]])
@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (CELLS, ["--max-size", 2], "in.csv, line 2: 3 groups of at most 2 cannot hold 9 values"),
        (CELLS, ["--need", 4], "--need is for replacement plans"),
        (CELLS, ["--swap-cost", 4], "--swap-cost is for replacement plans"),
        (CELLS, ["--objective", "least"], "unknown objective 'least'"),
        (CELLS + "J,life\n", [], "in.csv, line 11: value: 'life'"),
        ("weight,size\n1,2\n3,5\n", [], "'weight', 'size' could each be the value; choose with --value-column"),
        ("size,hours\n1,2\n3,5\n", [], "could each be the value"),
        ("name,size,installed\na,1,yes\nb,3,no\n", [], "'a' is marked as installed"),
    ],
)
def test_bad_input_names_its_cause(cli, command, text, options, message):
    Path("in.csv").write_text(text)
    run = cli(*command, "in.csv", "-k", 3, *options)
    assert (run.code, message in run.err) == (2, True), run.err


def test_a_flag_settles_which_column_has_the_values(cli):
    Path("in.csv").write_text("weight,size\n1,2\n3,5\n")
    assert (
        json.loads(cli("partition", "in.csv", "-k", 1, "--value-column", "size", "--format", "jsonl").out)["value"] == 7
    )


@on_both
def test_a_stored_batch_is_in_its_own_views_and_in_every_command(cli, solved, cells, db_url):
    solved(cells, "-k", "3..4", "--objective", "makespan", "--max-size", 4)
    solved(cells, "-k", 10, "--equal-sizes", "--name", "few")
    figures = "SELECT k, objective, status, value, bound, gap, spread FROM partitions ORDER BY k"
    assert [tuple(map(str, row[:5] + row[6:])) for row in sql(cli, figures)] == [
        ("3", "makespan", "optimal", "5.2", "5.2", "0.7"),
        ("4", "makespan", "optimal", "4", "4", "1"),
        ("10", "maximin", "optimal", "0", "0", "3"),
    ]
    assert [sql(cli, f"SELECT count(*) FROM {view}") for view in ("results", "schedule", "swaps")] == [[(0,)]] * 3
    assert sql(cli, "SELECT objective, equal_sizes, max_size FROM batches ORDER BY batch") == [
        ("makespan", 0, 4),
        ("maximin", 1, None),
    ]
    rows = read_jsonl(cli("results", "cells", "--format", "jsonl").out)
    members = [
        tuple(row.values())[1:] for row in read_jsonl(cli("results", "cells", "--members", "--format", "jsonl").out)
    ]
    assert sorted(members) == sorted(sql(cli, "SELECT k, group_number, member, value FROM members WHERE k < 10"))
    assert [(k, i, name) for k, i, name, _ in members] == [
        (row["k"], i, name) for row in rows for i, group in enumerate(row["groups"], 1) for name in group
    ]
    with Client(db_url) as client:
        assert [one.groups for one in client.batch("cells").results()] == [row["groups"] for row in rows]
    runs = [
        cli(*words) for words in (["results", "cells"], ["show", "cells"], ["verify", "cells", "--deep"], ["status"])
    ]
    runs += [cli("report", "cells"), cli("results", "cells", "--members", "-o", "m.xlsx"), cli("wait", "cells")]
    assert [run.code for run in runs] == [0] * len(runs)
    assert "a spread of 0.7 Ah" in runs[1].out
    page = Path("report.html").read_text().partition("</style>")[2]
    assert (page.count('class="slot'), "<b>," in page, "&lt;b&gt;" in page) == (7, False, True)
    assert not OF_PLANS.search("".join(run.out + run.err for run in runs) + re.sub("<[^>]*>", " ", page))
    assert "only a replacement plan can be simulated" in cli("simulate", "cells").err


def test_a_batch_with_no_groups_yet_can_be_read(cli, cells, redis):
    cli("submit", cells, "-k", 3, "--objective", "makespan", "--detach", "--broker", redis.url)
    assert [cli(*words).code for words in (["results"], ["results", "--members"], ["report"], ["verify"])] == [0] * 4
    assert ("has no groups: it is pending" in cli("show").out, sql(cli, "SELECT value FROM partitions")) == (
        True,
        [(None,)],
    )


@pytest.mark.parametrize(
    ("assignments", "fault"),
    [
        ("life = life + 1, bound = bound + 1", "do not sum to the stored value"),
        ("bound = bound + 1", "it is optimal, with value"),
        ("proof = 'mean'", "the mean argument does not give the stored bound"),
        ("certificate = replace(certificate, 'size\":', 'size\":-')", "search bound is missing, or does not fit"),
        ("schedule = replace(schedule, '[1,', '[2,')", "the members do not follow"),
    ],
)
def test_verify_catches_a_changed_result(cli, solved, db, tmp_path, assignments, fault):
    solved(write_jsonl(tmp_path / "b.jsonl", [oracle.hard(12, 3, seed=1)]), "--objective", "makespan", "--equal-sizes")
    assert "Proved again: 1 of 1" in cli("verify", "--deep").out
    change(db, assignments)
    run = cli("verify")
    assert (run.code, fault in run.out) == (1, True), run.out


def test_a_makespan_stops_within_its_gap_and_deep_verify_refuses_that_as_a_proof(cli, solved, db, redis, tmp_path):
    solved(write_jsonl(tmp_path / "b.jsonl", [oracle.hard(28, 6, seed=1)]), "--objective", "makespan", "--gap", "1%")
    ((value, bound, gap),) = sql(cli, "SELECT value, bound, gap FROM partitions")
    assert float(gap) == pytest.approx((value - bound) / value)
    assert (0 < gap <= 0.01, "1 unproved partition is at most" in cli("wait").err) == (True, True)
    change(db, "bound = life, proof = 'search', status = 'optimal'")
    assert "a partition disproves the bound" in cli("verify", "--deep").out


def test_a_proved_count_is_not_called_open_while_its_groups_could_be_balanced_further(cli, solved, tmp_path):
    values = oracle.hard(90, 1, seed=1)["lives"]
    (tmp_path / "a.txt").write_text("\n".join(map(str, values)))
    solved("a.txt", "--max-sum", 2 * sum(values) // 9, "--time-limit", 0.05)
    said = cli("wait", "a").err
    assert "1 optimal" in said
    assert "To balance the groups further: lexifleet resume a" in said

"""Counts of groups and the least spread in every command, and the files that ask for a count."""

import re
from decimal import Decimal
from pathlib import Path

import pytest

import lexifleet
from lexifleet_cli.dashboard import batch_page, instance_page, layout
from lexifleet_storage import queries
from lexifleet_storage.queries.listing import View
from tests.cli.test_partitions import CELLS, FIELDS, OF_PLANS, sql
from tests.harness import read_jsonl, write_jsonl
from tests.marks import on_both

RECORDS = [
    {"name": "bins", "max_sum": 1.1, "values": [0.6, 0.5, 0.4, 0.3, 0.3]},
    {"name": "packs", "min_sum": 60, "values": [60, 50, 40, 30, 30]},
    {"name": "short", "min_sum": 99, "values": [1, 2]},
]


def counts(ran):
    return [(row["objective"], row["k"], row["value"], row["status"]) for row in read_jsonl(ran.out)]


def test_one_count_is_shown_with_its_groups(cli):
    Path("cells.csv").write_text(CELLS)
    shown = cli("partition", "cells.csv", "--min-sum", 4)
    assert "9 values in 3 groups, each with a sum of at least 4 Ah" in " ".join(shown.out.split())
    assert "there cannot be more such groups" in shown.out
    assert not OF_PLANS.search(shown.out + shown.err)
    (row,) = read_jsonl(cli("partition", "cells.csv", "--max-sum", 5.2, "--format", "jsonl").out)
    assert (list(row), row["k"], max(row["sums"])) == (FIELDS, 3, Decimal("5.2"))
    assert "cells,3," in cli("partition", "cells.csv", "--max-sum", 5.2, "--members", "--format", "csv").out
    none = cli("partition", "cells.csv", "--min-sum", 100)
    assert "the total of 14.9 Ah is below 100, so there are no groups" in none.err
    assert "in 0 groups" in none.out


def test_each_record_may_have_its_own_limit(cli):
    write_jsonl(Path("a.jsonl"), RECORDS)
    own = [("fewest-groups", 2, 2, "optimal"), ("most-groups", 3, 3, "optimal"), ("most-groups", 0, 0, "optimal")]
    assert counts(cli("partition", "a.jsonl", "--format", "jsonl")) == own
    assert [row[1] for row in counts(cli("partition", "a.jsonl", "--max-sum", 110, "--format", "jsonl"))] == [1, 2, 1]
    with_k = cli("partition", "a.jsonl", "-k", 2, "--format", "jsonl")
    assert ({row[0] for row in counts(with_k)}, "left out the key 'max_sum'" in with_k.err) == ({"maximin"}, True)
    assert [lexifleet.partition(one).k for one in lexifleet.read("a.jsonl")] == [2, 3, 0]
    assert re.search(r"packs +5 +at least 60", cli("submit", "a.jsonl", "--dry-run").out)


@pytest.mark.parametrize(
    ("text", "flags", "k"),
    [
        ("5\n11\n6\n5\n4\n3\n3\n", [], 2),
        ("  4\r\n 11\r\n6\t1\r\n5\t1\r\n4 1\r\n3\t2\r\n\r\n", [], 2),
        ("5\n6\n6\n5\n4\n3\n3\n", ["--objective", "most-groups"], 3),
        ("4\n11\n6 1\n5 1\n4 1\n3 2\n", ["--min-sum", 11], 1),
        ("5\n11\n6\n5\n4\n3\n3\n", ["--max-sum", 11], 2),
    ],
)
def test_both_of_bpplib_s_layouts_are_read(cli, text, flags, k):
    Path("a.txt").write_text(text)
    (row,) = read_jsonl(cli("partition", "a.txt", *flags, "--strict", "--format", "jsonl").out)
    assert (row["n"], sum(row["sums"]), row["k"]) == (5, 21, k)


def test_a_list_that_only_looks_like_bpplib_s_is_never_cut_in_silence(cli):
    Path("a.txt").write_text("2\n9\n4\n5\n")
    doubted = cli("partition", "a.txt", "--max-sum", 10, "--format", "jsonl")
    assert "left out the leading 2 and 9" in doubted.err
    kept = cli("partition", "a.txt", "--max-sum", 10, "--skip", 0, "--strict", "--format", "jsonl")
    assert [read_jsonl(one.out)[0]["n"] for one in (doubted, kept)] == [2, 4]


@pytest.mark.parametrize(
    ("name", "text", "flags", "message"),
    [
        ("a.txt", "3\n10\n4 1\n5 2\n", [], r"a.txt, line 1: .* promises 3 lines of values, but 2 follow"),
        ("a.txt", "2\n10\n4\n15\n", [], r"a.txt, line 3: 'C2' of 'a' is 15, which is above the largest sum of 10"),
        ("a.txt", "2\n0\n4\n5\n", [], r"a.txt, line 2: the capacity: it must be above 0"),
        ("a.txt", "7\n8\n", ["--min-sum", 3, "-k", 2], r"--min-sum finds the number of groups"),
        ("a.txt", "7\n8\n", ["--max-sum", "many"], r"--max-sum"),
        ("a.jsonl", '{"max_sum": 9, "min_sum": 2, "values": [1]}', [], r"line 1: it has both max_sum and min_sum"),
        ("a.jsonl", '{"max_sum": -1, "values": [1]}', [], r"line 1: max sum: '-1' is negative"),
        ("a.jsonl", '{"max_sum": 9, "values": [1]}\n{"k": 2, "values": [1]}', [], r"line 2: 'a-2' has no max_sum"),
        ("a.jsonl", '{"max_sum": 9, "values": [1]}', ["--objective", "most-groups"], r"line 1: .* has no min_sum"),
    ],
)
def test_bad_input_names_its_place_and_cause(cli, name, text, flags, message):
    Path(name).write_text(text)
    refused = cli("partition", name, *flags)
    assert refused.code == 2
    assert re.search(message, refused.err)


@on_both
def test_a_stored_batch_of_counts_works_in_every_command(cli, db, solved):
    write_jsonl(Path("a.jsonl"), RECORDS)
    solved("a.jsonl")
    assert sql(
        cli, "SELECT instance, k, objective, value, bound, spread, max_sum, min_sum FROM partitions ORDER BY 1"
    ) == [
        ("bins", 2, "fewest-groups", 2, 2, Decimal("0.1"), Decimal("1.1"), None),
        ("packs", 3, "most-groups", 3, 3, 20, None, 60),
        ("short", 0, "most-groups", 0, 0, None, None, 99),
    ]
    key = "USING (batch, instance, k)"
    joined = f"SELECT count(*) FROM members JOIN partitions {key} JOIN details {key}"
    assert sql(cli, joined) == [(10,)]
    assert [row[1] for row in counts(cli("results", "a", "--format", "jsonl"))] == [2, 3, 0]
    assert "in 0 groups" in cli("show", "a", "short").out
    cli("report", "a", "-o", "a.html")
    assert "each with a sum of at most 1.1" in Path("a.html").read_text()
    assert cli("results", "a", "-o", "a.xlsx").code == 0
    assert "No faults" in cli("verify", "a", "--deep").out
    (batch,) = queries.all_batches(db)
    assert "name=packs" in layout.rendered(batch_page.page(db, batch, View(sort="value"), 1))
    assert "at least 60" in layout.rendered(instance_page.page(db, batch, "packs", None))

    write_jsonl(Path("b.jsonl"), [one | {"values": one["values"][::-1]} for one in RECORDS])
    assert "reused 3 of 3" in solved("b.jsonl", "--reuse", "a").err
    assert "No faults" in cli("verify", "b").out
    assert [row["verdict"] for row in read_jsonl(cli("compare", "a", "b", "--format", "jsonl").out)] == ["same"] * 3

    with db.writing() as connection:
        connection.exec_driver_sql("UPDATE lf_instance SET sum_limit = '61' WHERE name = 'packs'")
    assert re.search(r"packs.*the groups do not sum", cli("verify", "a").out)


def test_a_stored_spread_works_in_every_command(cli, solved):
    Path("a.txt").write_text("46 39 27 26 16 13 10")
    solved("a.txt", "-k", 3, "--objective", "spread")
    assert sql(cli, "SELECT objective, status, value, spread FROM partitions") == [("spread", "optimal", 8, 8)]
    assert "with a spread of 8" in cli("show", "a", "a").out
    cli("report", "a", "-o", "a.html")
    assert "Orange has the smallest or largest sum" in Path("a.html").read_text()
    assert "Proved again: 1 of 1" in cli("verify", "a", "--deep").out

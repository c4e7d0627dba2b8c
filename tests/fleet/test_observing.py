"""What SQL and `status` say of a fleet at work."""

import json
import socket
from itertools import pairwise
from pathlib import Path

import pytest

import lexifleet
from lexifleet_client.batch_status import BatchStatus
from lexifleet_storage import batches, improvements, queries
from lexifleet_storage.queries import listing, pace
from lexifleet_storage.queries.listing import View
from tests import oracle
from tests.harness import EXHAUSTIVE, THROTTLED, easy, read_jsonl, write_jsonl
from tests.marks import on_both
from tests.servers import until


def sql(cli, query):
    return read_jsonl(cli("sql", query, "--format", "jsonl").out)


@on_both
def test_workers_say_what_they_have_and_the_rest_waits(fleet):
    fleet.submit("b", [oracle.hard(60, 12, seed) | {"name": f"m{seed}"} for seed in range(4)], *EXHAUSTIVE)
    before = fleet.run_here("status")
    assert "4 waiting" in before and "4 with no plan yet" in before and "0%" not in before
    (worker,) = fleet.workers(patch=THROTTLED)
    (row,) = until(lambda: fleet.query("SELECT * FROM workers WHERE job LIKE '%subtree%'"))
    assert (row.host, row.version, row.batch, row.k) == (socket.gethostname(), lexifleet.__version__, "b", 12)
    assert row.process in [child.pid for child in worker.family] and row.instance.startswith("m")
    until(lambda: "1 running, 3 waiting" in " ".join(fleet.run_here("status", "b", "--format", "table").split()))
    (status,) = until(
        lambda: [one for one in json.loads(fleet.run_here("status", "--format", "json"))["batches"] if one["at_work"]]
    )
    assert (status["running"], status["at_work"], status["waiting"]) == (4, 1, 3)
    assert 2300 < status["seconds_left"] <= 2400
    widest = fleet.value("SELECT instance FROM results ORDER BY gap DESC")
    assert status["widest_gap_of"] in {widest, row.instance}  # That one may have gained meanwhile.
    watch = fleet.start("status", "b", "--watch")
    until(lambda: "unfinished" in watch.log)
    fleet.run_here("cancel", "b")
    assert watch.wait(60) == 0 and "cancelled" in watch.log
    until(lambda: fleet.query("SELECT batch, instance, job FROM workers") == [(None, None, None)])
    worker.terminate()
    until(lambda: not fleet.query("SELECT * FROM workers"))


@on_both
@pytest.mark.parametrize("objective", [(), ("--objective", "makespan"), ("--equal-sizes",)])
def test_progress_leads_to_the_result_and_easy_instances_have_none(cli, solved, monkeypatch, objective):
    monkeypatch.setattr("lexifleet_worker.chunk_task.TRIAL", 0)
    hard = oracle.hard(36, 8, 1)
    hard["lives"] = [3 * life for life in hard["lives"]]
    solved(write_jsonl(Path("b.jsonl"), [{"name": "easy", "k": 2, "lives": [1, 1]}, hard]), *objective)
    rows = sql(cli, "SELECT * FROM progress ORDER BY step")
    assert {(row["instance"], row["k"], row["worker"]) for row in rows} == {(hard["name"], 8, "test:1")}
    sign = -1 if "makespan" in objective else 1
    for before, after in pairwise(rows):
        gains = sign * (after["value"] - before["value"]), sign * (before["bound"] - after["bound"])
        assert min(gains) >= 0 < max(gains) and before["seconds"] <= after["seconds"] and after["found_by"]
    result = sql(cli, f"SELECT bound, seconds FROM {'partitions' if objective else 'results'} WHERE k = 8")[0]
    assert len(rows) > 1 and rows[-1]["value"] == rows[-1]["bound"] == result["bound"]
    assert rows[-1]["seconds"] <= result["seconds"] + result["seconds"] / 1000
    cli("delete", "b")
    assert sql(cli, "SELECT * FROM lf_improvement") == sql(cli, "SELECT * FROM lf_ledger") == []


def test_an_instance_s_rows_are_capped_and_keep_both_ends(db):
    for first in range(0, 1000, 25):
        found = [improvements.Improvement(i, i, 1000, "step", "worker") for i in range(first, first + 25)]
        with db.writing() as connection:
            improvements.append(connection, 1, 0, found)
    values = [one.value for one in improvements.load(db, 1, 0)]
    assert improvements.MOST // 2 <= len(values) <= improvements.MOST
    assert (values[0], values[-1], values) == (0, 999, sorted(values))


@on_both
@pytest.mark.parametrize("options", [(), ("--need", 250), ("--objective", "makespan")])
def test_the_ledger_agrees_with_the_results(cli, db, solved, options):
    decimals = [
        one | {"name": f"Tenth_{i}", "lives": [life / 10 for life in one["lives"]]} for i, one in enumerate(easy(9))
    ]
    records = [*easy(60), *decimals, oracle.hard(60, 12, 1)]
    solved(write_jsonl(Path("b.jsonl"), records), "--time-limit", 0.05, *options)
    batch = batches.find(db, "b")
    view, value = ("partitions", "value") if "makespan" in options else ("results", "life")
    rows = {row["instance"]: row for row in sql(cli, f"SELECT instance, status, {value} AS value, seconds FROM {view}")}
    status = BatchStatus.of(db, batch)
    assert status.tally.counts == {
        name: [row["status"] for row in rows.values()].count(name) for name in queries.STATUSES
    }
    assert status.tally.seconds == pytest.approx(float(sum(row["seconds"] for row in rows.values())), rel=1e-4)
    assert pace.proved_over_time(db, batch)[-1][1] == status.tally.counts["optimal"]
    for sort in ("value", "status", "name"):
        for search, descending in [("", False), ("", True), ("tenth_", True), ("%", False)]:
            pages = [listing.page(db, batch, View(search, sort, descending), first, 30) for first in (0, 30, 60)]
            names = [one.name for outlines, _ in pages for one in outlines]
            assert sorted(names) == sorted(name for name in rows if search in name.lower()) and pages[0][1] == len(
                names
            )
            if sort == "name":
                names = [name for name in names if name.startswith("Tenth")]  # Other characters go by the locale.
            order = {
                "value": lambda name: rows[name]["value"],
                "status": lambda name: rows[name]["status"] != "optimal",
            }
            keys = list(map(order.get(sort, str), names))
            assert keys == sorted(keys, reverse=descending)


def test_the_time_left_follows_the_pace_so_far(cli, db, redis):
    cli("submit", write_jsonl(Path("b.jsonl"), easy(100)), "--detach", "--broker", redis.url)
    batch = batches.find(db, "b")
    tally = queries.Tally(unplanned=60)
    assert pace.estimate(db, batch, tally, workers=2) is None
    with db.writing() as connection:
        for ago in (4, 2, 0):
            connection.exec_driver_sql(
                f"INSERT INTO lf_ledger VALUES ({batch.id}, {batch.read_at - ago}, 10, 10, 0, 0, x'')"
            )
    assert pace.estimate(db, batch, tally, workers=2) == (pytest.approx(12), False)
    assert pace.estimate(db, batch, tally, workers=0) is None

"""Lives that are only estimates, through the commands."""

import json
import re
from pathlib import Path

import pytest

import lexifleet
from tests.cli.test_sites import sheets
from tests.marks import on_both

PLANT = Path(__file__).parents[2] / "examples/synthetic-plant.csv"
READ = [PLANT, "--pool", "--type-column", "Part type", "--start", "2091-01-01", "--time-limit", 0.2]
BUY = ["--need", "2092-01-31", "--buy", "seal=5000", "--buy", "bearing=6000"]


def result(run):
    assert run.code == 0, run.err
    return json.loads(run.out)


def words(run):
    assert run.code == 0, run.err
    return " ".join(run.out.split())


def rows(cli, query):
    return json.loads(cli("sql", query, "--format", "json").out)


@on_both
def test_a_purchase_is_the_same_in_text_data_sql_and_documents(cli, solved, tmp_path):
    flags = ["--cv", "10%", "--cv", "bearing=0.2", "--lead-time", "8w", "--price", "seal=120", "--price", "300.5"]
    solved(*READ, *BUY, *flags, "--crew", "mon-fri", "--name", "b")
    found = result(cli("results", "b", "--format", "jsonl"))
    seals, bearings = (
        sum(name.startswith(f"new-{kind}") for name in found["pick_list"]) for kind in ("seal", "bearing")
    )
    assert (found["to_buy"], found["order_total"]) == (seals + bearings, 120 * seals + 300.5 * bearings)
    assert found["chance"] >= 0.9
    assert found["safe_until"] >= "2092-01-31"

    text = words(cli("show", "b"))
    assert text.startswith(f"synthetic-plant is safe until {found['safe_until']} ({found['safe_life']} days)")
    assert f"{seals} × seal of 5000 h" in text
    assert f"by {found['order_by']}, to be there by" in text
    assert "cv bearing 20%, others 10%" in text
    assert not re.search("prove|optimal|has passed", text, re.IGNORECASE)

    (row,) = rows(cli, "SELECT * FROM results")
    for name in ("safe_life", "safe_life_error", "safe_until", "chance", "chance_error", "order_by", "order_total"):
        assert row[name] == found[name]
    assert (json.loads(row["pick_list"]), json.loads(row["sequence"])) == (found["pick_list"], found["sequence"])
    swaps = rows(cli, "SELECT component, earliest, date, latest FROM swaps ORDER BY swap")
    assert [swap["component"] for swap in swaps] == found["pick_list"][: len(swaps)]
    assert all(swap["earliest"] <= swap["date"] <= swap["latest"] > swap["earliest"] for swap in swaps)
    events = {
        one["event"]: one["date"] for one in rows(cli, "SELECT event, min(date) AS date FROM calendar GROUP BY 1")
    }
    assert [events[name] for name in ("order", "deliver", "safe")] == [
        found[name] for name in ("order_by", "buy_by", "safe_until")
    ]

    for name in ("plan.xlsx", "plan.ics"):
        assert cli("results", "b", "-o", name).code == 0
    book = sheets(tmp_path / "plan.xlsx")
    assert {"earliest", "latest"} <= set(book["Swaps"][0])
    assert len(book["Pick list"]) == len(found["pick_list"])
    assert sum(line["total"] for line in book["Order"]) == found["order_total"]
    assert cli("report", "b").code == 0
    page = (tmp_path / "report.html").read_text()
    assert page.count("<polyline") == 4
    assert f"buy {found['to_buy']}: " in page
    assert "No faults" in cli("verify", "b", "--deep").out
    (simulated, *_) = json.loads(cli("simulate", "b", "--format", "json").out)
    assert simulated["chance"] == pytest.approx(found["chance"], abs=0.015)


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda forecast: {"safe_life": 1.03 * forecast["safe_life"]}, "the safe life is reached in"),
        (lambda forecast: {"safe_life": 0.95 * forecast["safe_life"]}, "the safe life is reached in"),
        (lambda forecast: {"chances": [0.5, 1]}, "which belies its chance"),
        (lambda forecast: {"orders": [order[::-1] for order in forecast["orders"]]}, "not those of the pick list"),
        (lambda forecast: {"nonsense": 1}, "not those of the pick list"),
    ],
)
def test_verify_finds_a_false_estimate(cli, solved, db, change, fault):
    solved(*READ, *BUY, "--cv", "10%", "--distribution", "weibull", "--closed", "2091-08-02..2091-08-15")
    assert "No faults" in cli("verify").out
    with db.writing() as connection:
        forecast = json.loads(connection.exec_driver_sql("SELECT forecast FROM lf_result").scalar())
        connection.exec_driver_sql("UPDATE lf_result SET forecast = ?", (json.dumps(forecast | change(forecast)),))
    run = cli("verify")
    assert run.code == 1
    assert fault in " ".join(run.out.split())


def test_a_purchase_with_no_cv_says_what_it_rests_on(cli):
    text = words(cli("solve", *READ, *BUY, "--time-limit", 10, "--lead-time", "30d", "--price", 100))
    assert "Proved: no fewer will do. This purchase holds only if every life is as listed;" in text
    assert re.search(r"The order comes to \d00\. Order the first \w+ by 2091-", text)


def test_a_day_to_order_that_has_passed_is_said_plainly(cli):
    assert "has passed. An order placed now" in words(cli("solve", *READ, *BUY, "--cv", "10%", "--lead-time", "500d"))


def test_a_need_that_no_purchase_reaches_names_the_kind(cli):
    flags = [*READ, "--cv", "10%", "--need", "2093-01-31", "--buy", "seal=5000"]
    assert "No purchase was found that makes that 90%: bearing may run out" in words(cli("solve", *flags))
    found = result(cli("solve", *flags, "--format", "jsonl"))
    assert (found["to_buy"], found["chance"], found["order_by"]) == (None, 0, None)


def test_several_machines_get_a_table_that_leads_with_the_safe_life(cli, solved):
    solved(PLANT.with_name("synthetic-pumps.csv"), "--cv", "15%", "--time-limit", 0.05)
    assert cli("results").out.split()[:3] == ["instance", "k", "safe_life"]
    assert "3 estimated" in cli("status").out
    assert cli("report").code == 0


@pytest.mark.parametrize(
    ("header", "cells", "options"),
    [
        ("cv", ["0.1", "0.2", ""], []),
        ("CV (%)", ["10", "20", ""], []),
        ("Life CV", ["10%", "20 %", "-"], []),
        ("Std dev (h)", ["100", "400", ""], []),
        ("SD", ["100 h", "20%", ""], []),
        ("Doubt", ["100", "400", ""], ["--sd-column", "Doubt"]),
    ],
)
def test_a_column_gives_each_component_its_cv(cli, solved, replan, tmp_path, header, cells, options):
    lines = [f"{name},{life},{cell}" for name, life, cell in zip("abc", (1000, 2000, 900), cells, strict=True)]
    (tmp_path / "m.csv").write_text("\n".join([f"Serial,Hours left,{header}", *lines]))
    solved("m.csv", "-k", 1, "--strict", "--time-limit", 0.05, *options)
    assert "cv 10% to 20% as listed" in words(cli("show"))
    assert cli("stock", "--at", 0, "-o", "state.csv").code == 0
    (state,) = lexifleet.read(tmp_path / "state.csv", strict=True)
    assert dict(zip(state.components, state.site.cvs, strict=True)) == {"a": 0.1, "b": 0.2, "c": None}
    (tmp_path / "bare.csv").write_text("Serial,Hours left\na,1000\nb,1500")
    assert replan("m", "--at", 0, "--state", "bare.csv", "--name", "next").code == 0
    assert "cv 10% to 20% as listed" in words(cli("show", "next"))


@pytest.mark.parametrize(
    ("text", "options", "code", "said"),
    [
        ("life,Cv\n1000,45\n900,12", [], 0, "'Cv' ('45'), which may hold how far the lives may be off"),
        ("life,Cv\n1000,45\n900,12", ["--cv-column", "Cv"], 2, "line 2: cv: it must be from 0 to 3"),
        ("life,cv\n1000,0.1\n900,0.1\n5,-0.2", [], 2, "line 4: cv: "),
        ("life (h),sd (days)\n1000,4\n900,4", [], 2, "line 2: the life is in h, but its standard deviation is in days"),
        ("life,sd\n1000,100\n9,100", [], 0, "line 3: took a standard deviation as 3 times its life"),
        ('{"k": 1, "lives": [5, 6], "cv": [0.1]}', [], 2, "1 cvs for 2 lives"),
    ],
)
def test_a_doubtful_cv_is_told(cli, tmp_path, text, options, code, said):
    name = "m.jsonl" if text[0] == "{" else "m.csv"
    (tmp_path / name).write_text(text)
    run = cli("solve", name, "-k", 1, "--time-limit", 0.05, *options)
    assert run.code == code
    assert said in run.err


def test_json_may_give_the_cv_and_a_partition_ignores_it(cli, solved, tmp_path):
    (tmp_path / "m.jsonl").write_text('{"k": 1, "lives": [500, 600], "cv": [0.1, null]}')
    (tmp_path / "a.txt").write_text("5 6")
    solved("a.txt", "m.jsonl", "-k", 1)
    for command in (["solve", "a.txt", "m.jsonl", "-k", 1], ["results"]):
        assert [bool(row["safe_life"]) for row in result(cli(*command, "--format", "json"))] == [False, True]
    assert 950 < result(cli("solve", "m.jsonl", "--format", "jsonl"))["safe_life"] < 1050
    assert "safe_life" not in result(cli("solve", "m.jsonl", "--cv-column", "", "--format", "jsonl"))
    assert result(cli("partition", "m.jsonl", "--format", "jsonl"))["value"] == 1100

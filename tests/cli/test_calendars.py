"""A plant's own calendar through the commands, and the papers for its crew."""

import csv
import io
import sys
import zipfile
from datetime import date
from pathlib import Path

import pytest

from tests.cli.test_output import Page
from tests.cli.test_replanning import MARCH, result, stock, work, write
from tests.cli.test_sites import DATED, POOL, STATION, sheets, solve, sql
from tests.marks import on_both

ICS = """BEGIN:VCALENDAR
VERSION:2.0
BEGIN:VEVENT
UID:1
SUMMARY:Founders' days
DTSTART;VALUE=DATE:20200105
DTEND;VALUE=DATE:20200107
RRULE:FREQ=YEARLY
END:VEVENT
BEGIN:VEVENT
UID:2
SUMMARY:Meeting
DTSTART:20270107T100000
DTEND:20270107T110000
END:VEVENT
END:VCALENDAR
"""


@pytest.mark.parametrize(
    ("columns", "cells", "options", "stop"),
    [
        ("Hours per day", "8", [], "2027-01-14"),
        ("Hours per day", "8", ["--runs", "mon-fri"], "2027-01-18"),
        ("Hours per day", "8", ["--runs", "mon", "--runs", "tue"], "2027-02-08"),
        ("Hours per day,Days per week", "8,6", ["--runs", "mon"], "2027-01-15"),
        ("Hours per day,Hours per week", "8,40", [], "2027-01-18"),
        ("Hours per week,Days per week", "40,Mon-Fri", [], "2027-01-18"),
        ("Hours per week", "40", ["--runs", "5"], "2027-01-18"),
        ("Hours per week", "56", [], "2027-01-14"),
        ("Hours per week", "56", ["--per-day-column", "Hours per week"], "2027-01-14"),
        ("Hours per day", "8", ["--closed", "2027-01-04..2027-01-06", "--closed", "2027-01-17"], "2027-01-18"),
        ("Hours per day", "8", ["--closed", "days.ics"], "2027-01-16"),
    ],
)
@pytest.mark.parametrize("pool", [[], ["--pool"]])
def test_when_a_machine_runs(cli, columns, cells, options, stop, pool):
    Path("days.ics").write_text(ICS)
    run, (one,) = solve(cli, f"Machine,Life (h),{columns}\nA,80,{cells}\n", "-k", 1, *DATED, *options, *pool)
    assert (one["stops_on"], one["status"], "warning" in run.err) == (stop, "optimal", False)
    assert ("'Meeting' on 2027-01-07" in run.err) == ("days.ics" in options)


@pytest.mark.parametrize(
    ("options", "says"),
    [
        ("--runs mon-fri", "give --start"),
        ("--closed 2027-01-05", "give --start"),
        ("--start 2027-01-04 --crew weekdays", "crew: 'weekdays' is not days such as mon-fri"),
        ("--start 2027-01-04 --closed 2027-02-02..2027-02-01", "ends before it begins"),
        ("--start 2027-01-04 --closed 1/2/2027", "year first"),
        ("--start 2027-01-04 --closed absent.ics", "absent.ics"),
        ("--start 2027-01-04 --closed cut.ics", "cut.ics: this calendar cannot be read"),
        ("--start 2027-01-04 --days-per-week-column Days", "s.csv, line 2: week: '5.5' is not days"),
        ("--carry Bin", "--carry 'Bin' does not name one of the columns"),
        ("--method ga --method auto", "--method was given more than once"),
    ],
)
def test_a_bad_calendar_is_refused(cli, options, says):
    Path("cut.ics").write_text(ICS[:150])
    run, _ = solve(cli, "Life (h),Days\n80,5.5\n", "-k", 1, "--per-day", 8, *options.split())
    assert (run.code, says in run.err) == (2, True), run.err


@on_both
def test_a_crew_and_a_shutdown_go_with_the_plan(cli, solved, replan, db):
    solved(STATION, *POOL, *DATED, "--crew", "mon-thu", "--closed", "2027-07-01..2027-07-31", "--name", "a")
    replan("a", *MARCH, "--closed", "2027-09-01..2027-09-30", "--name", "b")
    replan("b", *MARCH, "--closed", "none", "--name", "c")
    assert [tuple(row.values()) for row in sql(cli, "SELECT crew, closed FROM batches ORDER BY batch")] == [
        ("mon-thu", "2027-07-01..2027-07-31"),
        ("mon-thu", "2027-07-01..2027-07-31,2027-09-01..2027-09-30"),
        ("mon-thu", None),
    ]
    days = [date.fromisoformat(row["date"]) for row in sql(cli, "SELECT date FROM swaps WHERE batch = 'b'")]
    assert days and all(day.weekday() < 4 and day.month not in (7, 9) for day in days)
    assert sql(cli, "SELECT given_up FROM results WHERE batch = 'b'") == [{"given_up": result(cli, "b")["given_up"]}]
    assert "gives up" in cli("show", "b").out
    assert [cli("verify", name, "--deep").code for name in "abc"] == [0, 0, 0]
    with db.writing() as connection:
        connection.exec_driver_sql("UPDATE lf_batch SET closed = NULL WHERE name = 'a'")
        connection.exec_driver_sql("UPDATE lf_batch SET crew = 'sun' WHERE name = 'b'")
    assert [cli("verify", name).code for name in "ab"] == [1, 1]


def test_a_pool_that_gets_a_calendar_is_counted_in_days_from_then_on(cli, solved, replan):
    Path("s.csv").write_text("Machine,Serial,Life (h),Installed\nA,a,1000,yes\nB,b,900,yes\n,c,300,no\n")
    solved("s.csv", "--pool", "-k", 1, *DATED, "--per-day", 10)
    solved("s.csv", "--pool", "-k", 1, *DATED, "--per-day", 10, "--need", 950, "--name", "need")
    replan("s", *MARCH, "--runs", "mon-fri", "--name", "new")
    assert [result(cli, "new")[name] for name in ("life_unit", "earlier_life", "life")] == ["days", 44, 60]
    assert "give --need again" in replan("need", *MARCH, "--runs", "mon-fri").err


@pytest.fixture
def binned(solved):
    rows = csv.DictReader(STATION.read_text().splitlines()[2:])
    rows = [row | {"=Bin": f"<{row['Serial']}>", "Machine meter": 7000 if row["Machine"] else ""} for row in rows]
    solved(write(rows, "s.csv"), *POOL, *DATED, "--carry", "=Bin", "--strict")


def test_the_papers_begin_with_the_next_swaps(cli, binned, replan):
    rows = [{name: row[name] for name in row if "Bin" not in name} for row in stock(cli, "s")]
    rows[0]["Life (h)"] = 100
    replan("s", *MARCH, "--state", write(rows), "--name", "new")
    cli("results", "new", "-o", "p.xlsx")
    first = sheets("p.xlsx")["Swaps"][0]
    assert (first["date"], first["take out"], first["meter (h)"]) == (date(2027, 3, 5), "S-101", 7000 + 56 * 24 + 100)
    assert first["=Bin"] == f"<{first['put in']}>"
    with zipfile.ZipFile("p.xlsx") as book:
        assert b'activeTab="1"' in book.read("xl/workbook.xml") and b"<f>" not in book.read("xl/worksheets/sheet2.xml")
    assert sql(cli, "SELECT meter FROM calendar WHERE batch = 'new' AND position = 1") == [{"meter": 8444}]
    cli("simulate", "new")
    cli("report", "new")
    text = Page(Path("report.html")).text
    assert text.index("Next swaps") < text.index(first["=Bin"]) < text.index("runs for")
    assert "fails at" not in text and "stops at" not in text and "8444" in text


def test_a_carried_column_comes_back_in_the_stock_list(cli, binned, replan):
    rows = stock(cli, "s")
    assert all(row["'=Bin"] == f"<{row['Serial']}>" for row in rows)
    rows[0]["Machine meter"] = rows[1]["Machine meter"] = rows[2]["Machine meter"] = 1
    assert "the meter of 'feed-pump' is not as expected" in replan("s", *MARCH, "--state", write(rows)).err
    assert stock(cli, "s-2")[0].keys() == rows[0].keys()


def test_a_window_of_dates_and_several_machines(cli, solved):
    solved(STATION, *POOL, *DATED, "--name", "s")

    def listed(*options):
        rows = csv.DictReader(io.StringIO(cli("results", "--schedule", "--format", "csv", *options).out))
        return [row["component"] for row in rows if row["replaces"]]

    swaps = work(cli, "s", since="")
    assert listed("--from", "2027-03-05", "--until", "2027-05-04") == [swap[-1] for swap in swaps[1:3]]
    assert listed("--until", "60d") == [swaps[0][-1]]
    assert listed("--machine", "bilge-pump", "--machine", "feed-pump") == [
        s[-1] for s in swaps if s[1] != "cooling-pump"
    ]
    shown = cli("show", "--from", "2027-03-05", "--until", "2027-03-05").out
    assert [swap[-1] in shown for swap in swaps[:3]] == [False, True, False]
    assert "There is no swap from 2030-01-01" in cli("show", "--from", "2030-01-01").out
    assert "is before --from" in cli("show", "--from", "2027-03-05", "--until", "2027-03-04").err


def test_a_terminal_gets_what_is_due_soon(cli, solved, monkeypatch):
    Path("s.txt").write_text("240\n" * 50)
    solved("s.txt", "-k", 1, "--start", "2127-01-04", "--per-day", 24)
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    for command in (["results", "--schedule"], ["show"]):
        text = cli(*command).out
        assert text.startswith("Due from 2127-01-04 until 2127-02-02:") and "47 more swaps" in text
        assert "2127-02-03" not in text and "2127-02-03" in cli(*command, "--from", "2127-01-04").out

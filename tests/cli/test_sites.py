"""A running fleet through the commands: reading its stock list, its plan in SQL and on paper, and replanning."""

import csv
import datetime
import io
import zipfile
from pathlib import Path

import icalendar
import pytest
from python_calamine import CalamineWorkbook

import lexifleet
from lexifleet_cli.documents import list_sheets
from lexifleet_client import Client
from tests.cli.test_output import Page
from tests.harness import read_jsonl, write_jsonl
from tests.marks import on_both

STATION = Path(__file__).parents[2] / "examples/synthetic-station.csv"
POOL = "--pool", "--type-column", "Part type"
DATED = "--start", "2027-01-04"
NAMES = ["=1+1", "a,b;c", "two\nlines", "<b>", "back\\slash", "@x", "\x1b[2J", "END:VEVENT"]


def sql(cli, query):
    return read_jsonl(cli("sql", query, "--format", "jsonl").out)


def solve(cli, text, *options):
    Path("s.csv").write_text(text)
    run = cli("solve", "s.csv", "--format", "jsonl", *options)
    return run, read_jsonl(run.out)


def sheets(path):
    book = CalamineWorkbook.from_path(path)
    tables = {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}
    return {name: [dict(zip(rows[0], row, strict=True)) for row in rows[1:]] for name, rows in tables.items()}


@on_both
@pytest.mark.parametrize("asked", [(), ("--need", "2027-09-01"), ("--need", "400 days", "--buy", 5000)])
def test_the_views_give_the_library_s_plan(cli, solved, asked):
    solved(STATION, *POOL, *DATED, "--swap-time", 1.5, "--swap-cost", 20, *asked)
    (result,), (row,) = read_jsonl(cli("results", "--format", "jsonl").out), sql(cli, "SELECT * FROM results")
    assert all(row[name] == result[name] for name in row.keys() & result.keys() - {"sequence", "seconds", "gap"})
    assert read_jsonl(row["sequence"]) == [result["sequence"]]
    swaps = sql(cli, "SELECT * FROM swaps ORDER BY swap")
    names = {
        "running_at": "at",
        "component": "into",
        "slot": "slot",
        "machine": "machine",
        "kind": "kind",
        "date": "date",
    }
    assert [{names[name]: swap[name] for name in names} for swap in swaps] == [
        {name: swap[name] for name in names.values()} for swap in result["swaps"]
    ]
    assert [swap["calendar_at"] for swap in swaps] == result["swap_times"]
    calendar = sql(cli, "SELECT * FROM calendar ORDER BY position")
    assert [(one["date"], one["take_out"], one["put_in"]) for one in calendar if one["event"] == "swap"] == [
        (swap["date"], swap["out"], swap["into"]) for swap in result["swaps"]
    ]
    assert [one["date"] for one in calendar if one["event"] == "deliver"][:1] == [result.get("buy_by")][
        : len(asked) // 4
    ]
    assert "No faults" in cli("verify", "--deep").out
    assert cli("report").code == cli("simulate", "--replays", 20).code == 0


def test_no_swap_of_another_kind_is_billed_after_the_stop(cli):
    rows = ["seal,a,10", "seal,b,10", *(f"belt,{name},7" for name in "cdefg")]
    _, (result,) = solve(
        cli, "\n".join(["Kind,Serial,Life", *rows]), "-k", 1, "--type-column", "Kind", "--swap-cost", 100
    )
    assert (result["life"], result["k"], result["runs_out"], result["cost"]) == (20, 2, "seal", 300)
    assert [(swap["at"], swap["kind"]) for swap in result["swaps"]] == [(7, "belt"), (10, "seal"), (14, "belt")]


@pytest.mark.parametrize(
    ("text", "options", "life", "says"),
    [
        ("Machine,Life,Installed\nA,10,yes\nB,20,yes\n,30,no\nA,15,no\n", ["-k", 1], 35, ""),
        ("Machine,Life,Installed\nA,10,yes\nB,20,yes\nStore,30,no\n-,15,no\n", ["-k", 1], 35, ""),
        (
            "Machine,Life,Installed\nA,10,yes\nB,20,yes\nC,30,no\n,15,no\n",
            ["-k", 1],
            20,
            "'C' as a machine with 1 empty",
        ),
        ("Machine,Life,Installed\nA,10,yes\nB,20,yes\nShed,30,no\n,15,no\n", [], 35, "as many as it has installed"),
        ("Machine,Life,Installed\nA,10,yes\n,11,yes\nB,20,yes\n,21,yes\n,9,no\n", ["-k", 2], 11, "machine above it"),
        ("Machine,Serial,Life,Installed\nA,x,10,yes\nB,x,20,yes\n,y,15,no\n", ["-k", 1], 20, "such as 'x (A)'"),
        ("Machine,Life,Installed,h/day\nA,10,yes,1\nB,20,yes,4\n,30,no,\n", ["-k", 1], 10, "as per-day"),
        ("Machine,Life,Installed,h/day\nA,10,yes,1\nB,20,yes,\n,30,no,\n", ["-k", 1, "--per-day", 10], 5, ""),
        ("Machine,Life,Installed,Daily use\nA,10,yes,1 h/day\nB,20,yes,4 per day\n,30,no,\n", ["-k", 1], 10, ""),
        ("Machine,Life,Installed,Daily use\nA,10,yes,1\nB,20,yes,4 h/week\n", ["-k", 1], 5, "to be in h/week"),
        ("Machine,Life,Installed,Hours per week\nA,10,yes,70\nB,20,yes,90\n", ["-k", 1], 1, ""),
        ("Machine,Life,Installed,Hours per month\nA,10,yes,70\nB,20,yes,90\n", ["-k", 1], 10, "by the day or the week"),
        ("Machine,Life,Installed,Model\nA,10,yes,P4\nB,20,yes,P4\nC,9,yes,Q7\n", ["-k", 1], 9, "--type-column Model"),
    ],
)
def test_a_pool_is_read_as_it_was_meant_or_with_a_word(cli, text, options, life, says):
    run, (result,) = solve(cli, text, "--pool", *options)
    assert (result["life"], says in run.err, "warning" in run.err and not says) == (life, True, False)


@pytest.mark.parametrize(
    ("text", "options", "says"),
    [
        ("Machine,Life,Installed\nA,1,yes\nA,2,yes\n,3,yes\n", ["--pool"], "line 4: this component is installed"),
        ("Machine,Life,Installed\nA,1,yes\nA,2,yes\nA,3,yes\n", ["--pool"], "3 components are installed in 'A'"),
        ("Machine,Life,Hours per day\nA,1,8\nA,2,9\n", ["--pool"], "line 3: the use per day is 9 here, but 8"),
        ("Machine,Life,Hours per day\nA,1,8\nB,2,\n", ["--pool"], "'B' has no use per day"),
        ("Machine,Life,Hours per day,Installed\nA,1,0,yes\n", ["--pool"], "line 2: use per day: it must be above 0"),
        ("Machine,Life,Hours per day\nA,1,8\nB,2,40/week\n", ["--pool"], "line 3: use per day: '40/week'"),
        ("Machine,Life,Hours per day\nA,1,24/7\nB,2,24/7\n", ["--pool"], "line 2: use per day: '24/7'"),
        ("Machine,Life,Hours per day\nA,1,8\nB,2,90 min\n", ["--pool"], "in both h and min"),
        ("Machine,Life (cycles),Hours per day\nA,1,8\n", ["--pool"], "but the use per day is in h"),
        ("Machine,Life (h),Hours per day\nA,1,8\n", ["--pool", "--need", "70h"], "give days or a date"),
        ("Kind,Life\nseal,1\n,2\n", ["--type-column", "Kind"], "line 3: the type name is empty"),
        ("Kind,Life\nseal,1\n", ["--type-column", "Kind", "--need", 9, "--buy", "seel=3"], "did you mean 'seal'"),
        ("Life\n1\n", ["--need", 9, "--buy", 3, "--buy", 4], "--buy takes one amount"),
        ("Life\n1\n", ["-o", "c.ics", "--format", "ics"], "--start"),
    ],
)
def test_bad_fleets_are_refused(cli, text, options, says):
    run, _ = solve(cli, text, "-k", 2, *options)
    assert (run.code, says in run.err) == (2, True), run.err


def test_a_use_per_day_changes_nothing_unless_it_is_asked_for(cli):
    text = "Machine,Life,Hours per day\nA,48,24\nB,48,x\n"
    assert [one["life"] for one in solve(cli, text, "-k", 1)[1]] == [48, 48]
    results = solve(cli, text.replace("x", "5"), "-k", 1, *DATED)[1]
    assert [(one["life"], one["stops_on"]) for one in results] == [(48, "2027-01-06"), (48, "2027-01-13")]


def test_json_records_and_frames_make_pools_too(tmp_path):
    import pandas as pd

    records = [
        {"name": "A", "k": 1, "lives": {"a": 10}, "installed": ["a"], "per_day": 1, "type": "seal"},
        {"name": "B", "k": 1, "lives": {"b": 20}, "installed": ["b"], "per_day": 4, "type": "seal"},
        {"name": "shelf", "lives": {"c": 30}, "type": ["seal"]},
    ]
    (pool,) = lexifleet.read(write_jsonl(tmp_path / "p.jsonl", records), pool=True, type_column="type", strict=True)
    assert lexifleet.solve(pool).swaps == [(20, 1, "b", "c", "B", "seal", 5, None)]
    (pool,) = lexifleet.read(pd.read_csv(STATION, skiprows=2), pool=True, type_column="Part type")
    assert lexifleet.solve(pool).life == 341
    with pytest.raises(lexifleet.InputError, match="settled when it was read"):
        lexifleet.solve(pool, 3)


def test_names_stay_text_in_the_calendar_and_the_workbook(cli, solved, tmp_path):
    with Path("s.csv").open("w", newline="") as file:
        rows = [('=cmd|"x",\n1', "+kind", name, 100 + i) for i, name in enumerate(NAMES)]
        csv.writer(file).writerows([("Machine", "Kind", "Serial", "Life"), *rows])
    solved("s.csv", "-k", 1, "--type-column", "Kind", *DATED, "--per-day", 10, "--name", "R&D, 1")
    assert [cli("results", "-o", name).code for name in ("c.ics", "p.xlsx")] == [0, 0]
    swaps = read_jsonl(cli("results", "--format", "jsonl").out)[0]["swaps"]
    fit, *events, stop = icalendar.Calendar.from_ical(Path("c.ics").read_bytes()).walk("VEVENT")
    assert len({str(one["uid"]) for one in (fit, *events, stop)}) == len(NAMES) + 1
    for event, swap in zip(events, swaps, strict=True):
        said = f"{rows[0][0]} +kind slot 1: take out {swap['out']}, put in {swap['into']}".replace("\x1b", "\\x1b")
        assert (str(event["summary"]), str(event.decoded("dtstart")), event["location"]) == (
            said,
            swap["date"],
            rows[0][0],
        )
    assert [(row["take out"], row["put in"], str(row["date"])) for row in sheets("p.xlsx")["Swaps"]] == [
        (swap["out"], swap["into"], swap["date"]) for swap in swaps
    ]
    with zipfile.ZipFile("p.xlsx") as book:
        pages = [book.read(name).decode() for name in book.namelist() if "worksheets/sheet" in name]
    assert all(
        "<f>" not in page and "autoFilter" in page and "fitToPage" in page and "R&amp;&amp;D" in page for page in pages
    )


def test_a_batch_has_one_calendar_and_each_machine_its_own_papers(cli, solved, monkeypatch):
    solved(STATION.with_name("synthetic-pumps.csv"), *DATED, "--per-day", 16, "--name", "pumps")
    solved(STATION, *POOL, *DATED, "--name", "station")
    cli("results", "pumps", "-o", "p.xlsx")
    book = sheets("p.xlsx")
    dates = [row["date"] for row in book["Swaps"]]
    assert dates == sorted(dates) and dates[0] == datetime.date(2027, 2, 23)
    assert len(dates) == len(sql(cli, "SELECT * FROM calendar WHERE batch = 'pumps' AND event = 'swap'"))
    assert [row["life"] for row in book["Summary"]] == [9950, 7900, 10850]
    cells = [cell for rows in book.values() for row in rows for cell in row.items()]
    assert {title for title, value in cells if "[" in str(value)} == {"sequence"}
    monkeypatch.setattr(list_sheets, "LISTED", 3)
    cli("results", "pumps", "-o", "p.xlsx")
    assert sheets("p.xlsx")["Swaps"] == book["Swaps"][:3] and "The first 3 of" in str(sheets("p.xlsx")["About"])
    cli("report", "pumps")
    assert all(words in Page(Path("report.html")).text for words in ("Calendar", "synthetic-pumps.csv", "Jul 2027"))
    cli("report", "station", "bilge-pump")
    cli("results", "station", "--machine", "bilge-pump", "-o", "b.xlsx")
    rows = list(
        csv.DictReader(
            io.StringIO(cli("results", "station", "--machine", "bilge-pump", "--schedule", "--format", "csv").out)
        )
    )
    assert {row["machine"] for row in (*rows, *sheets("b.xlsx")["Swaps"])} == {"bilge-pump"}
    for text in (Page(Path("report.html")).text, cli("show", "station", "bilge-pump").out):
        assert "S-105" in text and "S-101" not in text
    assert "did you mean 'bilge-pump'" in cli("report", "station", "bilge").err


@on_both
def test_a_replan_is_a_new_batch_and_leaves_the_old_alone(cli, solved, replan, db_url):
    solved(STATION, *POOL, *DATED, "--name", "station")
    before = cli("results", "station", "--format", "jsonl").out
    Path("new.csv").write_text("Part type,Serial,Life (h)\nseal,N-1,3000\n")
    assert replan("station", "--at", "2027-03-01", "--failed", "S-102", "--add", "new.csv").out == "station-2\n"
    assert cli("results", "station", "--format", "jsonl").out == before
    assert sql(cli, "SELECT batch, start, replans, replanned_at FROM batches WHERE replans IS NOT NULL") == [
        {"batch": "station-2", "start": "2027-03-01", "replans": "station", "replanned_at": "2027-03-01"}
    ]
    with Client(db_url) as client:
        (new,) = client.batch("station-2").results()
    assert (new.earlier_life, "N-1" in new.sequence, new.swaps[0].out, new.swaps[0].at) == (341 - 56, True, "S-102", 0)
    assert "The earlier plan had 285 days (2027-12-11) left" in cli("show", "station-2").out
    assert [cli("results", "station-2", "-o", "new.csv").code, cli("verify", "station-2").code] == [2, 0]


def test_bad_events_are_refused_and_nothing_is_stored(cli, solved, replan):
    solved(STATION, *POOL, *DATED, "--name", "station")
    solved(
        write_jsonl(
            Path("two.jsonl"), [{"name": name, "k": 1, "lives": [life, 5]} for name, life in (("a", 9), ("b", 50))]
        )
    )
    Path("old.csv").write_text("Part type,Serial,Life\nseal,S-110,3000\n")
    Path("belt.csv").write_text("Part type,Serial,Life\nbelt,N,3000\n")
    Path("km.csv").write_text("Part type,Serial,Life (km)\nseal,N,3000\n")
    for arguments, says in [
        ("station --at 10 --failed S-999", "there is no component 'S-999'"),
        ("station --at 10 --failed B-206", "'B-206' is not fitted at that time: in the plan it goes in only on 2027-"),
        ("station --at 200 --failed S-103", "came out on 2027-02-23"),
        ("station --at 342", "past the end: 'synthetic-station' stops after 341 days, on 2027-12-11"),
        ("station --at 2026-12-01", "before the plan's start"),
        ("station --at 1.5", "whole days"),
        ("station --at 100h", "in days"),
        ("station --at 1 --add old.csv", "old.csv, line 2: 'synthetic-station' already has a component 'S-110'"),
        ("station --at 1 --add belt.csv", "no slot for the kind 'belt'"),
        ("station --at 1 --add km.csv", "these lives are in km"),
        ("station --at 1 --add absent.csv", "absent.csv"),
        ("station --at 1 --name two", "already taken"),
        ("two --at 2027-01-01", "no --start"),
        ("two --at 1 --failed C1", "as in 'a/C1'"),
        ("two --at 20", "'a' stops after 14"),
        ("two --at 1 --add belt.csv", "name each spare's machine"),
    ]:
        run = replan(*arguments.split())
        assert (run.code, says in run.err) == (2, True), run.err
    assert len(sql(cli, "SELECT batch FROM batches")) == 2
    assert replan("two", "--at", 20, "--machine", "b", "--failed", "b/C1", "--name", "b").code == 0
    assert sql(cli, "SELECT life, earlier_life FROM results WHERE batch = 'b'") == [{"life": 5, "earlier_life": 35}]


@pytest.mark.parametrize(
    ("change", "says"),
    [
        ("life = life + 1, bound = bound + 1", "does not replay"),
        ("to_buy = 1, to_buy_at_least = 1", "components to buy"),
        ("buy_by = '2030-01-01'", "its buy_by does not follow"),
        ("proof = 'mean'", "mean argument does not give"),
        ("certificate = NULL", "certificate"),
    ],
)
def test_verify_finds_what_was_tampered_with(cli, solved, db, change, says):
    solved(STATION, *POOL, *DATED, "--need", 500, "--buy", 5000)
    with db.writing() as connection:
        connection.exec_driver_sql(f"UPDATE lf_result SET {change}")
    run = cli("verify")
    assert (run.code, says in " ".join(run.out.split())) == (1, True), run.out


def test_the_chance_of_a_date_is_that_of_each_machine_s_own_life(cli, solved):
    Path("s.csv").write_text("Machine,Life,Hours per day\nA,48,24\nB,48,12\n")
    solved("s.csv", "-k", 1, *DATED)
    cli("simulate", "--cv", 0, "--need", "2027-01-07")
    found = sql(cli, "SELECT need, chance FROM estimates WHERE ordering = 'plan' ORDER BY instance")
    assert found == [{"need": 72, "chance": 0}, {"need": 36, "chance": 1}]
    result = lexifleet.solve([48], 1, start="2027-01-04", per_day=12)
    assert [lexifleet.simulate([48], result, cv=0, need=f"2027-01-0{day}")[0].chance for day in (8, 9)] == [1, 0]

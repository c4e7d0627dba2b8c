"""Keeping a plan alive through the commands: the stock list, a recorded state, a freeze and calendar files."""

import csv
import io
from pathlib import Path

import icalendar
import pytest

from lexifleet_client import Client
from tests.cli.test_sites import DATED, NAMES, POOL, STATION, sql
from tests.harness import read_jsonl, work_here
from tests.marks import on_both

MARCH = "--at", "2027-03-01"
PUMPS = STATION.with_name("synthetic-pumps.csv")


def result(cli, batch):
    (one,) = read_jsonl(cli("results", batch, "--format", "jsonl").out)
    return one


def work(cli, batch, since="2027-03-01"):
    swaps = (swap for one in read_jsonl(cli("results", batch, "--format", "jsonl").out) for swap in one["swaps"])
    return [
        (one["date"], one["machine"], one["slot"], one["out"], one["into"]) for one in swaps if one["date"] >= since
    ]


def stock(cli, batch, *options):
    return list(csv.DictReader(io.StringIO(cli("stock", batch, *(options or MARCH)).out)))


def write(rows, name="state.csv"):
    with Path(name).open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)
    return name


def edited(rows, **changes):
    """By serial, with an underscore for its hyphen: new cells, or None to drop the row."""
    changes = {name.replace("_", "-"): cells for name, cells in changes.items()}
    return [row | changes.get(row["Serial"], {}) for row in rows if changes.get(row["Serial"], {}) is not None]


def differences(cli, batch):
    query = f"SELECT what, machine, component, expected, found FROM differences WHERE batch = '{batch}'"
    return [tuple(row.values()) for row in sql(cli, query)]


@pytest.fixture
def station(solved):
    solved(STATION, *POOL, *DATED, "--name", "station")


@pytest.mark.parametrize("ending", ["csv", "xlsx", "json", "jsonl"])
def test_the_stock_list_is_read_by_any_command_and_handed_back_changes_nothing(cli, station, replan, ending):
    name = f"state.{ending}"
    assert cli("stock", *MARCH, "-o", name).code == 0
    run = cli("solve", name, *POOL, "--start", "2027-03-01", "--strict", "--format", "jsonl")
    assert read_jsonl(run.out)[0]["stops_on"] == result(cli, "station")["stops_on"], run.err
    assert replan("station", *MARCH, "--state", name, "--name", "new", "--strict").code == 0
    assert work(cli, "new") == work(cli, "station")
    assert (differences(cli, "new"), result(cli, "new")["state"]) == ([], "recorded")
    assert cli("stock", "new", *MARCH, "-o", name).code == 0  # A state's file may be used again,
    assert cli("results", "new", "-o", name).code == 2  # but only for a stock list.


def test_awkward_names_and_flags_come_back_as_they_were(cli, solved, replan):
    rows = [{"Unit no": "=M", "Tag": name, "Limit": 90 + i, "Run": 5, "OK": "yes"} for i, name in enumerate(NAMES)]
    flags = "--instance-column", "Unit no", "--life-column", "Limit", "--used-column", "Run", "--scrapped-column", "OK"
    solved(
        write(rows, "s.csv"), "-k", 2, *flags, "--means", "no=scrapped", "--means", "yes=spare", *DATED, "--per-day", 2
    )
    cli("stock", *MARCH, "-o", "state.csv")
    assert replan("s", *MARCH, "--state", "state.csv", "--name", "new", "--strict").code == 0
    assert (differences(cli, "new"), work(cli, "new")) == ([], work(cli, "s"))


@on_both
def test_sql_keeps_how_the_state_differed(cli, station, replan):
    rows = stock(cli, "station")
    late = {"Serial": "S-103", "Life (h)": 40}
    rows = edited(rows, S_109=late, S_101={"Life (h)": 50}, S_112=None, B_203={"Serial": "B-205"}, B_205=None)
    rows += [rows[-1] | {"Part type": "seal", "Serial": name, "Life (h)": 5200} for name in ("S-109", "S-200")]
    assert replan("station", *MARCH, "--state", write(rows), "--name", "new").code == 0
    assert replan("new", *MARCH, "--name", "again").code == 0
    assert set(differences(cli, "new")) == {
        ("swap not made", "cooling-pump", None, "S-109", "S-103"),
        ("life above", "cooling-pump", "S-103", "0", "40"),
        ("life above", None, "S-109", "5104", "5200"),
        ("life below", "feed-pump", "S-101", "106", "50"),
        ("swap made early", "bilge-pump", None, "B-203", "B-205"),
        ("missing part", None, "S-112", "1200", None),
        ("new part", None, "S-200", None, "5200"),
    }
    assert [row["state"] for row in sql(cli, "SELECT state FROM batches ORDER BY batch")] == [
        "assumed",
        "recorded",
        None,
    ]
    assert work(cli, "again") == work(cli, "new")
    assert cli("verify", "new", "--deep").code == 0


def test_a_fresh_export_is_read_with_the_old_flags_even_past_the_end(cli, solved, replan):
    header = "Asset;Where;Tag;Left;State\n"
    Path("old.csv").write_text(header + "A;x;a;10,5;on\nA;x;b;20;on\n;x;c;30;off\n;y;far;99;off\n")
    flags = "--life-column", "Left", "--where", "Where=x", "--means", "on=installed", "--means", "off=spare"
    solved("old.csv", "--pool", "-k", 2, *flags)
    assert "--state can say" in replan("old", "--at", 50).err
    Path("now.csv").write_text(header + "A;x;b;4;on\nA;x;a;1,5;on\n;x;c;30;off\n;y;far;99;off\n")
    assert replan("old", "--at", 50, "--state", "now.csv", "--name", "new").code == 0
    new = result(cli, "new")
    assert (new["life"], new["earlier_life"]) == (4, 0)
    assert [(swap["slot"], swap["out"], swap["into"]) for swap in new["swaps"]] == [(1, "a", "c")]


def test_machines_and_rates_may_come_and_go(cli, solved, station, replan):
    rows = [row for row in stock(cli, "station") if row["Machine"] != "bilge-pump"]
    rows = [row | {"Hours per day": 20} if row["Machine"] == "feed-pump" else row for row in rows]
    rows.append(rows[0] | {"Machine": "fire-pump", "Serial": "S-300", "Slots": 1, "Hours per day": 1})
    assert "no row for 'bilge-pump'" in replan("station", *MARCH, "--state", write(rows), "--name", "new").err
    assert set(differences(cli, "new")) == {
        ("other use per day", "feed-pump", None, "24", "20"),
        ("machine gone", "bilge-pump", None, None, None),
        ("new machine", "fire-pump", None, None, None),
    }
    solved(PUMPS, *DATED, "--per-day", 16, "--name", "pumps")
    rows = [row for row in stock(cli, "pumps") if row["Machine"] != "bilge-pump"]
    rows.append(rows[0] | {"Machine": "fire-pump", "Serial": "F-1", "Slots": 1})
    assert replan("pumps", *MARCH, "--state", write(rows), "--name", "more").code == 0
    assert [what for what, *_ in differences(cli, "more")] == ["machine gone", "new machine"]
    assert replan("pumps", *MARCH, "--state", "state.csv", "--machine", "feed-pump", "--name", "one").code == 0
    assert result(cli, "one")["swaps_changed"] == 0


@pytest.mark.parametrize(
    ("changes", "says"),
    [
        ({"S_110": {"Serial": "S-101"}}, "line 13: 'S-101' is in two places: here, and on line 2"),
        ({"S_110": {"Machine": "bilge-pump", "Installed": "yes"}}, "line 13: more components are installed than there"),
        ({"S_102": {"Slot": 3}}, "line 3: this component is in slot 3, but 'feed-pump' has 2 slots for 'seal'"),
        ({"S_110": {"Part type": "seel"}}, "line 13: the plan has no slot for the kind 'seel'; did you mean 'seal'"),
        ({"S_110": {"Life (h)": "soon"}}, "line 13: life: 'soon' is not a number"),
    ],
)
def test_a_bad_state_names_its_line_and_nothing_is_stored(cli, station, replan, changes, says):
    run = replan("station", *MARCH, "--state", write(edited(stock(cli, "station"), **changes)))
    assert (run.code, f"state.csv, {says}" in run.err) == (2, True), run.err
    assert len(sql(cli, "SELECT * FROM batches")) == 1


@on_both
def test_a_freeze_is_said_stored_and_verified(cli, station, replan, db):
    replan("station", *MARCH, "--failed", "S-102", "--name", "free")
    replan("station", *MARCH, "--failed", "S-102", "--freeze", "2027-12-01", "--name", "frozen")
    assert {swap[1:3] + swap[4:] for swap in work(cli, "frozen")} <= {s[1:3] + s[4:] for s in work(cli, "station")}
    (row,) = sql(cli, "SELECT status, life, frozen, freeze_cost FROM results WHERE batch = 'frozen'")
    assert (row["status"], row["frozen"]) == ("optimal", len(work(cli, "station")))
    assert row["life"] < row["life"] + row["freeze_cost"] == result(cli, "free")["life"]
    said = " ".join(cli("show", "frozen").out.split())
    assert "Optimal with the frozen swaps" in said and f"at most {row['freeze_cost']} days longer" in said
    assert cli("verify", "frozen", "--deep").code == 0
    for bad, says in [("soon", "not a number"), ("2027-02-01", "before the new plan's start"), ("500h", "give days")]:
        assert says in replan("station", *MARCH, "--freeze", bad).err
    with db.writing() as connection:
        connection.exec_driver_sql("UPDATE lf_instance SET site = replace(site, 'false,true]', 'false,false]')")
    assert cli("verify", "frozen").code == 1


def events(cli, *command):
    calendar = icalendar.Calendar.from_ical(cli(*command, "--format", "ics").out)
    return {str(event["uid"]): event for event in calendar.walk("VEVENT")}


def content(event):
    return event["dtstart"].dt, str(event["summary"]), str(event["description"])


@on_both
def test_a_second_calendar_file_updates_the_first(cli, station, replan):
    replan("station", *MARCH, "--name", "same")
    replan("same", *MARCH, "--failed", "S-102", "--failed", "S-109", "--name", "failed")
    replan("failed", "--at", "2027-03-02", "--name", "later")
    first, same, failed, later = (events(cli, "results", name) for name in ("station", "same", "failed", "later"))
    assert [one.to_ical() for one in same.values()] == [first[uid].to_ical() for uid in same]
    assert [str(first[uid]["dtstart"].dt) for uid in first.keys() - same.keys()] == ["2027-02-23"]
    assert same.keys() <= failed.keys()
    for uid, old in same.items():
        new = failed[uid]
        has_changed = content(new) != content(old)
        assert (new["sequence"], new["dtstamp"].dt > old["dtstamp"].dt) == (has_changed, has_changed)
    live = [one for one in failed.values() if one["status"] != "CANCELLED"]
    assert len(failed) > len(live) == len(work(cli, "failed")) + 1
    assert [one.to_ical() for one in later.values()] == [failed[uid].to_ical() for uid in later]
    assert len(later) == len(failed) - 2


def test_different_files_share_no_id(cli, solved, station):
    command = "solve", STATION, *POOL, "--start"
    first, again, other = (events(cli, *command, start).keys() for start in ("2027-01-04", "2027-01-04", "2027-01-05"))
    stored = events(cli, "results", "station").keys()
    cli("delete", "station", "--yes")
    solved(STATION, *POOL, *DATED, "--name", "station")
    assert first == again and not first & other and not stored & events(cli, "results", "station").keys()


def test_a_resume_that_finds_a_better_plan_revises_its_events(cli, solved, db, db_url, redis):
    solved(STATION, *POOL, *DATED, "--crew", "mon", "--time-limit", 1e-6)
    before = events(cli, "results")
    with Client(db_url, redis.url) as client:
        client.batch().resume(600)
    work_here(db, redis)
    after = events(cli, "results")
    changed = {uid for uid in before if content(after[uid]) != content(before[uid])}
    assert changed and changed == {uid for uid in after if after[uid]["sequence"]}

"""Plans to look at: `show`, the report and the exports. A user's text must stay text in each."""

import csv
import io
import re
from datetime import date
from decimal import Decimal
from html.parser import HTMLParser

import pytest
import sqlalchemy as sa
from pyarrow import parquet
from python_calamine import CalamineWorkbook

from lexifleet_cli.documents import spreadsheet
from lexifleet_cli.documents.report_base import Report
from lexifleet_storage import batches, queries
from tests import oracle
from tests.harness import easy, read_jsonl, write_jsonl
from tests.marks import on_both

NAMES = ["=1+1", "<b>", "[red]", "\x1b[2J", "@x", "<r>&</r>", "007", "http://a"]
NASTY = {"name": '=<script>"[/]', "k": 3, "lives": [4, 7, 8, 9, 10, 15, 15, 20], "components": NAMES}


@pytest.fixture
def submit(solved, tmp_path):
    return lambda records, *options: solved(write_jsonl(tmp_path / "b.jsonl", records), *options)


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.text = [], [], ""
        self.feed(path.read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.text += data


def test_show_gives_a_plan_that_a_technician_can_follow(cli, submit):
    submit(
        [{"name": "p", "k": 2, "lives": [3, 2, 9, 4], "components": list("abcd"), "installed": ["b"]}],
        "--swap-time",
        0.5,
        "--swap-cost",
        20,
    )
    lines = [" ".join(line.split()) for line in cli("show", "b", "p").out.splitlines()]
    for expected in [
        "p runs for 9 on 4 components in 2 slots.",
        "The file's own order runs for 7: a gain of 2 (28.6%).",
        "Slot 1 runs out first. Life left unused in the other slots: 0.",
        "Downtime for 2 swaps: 1, so it stops at calendar time 10.",
        "Cost of 2 swaps: 40.",
        "1 b 2 already fitted",
        "swap at calendar slot take out put in fails at",
        "1 2 2 1 b d 6",
        "2 6 6.5 1 d a 9",
    ]:
        assert expected in lines
    assert any(re.fullmatch(r"slot 1 \|b=+\|d=+\|a=+\| <- runs out", line) for line in lines)
    assert cli("show", "b", "q").code == 2


@pytest.mark.parametrize(
    ("need", "sentence"), [(15, "takes 3 components; proved"), (30, "out of reach, proved: the shortfall is 1.")]
)
def test_show_and_the_report_answer_the_need(cli, submit, tmp_path, need, sentence):
    submit([NASTY], "--need", need)
    cli("report", "b")
    for text in (cli("show", "b").out, Page(tmp_path / "report.html").text):
        assert sentence in text
        assert ("On the shelf" in text) == (need == 15)


def test_an_undecided_need_is_called_that(cli, submit):
    record = oracle.hard(90, 9, seed=43)
    submit([record], "--need", sum(record["lives"]) // 9, "--time-limit", 0.05)
    assert "Undecided" in cli("show", "b").out
    assert "undecided" in cli("results", "b").out


@pytest.mark.parametrize("lives", [[0], [0, 0, 0], [5, 9], [0.5, 0, 0.25, 1e-9], [10**30] * 4])
def test_odd_instances_can_be_shown_and_reported(cli, submit, lives):
    submit([{"name": "p", "k": 3, "lives": lives}], "--swap-time", 1)
    commands = [
        ["show", "b"],
        ["report", "b"],
        ["results", "b", "--schedule"],
        ["simulate", "b", "--replays", 5],
        ["verify", "b"],
    ]
    assert [cli(*command).code for command in commands] == [0] * 5


def test_names_stay_text_in_the_terminal(cli, submit):
    submit([NASTY])
    for command in (["show", "b"], ["results", "b", "--schedule"], ["sql", "SELECT component FROM schedule"]):
        text = cli(*command).out
        assert "\x1b" not in text
        assert all(name in text for name in ("[red]", "<b>", "\\x1b[2J"))


def test_names_stay_text_in_csv_and_workbooks(cli, submit, tmp_path):
    submit([NASTY, {"name": "long", "k": 1, "lives": [2**60 + 1]}])
    rows = list(csv.DictReader(io.StringIO(cli("results", "b", "--schedule", "--format", "csv").out)))
    assert {"'=1+1", "'@x", "<b>"} < {row["component"] for row in rows}
    assert cli("results", "b", "--schedule", "-o", "s.xlsx").code == 0
    header, *cells = CalamineWorkbook.from_path(tmp_path / "s.xlsx").get_sheet_by_index(0).to_python()
    assert sorted(row[header.index("component")] for row in cells[:8]) == sorted(NAMES)
    assert (cells[0][header.index("fails_at")], cells[8][header.index("fails_at")]) == (20, str(2**60 + 1))


def test_a_workbook_loses_no_row(cli, submit, tmp_path, monkeypatch):
    monkeypatch.setattr(spreadsheet, "_ROWS", 4)
    submit([{"name": "big", "k": 2, "lives": [1] * 50}, *easy(6)])
    cli("results", "b", "--format", "xlsx", "-o", "r.xlsx")
    book = CalamineWorkbook.from_path(tmp_path / "r.xlsx")
    sheets = [book.get_sheet_by_name(name).to_python() for name in book.sheet_names]
    sizes = [(name.split()[0], len(rows) - 1) for name, rows in zip(book.sheet_names, sheets, strict=True)]
    assert [size for name, size in sizes if name == "Summary"] == [3, 3, 1]
    swaps = cli("sql", "SELECT count(*) FROM swaps", "--format", "csv").out.split()[1]
    assert sum(size for name, size in sizes if name == "Swaps") == int(swaps)


def test_results_filter_by_status(cli, submit, tmp_path):
    submit([oracle.hard(90, 9, seed=1), *easy(2)], "--time-limit", 0.05)
    cli("results", "b", "--status", "feasible,failed", "-o", "open.jsonl")
    assert [result["instance"] for result in read_jsonl((tmp_path / "open.jsonl").read_text())] == ["hard"]
    for options in (["--status", "done"], ["--format", "xlsx"], ["-o", "r.pdf"], ["-o", "absent/r.csv"]):
        assert cli("results", "b", *options).code == 2


def test_the_report_is_self_contained_and_names_stay_text(cli, submit, tmp_path):
    submit([oracle.hard(90, 9, seed=1), NASTY], "--time-limit", 0.05)
    assert cli("report", "b", "-o", "r.html").code == 0
    page = Page(tmp_path / "r.html")
    assert not {"script", "link", "img", "r"} & set(page.tags)
    assert all(value.startswith("#") for name, value in page.attributes if name in ("href", "src"))
    assert all(name in page.text for name in (NASTY["name"], "<b>", "=1+1"))
    assert (
        page.text.index(NASTY["name"], page.text.index("Shortest-lived"))
        < page.text.index("hard")
        < page.text.index("Not proved best")
    )
    assert "hard" in page.text.partition("Not proved best")[2].partition("Plans")[0]


def test_a_large_report_states_its_selection(cli, submit, tmp_path, monkeypatch):
    monkeypatch.setattr(Report, "most_rows", 25)
    submit(easy(30))
    cli("report", "b", "--charts", 3)
    page = Page(tmp_path / "report.html")
    assert page.tags.count("article") == 3
    assert "The 3 shortest-lived of 30" in page.text
    assert "The 25 shortest-lived of 30" in page.text


@on_both
def test_a_range_of_k_is_solved_shown_and_plotted(cli, submit, tmp_path):
    submit([NASTY], "-k", "2..5")
    results = read_jsonl(cli("results", "b", "--format", "jsonl").out)
    assert [(one["k"], one["life"]) for one in results] == [(k, oracle.optimum(NASTY["lives"], k)) for k in range(2, 6)]
    assert [cli("show", "b", *options).out.count("Fit first") for options in ([], ["-k", 3])] == [4, 1]
    cli("report", "b")
    assert Page(tmp_path / "report.html").tags.count("circle") == 4
    assert cli("solve", "b.jsonl", "-k", "5..2").code == 2


@on_both
def test_planning_answers_reach_sql_show_and_the_report(cli, submit, tmp_path):
    def sql(query):
        return [tuple(map(str, row.values())) for row in read_jsonl(cli("sql", query, "--format", "jsonl").out)]

    records = [{"name": "a", "k": 1, "lives": [0.7, 0.1, 0.4, 0.2]}, {"name": "b", "k": 1, "lives": [1.1]}]
    submit(records, "--need", 1.3, "--swap-time", 0.1, "--swap-cost", 2.5)
    assert sql("SELECT needed, needed_at_least, shortfall, downtime, cost FROM results ORDER BY instance") == [
        ("3", "3", "None", "0.2", "5"),
        ("None", "2", "0.2", "0", "0"),
    ]
    assert sql("SELECT swap, component, running_at, calendar_at FROM swaps ORDER BY swap") == [
        ("1", "C3", "0.7", "0.7"),
        ("2", "C4", "1.1", "1.2"),
    ]
    assert "Estimate" in cli("simulate", "b", "--cv", 0.5).out
    cli("simulate", "b", "a", "--cv", 0)
    assert sql("SELECT p5, p95, need FROM estimates WHERE instance = 'a' AND ordering = 'needed only'") == [
        ("1.3",) * 3
    ]
    cli("report", "b")
    for text in (cli("show", "b", "a").out, Page(tmp_path / "report.html").text):
        assert "Estimate, not a proof" in text
        assert "chance of 1.3" in text
    assert cli("simulate", "b", "--cv", -1).code == 2


def test_a_dry_run_stores_nothing(cli, tmp_path):
    run = cli("submit", write_jsonl(tmp_path / "b.jsonl", easy(3)), "--dry-run")
    assert (run.code, run.out.startswith("3 instances with 72 components")) == (0, True)
    assert not (tmp_path / "test.db").exists()


@on_both
def test_the_resolution_of_rounded_lives_is_stored(cli, solved, tmp_path):
    (tmp_path / "b.txt").write_text("0.12345678901234567891 5000 4000")
    assert "rounded down" in solved("b.txt", "-k", 1).err
    assert float(cli("sql", "SELECT rounded_to FROM details", "--format", "csv").out.split()[1]) == 1e-15


def test_a_dry_run_shows_the_reading_and_strict_refuses_a_doubt(cli, tmp_path):
    (tmp_path / "s.csv").write_text(
        "Serial,Life limit,CSN,In use,Kind\na,900,200,yes,seal\nb,900,0,no,seal\nc,50,0,no,belt\n"
    )
    run = cli("submit", "s.csv", "-k", 2, "--dry-run")
    lines = {" ".join(line.split()) for line in run.out.splitlines()}
    assert {
        "'Life limit' life",
        "'CSN' used",
        "'In use' installed",
        "'Kind' left out, in doubt",
        "s 3 2 1 cycles",
    } < lines
    assert "warning: s.csv, line 1: left out column 'Kind'" in run.err
    assert cli("submit", "s.csv", "-k", 2, "--strict").code == 2
    assert not (tmp_path / "test.db").exists()
    assert "optimal" in cli("solve", "s.csv", "-k", 2, "--strict", "--where", "Kind=seal").out


@on_both
def test_the_unit_reaches_plans_the_report_and_sql(cli, solved, tmp_path):
    (tmp_path / "b.csv").write_text("Serial,Life (<i>)\na,900\nb,700\n")
    solved("b.csv", "-k", 1)
    cli("report")
    for text in (cli("show").out, Page(tmp_path / "report.html").text):
        assert "runs for 1600 <i> on" in text
    assert cli("sql", "SELECT unit FROM details", "--format", "csv").out.split() == ["unit", "<i>"]
    assert cli("solve", "b.csv", "-k", 1, "--need", "40 days").code == 2
    (tmp_path / "b.csv").write_text("Serial,Life (h)\na,900\nb,700\n")
    assert read_jsonl(cli("solve", "b.csv", "-k", 1, "--need", "900:30 hrs", "--format", "jsonl").out)[0]["needed"] == 2


def as_in_json(value):
    if isinstance(value, dict):
        return {key: as_in_json(member) for key, member in value.items()}
    if isinstance(value, list):
        return list(map(as_in_json, value))
    return str(value) if isinstance(value, date) else Decimal(str(value)) if isinstance(value, float) else value


@pytest.mark.parametrize("options", [(), ("--start", "2027-01-04", "--per-day", 10**6), ("--objective", "makespan")])
@pytest.mark.parametrize("detail", [(), ("--schedule",)])
def test_parquet_holds_what_json_lines_holds(cli, submit, tmp_path, monkeypatch, options, detail):
    monkeypatch.setattr("lexifleet_cli.documents.parquet._GROUP", 100)
    late = [{"name": "fine", "k": 2, "lives": [0.125, 7, 8]}, {"name": "vast", "k": 1, "lives": [10**21, 10**22]}]
    submit([NASTY, *easy(5), *late], *options)
    assert cli("results", *detail, "-o", "a.parquet").code == 0
    assert parquet.ParquetFile(tmp_path / "a.parquet").num_row_groups > 1
    rows = parquet.read_table(tmp_path / "a.parquet").to_pylist()
    assert as_in_json(rows) == read_jsonl(cli("results", *detail, "--format", "jsonl").out)
    assert "needs a file" in cli("results", "--format", "parquet").err


def test_parquet_of_no_rows_still_has_the_columns(cli, submit, tmp_path):
    submit(easy(2))
    assert cli("results", "--status", "failed", "-o", "a.parquet").code == 0
    table = parquet.read_table(tmp_path / "a.parquet")
    assert (table.num_rows, table.column_names[:3]) == (0, ["instance", "n", "k"])


@on_both
def test_a_page_of_results_is_bounded_in_bytes(submit, db, monkeypatch):
    wordy = [one | {"components": [f"{i}{'é' * 150}" for i in range(24)]} for one in easy(12, "wordy")]
    submit([*easy(30), *wordy])
    monkeypatch.setattr(queries.results, "_PAGE_BYTES", 20_000)
    monkeypatch.setattr(queries.results, "_SIZES_AT_ONCE", 35)
    names = []
    page_starts = []

    @sa.event.listens_for(db.engine, "before_cursor_execute")
    def note_a_page(connection, cursor, statement, *_):
        if "lf_instance.lives" in statement:
            page_starts.append(len(names))

    for record in queries.records(db, batches.find(db, "b"), with_schedule=True):
        names.append(record.instance.name)
    assert names == [one["name"] for one in (*easy(30), *wordy)]
    assert page_starts[0] == 0 and page_starts[1] > 10
    assert set(range(35, 42, 2)) <= set(page_starts)

"""The manual's examples are run as they stand."""

import doctest
import re
import shlex
from pathlib import Path

import pytest

from tests.marks import on_both

ROOT = Path(__file__).parents[2]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


@pytest.mark.parametrize(
    ("page", "least"),
    [
        ("README.md", 2),
        ("docs/walkthrough.md", 10),
        ("docs/estimates.md", 1),
        ("docs/groups.md", 5),
        ("docs/batches.md", 3),
    ],
)
def test_the_commands_print_what_the_page_shows(cli, tmp_path, monkeypatch, page, least):
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setattr("lexifleet_client.batch.cores", lambda: 1)  # So that a pick list repeats.
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    steps = [step for block in blocks(page, "console") for step in block.split("$ lexifleet ")[1:]]
    assert len(steps) >= least
    for step in steps:
        command, _, expected = step.partition("\n")
        run = cli(*shlex.split(command))
        assert run.code == 0, run.err
        assert doctest.OutputChecker().check_output(expected, run.out, doctest.ELLIPSIS), run.out
        assert " -o " not in command or (tmp_path / command.split()[-1]).stat().st_size


@pytest.mark.parametrize(("page", "name"), [("README.md", "seals"), ("docs/walkthrough.md", "plant")])
def test_the_page_shows_its_input_file(page, name):
    assert blocks(page, "csv") == [(ROOT / f"examples/synthetic-{name}.csv").read_text()]


@on_both
def test_the_sql_recipes(cli, solved):
    solved(ROOT / "examples/synthetic-pumps.csv", "--name", "pumps")
    answers = [cli("sql", query, "--format", "csv").out.splitlines()[1:] for query in blocks("docs/sql.md", "sql")]
    assert answers[0] == ["cooling-pump,7900,optimal", "feed-pump,9950,optimal", "bilge-pump,10850,optimal"]
    assert answers[1] == ["pumps,3,3,0.0"]
    assert answers[2][0].startswith("800,cooling-pump,")
    assert len(answers[3]) == 3 + 4 + 2
    assert sorted(answers[4]) == ["bilge-pump,100", "cooling-pump,1000", "feed-pump,200"]
    assert sum(int(row.split(",")[1]) for row in answers[5]) == 3


def test_the_python_examples_and_the_notebook_s(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("LEXIFLEET_BROKER", raising=False)
    for page in ("README.md", "docs/library.md", "docs/groups.md"):
        outcome = doctest.testfile(str(ROOT / page), module_relative=False)
        assert outcome.attempted > 0 == outcome.failed

import gc
import os
import signal
import sys
from contextlib import closing
from typing import NamedTuple

import pytest

from lexifleet_cli.main import main
from lexifleet_storage.db.database import Database
from tests import programs, servers
from tests.fork_server import ForkServer
from tests.harness import Fleet, own_environment, work_here

NO_POSTGRES = "PostgreSQL is neither installed nor fetched"
LONGEST_FIRST = ("tests/fleet/test_network", "tests/released/", "tests/fleet/")


def pytest_configure():
    gc.set_threshold(50_000)  # As in the command. Imports make many objects and few cycles.
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job ignores it, as its children would.


def pytest_collection_finish():
    gc.freeze()  # Later collections need not scan what the imports made.


def pytest_collection_modifyitems(items):
    """Long tests go first, so that no core is left idle at the end while the last of them finishes."""

    def rank(item):
        places = (place for place, prefix in enumerate(LONGEST_FIRST) if item.nodeid.startswith(prefix))
        return next(places, len(LONGEST_FIRST))

    items.sort(key=rank)


def pytest_terminal_summary(terminalreporter):
    skipped = [report for report in terminalreporter.stats.get("skipped", []) if NO_POSTGRES in str(report.longrepr)]
    if skipped:
        terminalreporter.write_line(f"Skipped {len(skipped)} tests: {NO_POSTGRES}. See docs/development.md.")


@pytest.fixture(scope="session")
def needs_postgres():
    if not programs.postgres_folder():
        if os.environ.get("LEXIFLEET_TEST_REQUIRE_POSTGRES"):
            pytest.fail(NO_POSTGRES, pytrace=False)
        pytest.skip(NO_POSTGRES)


@pytest.fixture(scope="session")
def postgres(needs_postgres):
    with closing(servers.Postgres(fsync=False)) as server:
        yield server


@pytest.fixture(scope="session")
def fork_server():
    with closing(ForkServer(own_environment())) as server:
        yield server


@pytest.fixture
def redis():
    with closing(servers.Redis()) as server:
        yield server


@pytest.fixture
def db_url(request, tmp_path):
    """A new SQLite file, or a new PostgreSQL database under the marks in `tests/marks.py`."""
    if getattr(request, "param", "sqlite") == "postgresql":
        return request.getfixturevalue("postgres").new_database()
    return f"sqlite:///{tmp_path}/test.db"


@pytest.fixture
def db(db_url):
    with closing(Database(db_url)) as database:
        yield database


@pytest.fixture
def fleet(tmp_path, db_url, redis, fork_server):
    with closing(Fleet(tmp_path, db_url, redis.url, fork_server)) as running:
        yield running


@pytest.fixture
def private_fleet(tmp_path, db_url, fork_server):
    """Commands with no broker, which start a private fleet."""
    with closing(Fleet(tmp_path, db_url, fork_server=fork_server)) as running:
        yield running


class Run(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def cli(monkeypatch, capsys, tmp_path, db_url):
    """Run a command in this process, in a scratch folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LEXIFLEET_DB", db_url)
    monkeypatch.delenv("LEXIFLEET_BROKER", raising=False)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["lexifleet", *map(str, arguments)])
        with pytest.raises(SystemExit) as end:
            main()
        return Run(end.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture
def solved(cli, db, redis):
    """Submit with the real command, then do the work here: quicker than a worker, for tests about something else."""

    def solve(*arguments):
        run = cli("submit", *arguments, "--detach", "--broker", redis.url)
        assert run.code == 0, run.err
        work_here(db, redis)
        return run

    return solve


@pytest.fixture
def replan(cli, db, redis):
    def run(*arguments):
        done = cli("replan", *arguments, "--detach", "--broker", redis.url)
        work_here(db, redis)
        return done

    return run

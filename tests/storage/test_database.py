"""Migrations, views and read-only SQL, on both databases."""

import json
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from decimal import Decimal

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

import lexifleet
from lexifleet.model.instance import Instance
from lexifleet.model.settings import Settings
from lexifleet_storage import batches, queries, sources
from lexifleet_storage.db import database, tables
from lexifleet_storage.db.database import Database
from lexifleet_storage.db.errors import NewerSchemaError
from lexifleet_storage.db.secrets import hide, without_secrets
from tests.harness import easy, read_jsonl, write_jsonl
from tests.marks import on_both, on_postgresql
from tests.servers import until

ODD = 'x"; DROP TABLE lf_batch; -- é\\ :a %s'
RECORDS = [
    {"name": ODD, "k": 2, "lives": [0.1, 0.2, 0.3], "components": [ODD, "007", "null"]},
    {"name": "huge", "k": 2, "lives": [2**55 + 3, 2**55 + 1, 2**55, 2**55 + 2, 1, 1]},
    {"name": "short", "k": 3, "lives": [5, 9]},
]


def sql(cli, query):
    run = cli("sql", query, "--format", "jsonl")
    assert run.code == 0, run.err
    return read_jsonl(run.out)


@on_both
def test_the_migrations_build_the_tables_that_a_new_database_has(db_url):
    with sa.create_engine(database.parse_url(db_url), poolclass=sa.NullPool).begin() as connection:
        database.upgrade(connection, "head")
        context = MigrationContext.configure(connection, opts={"version_table": tables.VERSION_TABLE})
        assert context.get_current_revision() == tables.REVISION
        assert compare_metadata(context, tables.metadata) == []


@on_both
def test_a_newer_schema_is_refused_on_opening_and_on_writing(db):
    with db.writing() as connection:
        connection.exec_driver_sql("UPDATE lf_version SET version_num = '9999'")
    with pytest.raises(NewerSchemaError, match="upgrade lexifleet"):
        Database(db.url)
    with pytest.raises(NewerSchemaError):
        batches.cancel(db, 1)


@on_both
def test_batches_that_race_for_a_name_each_get_their_own(db):
    def create(_):
        return batches.create(db, "b", Settings(), [Instance.build("a", 1, [1])], rename=True)[0].name

    with ThreadPoolExecutor(3) as pool:
        assert sorted(pool.map(create, range(3))) == ["b", "b-2", "b-3"]


@on_both
def test_a_batch_is_stored_whole_or_not_at_all(db):
    def instances():
        yield from (Instance.build(f"a{i}", 1, [1]) for i in range(50))
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        batches.create(db, "b", Settings(), instances())
    assert queries.all_batches(db) == []


@on_postgresql
def test_a_connection_that_the_server_has_just_closed_is_replaced(db, postgres):
    with db.reading() as connection:
        pid = connection.exec_driver_sql("SELECT pg_backend_pid()").scalar()
    postgres.execute(f"SELECT pg_terminate_backend({pid})")
    until(lambda: not postgres.execute(f"SELECT count(*) FROM pg_stat_activity WHERE pid = {pid}"))
    assert queries.all_batches(db) == []


@on_postgresql
def test_a_batch_that_is_still_being_read_holds_up_no_other(db):
    def instances():
        yield Instance.build("a", 1, [1])
        assert queries.all_batches(db) == []
        batches.create(db, "b", Settings(), [Instance.build("quick", 1, [1])])

    assert batches.create(db, "b", Settings(), instances(), rename=True)[0].name == "b-2"


@on_postgresql
def test_a_large_file_is_stored_as_it_is_read_and_a_late_fault_leaves_nothing(cli, solved, db, tmp_path, monkeypatch):
    monkeypatch.setattr("lexifleet_client.submission.LARGE_FILE", 10)
    monkeypatch.setattr("lexifleet_client.client.Spool", None)
    monkeypatch.setattr("lexifleet.readers.formats.json.RUN", 1000)
    solved(write_jsonl(tmp_path / "good.jsonl", easy(100)), "--unit", "h")
    row = batches.find(db, "good")
    assert (row.size, row.reading, sources.names(db, row.id)) == (100, {"unit": "h"}, ["good.jsonl"])
    write_jsonl(tmp_path / "bad.jsonl", [*easy(100), *easy(1)])
    run = cli("submit", "bad.jsonl")
    assert run.code == 2
    assert "bad.jsonl, line 101: duplicate instance name" in run.err
    with db.reading() as connection:
        assert connection.exec_driver_sql("SELECT count(*) FROM lf_instance").scalar() == 100


@on_both
def test_the_results_view_agrees_with_the_results_command(cli, solved, tmp_path):
    solved(write_jsonl(tmp_path / "b.jsonl", RECORDS))
    printed = read_jsonl(cli("results", "b", "--format", "jsonl").out)
    assert [result["life"] for result in printed] == [Decimal("0.3"), 2**56 + 4, 0]
    viewed = {row["instance"]: row for row in sql(cli, "SELECT * FROM results WHERE batch = 'b'")}
    for result in printed:
        row = viewed[result["instance"]]
        assert list(row)[: len(result) + 1] == ["batch", *result]
        assert json.loads(row["sequence"]) == result.pop("sequence")
        assert abs(row["seconds"] - result.pop("seconds")) < 1e-5
        assert {name: row[name] for name in result} == result


@on_both
def test_the_schedule_view_has_a_row_a_component(cli, solved, tmp_path):
    solved(write_jsonl(tmp_path / "b.jsonl", RECORDS[:1]))
    rows = sql(cli, "SELECT position, component, slot, installed_at, fails_at FROM schedule ORDER BY position")
    assert [tuple(row.values()) for row in rows] == [
        (1, "null", 1, 0, Decimal("0.3")),
        (2, "007", 2, 0, Decimal("0.2")),
        (3, ODD, 2, Decimal("0.2"), Decimal("0.3")),
    ]


@on_both
def test_settings_version_and_effort_are_stored(cli, solved, tmp_path):
    solved(write_jsonl(tmp_path / "b.jsonl", RECORDS[:1]), "--seed", 5, "--method", "lexisearch", "--time-limit", 2)
    (batch,) = sql(cli, "SELECT method, seed, time_limit, version, instances FROM batches")
    assert list(batch.values()) == ["lexisearch", 5, 2, lexifleet.__version__, 1]
    assert sql(cli, "SELECT found_by, worker, epochs FROM details") == [
        {"found_by": "lexisearch", "worker": "test:1", "epochs": 0}
    ]


@on_both
def test_instances_that_no_worker_has_had_are_pending_then_cancelled(cli, db):
    batches.create(db, "b", Settings(), [Instance.build("a", 1, [1])])
    assert sql(cli, "SELECT status, life, sequence FROM results") == [
        {"status": "pending", "life": None, "sequence": None}
    ]
    cli("cancel", "b")
    assert sql(cli, "SELECT status FROM results") == [{"status": "cancelled"}]
    assert read_jsonl(cli("results", "b", "--format", "jsonl").out)[0]["status"] == "cancelled"


@on_both
@pytest.mark.parametrize(
    "query",
    [
        "DELETE FROM lf_batch",
        "DROP VIEW results",
        "SELECT 1; DELETE FROM lf_batch",
        "COMMIT; DELETE FROM lf_batch",
        "WITH gone AS (DELETE FROM lf_batch RETURNING id) SELECT * FROM gone",
        "ATTACH 'other.db' AS other",
        "VACUUM INTO 'other.db'",
        "PRAGMA query_only = OFF",
        "SELEC 1",
        "",
    ],
)
def test_sql_only_reads(cli, db, tmp_path, query):
    batches.create(db, "b", Settings(), [Instance.build("a", 1, [1])])
    assert cli("sql", query).code == 2
    assert sql(cli, "SELECT batch, ':a %s' AS text FROM results") == [{"batch": "b", "text": ":a %s"}]
    assert not (tmp_path / "other.db").exists()


def test_plain_sqlite3_sees_the_same_rows(cli, solved, tmp_path):
    solved(write_jsonl(tmp_path / "b.jsonl", RECORDS))
    with closing(sqlite3.connect(tmp_path / "test.db")) as plain:
        for query in ("SELECT * FROM results", "SELECT * FROM schedule"):
            ours = json.loads(cli("sql", query, "--format", "json").out)
            assert [tuple(row.values()) for row in ours] == plain.execute(query).fetchall()


@pytest.mark.parametrize(
    ("url", "shown"),
    [
        ("postgresql://me:p@ss/w@host/db", "postgresql://***@host/db"),
        ("rediss://:pass@host?ssl_password=x&db=1", "rediss://***@host?ssl_password=***&db=1"),
        ("redis://SECRET@host", "redis://***@host"),
        ("redis://SECRET:@host", "redis://***@host"),
        ("redis://host?password=a@b", "redis://***"),
        ("sqlite:////home/a@b/plans.db", "sqlite:////home/a@b/plans.db"),
        ("redis://host:6379/0", "redis://host:6379/0"),
    ],
)
def test_urls_are_shown_without_passwords(url, shown):
    assert without_secrets(url) == shown


def test_a_message_loses_the_secrets_of_its_url():
    said = 'redis://lexifleet@h: role "lexifleet" or User lexifleet failed with p/w; try `lexifleet sql`'
    assert (
        hide(said, "redis://lexifleet@h")
        == 'redis://***@h: role "***" or User *** failed with p/w; try `lexifleet sql`'
    )
    assert "p/w" not in hide(said, "redis://ann:p%2Fw@h")

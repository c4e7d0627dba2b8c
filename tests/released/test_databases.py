"""What users stored with any release opens, whole, and its unfinished work goes on."""

import gzip
import json
import sqlite3
import zlib
from collections import Counter
from contextlib import closing
from decimal import Decimal
from pathlib import Path

import pytest
import sqlalchemy as sa

from lexifleet.model.instance import Instance
from lexifleet.model.settings import Settings
from lexifleet_client import Client
from lexifleet_storage import batches, queries
from lexifleet_storage.db import database, tables
from lexifleet_storage.db.database import Database
from tests.harness import read_jsonl, work_here
from tests.marks import on_both, on_postgresql
from tests.released import optima
from tests.released.make_database import FOLDER
from tests.sweeps import in_a_sweep

FIRST_RELEASE_SCHEMAS = "0001", "0002"  # Their checkpoints restart. Every later one must go on where it stopped.
BETWEEN_RELEASES = "0002.db.gz", "0003.db.gz"
KEPT = sorted({path.name for path in FOLDER.glob("*.db.gz")}.difference(BETWEEN_RELEASES))
OPTIMA = json.loads(optima.FILE.read_text())
UNCHANGED = "batch, instance, n, k, method, status, life, bound, sequence, proof, needed"


def restore(name, db_url, folder):
    """Put a kept database at the URL, in its own schema. Returns the results as its own view gave them."""
    (folder / "test.db").write_bytes(gzip.decompress((FOLDER / name).read_bytes()))
    with closing(sqlite3.connect(folder / "test.db")) as kept:
        if db_url.startswith("postgresql"):
            copy_to_postgresql(kept, name[:4], db_url)
        return sorted(kept.execute(f"SELECT {UNCHANGED} FROM results"))


def copy_to_postgresql(kept, revision, db_url):
    with sa.create_engine(database.parse_url(db_url), poolclass=sa.NullPool).begin() as connection:
        database.upgrade(connection, revision)
        schema = sa.MetaData()
        schema.reflect(connection, only=lambda name, _: name not in ("lf_fleet", tables.VERSION_TABLE))
        for table in schema.tables.values():
            if rows := kept.execute(f"SELECT {', '.join(table.c.keys())} FROM {table.name}").fetchall():
                connection.execute(table.insert(), [dict(zip(table.c.keys(), row, strict=True)) for row in rows])
        for name in ("lf_batch", "lf_work"):
            connection.exec_driver_sql(f"SELECT setval('{name}_id_seq', (SELECT max(id) FROM {name}))")


def sql(cli, query):
    return [tuple(row.values()) for row in read_jsonl(cli("sql", query, "--format", "jsonl").out)]


def test_the_current_schema_has_its_database():
    assert (FOLDER / f"{tables.REVISION}.db.gz").exists()


@pytest.mark.parametrize(
    ("name", "db_url"),
    [*((name, "sqlite") for name in [*KEPT, *in_a_sweep(*BETWEEN_RELEASES)]), ("0001.db.gz", "postgresql")],
    indirect=["db_url"],
)
def test_a_released_database_opens_verifies_and_resumes(cli, redis, db_url, tmp_path, restarts, name):
    before = restore(name, db_url, tmp_path)
    after = sorted(sql(cli, f"SELECT {UNCHANGED} FROM results"))
    assert [tuple(float(v) if isinstance(v, Decimal) else v for v in row) for row in after] == before
    with closing(Database(db_url)) as db:
        for batch in queries.all_batches(db):
            assert cli("verify", batch.name).code == 0
            assert +Counter(queries.counts(db, batch)) == Counter(one.status for one in queries.outlines(db, batch))
            batches.resume(db, batch.id, 6 if batch.settings.cv else 600)  # A pick list's patience grows with it.
        work_here(db, redis)
        if name.startswith(FIRST_RELEASE_SCHEMAS):
            assert restarts and all(message.endswith("in the format of release 0.1") for message in restarts)
        else:
            assert restarts == []
        for batch in queries.all_batches(db):
            assert cli("verify", batch.name).code == 0
            for record, best in zip(queries.records(db, batch), OPTIMA[name][batch.name], strict=True):
                if batch.objective:
                    assert (record.status, record.partition.value) == ("optimal", Decimal(best))
                    continue
                result = record.result
                assert result.status in ("optimal", "feasible")
                assert result.to_buy == result.to_buy_at_least or result.chance >= 0.9
                assert result.needed == result.needed_at_least or result.rounded_to or result.to_buy or result.shortfall
                if batch.settings.crew:
                    assert result.life <= result.bound == Decimal(best)
                elif batch.method not in ("ga", "paper-ga") and not result.needed:
                    assert (result.status, result.life) == ("optimal", Decimal(best))


def test_the_first_release_s_parked_jobs_are_given_their_trees(cli, db_url, tmp_path):
    restore("0001-program.db.gz", db_url, tmp_path)
    trees = sql(cli, "SELECT id, trees FROM lf_work WHERE size = 0")
    with closing(sqlite3.connect(tmp_path / "test.db")) as kept:
        states = dict(kept.execute("SELECT id, state FROM lf_work"))
    names = set()
    for work_id, name in trees:
        job = json.loads(zlib.decompress(states[work_id]))
        if job["kind"] == "subtree":
            assert name == "subtree:0"
        elif job["kind"] in ("listed", "window-search"):
            assert name == f"{job['kind']}:{job['target'] - 1}"
        else:
            assert name is None
        names.add(name and name.partition(":")[0])
    assert names == {None, "listed", "subtree", "window-search"}


@on_both
def test_the_first_release_s_wrong_plans_are_put_right(cli, db_url, tmp_path):
    restore("0001-program.db.gz", db_url, tmp_path)
    assert sql(cli, "SELECT downtime, cost FROM results WHERE batch = 'seals'") == [(6, 300)]
    assert sql(cli, "SELECT running_at FROM swaps WHERE batch = 'seals'") == [(5000,)] * 3
    assert "Cost of 3 swaps: 300." in cli("show", "seals").out
    assert sql(cli, "SELECT component FROM schedule WHERE batch = 'fitted' AND slot = 1 ORDER BY position")[0] == ("a",)
    with Client(db_url) as client:
        fitted, rounded, far = (next(client.batch(name).results()) for name in ("fitted", "rounded", "far"))
    assert [group[0] for group in fitted.groups] == ["a", "b"]
    assert (rounded.shortfall, rounded.needed_at_least, far.shortfall) == (None, 2, 5)


@on_both
def test_the_second_release_s_wrong_first_stops_are_put_right(cli, db_url, tmp_path):
    """It named A for `days`, where B stops earlier on the same day, and B for `later`, whose stored plan stops A."""
    restore("0006-ties.db.gz", db_url, tmp_path)
    assert sql(cli, "SELECT batch, stops_first, runs_out FROM results ORDER BY batch") == [
        ("days-buy", "B", "t"),
        ("days-need", "B", "t"),
        ("first-buy", "B", None),
        ("first-need", "B", None),
        ("later-buy", "B", None),
        ("later-need", "A", None),
    ]


def test_the_first_release_s_sources_are_known_by_what_they_hold(cli, db_url, tmp_path):
    restore("0001-program.db.gz", db_url, tmp_path)
    Path("mine.csv").write_text("life\n" + "5000\n" * 8)
    Path("b.csv").write_text("a,b\n1,2\n3,5\n")  # It can be read only with flags, so its name must do.
    assert [cli("results", "seals", "-o", name).code for name in ("mine.csv", "b.csv")] == [2, 2]
    for name in ("seals.csv", "seals.json", "seals.xlsx"):
        assert [cli("results", "seals", "-o", name).code for _ in range(2)] == [0, 0]


@on_postgresql
def test_what_a_user_built_on_the_views_survives_the_upgrade(cli, db_url, tmp_path):
    restore("0001.db.gz", db_url, tmp_path)
    with sa.create_engine(database.parse_url(db_url), poolclass=sa.NullPool).begin() as connection:
        connection.exec_driver_sql("CREATE VIEW mine AS SELECT r.cost FROM results r, swaps s, schedule c LIMIT 1")
    assert len(sql(cli, "SELECT * FROM mine")) == 1


def test_a_shelf_that_the_first_release_kept_from_the_lp_gets_it_on_resuming(db, redis):
    """Without the LP, no search ends: only 50 slots can have the odd life that an odd sum needs."""
    shelf = Instance.build("shelf", 500, [2] * 60_025 + [49] * 50)
    batch, _ = batches.create(db, "old", Settings("lexisearch", 0.05), [shelf])
    work_here(db, redis)
    with db.writing() as connection:
        parked = connection.execute(sa.select(tables.work).where(tables.work.c.status == "parked")).one()
        connection.execute(sa.delete(tables.work))
        for job in json.loads(zlib.decompress(parked.state)[64:]):  # That release stored each job alone.
            row = {name: value for name, value in parked._asdict().items() if name != "id"}
            row["state"] = zlib.compress(json.dumps(job).encode())
            row["trees"] = "subtree:0" if job["kind"] == "subtree" else ""
            connection.execute(sa.insert(tables.work).values(row))
        connection.execute(sa.update(tables.batch).values(method="auto"))
    batches.resume(db, batch.id, 30)
    work_here(db, redis)
    result = next(queries.records(db, batch)).result
    assert (result.status, result.life, result.proof) == ("optimal", 244, "lp")

"""What users stored with any release opens, whole, and its unfinished work goes on."""

import gzip
from decimal import Decimal

import pytest

import lexifleet
from lexifleet_storage import batches, queries, tables
from lexifleet_storage.database import Database
from lexifleet_worker.broker import Broker
from lexifleet_worker.slices import Runner
from tests.harness import read_jsonl, work_here
from tests.storage.make_released import FOLDER


def test_the_current_schema_has_its_database():
    assert (FOLDER / f"{tables.REVISION}.db.gz").exists()


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.db.gz")), ids=lambda path: path.name)
def test_a_released_database_opens_verifies_and_resumes(cli, redis, db_url, tmp_path, path):
    (tmp_path / "test.db").write_bytes(gzip.decompress(path.read_bytes()))
    (pump,) = read_jsonl(cli("results", "done", "--format", "jsonl").out)
    assert (pump["life"], pump["needed"], pump["cost"]) == (Decimal("0.4"), 3, 20)
    assert sorted(pump["sequence"]) == ["=b", "a", "d", "é"]
    db = Database(db_url)
    for batch in queries.all_batches(db):
        batches.resume(db, batch.id, 600)
    work_here(Runner(db, Broker(redis.url, db.id), "test:1", 15))
    for batch in queries.all_batches(db):
        assert cli("verify", batch.name).code == 0
        for record in queries.records(db, batch):
            stored, result = record.instance, record.result
            assert result.status in ("optimal", "feasible")
            assert result.needed == result.needed_at_least
            if batch.method != "paper-ga" and not result.needed:
                lives = dict(zip(stored.components, stored.lives, strict=True))
                best = lexifleet.solve(lives, stored.k, installed=stored.installed, time_limit=600)
                assert (result.status, result.life) == ("optimal", best.life)
    db.close()

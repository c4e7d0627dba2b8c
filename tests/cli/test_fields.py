"""The table of fields, the dataclasses and the SQL views must agree, so that a field forgotten in one fails here."""

import dataclasses
from datetime import date

import pytest

from lexifleet import Partition, Result
from lexifleet.model.history import History
from lexifleet.model.settings import Settings
from lexifleet.model.site import Site, Slot
from lexifleet.questions.table import OBJECTIVES
from lexifleet.results import fields
from lexifleet.results.fields import PARTITION_FIELDS, RESULT_FIELDS, BatchShape
from tests.marks import on_both


@pytest.mark.parametrize(("outcome", "table"), [(Result, RESULT_FIELDS), (Partition, PARTITION_FIELDS)])
def test_the_table_has_each_field_of_the_dataclass_once(outcome, table):
    declared = [field.name for field in dataclasses.fields(outcome)]
    assert sorted(field.name for field in table if not field.derived) == sorted(declared)
    assert len({field.name for field in table}) == len(table)


@on_both
@pytest.mark.parametrize(("view", "table"), [("results", RESULT_FIELDS), ("partitions", PARTITION_FIELDS)])
def test_the_view_has_the_fields_that_the_table_gives_it(cli, db, view, table):
    columns = cli("sql", f"SELECT * FROM {view}", "--format", "csv").out.strip().split(",")
    assert sorted(columns) == sorted(["batch", *(field.name for field in table if field.in_sql)])


def test_a_batch_that_asks_for_everything_exports_every_field():
    settings = Settings(need=9, swap_time=1, swap_cost=1, buy=5, start=date(2027, 1, 4), crew=5, price=1)
    history = History([], {}, freeze="before 2027-02-01")
    site = Site([Slot("pump", "seal", 1)], ["seal"], rates={"pump": 8}, in_days=True, history=history, cvs=[0.1])
    shape = BatchShape(settings, site, rounded=True)
    for outcome, table in ((Result, RESULT_FIELDS), (Partition, PARTITION_FIELDS)):
        assert {field.name for field in dataclasses.fields(outcome)} <= set(fields.data_columns(table, shape))


def test_a_partition_is_described_in_the_words_of_its_objective(cli, tmp_path, monkeypatch):
    monkeypatch.setitem(OBJECTIVES, "makespan", OBJECTIVES["makespan"]._replace(measure="longest shift"))
    (tmp_path / "jobs.txt").write_text("3 4 5")
    assert "a longest shift of 7" in cli("partition", "jobs.txt", "-k", 2, "--objective", "makespan").out

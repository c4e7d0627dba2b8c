"""Making the report that suits a batch."""

from typing import Any

from lexifleet_cli.documents.partition_report import PartitionReport
from lexifleet_cli.documents.plan_report import PlanReport
from lexifleet_cli.documents.report_base import Report
from lexifleet_cli.text.presentation import PARTITIONS, PLANS, Presentation, presentation_of
from lexifleet_storage.db.database import Database
from lexifleet_storage.rows.batches import BatchRow

_REPORTS: dict[Presentation[Any], type[Report]] = {PLANS: PlanReport, PARTITIONS: PartitionReport}


def report_on(db: Database, batch: BatchRow) -> Report:
    return _REPORTS[presentation_of(batch.objective)](db, batch)


def page(db: Database, batch: BatchRow, name: str | None, most_charts: int) -> str:
    """For the whole batch, or else for the instance or the pool's machine that is named."""
    report = report_on(db, batch)
    return report.batch_page(most_charts) if name is None else report.instance_page(name)

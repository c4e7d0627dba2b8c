"""How far batches have got. Nothing here reads every result, but `answers` for a need or a cv."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import sqlalchemy as sa

from lexifleet.model.errors import InputError, quoted
from lexifleet.results.result import answer
from lexifleet_storage.db.database import Database
from lexifleet_storage.db.tables import NOT_IN_LEDGER, Now, batch, instance, ledger, result, work
from lexifleet_storage.queries.clauses import UNPROVED, each_instance, status_column, status_without_result
from lexifleet_storage.queries.results import outlines_at
from lexifleet_storage.queue.work import ACTIVE, IS_SEARCH, OPEN
from lexifleet_storage.rows.batches import BATCHES, BatchRow
from lexifleet_storage.rows.results import Outline

STATUSES = ("pending", "running", "optimal", "feasible", "cancelled", "failed")

# The gap is a share of whichever is further from 0: the bound, or a negated makespan.
_LARGER = sa.case((result.c.life < 0, -result.c.life), else_=result.c.bound)
_GAP = sa.cast(result.c.bound - result.c.life, sa.Double) / _LARGER


def check_statuses(statuses: Collection[str]) -> None:
    for status in statuses:
        if status not in STATUSES:
            raise InputError(f"unknown status {quoted(status)}; choose from {', '.join(STATUSES)}")


def all_batches(db: Database) -> list[BatchRow]:
    with db.reading() as connection:
        return [BatchRow.of(row) for row in connection.execute(BATCHES.order_by(batch.c.id))]


def latest_batches(db: Database, most: int, skipped: int = 0) -> list[BatchRow]:
    """Those with work waiting or running come first, and then the newest."""
    is_active = sa.exists().where(work.c.batch_id == batch.c.id, ACTIVE)
    query = BATCHES.order_by(is_active.desc(), batch.c.id.desc()).limit(most).offset(skipped)
    with db.reading() as connection:
        return [BatchRow.of(row) for row in connection.execute(query)]


def count_batches(db: Database) -> int:
    with db.reading() as connection:
        return connection.execute(sa.select(sa.func.count()).select_from(batch)).scalar_one()


def unfinished(db: Database, batch_id: int) -> int:
    """Instances that have work waiting or running. This reads the small work table only, so it is cheap to poll."""
    cancelled = sa.select(batch.c.cancelled).where(batch.c.id == batch_id).scalar_subquery()
    abandoned = sa.and_(cancelled, work.c.due_at < Now())  # Nobody need wait for a cancelled batch's dead holder.
    in_chunks = sa.func.coalesce(sa.func.sum(work.c.size), 0)
    in_searches = sa.func.count(sa.distinct(sa.case((IS_SEARCH, work.c.position))))
    query = sa.select(in_chunks + in_searches).where(work.c.batch_id == batch_id, ACTIVE, ~abandoned)
    with db.reading() as connection:
        return int(connection.execute(query).scalar_one())


def seconds_idle(db: Database, batch_id: int) -> float:
    """Since any of the batch's work was last queued or held."""
    query = sa.select(Now() - sa.func.max(work.c.due_at)).where(work.c.batch_id == batch_id)
    with db.reading() as connection:
        return connection.scalar(query) or 0.0


def resumable(db: Database, batch_id: int) -> bool:
    query = sa.select(work.c.id).where(work.c.batch_id == batch_id, OPEN).limit(1)
    with db.reading() as connection:
        return connection.execute(query).first() is not None


@dataclass
class Tally:
    counts: dict[str, int] = field(default_factory=lambda: dict.fromkeys(STATUSES, 0))  # Instances by status.
    unplanned: int = 0  # Those that no worker has had yet.
    seconds: float = 0  # The solver's, for all of them.


def tallies(db: Database, batch_rows: Sequence[BatchRow]) -> list[Tally]:
    found = {row.id: Tally() for row in batch_rows}
    in_ledger = sa.select(ledger.c.batch_id).where(ledger.c.batch_id.in_(found)).group_by(ledger.c.batch_id)
    optimal = in_ledger.add_columns(sa.literal("optimal"), sa.func.sum(ledger.c.optimal), sa.func.sum(ledger.c.seconds))
    feasible = in_ledger.add_columns(sa.literal("feasible"), sa.func.sum(ledger.c.feasible), sa.literal(0.0))
    others = sa.select(result.c.batch_id, result.c.status, sa.func.count(), sa.func.sum(result.c.seconds))
    others = others.where(result.c.batch_id.in_(found), NOT_IN_LEDGER).group_by(result.c.batch_id, result.c.status)
    with db.reading() as connection:
        for batch_id, status, number, seconds in connection.execute(sa.union_all(optimal, feasible, others)):
            found[batch_id].counts[status] += int(number)
            found[batch_id].seconds += seconds
    for row in batch_rows:
        tally = found[row.id]
        tally.unplanned = row.size - sum(tally.counts.values())
        tally.counts[status_without_result(row)] += tally.unplanned
    return [found[row.id] for row in batch_rows]


def counts(db: Database, batch_row: BatchRow) -> dict[str, int]:
    """Instances by status."""
    return tallies(db, [batch_row])[0].counts


def has_estimates(db: Database, batch_row: BatchRow) -> bool:
    """Judged by the first instance that has a result."""
    query = sa.select(result.c.forecast.is_not(None)).where(result.c.batch_id == batch_row.id)
    with db.reading() as connection:
        return bool(connection.scalar(query.order_by(result.c.position).limit(1)))


def answers(db: Database, batch_row: BatchRow) -> dict[str, int]:
    """Instances by how far the batch's question is answered, for each answer that occurs."""
    if batch_row.need is None and not has_estimates(db, batch_row):
        return {status: number for status, number in counts(db, batch_row).items() if number}
    findings = result.c.needed, result.c.needed_at_least, result.c.to_buy, result.c.to_buy_at_least
    is_estimate = result.c.forecast.is_not(None)
    each = each_instance(
        batch_row, status_column(batch_row), instance.c.n, *findings, is_estimate.label("safe_life_error")
    )
    columns = each.order_by(None).subquery().c
    query = sa.select(*columns, sa.func.count().label("instances")).group_by(*columns)
    found: Counter[str] = Counter()
    with db.reading() as connection:
        for row in connection.execute(query):
            found[answer(row)] += row.instances
    return dict(found.most_common())


def open_gaps(db: Database, batch_id: int) -> tuple[int, float]:
    """How many instances have a plan that is not proved best, and the widest of their gaps."""
    query = sa.select(sa.func.count(), sa.func.max(_GAP)).where(result.c.batch_id == batch_id, UNPROVED)
    with db.reading() as connection:
        count, widest = connection.execute(query).one()
    return count, widest or 0.0


def widest_gaps(db: Database, batch_row: BatchRow, most: int) -> list[Outline]:
    query = sa.select(result.c.position).where(result.c.batch_id == batch_row.id, UNPROVED)
    with db.reading() as connection:
        positions = connection.scalars(query.order_by(_GAP.desc(), result.c.position).limit(most)).all()
    return outlines_at(db, batch_row, positions)


def is_within_its_gap(db: Database, batch_row: BatchRow) -> bool:
    """Whether every instance has stopped, and none for lack of time."""
    found = counts(db, batch_row)
    if found["optimal"] + found["feasible"] != batch_row.size:
        return False
    _, widest = open_gaps(db, batch_row.id)
    return widest <= batch_row.gap

"""How fast a batch has gone, and how long it may still take."""

from typing import NamedTuple

import sqlalchemy as sa

from lexifleet_storage.db.database import Database
from lexifleet_storage.db.tables import NOT_IN_LEDGER, ledger, result
from lexifleet_storage.queries.progress import Tally
from lexifleet_storage.queue.checkpoints import time_left
from lexifleet_storage.queue.work import allowance
from lexifleet_storage.rows.batches import BatchRow

_RECENT = 40  # Chunks, whose pace is taken to go on.
_MOST_POINTS = 300


class TimeLeft(NamedTuple):
    seconds: float
    is_a_limit: bool  # Whether it only says when the time runs out, since nothing suggests an earlier end.


def estimate(db: Database, batch_row: BatchRow, tally: Tally, workers: int) -> TimeLeft | None:
    """With so many workers. None if there is nothing to go by."""
    if not workers:
        return None
    with db.reading() as connection:
        planning = _planning_seconds(connection, batch_row, tally.unplanned)
        searching = _searching_seconds(connection, batch_row, tally)
    if planning is None:
        return None
    seconds = searching.seconds / workers
    until_deadline = max(time_left(batch_row), 0)
    if until_deadline < planning + seconds:
        return TimeLeft(max(until_deadline, planning), is_a_limit=until_deadline > planning)
    return TimeLeft(planning + seconds, searching.is_a_limit and not planning)


def _planning_seconds(connection: sa.Connection, batch_row: BatchRow, unplanned: int) -> float | None:
    """Until every instance has had its first pass."""
    if not unplanned:
        return 0
    query = sa.select(ledger.c.made_at, ledger.c.reached).where(ledger.c.batch_id == batch_row.id, ledger.c.reached > 0)
    recent = connection.execute(query.order_by(ledger.c.made_at.desc()).limit(_RECENT)).all()
    if len(recent) < 2:
        return None
    *later, first = recent
    return float(
        unplanned * (max(batch_row.read_at, later[0].made_at) - first.made_at) / sum(one.reached for one in later)
    )


def _searching_seconds(connection: sa.Connection, batch_row: BatchRow, tally: Tally) -> TimeLeft:
    """In solver time. A search is taken to need as long as those that have ended, or as long again as it has had."""
    searches = result.c.batch_id == batch_row.id, NOT_IN_LEDGER
    has_ended = result.c.status.in_(["optimal", "feasible"]), result.c.allowed > 0
    query = sa.select(sa.func.count(), sa.func.avg(result.c.seconds)).where(*searches, *has_ended)
    ended, usual = connection.execute(query).one()
    limit = min(allowance(batch_row), 1e12)
    usual = limit if usual is None else usual
    unspent = sa.case((result.c.allowed > result.c.seconds, result.c.allowed - result.c.seconds), else_=0)
    wanted = sa.case((result.c.seconds > usual / 2, result.c.seconds), else_=usual - result.c.seconds)
    each = sa.case((wanted < unspent, wanted), else_=unspent)
    running = connection.scalar(sa.select(sa.func.sum(each)).where(*searches, result.c.status == "running")) or 0
    planned = batch_row.size - tally.unplanned
    to_come = tally.unplanned * (ended + tally.counts["running"]) / max(planned, 1)
    return TimeLeft(float(running + to_come * usual), is_a_limit=not ended)


def proved_over_time(db: Database, batch_row: BatchRow) -> list[tuple[float, int]]:
    """Seconds since the batch was submitted, each with the number of instances that were proved by then."""
    in_chunks = sa.select(ledger.c.made_at.label("moment"), ledger.c.optimal.label("proved"))
    in_searches = sa.select(result.c.status_at, sa.literal(1)).where(NOT_IN_LEDGER, result.c.status == "optimal")
    events = sa.union_all(
        in_chunks.where(ledger.c.batch_id == batch_row.id), in_searches.where(result.c.batch_id == batch_row.id)
    ).subquery()
    with db.reading() as connection:
        last = connection.scalar(sa.select(sa.func.max(events.c.moment))) or 0
        width = max(last - batch_row.created_at, 1e-3) / _MOST_POINTS
        period = sa.cast((events.c.moment - batch_row.created_at) / width, sa.Integer).label("period")
        query = sa.select(period, sa.func.max(events.c.moment), sa.func.sum(events.c.proved)).group_by("period")
        periods = connection.execute(query.order_by("period")).all()
    points = []
    total = 0
    for _, moment, proved in periods:
        total += int(proved)
        points.append((max(moment - batch_row.created_at, 0), total))
    return points

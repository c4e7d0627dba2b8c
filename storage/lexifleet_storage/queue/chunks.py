"""A chunk of instances on its way to a worker, and its first answers on their way back."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict
from typing import NamedTuple

import sqlalchemy as sa

from lexifleet.engine.checkpoint import Checkpoint
from lexifleet.engine.effort import Effort
from lexifleet.model.chunk import Chunk
from lexifleet.model.solution import Proofs
from lexifleet_storage import plan_runs
from lexifleet_storage.db.bulk import insert_rows
from lexifleet_storage.db.database import Database
from lexifleet_storage.db.tables import Values, instance, result, work
from lexifleet_storage.queue.checkpoints import Outcome, usable_seconds
from lexifleet_storage.queue.leases import Lease
from lexifleet_storage.queue.locks import LockedWork
from lexifleet_storage.queue.work import Ticket, add, allowance, chunk_values, precedence, search_values
from lexifleet_storage.rows.batches import BatchRow
from lexifleet_storage.rows.encoding import pack_runs
from lexifleet_storage.rows.instances import READ_COLUMNS, to_chunk
from lexifleet_storage.rows.results import bound_values, stopped_status

_INSTANCES = sa.select(*(instance.c[name] for name in READ_COLUMNS)).order_by(instance.c.position)
_BLANK_RESULT: Values = dict.fromkeys(result.c.keys())


class FirstOutcome(NamedTuple):
    """What an instance came to in its chunk."""

    outcome: Outcome | str  # Or why it failed.
    open: bool = False
    checkpoint: Checkpoint | None = None  # An open instance with none will start again from the beginning.
    near_enough: bool = False  # It is open, but within the batch's gap.


def load(db: Database, lease: Lease) -> Chunk | None:
    """The leased chunk, or a search's one instance. None if its batch has just been deleted."""
    first = lease.work.position
    size = 1 if lease.work.is_search else lease.work.size
    query = _INSTANCES.where(
        instance.c.batch_id == lease.batch.id, instance.c.position >= first, instance.c.position < first + size
    )
    with db.reading() as connection:
        found = connection.execute(query).all()
    return to_chunk(found) if found else None


def finish(
    db: Database, lease: Lease, chunk: Chunk, parts: Sequence[Proofs | FirstOutcome], worker: str
) -> list[Ticket]:
    """Store what a chunk's leading instances came to. Those that were not reached become new chunks."""
    proved_columns: list[str] = []
    proved: list[tuple[object, ...]] = []
    starts: list[FirstOutcome] = []
    started: list[Values] = []
    position = lease.work.position
    for part in parts:  # The rows are made before the transaction, to keep that short.
        if isinstance(part, Proofs):
            columns = _proved_columns(part, chunk, lease, worker)
            proved_columns = list(columns)
            proved += zip(*columns.values(), strict=False)
            position += part.end - part.first
        else:
            starts.append(part)
            started.append(_first_result(part.outcome, lease.batch.id, position))
            position += 1
    with lease.transaction(db) as locked:
        if locked is None:
            return []
        new_work = []
        for start, values in zip(starts, started, strict=True):
            if isinstance(start.outcome, str):  # `resume` will try it again.
                new_work.append(chunk_values(locked.batch, values["position"], 1, "parked"))
            elif start.open:
                within_gap = start.near_enough and locked.batch.gap == lease.batch.gap
                new_work.append(_open(locked.batch, values, start.checkpoint, within_gap))
        new_work += _halves(locked.batch, position, lease.work.position + lease.work.size)
        locked.connection.execute(sa.delete(work).where(work.c.id == lease.work.id))
        if proved:
            insert_rows(locked.connection, result, proved_columns, proved)
        if started:
            insert_rows(locked.connection, result, list(_BLANK_RESULT), [list(values.values()) for values in started])
        return add(locked.connection, new_work)


def _proved_columns(run: Proofs, chunk: Chunk, lease: Lease, worker: str) -> dict[str, Iterable[object]]:
    """The results of a run of proved instances, by column. Some columns have no end."""
    edges = chunk.edges[run.first : run.end + 1]
    components = run.steps[edges[0] : edges[-1], 0] - 1
    plan_columns = plan_runs.columns(run, chunk, lease.batch.settings)
    return {
        "batch_id": itertools.repeat(lease.batch.id),
        "position": itertools.count(lease.work.position + run.first),
        "status": itertools.repeat("optimal"),
        "life": run.lives,
        "bound": run.lives,
        "proof": run.proofs,
        "found_by": run.found_by,
        "worker": itertools.repeat(worker),
        "allowed": itertools.repeat(0.0),
        "seconds": run.seconds,
        "nodes": run.nodes,
        "subtrees": itertools.repeat(0),
        "epochs": itertools.repeat(0),
        "migrants": itertools.repeat(0),
        "sequence": pack_runs(components, [edge - edges[0] for edge in edges]),
        **plan_columns,
    }


def _first_result(outcome: Outcome | str, batch_id: int, position: int) -> Values:
    """A value for every column, in the table's order."""
    values = _BLANK_RESULT | {"batch_id": batch_id, "position": position, "allowed": 0.0}
    if isinstance(outcome, str):
        return values | asdict(Effort()) | {"status": "failed", "reason": outcome}
    solution = outcome.solution
    values |= vars(outcome.effort)
    values |= bound_values(solution)
    values |= solution.counts._asdict()
    values |= outcome.plan_values()
    values["status"] = stopped_status(solution.value, solution.bound)
    return values


def _open(batch_row: BatchRow, values: Values, checkpoint: Checkpoint | None, within_gap: bool) -> Values:
    """An open instance's work row. This also sets the time limit and the status among its result's `values`."""
    values["allowed"] = values["seconds"] if within_gap else allowance(batch_row)
    work_status = "parked"
    if usable_seconds(batch_row, values["allowed"] - values["seconds"]):
        work_status = "ready"
        values["status"] = "cancelled" if batch_row.cancelled else "running"
    rank = precedence(values["life"], values["bound"], values["seconds"])
    return search_values(batch_row, values["position"], checkpoint, rank, work_status)


def _halves(batch_row: BatchRow, first: int, end: int) -> Iterator[Values]:
    """Up to two chunks for the instances from `first` up to `end`."""
    middle = (first + end) // 2
    for start, stop in (first, middle), (middle, end):
        if start < stop:
            yield chunk_values(batch_row, start, stop - start)


def fail_only_instance(locked: LockedWork, reason: str) -> None:
    """For a chunk of one."""
    locked.connection.execute(sa.insert(result), _first_result(reason, locked.batch.id, locked.work.position))

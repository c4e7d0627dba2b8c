"""A chunk of instances on its way to a worker, and its first answers on their way back."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict
from typing import NamedTuple

import numpy as np
import sqlalchemy as sa

from lexifleet.engine.checkpoint import Checkpoint
from lexifleet.engine.effort import Effort
from lexifleet.model.arrays import Array
from lexifleet.model.instance import Instance
from lexifleet.model.solution import Proofs
from lexifleet_storage import improvements, ledger, plan_runs
from lexifleet_storage.db.bulk import insert_rows
from lexifleet_storage.db.database import Database
from lexifleet_storage.db.tables import SAME_INSTANCE, Values, instance, result, work
from lexifleet_storage.queue.checkpoints import Outcome, usable_seconds
from lexifleet_storage.queue.leases import Lease
from lexifleet_storage.queue.locks import LockedWork
from lexifleet_storage.queue.work import Ticket, add, allowance, chunk_values, precedence, search_values
from lexifleet_storage.rows.batches import BatchRow
from lexifleet_storage.rows.encoding import pack_runs
from lexifleet_storage.rows.instances import StoredChunk, read_chunk
from lexifleet_storage.rows.results import bound_values, stopped_status

_HAS_NO_RESULT = ~sa.exists().where(SAME_INSTANCE)
_BLANK_RESULT: Values = dict.fromkeys(result.c.keys())


class FirstOutcome(NamedTuple):
    """What an instance came to in its chunk."""

    outcome: Outcome | str  # Or why it failed.
    open: bool = False
    checkpoint: Checkpoint | None = None  # An open instance with none will start again from the beginning.
    near_enough: bool = False  # It is open, but within the batch's gap.


def load(db: Database, lease: Lease) -> StoredChunk | None:
    """A search's one instance, or those of the leased chunk that were not reused. None if its batch is gone."""
    row = lease.work
    conditions = [_HAS_NO_RESULT] if lease.batch.reused and not row.is_search else []
    with db.reading() as connection:
        return read_chunk(connection, row.batch_id, row.position, row.position + max(row.size, 1), *conditions)


def finish(
    db: Database, lease: Lease, stored: StoredChunk, parts: Sequence[Proofs | FirstOutcome], worker: str
) -> list[Ticket]:
    """Store what a chunk's leading instances came to. Those that were not reached become new chunks."""
    page = ledger.Page()
    proved_columns: list[str] = []
    proved: list[tuple[object, ...]] = []
    started: list[tuple[FirstOutcome, Instance, Values]] = []
    reached = 0
    for part in parts:  # The rows are made before the transaction, to keep that short.
        if isinstance(part, Proofs):
            columns = _proved_columns(part, stored, lease, worker)
            proved_columns = list(columns)
            proved += zip(*columns.values(), strict=False)
            page.add_run(_entries(part, stored))
            reached = part.end
        else:
            values = _first_result(part.outcome, lease.batch.id, stored.positions[reached])
            started.append((part, stored.chunk[reached], values))
            reached += 1
    with lease.transaction(db) as locked:
        if locked is None:
            return []
        connection = locked.connection
        new_work = []
        found = []
        for start, its_instance, values in started:
            if isinstance(start.outcome, str):  # `resume` will try it again.
                new_work.append(chunk_values(locked.batch, values["position"], 1, "parked"))
            elif start.open:
                within_gap = start.near_enough and locked.batch.gap == lease.batch.gap
                new_work.append(open_search(locked.batch, values, start.checkpoint, rests=within_gap))
                found += improvements.as_rows(locked.batch.id, values["position"], start.outcome.improvements)
            page.add(its_instance, values, locked.batch, start.open)
        left = stored.positions[reached:]
        new_work += covering(locked.batch, left, math.ceil(len(left) / 2))
        connection.execute(sa.delete(work).where(work.c.id == lease.work.id))
        if proved:
            insert_rows(connection, result, proved_columns, proved)
        if started:
            insert_rows(connection, result, list(_BLANK_RESULT), [list(values.values()) for *_, values in started])
        improvements.insert(connection, found)
        page.write(connection, locked.batch, reached)
        return add(connection, new_work)


def _entries(run: Proofs, stored: StoredChunk) -> Array:
    exponents = np.array([details.exponent for details in stored.chunk.details[run.first : run.end]])
    values = np.array(run.lives, float) * 10.0**exponents
    return ledger.optimal_entries(stored.positions[run.first : run.end], values, run.seconds)


def _proved_columns(run: Proofs, stored: StoredChunk, lease: Lease, worker: str) -> dict[str, Iterable[object]]:
    """The results of a run of proved instances, by column. Some columns have no end."""
    chunk = stored.chunk
    edges = chunk.edges[run.first : run.end + 1]
    components = run.steps[edges[0] : edges[-1], 0] - 1
    plan_columns = plan_runs.columns(run, chunk, lease.batch.settings)
    return {
        "batch_id": itertools.repeat(lease.batch.id),
        "position": stored.positions[run.first : run.end],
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


def open_search(batch_row: BatchRow, values: Values, checkpoint: Checkpoint | None, rests: bool) -> Values:
    """An open instance's work row. This also sets the time limit and the status among its result's `values`."""
    values["allowed"] = values["seconds"] if rests else allowance(batch_row)
    work_status = "parked"
    if usable_seconds(batch_row, values["allowed"] - values["seconds"]):
        work_status = "ready"
        values["status"] = "cancelled" if batch_row.cancelled else "running"
    rank = precedence(values["life"], values["bound"], values["seconds"])
    return search_values(batch_row, values["position"], checkpoint, rank, work_status)


def covering(batch_row: BatchRow, positions: Sequence[int], size: int) -> Iterator[Values]:
    """Chunks with up to so many of these instances each. Any others that lie between them must have been reused."""
    for first in range(0, len(positions), size or 1):
        own = positions[first : first + size]
        yield chunk_values(batch_row, own[0], own[-1] + 1 - own[0])


def unsolved_positions(locked: LockedWork) -> Sequence[int]:
    """Of a chunk."""
    row = locked.work
    in_range = (
        instance.c.batch_id == row.batch_id,
        instance.c.position.between(row.position, row.position + row.size - 1),
    )
    return sorted(locked.connection.scalars(sa.select(instance.c.position).where(*in_range, _HAS_NO_RESULT)))


def fail_only_instance(locked: LockedWork, reason: str) -> None:
    """For a chunk of one."""
    values = _first_result(reason, locked.batch.id, locked.work.position)
    locked.connection.execute(sa.insert(result), values | {"status_at": locked.batch.read_at})

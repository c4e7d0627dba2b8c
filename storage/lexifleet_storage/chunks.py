"""A chunk of instances on its way to a worker, and its first answers on their way back."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import NamedTuple

import sqlalchemy as sa

from lexifleet.instance import Instance
from lexifleet.solution import Effort, Packed
from lexifleet_storage import rows
from lexifleet_storage.database import Database
from lexifleet_storage.desk import Held, Outcome, time_left
from lexifleet_storage.leases import Lease
from lexifleet_storage.rows import Values
from lexifleet_storage.tables import instance, result, work
from lexifleet_storage.work import SHORTEST_SLICE, Ticket, add, allowance, chunk_values, precedence, team_values

_BLANK: Values = dict.fromkeys(result.c.keys())


class Start(NamedTuple):
    """What an instance came to in its chunk."""

    outcome: Outcome | str  # Or why it failed.
    open: bool = False
    team: Packed | None = None  # An open instance with none will start again from the beginning.


def instances(db: Database, lease: Lease) -> list[Instance]:
    first, end = lease.work.position, lease.work.position + max(lease.work.size, 1)
    query = sa.select(instance).where(
        instance.c.batch_id == lease.batch.id, instance.c.position >= first, instance.c.position < end
    )
    with db.reading() as connection:
        return [rows.to_instance(row) for row in connection.execute(query.order_by(instance.c.position))]


def finish(db: Database, lease: Lease, starts: Sequence[Start]) -> list[Ticket]:
    """Store what a chunk's leading instances came to. Those that were not reached become new chunks."""
    first = lease.work.position
    results = [_first_values(one.outcome, lease, position) for position, one in enumerate(starts, first)]
    with lease.held(db) as held:
        if held is None:
            return []
        new = []
        for values, start in zip(results, starts, strict=True):
            if isinstance(start.outcome, str):
                new.append(chunk_values(held.batch, values["position"], 1, "parked"))
            elif start.open:
                new.append(_open(held, values, start.team))
        left, rest = lease.work.size - len(starts), first + len(starts)
        halves = [(rest, left // 2), (rest + left // 2, left - left // 2)]
        new += [chunk_values(held.batch, position, size) for position, size in halves if size]
        held.connection.execute(sa.delete(work).where(work.c.id == lease.work.id))
        if results:
            rows.insert_many(held.connection, result, results)
        return add(held.connection, new)


def _open(held: Held, values: Values, team: Packed | None) -> Values:
    """An open instance's work row. If it has time left, its result's values are set running."""
    values["allowed"] = allowance(held.batch)
    in_time = min(values["allowed"] - values["seconds"], time_left(held.batch)) >= SHORTEST_SLICE
    if in_time:
        values["status"] = "cancelled" if held.batch.cancelled else "running"
    rank = precedence(values["life"], values["bound"], values["seconds"])
    return team_values(held.batch, values["position"], team, rank, "ready" if in_time else "parked")


def _first_values(outcome: Outcome | str, lease: Lease, position: int) -> Values:
    values = _BLANK | {"batch_id": lease.batch.id, "position": position, "allowed": 0.0}
    if isinstance(outcome, str):
        return values | asdict(Effort()) | {"status": "failed", "reason": outcome}
    solution = outcome.solution
    values |= vars(outcome.effort) | rows.bound_values(solution) | solution.findings()
    values |= rows.plan_values(outcome.instance, solution, outcome.finder)
    return values | {"status": "optimal" if solution.life == solution.bound else "feasible"}


def fail_only_instance(held: Held, reason: str) -> None:
    values = asdict(Effort()) | {"batch_id": held.batch.id, "position": held.work.position, "allowed": 0.0}
    held.connection.execute(sa.insert(result).values(status="failed", reason=reason, **values))

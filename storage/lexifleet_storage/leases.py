"""Claiming work, keeping it, and handing it in. Every write is fenced by the lease's token.

Locks are taken in one order: the batch, the instance's result, then its work.
"""

import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from types import SimpleNamespace
from typing import NamedTuple

import sqlalchemy as sa

from lexifleet.instance import Instance
from lexifleet.solution import Effort, Solution
from lexifleet_storage import rows
from lexifleet_storage.database import Database
from lexifleet_storage.rows import Row, Values
from lexifleet_storage.tables import Now, batch, instance, result, work
from lexifleet_storage.work import (
    OPEN,
    NewJob,
    Ticket,
    add,
    chunk_values,
    job_values,
    make_ready,
    of_instance,
    park,
    set_result,
    tree_of,
)

_SHORTEST_SLICE = 0.002
_BLANK: Values = dict.fromkeys(result.c.keys())
_STANDING = sa.select(*(column for column in result.c if column.name not in ("schedule", "certificate")))


class Held(NamedTuple):
    """A work row under lock, with its batch and, for a job, its instance's result."""

    connection: sa.Connection
    work: Row
    batch: Row
    result: Row | None


@dataclass(frozen=True)
class Lease:
    work: Row
    batch: Row
    result: Row | None
    token: int
    term: float  # How long the lease lasts without a heartbeat.
    seconds: float  # The solver time granted.
    siblings: int  # Open jobs in the same tree, this one included.


@dataclass
class Outcome:
    """What a slice did for one instance. `error` fails the instance."""

    instance: Instance
    solution: Solution | None
    finder: str
    effort: Effort
    jobs: list[NewJob] = field(default_factory=list)
    sequel: list[NewJob] = field(default_factory=list)
    error: str | None = None


@contextmanager
def hold(db: Database, where: Row, *conditions: sa.ColumnElement[bool]) -> Iterator[Held | None]:
    """A transaction on the work row that `where` names, if it is still there and meets the conditions."""
    with db.writing() as connection:
        db.lock(connection, where.batch_id, shared=True)
        standing = None
        if not where.size:
            standing = connection.execute(_STANDING.where(of_instance(result, where)).with_for_update()).first()
        row = connection.execute(sa.select(work).where(work.c.id == where.id, *conditions).with_for_update()).first()
        if row is None:
            yield None
        else:
            batch_row = connection.execute(sa.select(batch).where(batch.c.id == row.batch_id)).one()
            yield Held(connection, row, batch_row, standing)


def claim(db: Database, work_id: int, holder: str, term: float) -> Lease | None:
    """Lease ready work. None means that this message is a duplicate, or that the work must wait for `resume`."""
    ready = work.c.status == "ready"
    with db.reading() as connection:
        place = sa.select(work.c.id, work.c.batch_id, work.c.position, work.c.size)
        where = connection.execute(place.where(work.c.id == work_id, ready)).first()
    if where is None:
        return None
    with hold(db, where, ready) as held:
        if held is None:
            return None
        seconds, siblings = held.work.seconds, 0
        if held.result is not None:
            jobs = _open_jobs(held)
            promised = sum(job.granted for job in jobs if job.status == "leased")
            seconds = min(seconds, held.result.allowed - held.result.seconds - promised)
            siblings = sum(tree_of(job) == tree_of(held.work) for job in jobs)
            if seconds < _SHORTEST_SLICE:  # Running slices have all that is left. The last to end looks again.
                park(held.connection, work.c.id == work_id)
                settle(held, {})
                return None
        token = secrets.randbits(62)
        values = {"status": "leased", "holder": holder, "token": token, "granted": seconds, "due_at": Now() + term}
        held.connection.execute(sa.update(work).where(work.c.id == work_id).values(values))
        return Lease(held.work, held.batch, held.result, token, term, seconds, siblings)


def instances(db: Database, lease: Lease) -> list[Instance]:
    first, end = lease.work.position, lease.work.position + max(lease.work.size, 1)
    query = sa.select(instance).where(
        instance.c.batch_id == lease.batch.id, instance.c.position >= first, instance.c.position < end
    )
    with db.reading() as connection:
        return [rows.to_instance(row) for row in connection.execute(query.order_by(instance.c.position))]


def heartbeat(db: Database, lease: Lease, news: Outcome | None) -> bool:
    """Renew the lease and store any better plan. Returns whether the work is still wanted."""
    with hold(db, lease.work, work.c.token == lease.token) as held:
        if held is None:
            return False
        held.connection.execute(sa.update(work).where(work.c.id == lease.work.id).values(due_at=Now() + lease.term))
        if news is not None and held.result is not None and (gains := _gains(held.result, news)):
            set_result(held.connection, held.work, gains)
        return not held.batch.cancelled and (held.result is None or held.result.status == "running")


def finish_chunk(db: Database, lease: Lease, outcomes: Sequence[Outcome]) -> list[Ticket]:
    """Store the first passes of a chunk's leading instances. What the slice did not reach becomes new chunks."""
    first, allowed = lease.work.position, lease.batch.time_limit
    batch_id = lease.batch.id
    results = [_first_values(one, batch_id, position, allowed) for position, one in enumerate(outcomes, first)]
    with hold(db, lease.work, work.c.token == lease.token) as held:
        if held is None:
            return []
        new = []
        for values, outcome in zip(results, outcomes, strict=True):
            if outcome.error is not None:
                new.append(chunk_values(held.batch, values["position"], 1, "parked"))
            elif outcome.jobs:
                spent = allowed - values["seconds"] < _SHORTEST_SLICE
                if not spent:
                    values["status"] = "cancelled" if held.batch.cancelled else "running"
                status = "parked" if spent else "ready"
                new += [job_values(held.batch, values["position"], job, status) for job in outcome.jobs]
        left, rest = lease.work.size - len(outcomes), first + len(outcomes)
        halves = [(rest, left // 2), (rest + left // 2, left - left // 2)]
        new += [chunk_values(held.batch, position, size) for position, size in halves if size]
        held.connection.execute(sa.delete(work).where(work.c.id == lease.work.id))
        if results:
            rows.insert_many(held.connection, result, results)
        return add(held.connection, new)


def _first_values(outcome: Outcome, batch_id: int, position: int, allowed: float) -> Values:
    solution, values = outcome.solution, _BLANK | vars(outcome.effort)
    values.update(batch_id=batch_id, position=position, allowed=allowed, status="failed", reason=outcome.error)
    if solution is not None:
        values |= rows.bound_values(solution)
        values |= rows.plan_values(outcome.instance, solution, outcome.finder)
        values |= solution.findings()
        values["status"] = "optimal" if solution.life == solution.bound else "feasible"
    return values


def fail_chunk_of_one(held: Held, reason: str) -> None:
    values = asdict(Effort()) | {"batch_id": held.batch.id, "position": held.work.position, "allowed": 0.0}
    held.connection.execute(sa.insert(result).values(status="failed", reason=reason, **values))


def finish_job(db: Database, lease: Lease, outcome: Outcome) -> tuple[list[Ticket], bool]:
    """Close a job and open its heirs, in one transaction. Returns new tickets, and whether the instance has settled."""
    with hold(db, lease.work, work.c.token == lease.token) as held:
        if held is None or held.result is None:
            return [], False
        connection, row, old = held.connection, held.work, held.result
        values = {name: getattr(old, name) + spent for name, spent in asdict(outcome.effort).items()}
        values |= _gains(old, outcome)
        if outcome.error is not None:  # The job stays open, so its tree cannot close without it.
            connection.execute(sa.update(work).where(work.c.id == row.id).values(status="parked", token=None))
            return [], settle(held, values | {"status": "failed", "reason": outcome.error})[1]
        if row.key is None:
            connection.execute(sa.delete(work).where(work.c.id == row.id))
        else:
            connection.execute(
                sa.update(work).where(work.c.id == row.id).values(status="closed", token=None, state=None)
            )
        tickets = _add_jobs(held, outcome.jobs)
        tree = tree_of(row)
        if tree is not None and tree.has_closed(map(tree_of, _open_jobs(held))):
            # Each job stored its incumbent as it closed, so none was told to beat more than this life.
            now = old._asdict() | values
            if (bound := tree.bound(now["life"], now["bound"])) < now["bound"]:
                values |= {"bound": bound, "proof": "search", "certificate": None}
            tickets += _add_jobs(held, outcome.sequel)
        woken, settled = settle(held, values, outcome.solution)
        return [] if settled else tickets + woken, settled


def _gains(old: Row, outcome: Outcome) -> Values:
    """What is better than the stored result: the plan, the bound, or what else the question has found."""
    new, values = outcome.solution, Values()
    if new is None:
        return values
    if new.beats(old):
        values |= rows.plan_values(outcome.instance, new, outcome.finder)
    if new.bound < old.bound:
        values |= rows.bound_values(new)
    return values | {name: found for name, found in new.findings(old).items() if found != getattr(old, name)}


def _add_jobs(held: Held, jobs: list[NewJob]) -> list[Ticket]:
    if keys := [job.key for job in jobs if job.key]:
        seen = sa.select(work.c.key).where(of_instance(work, held.work), work.c.key.in_(keys))
        taken = set(held.connection.scalars(seen))
        jobs = [job for job in jobs if job.key not in taken]
    return add(held.connection, [job_values(held.batch, held.work.position, job) for job in jobs])


def _open_jobs(held: Held) -> Sequence[Row]:
    query = sa.select(work.c.status, work.c.granted, work.c.prover, work.c.tree).where(
        of_instance(work, held.work), OPEN
    )
    return held.connection.execute(query).all()


def settle(held: Held, values: Values, solution: Solution | None = None) -> tuple[list[Ticket], bool]:
    """Store these values with the status that they and the open jobs imply, and park, wake or drop the jobs to match.

    Only a new solution can make a result final.
    Returns the woken jobs' tickets, and whether the instance has stopped running.
    """
    assert held.result is not None
    connection, ours, now = held.connection, of_instance(work, held.work), held.result._asdict() | values
    states = [job.status for job in _open_jobs(held)]
    proved, in_time = now["life"] == now["bound"], now["allowed"] - now["seconds"] >= _SHORTEST_SLICE
    tickets = []
    final = solution.is_final(SimpleNamespace(**now)) if solution else held.result.status in ("optimal", "feasible")
    if final or not states:
        status, values = "optimal" if proved else "feasible", values | {"reason": None}
        connection.execute(sa.delete(work).where(ours, work.c.status != "leased"))  # Those still report their effort.
    elif now["status"] == "failed" or held.batch.cancelled:
        status = "failed" if now["status"] == "failed" else "cancelled"
        park(connection, ours)
    elif in_time or "leased" in states:
        status = "running"
        if in_time and "parked" in states and "leased" not in states:
            tickets = make_ready(connection, ours, work.c.status == "parked")
    else:
        status = "optimal" if proved else "feasible"
        park(connection, ours)
    set_result(connection, held.work, values | {"status": status})
    return tickets, status != "running"

"""One small instance, and the steps by which tests lease and store its work."""

from contextlib import contextmanager

import numpy as np
import sqlalchemy as sa

from lexifleet.engine.checkpoint import Checkpoint
from lexifleet.engine.effort import Effort
from lexifleet.model.instance import Instance
from lexifleet.model.settings import Settings
from lexifleet.model.solution import Solution
from lexifleet_storage import batches
from lexifleet_storage.queue import chunks, leases
from lexifleet_storage.queue.checkpoints import CheckpointTransaction, Outcome
from lexifleet_storage.queue.chunks import FirstOutcome

PUMP = Instance.build("pump", 2, [5, 5, 4, 4, 4])
CHECKPOINT = Checkpoint(b"state", frozenset({"subtree:0"}))


def outcome(life=8, seconds=0.0, bound=11):
    solution = Solution(life, np.arange(5), np.zeros(5, np.int64), np.zeros(5, np.int64), "test", bound, "mean")
    return Outcome(PUMP, solution, "me", Effort(seconds, nodes=1))


def claim(db, ticket, term=60):
    return leases.claim(db, ticket, "me:1", term)


@contextmanager
def transaction_of(db, lease):
    with lease.transaction(db) as locked:
        transaction = CheckpointTransaction(locked)
        yield transaction
        transaction.settle()


def end_lease(db, lease, *arguments, checkpoint=CHECKPOINT, given_away=(), **more):
    with transaction_of(db, lease) as transaction:
        transaction.record(outcome(*arguments, **more))
        transaction.enqueue(list(given_away))
        if checkpoint:
            transaction.store(checkpoint, status="parked", token=None)
        else:
            transaction.remove()
    return transaction.tickets


def finish_chunk(db, lease, life):
    return chunks.finish(db, lease, chunks.load(db, lease), [FirstOutcome(outcome(life), open=True)], "me")


def start_searches(db, searches=1, time_limit=10, **how):
    """Tickets for this many searches of one instance."""
    _, (chunk,) = batches.create(db, "b", Settings(time_limit=time_limit), [PUMP], **how)
    (ticket,) = finish_chunk(db, claim(db, chunk), 8)
    return end_lease(db, claim(db, ticket), checkpoint=None, given_away=[CHECKPOINT] * searches)


def stored_result(db):
    with db.reading() as connection:
        return tuple(connection.exec_driver_sql("SELECT status, life, bound FROM results").one())


def rows_in(db, table):
    with db.reading() as connection:
        return connection.execute(sa.select(sa.func.count()).select_from(table)).scalar()

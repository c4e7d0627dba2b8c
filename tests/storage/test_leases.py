"""Claiming work, losing it, and taking it back from holders that fail, on both databases."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import sqlalchemy as sa

from lexifleet.engine.checkpoint import Checkpoint
from lexifleet.model.settings import Settings
from lexifleet_storage import batches
from lexifleet_storage.db import tables
from lexifleet_storage.queue import leases, recovery
from tests.marks import on_both
from tests.storage.leased_work import (
    CHECKPOINT,
    PUMP,
    claim,
    end_lease,
    rows_in,
    start_searches,
    stored_result,
    transaction_of,
)

pytestmark = on_both


def test_of_many_racing_claims_one_wins(db):
    (ticket,) = start_searches(db)
    with ThreadPoolExecutor(4) as pool:
        assert sum(lease is not None for lease in pool.map(lambda _: claim(db, ticket), range(8))) == 1


def test_a_stale_holder_can_write_nothing(db):
    stale = claim(db, *start_searches(db), term=-1)
    fresh = claim(db, *recovery.reclaim(db, None, lambda _: False))
    with stale.transaction(db) as locked:
        assert locked is None
    assert (leases.heartbeat(db, stale), leases.heartbeat(db, fresh).status) == (None, "running")
    assert recovery.reclaim(db, None, lambda _: False) == []


def test_a_database_that_has_lost_a_checkpoint_refuses_the_next(db):
    """Otherwise the search would go on without what it gave away, and nobody would search that."""
    lease = claim(db, *start_searches(db))
    with db.reading() as connection:
        before = connection.execute(sa.select(tables.work)).one()
    with transaction_of(db, lease) as transaction:
        transaction.enqueue([CHECKPOINT])
    assert leases.heartbeat(db, lease)
    with db.writing() as connection:  # As after a failover to a standby that was behind.
        connection.execute(sa.delete(tables.work))
        connection.execute(sa.insert(tables.work), before._asdict())
    with lease.transaction(db) as locked:
        assert locked is None


def test_a_search_that_fails_leaves_its_tree_open(db):
    broken, sound = (claim(db, ticket) for ticket in start_searches(db, 2))
    with transaction_of(db, broken) as transaction:
        transaction.fail("boom")
        transaction.update_row(status="parked", token=None)
    with transaction_of(db, sound) as transaction:
        assert (transaction.trees, transaction.time_slice().seconds) == ({"subtree:0"}, 0)
    end_lease(db, sound, 9, checkpoint=None)
    assert stored_result(db) == ("failed", 9, 11)


def test_a_search_whose_holders_keep_dying_fails_its_instance(db):
    tickets = start_searches(db)
    slices = []
    for _ in range(recovery.ATTEMPTS):
        slices.append(claim(db, *tickets).time_slice.seconds)
        tickets = recovery.reclaim(db, None, lambda _: True)
    assert slices == [2, 1, 0.5, 0.25, 0.125]
    assert (tickets, stored_result(db)) == ([], ("failed", 8, 11))


def test_holders_that_were_only_cut_off_do_not(db):
    tickets = start_searches(db)
    for _ in range(2 * recovery.ATTEMPTS):
        lease = claim(db, *tickets, term=-1)
        tickets = recovery.reclaim(db, None, lambda _: False)
        recovery.excuse(db, lease.work.id)
    assert (len(tickets), stored_result(db)) == (1, ("running", 8, 11))


def test_work_is_republished_only_when_the_queue_cannot_be_holding_it(db, monkeypatch):
    tickets = start_searches(db, 2)
    assert recovery.lost(db, None, lambda: 0) == []
    monkeypatch.setattr(recovery, "OVERDUE", -1)
    assert recovery.lost(db, None, lambda: 2) == []
    assert recovery.lost(db, "another batch", lambda: 0) == []
    assert recovery.lost(db, None, lambda: 1) == tickets


def test_delete_removes_everything_and_fences_running_work(db):
    lease = claim(
        db, *end_lease(db, claim(db, *start_searches(db)), checkpoint=Checkpoint(b"", arrays={"digest": np.arange(3)}))
    )
    batches.delete(db, lease.batch.id)
    assert leases.heartbeat(db, lease) is None
    stored = tables.batch, tables.instance, tables.result, tables.work, tables.array
    assert [rows_in(db, table) for table in stored] == [0] * 5
    again, (ticket,) = batches.create(db, "b", Settings(), [PUMP])
    assert again.id > lease.batch.id
    assert ticket.id > lease.work.id

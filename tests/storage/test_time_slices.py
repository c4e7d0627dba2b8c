"""How time limits, deadlines and `cancel` stop leased work, on both databases."""

import time

import sqlalchemy as sa

from lexifleet.model.instance import Instance
from lexifleet.model.settings import Settings
from lexifleet_storage import batches, queries
from lexifleet_storage.db import tables
from lexifleet_storage.queue import leases, recovery
from tests.harness import ready_tickets
from tests.marks import on_both
from tests.storage.leased_work import (
    PUMP,
    claim,
    end_lease,
    finish_chunk,
    rows_in,
    start_searches,
    stored_result,
    transaction_of,
)

pytestmark = on_both


def test_the_time_limit_is_shared_and_resume_adds_to_it(db):
    first, second, third = (claim(db, ticket) for ticket in start_searches(db, 3, time_limit=0.125))
    assert (first.time_slice.seconds, round(second.time_slice.seconds, 9), third) == (0.1, 0.025, None)
    end_lease(db, first, 9, seconds=0.1)
    end_lease(db, second, 9, seconds=0.025)
    assert (stored_result(db), queries.unfinished(db, first.batch.id)) == (("feasible", 9, 11), 0)
    (resumed,) = batches.resume(db, first.batch.id, 0.25)
    assert (claim(db, resumed).time_slice.seconds, stored_result(db)[0]) == (0.25, "running")


def test_time_that_a_search_leaves_unused_goes_to_those_that_were_turned_away(db):
    first, second = (claim(db, ticket) for ticket in start_searches(db, 2, time_limit=0.0625))
    assert second is None
    (woken,) = end_lease(db, first, seconds=0.03125, checkpoint=None)
    assert claim(db, woken).time_slice.seconds == 0.03125


def test_a_deadline_lifts_the_time_limit_only_if_told_to(db):
    lease = claim(db, *start_searches(db, time_limit=1, deadline=time.monotonic() + 600, unlimited=True))
    (again,) = end_lease(db, lease, seconds=50)
    assert claim(db, again).time_slice.seconds == 2
    batches.delete(db, lease.batch.id)
    assert end_lease(db, claim(db, *start_searches(db, time_limit=1, deadline=time.monotonic() + 600)), seconds=1) == []


def test_under_a_deadline_plans_come_first_and_then_the_widest_gap_of_each_round(db):
    pumps = [Instance.build(f"p{i}", 2, PUMP.lives) for i in range(3)]
    _, (chunk, *_) = batches.create(db, "b", Settings(), pumps, deadline=time.monotonic() + 600, unlimited=True)
    lives = [10, 8, 9]
    while not isinstance(lease := claim(db, chunk), leases.SearchLease):
        finish_chunk(db, lease, lives[lease.work.position])
    assert rows_in(db, tables.result) == 3
    order = []
    for _ in range(4):
        order.append(lease.work.position)
        end_lease(db, lease, seconds=1)
        lease = claim(db, chunk)
    assert order == [1, 2, 0, 1]


def test_a_deadline_that_has_passed_parks_what_waits_until_resume(db):
    first, _ = start_searches(db, 2, deadline=time.monotonic() + 600)
    lease = claim(db, first)
    with db.writing() as connection:
        connection.execute(sa.update(tables.batch).values(deadline=0))
    recovery.end_overdue_batches(db, None)
    assert (ready_tickets(db), stored_result(db)[0]) == ([], "running")
    assert (end_lease(db, lease), stored_result(db)[0]) == ([], "feasible")
    assert claim(db, *batches.resume(db, lease.batch.id, 1)).time_slice.seconds == 1
    batches.delete(db, lease.batch.id)
    start_searches(db, deadline=time.monotonic() + 600)
    with db.writing() as connection:
        connection.execute(sa.update(tables.batch).values(deadline=0))
    recovery.end_overdue_batches(db, None)
    assert (ready_tickets(db), stored_result(db)[0]) == ([], "feasible")


def test_cancel_keeps_the_best_plan_and_the_frontier(db):
    running, waiting = start_searches(db, 2)
    lease = claim(db, running)
    batches.cancel(db, lease.batch.id)
    assert (claim(db, waiting), leases.heartbeat(db, lease).status) == (None, "cancelled")
    assert end_lease(db, lease, 10) == []
    assert stored_result(db) == ("cancelled", 10, 11)
    with transaction_of(db, claim(db, *batches.resume(db, lease.batch.id, 1))) as transaction:
        assert transaction.take_over(eager=False) == [b"state"]


def test_a_cancelled_batch_does_not_wait_for_a_dead_holder(db):
    lease = claim(db, *start_searches(db), term=-1)
    assert queries.unfinished(db, lease.batch.id) == 1
    batches.cancel(db, lease.batch.id)
    assert queries.unfinished(db, lease.batch.id) == 0

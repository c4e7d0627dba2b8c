"""The rules of leased work, on both databases."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import sqlalchemy as sa

from lexifleet.engine.tree import Tree
from lexifleet.instance import Instance
from lexifleet.settings import Settings
from lexifleet.solution import Effort, Solution
from lexifleet_storage import batches, leases, queries, recovery, tables
from lexifleet_storage.leases import Outcome
from lexifleet_storage.work import NewJob
from tests.marks import on_both

pytestmark = on_both

PUMP = Instance.build("pump", 2, [5, 5, 4, 4, 4])
SUBTREE = NewJob(b"state", 1.0, Tree("subtree"))


def outcome(life=8, jobs=(), seconds=0.0, **more):
    solution = Solution(life, np.arange(5), np.zeros(5, np.int64), np.zeros(5, np.int64), "test", 11, "mean")
    return Outcome(PUMP, solution, "me", Effort(seconds, nodes=1), list(jobs), **more)


def claim(db, ticket, term=60):
    return leases.claim(db, ticket.id, "me:1", term)


def fanned_out(db, *jobs, time_limit=10):
    _, (chunk,) = batches.create(db, "b", Settings(time_limit=time_limit), [PUMP])
    return leases.finish_chunk(db, claim(db, chunk), [outcome(jobs=jobs)])


def finish(db, ticket, *arguments, **more):
    return leases.finish_job(db, claim(db, ticket), outcome(*arguments, **more))[0]


def standing(db):
    with db.reading() as connection:
        return tuple(connection.exec_driver_sql("SELECT status, life, bound FROM results").one())


def rows_in(db, table):
    with db.reading() as connection:
        return connection.execute(sa.select(sa.func.count()).select_from(table)).scalar()


def test_the_bound_drops_only_when_every_subtree_is_closed(db):
    first, second, island = fanned_out(db, SUBTREE, SUBTREE, NewJob(b"island", 1.0))
    (child,) = finish(db, first, 10, jobs=[SUBTREE])
    finish(db, second, 9)
    finish(db, island)
    assert standing(db) == ("running", 10, 11)
    finish(db, child, 9)
    assert standing(db) == ("optimal", 10, 10)
    assert rows_in(db, tables.work) == 0


@pytest.mark.parametrize(("life", "expected"), [(8, ("running", 8, 9)), (10, ("running", 10, 11))])
def test_a_tree_with_a_fixed_target_refutes_it_only_if_no_plan_reached_it(db, life, expected):
    first, second = fanned_out(db, *[NewJob(b"", 1.0, Tree("listed", 9))] * 2)
    assert finish(db, first, life, sequel=[SUBTREE]) == []
    assert len(finish(db, second, 8, sequel=[SUBTREE])) == 1
    assert standing(db) == expected


def test_two_provers_on_one_target_are_two_trees(db):
    listed, _ = fanned_out(db, NewJob(b"", 1.0, Tree("listed", 9)), NewJob(b"", 1.0, Tree("window-search", 9)))
    finish(db, listed, 8)
    assert standing(db) == ("running", 8, 9)


def test_of_many_racing_claims_one_wins(db):
    (ticket,) = fanned_out(db, SUBTREE)
    with ThreadPoolExecutor(4) as pool:
        assert sum(lease is not None for lease in pool.map(lambda _: claim(db, ticket), range(8))) == 1


def test_subtrees_that_close_at_the_same_moment_still_close_the_tree(db):
    held = [claim(db, ticket) for ticket in fanned_out(db, *[SUBTREE] * 8)]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda lease: leases.finish_job(db, lease, outcome(10)), held))
    assert standing(db) == ("optimal", 10, 10)


def test_a_stale_holder_can_write_nothing(db):
    stale = claim(db, *fanned_out(db, SUBTREE), term=-1)
    fresh = claim(db, *recovery.reclaim(db, None, lambda _: False))
    assert not leases.heartbeat(db, stale, outcome(9))
    assert leases.finish_job(db, stale, outcome(9)) == ([], False)
    assert standing(db) == ("running", 8, 11)
    assert leases.heartbeat(db, fresh, outcome(9))
    assert standing(db) == ("running", 9, 11)


def test_handing_in_twice_counts_once(db):
    lease = claim(db, *fanned_out(db, SUBTREE))
    assert [len(leases.finish_job(db, lease, outcome(jobs=[SUBTREE]))[0]) for _ in range(2)] == [1, 0]


def test_a_live_lease_is_left_alone(db):
    claim(db, *fanned_out(db, SUBTREE))
    assert recovery.reclaim(db, None, lambda _: False) == []


def test_a_node_that_several_subtrees_reopen_is_searched_once(db):
    first, second, third = fanned_out(db, SUBTREE, SUBTREE, SUBTREE)
    reopened = SUBTREE._replace(key="node")
    (ticket,) = finish(db, first, jobs=[reopened])
    finish(db, ticket)
    assert finish(db, second, jobs=[reopened]) == []
    assert standing(db)[0] == "running"
    finish(db, third)
    assert rows_in(db, tables.work) == 0


def test_the_time_limit_is_shared_and_resume_adds_to_it(db):
    tickets = fanned_out(db, SUBTREE, SUBTREE, SUBTREE, time_limit=1.5)
    first, second, third = (claim(db, ticket) for ticket in tickets)
    assert (first.seconds, second.seconds, third) == (1.0, 0.5, None)
    leases.finish_job(db, first, outcome(9, [SUBTREE], seconds=1.0))
    leases.finish_job(db, second, outcome(9, [SUBTREE], seconds=0.5))
    assert (standing(db), queries.unfinished(db, first.batch.id)) == (("feasible", 9, 11), 0)
    resumed = batches.resume(db, first.batch.id, 0.25)
    assert (len(resumed), claim(db, resumed[0]).seconds, standing(db)[0]) == (3, 0.25, "running")


def test_time_that_a_slice_leaves_unused_goes_to_those_that_were_turned_away(db):
    first, second = (claim(db, ticket) for ticket in fanned_out(db, SUBTREE, SUBTREE, time_limit=1))
    assert second is None
    (woken,), _ = leases.finish_job(db, first, outcome(seconds=0.25))
    assert claim(db, woken).seconds == 0.75


def test_cancel_keeps_the_best_plan_and_the_frontier(db):
    running, waiting = fanned_out(db, SUBTREE, SUBTREE)
    lease = claim(db, running)
    batches.cancel(db, lease.batch.id)
    assert (claim(db, waiting), leases.heartbeat(db, lease, None)) == (None, False)
    assert leases.finish_job(db, lease, outcome(10, [SUBTREE])) == ([], True)
    assert standing(db) == ("cancelled", 10, 11)
    assert len(batches.resume(db, lease.batch.id, 1)) == 2


def test_a_cancelled_batch_does_not_wait_for_a_dead_holder(db):
    lease = claim(db, *fanned_out(db, SUBTREE), term=-1)
    assert queries.unfinished(db, lease.batch.id) == 1
    batches.cancel(db, lease.batch.id)
    assert queries.unfinished(db, lease.batch.id) == 0


def test_a_job_that_fails_leaves_its_tree_open(db):
    broken, sound = (claim(db, ticket) for ticket in fanned_out(db, SUBTREE, SUBTREE))
    leases.finish_job(db, broken, outcome(error="boom"))
    leases.finish_job(db, sound, outcome(9))
    assert standing(db) == ("failed", 9, 11)


def test_a_job_whose_holders_keep_dying_fails_its_instance(db):
    tickets = fanned_out(db, SUBTREE)
    for _ in range(recovery.ATTEMPTS):
        claim(db, *tickets)
        tickets = recovery.reclaim(db, None, lambda _: True)
    assert (tickets, standing(db)) == ([], ("failed", 8, 11))


def test_work_is_republished_only_when_the_queue_cannot_be_holding_it(db, monkeypatch):
    tickets = fanned_out(db, SUBTREE, SUBTREE)
    assert recovery.lost(db, None, lambda: 0) == []
    monkeypatch.setattr(recovery, "OVERDUE", -1)
    assert recovery.lost(db, None, lambda: 2) == []
    assert recovery.lost(db, "another batch", lambda: 0) == []
    assert recovery.lost(db, None, lambda: 1) == tickets


def test_delete_removes_everything_and_fences_running_work(db):
    lease = claim(db, *fanned_out(db, SUBTREE))
    batches.delete(db, lease.batch.id)
    assert leases.finish_job(db, lease, outcome(jobs=[SUBTREE])) == ([], False)
    assert [rows_in(db, table) for table in (tables.batch, tables.instance, tables.result, tables.work)] == [0] * 4
    again, (ticket,) = batches.create(db, "b", Settings(), [PUMP])
    assert again.id > lease.batch.id
    assert ticket.id > lease.work.id

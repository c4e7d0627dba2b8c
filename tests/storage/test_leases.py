"""The rules of leased work, on both databases."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest
import sqlalchemy as sa

from lexifleet.engine.checkpoint import Checkpoint
from lexifleet.engine.effort import Effort
from lexifleet.model.instance import Instance
from lexifleet.model.settings import Settings
from lexifleet.model.solution import NO_COUNTS, Solution
from lexifleet_storage import batches, queries
from lexifleet_storage.db import tables
from lexifleet_storage.queue import chunks, leases, pieces, recovery
from lexifleet_storage.queue.checkpoints import CheckpointTransaction, Outcome
from lexifleet_storage.queue.chunks import FirstOutcome
from tests.harness import ready_tickets
from tests.marks import on_both

pytestmark = on_both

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


def test_of_many_racing_claims_one_wins(db):
    (ticket,) = start_searches(db)
    with ThreadPoolExecutor(4) as pool:
        assert sum(lease is not None for lease in pool.map(lambda _: claim(db, ticket), range(8))) == 1


def test_of_searches_that_end_at_the_same_moment_just_one_finds_their_tree_nowhere_else(db):
    def end(lease):
        with transaction_of(db, lease) as transaction:
            transaction.remove()
            return transaction.trees

    held = [claim(db, ticket) for ticket in start_searches(db, 8)]
    with ThreadPoolExecutor(4) as pool:
        assert sorted(map(len, pool.map(end, held))) == [0] + [1] * 7


def end_unlocked(db, lease, life=8, bound=11, findings=()):
    with lease.transaction(db, row_only=True) as locked:
        return pieces.end(locked, outcome(life, bound=bound).solution, {"subtree:0"}, findings)


def test_of_pieces_that_end_at_the_same_moment_just_one_is_left_to_close_their_tree_with_all_findings(db):
    def end(lease):
        own = CHECKPOINT._replace(data=b"%d" % lease.work.id)
        if end_unlocked(db, lease, findings=[own]):
            return None
        with transaction_of(db, lease) as transaction:
            transaction.remove()
            if transaction.trees:
                return transaction.leave_findings([own])
            return sorted(map(int, [own.data, *transaction.take_findings({"subtree:0"})]))

    for _ in range(5):
        held = [claim(db, ticket) for ticket in start_searches(db, 6)]
        with ThreadPoolExecutor(6) as pool:
            assert list(filter(None, pool.map(end, held))) == [[lease.work.id for lease in held]]
        batches.delete(db, held[0].batch.id)


def test_a_search_that_is_left_alone_with_findings_hears_of_them_and_takes_only_its_own_trees(db):
    first, second = start_searches(db, 2)
    with transaction_of(db, claim(db, first)) as transaction:
        transaction.leave_findings([Checkpoint(b"%d" % n, frozenset({f"listing:{n % 2}"})) for n in range(6)])
        transaction.remove()
    lease = claim(db, second)
    assert lease.others == {"closed"}
    for tree, findings in ("listing:1", [b"1", b"3", b"5"]), ("listing:1", []), ("listing:0", [b"0", b"2", b"4"]):
        with transaction_of(db, lease) as transaction:
            assert transaction.take_findings({tree}) == findings


def test_a_piece_that_has_found_something_or_starts_a_tree_needs_the_lock(db):
    first, second = (claim(db, ticket) for ticket in start_searches(db, 2))
    assert not end_unlocked(db, first, life=9)
    assert not end_unlocked(db, first, bound=10)
    assert not end_unlocked(db, first, findings=[CHECKPOINT._replace(arrays={"new": None})])
    with first.transaction(db, row_only=True) as locked:
        counted = replace(outcome().solution, counts=NO_COUNTS._replace(needed_at_least=3))
        assert not pieces.end(locked, counted, {"subtree:0"}, [])
        assert not pieces.split(locked, outcome(9).solution, CHECKPOINT, [CHECKPOINT])
        assert not pieces.split(locked, outcome().solution, CHECKPOINT, [Checkpoint(b"", frozenset({"sweep:9"}))])
        assert not pieces.split(locked, outcome().solution, CHECKPOINT._replace(arrays={"new": None}), [CHECKPOINT])
        (third,) = pieces.split(locked, outcome().solution, CHECKPOINT, [CHECKPOINT])
    assert end_unlocked(db, first)
    assert not end_unlocked(db, second)  # The third may yet be parked or taken over.
    assert claim(db, third).checkpoint == b"state"


@pytest.mark.parametrize("then", ["take over", "stop"])
def test_a_search_that_is_claimed_during_a_checkpoint_is_left_to_its_holder(db, then):
    if db.is_sqlite:
        pytest.skip("SQLite has one writer at a time")
    first, second = start_searches(db, 2)
    with transaction_of(db, claim(db, first)) as transaction:
        if then == "take over":
            other = claim(db, second)
            assert (transaction.take_over(eager=True), transaction.trees) == ([], {"subtree:0"})
        else:
            claimed = []
            unfinished_status = transaction._unfinished_status

            def claim_meanwhile(rows):
                claimed or claimed.append(claim(db, second))
                return unfinished_status(rows)

            transaction._unfinished_status = claim_meanwhile
            transaction.record(outcome(seconds=10))
            transaction.store(CHECKPOINT, status="parked", token=None)
    assert leases.heartbeat(db, other if then == "take over" else claimed[0]).status == "running"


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


def test_only_what_is_better_is_recorded(db):
    first, second = (claim(db, ticket) for ticket in start_searches(db, 2))
    end_lease(db, first, 9)
    end_lease(db, second, 8, bound=10)
    assert stored_result(db) == ("running", 9, 10)


def test_a_key_is_granted_once(db):
    first, second = (claim(db, ticket) for ticket in start_searches(db, 2))
    with transaction_of(db, first) as transaction:
        assert transaction.claim_keys({"a"}) == {"a"}
    with transaction_of(db, second) as transaction:
        assert transaction.claim_keys({"a", "b"}) == {"b"}


def test_a_search_takes_over_parked_ones_and_only_when_eager_those_just_given_away(db):
    first, second, _ = start_searches(db, 3)
    lease = claim(db, first)
    assert end_lease(db, claim(db, second), checkpoint=Checkpoint(b"parked")) == []
    with transaction_of(db, lease) as transaction:
        assert (transaction.take_over(eager=False), transaction.trees) == ([b"parked"], {"subtree:0"})
        assert (transaction.take_over(eager=True), transaction.trees) == ([b"state"], set())
    assert rows_in(db, tables.work) == 1


def test_a_large_array_is_stored_once_and_for_as_long_as_a_search_needs_it(db):
    listed = Checkpoint(b"state", arrays={"digest": np.arange(-2, 3)})
    first, second = (
        claim(db, ticket)
        for ticket in end_lease(db, claim(db, *start_searches(db)), checkpoint=None, given_away=[listed] * 2)
    )
    end_lease(db, first, checkpoint=None)
    with transaction_of(db, second) as transaction:
        assert (transaction.array("digest").tolist(), rows_in(db, tables.array)) == ([-2, -1, 0, 1, 2], 1)
    end_lease(db, second)
    assert rows_in(db, tables.array) == 0


def test_a_proof_drops_the_waiting_searches_and_tells_those_at_work(db):
    first, second, _ = start_searches(db, 3)
    other = claim(db, second)
    assert end_lease(db, claim(db, first), 10, bound=10) == []
    assert (leases.heartbeat(db, other).status, rows_in(db, tables.work)) == ("optimal", 1)
    end_lease(db, other)
    assert (stored_result(db), rows_in(db, tables.work)) == (("optimal", 10, 10), 0)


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

"""What a checkpoint transaction stores and takes over, on both databases."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from lexifleet.engine.checkpoint import Checkpoint
from lexifleet_storage.db import tables
from lexifleet_storage.queue import leases
from tests.marks import on_both
from tests.storage.leased_work import (
    CHECKPOINT,
    claim,
    end_lease,
    outcome,
    rows_in,
    start_searches,
    stored_result,
    transaction_of,
)

pytestmark = on_both


def test_of_searches_that_end_at_the_same_moment_just_one_finds_their_tree_nowhere_else(db):
    def end(lease):
        with transaction_of(db, lease) as transaction:
            transaction.remove()
            return transaction.trees

    held = [claim(db, ticket) for ticket in start_searches(db, 8)]
    with ThreadPoolExecutor(4) as pool:
        assert sorted(map(len, pool.map(end, held))) == [0] + [1] * 7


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

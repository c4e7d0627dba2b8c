"""Pieces that split and end without their instance's lock, on both databases."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from lexifleet.engine.checkpoint import Checkpoint
from lexifleet.model.solution import NO_COUNTS
from lexifleet_storage import batches
from lexifleet_storage.queue import pieces
from tests.marks import on_both
from tests.storage.leased_work import (
    CHECKPOINT,
    claim,
    outcome,
    start_searches,
    transaction_of,
)

pytestmark = on_both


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

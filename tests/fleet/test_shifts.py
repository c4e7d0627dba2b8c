"""Several processes' shifts on real servers, interleaved in this process, with every step made tiny."""

import random

import pytest

from lexifleet import lineup, tuning
from lexifleet.engine import packing
from lexifleet.provers import listed, subtree
from lexifleet.settings import Settings
from lexifleet.strategy import pose
from lexifleet_storage import batches, leases, queries, recovery
from lexifleet_worker import shift, trials
from lexifleet_worker.bench import Bench
from lexifleet_worker.broker import Broker
from lexifleet_worker.post import Post
from lexifleet_worker.roster import GIVE_WAY, Roster
from lexifleet_worker.sharing import Sharing
from tests import oracle
from tests.harness import ready_tickets
from tests.solver.boards import board_of, instance_of
from tests.solver.test_provers import provers


def run_with_mishaps(db, posts, instance, rng):
    """Shifts start, split, give way and die at random. Returns the most that were under way at once."""
    shifts, most = {}, 0
    while shifts or ready_tickets(db):
        post = rng.choice(posts)
        if post.name in shifts:
            if rng.random() < 0.01:
                recovery.reclaim(db, None, post.name.__eq__)  # It goes on, until it finds its lease gone.
            if next(shifts[post.name], "ended"):
                del shifts[post.name]
        elif (tickets := ready_tickets(db)) and (lease := leases.claim(db, rng.choice(tickets), post.name, 600)):
            if lease.work.size:
                trials.run_chunk(post, lease)
            else:
                post.channel.stop_listening()
                post.channel.tune(lease.batch.id, 0)
                bench = Bench(Sharing(pose(instance, Settings()), post.channel, post.name))
                shifts[post.name] = shift.Shift(post, lease, bench).work()
        most = max(most, len(shifts))
    return most


@pytest.mark.parametrize("prover", ["subtree", "narrow window"])
def test_teams_that_split_move_and_die_prove_the_optimum(monkeypatch, db, redis, prover):
    rng = random.Random(60)

    def start(board):
        board.offer(board_of(lives, k, fitted).plan, "test")
        return [subtree.Subtree() if prover == "subtree" else provers(board)[prover]]

    tiny = [(subtree, "STEP", 16), (listed, "STEP", 1), (tuning, "WINDOW_BOLD", 1), (packing, "LARGE", 4)]
    never = [(trials, "TRIAL"), (shift, "BURST"), (shift, "LOOK"), (shift, "LOOK_EACH"), (shift, "WORTH_SPLITTING")]
    for module, name, value in [*tiny, *((*one, 0) for one in never), (lineup, "start", start)]:
        monkeypatch.setattr(module, name, value)
    monkeypatch.setattr(recovery, "ATTEMPTS", 100)
    monkeypatch.setattr(Roster, "look", lambda *_: rng.choice([GIVE_WAY, 0, 0, 0, 0, 0, 0, 0, 1, 2]))
    posts, crowded = [Post(db, Broker(redis.url, db.id), f"test:{i}") for i in range(3)], 0
    for lives, k, fitted in oracle.cases(24, seed=60, with_fitted=True):
        instance = instance_of(lives, k, fitted)
        row, _ = batches.create(db, "b", Settings(time_limit=600), [instance], rename=True)
        crowded += run_with_mishaps(db, posts, instance, rng) > 1
        (record,) = queries.records(db, row)
        assert (record.status, record.stored.life) == ("optimal", oracle.optimum(lives, k, fitted))
    assert crowded > 3
    with db.reading() as connection:
        assert connection.exec_driver_sql("SELECT 1 FROM lf_work UNION SELECT 1 FROM lf_array").all() == []

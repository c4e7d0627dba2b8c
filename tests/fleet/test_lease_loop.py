"""Several processes' lease loops on real servers, interleaved in this process, with every step made tiny."""

import random
from dataclasses import replace

import pytest

import lexifleet
from lexifleet.engine import serializer
from lexifleet.model.settings import Settings
from lexifleet.model.site import Site, Slot
from lexifleet.questions import probe
from lexifleet.questions.fewest import Need
from lexifleet.questions.preparing import prepared
from lexifleet.questions.supply import bisections
from lexifleet.questions.supply.question import SupplyTasks
from lexifleet.questions.trial import Trial
from lexifleet.search import portfolio
from lexifleet.search.exact import histogram, set_packing, subtree, weakening
from lexifleet.search.heuristics import first_pass
from lexifleet_storage import batches, queries
from lexifleet_storage.queue import pieces, recovery
from lexifleet_worker import balancing, chunk_task, lease_loop
from lexifleet_worker.redis.broker import Broker
from lexifleet_worker.redis.idle import GIVE_WAY, IdleRegistry
from lexifleet_worker.runner import Runner
from lexifleet_worker.worker_context import WorkerContext
from tests import fleets, oracle
from tests.harness import ready_tickets
from tests.solver.exact_cases import exact_methods
from tests.solver.states import instance_of, state_for
from tests.sweeps import scaled

TINY = [
    (subtree, "STEP", 16),
    (set_packing, "STEP", 1),
    (set_packing, "MOST_SIFTED", 3),
    (weakening, "PROBE_EFFORT", 1),
    (histogram, "LEAST_PIECE", 1),
    (serializer, "LARGE", 4),
    (chunk_task, "TRIAL", 0),
    (lease_loop, "BURST", 0),
    (lease_loop, "FEW", 1),
    (balancing, "LOOK", 0),
    (balancing, "LOOK_UNCALLED", 0),
    (recovery, "ATTEMPTS", 100),
    (WorkerContext, "publish", lambda *_: None),
]


def run_with_mishaps(db, runners, rng):
    """Searches start, split, give way and die at random."""
    tasks = {}
    while tasks or ready_tickets(db):
        runner = rng.choice(runners)
        if runner in tasks:
            if rng.random() < 0.01:
                recovery.reclaim(db, None, runner.context.name.__eq__)  # It goes on, until it finds its lease gone.
            if next(tasks[runner], "ended"):
                del tasks[runner]
        elif tickets := ready_tickets(db):
            tasks[runner] = runner.bursts(rng.choice(tickets))


@pytest.fixture
def runners(monkeypatch, db, redis):
    rng = random.Random(61)
    for owner, name, value in TINY:
        monkeypatch.setattr(owner, name, value)
    monkeypatch.setattr(IdleRegistry, "poll", lambda *_: rng.choice([GIVE_WAY, 0, 0, 0, 0, 0, 0, 0, 1, 2]))
    return [Runner(WorkerContext(db, Broker(redis.url, db.id), f"test:{i}", 600)) for i in range(3)]


def returns_of(monkeypatch, owner, name):
    """A list that fills with what the function returns."""
    function = getattr(owner, name)
    returned = []
    monkeypatch.setattr(owner, name, lambda *given: returned.append(function(*given)) or returned[-1])
    return returned


@pytest.mark.parametrize(("method", "count"), [("subtree", scaled(60)), ("narrow window", scaled(14))])
def test_searches_that_split_move_and_die_prove_the_optimum(monkeypatch, db, runners, method, count):
    rng = random.Random(60)

    def start(state):
        state.offer(state_for(lives, k, fitted).plan, "test")
        return [subtree.Subtree() if method == "subtree" else exact_methods(state)[method]]

    monkeypatch.setattr(portfolio, "start", start)
    ended_unlocked = returns_of(monkeypatch, pieces, "end")
    for lives, k, fitted in oracle.cases(count, seed=60, with_fitted=True):
        instance = instance_of(lives, k, fitted)
        row, _ = batches.create(db, "b", Settings(time_limit=600), [instance], rename=True)
        run_with_mishaps(db, runners, rng)
        (record,) = queries.records(db, row)
        assert (record.status, record.stored.life) == ("optimal", oracle.optimum(lives, k, fitted))
    with db.reading() as connection:
        assert (
            connection.exec_driver_sql("SELECT seq FROM sqlite_sequence WHERE name = 'lf_work'").scalar() > 2.2 * count
        )
        assert connection.exec_driver_sql("SELECT 1 FROM lf_work UNION SELECT 1 FROM lf_array").all() == []
    assert any(ended_unlocked)


@pytest.fixture
def weak_first_pass(monkeypatch):
    """So that even small instances take jobs, and rounds of subproblems."""
    monkeypatch.setattr(first_pass, "_search", lambda state: None)
    monkeypatch.setattr(first_pass, "_construct", lambda state: state.offer(state.problem.greedy(), "greedy"))
    monkeypatch.setattr(portfolio, "jobs_for", lambda state: [subtree.Subtree()])
    monkeypatch.setattr(bisections.StockBisection, "first_patience", 1)
    rng = random.Random(62)
    monkeypatch.setattr(IdleRegistry, "poll", lambda *_: rng.choice([GIVE_WAY, 0, 0, 1, 2]))


def test_kinds_and_probes_that_are_shared_out_give_what_brute_force_gives(
    monkeypatch, db, runners, weak_first_pass, tmp_path
):
    rng = random.Random(63)
    splits = returns_of(monkeypatch, SupplyTasks, "split")
    for fleet in fleets.fleets(scaled(90), seed=63):
        reading, per_day = fleet.options
        (instance,) = lexifleet.read(fleet.write(tmp_path / "m0.csv"), **reading)
        need, buy = fleets.a_need(fleet, rng)
        settings = Settings(time_limit=600, need=need, buy=buy, start=fleets.START, per_day=per_day)
        row, _ = batches.create(db, "b", settings, [prepared(instance, settings)], rename=True)
        run_with_mishaps(db, runners, rng)
        (record,) = queries.records(db, row)
        fleets.check(fleet, record.result, need, buy)
    assert {job.job_type for jobs in splits for job in jobs[1:]} == {"supplies", "probe"}


def test_the_probes_of_a_need_give_the_fewest(monkeypatch, db, runners, weak_first_pass):
    rng = random.Random(64)
    splits = returns_of(monkeypatch, Need, "split")
    monkeypatch.setattr(Trial, "divide", lambda *_: [])
    for _ in range(scaled(18)):
        lives = [*sorted((rng.randint(200, 600) for _ in range(7)), reverse=True), 9, 5, 2]  # Several counts are open.
        need = oracle.optimum(lives[:8], 3, ()) + rng.randint(0, 1)
        row, _ = batches.create(db, "b", Settings(time_limit=600, need=need), [instance_of(lives, 3)], rename=True)
        run_with_mishaps(db, runners, rng)
        (record,) = queries.records(db, row)
        fewest = next(count for count in range(3, 11) if oracle.optimum(lives[:count], 3, ()) >= need)
        assert record.stored.needed == record.stored.needed_at_least == fewest
    assert any(jobs[1:] for jobs in splits)


@pytest.mark.parametrize(
    ("question", "method", "count"),
    [("need", "subtree", scaled(12)), ("kinds", "subtree", scaled(12)), ("kinds", "window", scaled(3))],
)
def test_a_subproblem_that_is_divided_gives_the_optimum(
    monkeypatch, db, runners, weak_first_pass, question, method, count
):
    """One exact method works alone, so a piece that was lost or closed early would show as a wrong bound."""
    rng = random.Random(65)

    def jobs_for(state):
        return [subtree.Subtree() if method == "subtree" else exact_methods(state)[method]]

    monkeypatch.setattr(set_packing, "STEP", 30)
    if method == "window":  # A listing that has moved takes three steps to get any further.
        monkeypatch.setattr(IdleRegistry, "poll", lambda *_: rng.choice([GIVE_WAY, 1, 2, *[0] * 12]))
    divisions = returns_of(monkeypatch, Trial, "divide")
    for _ in range(count):
        kinds = [sorted((rng.randint(200, 900) for _ in range(10)), reverse=True) for _ in range(2)]
        optima = [oracle.optimum(lives, 3, ()) for lives in kinds]
        if question == "need":
            settings = Settings(time_limit=600, need=optima[0])
            instance = instance_of(kinds[0], 3)
        else:
            settings = Settings(time_limit=600)
            slots = [Slot("M", kind, place) for kind in "ab" for place in (1, 2, 3)]
            site = Site(slots, ["a"] * 10 + ["b"] * 10, "Kind")
            instance = replace(instance_of(kinds[0] + kinds[1], 6), site=site)
        row, _ = batches.create(db, "b", settings, [instance], rename=True)
        with monkeypatch.context() as patched:
            patched.setattr(portfolio, "jobs_for", jobs_for)
            patched.setattr(probe, "SHORTEST_ROUND", rng.choice([100, 10**9]))
            run_with_mishaps(db, runners, rng)
        (record,) = queries.records(db, row)
        if question == "need":
            fewest = next(n for n in range(3, 11) if oracle.optimum(kinds[0][:n], 3, ()) >= optima[0])
            assert record.stored.needed == record.stored.needed_at_least == fewest
        else:
            assert (record.status, record.stored.life) == ("optimal", min(optima))
    assert sum(map(bool, divisions)) >= count

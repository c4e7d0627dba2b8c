"""Real workers helping each other through Redis."""

import itertools
import re
import signal

import numpy as np
import orjson

import lexifleet
from lexifleet.model.instance import Instance
from lexifleet.model.settings import Settings
from lexifleet.solver import pose
from lexifleet_storage import batches
from lexifleet_storage.queue.work import Ticket
from lexifleet_worker.redis.broker import Broker
from lexifleet_worker.redis.channel import PLAN, RESULT, Channel
from lexifleet_worker.redis.idle import GIVE_WAY, IdleRegistry
from lexifleet_worker.runner import Runner
from lexifleet_worker.sharing import Sharing
from lexifleet_worker.worker_context import WorkerContext
from tests import oracle
from tests.harness import EXHAUSTIVE, THROTTLED, easy, ready_tickets, write_jsonl
from tests.marks import on_both
from tests.servers import until
from tests.solver.states import instance_of


@on_both
def test_two_workers_share_one_instance_and_pass_migrants(fleet, redis):
    workers = fleet.workers(2)
    record = oracle.hard(43, 10, seed=1)
    fleet.submit("split", [record], *EXHAUSTIVE)
    fleet.run("wait", "split")
    fleet.assert_all_proved("split", [record])
    assert all(re.search(r"subtree[a-z, ]* of 'hard': [1-9]", worker.log) for worker in workers)

    fleet.submit("islands", [oracle.hard(40, 10, seed=2, name="evolving")], "--method", "ga", "--time-limit", 2)
    fleet.run("wait", "islands")
    assert all("island of 'evolving'" in worker.log for worker in workers)
    (islands,) = fleet.query("SELECT * FROM details WHERE batch = 'islands'")
    assert islands.found_by == "ga"
    assert 0 < islands.migrants <= islands.epochs

    assert fleet.value("SELECT count(*) FROM lf_work WHERE status <> 'parked'") == 0
    until(lambda: not Broker(redis.url, fleet.db.id).redis.keys(f"lexifleet:{fleet.db.id}:*:*"))


def test_a_shared_incumbent_cuts_the_nodes_that_two_workers_search(fleet, redis):
    """The optimum reaches the second batch through Redis alone, as if a third worker had found it."""
    record = oracle.hard(38, 4, seed=3)
    channel = Channel(Broker(redis.url, fleet.db.id))
    best = lexifleet.solve(record["lives"], 4, time_limit=600)
    plan = ["elsewhere:1", [int(name[1:]) - 1 for name in best.sequence], "ga"]
    fleet.workers(2)
    for name in ("alone", "helped"):
        if name == "helped":
            channel.select(batches.find(fleet.db, "alone").id + 1, 0)
            channel.offer(best.life, orjson.dumps(plan))
        fleet.submit(name, [record], *EXHAUSTIVE)
        fleet.run("wait", name)
        assert fleet.value(f"SELECT life FROM results WHERE batch = '{name}' AND status = 'optimal'") == best.life
    alone, helped = fleet.query("SELECT nodes, worker FROM details ORDER BY batch")
    assert helped.worker == "elsewhere:1"
    assert helped.nodes < 0.7 * alone.nodes


def channel_of(redis):
    channel = Channel(Broker(redis.url, "test"))
    channel.select(1, 0)
    return channel


def test_the_shared_incumbent_only_rises_even_past_double_precision(redis):
    channel = channel_of(redis)
    for life in (99, 2**60, 2**60 + 1, 2**60, 100):
        channel.offer(life, str(life).encode())
    assert channel.better_plan(2**60) == str(2**60 + 1).encode()
    assert channel.better_plan(2**60 + 1) is None


def test_news_is_pushed_and_again_after_redis_restarts(redis):
    sender = channel_of(redis)
    listener = channel_of(redis)
    for life in (1, 2):
        until(lambda: PLAN in listener.news())  # It has subscribed.
        sender.offer(life, b"a plan")
        sender.announce(RESULT)
        heard = set()
        until(lambda heard=heard: heard.update(listener.news()) or heard == {b"a plan", RESULT})
        redis.stop()
        assert listener.news() == []
        redis.start()


def test_what_redis_holds_is_checked_before_it_is_used(redis):
    channel = channel_of(redis)
    state = pose(Instance.build("a", 2, [5, 5, 4, 4, 4]), Settings())
    sharing = Sharing(state, channel, "me")
    sharing.alone = False
    state.offer(state.problem.greedy(), "greedy")
    channel.offer(10**6, orjson.dumps(["liar", [0, 0, 0, 1, 1], "ga"]))
    sharing.receive([PLAN])
    state.mailbox.post(0, np.array([0, 1, 2, 3, 4]))
    assert (state.value, sharing.finder, state.mailbox.collect(0)) == (9, "me", None)


def test_an_idle_process_is_promised_once_and_only_one_gives_way_for_a_message(redis):
    broker = Broker(redis.url, "test")
    first, second, idle = (IdleRegistry(broker, name) for name in "abc")
    assert first.poll(9, 8) == 0
    idle.enter()
    assert (first.poll(9, 8), second.poll(9, 8)) == (1, 0)
    broker.publish([Ticket(1, 9, 1)])
    first.match(released=1)
    assert second.poll(9, 8) == 0
    idle.leave()
    assert (first.poll(8, 8), first.poll(9, 8), second.poll(9, 8)) == (0, GIVE_WAY, 0)


def listening(broker, *names):
    registries = [IdleRegistry(broker, name) for name in names]
    for registry in registries:
        until(registry.is_called)  # It has subscribed.
    return registries


def test_a_process_that_falls_idle_calls_the_living_search_with_the_most_to_give(redis):
    broker = Broker(redis.url, "test")
    young, old = listening(broker, "young", "old")
    dead = IdleRegistry(broker, "dead")
    assert (young.poll(8, 1, seconds=1), old.poll(8, 1, seconds=30), dead.poll(8, 1, seconds=90)) == (0, 0, 0)
    IdleRegistry(broker, "idle").enter()
    until(old.is_called)
    assert (old.poll(8, 1), young.is_called()) == (1, False)
    old.match(released=1)  # It had nothing to give.
    until(young.is_called)


def test_work_that_waits_calls_only_the_searches_that_would_give_way_to_it(redis):
    broker = Broker(redis.url, "test")
    urgent, usual = listening(broker, "urgent", "usual")
    assert (urgent.poll(2, 0), usual.poll(8, 0)) == (0, 0)
    broker.publish([Ticket(1, 6, 1), Ticket(2, 6, 1)])
    urgent.match()
    until(usual.is_called)
    assert (usual.poll(8, 0), urgent.is_called()) == (GIVE_WAY, False)


def test_a_busy_search_sends_redis_nothing(db, redis):
    _, (chunk,) = batches.create(db, "b", Settings("lexisearch", 600), [instance_of(oracle.hard(80, 9, 1)["lives"], 9)])
    broker = Broker(redis.url, db.id)
    runner = Runner(WorkerContext(db, broker, "test:1"))
    broker.publish = lambda tickets: None
    runner.run(chunk)
    bursts = runner.bursts(*ready_tickets(db))

    def scripts_after(count):
        assert len(list(itertools.islice(bursts, count))) == count
        return broker.redis.info("commandstats")["cmdstat_evalsha"]["calls"]

    assert scripts_after(30) == scripts_after(100)
    bursts.close()


def test_one_worker_takes_the_path_that_solve_takes(fleet):
    record = oracle.hard(46, 9, seed=5)
    fleet.workers()
    fleet.submit("b", [record], "--time-limit", 600)
    fleet.run_here("wait", "b")
    assert fleet.results("b")[0]["sequence"] == lexifleet.solve(record["lives"], 9, time_limit=600).sequence
    assert fleet.value("SELECT count(*) FROM lf_work") == 0


def test_a_deadline_gives_every_instance_a_plan_and_the_open_ones_the_rest(fleet):
    fleet.workers(2, patch=THROTTLED)
    records = [*(oracle.hard(80, 9, seed, f"h{seed}") for seed in range(3)), *easy(20)]
    patch = "from lexifleet_cli.text import progress; progress._LOG_EVERY = 0.3"
    log = fleet.run("submit", write_jsonl(fleet.folder / "b.jsonl", records), "--deadline", "10s", patch=patch)
    assert re.search(r"20/23 instances: 20 optimal, \d running.*; widest gap [\d.]+% \(.+\); a.* left", log)
    assert "lexifleet resume b --deadline" in log
    assert [result["status"] for result in fleet.results("b")] == ["feasible"] * 3 + ["optimal"] * 20
    assert fleet.query("SELECT time_limit, deadline > created_at FROM batches") == [(None, True)]

    fleet.submit("one", records[:1], "--time-limit", 0.01)
    fleet.run_here("wait", "one")
    log = fleet.run("resume", "one", "--deadline", "1h", "--time-limit", 2, patch=patch)
    assert re.search(r"life \d+, bound \d+, gap [\d.]+%", log)
    assert fleet.results("one")[0]["seconds"] >= 1.99


def test_easy_and_urgent_batches_pass_a_long_one(fleet):
    fleet.submit("long", [oracle.hard(80, 9, seed, f"h{seed}") for seed in range(3)], *EXHAUSTIVE)
    fleet.submit("later", easy(40))
    fleet.submit("urgent", [oracle.hard(38, 10, seed=2, name="rush")], *EXHAUSTIVE, "--priority")
    (worker,) = fleet.workers()
    fleet.run("wait", "later")
    assert fleet.value("SELECT status FROM results WHERE batch = 'urgent'") == "optimal"
    assert fleet.value("SELECT count(*) FROM results WHERE batch = 'long' AND status = 'running'") == 3
    until(lambda: " of 'h" in worker.log)
    assert worker.log.rindex("of 'rush'") < worker.log.rindex("chunk of") < worker.log.index(" of 'h")


@on_both
def test_cancel_resume_and_workers_that_come_and_go(fleet):
    record = oracle.hard(43, 10, seed=1)
    fleet.submit("b", [record], "--method", "lexisearch", "--time-limit", 0.3)
    waiting = fleet.start("wait", "b")
    until(lambda: "No worker is alive" in waiting.log)
    (first,) = fleet.workers(patch=THROTTLED)
    assert waiting.wait(90) == 0
    assert "lexifleet resume b" in waiting.log
    (before,) = fleet.results("b")
    assert before["status"] == "feasible"

    first.signal_group(signal.SIGSTOP)
    fleet.run_here("resume", "b", "--time-limit", 600, "--detach")
    status = orjson.loads(fleet.run_here("status", "--format", "json"))
    assert (status["batches"][0]["running"], status["batches"][0]["open_gaps"]) == (1, 1)
    assert status["queue_depth"] == 1
    first.signal_group(signal.SIGCONT)
    fleet.busy_child()
    batches.cancel(fleet.db, batches.find(fleet.db, "b").id)
    fleet.run("wait", "b", code=1)
    (cancelled,) = fleet.results("b")
    assert cancelled["status"] == "cancelled"
    assert cancelled["life"] >= before["life"]

    fleet.workers()
    fleet.run_here("resume", "b", "--detach")
    first.terminate()
    assert first.wait(90) == 0
    fleet.run("wait", "b")
    fleet.assert_all_proved("b", [record])
    assert len(orjson.loads(fleet.run_here("status", "--format", "json"))["workers"]) == 1
    fleet.run_here("delete", "b")
    assert fleet.query("SELECT * FROM results") == []

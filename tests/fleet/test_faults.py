"""Faults with real processes. Each batch must end with exactly one right result an instance."""

import os
import signal

import pytest

from lexifleet_storage.queue.work import Ticket
from lexifleet_worker.redis.broker import TASK, Broker
from tests import oracle
from tests.harness import EXHAUSTIVE, easy, write_jsonl
from tests.marks import on_both, on_postgresql
from tests.servers import QUOTED, free_port, until

MIXED = [oracle.hard(42, 10, seed=4), *easy(30)]
# Other hosts cannot see that a process has gone, and must wait for its lease to end.
FAR_AWAY = "import os, socket; socket.gethostname = lambda host=f'host{os.getpid()}': host"


def finishes(fleet, records=MIXED):
    fleet.run("wait", "b")
    fleet.assert_all_proved("b", records)
    assert fleet.value("SELECT count(*) FROM lf_work") == 0


def owner(workers, child):
    return next(worker for worker in workers if child in [process.pid for process in worker.family])


def submit_and_freeze(fleet, workers):
    """Returns a worker and its pool process, stopped in the middle of a search."""
    fleet.start("submit", write_jsonl(fleet.folder / "b.jsonl", MIXED), *EXHAUSTIVE, "--detach")
    while True:
        child = fleet.busy_child()
        worker = owner(workers, child)
        worker.signal_group(signal.SIGSTOP)
        if fleet.query(f"SELECT id FROM lf_work WHERE status = 'leased' AND holder LIKE '%{child}'"):
            return worker, child
        worker.signal_group(signal.SIGCONT)


def test_a_pool_child_is_killed(fleet):
    worker, child = submit_and_freeze(fleet, fleet.workers())
    os.kill(child, signal.SIGKILL)
    worker.signal_group(signal.SIGCONT)
    finishes(fleet)
    assert "whose holder is gone" in worker.log


@on_both
def test_a_step_may_outlast_the_lease_and_no_plan_is_made_under_a_lock(fleet):
    slow = """
import time, traceback
from lexifleet_storage import plans
from lexifleet_worker import chunk_task
chunk_task.TRIAL = 0
pauses, values = [3], plans.values
def slow_values(*arguments):
    time.sleep(pauses.pop() if pauses else 0)
    assert "_store" not in [frame.name for frame in traceback.extract_stack()]
    return values(*arguments)
plans.values = slow_values
"""
    (worker,) = fleet.workers(lease=2, patch=slow)
    records = [oracle.hard(30, 8, seed=4)]
    fleet.submit("b", records, *EXHAUSTIVE)
    finishes(fleet, records)
    assert "whose holder is gone" not in worker.log


def test_a_pool_process_dies_before_its_worker_has_reached_the_broker(fleet):
    killed = """
import time, psutil
from celery import signals
def kill(**_):
    psutil.Process().children()[0].kill()
    time.sleep(0.2)
signals.worker_ready.connect(kill, weak=False)
"""
    (worker,) = fleet.workers(patch=killed)
    fleet.submit("b", easy(3))
    until(lambda: worker.poll() is not None or fleet.value("SELECT count(*) FROM lf_result") == 3)
    assert worker.poll() is None, worker.log


@on_both
def test_a_whole_worker_is_killed(fleet):
    workers = fleet.workers(2, lease=3, patch=FAR_AWAY)
    submit_and_freeze(fleet, workers)[0].end()
    finishes(fleet)
    assert any("whose holder is gone" in worker.log for worker in workers)


@on_postgresql
def test_a_worker_is_frozen_past_its_lease_and_wakes(fleet):
    workers = fleet.workers(2, lease=2)
    frozen, _ = submit_and_freeze(fleet, workers)
    until(lambda: any("whose holder is gone" in worker.log for worker in workers))
    frozen.signal_group(signal.SIGCONT)
    finishes(fleet)


def test_redis_restarts_empty(fleet, redis):
    worker, _ = submit_and_freeze(fleet, fleet.workers())
    fleet.submit("queued", easy(3))
    redis.stop()
    worker.signal_group(signal.SIGCONT)
    until(lambda: "error: broker" in worker.log)
    redis.start()
    fleet.run_here("wait", "queued")
    finishes(fleet)
    assert "missing from the queue" in worker.log
    assert "s3cret" not in worker.log


@on_postgresql
def test_postgresql_restarts(fleet, postgres):
    worker, _ = submit_and_freeze(fleet, fleet.workers(2))
    waiting = fleet.start("wait", "b")
    postgres.stop()
    try:
        worker.signal_group(signal.SIGCONT)
        until(lambda: "error: database" in worker.log)
    finally:
        postgres.start()
    finishes(fleet)
    assert "Traceback" not in worker.log + waiting.log
    assert "s3cret" not in worker.log


@on_both
def test_every_message_is_delivered_twice(fleet):
    twice = """
from lexifleet_worker.redis.broker import Broker
publish = Broker.publish
Broker.publish = lambda broker, tickets: publish(broker, [*tickets, *tickets])
"""
    fleet.workers(2, patch=twice)
    fleet.run("submit", write_jsonl(fleet.folder / "b.jsonl", MIXED), *EXHAUSTIVE, patch=twice)
    finishes(fleet)


@on_both
def test_submit_is_killed_while_loading_and_then_before_publishing(fleet):
    path = write_jsonl(fleet.folder / "b.jsonl", easy(60))
    die = "lambda *_: os.kill(os.getpid(), 9)"
    loading = f"import os; from lexifleet_storage import batches; batches.add = {die}"
    fleet.run("submit", path, patch=loading, code=-9)
    assert fleet.value("SELECT count(*) FROM lf_instance") == fleet.value("SELECT count(*) FROM batches") == 0
    publishing = f"import os; from lexifleet_worker.redis.broker import Broker; Broker.publish = {die}"
    fleet.run("submit", path, patch=publishing, code=-9)
    fleet.workers()
    finishes(fleet, easy(60))


@pytest.mark.parametrize(
    ("crash", "reason"), [("os.abort()", "died or fell silent 5 times"), ("1 / 0", "ZeroDivisionError")]
)
def test_an_instance_that_always_crashes_fails_alone(fleet, crash, reason):
    poison = f"""
import os, resource
from lexifleet import solver
from lexifleet.engine.problem import Problem
solver.SEARCHING = ()
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
of = Problem.of
Problem.of = lambda instance: {crash} if instance.name == "easy-30" else of(instance)
"""
    (poisoned,) = fleet.workers(patch=poison)
    assert "easy-30 failed: " in fleet.run("submit", write_jsonl(fleet.folder / "b.jsonl", easy(40)), code=1)
    assert [result["status"] for result in fleet.results("b")] == ["optimal"] * 30 + ["failed"] + ["optimal"] * 9
    assert reason in fleet.value("SELECT reason FROM details WHERE instance = 'easy-30'")
    poisoned.end()
    fleet.workers()
    fleet.run("resume", "b")
    finishes(fleet, easy(40))


def test_a_signal_that_a_library_turns_into_its_own_error_fails_no_instance(fleet):
    """Just once, the process is told to end while the JSON library has called back into Python."""
    told = f"""
import orjson, os, pathlib, signal, time
from lexifleet.engine.serializer import Serializer
pack = Serializer.pack
def interrupted(*arguments):
    mark = pathlib.Path({str(fleet.folder / "told")!r})
    if not mark.exists():
        mark.touch()
        orjson.dumps(object(), lambda _: os.kill(os.getpid(), signal.SIGTERM) or time.sleep(5))
    return pack(*arguments)
Serializer.pack = interrupted
"""
    fleet.workers(patch=told)
    fleet.submit("b", MIXED, *EXHAUSTIVE)
    finishes(fleet)
    assert (fleet.folder / "told").exists()


def test_a_worker_leaves_another_database_s_work_alone(fleet, redis, tmp_path):
    (worker,) = fleet.workers()
    other = f"sqlite:///{tmp_path}/other.db"
    fleet.submit("b", easy(3), "--db", other)
    until(lambda: "holds work from another database" in worker.log)
    Broker(redis.url, fleet.db.id).app.send_task(TASK, ("another", 1, 0, 1))
    until(lambda: "ignoring work from another database" in worker.log)
    assert fleet.run("results", "b", "--db", other).count("pending") == 3
    assert fleet.query("SELECT * FROM results") == []


def test_a_worker_stops_when_the_schema_moves_on(fleet, redis):
    (worker,) = fleet.workers()
    with fleet.db.writing() as connection:
        connection.exec_driver_sql("UPDATE lf_version SET version_num = '9999'")
    Broker(redis.url, fleet.db.id).publish([Ticket(1, 0, 1)])
    assert worker.wait(90) == 1
    assert "newer schema" in worker.log
    assert "newer schema" in fleet.run("worker", code=1)


def test_a_worker_takes_only_json(fleet, redis):
    (worker,) = fleet.workers()
    Broker(redis.url, fleet.db.id).app.send_task(TASK, (fleet.db.id, 1), serializer="pickle")
    until(lambda: "Refusing to deserialize" in worker.log)
    fleet.submit("b", easy(3))
    finishes(fleet, easy(3))


@pytest.mark.parametrize("command", ["submit", "worker"])
@pytest.mark.parametrize("option", ["--broker=redis://:{}@127.0.0.1:{}", "--db=postgresql://me:{}@127.0.0.1:{}/x"])
def test_an_unreachable_server_is_one_line_without_the_password(fleet, command, option):
    path = [write_jsonl(fleet.folder / "b.jsonl", easy(1))] if command == "submit" else []
    (line,) = fleet.run(command, *path, option.format(QUOTED, free_port()), code=1).splitlines()
    assert line.startswith("error: ")
    assert "//***@127.0.0.1" in line
    assert fleet.query("SELECT * FROM batches") == []

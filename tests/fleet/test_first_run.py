"""With an empty cache: what is compiled, by whom, and who waits for it. Only the smallest kernels are compiled here."""

import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import psutil
import pytest

from lexifleet import Instance
from lexifleet.engine import clock
from lexifleet.kernels import cache, jit, stalls
from lexifleet.kernels.cores import cores
from lexifleet.model.settings import Settings
from lexifleet_storage import batches, queries
from lexifleet_storage.queue import leases, recovery
from lexifleet_worker import chunk_task, cold_start
from lexifleet_worker.janitor import Janitor
from lexifleet_worker.redis.broker import Broker
from lexifleet_worker.runner import Runner
from lexifleet_worker.worker_context import WorkerContext
from tests import oracle
from tests.harness import easy, ready_tickets, write_jsonl
from tests.servers import until

SEALS = Path(__file__).parents[2] / "examples/synthetic-seals.csv"
NO_ALLOWANCE = "from lexifleet.kernels import jit; jit.ALLOWANCE = 0\n"
# It has no `__main__` guard. `happens` calls `below`, so two processes are needed, and no spare kernel is offered.
SCRIPT = """
from lexifleet.kernels import chance, jit
jit.ALLOWANCE = 0
jit._FEW = 0
jit.public_kernels = list
print(chance.happens(chance.stream(1), 1.0))
import psutil
assert not psutil.Process().children()
"""
# Whichever process compiles a kernel notes its name and its own id, and then waits while there is a file `hold`.
NOTING = """
import os, pathlib, time
from lexifleet.kernels import cache
save = cache.KernelCache.save_overload
def noting(self, *arguments):
    with open("compiled", "a") as log:
        print(self._name.split(".")[-1], os.getpid(), file=log)
    while pathlib.Path("hold").exists():
        time.sleep(0.02)
    save(self, *arguments)
cache.KernelCache.save_overload = noting
"""
several_cores = pytest.mark.skipif(cores() < 2, reason="with one core, a process compiles for itself")


@pytest.fixture
def cold(private_fleet, tmp_path):
    private_fleet.env["NUMBA_CACHE_DIR"] = str(tmp_path / "cache")
    return private_fleet


def cached(folder):
    return sorted(file.name.split(".")[-1] for file in folder.glob("cache/lexifleet/*/lexifleet.*"))


def compiled(folder):
    """Each compilation's kernel and process id."""
    log = folder / "compiled"
    return [tuple(line.split()) for line in log.read_text().splitlines()] if log.exists() else []


@pytest.fixture
def start_script(cold, tmp_path):
    cold.customize(NOTING)
    (tmp_path / "script.py").write_text(SCRIPT)
    started = []

    def start():
        command = [sys.executable, "script.py"]
        started.append(subprocess.Popen(command, env=cold.env, cwd=tmp_path, stdout=subprocess.PIPE, text=True))
        return started[-1]

    yield start
    for script in started:
        with script:
            script.kill()


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_the_readme_s_example_compiles_nothing(cold, tmp_path):
    assert "Compiling" not in cold.run("submit", SEALS, "-k", 2, "--name", "seals")
    assert cold.query("SELECT status, life FROM results") == [("optimal", 7000)]
    assert cached(tmp_path) == []


def test_many_small_calls_use_up_the_allowance_and_compile_only_what_they_need(cold, tmp_path):
    code = """
from lexifleet.kernels import chance, jit
jit.ALLOWANCE = 0.05
rng = chance.stream(1)
numbers = []
while not chance.below.signatures:
    numbers.append(chance.below(rng, 1000))
rng = chance.stream(1)
assert len(numbers) > 1 and numbers == [chance.below(rng, 1000) for _ in numbers]
assert {type(number) for number in numbers} == {int}
"""
    run = subprocess.run([sys.executable, "-W", "error", "-c", code], env=cold.env, capture_output=True, text=True)
    assert (run.returncode, run.stderr.count("\n"), cached(tmp_path)) == (0, 1, ["below"]), run.stderr
    assert run.stderr.startswith("Compiling the solver")


@several_cores
def test_two_scripts_have_other_processes_compile_each_kernel_once(start_script, tmp_path):
    scripts = [start_script(), start_script()]
    assert [(script.stdout.read(), script.wait()) for script in scripts] == [("True\n", 0)] * 2
    kernels, compilers = zip(*compiled(tmp_path), strict=True)
    assert kernels == ("below", "happens")
    assert not {str(script.pid) for script in scripts} & set(compilers)


@several_cores
@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_a_script_that_is_stopped_leaves_no_process_and_no_lock(start_script, tmp_path, how):
    (tmp_path / "hold").touch()
    script = start_script()
    until(lambda: compiled(tmp_path))
    compilers = psutil.Process(script.pid).children()
    assert len(compilers) == 2
    script.send_signal(how)
    assert script.wait(60) == -how
    until(lambda: all(map(is_gone, compilers)))
    (lock,) = tmp_path.glob("cache/lexifleet/*/lock")
    with lock.open("ab") as file:
        os.lockf(file.fileno(), os.F_TLOCK, 0)


@several_cores
def test_a_script_compiles_for_itself_if_its_compilers_die(start_script, tmp_path):
    (tmp_path / "hold").touch()
    script = start_script()
    ((_, compiler),) = until(lambda: compiled(tmp_path))
    os.kill(int(compiler), signal.SIGKILL)
    (tmp_path / "hold").unlink()
    assert (script.stdout.read(), script.wait()) == ("True\n", 0)
    assert compiled(tmp_path)[-1] == ("happens", str(script.pid))


def test_ctrl_c_ends_solve_while_it_compiles(cold, tmp_path):
    (tmp_path / "hold").touch()
    solve = cold.start("solve", write_jsonl(tmp_path / "b.jsonl", easy(1)), patch=NO_ALLOWANCE + NOTING)
    until(lambda: compiled(tmp_path))
    solve.signal_group(signal.SIGINT)
    assert solve.wait(60) == 130
    assert "results for 0 of the 1 instances" in solve.log


def test_a_private_fleet_says_that_it_is_compiling_and_can_be_cancelled_meanwhile(cold, tmp_path):
    (tmp_path / "hold").touch()
    cold.customize("import sys\nif 'work' in sys.orig_argv:\n    exec(" + repr(NO_ALLOWANCE + NOTING) + ")")
    submit = cold.start("submit", write_jsonl(tmp_path / "b.jsonl", easy(2)), "--workers", 2)
    until(lambda: compiled(tmp_path) and "Compiling the solver" in submit.log)
    cold.run_here("cancel", "b")
    submit.wait(60)
    assert submit.log.count("Compiling") == 1
    assert len(compiled(tmp_path)) == 1
    assert cold.query("SELECT DISTINCT status, attempts FROM lf_work") == [("parked", 0)]


def test_the_clock_leaves_out_only_its_own_thread_s_stalls(monkeypatch):
    time = 100
    monkeypatch.setattr(stalls.this_thread, "seconds", 0)
    for module in (clock, stalls):
        monkeypatch.setattr(module, "perf_counter", lambda: time)
    deadline = clock.Deadline(5)
    with stalls.stall():
        time += 60
    time += 1
    assert (deadline(), deadline.elapsed) == (False, 1)
    elsewhere = []
    thread = threading.Thread(target=lambda: elsewhere.append(clock.now()))
    thread.start()
    thread.join()
    assert elsewhere == [161]


@pytest.fixture(params=["chunk", "search"])
def runner(request, db, redis, monkeypatch):
    """It holds a lease that has run out."""
    record = oracle.hard(60, 12, seed=0)
    batches.create(db, "b", Settings(), [Instance.build("hard", record["k"], record["lives"])])
    runner = Runner(WorkerContext(db, Broker(redis.url, db.id), "test:1"))
    if request.param == "search":
        monkeypatch.setattr(chunk_task, "TRIAL", 0)
        runner.run(*ready_tickets(db))
    runner.lease = leases.claim(db, *ready_tickets(db), "test:1", 600)
    runner.lease.renewed_at -= 1000
    runner.stepped_at -= 1000
    with db.writing() as connection:
        connection.exec_driver_sql("UPDATE lf_work SET due_at = due_at - 1000")
    return runner


def test_the_janitor_renews_the_lease_of_a_task_that_is_compiling(runner, db):
    with stalls.stall():
        Janitor(runner, "b").tick()
    assert recovery.reclaim(db, None, lambda _: False) == []
    with runner.lease.transaction(db) as locked:
        assert locked.work.attempts == 0


def test_the_janitor_does_not_renew_the_lease_of_a_task_that_hangs(runner, db):
    Janitor(runner, "b").tick()
    with runner.lease.transaction(db) as locked:
        assert locked is None


def test_a_cancel_does_not_wait_for_a_task_that_is_compiling(runner, db):
    batch = batches.find(db, "b")
    batches.cancel(db, batch.id)
    with stalls.stall():
        Janitor(runner, "b").tick()
    assert queries.unfinished(db, batch.id) == 0
    runner.run(*batches.resume(db, batch.id, 0.05))
    assert queries.counts(db, batches.find(db, "b"))["cancelled"] == 0


@pytest.mark.parametrize(
    ("only_batch", "deadline", "has_cache", "is_ahead", "postponed"),
    [(None, 9, True, True, 0), ("b", None, True, False, 0), ("b", None, False, True, 0), ("b", 9, True, True, 40)],
    ids=["long-lived", "private", "no cache", "deadline"],
)
def test_which_workers_compile_before_they_take_work(
    db, monkeypatch, tmp_path, only_batch, deadline, has_cache, is_ahead, postponed
):
    before, _ = batches.create(db, "b", Settings(), [Instance.build("one", 1, [1])], deadline=deadline)
    compilations = []
    monkeypatch.setattr(jit.public_kernels()[0], "is_ready", False)
    monkeypatch.setattr(jit, "compile_all", lambda: compilations.append("all"))
    monkeypatch.setattr(cold_start, "monotonic", lambda: 40 * len(compilations))
    monkeypatch.setattr(cache, "writable_folder", lambda: tmp_path if has_cache else None)
    assert cold_start.compile_ahead(db, only_batch) == is_ahead == bool(compilations)
    assert (batches.find(db, "b").deadline or 0) - (before.deadline or 0) == pytest.approx(postponed)

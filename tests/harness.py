"""A fleet of real processes, driven through the command line as an operator would."""

import io
import json
import os
import signal
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout, suppress
from decimal import Decimal
from functools import cache
from pathlib import Path
from unittest import mock

import psutil
import sqlalchemy as sa

import lexifleet
from lexifleet_cli.main import main
from lexifleet_storage.db.database import Database
from lexifleet_storage.queue.work import Ticket
from lexifleet_worker.redis.broker import Broker
from lexifleet_worker.runner import Runner
from lexifleet_worker.worker_context import WorkerContext
from tests import oracle
from tests.servers import until

# Root obeys the permissions of files once it has no capabilities.
AS_A_USER = ["setpriv", "--bounding-set=-all", "--inh-caps=-all"] if os.geteuid() == 0 else []
# Options under which a hard instance takes a while, and is then proved.
EXHAUSTIVE = ("--method", "lexisearch", "--time-limit", 600)
# A worker's patch, for a search that only has to last: it leaves four fifths of the CPU to other tests.
THROTTLED = """
import time
from lexifleet.engine.scheduler import Scheduler
step = Scheduler.step

def throttled_step(scheduler):
    start = time.thread_time()
    effort = step(scheduler)
    time.sleep(min(4 * (time.thread_time() - start), 0.1))
    return effort

Scheduler.step = throttled_step
"""


def write_jsonl(path, records):
    path.write_text("".join(json.dumps(record) + "\n" for record in records))
    return path


def read_jsonl(text):
    return [json.loads(line, parse_float=Decimal) for line in text.splitlines()]


def easy(count, name="easy"):
    return [
        {"name": f"{name}-{i}", "k": 4, "lives": [(i + 37 * j * j) % 97 + 1 for j in range(24)]} for i in range(count)
    ]


def ready_tickets(db):
    with db.reading() as connection:
        query = "SELECT id, priority, batch_id FROM lf_work WHERE status = 'ready' ORDER BY id"
        return [Ticket(*row) for row in connection.exec_driver_sql(query)]


def work_here(db, redis):
    """Do all the ready work in this process, oldest first."""
    broker = Broker(redis.url, db.id)
    runner = Runner(WorkerContext(db, broker, "test:1"))
    while tickets := ready_tickets(db):
        for ticket in tickets:
            broker.redis.delete(*broker.lists())  # Or it would give way to those messages.
            runner.run(ticket)


@cache
def optimum(lives, k):
    return lexifleet.solve(lives, k, time_limit=600).life


class Process:
    """A lexifleet command in a process group of its own, with its output in a file.

    `patch` is code to run first, and `under` a command to run it by. It is a fork of the fork server if that suits its
    environment, and otherwise a new interpreter.
    """

    def __init__(self, arguments, log_path, env, fork_server=None, patch="", under=()):
        self._log_path = log_path
        code = f"{patch}\nfrom lexifleet_cli.main import main; main()"
        arguments = list(map(str, arguments))
        with log_path.open("w") as log:
            if fork_server and fork_server.suits(env) and not under:
                self._child = fork_server.start(code, arguments, env, log_path)
            else:
                command = [*under, sys.executable, "-c", code, *arguments]
                self._child = subprocess.Popen(
                    command, env=env, cwd=log_path.parent, stdout=log, stderr=log, process_group=0
                )
        self.pid = self._child.pid

    def poll(self):
        return self._child.poll()

    def wait(self, timeout=None):
        return self._child.wait(timeout)

    def send_signal(self, number):
        self._child.send_signal(number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    @property
    def log(self):
        return self._log_path.read_text()

    @property
    def family(self):
        return psutil.Process(self.pid).children(recursive=True)

    def signal_group(self, number):
        with suppress(ProcessLookupError):
            os.killpg(self.pid, number)

    def end(self):
        if self.poll() is None:
            self.signal_group(signal.SIGKILL)
            self.wait()


def own_environment():
    """This process's, less what would point a command to another broker or other code."""
    return {name: value for name, value in os.environ.items() if name not in ("LEXIFLEET_BROKER", "PYTHONPATH")}


class Fleet:
    """With no broker, `submit` and `resume` start a private fleet. Benchmarks time starts, so use no fork server."""

    def __init__(self, folder, db_url, broker_url=None, fork_server=None):
        self.folder = folder
        self.db_url = db_url
        self.env = own_environment() | {"LEXIFLEET_DB": db_url}
        if broker_url:
            self.env["LEXIFLEET_BROKER"] = broker_url
        self.processes = []
        self._fork_server = fork_server
        self._db = None

    @property
    def db(self):
        self._db = self._db or Database(self.db_url)
        return self._db

    def start(self, *arguments, fresh=False, **how):
        """A `fresh` command has a new interpreter: for tests of what it imports or loads."""
        log_path = self.folder / f"{len(self.processes)}.log"
        process = Process(arguments, log_path, self.env, None if fresh else self._fork_server, **how)
        self.processes.append(process)
        return process

    def run(self, *arguments, code=0, **how):
        process = self.start(*arguments, **how)
        assert process.wait(120) == code, process.log
        assert "Traceback" not in process.log
        assert "s3cret" not in process.log
        return process.log

    def run_here(self, *arguments):
        """For a command that is not itself under test. It saves starting a process."""
        log = io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True)
        with (
            mock.patch.dict(os.environ, self.env, clear=True),
            mock.patch.object(sys, "argv", ["lexifleet", *map(str, arguments)]),
            redirect_stdout(log),
            redirect_stderr(log),
        ):
            try:
                main()
            except SystemExit as end:
                printed = log.buffer.getvalue().decode()
                assert not end.code, printed
        assert "s3cret" not in printed
        return printed

    def customize(self, code):
        """Have every Python process run this first, the private fleet's and spawned ones too."""
        (self.folder / "sitecustomize.py").write_text(code)
        self.env["PYTHONPATH"] = str(self.folder)

    def workers(self, count=1, *options, lease=15, **how):
        arguments = "worker", "--concurrency", 1, "--lease", lease, "--verbose", *options
        started = [self.start(*arguments, **how) for _ in range(count)]
        until(lambda: all("ready:" in worker.log or worker.poll() is not None for worker in started))
        assert all(worker.poll() is None for worker in started), started[0].log
        return started

    def submit(self, name, records, *options):
        """`records` may be a file that holds them."""
        path = records if isinstance(records, Path) else write_jsonl(self.folder / f"{name}.jsonl", records)
        self.run_here("submit", path, "--name", name, "--detach", *options)

    def query(self, text):
        with self.db.reading() as connection:
            return connection.execute(sa.text(text)).all()

    def value(self, text):
        return self.query(text)[0][0]

    def busy_child(self):
        """The id of a pool process, once it holds the lease of a search."""
        holders = until(lambda: self.query("SELECT holder FROM lf_work WHERE status = 'leased' AND size = 0"))
        return int(holders[0].holder.rpartition(":")[2])

    def results(self, name):
        return read_jsonl(self.run_here("results", name, "--format", "jsonl"))

    def assert_all_proved(self, name, records):
        """Exactly one result an instance, each at the optimum that one undisturbed process finds."""
        for record, result in zip(records, self.results(name), strict=True):
            oracle.check(record, result)
            best = optimum(tuple(record["lives"]), record["k"])
            assert (result["instance"], result["status"], result["life"]) == (record["name"], "optimal", best)
        assert "No faults" in self.run_here("verify", name)

    def close(self):
        for process in self.processes:
            process.end()
        if self._db:
            self._db.close()

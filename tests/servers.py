"""Real servers for tests and benchmarks, on loopback, started and stopped by whoever uses them."""

import atexit
import itertools
import os
import pwd
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from contextlib import nullcontext
from functools import cache
from pathlib import Path

import psycopg
import redis

from lexifleet_worker.redis import redis_server
from tests import programs

programs.extend_path()

LOOPBACK = "127.0.0.1"
PASSWORD = "s3cret/pass@word"
QUOTED = "s3cret%2Fpass%40word"


def free_port():
    with socket.socket() as probe:
        probe.bind((LOOPBACK, 0))
        return probe.getsockname()[1]


def until(condition, seconds=90):
    """The condition's first true value. The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
    return value


def listening(port, address=LOOPBACK):
    with socket.socket() as probe:
        return probe.connect_ex((address, port)) == 0


class Here:
    """Where a server runs, unless it is given a host of `network.py`."""

    address = LOOPBACK
    entered = nullcontext


def server_user():
    """PostgreSQL and PgBouncer refuse root. None stands for this process's own user."""
    return "nobody" if os.geteuid() == 0 else None


def server_may_reach(path):
    return not server_user() or subprocess.run(["test", "-x", path], user=server_user()).returncode == 0


def server_folder():
    """A new folder that belongs to the servers' user. Root's own temporary folder may be closed to that user."""
    parent = next(filter(server_may_reach, [tempfile.gettempdir(), "/tmp", "/var/tmp"]))
    folder = Path(tempfile.mkdtemp(prefix="lexifleet-test-", dir=parent))
    give_to_server(folder)
    return folder


def give_to_server(*paths):
    if user := server_user():
        owner = pwd.getpwnam(user).pw_uid
        for path in paths:
            os.chown(path, owner, -1, follow_symlinks=False)


class Redis:
    """A private fleet's, or the one that LEXIFLEET_TEST_REDIS names. It keeps nothing on disk: a restart empties it."""

    def __init__(self, *options, tls=False, host=Here, port=None, also=()):
        self.host = host
        self.port = port or free_port()
        self.url = f"redis{'s' if tls else ''}://:{QUOTED}@{host.address}:{self.port}/0"
        self._folder = tempfile.TemporaryDirectory()
        self._options = ["--port", "0", "--tls-port", self.port] if tls else ["--port", self.port]
        self._options += ["--bind", host.address, *also, "--requirepass", PASSWORD, "--masterauth", PASSWORD, *options]
        self.start()

    def start(self):
        binary = os.environ.get("LEXIFLEET_TEST_REDIS") or redis_server.find()
        Path(self._folder.name, "dump.rdb").unlink(missing_ok=True)  # Replication leaves one.
        with self.host.entered():
            command = [binary, *map(str, self._options), "--save", ""]
            self.process = subprocess.Popen(command, cwd=self._folder.name, stdout=subprocess.DEVNULL)
        until(lambda: listening(self.port, self.host.address))

    def command(self, *words):
        with redis.Redis.from_url(self.url, protocol=2, decode_responses=True) as client:
            return client.execute_command(*words)

    def stop(self):
        self.process.kill()
        self.process.wait()

    def close(self):
        self.stop()
        self._folder.cleanup()


@cache
def postgres_programs():
    """Their folder. If the server's user cannot reach it, as in a checkout under /root, it is a copy."""
    folder = programs.postgres_folder()
    assert folder, "install PostgreSQL, or fetch it with `python -m tests.programs postgresql`"
    assert (folder / "initdb").exists(), f"{folder} holds no initdb"
    return folder if server_may_reach(folder / "initdb") else reachable_copy(folder.parent) / "bin"


def reachable_copy(prefix):
    """Of an installed PostgreSQL, for as long as this process runs.

    Conda's programs hold the path of their prefix. The copy's path takes its place, padded to the same length.
    """
    copy = Path(tempfile.mkdtemp(prefix="pg", dir="/tmp"))
    atexit.register(shutil.rmtree, copy)
    old = os.fsencode(prefix)
    new = os.fsencode(copy).rjust(len(old), b"/")
    for name in ("bin", "lib", "share"):
        shutil.copytree(prefix / name, copy / name, symlinks=True)
    if len(new) == len(old):
        for name in ("initdb", "postgres"):
            program = copy / "bin" / name
            program.write_bytes(program.read_bytes().replace(old, new))
    give_to_server(copy, *copy.rglob("*"))
    return copy


class Postgres:
    def __init__(self, host=Here, also=(), primary=None, fsync=True, connections=100):
        """With a `primary`, it is a standby of that one. Only a crash of the whole computer needs `fsync`."""
        self._bin = postgres_programs()
        self.folder = server_folder()
        self.host = host
        self.port = primary.port if primary else free_port()
        self._addresses = ",".join([host.address, *also])
        self._options = ["-N", str(connections), *([] if fsync else ["-F"])]
        self._options += ["-c", "wal_keep_size=1GB"]  # Or a standby that has fallen behind may never catch up.
        self._names = itertools.count()
        if primary:
            self.follow(primary)
            return
        password = self.folder / "password"
        password.write_text(PASSWORD)
        give_to_server(password)
        self._run("initdb", "-U", "test", "-E", "UTF8", "-A", "password", "--pwfile", "password", "-N")
        (self.folder / "data/pg_hba.conf").write_text("host all,replication all 127.0.0.0/8 password\n")
        self.start()

    @property
    def log(self):
        return (self.folder / "log").read_text(errors="replace")

    def _spawn(self, program, *arguments):
        command = [self._bin / program, "-D", "data", *arguments]
        with self.host.entered(), (self.folder / "log").open("ab") as log:
            return subprocess.Popen(command, cwd=self.folder, user=server_user(), stdout=log, stderr=log)

    def _run(self, *command):
        assert self._spawn(*command).wait() == 0, self.log

    def _url(self, name):
        return f"postgresql://test:{QUOTED}@{self.host.address}:{self.port}/{name}"

    def _answers(self):
        assert self.process.poll() is None, self.log
        try:
            self.execute("SELECT 1")
        except psycopg.OperationalError:
            return False
        return True

    def execute(self, statement):
        """Returns the first value, if there is one."""
        with psycopg.connect(self._url("postgres"), autocommit=True) as connection:
            cursor = connection.execute(statement)
            row = cursor.fetchone() if cursor.description else None
            return row[0] if row else None

    def start(self):
        self.process = self._spawn("postgres", "-h", self._addresses, "-p", str(self.port), "-k", "", *self._options)
        until(self._answers)

    def stop(self):
        """As in a crash: no checkpoint, and every connection is cut."""
        self.process.send_signal(signal.SIGQUIT)
        self.process.wait()

    def follow(self, primary):
        """Start again, as a copy that takes the primary's writes a moment after they commit."""
        shutil.rmtree(self.folder / "data", ignore_errors=True)
        self._run("pg_basebackup", "-d", primary._url("postgres"), "-R", "-N", "-c", "fast")
        self.start()

    def set_read_only(self, on):
        self.execute(f"ALTER SYSTEM SET default_transaction_read_only = {on}")
        self.execute("SELECT pg_reload_conf()")

    def new_database(self):
        name = f"test{next(self._names)}"
        self.execute(f"CREATE DATABASE {name}")
        return self._url(name)

    def close(self):
        self.stop()
        shutil.rmtree(self.folder)


class PgBouncer:
    """In transaction mode, with so few connections to the server that its clients must share them."""

    BINARY = shutil.which("pgbouncer") or shutil.which("pgbouncer", path="/usr/sbin")

    def __init__(self, postgres, db_url, size):
        port = free_port()
        self.url = db_url.replace(f":{postgres.port}/", f":{port}/")
        self._folder = server_folder()
        settings = [
            "[databases]",
            f"* = host={LOOPBACK} port={postgres.port}",
            "[pgbouncer]",
            f"listen_addr = {LOOPBACK}",
            f"listen_port = {port}",
            "unix_socket_dir =",
            "pool_mode = transaction",
            f"default_pool_size = {size}",
            "auth_type = plain",
            "auth_file = users",
        ]
        (self._folder / "ini").write_text("\n".join(settings) + "\n")
        (self._folder / "users").write_text(f'"test" "{PASSWORD}"\n')
        give_to_server(*self._folder.iterdir())
        self.process = subprocess.Popen([self.BINARY, "-q", "ini"], cwd=self._folder, user=server_user())
        until(lambda: listening(port))

    def close(self):
        self.process.kill()
        self.process.wait()
        shutil.rmtree(self._folder)

"""`submit` with no broker: a private Redis and real workers."""

import os
import signal
from pathlib import Path

import psutil
import pytest

from tests import oracle
from tests.harness import EXHAUSTIVE, easy, write_jsonl
from tests.servers import until


def running(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_nothing_outlives_a_stopped_submit_and_resume_goes_on(private_fleet, how):
    records = [oracle.hard(42, 10, seed=4), *easy(30)]
    path = write_jsonl(private_fleet.folder / "b.jsonl", records)
    assert private_fleet.db
    submit = private_fleet.start("submit", path, *EXHAUSTIVE, "--workers", 2)
    private_fleet.busy_child()
    family = submit.family
    (folder,) = (Path(process.cwd()) for process in family if process.name().endswith("-server"))
    assert len(family) == 5  # The supervisor, Redis, the worker and two pool processes.
    submit.signal_group(how)
    assert submit.wait(90) == (1 if how == signal.SIGINT else -9)
    until(lambda: not any(map(running, family)))
    assert not folder.exists()
    assert how == signal.SIGKILL or "lexifleet resume b" in submit.log
    assert "Go on with: lexifleet resume b" in private_fleet.run("wait", "b", code=1)
    assert "Go on with: lexifleet resume b" in private_fleet.run("status")
    resume = private_fleet.start("resume")
    until(lambda: str(private_fleet.value("SELECT driver FROM lf_batch")).endswith(f":{resume.pid}"))
    private_fleet.run("wait")
    assert resume.wait(90) == 0
    private_fleet.assert_all_proved("b", records)


def test_two_submits_share_one_new_file(private_fleet):
    batches = {name: [*easy(200, name), oracle.hard(38, 10, seed=2)] for name in "ab"}
    paths = [write_jsonl(private_fleet.folder / f"{name}.jsonl", records) for name, records in batches.items()]
    for submit in [private_fleet.start("submit", path, "--time-limit", 600) for path in paths]:
        assert submit.wait(120) == 0, submit.log
        assert "201 optimal" in submit.log
    for name, records in batches.items():
        private_fleet.assert_all_proved(name, records)


@pytest.mark.parametrize(("kilobytes", "stored"), [(300, 0), (2000, 1)])
def test_a_full_disk_is_one_line_and_resume_finishes_what_was_stored(private_fleet, kilobytes, stored):
    """A limit on file sizes stands in for the disk. It is met while loading, or later by the workers."""
    records = [{"name": f"m{i}", "k": 10, "lives": list(range(i, i + 200))} for i in range(600)]
    path = write_jsonl(private_fleet.folder / "b.jsonl", records)
    assert private_fleet.db
    full = f"import resource as r; r.setrlimit(r.RLIMIT_FSIZE, ({kilobytes} << 10,) * 2)"
    assert private_fleet.run("submit", path, patch=full, code=1).count("error: ") == 1
    assert private_fleet.value("SELECT count(*) FROM batches") == stored
    if stored:
        private_fleet.run("resume", "b")
        private_fleet.assert_all_proved("b", records)


def test_submit_says_so_when_its_workers_are_killed(private_fleet):
    assert private_fleet.db
    path = write_jsonl(private_fleet.folder / "b.jsonl", [oracle.hard(80, 9, seed=1)])
    submit = private_fleet.start("submit", path, "--time-limit", 600)
    os.kill(psutil.Process(private_fleet.busy_child()).ppid(), signal.SIGKILL)
    assert submit.wait(90) == 1
    assert "error: the private fleet stopped" in submit.log

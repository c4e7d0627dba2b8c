"""The dashboard on a million instances, and what it costs a running batch. Also what `--reuse` saves."""

import argparse
import json
import random
import statistics
import subprocess
import sys
import tempfile
import threading
import urllib.error
import urllib.request
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from benchmarks.common import table, timed
from benchmarks.throughput import COMMAND, generated, measure, submit
from tests import servers

REFRESH = 2  # Seconds, as in a browser.
PAGES = [
    "/",
    "/workers",
    "/metrics",
    "/batches/b",
    "/batches/b?page=10000",
    "/batches/b?sort=-value&page=10000",
    "/batches/b?sort=seconds",
    "/batches/b?sort=name&page=10000",
    "/batches/b?q=12345",
    "/batches/b?q=n&sort=value",
    "/instance?batch=b&name={name}",
]


@contextmanager
def serving(python, db):
    """Yields a function that gets a page, and the server's process."""
    command = [python, *COMMAND, "dashboard", "--port", "0", "--db", db]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        try:
            url = process.stdout.readline().strip().rstrip("/")
            opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            yield lambda path: opener.open(url + path).read(), process
        finally:
            process.terminate()


def page_times(python, path, db):
    """The slowest of three, starting from a new server just after the batch has ended. Then the peak memory."""
    measure(python, ["submit", path, "--name", "b", "--workers", "2", "--db", db], path.parent)
    with path.open() as lines:
        name = json.loads(next(lines))["name"]
    with serving(python, db) as (get, process):
        times = [f"{max(timed(get, page.format(name=name))[1] for _ in range(3)):.2f}" for page in PAGES]
        status = Path(f"/proc/{process.pid}/status").read_text()
    return [*times, int(status.split("VmHWM:")[1].split()[0]) >> 10]


def pages(given, folder):
    path = generated(folder, "million.jsonl", 100, 10, 10**6)
    on_sqlite = page_times(given.python, path, str(folder / "million.db"))
    with closing(servers.Postgres()) as postgres:
        on_postgresql = page_times(given.python, path, postgres.new_database())
    names = [*(f"`{page}`" for page in PAGES), "Peak MB"]
    table(["Page", "SQLite, s", "PostgreSQL, s"], zip(names, on_sqlite, on_postgresql, strict=True))


def watched_submit(python, path):
    has_ended = threading.Event()
    with serving(python, str(path.with_name("batch.db"))) as (get, _):

        def watch():
            while not has_ended.wait(REFRESH):
                with suppress(urllib.error.HTTPError):  # Until the batch is stored.
                    get(f"/batches/{path.stem}")

        get("/")
        watcher = threading.Thread(target=watch)
        watcher.start()
        try:
            seconds, _ = submit(python, path)
        finally:
            has_ended.set()
            watcher.join()
    for file in path.parent.glob("batch.db*"):
        file.unlink()
    return seconds


def cost(given, folder):
    def rows():
        for n, k in (100, 10), (14, 4):
            path = generated(folder, "easy.jsonl", n, k, 100_000)
            turns = [(watched_submit(given.python, path), submit(given.beside, path)[0]) for _ in range(given.rounds)]
            medians = (f"{statistics.median(side):.2f}" for side in zip(*turns, strict=True))
            quartiles = statistics.quantiles((ours / theirs for ours, theirs in turns), n=4)
            yield f"100,000, n = {n}", *medians, "{1:.2f} ({0:.2f} to {2:.2f})".format(*quartiles)

    table(["Instances", "Watched, s", "Beside it, s", "Ratio: median (quartiles)"], rows())


def reuse(given, folder):
    """A twentieth of the instances have one life changed. The instances, and the lives in each, are shuffled."""
    rng = random.Random(0)
    records = [json.loads(line) for path in given.hard for line in path.read_text().splitlines()]

    def run(name, *options):
        (folder / f"{name}.jsonl").write_text("\n".join(map(json.dumps, records)))
        return measure(given.python, ["submit", f"{name}.jsonl", "--db", "reuse.db", *options], folder)[0]

    def rows():
        first = run("first")
        original = [record["lives"] for record in records]
        pairs = list(zip(records, original, strict=True))
        for turn in range(3):
            for record, lives in pairs:
                record["lives"] = rng.sample(lives, len(lives))
            for record in rng.sample(records, round(len(records) / 20)):
                record["lives"][0] += 1
            rng.shuffle(records)
            seconds = run(f"again-{turn}", "--reuse", "first")
            yield len(records), f"{first:.1f}", f"{seconds:.1f}", f"{seconds / first:.2f}"

    table(["Instances", "First, s", "With `--reuse`, s", "Ratio"], rows())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["pages", "cost", "reuse"])
    parser.add_argument("hard", type=Path, nargs="*", help="For reuse: JSON Lines of hard instances.")
    parser.add_argument("--python", default=sys.executable, help="The Python whose lexifleet to run.")
    parser.add_argument("--beside", metavar="PYTHON", help="For cost: one whose lexifleet records no progress.")
    parser.add_argument("--rounds", type=int, default=15)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        {"pages": pages, "cost": cost, "reuse": reuse}[given.what](given, Path(name))

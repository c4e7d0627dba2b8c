"""A batch's progress while it runs, and its summary at the end."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice

from rich import progress
from rich.console import Console

from lexifleet.display.words import count
from lexifleet_cli.text.terminal import command, notice
from lexifleet_client.watching import Progress
from lexifleet_storage import queries
from lexifleet_storage.database import Database
from lexifleet_storage.rows import Row

_LOG_EVERY = 5  # Seconds between lines of progress when there is no terminal to draw a bar on.


@contextmanager
def shown() -> Iterator[Progress]:
    if sys.stderr.isatty():
        columns = (
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            "instances,",
            progress.TimeRemainingColumn(),
            "left",
        )
        with progress.Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
            task = bar.add_task("", total=None)
            yield lambda done, total: bar.update(task, completed=done, total=total)
        return
    logged = time.monotonic()

    def log(done: int, total: int) -> None:
        nonlocal logged
        if time.monotonic() - logged > _LOG_EVERY:
            logged = time.monotonic()
            notice(f"{done}/{total} instances")

    yield log


def tally(db: Database, batch: Row) -> str:
    """The answers to the batch's question, in a few words."""
    return ", ".join(f"{number:,} {answer}" for answer, number in queries.answers(db, batch).items())


def sum_up(db: Database, batch: Row, seconds: float) -> bool:
    """Returns whether the batch ran its course."""
    name, counts = batch.name, queries.counts(db, batch)
    question = "" if batch.need is None else f" to reach {batch.need},"
    notice(f"{name}: {count(batch.size, 'instance')}{question} after {seconds:.1f} s: {tally(db, batch)}.")
    if counts["failed"]:
        for record in islice(queries.records(db, batch, statuses=["failed"]), 5):
            notice(f"{record.instance.name} failed: {record.stored.reason}")
    if queries.resumable(db, batch.id):
        more = f"{3 * batch.time_limit:g}"
        notice(f"To go on with what is open: {command(db.url, 'resume', name, '--time-limit', more)}")
    (first,) = queries.at(db, batch, [0])
    notice(f"Next: {command(db.url, 'results', name)}")
    notice(f"  or: {command(db.url, 'show', name, first.instance.name)}")
    return not (counts["failed"] or counts["cancelled"])

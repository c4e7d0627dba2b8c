"""Setting a stored batch going, and watching it to its end."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import typer
from rich import progress
from rich.console import Console

from lexifleet.display.words import count
from lexifleet.errors import InputError, OperationError
from lexifleet_cli.commands.options import DEFAULT_DB
from lexifleet_cli.text.terminal import command, notice
from lexifleet_storage import batches, queries, recovery
from lexifleet_storage.database import Database, StorageError
from lexifleet_storage.rows import Row
from lexifleet_storage.work import Ticket
from lexifleet_worker.broker import Broker, BrokerError, connect
from lexifleet_worker.embedded import EmbeddedFleet

_OUTAGE = 20  # Seconds that the database may be away, as for a restart.
_LOG_EVERY = 5  # Seconds between lines of progress when there is no terminal to draw a bar on.


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def check_broker(url: str | None) -> None:
    """Fail before anything is stored."""
    if url:
        connect(url).close()


def dispatch(
    db: Database, batch: Row, tickets: list[Ticket], fleet: EmbeddedFleet | str, workers: int | None, detach: bool
) -> None:
    """Publish a batch's work to a broker's URL or to a private fleet, and follow it unless detached."""
    embedded = None if isinstance(fleet, str) else fleet
    try:
        url = fleet if isinstance(fleet, str) else fleet.serve(db.url, batch.name, workers or cores())
        broker = Broker(url, db.id)
        broker.publish(tickets)
        broker.announce()
    except BrokerError as error:
        raise OperationError(f"{error} (the batch is stored, and workers will find it)") from None
    if detach:
        notice(f"Queued. Follow it with: {_suggest(db, 'wait', batch.name)}")
    else:
        follow(db, batch, embedded)


def follow(db: Database, batch: Row, embedded: EmbeddedFleet | None = None) -> None:
    started = time.monotonic()
    try:
        with _progress(batch.size) as show:
            _wait(db, batch, embedded, show)
    except KeyboardInterrupt:
        verb = "resume" if embedded else "wait"
        notice(
            f"{'Stopped' if embedded else 'The batch goes on'}. Come back to it with: {_suggest(db, verb, batch.name)}"
        )
        raise typer.Exit(1) from None
    _sum_up(db, batch.name, time.monotonic() - started)


def _wait(db: Database, batch: Row, embedded: EmbeddedFleet | None, show: Callable[[int], None]) -> None:
    started = answered = time.monotonic()
    alone = False
    while True:
        try:
            left = queries.unfinished(db, batch.id)
            show(batch.size - left)
            if not left:
                return
            if embedded:
                embedded.check()
            elif time.monotonic() - started > 1 and alone != (not recovery.count_workers(db, batch.name)):
                alone = not alone
                notice(
                    "No worker is alive. Start one with `lexifleet worker`; still waiting."
                    if alone
                    else "A worker is here."
                )
            answered = time.monotonic()
        except StorageError as error:
            if not error.passing or time.monotonic() - answered > _OUTAGE:
                raise
        time.sleep(min(0.02 + (time.monotonic() - started) / 50, 0.25))


@contextmanager
def _progress(total: int) -> Iterator[Callable[[int], None]]:
    if sys.stderr.isatty():
        columns = (
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            "instances,",
            progress.TimeRemainingColumn(),
            "left",
        )
        with progress.Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
            task = bar.add_task("", total=total)
            yield lambda done: bar.update(task, completed=done)
        return
    logged = time.monotonic()

    def log(done: int) -> None:
        nonlocal logged
        if time.monotonic() - logged > _LOG_EVERY:
            logged = time.monotonic()
            notice(f"{done}/{total} instances")

    yield log


def _sum_up(db: Database, name: str, seconds: float) -> None:
    try:
        batch = batches.find(db, name)
    except InputError:
        raise OperationError(f"batch {name} was deleted") from None
    counts = queries.counts(db, batch)
    tally = ", ".join(f"{number:,} {status}" for status, number in counts.items() if number)
    notice(f"{name}: {count(batch.size, 'instance')} after {seconds:.1f} s: {tally}.")
    if batch.need is not None:
        verdicts = ", ".join(f"{number:,} {verdict}" for verdict, number in queries.needs(db, batch).items())
        notice(f"Components to reach {batch.need}: {verdicts}.")
    if counts["failed"]:
        for record, _ in zip(queries.records(db, batch, statuses=["failed"]), range(5), strict=False):
            notice(f"{record.instance.name} failed: {record.stored.reason}")
    if queries.resumable(db, batch.id):
        notice(
            f"To go on with what is open: {_suggest(db, 'resume', name, '--time-limit', f'{3 * batch.time_limit:g}')}"
        )
    (first,) = queries.at(db, batch, [0])
    notice(f"Next: {_suggest(db, 'results', name)}")
    notice(f"  or: {_suggest(db, 'show', name, first.instance.name)}")
    if counts["failed"] or counts["cancelled"]:
        raise typer.Exit(1)


def _suggest(db: Database, *words: str) -> str:
    return command(*words, *([] if db.url == os.environ.get("LEXIFLEET_DB", DEFAULT_DB) else ["--db", db.label]))

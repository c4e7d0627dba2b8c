"""What `status` shows."""

import io
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import nullcontext, redirect_stdout, suppress

from lexifleet.display.table import Table
from lexifleet.display.words import count, percent
from lexifleet_cli.text import formats, status_words
from lexifleet_cli.text.formats import Format
from lexifleet_cli.text.tables import PLAIN_LAYOUT, Layout, print_table
from lexifleet_cli.text.terminal import command, say
from lexifleet_client import watching
from lexifleet_client.batch_status import STATUS_COLUMNS, BatchStatus, live_workers
from lexifleet_storage import queries
from lexifleet_storage.db.database import Database
from lexifleet_storage.db.errors import StorageError
from lexifleet_storage.queries import fleet
from lexifleet_storage.rows.batches import BatchRow

_MOST_WORKERS = 20
_MOST_GAPS = 5
_WATCH_EVERY = 1  # Seconds.


def write(form: Format, db: Database | None, batches: Sequence[BatchRow], in_detail: bool = False) -> bool:
    """Returns whether any of the batches has work waiting or running."""
    workers = live_workers(db) if db else []
    statuses = [BatchStatus.of(db, batch) for batch in batches] if db else []
    queued = fleet.queue_depth(db) if db else 0
    rate = round(sum((worker.rate for worker in workers), 0.0), 1)
    if form == Format.csv:
        formats.write(form, STATUS_COLUMNS, (one.as_row() for one in statuses))
    elif form != Format.table:
        rows = [one.as_dict() for one in statuses]
        names = [worker.worker for worker in workers]
        print(formats.to_json({"batches": rows, "workers": names, "queue_depth": queued, "rate": rate}))
    else:
        if db and batches:
            _print_batches(db, statuses, in_detail)
        _print(status_words.workers_table(workers[:_MOST_WORKERS]).without("version", "heard from"))
        say(f"{count(len(workers), 'live worker')}, {count(queued, 'task')} queued, {rate:g} instances a second.")
    return any(one.is_active for one in statuses)


def _print(table: Table, layout: Layout = PLAIN_LAYOUT) -> None:
    if table.rows:
        print_table(*table.without(*table.empty_columns()), layout)
        say()


def _print_batches(db: Database, statuses: Sequence[BatchStatus], in_detail: bool) -> None:
    table = Table(["batch", "state", "method", "instances", "answers", "widest gap", "time left"], [])
    for one in statuses:
        batch = one.batch
        gap = ", ".join(filter(None, [one.widest and percent(one.widest_gap), status_words.unplanned(one)]))
        words = status_words.answers(db, one), gap or None, status_words.time_left(one)
        table.rows.append([batch.name, one.state, batch.method, batch.size, *words])
    _print(table, Layout(droppable=["method"]))
    for one in statuses:
        if one.widest and (in_detail or one.is_active):
            say(f"The widest gaps of {one.batch.name}:")
            _print(status_words.gaps_table(queries.widest_gaps(db, one.batch, _MOST_GAPS), one.batch))
        if watching.is_stranded(db, one.batch):
            say(f"Stopped. Go on with: {command(db.url, 'resume', one.batch.name)}")


def watch(show: Callable[[], bool], is_a_table: bool) -> None:
    """Call `show` each second while it returns true, or until Ctrl-C. On a terminal, a table replaces the last."""
    from rich.live import Live
    from rich.text import Text

    live = Live(auto_refresh=False, redirect_stdout=False)
    redraws = is_a_table and sys.stdout.isatty()
    goes_on = True
    is_first = True
    with suppress(KeyboardInterrupt), live if redraws else nullcontext():
        while goes_on:
            start = time.monotonic()
            with redirect_stdout(io.TextIOWrapper(io.BytesIO(), sys.stdout.encoding, "backslashreplace")) as frame:
                try:
                    goes_on = show()
                except StorageError as error:
                    if is_first or not error.passing or not is_a_table:
                        raise
                    say(f"Waiting for the {error}")
            frame.seek(0)
            if redraws:
                live.update(Text(frame.read().rstrip()), refresh=True)
            else:
                print(frame.read(), end="\n" * is_a_table, flush=True)
            is_first = False
            time.sleep(max(_WATCH_EVERY, 10 * (time.monotonic() - start)) * goes_on)

"""What `status` shows."""

from contextlib import closing
from typing import Any

from lexifleet.display.words import count
from lexifleet_cli.commands import session
from lexifleet_cli.commands.options import Format
from lexifleet_cli.text import formats
from lexifleet_cli.text.terminal import say
from lexifleet_storage import database, queries, recovery
from lexifleet_storage.database import Database
from lexifleet_storage.rows import Row
from lexifleet_worker.processes import is_dead

_COLUMNS = ["batch", "state", "method", "instances", *queries.STATUSES, "open_gaps", "widest_gap"]


def gather(db_url: str, batch_name: str | None) -> dict[str, Any]:
    if batch_name is not None:
        with session.opened_batch(db_url, batch_name) as (db, batch):
            return _fleet(db, [batch])
    if not database.exists(db_url):
        return {"batches": [], "workers": [], "queue_depth": 0, "rate": 0.0}
    with closing(Database(db_url)) as db:
        return _fleet(db, list(queries.all_batches(db)))


def _fleet(db: Database, batches: list[Row]) -> dict[str, Any]:
    workers = [worker for worker in recovery.live_workers(db) if not is_dead(worker.name)]
    return {
        "batches": [_batch(db, batch) for batch in batches],
        "workers": [worker.name for worker in workers],
        "queue_depth": queries.queue_depth(db),
        "rate": round(sum((worker.rate for worker in workers), 0.0), 1),
    }


def _batch(db: Database, batch: Row) -> dict[str, Any]:
    busy, counts = queries.unfinished(db, batch.id), queries.counts(db, batch)
    state = "cancelled" if counts["cancelled"] else "unfinished" if busy else "finished"
    gaps, widest = queries.open_gaps(db, batch.id)
    values = [batch.name, state, batch.method, batch.size, *counts.values(), gaps, float(f"{widest:.3g}")]
    return dict(zip(_COLUMNS, values, strict=True))


def write(form: Format, fleet: dict[str, Any]) -> None:
    if form in (Format.json, Format.jsonl):
        print(formats.to_json(fleet))
        return
    formats.write(form, _COLUMNS, (list(batch.values()) for batch in fleet["batches"]))
    if form == Format.table:
        say()
        workers, tasks = count(len(fleet["workers"]), "live worker"), count(fleet["queue_depth"], "task")
        say(f"{workers}, {tasks} queued, {fleet['rate']:g} instances a second.")

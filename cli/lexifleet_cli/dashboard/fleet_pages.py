"""The list of batches, and that of workers."""

import datetime
from collections.abc import Sequence

from lexifleet.display.article import selection_note
from lexifleet.display.markup import Html, html_table, tag
from lexifleet.display.words import count
from lexifleet_cli.dashboard import layout, links
from lexifleet_cli.dashboard.layout import Page, card
from lexifleet_cli.documents.report_base import tiles
from lexifleet_cli.text import status_words
from lexifleet_client.batch_status import BatchStatus, live_workers
from lexifleet_storage import queries
from lexifleet_storage.db.database import Database
from lexifleet_storage.queries import fleet

_BATCHES = 20  # On a page.
_MOST_WORKERS = 1200


def _fleet_tiles(db: Database | None, live: Sequence[fleet.Worker]) -> Html:
    figures = {
        "live workers": len(live),
        "at work": sum(one.batch is not None for one in live),
        "tasks queued": fleet.queue_depth(db) if db else 0,
        "instances a second": float(f"{sum(one.rate for one in live):.1f}"),
    }
    return tiles(
        (f"{number:,.{0 if number >= 10 or number % 1 == 0 else 1}f}", label) for label, number in figures.items()
    )


def batches(db: Database | None, number: int) -> Page:
    total = queries.count_batches(db) if db else 0
    number = min(number, layout.last_page(_BATCHES, total))
    statuses = []
    listed = [card(tag("p", "There is no batch yet. ", tag("code", "lexifleet submit"), " makes one."))]
    if db and total:
        statuses = [BatchStatus.of(db, row) for row in queries.latest_batches(db, _BATCHES, (number - 1) * _BATCHES)]
        listed = [_batch(db, one) for one in statuses]
    parts = {
        "heading": [tag("h1", "Batches"), _fleet_tiles(db, live_workers(db) if db else [])],
        "batches": [*listed, layout.pager(number, _BATCHES, total, links.to_batches)],
    }
    return Page("Batches", parts, any(one.is_active for one in statuses))


def _batch(db: Database, status: BatchStatus) -> Html:
    batch = status.batch
    made = datetime.datetime.fromtimestamp(batch.created_at).astimezone()
    about = f"{count(batch.size, 'instance')} · {batch.objective or batch.method} · {made:%Y-%m-%d %H:%M %Z}"
    facts = [status_words.answers(db, status), *status_words.outlook(status)]
    title = tag("h2", links.batch_link(batch.name), " ", layout.state_of(status))
    heading = tag("div", title, tag("p", about, class_="quiet"), class_="spread")
    return card(heading, layout.progress_bar(status), tag("p", " · ".join(facts)))


def workers(db: Database | None) -> Page:
    live = live_workers(db) if db else []
    listed: list[object] = [tag("p", "No worker is alive. Private ones run only as long as their command does.")]
    if live:
        listed = list(selection_note(_MOST_WORKERS, len(live), "first", "the view “workers” has all"))
        listed.append(workers_table(live[:_MOST_WORKERS]))
    parts = {"heading": [tag("h1", "Workers"), _fleet_tiles(db, live)], "workers": [card(listed)]}
    return Page("Workers", parts, is_live=bool(live), section="Workers")


def workers_table(live: Sequence[fleet.Worker], *left_out: str) -> Html:
    table = status_words.workers_table(live, lambda one: one.batch and links.batch_link(one.batch), _instance)
    return html_table(table.without(*left_out))


def _instance(worker: fleet.Worker) -> str | None:
    if worker.batch and worker.instance and worker.instances == 1:
        return links.instance_link(worker.batch, worker.instance, worker.k)
    return status_words.in_hand(worker)

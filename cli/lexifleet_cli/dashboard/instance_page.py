"""One instance: how its search has gone, and its plan or its groups as the report has them."""

from collections.abc import Iterator

from lexifleet.display.markup import Html, aside, html_table, tag
from lexifleet.display.table import Column, tabulate
from lexifleet.display.words import cell, in_unit, percent
from lexifleet.model.errors import InputError, quoted
from lexifleet.model.units import from_ticks
from lexifleet_cli.dashboard import fleet_pages, layout, links
from lexifleet_cli.dashboard.batch_page import word_for
from lexifleet_cli.dashboard.layout import Page, card
from lexifleet_cli.documents import time_charts
from lexifleet_cli.documents.report import report_on
from lexifleet_cli.documents.report_base import tiles
from lexifleet_cli.text.figures import figures_of
from lexifleet_cli.text.presentation import presentation_of
from lexifleet_cli.text.status_words import duration
from lexifleet_client.batch_status import live_workers
from lexifleet_storage import improvements, queries
from lexifleet_storage.db.database import Database
from lexifleet_storage.improvements import Improvement
from lexifleet_storage.rows.batches import BatchRow
from lexifleet_storage.rows.results import Outline

_LATEST = 8  # Improvements that are listed.
_MOST_WORKERS = 20


def page(db: Database, batch: BatchRow, name: str, k: int | None) -> Page:
    named = queries.outlines_named(db, batch, [name])
    outline = next((one for one in named if k in (None, one.k)), None)
    records = queries.at(db, batch, [outline.position]) if outline else []
    if not (outline and records):
        raise InputError(f"batch {quoted(batch.name)} has no instance {quoted(name)}{f' with k = {k}' if k else ''}")
    (record,) = records
    presentation = presentation_of(batch.objective)
    measure = presentation.value_name(batch.objective)
    key = batch.name, name, outline.k
    helpers = [one for one in live_workers(db) if (one.batch, one.instance, one.k) == key]
    heading = [
        tag("p", links.batch_link(batch.name), " /", class_="crumbs"),
        tag("h1", name, " ", layout.pill(word_for(outline, bool(helpers)))),
        tiles(_figures(outline, measure)),
    ]
    if record.stored.reason:
        heading.append(tag("p", record.stored.reason, class_="warning"))
    if record.sequence is None:
        plan = card(tag("p", f"It has no {presentation.contents} yet."))
    else:
        plan = card(report_on(db, batch).instance_sections(records, None))
    at_work = fleet_pages.workers_table(helpers[:_MOST_WORKERS], "batch", "instance")
    parts = {
        "heading": heading,
        "search": _search(improvements.load(db, batch.id, outline.position), outline, measure),
        "workers": [card(tag("b", "Workers on it"), at_work)] if helpers else [],
        "plan": [plan],
    }
    return Page(name, parts, is_live=outline.status in ("pending", "running"))


def _figures(outline: Outline, measure: str) -> Iterator[tuple[str, str]]:
    if outline.safe_life_error:
        yield (
            outline.safe_until or outline.safe_life or "",
            f"safe {'until' if outline.safe_until else 'life'}, estimated",
        )
        measure += " as listed"
    if outline.life is not None:
        figures = figures_of(outline)
        yield cell(figures.value), in_unit(measure, outline.unit)
        yield cell(figures.bound), "bound"
        yield (f"{outline.needed:,}", "components needed") if outline.needed else (percent(figures.gap), "gap")
        yield duration(outline.seconds), "solver time"
    yield (f"{outline.n:,} / {outline.k:,}", "n / k") if outline.k else (f"{outline.n:,}", "values")


def _search(found: list[Improvement], outline: Outline, measure: str) -> Iterator[Html]:
    if outline.life is None:
        return
    if not found:
        yield aside("No improvement is recorded: it was settled at once, reused, or solved by an earlier version.")
        return
    columns: list[Column[Improvement]] = [
        Column("after", lambda one: duration(one.seconds)),
        Column(measure, lambda one: from_ticks(abs(one.value), outline.exponent)),
        Column("bound", lambda one: from_ticks(abs(one.bound), outline.exponent)),
        Column("by", lambda one: one.found_by),
    ]
    chart = tag("div", time_charts.value_and_bound(found, outline, measure), class_="plots")
    latest = [tag("b", "The latest improvements"), html_table(tabulate(columns, found[::-1][:_LATEST]))]
    yield tag("div", card(chart), card(latest), class_="pair")

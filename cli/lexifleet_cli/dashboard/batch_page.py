"""One batch: how far it has got, its open gaps, and its instances."""

from collections.abc import Iterator

from lexifleet.display.markup import Html, aside, html_table, tag
from lexifleet.display.words import percent
from lexifleet.results.result import answer
from lexifleet_cli.dashboard import downloads, layout, links
from lexifleet_cli.dashboard.layout import Page, card
from lexifleet_cli.documents import time_charts
from lexifleet_cli.documents.provenance import unit_of
from lexifleet_cli.documents.report import report_on
from lexifleet_cli.documents.report_base import tiles
from lexifleet_cli.text import status_words
from lexifleet_cli.text.figures import figures_of
from lexifleet_cli.text.presentation import presentation_of
from lexifleet_cli.text.terminal import command
from lexifleet_client import watching
from lexifleet_client.batch_status import BatchStatus
from lexifleet_storage import queries
from lexifleet_storage.db.database import Database
from lexifleet_storage.queries import fleet, listing, pace
from lexifleet_storage.queries.listing import View
from lexifleet_storage.rows.batches import BatchRow
from lexifleet_storage.rows.results import Outline

_ROWS = 50  # On a page.
_GAPS = 8


def page(db: Database, batch: BatchRow, view: View, number: int) -> Page:
    status = BatchStatus.of(db, batch)
    table = _Instances(db, batch, view, number)
    parts = {
        "heading": _heading(db, status, unit_of(one.unit for one in table.outlines)),
        "charts": [tag("div", card(_proved_over_time(db, status)), card(_open_gaps(db, status)), class_="pair")],
        "search": [tag("div", tag("h2", "Instances"), table.search_form(), class_="spread")],
        "instances": [card(table.rows())],
        "downloads": [tag("h2", "Downloads"), downloads.buttons(batch)],
    }
    return Page(batch.name, parts, status.is_active)


def _heading(db: Database, status: BatchStatus, unit: str) -> Iterator[Html]:
    batch = status.batch
    yield tag("h1", batch.name, " ", layout.state_of(status))
    report = report_on(db, batch)
    more = [report.search_fact]
    if batch.reuses:
        more.append(("Reused", f"{batch.reused:,} from {batch.reuses}"))
    yield report.provenance_line(unit, *more)
    yield layout.progress_bar(status)
    figures = [(f"{batch.size:,}", "instances" if batch.size > 1 else "instance")]
    figures += [(f"{number:,}", word) for word, number in status_words.answer_counts(db, status).items()]
    figures.append((status_words.duration(status.tally.seconds), "solver time"))
    if left := status_words.time_left(status):
        figures.append((left, "left"))
    yield tiles(figures)
    if watching.is_stranded(db, batch):
        resume = tag("code", command(db.url, "resume", batch.name))
        yield tag("p", "Its private workers have stopped. Go on with: ", resume, class_="warning")


def _proved_over_time(db: Database, status: BatchStatus) -> Iterator[Html]:
    batch = status.batch
    points = pace.proved_over_time(db, batch)
    until = batch.read_at - batch.created_at if status.is_active else max((seconds for seconds, _ in points), default=0)
    if until:
        yield tag("div", time_charts.proved_over_time(points, until, batch.size), class_="plots")
        if queries.has_estimates(db, batch):
            yield aside("The proofs are for the lives as listed. Safe lives are estimates.")
    else:
        yield tag("b", "Instances proved over time")
        yield aside("No time was recorded for any proof.")


def _open_gaps(db: Database, status: BatchStatus) -> Iterator[Html]:
    batch = status.batch
    widest = queries.widest_gaps(db, batch, _GAPS)
    yield tag("b", "Open gaps")
    if widest:
        table = status_words.gaps_table(widest, batch, lambda one: links.instance_link(batch.name, one.name, one.k))
        yield html_table(table.without("k", "solver time"))
    if status.open_gaps > len(widest):
        yield aside(f"The {len(widest)} widest of {status.open_gaps:,}.")
    if status.tally.unplanned:
        yield aside(f"With no {presentation_of(batch.objective).contents} yet: {status.tally.unplanned:,}.")
    elif not widest:
        yield aside("None is open.")


class _Instances:
    def __init__(self, db: Database, batch: BatchRow, view: View, number: int) -> None:
        self._batch = batch
        self._view = view
        self.outlines, self._total = listing.page(db, batch, view, (number - 1) * _ROWS, _ROWS)
        self._number = min(number, layout.last_page(_ROWS, self._total))
        if self._number != number:
            self.outlines, _ = listing.page(db, batch, view, (self._number - 1) * _ROWS, _ROWS)
        self._in_hand = {position for _, position in fleet.leases(db, batch.id)}

    def _link(self, view: View, number: int = 1) -> str:
        address = links.to_batch(self._batch.name, q=view.search, sort=_sort(view), page=number if number > 1 else None)
        return f"{address}#search"

    def search_form(self) -> Html:
        name = self._batch.name
        kept = {"sort": _sort(self._view), "batch": None if links.fits_a_path(name) else name}
        fields = [
            tag("input", type="search", name="q", value=self._view.search, aria_label="Name", placeholder="Name"),
            [tag("input", type="hidden", name=field, value=value) for field, value in kept.items() if value],
            tag("button", "Search"),
        ]
        return tag("form", fields, action=f"{links.to_batch(name)}#search", role="search")

    def rows(self) -> Iterator[Html]:
        if not self.outlines:
            yield tag("p", f"No instance has “{self._view.search}” in its name.")
            return
        objective = self._batch.objective
        titles = [
            self._title("#", "number"),
            self._title("instance", "name", is_text=True),
            self._title("status", "status", is_text=True),
            self._title(presentation_of(objective).value_name(objective), "value"),
            tag("th", "bound", class_="number minor"),
            self._title("gap", "gap"),
            self._title("solver time", "seconds"),
            [tag("th", title, class_="number minor") for title in "nk"],
        ]
        table = tag("table", tag("thead", tag("tr", titles)), tag("tbody", map(self._row, self.outlines)))
        yield tag("div", table, class_="scroll")
        yield layout.pager(self._number, _ROWS, self._total, lambda number: self._link(self._view, number))

    def _title(self, words: str, sort: str, is_text: bool = False) -> Html:
        view = self._view
        is_current = sort == view.sort
        descending = not view.descending if is_current else sort in ("gap", "seconds")
        link = tag("a", words, href=self._link(View(view.search, sort, descending)), id=f"sort-{sort}")
        order = ("descending" if view.descending else "ascending") if is_current else None
        return tag(
            "th", link, aria_sort=order, class_=None if is_text else "number minor" if sort == "number" else "number"
        )

    def _row(self, outline: Outline) -> Html:
        value = bound = gap = seconds = None
        if outline.life is not None:
            figures = figures_of(outline)
            value = figures.value
            bound = figures.bound
            gap = None if outline.needed else percent(figures.gap)
            seconds = status_words.duration(outline.seconds)
        cells = [
            tag("td", outline.position + 1, class_="number quiet minor"),
            tag("td", links.instance_link(self._batch.name, outline.name, outline.k)),
            tag("td", layout.pill(word_for(outline, outline.position in self._in_hand))),
            tag("td", value, class_="number"),
            tag("td", bound, class_="number minor"),
            [tag("td", cell, class_="number") for cell in (gap, seconds)],
            [tag("td", cell, class_="number minor") for cell in (outline.n, outline.k)],
        ]
        return tag("tr", cells)


def _sort(view: View) -> str | None:
    text = f"-{view.sort}" if view.descending else view.sort
    return None if text == "number" else text


def word_for(outline: Outline, is_in_hand: bool) -> str:
    if outline.status in ("pending", "running"):
        return "running" if is_in_hand else "waiting"
    return answer(outline)

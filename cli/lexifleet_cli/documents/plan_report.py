"""The sections of a report on replacement plans."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from lexifleet.display.article import first_rows, plan_article, selection_note
from lexifleet.display.markup import Html, aside, html_table, tag
from lexifleet.display.next_swaps import NextSwaps
from lexifleet.display.plan_description import PlanDescription
from lexifleet.display.plan_tables import estimates_caption, estimates_table
from lexifleet.display.selection import EVERYTHING, Selection
from lexifleet.display.table import Column, Table, tabulate
from lexifleet.display.words import in_unit, percent
from lexifleet.model.units import Number, plain
from lexifleet.results.result import answer
from lexifleet_cli.documents import charts
from lexifleet_cli.documents.provenance import unit_of
from lexifleet_cli.documents.report_base import SHOW_HAS_ALL, Report, instances_note, unit_in_words
from lexifleet_cli.text.figures import figures_of
from lexifleet_cli.text.result_rows import needed, to_buy
from lexifleet_storage import estimates, queries
from lexifleet_storage.queries import Record
from lexifleet_storage.rows.results import Outline


class PlanReport(Report):
    batch_title = "replacement plans"
    instance_title = "replacement plan"

    def sections(self, most_charts: int) -> Iterator[Html]:
        overview = _Overview(self, most_charts)
        yield overview.provenance()
        yield from self._next_swaps(overview.soonest(), EVERYTHING)
        yield from overview.summary()
        yield from overview.shortest_lived()
        yield from overview.unproved()
        yield from overview.unplanned()
        yield from overview.calendar()
        yield from overview.curves()
        if overview.charted and self.batch.size > 1:
            where_all = "“lexifleet report BATCH MACHINE” has any other"
            yield tag("h2", "Plans")
            yield from selection_note(len(overview.charted), len(overview.planned), "shortest-lived", where_all)
        for position in overview.charted:
            for record in queries.at(self.db, self.batch, [position]):
                yield tag("article", self._plan(record), id=f"plan-{position}")

    def instance_sections(self, records: list[Record], machine: str | None) -> Iterator[Html]:
        yield self.provenance_line(unit_in_words(records[0].instance), ("Batch", self.batch.name))
        selection = Selection.of_machine(machine)
        if len(records) == 1:
            yield from self._next_swaps(records, selection)
        for record in records:
            yield tag("article", self._plan(record, selection))

    def _next_swaps(self, records: Iterable[Record], selection: Selection) -> Iterator[Html]:
        """Those of `SOON` days from the first."""
        if self.settings.start is None:
            return
        swaps = NextSwaps((record.plan for record in records if record.plan), selection)
        if not swaps.dates:
            return
        soon = selection.soon_after(swaps.dates[0])
        table = swaps.table(soon)
        boxed = Table([*table.header, "done"], [[*row, tag("span", class_="box")] for row in table.rows])
        yield tag("h2", f"Next swaps, until {soon.until}")
        yield from first_rows(boxed, self.most_rows, "“lexifleet results -o plan.xlsx” has all")

    def _plan(self, record: Record, selection: Selection = EVERYTHING) -> Iterator[Html]:
        assert record.plan is not None
        yield from plan_article(PlanDescription(record.result, record.plan, selection), self.most_rows, SHOW_HAS_ALL)
        if stored := estimates.load(self.db, record.stored):
            uncertainty, found = stored
            yield tag("h4", "If the lives are off")
            yield aside(estimates_caption(uncertainty))
            yield html_table(estimates_table(record.plan, uncertainty, found))


class _Planned(NamedTuple):
    """An instance that has a plan."""

    life: Number
    bound: Number
    gap: float
    outline: Outline

    @property
    def life_with_unit(self) -> str:
        return f"{plain(self.life)} {self.outline.unit or ''}".rstrip()


class _Overview:
    """The sections that are about all the instances together."""

    def __init__(self, report: Report, most_charts: int) -> None:
        self._report = report
        self._settings = report.settings
        self._most_rows = report.most_rows
        self._most_charts = most_charts
        self._first = queries.at(report.db, report.batch, [0])[0].instance
        outlines = queries.outlines(report.db, report.batch)
        self._unplanned = [row for row in outlines if row.life is None]
        self.planned = [_Planned(*figures_of(row), row) for row in outlines if row.life is not None]
        self.planned.sort(key=lambda one: one.life)
        self.charted = dict.fromkeys(one.outline.position for one in self.planned[:most_charts])  # An ordered set.
        self._units = {one.outline.unit for one in self.planned}
        self._common_unit = next(iter(self._units)) if len(self._units) == 1 else None

    def provenance(self) -> Html:
        settings = self._settings
        batch = self._report.batch
        limit = "until a deadline" if batch.unlimited else f"up to {settings.time_limit:g} s each"
        unit = unit_of(self._units) if len(self._units) > 1 else unit_in_words(self._first)
        return self._report.provenance_line(unit, ("Search", f"{settings.method}, {limit}, seed {settings.seed}"))

    @property
    def _has_one_calendar(self) -> bool:
        """It takes dates, and one k for each instance."""
        return self._settings.start is not None and len({one.outline.name for one in self.planned}) == len(self.planned)

    def soonest(self) -> Iterator[Record]:
        """The instances that have the earliest swaps."""
        if self._has_one_calendar:
            entries, _ = queries.calendar(self._report.db, self._report.batch, 2 * self._most_rows)
            names = {entry.instance for entry in entries}
            positions = [one.outline.position for one in self.planned if one.outline.name in names]
            yield from queries.at(self._report.db, self._report.batch, positions)

    def summary(self) -> Iterator[Html]:
        if self._settings.start:
            figures = sorted(one.outline.stops_on or "" for one in self.planned)
            labels = ["first stop", "median stop", "last stop"]
        else:
            figures = [one.life_with_unit for one in self.planned]
            labels = ["shortest life", "median life", "longest life"]
        chosen = [figures[0], figures[len(figures) // 2], figures[-1]] if len(figures) > 1 else []
        if self._report.batch.size > 1:
            yield self._report.tiles(zip(chosen, labels, strict=False))

    def shortest_lived(self) -> Iterator[Html]:
        if len(self.planned) < 2:
            return
        shown = self.planned[: self._most_rows]
        longest = shown[-1].life or 1
        site = self._first.site
        has_need = self._settings.need is not None
        buys = self._settings.buy is not None
        is_dated = self._settings.start is not None
        columns: list[Column[_Planned]] = [
            Column("pool" if site.machines else "machine", self._link),
            Column("slots", lambda one: one.outline.k),
            Column("components", lambda one: one.outline.n),
            Column("answer" if has_need else "status", lambda one: answer(one.outline)),
            Column("needed", lambda one: needed(one.outline), wanted=has_need),
            Column("to buy", lambda one: to_buy(one.outline), wanted=buys),
            Column("first by", lambda one: one.outline.buy_by, wanted=buys and is_dated),
            Column(in_unit("life of the stock" if has_need else "life", self._common_unit), self._life),
            Column("stops on", lambda one: one.outline.stops_on, wanted=is_dated),
            Column("runs out", lambda one: one.outline.runs_out, wanted=bool(site.kinds)),
            Column("", lambda one: tag("span", class_="meter", style=f"width:{float(100 * one.life / longest):.1f}%")),
        ]
        yield tag("h2", "Shortest-lived first")
        frozen = " that keeps the frozen swaps" if site.history and site.history.freeze else ""
        yield aside(f"“Optimal” means proved: no other order of the spares{frozen} lasts longer.")
        yield from instances_note(len(shown), len(self.planned), "shortest-lived")
        yield html_table(tabulate(columns, shown))

    def unproved(self) -> Iterator[Html]:
        # A plan that meets a need aims at few components, so its gap in life says nothing.
        unproved = [one for one in self.planned if one.life < one.bound and not one.outline.needed]
        if not unproved:
            return
        unproved.sort(key=lambda one: -one.gap)
        columns: list[Column[_Planned]] = [
            Column("machine", self._link),
            Column("slots", lambda one: one.outline.k),
            Column(in_unit("life", self._common_unit), lambda one: one.life),
            Column("stops on", lambda one: one.outline.stops_on, wanted=self._settings.start is not None),
            Column("no plan passes", lambda one: one.bound),
            Column("short of that by", lambda one: percent(one.gap)),
        ]
        yield tag("h2", "Not proved best")
        yield aside("These plans are valid, but a better one is not ruled out. “lexifleet resume” searches on.")
        yield from instances_note(self._most_rows, len(unproved), "widest")
        yield html_table(tabulate(columns, unproved[: self._most_rows]))

    def unplanned(self) -> Iterator[Html]:
        if self._unplanned:
            shown = self._unplanned[: self._most_rows]
            yield tag("h2", "No plan yet")
            yield from instances_note(len(shown), len(self._unplanned), "first")
            yield html_table(Table(["machine", "slots", "status"], [[row.name, row.k, row.status] for row in shown]))

    def calendar(self) -> Iterator[Html]:
        """A lone instance's table of swaps is its calendar."""
        if not self._has_one_calendar or len(self.planned) < 2:
            return
        entries, total = queries.calendar(self._report.db, self._report.batch, self._most_rows)
        columns: list[Column[Any]] = [
            Column("date", lambda entry: entry.date),
            Column("what", lambda entry: entry.event),
            Column("machine", lambda entry: entry.machine),
            Column("kind", lambda entry: entry.kind, wanted=bool(self._first.site.kinds)),
            Column("slot", lambda entry: entry.slot),
            Column("take out", lambda entry: entry.take_out),
            Column("put in", lambda entry: entry.put_in),
        ]
        yield tag("h2", "Calendar")
        yield from selection_note(self._most_rows, total, "first", "“lexifleet results -o plan.ics” has all")
        yield html_table(tabulate(columns, entries))

    def curves(self) -> Iterator[Html]:
        """For instances that were solved for a range of k."""
        k_counts = Counter(one.outline.name for one in self.planned)
        swept = [name for name, k_count in k_counts.items() if k_count > 1]
        curves: dict[str, list[charts.Point]] = {name: [] for name in swept[: self._most_charts]}
        if not curves:
            return
        for one in self.planned:
            if one.outline.name in curves:
                curves[one.outline.name].append(charts.Point(one.outline.k, one.life, is_proved=one.life == one.bound))
        pictures = (charts.life_against_k(name, sorted(points)) for name, points in curves.items())
        yield tag("h2", "Life against the number of slots")
        yield aside("A filled dot is proved optimal, and a hollow one is the best found.")
        yield from instances_note(len(curves), len(swept), "shortest-lived")
        yield tag("div", pictures, class_="curves")

    def _life(self, one: _Planned) -> Number | str:
        """With its unit, where the column's title cannot give that."""
        return one.life_with_unit if one.outline.unit and not self._common_unit else one.life

    def _link(self, one: _Planned) -> str:
        name = str(one.outline.name)
        return tag("a", name, href=f"#plan-{one.outline.position}") if one.outline.position in self.charted else name

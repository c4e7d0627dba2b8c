"""The sections of a report that are about all of a batch's plans together."""

from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from typing import Any, NamedTuple

from lexifleet.display.article import selection_note
from lexifleet.display.markup import Html, aside, html_table, tag
from lexifleet.display.table import Column, Table, tabulate
from lexifleet.display.words import chance_in_words, in_unit, percent
from lexifleet.model.units import Number, plain
from lexifleet.results.result import answer
from lexifleet_cli.documents import charts
from lexifleet_cli.documents.provenance import unit_of
from lexifleet_cli.documents.report_base import Report, instances_note, tiles, unit_in_words
from lexifleet_cli.text.figures import figures_of
from lexifleet_cli.text.result_rows import needed, to_buy
from lexifleet_storage import queries
from lexifleet_storage.queries import Record
from lexifleet_storage.rows.results import Outline


class _Planned(NamedTuple):
    """An instance that has a plan."""

    life: Number
    bound: Number
    gap: float
    outline: Outline

    @property
    def life_with_unit(self) -> str:
        return f"{plain(self.life)} {self.outline.unit or ''}".rstrip()


class Overview:
    def __init__(self, report: Report, most_charts: int) -> None:
        self._report = report
        self._settings = report.settings
        self._most_rows = report.most_rows
        self._most_charts = most_charts
        self._first = queries.at(report.db, report.batch, [0])[0].instance
        outlines = queries.outlines(report.db, report.batch)
        self._unplanned = [row for row in outlines if row.life is None]
        self.planned = [self._planned(row) for row in outlines if row.life is not None]
        self.planned.sort(key=lambda one: one.life)
        self.charted = dict.fromkeys(one.outline.position for one in self.planned[:most_charts])  # An ordered set.
        self._units = {one.outline.unit for one in self.planned}
        self._common_unit = next(iter(self._units)) if len(self._units) == 1 else None

    def _planned(self, outline: Outline) -> _Planned:
        return _Planned(*figures_of(outline), outline)

    def lead(self) -> Iterator[Html]:
        """What goes before the next swaps."""
        yield from ()

    def provenance(self) -> Html:
        unit = unit_of(self._units) if len(self._units) > 1 else unit_in_words(self._first)
        return self._report.provenance_line(unit, self._report.search_fact)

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
                curves[one.outline.name].append(charts.Point(one.outline.k, one.life, is_proved=self._is_proved(one)))
        pictures = (charts.life_against_k(name, sorted(points)) for name, points in curves.items())
        yield tag("h2", "Life against the number of slots")
        yield aside("A filled dot is proved optimal, and a hollow one is the best found.")
        yield from instances_note(len(curves), len(swept), "shortest-lived")
        yield tag("div", pictures, class_="curves")

    def _is_proved(self, one: _Planned) -> bool:
        return one.life == one.bound and not one.outline.safe_life_error

    def _life(self, one: _Planned) -> Number | str:
        """With its unit, where the column's title cannot give that."""
        return one.life_with_unit if one.outline.unit and not self._common_unit else one.life

    def _link(self, one: _Planned) -> str:
        name = str(one.outline.name)
        return tag("a", name, href=f"#plan-{one.outline.position}") if one.outline.position in self.charted else name


class SafeOverview(Overview):
    """Where lives are estimates, an instance's life is its safe life."""

    def _planned(self, outline: Outline) -> _Planned:
        planned = super()._planned(outline)
        return planned._replace(life=Decimal(outline.safe_life)) if outline.safe_life else planned

    def lead(self) -> Iterator[Html]:
        first = min(self.planned, key=lambda one: one.outline.safe_until or "")
        outlines = [one.outline for one in self.planned]
        confidence = percent(self._settings.wanted_chance)
        is_one = len(outlines) == 1
        safe = f"{'safe until' if first.outline.safe_until else 'safe life'}, at {confidence}"
        figures = [(first.outline.safe_until or first.life_with_unit, safe if is_one else f"the first: {safe}")]
        if chances := [one.chance for one in outlines if one.chance is not None]:
            figures.append((chance_in_words(min(chances)), f"{'' if is_one else 'least '}chance of the need"))
        if bought := [one.to_buy for one in outlines if one.to_buy is not None]:
            figures.append((f"{sum(bought):,}", "to buy"))
        if days := [one.order_by for one in outlines if one.order_by]:
            figures.append((min(days), "order by"))
        yield tiles(figures)

    def summary(self) -> Iterator[Html]:
        if self._report.batch.size > 1:
            yield self._report.tiles()

    def shortest_lived(self) -> Iterator[Html]:
        if len(self.planned) < 2:
            return
        settings = self._settings
        columns: list[Column[_Planned]] = [
            Column("pool" if self._first.site.machines else "machine", self._link),
            Column("slots", lambda one: one.outline.k),
            Column("safe until", lambda one: one.outline.safe_until, wanted=settings.start is not None),
            Column(in_unit("safe life", self._common_unit), self._life),
            Column("chance", lambda one: chance_in_words(one.outline.chance or 0), wanted=settings.need is not None),
            Column("to buy", lambda one: one.outline.to_buy, wanted=settings.buy is not None),
            Column("order by", lambda one: one.outline.order_by, wanted=bool(settings.buy and settings.start)),
        ]
        yield tag("h2", "Shortest-lived first")
        yield aside(f"These are estimates. A safe life is reached with a chance of {percent(settings.wanted_chance)}.")
        yield from instances_note(self._most_rows, len(self.planned), "shortest-lived")
        yield html_table(tabulate(columns, self.planned[: self._most_rows]))

    def unproved(self) -> Iterator[Html]:
        yield from ()

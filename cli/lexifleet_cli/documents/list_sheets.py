"""The lists in a workbook: for plans the work in order, the purchases and the shelf, and for partitions the groups."""

import datetime
from collections.abc import Sequence
from operator import itemgetter
from typing import Any

from lexifleet import Instance, Partition, Result
from lexifleet.display.table import Table
from lexifleet.display.words import in_unit
from lexifleet.results.fitting import Window
from lexifleet.results.order import order_lines
from lexifleet.results.plan import Plan
from lexifleet.results.result import plan_of
from lexifleet_cli.documents.spreadsheet import Book
from lexifleet_cli.text.presentation import Listing

LISTED = 100_000  # Rows in a list that must be sorted. Nobody carries more.

_MEANINGS = {
    "status": "optimal: it is proved that no plan lasts longer. feasible: a better one is not ruled out.",
    "life": "How long the stock on hand keeps every slot filled.",
    "meter": "The expected reading. Unless the stock list gave one, it counts from 0 at the first plan's start.",
    "Hidden columns": "The summary also has the slots (k), the components (n), the proved limit on the life (bound),"
    " the share of it that the plan may be short (gap), and a column for each figure that it gives in words.",
}
_ESTIMATES = {
    "status": "Hidden, as are the life and the date of the stop. All three are for the lives as listed.",
    "safe_life": "An estimate: the pick list reaches it, and safe_until, with the chance that was asked for, or 90%.",
    "Pick list": "Each failure takes the next spare of its kind, whichever slot fails. Swaps has the expected slots.",
    "earliest, latest": "A spare is called for between these two with that same chance.",
}
_WORK_HEADER = ["date", "day", "machine", "k", "kind", "slot", "take out", "put in", "running time", "done", "meter"]
_ORDER_HEADER = ["order by", "needed by", "machine", "k", "kind", "quantity", "life", "price", "total"]
_IN_THE_UNIT = ("running time", "life", "meter")


class _SortedList:
    """Keeps the rows that have the least keys, in bounded memory. Rows with equal keys keep their order."""

    def __init__(self, name: str, header: list[str]) -> None:
        self.name = name
        self.total = 0
        self._header = header
        self._keyed_rows: list[tuple[Any, Sequence[Any]]] = []

    def add(self, key: Any, row: Sequence[Any]) -> None:
        self._keyed_rows.append((key, row))
        self.total += 1
        if len(self._keyed_rows) > 2 * LISTED:
            self._cut()

    def _cut(self) -> None:
        self._keyed_rows.sort(key=itemgetter(0))
        del self._keyed_rows[LISTED:]

    def table(self) -> Table:
        self._cut()
        return Table(self._header, [row for _, row in self._keyed_rows])


class PlanSheets:
    """Each list covers all the machines, so none can be written before the last plan is in."""

    def __init__(self, book: Book, listing: Listing) -> None:
        self._book = book
        self._selection = listing.selection
        self._is_for_a_crew = listing.shape.settings.start is not None and not listing.detailed
        self._has_meters = listing.shape.settings.start is not None or bool(listing.shape.site.meters)
        self._carried = list(listing.shape.site.carried)
        self._has_cvs = bool(listing.shape.site.cvs)
        self._has_order = self._has_cvs or (listing.shape.settings.lead_time, listing.shape.settings.price) != (
            None,
            None,
        )
        work_header = [*_WORK_HEADER, *Window._fields, *self._carried]
        self._picks = _SortedList("Pick list", ["machine", "k", "kind", "turn", "component", "life", *self._carried])
        self._order = _SortedList("Order", _ORDER_HEADER)
        self._swaps = _SortedList("Swaps", work_header)
        self._first_fits = _SortedList("Fit first", work_header)
        self._purchases = _SortedList("To buy", ["needed by", "machine", "k", "kind", "called", "life", "running time"])
        self._shelf = _SortedList("Shelf", ["machine", "k", "kind", "component", "life"])

    def add(self, instance: Instance, result: Result) -> None:
        if plan := plan_of(result):
            self._add_work(plan)
            self._add_purchases(plan)
            self._add_shelf(plan)
        if plan and self._has_cvs:
            self._add_picks(plan)
        if plan and self._has_order:
            self._add_order(plan)

    def _add_picks(self, plan: Plan) -> None:
        instance = plan.instance
        numbers = {name: number for number, name in enumerate(instance.components)}
        lives = instance.lives
        for kind, names in plan.pick_lists.items():
            for turn, name in enumerate(names, 1):
                carried = map(instance.site.carried_by(numbers[name]).get, self._carried)
                self._picks.add(
                    0, (instance.name, instance.k, kind or None, turn, name, lives[numbers[name]], *carried)
                )

    def _add_order(self, plan: Plan) -> None:
        for line in order_lines(plan):
            what = (plan.instance.name, plan.instance.k, line.kind, line.quantity, line.life)
            self._order.add(
                line.order_by or datetime.date.min, (line.order_by, line.needed_by, *what, line.price, line.total)
            )

    def _add_work(self, plan: Plan) -> None:
        """It is sorted by date, or else by day where machines run at different rates, or else by running time."""
        instance = plan.instance
        for one in filter(self._selection.has, plan.work):
            day = one.day if instance.site.in_days and not one.date else None
            key = (one.date or datetime.date.min, day or 0, one.installed_at if day is None and not one.date else 0)
            where = (one.machine, instance.k, one.kind, one.slot)
            row = (one.date, day, *where, one.replaces, one.component, one.installed_at, None)
            meter = one.meter if self._has_meters else None
            work = self._swaps if one.replaces else self._first_fits
            work.add(key, (*row, meter, one.earliest, one.latest, *map(one.carried.get, self._carried)))

    def _add_purchases(self, plan: Plan) -> None:
        for new in plan.purchases:
            if self._selection.has(new):
                life = plan.settings.new_life(new.kind or "")
                row = (new.needed_by, new.machine, plan.instance.k, new.kind, new.component, life, new.installed_at)
                self._purchases.add(new.date or datetime.date.min, row)

    def _add_shelf(self, plan: Plan) -> None:
        instance = plan.instance
        if plan.forecast:  # Any spare may be called for.
            return
        for name, component in zip(plan.shelf, plan.sequence[plan.used :].tolist(), strict=True):
            kind = instance.site.kinds[component] if instance.site.kinds else None
            life = instance.in_units(int(instance.ticks[component]))
            self._shelf.add(0, (instance.name, instance.k, kind, name, life))

    def finish(self, unit: str) -> list[tuple[str, str]]:
        """A list with no row is left out, other than that of the swaps."""
        notes = list((_MEANINGS | _ESTIMATES if self._has_cvs else _MEANINGS).items())
        for found in (self._swaps, self._first_fits, self._purchases, self._shelf, self._picks, self._order):
            if found.total or found is self._swaps:
                table = found.table()
                table = table.without(*_idle_columns(table))
                header = [in_unit(title, unit) if title in _IN_THE_UNIT else title for title in table.header]
                hidden = [in_unit("running time", unit)] if "meter" in table.header else []
                sheet = self._book.sheet(found.name, header, table.rows, hidden, ticked="done")
                if found is self._swaps and found.total and self._is_for_a_crew:
                    sheet.show_first()
            if found.total > LISTED:
                notes.append((found.name, f"The first {LISTED:,} of {found.total:,}; --schedule has all that go in."))
        return notes


def _idle_columns(table: Table) -> list[str]:
    """Those that have nothing to say. The column `done` is empty too, but it is there to be ticked."""
    if not table.rows:
        return ["date", "day", "machine", "k", "kind", "meter", *Window._fields]
    idle = [title for title in table.empty_columns() if title != "done"]
    machines = table.column("machine")
    has_range_of_k = len(set(zip(machines, table.column("k"), strict=True))) > len(set(machines))
    return idle if has_range_of_k else [*idle, "k"]


class PartitionSheets:
    def __init__(self, book: Book, listing: Listing) -> None:
        self._listing = listing
        self._groups = book.sheet("Groups", ["instance", "k", "group_number", "size", "sum"])
        self._members = None
        if not listing.detailed:  # Otherwise they are the workbook's first sheet.
            presentation = listing.presentation
            self._members = book.sheet(presentation.details_title, presentation.details_header(listing))

    def add(self, instance: Instance, partition: Partition) -> None:
        for index, group in enumerate(partition.groups or ()):
            self._groups.add([(partition.instance, partition.k, index + 1, len(group), partition.sums[index])])
        if self._members:
            self._members.add(self._listing.presentation.details(instance, partition, self._listing))

    def finish(self, unit: str) -> list[tuple[str, str]]:
        return []

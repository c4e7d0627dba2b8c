"""The work of several plans in one list, by date: what a crew takes along."""

from collections.abc import Iterable
from datetime import date
from operator import attrgetter

from lexifleet.display.plan_tables import WINDOW, carried_column
from lexifleet.display.selection import EVERYTHING, Selection
from lexifleet.display.table import Column, Table, tabulate
from lexifleet.display.words import in_unit
from lexifleet.results.fitting import Fitting
from lexifleet.results.plan import Plan


class NextSwaps:
    def __init__(self, plans: Iterable[Plan], selection: Selection) -> None:
        work = [(one, plan.instance.unit) for plan in plans for one in plan.work if selection.has(one)]
        self._work = sorted(work, key=lambda pair: pair[0].date or date.min)
        self.dates = [one.date for one, _ in self._work if one.date]

    def table(self, window: Selection = EVERYTHING) -> Table:
        fittings = [one for one, _ in self._work if window.has(one)]
        units = {unit for one, unit in self._work if window.has(one)}
        headers = dict.fromkeys(header for one in fittings for header in one.carried)
        columns: list[Column[Fitting]] = [
            Column("date", attrgetter("date")),
            Column("machine", attrgetter("machine")),
            Column("kind", attrgetter("kind"), wanted=any(one.kind for one in fittings)),
            Column("slot", attrgetter("slot")),
            Column("take out", attrgetter("replaces")),
            Column("put in", attrgetter("component")),
            *map(carried_column, headers),
            Column(in_unit("meter", units.pop() if len(units) == 1 else ""), attrgetter("meter")),
            *(WINDOW if any(one.window for one in fittings) else ()),
        ]
        return tabulate(columns, fittings)

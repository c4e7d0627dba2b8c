"""The sections of a report on replacement plans."""

from collections.abc import Iterable, Iterator

from lexifleet.display.article import first_rows, plan_article, selection_note
from lexifleet.display.markup import Html, aside, html_table, tag
from lexifleet.display.next_swaps import NextSwaps
from lexifleet.display.pick_description import describe
from lexifleet.display.plan_tables import estimates_caption, estimates_table
from lexifleet.display.selection import EVERYTHING, Selection
from lexifleet.display.table import Table
from lexifleet_cli.documents.plan_overview import Overview, SafeOverview
from lexifleet_cli.documents.report_base import SHOW_HAS_ALL, Report, unit_in_words
from lexifleet_storage import estimates, queries
from lexifleet_storage.queries import Record


class PlanReport(Report):
    batch_title = "replacement plans"
    instance_title = "replacement plan"

    def sections(self, most_charts: int) -> Iterator[Html]:
        overview = (SafeOverview if queries.has_estimates(self.db, self.batch) else Overview)(self, most_charts)
        yield overview.provenance()
        yield from overview.lead()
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
        description = describe(record.result, record.plan, selection)
        yield from plan_article(description, self.most_rows, SHOW_HAS_ALL, _chance_charts(record))
        if stored := estimates.load(self.db, record.stored):
            uncertainty, found = stored
            yield tag("h4", "If the lives are off")
            yield aside(estimates_caption(uncertainty))
            yield html_table(estimates_table(record.plan, uncertainty, found))


def _chance_charts(record: Record) -> Iterator[Html]:
    if record.forecast:
        from lexifleet_cli.documents.chance_charts import chance_charts  # It loads the kernels.

        yield chance_charts(record)

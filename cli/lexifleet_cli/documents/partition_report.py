"""The sections of a report on partitions."""

from collections.abc import Iterator, Sequence

from lexifleet.display.article import partition_article, selection_note
from lexifleet.display.groups import PartitionDescription, size_rule, sum_rule
from lexifleet.display.markup import Html, aside, html_table, tag
from lexifleet.display.table import Table
from lexifleet.display.words import percent
from lexifleet.questions.table import objective_named
from lexifleet_cli.documents.provenance import unit_of
from lexifleet_cli.documents.report_base import SHOW_HAS_ALL, Report, instances_note, unit_in_words
from lexifleet_cli.text.figures import figures_of
from lexifleet_storage import queries
from lexifleet_storage.queries import Record
from lexifleet_storage.rows.results import Outline


class PartitionReport(Report):
    batch_title = "balanced groups"
    instance_title = "balanced groups"

    def sections(self, most_charts: int) -> Iterator[Html]:
        """What is not proved comes first."""
        outlines = sorted(queries.outlines(self.db, self.batch), key=lambda row: row.status == "optimal")
        charted = [row.position for row in outlines if row.life is not None][:most_charts]
        yield aside(f"Groups{size_rule(self.settings)}, {self._aim()}.")
        units = (row.unit for row in outlines)
        if self.settings.counts_groups:  # A count has no unit, but the values may.
            units = (record.instance.unit for record in queries.at(self.db, self.batch, charted))
        yield self.provenance_line(unit_of(units))
        yield self.tiles()
        yield from self._instances(outlines, set(charted))
        yield from self._groups(charted)

    def _aim(self) -> str:
        limit = self.settings.sum_limit
        if limit:
            return f"as {'few' if limit.sign < 0 else 'many'} as can be, each with a sum of {sum_rule(limit)}"
        if self.settings.counts_groups:
            return "as few as fit an instance's largest sum, or as many as reach its least"
        objective = objective_named(self.settings.objective)
        return f"such that the {objective.measure} is as {'small' if objective.sign < 0 else 'large'} as can be"

    def instance_sections(self, records: list[Record], machine: str | None) -> Iterator[Html]:
        yield self.provenance_line(unit_in_words(records[0].instance))
        yield from map(self._article, records)

    def _instances(self, outlines: Sequence[Outline], charted: set[int]) -> Iterator[Html]:
        value = objective_named(self.settings.objective).measure
        table = Table(["instance", "values", "groups", "status", value, "none does better than", "", "short by"], [])
        for row in outlines[: self.most_rows]:
            name = tag("a", row.name, href=f"#groups-{row.position}") if row.position in charted else row.name
            cells: list[object] = [name, row.n, row.k, row.status]
            if row.life is None:
                cells += [None, None, None, None]
            else:
                figures = figures_of(row)
                cells += [figures.value, figures.bound, row.unit, percent(figures.gap)]
            table.rows.append(cells)
        yield tag("h2", "Instances")
        yield from instances_note(self.most_rows, len(outlines), "first")
        yield html_table(table.without("groups") if self.settings.counts_groups else table)

    def _groups(self, charted: list[int]) -> Iterator[Html]:
        if charted:
            yield tag("h2", "Groups")
            yield from selection_note(len(charted), self.batch.size, "first", "“lexifleet show” prints any other")
        for position in charted:
            yield from map(self._article, queries.at(self.db, self.batch, [position]))

    def _article(self, record: Record) -> Html:
        description = PartitionDescription(record.partition, record.instance, record.settings)
        body = partition_article(description, self.most_rows, SHOW_HAS_ALL)
        return tag("article", body, id=f"groups-{record.stored.position}")

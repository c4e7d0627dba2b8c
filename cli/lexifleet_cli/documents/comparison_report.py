"""The page that `compare` writes."""

from collections.abc import Iterator, Sequence

from lexifleet.display.article import selection_note
from lexifleet.display.markup import Html, aside, html_table, tag
from lexifleet.display.table import Table
from lexifleet.display.words import listed
from lexifleet_cli.documents import report_base, time_charts
from lexifleet_cli.text.comparing import Totals, summary
from lexifleet_storage.db.database import Database
from lexifleet_storage.queries import listing


def page(db: Database, totals: Sequence[Totals]) -> str:
    batches = [totals[0].comparison.first, *(one.comparison.second for one in totals)]
    seconds = {batch.name: listing.columns(db, batch).seconds_to_prove for batch in batches}
    sections = [
        html_table(summary(totals)),
        tag("div", time_charts.proved_against_time(seconds, max(batch.size for batch in batches)), class_="plots"),
    ]
    if any(batch.reused for batch in batches):
        sections.append(aside("A reused result counts as having taken no time."))
    for one in totals:
        sections += _changes(one)
    return report_base.document(listed([batch.name for batch in batches]), "comparison", sections)


def _changes(totals: Totals) -> Iterator[Html]:
    comparison = totals.comparison
    yield tag("h2", f"{comparison.second.name} against {comparison.first.name}")
    yield tag("p", " ".join(totals.sentences()))
    names = {"a": comparison.first.name, "b": comparison.second.name}
    header = [f"{one[:-2]} in {names[one[-1]]}" if one[-2:] in ("_a", "_b") else one for one in comparison.header]
    for verdict, pairs in totals.kept.items():
        if pairs and verdict != "same":
            table = Table(header, list(map(comparison.row, pairs)))
            yield tag("h4", verdict.capitalize())
            yield from selection_note(len(pairs), totals.verdicts[verdict], "first", "“lexifleet compare” lists all")
            yield html_table(table.without("verdict", *table.empty_columns()))

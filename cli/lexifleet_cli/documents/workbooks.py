"""A batch as a workbook: a summary with a row for each instance, lists to work from, and where it all came from."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, Protocol

from lexifleet import Instance
from lexifleet.results.fields import BatchShape, Workbook, has_site, workbook_columns
from lexifleet_cli.documents import spreadsheet
from lexifleet_cli.documents.list_sheets import PartitionSheets, PlanSheets
from lexifleet_cli.documents.provenance import Provenance, unit_of
from lexifleet_cli.text.presentation import PARTITIONS, PLANS, Listing, Presentation, Solved
from lexifleet_cli.text.result_rows import full_row_maker


class _ListSheets(Protocol):
    """The sheets between the summary and “About”."""

    def add(self, instance: Instance, outcome: Any) -> None: ...

    def finish(self, unit: str) -> Sequence[tuple[str, str]]:
        """`unit` is that of all the instances, or empty. Returns notes for “About”."""


_LIST_SHEETS: dict[Presentation[Any], Callable[[spreadsheet.Book, Listing], _ListSheets]] = {
    PLANS: PlanSheets,
    PARTITIONS: PartitionSheets,
}


def write(path: Path, provenance: Provenance, solved: Iterable[Solved], listing: Listing) -> None:
    """The first sheet has what the other formats would have, under the same header of field names."""
    presentation = listing.presentation
    columns = _summary_columns(listing)
    hidden = {name for name, shown in columns.items() if shown != Workbook.SHOWN}
    summary_row = full_row_maker(list(columns), listing.selection)
    units = set()
    with spreadsheet.book(path, f"{provenance.name}, {provenance.made:%Y-%m-%d}") as book:
        details = None
        if listing.detailed:
            details = book.sheet(presentation.details_title, presentation.details_header(listing))
        summary = book.sheet("Summary", list(columns), hidden=hidden)
        lists = _LIST_SHEETS[presentation](book, listing)
        for instance, outcome in solved:
            units.add(instance.unit)
            if details:
                details.add(presentation.details(instance, outcome, listing))
            summary.add([summary_row(outcome)])
            lists.add(instance, outcome)
        notes = lists.finish(next(iter(units)) if len(units) == 1 else "")
        about = [("Name", provenance.name), *provenance.facts(unit_of(units)), *notes]
        book.sheet("About", [presentation.noun.capitalize(), "Details"], about)


def _summary_columns(listing: Listing) -> dict[str, Workbook]:
    """The releases disagree on the columns' places: version 0.1 had the lists among the others, and 0.2.0 had none.

    So that the most programs find a column by its place, the lists go last in a batch that 0.1 could not have made.
    """
    columns = workbook_columns(listing.presentation.fields, listing.shape)
    if _is_known_to_first_release(listing.shape):
        return columns
    return dict(sorted(columns.items(), key=lambda column: column[1] == Workbook.LIST))


def _is_known_to_first_release(shape: BatchShape) -> bool:
    return not has_site(shape) and shape.settings.buy is None

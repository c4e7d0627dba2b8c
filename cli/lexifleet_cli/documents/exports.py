"""Choosing a format, and writing results or partitions in it, to a file or to standard output."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path

from lexifleet.display.table import Table
from lexifleet.model.errors import InputError
from lexifleet.model.settings import Settings
from lexifleet_cli.documents import ics, spreadsheet, workbooks
from lexifleet_cli.documents.files import replacing
from lexifleet_cli.documents.provenance import Provenance
from lexifleet_cli.text import formats
from lexifleet_cli.text.formats import Export, Format
from lexifleet_cli.text.presentation import Listing, Solved
from lexifleet_cli.text.result_rows import rows_of

_NOT_A_PAGE = {*Export, "pdf", "tsv", "xls", "ods", "doc", "docx", "odt", "png", "jpg", "svg"} - {Export.table}


def check_page(path: Path) -> None:
    """A report is HTML, so its name must not promise something else."""
    if path.suffix.lower().lstrip(".") in _NOT_A_PAGE:
        raise InputError(f"{path}: the report is HTML, so end its name in .html; a browser can print that as a PDF")


def check_calendar(form: Export, settings: Settings) -> None:
    if form == Export.ics and settings.start is None:
        raise InputError("a calendar needs dates, and so a replacement plan that was given --start")


def choose(form: Export | None, path: Path | None) -> Export:
    """The format asked for, or the one that the file's ending names."""
    if form is None and path is not None:
        ending = path.suffix.lower().lstrip(".")
        if ending not in Export.__members__:
            raise InputError(f"{path}: its ending names no format; give --format")
        return Export(ending)
    if form == Export.xlsx and path is None:
        raise InputError("--format xlsx needs a file: give -o FILE")
    return form or Export.table


def write(form: Export, path: Path | None, provenance: Provenance, solved: Iterable[Solved], listing: Listing) -> None:
    """With no path it goes to standard output, which `choose` does not allow for a workbook."""
    if path is None:
        if form == Export.ics:
            sys.stdout.buffer.write(ics.calendar_file(provenance, solved, listing.selection))
        else:
            _print_rows(Format(form), solved, listing)
        return
    with replacing(path) as draft:
        if form == Export.ics:
            draft.write_bytes(ics.calendar_file(provenance, solved, listing.selection))
        elif form == Export.xlsx:
            workbooks.write(draft, provenance, solved, listing)
        else:
            with _printing_to(draft):
                _print_rows(Format(form), solved, listing)


def write_stock(form: Export, path: Path | None, title: str, table: Table) -> None:
    if form == Export.ics:
        raise InputError("a calendar cannot hold a stock list; write CSV, xlsx or JSON")
    if path is None:
        formats.write(Format(form), *table)
        return
    with replacing(path) as draft:
        if form == Export.xlsx:
            with spreadsheet.book(draft, title) as book:
                book.sheet("Stock", *table)
        else:
            with _printing_to(draft):
                formats.write(Format(form), *table)


@contextmanager
def _printing_to(path: Path) -> Iterator[None]:
    with path.open("w", encoding="utf-8", newline="") as file, redirect_stdout(file):
        yield


def _print_rows(form: Format, solved: Iterable[Solved], listing: Listing) -> None:
    header, rows, layout = rows_of(solved, listing, brief=form == Format.table)
    formats.write(form, header, rows, layout)

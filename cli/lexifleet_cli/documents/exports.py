"""Choosing a format, and writing results or partitions in it, to a file or to standard output."""

import sys
from collections.abc import Iterable
from contextlib import redirect_stdout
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
from lexifleet_cli.text.result_rows import Rows, rows_of
from lexifleet_cli.text.tables import PLAIN_LAYOUT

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
    if form in (Export.xlsx, Export.parquet) and path is None:
        raise InputError(f"--format {form} needs a file: give -o FILE")
    return form or Export.table


def write(form: Export, path: Path | None, provenance: Provenance, solved: Iterable[Solved], listing: Listing) -> None:
    """With no path it goes to standard output, which `choose` does not allow for a workbook or Parquet."""
    if form == Export.ics and path is None:
        sys.stdout.buffer.write(ics.calendar_file(provenance, solved, listing.selection))
    elif form == Export.ics and path is not None:
        with replacing(path) as draft:
            draft.write_bytes(ics.calendar_file(provenance, solved, listing.selection))
    elif form == Export.xlsx and path is not None:
        with replacing(path) as draft:
            workbooks.write(draft, provenance, solved, listing)
    else:
        _write_rows(form, path, rows_of(solved, listing, brief=form == Export.table))


def write_stock(form: Export, path: Path | None, title: str, table: Table) -> None:
    if form == Export.ics:
        raise InputError("a calendar cannot hold a stock list; write CSV, xlsx or JSON")
    header, rows = table
    write_table(form, path, title, Rows(list(header), rows, PLAIN_LAYOUT), sheet="Stock")


def write_table(form: Export, path: Path | None, title: str, rows: Rows, sheet: str | None = None) -> None:
    """In any format but a calendar's."""
    if form == Export.xlsx and path is not None:
        with replacing(path) as draft, spreadsheet.book(draft, title) as book:
            book.sheet(sheet or title, rows.header, rows.rows)
    else:
        _write_rows(form, path, rows)


def _write_rows(form: Export, path: Path | None, rows: Rows) -> None:
    if path is None:
        formats.write(Format(form), *rows)
    elif form == Export.parquet:
        from lexifleet_cli.documents import parquet  # pyarrow is slow to import.

        with replacing(path) as draft:
            parquet.write(draft, rows.header, rows.rows)
    else:
        with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as file, redirect_stdout(file):
            formats.write(Format(form), *rows)

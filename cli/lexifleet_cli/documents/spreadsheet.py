"""Rows as an Excel workbook, in which text is never a formula and numbers lose no digit."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

from lexifleet.errors import OperationError
from lexifleet.units import plain
from lexifleet_cli.text.formats import to_json

_ROWS = 1_048_576  # Excel's limits: rows a sheet, characters a cell, and digits a number.
_CHARACTERS = 32_767
_DIGITS = 15


def write(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Rows past a sheet's last go on to another sheet."""
    import xlsxwriter

    try:
        with xlsxwriter.Workbook(path, {"constant_memory": True}) as book:
            sheet, line = _new_sheet(book, header), 1
            for row in rows:
                if line == _ROWS:
                    sheet, line = _new_sheet(book, header), 1
                for column, value in enumerate(row):
                    _write_cell(sheet, line, column, value)
                line += 1
    except xlsxwriter.exceptions.XlsxFileError as error:
        raise OperationError(f"the workbook could not be written: {error}") from None


def _new_sheet(book: Any, header: Sequence[str]) -> Any:
    sheet = book.add_worksheet()
    sheet.set_column(0, len(header) - 1, 15)
    sheet.freeze_panes(1, 0)
    sheet.write_row(0, 0, header, book.add_format({"bold": True}))
    return sheet


def _write_cell(sheet: Any, line: int, column: int, value: Any) -> None:
    if isinstance(value, int | Decimal):
        value = float(value) if len(plain(value).replace(".", "").strip("0")) <= _DIGITS else plain(value)
    elif isinstance(value, list):
        value = to_json(value)
    if isinstance(value, float):
        sheet.write_number(line, column, value)
    elif value is not None:
        if len(value) > _CHARACTERS:
            value = "(too long for a cell; export with --schedule)"
        if value.startswith("<r>") and value.endswith("</r>"):  # XlsxWriter would take it for its own rich-text XML.
            sheet.write_rich_string(line, column, value[:1], value[1:2], value[2:])
        else:
            sheet.write_string(line, column, value)

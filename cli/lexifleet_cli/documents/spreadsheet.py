"""Tables as an Excel workbook, in which text is never a formula, numbers lose no digit, and a page is wide enough."""

import datetime
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path
from typing import Any

from rich.cells import cell_len

from lexifleet.display.words import safe
from lexifleet.errors import OperationError
from lexifleet.units import plain

_ROWS = 1_048_576  # Excel's limits: rows a sheet, and digits a number.
_DIGITS = 15
_WIDEST = 45  # Characters in a column. Longer text wraps.
_PORTRAIT = 95  # Characters that an upright page takes without shrinking.
_MEASURED = 2000  # Rows that set the widths.


@contextmanager
def book(path: Path, title: str) -> Iterator["Book"]:
    import xlsxwriter

    try:
        with xlsxwriter.Workbook(path, {"constant_memory": True}) as file:
            made = Book(file, title)
            yield made
            for table in made.tables:
                table.lay_out()
    except xlsxwriter.exceptions.XlsxFileError as error:
        raise OperationError(f"the workbook could not be written: {error}") from None


class Book:
    def __init__(self, file: Any, title: str) -> None:
        self.file, self.title = file, title
        self.tables: list[Table] = []
        line = {"valign": "top", "bottom": 1, "bottom_color": "#D7DDE5"}
        self.head = file.add_format({"bold": True, "bg_color": "#E4E8EE", "valign": "top", "text_wrap": True})
        self.plain, self.text = file.add_format(line), file.add_format(line | {"text_wrap": True, "indent": 1})
        self.date = file.add_format(line | {"num_format": "yyyy-mm-dd", "align": "left"})
        # The mark keeps it text even after someone has edited the cell.
        self.quoted = file.add_format(line | {"text_wrap": True, "indent": 1, "quote_prefix": True})

    def table(
        self, name: str, header: Sequence[str], rows: Iterable[Sequence[Any]] = (), hidden: Collection[str] = ()
    ) -> "Table":
        self.tables.append(table := Table(self, name, header, hidden))
        table.add(rows)
        return table


class Table:
    """Rows past a sheet's last go on to another sheet."""

    def __init__(self, book: Book, name: str, header: Sequence[str], hidden: Collection[str]) -> None:
        self._book, self._name, self._header, self._hidden = book, name, header, hidden
        self._widths = [len(title) + 2 for title in header]  # With room for the filter's button.
        self.sheets: list[Any] = []
        self._start_a_sheet()

    def _start_a_sheet(self) -> None:
        number = len(self.sheets) + 1
        self.sheets.append(self._book.file.add_worksheet(self._name + f" {number}" * (number > 1)))
        self.sheets[-1].write_row(0, 0, self._header, self._book.head)
        self._line = 1

    def add(self, rows: Iterable[Sequence[Any]]) -> None:
        for row in rows:
            if self._line == _ROWS:
                self._start_a_sheet()
            for column, value in enumerate(row):
                self._write(column, value)
            self._line += 1

    def _write(self, column: int, value: Any) -> None:
        book, sheet, place = self._book, self.sheets[-1], (self._line, column)
        if self._line < _MEASURED and value is not None:
            self._widths[column] = max(self._widths[column], min(cell_len(str(value)), _WIDEST))
        if isinstance(value, int | Decimal):
            value = float(value) if len(plain(value).replace(".", "").strip("0")) <= _DIGITS else plain(value)
        elif isinstance(value, datetime.date) and value.year <= 1900:  # Excel's dates begin there.
            value = str(value)
        if value is None:
            sheet.write_blank(*place, None, book.plain)
        elif isinstance(value, float):
            sheet.write_number(*place, value, book.plain)
        elif isinstance(value, datetime.date):
            sheet.write_datetime(*place, value, book.date)
        elif value.startswith("<r>") and value.endswith("</r>"):  # XlsxWriter would take it for its own rich-text XML.
            sheet.write_rich_string(*place, value[:1], value[1:2], value[2:], book.text)
        else:
            sheet.write_string(*place, value, book.quoted if value.startswith(tuple("=+-@")) else book.text)

    def lay_out(self) -> None:
        shown = [
            width + 3 for width, title in zip(self._widths, self._header, strict=True) if title not in self._hidden
        ]
        title = safe(self._book.title)[:100].replace("&", "&&")
        for sheet in self.sheets:
            for column, width in enumerate(self._widths):
                sheet.set_column(column, column, width + 3, None, {"hidden": self._header[column] in self._hidden})
            sheet.freeze_panes(1, 0)
            sheet.autofilter(0, 0, (self._line if sheet is self.sheets[-1] else _ROWS) - 1, len(self._header) - 1)
            sheet.repeat_rows(0)
            sheet.fit_to_pages(1, 0)
            sheet.set_header(f"&L {title}&R&A")
            sheet.set_footer("&RPage &P of &N")
            if sum(shown) > _PORTRAIT:
                sheet.set_landscape()

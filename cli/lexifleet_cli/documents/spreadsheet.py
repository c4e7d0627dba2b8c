"""Tables as an Excel workbook, in which text is never a formula, numbers lose no digit, and a page is wide enough."""

import datetime
import math
import textwrap
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path
from typing import Any

from rich.cells import cell_len

from lexifleet.display.words import safe
from lexifleet.model.errors import OperationError
from lexifleet.model.units import plain
from lexifleet_cli.text.formats import to_json

# Excel's limits.
_ROWS = 1_048_576  # In a worksheet.
_CHARACTERS = 32_767  # In a cell.
_DIGITS = 15  # In a number.
_TALLEST = 409  # Points in a row's height.

_TOO_LONG = "(too long for a cell; export with --schedule)"
_LINE_HEIGHT = 15  # Points.
_WIDEST = 45  # Characters in a column. Longer text wraps.
_PADDING = 3  # Characters that a column has beyond its contents.
_PORTRAIT = 95  # Characters that an upright page takes without shrinking.
_MEASURED = 2000  # Rows that set the widths.


@contextmanager
def book(path: Path, title: str) -> Iterator["Book"]:
    import xlsxwriter

    try:
        with xlsxwriter.Workbook(path, {"constant_memory": True}) as file:
            file.set_properties({"author": "lexifleet"})
            made = Book(file, title)
            yield made
            for sheet in made.sheets:
                sheet.lay_out()
    except xlsxwriter.exceptions.XlsxFileError as error:
        raise OperationError(f"the workbook could not be written: {error}") from None


class Book:
    def __init__(self, file: Any, title: str) -> None:
        self.file = file
        self.title = title
        self.sheets: list[Sheet] = []
        self.box_format = file.add_format({"border": 1})
        ruled = {"valign": "top", "bottom": 1, "bottom_color": "#D7DDE5"}
        left = {"align": "left", "indent": 1}
        self.header_format = file.add_format(left | {"bold": True, "bg_color": "#E4E8EE"})
        self.number_format = file.add_format(ruled | {"align": "right", "indent": 1})
        self.text_format = file.add_format(ruled | left | {"text_wrap": True})
        self.date_format = file.add_format(ruled | left | {"num_format": "yyyy-mm-dd"})
        # The mark keeps it text even after someone has edited the cell.
        self.quoted_format = file.add_format(ruled | left | {"text_wrap": True, "quote_prefix": True})
        # Wrapped text would make its row taller even when it is hidden. Filled text neither wraps nor spills over.
        self.list_format = file.add_format(ruled | {"align": "fill"})

    def sheet(
        self,
        name: str,
        header: Sequence[str],
        rows: Iterable[Sequence[Any]] = (),
        hidden: Collection[str] = (),
        ticked: str | None = None,
    ) -> "Sheet":
        """The cells of the `ticked` column are boxes."""
        sheet = Sheet(self, name, header, hidden, ticked)
        self.sheets.append(sheet)
        sheet.add(rows)
        return sheet


class Sheet:
    """A table. Rows past a worksheet's last go on to another. If it hides any column, it also hides the empty ones."""

    def __init__(
        self, book: Book, name: str, header: Sequence[str], hidden: Collection[str], ticked: str | None
    ) -> None:
        self._book = book
        self._name = name
        self._header = header
        self._hidden = hidden
        self._ticked = header.index(ticked) if ticked in header else None
        self._widths = [len(title) + 1 for title in header]  # With room for the filter's button.
        self._empty = set(header if hidden else ()) - {ticked}
        self._worksheets: list[Any] = []
        self._start_worksheet()

    def _start_worksheet(self) -> None:
        name = f"{self._name} {len(self._worksheets) + 1}" if self._worksheets else self._name
        self._worksheet = self._book.file.add_worksheet(name)
        self._worksheets.append(self._worksheet)
        for column, title in enumerate(self._header):  # A title may be a user's text.
            self._write_text(0, column, title, self._book.header_format)
        self._next_row = 1

    def show_first(self) -> None:
        """The workbook opens at this sheet. Its place among the others stays, since programs go by that."""
        self._worksheets[0].activate()

    def add(self, rows: Iterable[Sequence[Any]]) -> None:
        for row in rows:
            if self._next_row == _ROWS:
                self._start_worksheet()
            lines = max((_lines(value) for value in row if isinstance(value, str)), default=1)
            if lines > 1:  # Not every program makes a row tall enough by itself.
                self._worksheet.set_row(self._next_row, min(lines * _LINE_HEIGHT, _TALLEST))
            for column, value in enumerate(row):
                if isinstance(value, list):
                    self._write_list(column, value)
                else:
                    self._write(column, value)
            self._next_row += 1

    def _write_list(self, column: int, values: list[Any]) -> None:
        """As JSON, which is for programs, so its column should be a hidden one."""
        text = to_json(values, encoding="utf-8")
        if len(text) > _CHARACTERS:
            text = _TOO_LONG
        self._measure(column, text)
        self._worksheet.write_string(self._next_row, column, text, self._book.list_format)

    def _write(self, column: int, value: Any) -> None:
        book = self._book
        worksheet = self._worksheet
        row = self._next_row
        if value is None:
            worksheet.write_blank(row, column, None, book.box_format if column == self._ticked else book.number_format)
            return
        self._measure(column, value)
        value = _as_excel_holds_it(value)
        if isinstance(value, float):
            worksheet.write_number(row, column, value, book.number_format)
        elif isinstance(value, datetime.date):
            worksheet.write_datetime(row, column, value, book.date_format)
        else:
            is_formula_like = value.startswith(("=", "+", "-", "@"))
            self._write_text(row, column, value, book.quoted_format if is_formula_like else book.text_format)

    def _write_text(self, row: int, column: int, text: str, style: Any) -> None:
        if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take it for its own rich-text XML.
            self._worksheet.write_rich_string(row, column, text[:1], text[1:2], text[2:], style)
        else:
            self._worksheet.write_string(row, column, text, style)

    def _measure(self, column: int, value: Any) -> None:
        self._empty.discard(self._header[column])
        if self._next_row < _MEASURED:
            self._widths[column] = max(self._widths[column], min(cell_len(str(value)), _WIDEST))

    def lay_out(self) -> None:
        hidden = [title in self._hidden or title in self._empty for title in self._header]
        page_width = sum(width + _PADDING for width, hides in zip(self._widths, hidden, strict=True) if not hides)
        title = safe(self._book.title)[:100].replace("&", "&&")
        for worksheet in self._worksheets:
            for column, width in enumerate(self._widths):
                worksheet.set_column(column, column, width + _PADDING, None, {"hidden": hidden[column]})
            row_count = self._next_row if worksheet is self._worksheet else _ROWS
            worksheet.freeze_panes(1, 0)
            worksheet.autofilter(0, 0, row_count - 1, len(self._header) - 1)
            worksheet.repeat_rows(0)
            worksheet.fit_to_pages(1, 0)
            worksheet.set_header(f"&L {title}&R&A")
            worksheet.set_footer("&RPage &P of &N")
            if page_width > _PORTRAIT:
                worksheet.set_landscape()


def _as_excel_holds_it(value: Any) -> Any:
    """A number or a date that Excel would change becomes text."""
    if isinstance(value, int | Decimal):
        digits = plain(value).replace(".", "").strip("0")
        return float(value) if len(digits) <= _DIGITS else plain(value)
    if isinstance(value, datetime.date) and value.year <= 1900:  # Excel's dates begin there.
        return str(value)
    return value


def _lines(text: str) -> int:
    """How many it takes when wrapped."""
    if text.isascii() and len(text) <= _WIDEST:
        return text.count("\n") + 1
    total = 0
    for line in text.split("\n"):
        by_words = len(textwrap.wrap(line, _WIDEST))
        by_width = math.ceil(cell_len(line) / _WIDEST)  # Some characters take two places.
        total += max(by_words, by_width, 1)
    return total

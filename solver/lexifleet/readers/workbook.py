"""Excel workbooks, through calamine."""

import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

from lexifleet import limits
from lexifleet.errors import quoted
from lexifleet.readers import grid, layout
from lexifleet.readers.numerals import Typed, is_number
from lexifleet.readers.reading import Draft, Reading, Refusal
from lexifleet.readers.source import head

_CELL = re.compile(rb"""\br\s*=\s*["']([A-Za-z]*)(\d+)""")
_VALUELESS = re.compile(rb"""\bt=["']e["']|</f>\s*(<v\s*/>|<v></v>|</c>)""")


def is_workbook(stream: BinaryIO) -> bool:
    if head(stream, 4) == b"\xd0\xcf\x11\xe0":
        raise Refusal(None, "this is an old .xls file or a workbook with a password; save it as plain .xlsx or CSV")
    return head(stream, 4) == b"PK\x03\x04"


def drafts(stream: BinaryIO, reading: Reading) -> Iterator[Draft]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    with _explained():
        has_errors = _survey(stream)
        stream.seek(0)
        book = CalamineWorkbook.from_filelike(stream)
        names = [sheet.name for sheet in book.sheets_metadata if sheet.visible == SheetVisibleEnum.Visible]

    def rows_of(name: str) -> list[layout.Row]:
        with _explained():
            sheet = book.get_sheet_by_name(name)
            rows = [list(map(_cell, row)) for row in sheet.to_python()]
        # calamine gives an error cell as a blank. In a lone column that would pass for a blank row, and be skipped.
        strict = has_errors and sheet.width == 1
        return [
            (line, row if strict or any(row) else []) for line, row in enumerate(rows, (sheet.start or (0, 0))[0] + 1)
        ]

    if reading.hints.sheet is not None:
        chosen = _hinted(reading.hints.sheet, book.sheet_names)
    elif len(names) == 1:
        chosen = names[0]
    else:
        promise = {name: _promise(grid.sample(iter(rows_of(name))), reading) for name in names}
        best = [name for name in names if promise[name] == max(promise.values())]
        if len(best) != 1:
            raise Refusal(None, f"choose with --sheet from {', '.join(map(quoted, best or book.sheet_names))}")
        chosen = best[0]
        reading.note(f"read the sheet {quoted(chosen)}; --sheet names another")
    reading.label += f", sheet {quoted(chosen)}"
    rows = rows_of(chosen)
    return grid.drafts(lambda: iter(rows), reading)


def _hinted(hint: str, names: list[str]) -> str:
    for number, name in [*((None, name) for name in names), *enumerate(names, 1)]:
        if hint.casefold() == (name.casefold() if number is None else str(number)):
            return name
    raise Refusal(None, f"there is no sheet {quoted(hint)}; choose with --sheet from {', '.join(map(quoted, names))}")


def _promise(top: list[layout.Row], reading: Reading) -> int:
    if layout.named_header(top, reading.hints):
        return 2
    return any(is_number(cell) for _, cells in top for cell in cells)


def _cell(value: Any) -> str:
    if type(value) is float:
        return Typed(int(value) if value.is_integer() and abs(value) < 1e16 else repr(value))
    return str(value)


def _survey(stream: BinaryIO) -> bool:
    """Refuse what calamine would need too much memory for: it holds a sheet as a full rectangle.

    Returns whether any cell is an error, or a formula that was never worked out.
    """
    has_errors = False
    with zipfile.ZipFile(stream) as archive:
        if not any(name.lower() == "xl/workbook.xml" for name in archive.namelist()):
            raise Refusal(None, "this archive is not an .xlsx workbook; unpack it, or save it as .xlsx or CSV")
        if sum(member.file_size for member in archive.infolist()) > limits.WORKBOOK:
            raise Refusal(None, f"the workbook unpacks to more than {limits.WORKBOOK >> 20} MB; save the list as CSV")
        for member in archive.infolist():
            rows, columns, tail = 0, 0, b""
            with archive.open(member) as part:
                while block := part.read(1 << 20):
                    block, tail = tail + block, block[-64:]
                    has_errors |= bool(_VALUELESS.search(block))
                    if cells := _CELL.findall(
                        re.sub(rb"<c [^>]*/>|<row [^>]*>", b"", block)
                    ):  # Formatting takes no room.
                        rows = max(rows, *(int(number[:12]) for _, number in cells))
                        columns = max(columns, *map(_column_number, {letters[:6] for letters, _ in cells}))
            if rows * columns > limits.SHEET_CELLS:
                raise Refusal(
                    None, f"a sheet spans more than {limits.SHEET_CELLS:,} cells; look for a stray value far out"
                )
    return has_errors


def _column_number(letters: bytes) -> int:
    return sum(26**i * (letter - 64) for i, letter in enumerate(reversed(letters.upper())))


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except (Refusal, KeyboardInterrupt):
        raise
    except BaseException as error:  # A Rust panic is no Exception.
        raise Refusal(None, f"the workbook is damaged: {' '.join(str(error).split())[:200]}") from None

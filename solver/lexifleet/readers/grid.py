"""Rows of cells, from text or from a sheet: deciding whether they are a table or just numbers."""

import itertools
from collections.abc import Iterator

from lexifleet.readers import bare, layout, table
from lexifleet.readers.layout import Header, Row, Rows
from lexifleet.readers.reading import Draft, Reading


def sample(rows: Iterator[Row]) -> list[Row]:
    return list(itertools.islice((row for row in rows if not layout.is_filler(row[1])), layout.SAMPLE))


def header_of(top: list[Row], reading: Reading) -> Header:
    named = layout.named_header(top, reading.hints)
    index, start = (named[1], named[1] + 1) if named else layout.unnamed_header(top)
    body = top[start:]
    caption = index is not None and len(body) == 1 and layout.width(top[index][1]) == 1 < layout.width(body[0][1])
    return Header(body[0][0] - 1, [], (), top[:start]) if index is None or caption else layout.header_at(top, index)


def drafts(
    rows: Rows, reading: Reading, separator: str = "", *, free_text: bool = False, blocks: table.Blocks | None = None
) -> Iterator[Draft]:
    """In `free_text`, a block of numbers with no header is a list of lives. Elsewhere its columns mean something."""
    top = sample(rows())
    if not top:
        return
    header = header_of(top, reading)
    body = [row for row in top if row[0] > header.line]
    if header.cells or reading.hints.life_column or not _is_list(body, free_text):
        yield from table.drafts(table.Table(rows, header, separator, blocks), reading)
        return
    if header.above:
        reading.note(f"skipped the text above line {body[0][0]}")
    widths = {layout.width(cells) for _, cells in body}
    if len(body) > 1 and max(widths) > 1:
        tell = reading.warn if len(widths) == 1 else reading.note  # Rows of one width may well be a table.
        tell("every number was read as a life; --life-column picks one column")
    yield bare.draft((row for row in rows() if row[0] > header.line), reading, separator)


def _is_list(body: list[Row], free_text: bool) -> bool:
    if len(body) == 1:
        return True
    if not layout.is_numbers(body[0][1]):
        return all(layout.width(cells) <= 1 for _, cells in body[:-1])
    indexed = layout.width(body[0][1]) > 1 and layout.is_index([cells[0] for _, cells in body])
    return all(layout.width(cells) <= 1 for _, cells in body[:-1]) or (free_text and not indexed)

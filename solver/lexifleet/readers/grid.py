"""Rows of cells, from text or from a sheet: deciding whether they are a table or just numbers."""

import itertools
from collections.abc import Iterator

from lexifleet.readers import bare, layout, table
from lexifleet.readers.layout import Row
from lexifleet.readers.reading import Draft, Reading


def sample(rows: Iterator[Row]) -> list[Row]:
    return list(itertools.islice((row for row in rows if not layout.is_filler(row[1])), layout.SAMPLE))


def drafts(rows: table.Rows, reading: Reading, separator: str = "", *, free_text: bool = False) -> Iterator[Draft]:
    """In `free_text`, a block of numbers with no header is a list of lives. Elsewhere its columns mean something."""
    top = sample(rows())
    if not top:
        return
    named = layout.named_header(top, reading.hints)
    header, start = (named[1], named[1] + 1) if named else layout.unnamed_header(top)
    body = top[start:]
    if header is not None and len(body) == 1 and layout.width(top[header][1]) == 1 < layout.width(body[0][1]):
        header = None  # A caption above a row of numbers.
    if header is None and not reading.hints.life_column and _is_list(body, free_text):
        if start:
            reading.note(f"skipped the text above line {body[0][0]}")
        if len(body) > 1 and layout.width(body[0][1]) > 1:
            reading.note("every number was read as a life; --life-column picks one column")
        yield bare.draft((row for row in rows() if row[0] >= body[0][0]), reading, separator)
    else:
        found = layout.lay_out(None if header is None else top[header], body, reading)
        yield from table.drafts(rows, found, reading, separator)


def _is_list(body: list[Row], free_text: bool) -> bool:
    if len(body) == 1:
        return True
    if not layout.is_numbers(body[0][1]):
        return all(layout.width(cells) <= 1 for _, cells in body[:-1])
    indexed = layout.width(body[0][1]) > 1 and layout.is_index([cells[0] for _, cells in body])
    return all(layout.width(cells) <= 1 for _, cells in body[:-1]) or (free_text and not indexed)

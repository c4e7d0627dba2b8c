"""Text whose columns are lined up with spaces, where a blank cell shows only in the positions of the others."""

from collections.abc import Iterable, Iterator

from lexifleet.readers.layout import Row, is_filler
from lexifleet.readers.reading import Reading
from lexifleet.readers.vocabulary import STATISTIC


def realigned(rows: Iterable[Row], lines: Iterable[str], header_line: int, reading: Reading) -> Iterator[Row]:
    """The rows, with an empty cell put in wherever a row that is short has nothing under a header."""
    spans: list[tuple[int, int]] = []
    for (number, cells), line in zip(rows, lines, strict=True):
        if number == header_line:
            spans = _spans(cells, line)
        elif 1 < len(cells) < len(spans) and not is_filler(cells):
            places = [_under(span, spans) for span in _spans(cells, line)]
            if -1 not in places and places == sorted(set(places)):
                by_place = dict(zip(places, cells, strict=True))
                cells = [by_place.get(place, "") for place in range(len(spans))]
            elif not STATISTIC.fullmatch(cells[0]):
                text = f"this row has {len(cells)} of {len(spans)} cells, and the last were taken to be the blank ones"
                reading.warn(f"{text}; line the columns up, or save it as CSV", number)
        yield number, cells


def _spans(cells: list[str], line: str) -> list[tuple[int, int]]:
    line, spans, end = line.expandtabs(), [], 0
    for cell in cells:
        start = max(line.find(cell, end), end)
        end = start + len(cell)
        spans.append((start, end))
    return spans


def _under(span: tuple[int, int], headers: list[tuple[int, int]]) -> int:
    """The one header that a cell starts or ends with, or else overlaps; or −1."""
    flush = [i for i, (start, end) in enumerate(headers) if start == span[0] or end == span[1]]
    found = flush or [i for i, (start, end) in enumerate(headers) if start < span[1] and span[0] < end]
    return found[0] if len(found) == 1 else -1

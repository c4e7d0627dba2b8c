"""Tables that name a machine once for many rows: in a title above its block, or in the first row of it."""

import re
from collections.abc import Iterable, Iterator

from lexifleet.readers.layout import Header, Row, is_filler, trimmed
from lexifleet.readers.numerals import is_amount
from lexifleet.readers.vocabulary import STATISTIC

_PAGE = re.compile(r"\b(page|seite) \d|\bcontinued\b", re.IGNORECASE)
_PREFIX = re.compile(r"(machine|instance|asset|equipment)\s*:\s*", re.IGNORECASE)


def titles(header: Header, rows: Iterable[Row]) -> dict[int, str]:
    """The titles of blocks, by line. There are none unless the first block has one too.

    A title is a row with one text, or a label and a text. It stands above the header or a repeat of it. Under a single
    header a component with no life looks the same, so there it must follow a blank line or resemble the first title,
    which must not resemble the components.
    """
    first = title(header.above[-1][1]) if header.above else None
    found = {header.above[-1][0]: first} if first else {}
    model, started, waiting, last_line = "", False, None, header.line
    for line, cells in rows:
        if is_filler(cells):
            continue
        text, is_header = title(cells), header.is_repeated_by(cells)
        if is_header and waiting:
            found[waiting[0]] = waiting[1]
        elif text and not started and len(header.cells) > 1:
            found, model = {line: text}, _shape(text)
        elif text and model and (line > last_line + 1 or _shape(text) == model):
            found[line] = text
        elif not (started or found) or (model and not text and model in map(_shape, trimmed(cells))):
            return {}
        started, waiting, last_line = True, (line, text) if text else None, line
    return found if len(found) > 1 else {}


def title(cells: list[str]) -> str | None:
    said = [cell.strip() for cell in cells if cell.strip()]
    if len(said) == 2 and _PREFIX.fullmatch(said[0].rstrip(":") + ":"):
        return said[1]
    if len(said) != 1 or is_amount(said[0]) or STATISTIC.fullmatch(said[0]):
        return None
    return _PREFIX.sub("", said[0], 1).rstrip(":") or None


def _shape(text: str) -> str:
    return re.sub(r"\d+|\b\w$", "#", text)


def name_machines(found: dict[int, str]) -> bool:
    """Whether titles name machines, and not the pages of a report."""
    return len(set(found.values())) > 1 and not any(map(_PAGE.search, found.values()))


def titled(rows: Iterable[Row], header: Header, found: dict[int, str], at: int) -> Iterator[Row]:
    """The rows, with their block's title put in as one more cell."""
    machine = next(iter(found.values()))
    for line, cells in rows:
        if line in found:
            machine = found[line]
        elif is_filler(cells) or header.is_repeated_by(cells):
            yield line, cells
        else:
            yield line, [*cells[:at], *[""] * (at - len(cells)), machine, *cells[at:]]


def is_filled_down(cells: list[str]) -> bool:
    """Each machine is named once, from the first row on. If names repeat, a blank is a row that has no machine."""
    named = [cell for cell in cells if cell]
    return any(cells[:1]) and len(set(named)) == len(named) < len(cells)


def filled_down(rows: Iterable[Row], at: int) -> Iterator[Row]:
    machine = ""
    for line, cells in rows:
        if at < len(cells) and (name := cells[at].strip()):
            machine = machine if STATISTIC.fullmatch(name) or is_filler(cells) else name
        elif not is_filler(cells):
            cells = [*cells[:at], *[""] * (at - len(cells)), machine, *cells[at + 1 :]]
        yield line, cells

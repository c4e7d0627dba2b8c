"""Tables that fit the terminal.

A table that is too wide first loses its spare columns, then wraps its text. If even that will not do, each row
becomes a list of names and values. No value is ever cut short, except in a column that is there only as a glimpse.
"""

import itertools
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any

from rich.cells import cell_len, chop_cells

from lexifleet.display.words import cell
from lexifleet_cli.text import terminal

_SAMPLE = 1000  # Rows that set a table's widths. The rest stream past.
_NARROWEST = 10  # Text is wrapped no narrower.
_GLIMPSE = 24  # Spare columns give way until a glimpse has this much room.
_GAP = "  "


def print_table(
    header: Sequence[str],
    rows: Iterable[Sequence[Any]],
    spare: Sequence[str] = (),
    glimpse: bool = False,
    room: int = 0,
) -> None:
    """`spare` names columns that may go, in that order. With `glimpse`, the last column takes what room is left."""
    rest, room = iter(rows), room or terminal.columns()
    sample = list(itertools.islice(rest, _SAMPLE))
    rows, columns = itertools.chain(sample, rest), list(zip(header, *sample, strict=True))
    numeric = [any(isinstance(value, int | float | Decimal) for value in column) for column in columns]
    widths = {i: max(cell_len(cell(value)) for value in column) for i, column in enumerate(columns)}
    last = len(header) - 1
    if glimpse:
        full, widths[last] = widths[last], min(widths[last], _GLIMPSE)
    for i in [*(header.index(name) for name in spare if name in header), *[last] * glimpse]:
        if _total(widths) > room:
            del widths[i]
    if glimpse := glimpse and last in widths:
        widths[last] = min(full, widths[last] + room - _total(widths))
    if not _squeeze(widths, numeric, room):
        _print_lists([header[i] for i in widths], ([row[i] for i in widths] for row in rows), room)
        return
    rule = ["-" * widths.get(i, 0) for i in range(len(header))]
    for row in itertools.chain([header, rule], rows):
        texts = {i: cell(row[i]) for i in widths}
        if glimpse:
            others = {i: max(widths[i], cell_len(text)) for i, text in texts.items()} | {last: 0}
            texts[last] = _shortened(texts[last], room - _total(others))
        line = _line(texts.values(), widths, numeric)
        if cell_len(line) > room or (_total(widths) == room and any(cell_len(texts[i]) > widths[i] for i in widths)):
            pieces = ([text] if numeric[i] else terminal.wrapped(text, widths[i] or 1) for i, text in texts.items())
            line = "\n".join(_line(one, widths, numeric) for one in itertools.zip_longest(*pieces, fillvalue=""))
        print(line)


def _total(widths: dict[int, int]) -> int:
    return sum(widths.values()) + len(_GAP) * (len(widths) - 1)


def _squeeze(widths: dict[int, int], numeric: list[bool], room: int) -> bool:
    """Narrow the widest columns of text until the table fits. Returns whether it does."""
    widths.update({i: min(width, room) for i, width in widths.items() if not numeric[i]})
    while _total(widths) > room:
        narrowable = [i for i in widths if not numeric[i] and widths[i] > _NARROWEST]
        if not narrowable:
            return False
        widths[max(narrowable, key=widths.__getitem__)] -= 1
    return True


def _shortened(text: str, width: int) -> str:
    """Whole words only, so that no name is shown in part."""
    if cell_len(text) <= width:
        return text
    return f"{chop_cells(text, max(width - 3, 2))[0].rpartition(' ')[0]} ...".lstrip()


def _line(texts: Iterable[str], widths: dict[int, int], numeric: list[bool]) -> str:
    cells = []
    for text, (i, width) in zip(texts, widths.items(), strict=True):
        padding = " " * (width - cell_len(text))
        cells.append(padding + text if numeric[i] else text + padding)
    return _GAP.join(cells).rstrip()


def _print_lists(header: Sequence[str], rows: Iterable[Sequence[Any]], room: int) -> None:
    names = [cell(name) for name in header]
    margin = min(max(map(cell_len, names)), room // 2)
    for number, row in enumerate(rows):
        print("\n" * bool(number), end="")
        for name, value in zip(names, row, strict=True):
            pieces = terminal.wrapped(name, margin), terminal.wrapped(cell(value), room - margin - len(_GAP))
            for pair in itertools.zip_longest(*pieces, fillvalue=""):
                print(_line(pair, {0: margin, 1: 0}, [False, False]))

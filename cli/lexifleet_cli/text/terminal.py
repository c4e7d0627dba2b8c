"""Text for the terminal. A user's text never reaches it as markup or as control codes."""

import itertools
import shlex
import sys
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any

from rich.cells import cell_len

from lexifleet.display.words import cell, safe

_SAMPLE = 1000  # Rows that set a table's widths. The rest stream past.


def notice(text: str) -> None:
    print(safe(text), file=sys.stderr)


def say(text: str = "", flush: bool = False) -> None:
    print(safe(text), flush=flush)


def command(*words: str) -> str:
    """A command line to suggest."""
    return shlex.join(["lexifleet", *words])


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    rest = iter(rows)
    sample = list(itertools.islice(rest, _SAMPLE))
    columns = list(zip(header, *sample, strict=True))
    widths = [max(cell_len(cell(value)) for value in column) for column in columns]
    numeric = [any(isinstance(value, int | float | Decimal) for value in column) for column in columns]
    for row in itertools.chain([header, ["-" * width for width in widths]], sample, rest):
        cells = []
        for text, width, right in zip(map(cell, row), widths, numeric, strict=True):
            padding = " " * (width - cell_len(text))
            cells.append(padding + text if right else text + padding)
        print("  ".join(cells).rstrip())

"""Numbers with no table around them: a column, a row, or the literature's P||Cmax format."""

import re
from collections.abc import Iterable

from lexifleet import limits
from lexifleet.errors import InputError, quoted
from lexifleet.readers import layout, numerals
from lexifleet.readers.reading import Draft, Reading, Refusal
from lexifleet.readers.source import Text
from lexifleet.readers.vocabulary import SUMMARY
from lexifleet.units import Number

P_CMAX = re.compile(r"\s*p\s+p_cmax\b", re.IGNORECASE)


def is_filler(line: str) -> bool:
    return not line or layout.is_filler([line])


def draft(rows: Iterable[layout.Row], reading: Reading, separator: str = "") -> Draft:
    """One instance of all the numbers in these rows."""
    return Draft(None, reading.stem, None, _lives(rows, reading, separator))


def p_cmax(text: Text, reading: Reading) -> Draft:
    """A line `p p_cmax n k`, then n lives, then possibly a closing 0. Lines that start with `c` are comments."""
    rows = ((number, line.split()) for number, line in enumerate(text.lines(), 1) if not re.match(r"c(\s|$)", line))
    line, words = next(row for row in rows if not layout.is_filler(row[1]))
    if not re.fullmatch(r"p p_cmax \d{1,18} \d{1,18}", " ".join(words), re.ASCII | re.IGNORECASE):
        raise Refusal(line, "the first line must be `p p_cmax n k`")
    n, lives = int(words[2]), _lives(rows, reading, "")
    if len(lives) < n or lives[n:] not in ([], [0]):
        raise Refusal(line, f"the header promises {n} lives, but {len(lives)} numbers follow")
    return Draft(line, reading.stem, int(words[3]), lives[:n])


def _lives(rows: Iterable[layout.Row], reading: Reading, separator: str) -> list[Number]:
    kept, evidence, count = [], numerals.Evidence(), 0
    for line, cells in rows:
        if layout.is_filler(cells):
            continue
        cells = cells[: layout.width(cells) or 1]
        if SUMMARY.fullmatch(cells[0].strip().rstrip("0123456789.,;\t ")):
            reading.note(f"skipped the row {quoted(cells[0].strip())}", line)
        else:
            count += len(cells)
            if count > limits.COMPONENTS + 1:
                raise Refusal(line, f"more than {limits.COMPONENTS:,} components")
            kept.append((line, cells))
            for cell in cells:
                evidence.see(line, cell)
    mark, lives = evidence.mark(reading, separator) or ".", []
    for line, cells in kept:
        for cell in cells:
            try:
                lives.append(numerals.parse(cell, mark))
            except InputError as error:
                lives.append(0)
                reading.fault(line, f"life: {error}")
    return lives

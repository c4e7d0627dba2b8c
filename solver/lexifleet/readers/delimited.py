"""Text in rows: finding its separator."""

import csv
import itertools
import re
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

from lexifleet.readers import aligned, grid, layout
from lexifleet.readers.layout import Row
from lexifleet.readers.numerals import is_amount, is_number
from lexifleet.readers.reading import Draft, Reading, Refusal
from lexifleet.readers.source import Text

LARGE = 1 << 19  # Bytes from which reading by columns repays the import of pyarrow.

_WIDE, _SPACE = r"[ \t]{2,}", r"[ \t]+"  # Patterns: aligned columns, and words.
_SEPARATORS = ("\t", ";", "|", ",", _WIDE, _SPACE)
_NONE = "\0"  # A separator that never occurs, for one cell a line.
_SPACED = re.compile(r"\d{1,3}([.,]\d+)?|[1-9]\d?( \d{3})+([.,]\d+)?")


def drafts(text: Text, reading: Reading) -> Iterator[Draft]:
    top = [line[:100_000] for line in itertools.islice(text.lines(), 2 * layout.SAMPLE)]
    told = re.fullmatch(r'"?sep=([^"\w\n])"?\W*', top[0], re.IGNORECASE) if top else None
    separator = told[1] if told else _named_separator(top, reading) or _unnamed_separator(top, reading)
    spaced = any(f'{separator} "' in line for line in top)

    def split() -> Iterator[Row]:
        return itertools.islice(_split(text.lines(), separator, spaced), 1 if told else 0, None)

    def realigned() -> Iterator[Row]:
        ours, theirs = itertools.tee(text.lines())
        return aligned.realigned(_split(ours, separator), theirs, header.line - len(header.rows) + 1, reading)

    def blocks(after: int, width: int, wanted: list[int] | None) -> Iterator[Any]:
        from lexifleet.readers.blocks import of_text  # pyarrow is slow to import.

        return of_text(text, separator, partial(_split, separator=separator, spaced=False), after, width, wanted)

    rows, free_text = split, reading.suffix not in (".csv", ".tsv") and separator != "|"
    if separator in (_WIDE, _SPACE) and (sample := grid.sample(split())):
        rows = realigned if (header := grid.header_of(sample, reading)).cells else split
    large = text.size >= LARGE and separator in ("\t", ";", "|", ",", _NONE) and not spaced
    return grid.drafts(rows, reading, separator, free_text=free_text, blocks=blocks if large else None)


def _split(
    lines: Iterable[str], separator: str, spaced: bool = True, strict: bool = True, first: int = 1
) -> Iterator[Row]:
    if separator in (_WIDE, _SPACE):
        for number, line in enumerate(lines, first):
            yield number, [word.strip('"') for word in re.split(separator, line.strip())] if line.strip() else []
        return
    reader, number = csv.reader(lines, delimiter=separator, skipinitialspace=spaced), first
    try:
        for cells in reader:
            if (
                strict
                and reader.line_num + first - 1 > number
                and sum(cell.count(separator) for cell in cells if "\n" in cell) >= len(cells) - 1
            ):
                raise Refusal(number, "a quote opens here and swallows the next line")
            yield number, cells
            number = reader.line_num + first
    except csv.Error:
        if strict:
            raise Refusal(number, "a cell here is far too long; is a quote left open?") from None


def _named_separator(top: list[str], reading: Reading) -> str | None:
    """The separator under which some row makes the best header."""
    best = None
    for separator in (_NONE, *(one for one in _SEPARATORS if any(len(one) > 1 or one in line for line in top))):
        rows = grid.sample(_split(top, separator, strict=False))
        found = layout.named_header(rows, reading.hints)
        if found is None:
            continue
        (rank, index), body = found, rows[found[1] + 1 :]
        size = layout.width(rows[index][1])
        if size == 1 and len(body) == 1 and not _is_one_life(body[0][1][0]):
            return _unnamed_separator(top[body[0][0] - 1 :], reading)
        fits = separator != _SPACE or all(len(cells) in (size, size + 1) for _, cells in body[:3])
        if fits and (best is None or rank > best[0]):
            best = rank, separator
    return best[1] if best else None


def _is_one_life(text: str) -> bool:
    return " " not in text.strip() if is_number(text) else is_amount(text)


def _unnamed_separator(top: list[str], reading: Reading) -> str:
    """With no header to go by, the lines that are nearly all digits decide."""
    if top[:1] == [",0\n"]:  # As pandas heads a series that has no name.
        return ","
    lines = [
        (i, line.strip()) for i, line in enumerate(top, 1) if re.search(r"\d", line) and not layout.is_filler([line])
    ]
    if len(lines) > 1 and all(layout.is_numeric(line) and not is_number(line) for _, line in lines):
        return _NONE  # Each has its unit.
    plain = [(i, line) for i, line in lines if not re.search(r"[^\W\deE]", line)]
    lines = plain if 3 * len(plain) >= len(lines) else lines[len(lines) // 2 :]
    texts = [line.strip('"') if line.count('"') == 2 else line for _, line in lines]
    for separator in "\t;|":
        if texts and 2 * sum(separator in text for text in texts) >= len(texts):
            return _SPACE if separator == "\t" and not plain[1:] and " " in texts[0] and len(texts) == 1 else separator
    if len(texts) > 1 and 2 * sum(map(is_number, texts)) > len(texts):
        return _one_number_a_line(lines[0][0], texts, top[: lines[0][0] - 1], reading)
    if any(re.search(r", |,$|,[^ ]*,", text) or ("," in text and " " not in text) for text in texts):
        return ","
    return "," if texts and all(re.search(r"[^\W\d]\w*,|[^\d\s],|,[^\W\d]", text) for text in texts) else _SPACE


def _one_number_a_line(line: int, texts: list[str], above: list[str], reading: Reading) -> str:
    """Each line could be one number. Could it also be two?"""
    numbers = [text for text in texts if is_number(text)]
    if any(" " in text for text in numbers):
        if not all(map(_SPACED.fullmatch, numbers)) or reading.hints.life_column:
            return _SPACE
        if not reading.hints.decimal:
            raise Refusal(line, "a space may group thousands (say so with --decimal) or part columns (--life-column)")
    elif (
        all(text.count(",") == 1 and not re.search(r"\.\d{3},|,\d{3}\.", text) for text in numbers)
        and not reading.hints.decimal
    ):
        caption = next((text for text in reversed(above) if text.strip()), "")
        if reading.hints.life_column or caption.count(",") == 1:
            return ","
        if not caption:
            raise Refusal(
                line, "a comma may be part of the number (say so with --decimal) or part columns (--life-column)"
            )
    return _NONE

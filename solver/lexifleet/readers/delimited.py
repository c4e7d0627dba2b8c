"""Text in rows: finding its separator."""

import csv
import itertools
import re
from collections.abc import Iterable, Iterator

from lexifleet.readers import grid, layout
from lexifleet.readers.layout import Row
from lexifleet.readers.numerals import is_number
from lexifleet.readers.reading import Draft, Reading, Refusal
from lexifleet.readers.source import Text

_WIDE, _SPACE = r"[ \t]{2,}", r"[ \t]+"  # Patterns: aligned columns, and words.
_SEPARATORS = ("\t", ";", "|", ",", _WIDE, _SPACE)
_NONE = "\0"  # A separator that never occurs, for one cell a line.
_SPACED = re.compile(r"\d{1,3}([.,]\d+)?|[1-9]\d?( \d{3})+([.,]\d+)?")


def drafts(text: Text, reading: Reading) -> Iterator[Draft]:
    top = [line[:100_000] for line in itertools.islice(text.lines(), 2 * layout.SAMPLE)]
    told = re.fullmatch(r'"?sep=([^"\w\n])"?\W*', top[0], re.IGNORECASE) if top else None
    separator = told[1] if told else _named_separator(top, reading) or _unnamed_separator(top, reading)
    spaced = any(f'{separator} "' in line for line in top)

    def rows() -> Iterator[Row]:
        return itertools.islice(_split(text.lines(), separator, spaced), 1 if told else 0, None)

    return grid.drafts(rows, reading, separator, free_text=reading.suffix not in (".csv", ".tsv") and separator != "|")


def _split(lines: Iterable[str], separator: str, spaced: bool = True, strict: bool = True) -> Iterator[Row]:
    if separator in (_WIDE, _SPACE):
        for number, line in enumerate(lines, 1):
            yield number, [word.strip('"') for word in re.split(separator, line.strip())] if line.strip() else []
        return
    reader, number = csv.reader(lines, delimiter=separator, skipinitialspace=spaced), 1
    try:
        for cells in reader:
            if (
                strict
                and reader.line_num > number
                and sum(cell.count(separator) for cell in cells if "\n" in cell) >= len(cells) - 1
            ):
                raise Refusal(number, "a quote opens here and swallows the next line")
            yield number, cells
            number = reader.line_num + 1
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
        if size == 1 and len(body) == 1 and (not is_number(body[0][1][0]) or " " in body[0][1][0].strip()):
            return _unnamed_separator(top[body[0][0] - 1 :], reading)
        aligned = separator != _SPACE or all(len(cells) in (size, size + 1) for _, cells in body[:3])
        if aligned and (best is None or rank > best[0]):
            best = rank, separator
    return best[1] if best else None


def _unnamed_separator(top: list[str], reading: Reading) -> str:
    """With no header to go by, the lines that are nearly all digits decide."""
    if top[:1] == [",0\n"]:  # As pandas heads a series that has no name.
        return ","
    lines = [
        (i, line.strip()) for i, line in enumerate(top, 1) if re.search(r"\d", line) and not layout.is_filler([line])
    ]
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
    return "," if texts and all(re.search(r"[^\d\s],", text) for text in texts) else _SPACE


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

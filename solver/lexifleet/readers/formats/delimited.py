"""Text in rows: finding what parts its cells, and splitting it."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

from lexifleet.model import limits
from lexifleet.model.errors import quoted
from lexifleet.readers.formats import header
from lexifleet.readers.formats.source import Text
from lexifleet.readers.formats.table import Header, Row, Rows, Table, is_filler, is_filler_line, width
from lexifleet.readers.reading import TOO_MANY, Reading, Refusal
from lexifleet.readers.words import STATISTIC
from lexifleet.readers.words.numerals import is_amount, is_clock, is_number

# A separator of more than one character is a pattern.
_WIDE = r"[ \t]{2,}"
_SPACE = r"[ \t]+"
_TABS = r" *\t[ \t]*"
_PAIR = r"\s*(?:=|:\s)\s*(?=[\d:]*[^:=]*$)|(?<!\s\d)(?<!\s\d\d)(?<!:\d\d):(?=[^:=]*$)"  # Not the colon of a clock.
_NONE = "\0"  # Never occurs, and so gives one cell a line.
_SEPARATORS = (_NONE, "\t", ";", "|", ",", _WIDE, _SPACE)
_FIXED = re.compile(r"BEGIN \S[^,;\t\n]*\n|.*\n-+( -+)+ ?\n")  # As a machine tool starts its table, or Slurm.
_FRAME = re.compile(r"BEGIN \S.*|\[END\]|;.*")
_SPACED = re.compile(r"\d{1,3}([.,]\d+)?|[1-9]\d?( \d{3})+([.,]\d+)?")


def tables(text: Text, reading: Reading) -> Iterator[Table]:
    top = [line[:100_000] for line in itertools.islice(text.lines(), 2 * header.SAMPLE)]
    told = re.fullmatch(r'"?sep=([^".\w\n])"?\W*', top[0], re.IGNORECASE) if top else None
    is_fixed = bool(_FIXED.match("".join(top[:2])))
    separator = told[1] if told else _SPACE if is_fixed else _separator(top, reading)
    spaced = any(f'{separator} "' in line for line in top)

    def lines() -> Iterator[str]:
        return ("\n" if _FRAME.fullmatch(line.strip()) else line for line in text.lines()) if is_fixed else text.lines()

    def split() -> Iterator[Row]:
        return itertools.islice(_split(lines(), separator, spaced), 1 if told else 0, None)

    def aligned() -> Iterator[Row]:
        return _aligned(lines(), separator, found.line - len(found.rows) + 1, len(found.cells), is_fixed, reading)

    def blocks(line: int, width: int, wanted: dict[int, str]) -> Iterator[Any]:
        from lexifleet.readers.formats.arrow import of_text  # pyarrow is slow to import.

        gap = " " if len(separator) > 1 else separator
        return of_text(text, gap, partial(_split, separator=separator, spaced=False), line, width, wanted)

    rows: Rows = split
    if separator in (_WIDE, _SPACE, _TABS) and (sample := header.sample(split())):
        found = Header(*sample[0], [sample[0][1]]) if is_fixed else header.header_of(sample, reading.hints)
        if found.cells:
            rows = aligned
        elif separator == _SPACE:
            shapes = Counter(_shape(cells) for line, cells in sample if line > found.line)
            rows = partial(_with_spaced_ends, split, shapes.most_common(1)[0][0], reading)
    free_text = reading.suffix not in (".csv", ".tsv") and separator not in ("|", _PAIR)
    by_columns = (len(separator) == 1 or separator == _SPACE) and not (spaced or is_fixed)
    return header.tables(rows, reading, separator, free_text=free_text, blocks=blocks if by_columns else None)


def _split(
    lines: Iterable[str], separator: str, spaced: bool = True, strict: bool = True, first: int = 1
) -> Iterator[Row]:
    if len(separator) > 1:
        split = re.compile(separator).split
        for number, line in enumerate(lines, first):
            words = split(line.strip(), limits.COMPONENTS) if line.strip() else []
            if len(words) > limits.COMPONENTS:
                raise Refusal(number, TOO_MANY)
            yield number, [word.strip('"') for word in words] if '"' in line else words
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
            if len(cells) > limits.COMPONENTS and any(cells[limits.COMPONENTS :]):
                raise Refusal(number, TOO_MANY)
            yield number, cells
            number = reader.line_num + first
    except csv.Error:
        if strict:
            raise Refusal(number, "a cell here is far too long; is a quote left open?") from None


def _aligned(
    lines: Iterable[str], separator: str, header_line: int, size: int, is_fixed: bool, reading: Reading
) -> Iterator[Row]:
    """Rows of lined-up text, where a blank cell shows only in the positions of the others."""
    spans: list[tuple[int, int]] = []
    ours, theirs = itertools.tee(lines)
    for (number, cells), line in zip(_split(ours, separator), theirs, strict=True):
        if number == header_line:
            spans = _spans(cells, line)[-size:]
        elif spans and (is_fixed or 1 < len(cells) < size) and not is_filler(cells):
            places = [_under(span, spans) for span in _spans(cells, line)]
            places = list(itertools.accumulate(places, max)) if is_fixed else places  # A cell may have several words.
            if -1 not in places and (is_fixed or places == sorted(set(places))):
                cells = [" ".join(itertools.compress(cells, map(i.__eq__, places))) for i in range(size)]
            elif not STATISTIC.fullmatch(cells[0]):
                text = f"this row has {len(cells)} of {size} cells, and the last were taken to be the blank ones"
                reading.doubt("blanks", text, number, times=0)
        yield number, cells


def _with_spaced_ends(rows: Rows, usual: tuple[bool, ...], reading: Reading) -> Iterator[Row]:
    """Text in the last column may have spaces of its own, in a row that begins as most do."""
    last = len(usual) - 1
    for line, cells in rows():
        is_spaced = len(cells) > len(usual) > 1 and not usual[last] and _shape(cells[: len(usual)]) == usual
        if is_spaced and any(_shape(cells[last:])):
            reading.doubt("names", f"took {quoted(' '.join(cells[last:]))} as one cell, number and all", line, times=0)
        yield line, [*cells[:last], " ".join(cells[last:])] if is_spaced else cells


def _shape(cells: list[str]) -> tuple[bool, ...]:
    return tuple(map(is_amount, cells[:50]))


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


def _separator(top: list[str], reading: Reading) -> str:
    lines = [line.strip() for line in top if not is_filler_line(line)]
    pairs = [re.split(_PAIR, line) for line in lines if not (is_clock(line) or re.search(r"[,;\t|].*:", line))]
    if 3 * sum(len(pair) == 2 and is_amount(pair[1]) for pair in pairs) >= 2 * max(len(lines), 2):
        return _PAIR
    separator = _named_separator(top, reading) or _unnamed_separator(top, reading)
    tabbed = [line.rstrip("\n") for line in top if "\t" in line.strip()]
    tabs = [line.count("\t") for line in tabbed]
    if separator == "\t" and len(set(tabs)) > 1 and ("\t\t" in tabbed[0].strip() or max(tabs) > tabs[0]):
        sizes = [len(re.split(_TABS, line.strip())) for line in tabbed]
        return _TABS if max(sizes) == sizes[0] and any("\t\t" in line.strip() for line in tabbed) else separator
    return separator


def _named_separator(top: list[str], reading: Reading) -> str | None:
    """The separator under which some row makes the best header."""
    best = None
    for separator in (one for one in _SEPARATORS if one == _NONE or any(len(one) > 1 or one in line for line in top)):
        rows = header.sample(_split(top, separator, strict=False))
        found = header.named_header(rows, reading.hints)
        if found is None:
            continue
        (rank, index), body = found, rows[found[1] + 1 :]
        size = width(rows[index][1])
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
    lines = [(i, line.strip()) for i, line in enumerate(top, 1) if re.search(r"\d", line) and not is_filler([line])]
    if len(lines) > 1 and all(header.is_numeric(line) and not is_number(line) for _, line in lines):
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
    if header.is_numbers(texts[0].split()):  # It may hold the counts above a list.
        numbers.append(texts[0])
    if any(" " in text for text in numbers):
        if not all(map(_SPACED.fullmatch, numbers)) or reading.hints.life_column or reading.hints.skip is not None:
            return _SPACE
        if not reading.hints.decimal:
            others = "columns (--life-column), or counts above a list (--skip 2)"
            raise Refusal(line, f"a space may group thousands (say so with --decimal) or part {others}")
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

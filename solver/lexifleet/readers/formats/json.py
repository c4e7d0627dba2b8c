"""JSON and JSON Lines."""

import io
import itertools
import json
import re
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Any, NamedTuple

from lexifleet.model import limits
from lexifleet.model.errors import InputError, quoted
from lexifleet.readers.formats import header, lists
from lexifleet.readers.formats.source import Text
from lexifleet.readers.formats.table import WIDEST, Header, Record, Row, Table, is_filler_line
from lexifleet.readers.hints import Hints, several
from lexifleet.readers.reading import Reading, Refusal, flag
from lexifleet.readers.words import VALUE, normal
from lexifleet.readers.words.numerals import cell_of, is_number
from lexifleet.readers.words.sense import Sense, sense

OPENING = re.compile(r'\{|\[(?!\d+[-:/]\d)\s*(?:[-\d{\["\]]|$)')  # A log's line may open with a time in brackets.
RUN = 1 << 18  # Bytes of lines that are handed on together.

_GAP = re.compile(r"[\s,]*")
_AFTER_A_NUMBER = re.compile(r"\s*(,(?!\s*,)|$)|[ \t]*\n")
_NUMBERS = (int, Decimal)


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        keys = sorted(key for key, _ in pairs)
        raise InputError(f"duplicate key {quoted(next(a for a, b in itertools.pairwise(keys) if a == b))}")
    return members


_decode = json.JSONDecoder(parse_float=Decimal, parse_constant=Decimal, object_pairs_hook=_object).raw_decode
_FAILURES = (ValueError, ArithmeticError, RecursionError)


class Lines(NamedTuple):
    """Lines of JSON from this one on, not yet parsed."""

    line: int
    text: bytes

    def records(self, reading: Reading) -> Iterator[Record]:
        for number, line in enumerate(map(bytes.decode, io.BytesIO(self.text)), self.line):
            if not _has_a_value(line):
                continue
            try:
                value, end = _decode(line, 0 if line[0] == "{" else len(line) - len(line.lstrip(" \t\ufeff")))
                if line[end:].strip(", \t\n"):
                    raise json.JSONDecodeError("Extra data", line, end)
            except _FAILURES as error:
                reading.fault(number, _cause(error))
            else:
                yield from (Record(number, member) for member in _unwrapped(value, reading))


def parts(text: Text, reading: Reading) -> Iterator[Table | Record | Lines]:
    rest: Iterator[Any] = _values(text, reading)
    top: list[Record] = list(itertools.islice(rest, 2))
    if len(top) == 1 and isinstance(top[0].value, dict):
        top = [Record(top[0].line, member) for member in _reshaped(top[0].value, reading)]
    if not top:
        return
    first = top[0].value
    is_pair = isinstance(first, list) and any(isinstance(cell, str) and not is_number(cell) for cell in first[:WIDEST])
    are_twos = len(top) > 1 and all(isinstance(one.value, list) and len(one.value) == 2 for one in top)
    is_pair |= are_twos and bool(reading.hints.life_column)
    if are_twos and not is_pair:
        reading.doubt("lists", "took each pair as an instance of two lives; --life-column picks one of the two")
    if not is_pair and (isinstance(first, list) or (isinstance(first, dict) and not _is_row(first, reading))):
        yield from [top[0]._replace(is_alone=True)] if len(top) == 1 else itertools.chain(top, rest)
        return
    for part in rest:
        top += part.records(reading) if isinstance(part, Lines) else [part]
    if isinstance(first, dict | list):
        yield from _tables(top, reading)
    else:
        yield lists.table(lambda: ((one.line, [cell_of(one.value) or "null"]) for one in top), reading)


def names_lives(key: str, hints: Hints) -> bool:
    name = normal(key)
    return name in ("lives", "life") or (hints.of_values and " " not in name and bool(VALUE.fullmatch(name)))


def _has_lives(keys: Iterable[str], reading: Reading) -> bool:
    return any(names_lives(key, reading.hints) for key in keys)


def _reshaped(whole: dict[str, Any], reading: Reading) -> list[Any]:
    """A file's one object, as the records that it stands for. Its keys may be names, or a table's columns."""
    keys, values = [normal(key) for key in whole], list(whole.values())
    of_values = reading.hints.of_values and _has_lives(keys, reading)
    if not whole or "lives" in keys or (of_values and (len(keys) == 1 or "k" in keys or "values" in keys)):
        return [whole]
    arrays = [key for key, one in whole.items() if isinstance(one, list) and one]
    if len(arrays) == 1 and isinstance(whole[arrays[0]][0], dict):  # As a web service wraps its answer.
        return _members(whole, arrays[0], reading)
    has_life = of_values or any(sense(key) not in (Sense.UNKNOWN, Sense.OTHER) and len(key.split()) < 4 for key in keys)
    if all(type(value) in _NUMBERS for value in values):
        is_row = reading.hints.life_column or any(key in ("life", "lifetime") for key in keys)
        slots = {"k": whole["k"]} if type(whole.get("k")) is int and not reading.ks else {}
        return [whole if is_row else {"lives": {key: whole[key] for key in whole if key not in slots}} | slots]
    if all(isinstance(value, list) for value in values):
        if has_life and len(set(map(len, values))) == 1:
            return [dict(zip(whole, row, strict=True)) for row in zip(*values, strict=True)]
        return [{"name": name, "lives": lives} for name, lives in whole.items()]
    if all(isinstance(value, dict) for value in values):
        if has_life:  # As pandas writes a frame.
            return [{key: column.get(index) for key, column in whole.items()} for index in values[0]]
        if _is_row(values[0], reading) or _has_lives(values[0], reading):
            return [{"name": name} | record for name, record in whole.items()]
        return [{"name": name, "lives": lives} for name, lives in whole.items()]
    return [whole]


def _values(text: Text, reading: Reading) -> Iterator[Record | Lines]:
    """The first two are records. A file of one value a line streams; any other is read whole."""
    top = list(itertools.islice(filter(_has_a_value, text.lines()), 2))
    if top and not any(re.fullmatch(r"\{.*\},?", line.strip()) for line in top[: 1 + top[0].startswith("{")]):
        yield from _document(text, reading)
        return
    line, found = 1, 0
    for piece in text.pieces(RUN):
        lines = io.BytesIO(piece)
        while found < 2 and (one := lines.readline()):
            records = list(Lines(line, one).records(reading))
            line, found = line + 1, found + len(records)
            yield from records
        if rest := lines.read():
            yield Lines(line, rest)
            line += rest.count(b"\n")


def _has_a_value(line: str) -> bool:
    return line[0] == "{" or not is_filler_line(line)


def _document(text: Text, reading: Reading) -> Iterator[Record]:
    """The members of an array, or values that follow one another."""
    lines, size = [], 0
    for piece in text.lines():
        size += len(piece)
        if size > limits.DOCUMENT:
            raise Refusal(None, f"a JSON document may have {limits.DOCUMENT >> 20} MB; write it as JSON Lines")
        lines.append("\n" if is_filler_line(piece) else piece)
    source = "".join(lines).rstrip()
    position, counted, line = len(source) - len(source.lstrip()), 0, 1
    arrays = len(re.findall(r"^\[", source, re.MULTILINE)) > 1 and re.match(r"\s*\[[^\[\n]*\]\s*\n", source)
    if source[position] == "[" and not arrays:
        if not source.endswith("]"):
            raise Refusal(source.count("\n") + 1, "the JSON array is not closed; is the file cut short?")
        source, position = source[:-1], position + 1
    while (position := _GAP.match(source, position).end()) < len(source):  # type: ignore[union-attr]
        line, counted = line + source.count("\n", counted, position), position
        try:
            value, position = _decode(source, position)
        except _FAILURES as error:
            raise Refusal(getattr(error, "lineno", line), _cause(error)) from None
        if not isinstance(value, dict | list) and not _AFTER_A_NUMBER.match(source, position):
            raise Refusal(line, "not valid JSON: numbers must have one comma between them")
        yield from (Record(line, member) for member in _unwrapped(value, reading))


def _unwrapped(value: Any, reading: Reading) -> list[Any]:
    is_wrapped = isinstance(value, dict) and "lives" not in value and isinstance(value.get("instances"), list)
    return _members(value, "instances", reading) if is_wrapped else [value]


def _members(wrapper: dict[str, Any], inner: str, reading: Reading) -> list[Any]:
    for key in sorted(wrapper.keys() - {inner, *several(reading.hints.ignore_column)}):
        is_doubt = key in ("k", "installed")
        advice = f"; {flag('ignore-column', key)} confirms it" * is_doubt
        reading.tally(f"left out {quoted(key)}, which stands beside {quoted(inner)}{advice}", None, doubt=is_doubt)
    return list(wrapper[inner])


def _cause(error: BaseException) -> str:
    if isinstance(error, json.JSONDecodeError):
        return f"not valid JSON: {error.msg.removesuffix(' at')} at column {error.colno}"
    if isinstance(error, RecursionError):
        return "the JSON is nested too deeply"
    return str(error) if isinstance(error, InputError) else "a number is far out of range"


def _is_row(record: dict[str, Any], reading: Reading) -> bool:
    """A component's record, as pandas writes them, and not an instance's."""
    if any(isinstance(value, list | dict) and names_lives(key, reading.hints) for key, value in record.items()):
        return False
    keys = [key for key, value in itertools.islice(record.items(), WIDEST) if not isinstance(value, list | dict)]
    named = reading.hints.life_column or (reading.hints.of_values and _has_lives(keys, reading))
    return "lives" not in record and bool(named or {sense(key) for key in keys} - {Sense.UNKNOWN})


def _tables(records: list[Record], reading: Reading) -> Iterator[Table]:
    """Of objects, whose keys are the header, or of arrays such as pairs of a name and a value."""
    kind = type(records[0].value)
    for line, value, _ in records:
        if type(value) is not kind:
            raise Refusal(line, f"expected {'an object' if kind is dict else 'an array'}, like those before it")
    keys = list(dict.fromkeys(key for one in records for key in one.value))[:WIDEST] if kind is dict else []
    reading.counts_rows = len({one.line for one in records}) < len(records)
    rows: list[Row] = [
        (i if reading.counts_rows else line, list(map(cell_of, map(value.get, keys) if keys else value)))
        for i, (line, value, _) in enumerate(records, 1)
    ]
    return iter([Table(rows.__iter__, Header(0, keys))]) if keys else header.tables(rows.__iter__, reading)

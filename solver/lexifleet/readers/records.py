"""JSON and JSON Lines."""

import itertools
import json
import re
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from lexifleet import limits
from lexifleet.errors import InputError, quoted
from lexifleet.readers import bare, layout, numerals, table
from lexifleet.readers.reading import Draft, Reading, Refusal
from lexifleet.readers.source import Text
from lexifleet.readers.vocabulary import columns_for, normal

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


def drafts(text: Text, reading: Reading) -> Iterator[Draft]:
    values = _values(text, reading)
    top = list(itertools.islice(values, 2))
    values = itertools.chain(top, values)
    if not top:
        return
    line, first = top[0]
    if not isinstance(first, dict | list):
        numbers = ((line, [_cell(value) or "null"]) for line, value in values)
        yield bare.draft(numbers, reading)
    elif isinstance(first, dict) and _is_row(first, reading):
        yield from _rows(list(values), reading)
    else:
        for number, (line, value) in enumerate(values, 1):
            try:
                draft = _draft(line, value, reading.stem if len(top) == 1 else f"{reading.stem}-{number}", reading)
            except InputError as error:
                reading.fault(line, str(error))
            else:
                yield draft


def _values(text: Text, reading: Reading) -> Iterator[tuple[int, Any]]:
    """Each value with its line. A file of one value a line streams; any other is read whole."""
    lines = (
        (number, line) for number, line in enumerate(text.lines(), 1) if line[0] == "{" or not bare.is_filler(line)
    )
    top = list(itertools.islice(lines, 2))
    if top and not any(re.fullmatch(r"\{.*\},?", line.strip()) for _, line in top[: 1 + top[0][1].startswith("{")]):
        yield from _document(text)
        return
    for number, line in itertools.chain(top, lines):
        try:
            value, end = _decode(line, 0 if line[0] == "{" else len(line) - len(line.lstrip(" \t\ufeff")))
            if line[end:].strip(", \t\n"):
                raise json.JSONDecodeError("Extra data", line, end)
        except _FAILURES as error:
            reading.fault(number, _cause(error))
        else:
            yield from ((number, member) for member in _unwrapped(value))


def _document(text: Text) -> Iterator[tuple[int, Any]]:
    """The members of an array, or values that follow one another."""
    lines, size = [], 0
    for piece in text.lines():
        size += len(piece)
        if size > limits.JSON_DOCUMENT:
            raise Refusal(None, f"a JSON document may have {limits.JSON_DOCUMENT >> 20} MB; write it as JSON Lines")
        lines.append("\n" if bare.is_filler(piece) else piece)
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
        yield from ((line, member) for member in _unwrapped(value))


def _unwrapped(value: Any) -> list[Any]:
    wraps = isinstance(value, dict) and "lives" not in value and isinstance(value.get("instances"), list)
    return value["instances"] if wraps else [value]


def _cause(error: BaseException) -> str:
    if isinstance(error, json.JSONDecodeError):
        return f"not valid JSON: {error.msg.removesuffix(' at')} at column {error.colno}"
    if isinstance(error, RecursionError):
        return "the JSON is nested too deeply"
    return str(error) if isinstance(error, InputError) else "a number is far out of range"


def _draft(line: int, record: Any, default_name: str, reading: Reading) -> Draft:
    if isinstance(record, list):
        record = {"lives": record}
    if not isinstance(record, dict):
        raise InputError('expected an object such as {"name": "pump-7", "k": 3, "lives": [4, 7, 8]}')
    if "lives" not in record:
        record = {normal(key): value for key, value in record.items()}
    lives, components, installed = record.get("lives"), record.get("components"), record.get("installed")
    if isinstance(lives, dict) and components is None:
        components, lives = list(lives), list(lives.values())
    if not isinstance(lives, list):
        raise InputError('"lives" must be there, as a list of numbers')
    if lives and isinstance(lives[0], str):
        lives = [_number(life) for life in lives]
    k = None if reading.has_k else _number(record.get("k"))
    if isinstance(k, Decimal) and k.is_finite() and k.adjusted() < 18 and k == k.to_integral_value():
        k = int(k)
    name = record.get("name", record.get("instance", default_name))
    components = None if components is None else _names(components, "components")
    return Draft(
        line, _name(name, "name"), k, lives, components, () if installed is None else _names(installed, "installed")
    )


def _number(value: Any) -> Any:
    """A number that was stored as text."""
    return (
        Decimal(value)
        if isinstance(value, str) and re.fullmatch(r" *-?\d+(\.\d+)?([eE][-+]?\d{1,3})? *", value)
        else value
    )


def _name(value: Any, key: str) -> str:
    if type(value) not in (str, int):
        raise InputError(f'"{key}" must hold text, not {quoted("null" if value is None else value)}')
    return str(value)


def _names(values: Any, key: str) -> list[str]:
    if not isinstance(values, list):
        raise InputError(f'"{key}" must be a list of names')
    return [_name(value, key) for value in values]


def _is_row(record: dict[str, Any], reading: Reading) -> bool:
    """A component's record, as pandas writes them, and not an instance's."""
    names = [
        normal(key)
        for key, value in itertools.islice(record.items(), layout.WIDEST)
        if not isinstance(value, list | dict)
    ]
    return "lives" not in record and bool(reading.hints.life_column or columns_for("life", names)[1])


def _rows(records: list[tuple[int, Any]], reading: Reading) -> Iterator[Draft]:
    for line, record in records:
        if not isinstance(record, dict):
            raise Refusal(line, "expected an object, like those before it")
    header = list(dict.fromkeys(key for _, record in records for key in record))[: layout.WIDEST]
    one_line = records[0][0] == records[-1][0]  # Then records are counted in place of lines.
    rows = [
        (i if one_line else line, [_cell(record.get(key)) for key in header])
        for i, (line, record) in enumerate(records, 1)
    ]
    return table.drafts(lambda: iter(rows), layout.lay_out((0, header), rows[: layout.SAMPLE], reading), reading)


def _cell(value: Any) -> str:
    return numerals.Typed(value) if type(value) in _NUMBERS else "" if value is None else str(value)

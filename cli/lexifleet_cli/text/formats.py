"""Streaming rows as a table, CSV, JSON or JSON Lines, with numbers kept exact."""

import codecs
import itertools
import json
import re
import sys
from collections.abc import Iterable, Sequence
from decimal import Decimal
from enum import StrEnum
from typing import Any

import orjson

from lexifleet.display.words import safe
from lexifleet.model.units import plain
from lexifleet_cli.text.tables import PLAIN_LAYOUT, Layout, print_table

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")  # A file may yet be printed, and these command a terminal.
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_HIGH_CONTROL = re.compile("[\x7f-\x9f]")  # JSON may hold these as they are, but a terminal would obey them.
_NOT_ASCII = re.compile(r"[^ -~]+")


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"
    jsonl = "jsonl"


class Export(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"
    jsonl = "jsonl"
    xlsx = "xlsx"
    ics = "ics"
    parquet = "parquet"


def write(form: Format, header: Sequence[str], rows: Iterable[Sequence[Any]], layout: Layout = PLAIN_LAYOUT) -> None:
    """`layout` matters only to a table."""
    if form == Format.table:
        print_table(header, rows, layout)
    elif form == Format.csv:
        sys.stdout.writelines(map(_csv_line, itertools.chain([header], rows)))
    elif form == Format.jsonl:
        for row in rows:
            sys.stdout.write(to_json(dict(zip(header, row, strict=True))) + "\n")
    else:
        separator = "["
        for row in rows:
            print(separator, to_json(dict(zip(header, row, strict=True))), sep="\n", end="")
            separator = ","
        print("[]" if separator == "[" else "\n]")


def to_json(value: Any, encoding: str | None = None) -> str:
    """For a stream in this encoding, which by default is that of standard output."""
    try:
        text = orjson.dumps(value, default=_json_value).decode()
    except TypeError:  # orjson takes no integer past 64 bits, but passes a decimal's digits through.
        text = orjson.dumps(_as_decimals(value), default=_json_value).decode()
    if text.isascii():
        return text
    is_utf8 = codecs.lookup(encoding or sys.stdout.encoding).name == "utf-8"
    escaped = _HIGH_CONTROL if is_utf8 else _NOT_ASCII  # JSON in any other encoding is valid only as ASCII.
    return escaped.sub(lambda match: json.dumps(match[0])[1:-1], text)


def _as_decimals(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _as_decimals(member) for name, member in value.items()}
    if isinstance(value, list):
        return list(map(_as_decimals, value))
    return Decimal(value) if type(value) is int else value


def _json_value(value: Any) -> Any:
    return orjson.Fragment(plain(value)) if isinstance(value, Decimal) and value.is_finite() else _text(value)


def _text(value: Any) -> str:
    return value.hex() if isinstance(value, bytes) else str(value)


def _csv_line(row: Sequence[Any]) -> str:
    """The standard library's writer takes longer over a plan's long cells than all else together."""
    return (",".join(map(_csv_cell, row)) or '""') + "\n"


def _csv_cell(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, Decimal):
        return plain(value)
    if isinstance(value, list | dict):
        text = to_json(value)
    elif isinstance(value, str | bytes):
        text = _harmless(_text(value))
    else:
        return str(value)
    needs_quotes = '"' in text or "," in text or "\n" in text
    return '"' + text.replace('"', '""') + '"' if needs_quotes else text


def _harmless(text: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    if _FORMULA.match(text):
        text = f"'{text}"
    if text.isprintable():
        return text
    return safe(text) if sys.stdout.isatty() else _CONTROL.sub(lambda found: safe(found[0]), text)

"""An option that has one amount for all kinds of part, or one for each. The kind "" stands for all the others.

>>> of_kind({"seal": 60, "": 14}, "bearing"), of_kind({"seal": 60}, "bearing"), of_kind(7, "bearing")
(14, None, 7)
"""

from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any, TypeAlias

import orjson

from lexifleet.model.option import Check, TextForm
from lexifleet.model.option_checks import read_by
from lexifleet.model.units import Number, plain

PerKind: TypeAlias = Number | Mapping[str, Number] | None


def of_kind(amounts: PerKind, kind: str) -> Number | None:
    return amounts.get(kind, amounts.get("")) if isinstance(amounts, Mapping) else amounts


def each_read_by(reader: Callable[[Any], Number]) -> Check:
    def read(given: object) -> PerKind:
        if isinstance(given, Mapping) and given:
            return {str(kind): reader(amount) for kind, amount in given.items()}
        return reader(given)

    return read_by(read)


def in_words(amounts: PerKind, show: Callable[[Number], str] = plain) -> str:
    by_kind = amounts if isinstance(amounts, Mapping) else {"": amounts or 0}
    others = "others" if len(by_kind) > 1 else ""
    kinds = sorted(by_kind, key=lambda kind: not kind)
    return ", ".join(f"{kind or others} {show(by_kind[kind])}".lstrip() for kind in kinds)


def _write(amounts: Number | Mapping[str, Number]) -> str:
    if isinstance(amounts, Mapping):
        return orjson.dumps({kind: plain(amount) for kind, amount in amounts.items()}).decode()
    return plain(amounts)


def _read(text: str) -> PerKind:
    if text.startswith("{"):
        return {kind: Decimal(amount) for kind, amount in orjson.loads(text).items()}
    return Decimal(text)


PER_KIND = TextForm(_write, _read)

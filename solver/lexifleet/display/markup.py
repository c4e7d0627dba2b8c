"""Building HTML in which anything not built here is escaped."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from html import escape
from typing import Any

from lexifleet.display.words import cell

_WHOLE = 32  # Characters.


class Html(str):
    """Text that is already markup."""


def tag(name: str, *children: Any, **attributes: Any) -> Html:
    """Children are markup, plain values, or iterables of either. `kind` stands for `class`."""
    pairs = ((("class" if key == "kind" else key).replace("_", "-"), value) for key, value in attributes.items())
    opening = "".join(f' {key}="{escape(cell(value))}"' for key, value in pairs if value not in (None, ""))
    return Html(f"<{name}{opening}>{''.join(map(_markup, children))}</{name}>")


def _markup(child: Any) -> str:
    if isinstance(child, Html):
        return child
    return (
        "".join(map(_markup, child))
        if isinstance(child, Iterable) and not isinstance(child, str)
        else escape(cell(child))
    )


def _kind(column: Sequence[Any]) -> str | None:
    """A serial or a date must not break at its hyphen. Only long text may wrap."""
    if any(isinstance(value, int | float | Decimal) for value in column):
        return "number"
    return "whole" if all(isinstance(value, Html) or len(cell(value)) <= _WHOLE for value in column) else "long"


def table(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> Html:
    kinds = [_kind([row[i] for row in rows]) for i in range(len(header))]

    def line(name: str, values: Sequence[Any]) -> Html:
        return tag("tr", (tag(name, value, kind=kind) for value, kind in zip(values, kinds, strict=True)))

    return tag(
        "div",
        tag("table", tag("thead", line("th", header)), tag("tbody", (line("td", row) for row in rows))),
        kind="scroll",
    )

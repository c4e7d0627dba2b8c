"""Building HTML in which anything not built here is escaped."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from html import escape
from typing import Any

from lexifleet.display.table import Table
from lexifleet.display.words import cell

_LONGEST_UNWRAPPED = 32  # Characters.


class Html(str):
    """Text that is already markup."""


def tag(name: str, /, *children: Any, **attributes: Any) -> Html:
    """Children are markup, plain values, or iterables of either. `class_` stands for `class`, and `_` for `-`."""
    opening = name
    for key, value in attributes.items():
        if value not in (None, ""):
            attribute = key.rstrip("_").replace("_", "-")
            opening += f' {attribute}="{escape(cell(value))}"'
    return Html(f"<{opening}>" if name == "input" else f"<{opening}>{_markup(children)}</{name}>")


def _markup(child: Any) -> str:
    if isinstance(child, Html):
        return child
    if isinstance(child, Iterable) and not isinstance(child, str):
        return "".join(map(_markup, child))
    return escape(cell(child))


def aside(text: str) -> Html:
    """A paragraph in quieter type."""
    return tag("p", text, class_="quiet")


def html_table(table: Table) -> Html:
    classes = [_css_class([row[index] for row in table.rows]) for index in range(len(table.header))]

    def line(cell_tag: str, values: Sequence[Any]) -> Html:
        cells = (tag(cell_tag, value, class_=css_class) for value, css_class in zip(values, classes, strict=True))
        return tag("tr", cells)

    head = tag("thead", line("th", table.header))
    body = tag("tbody", (line("td", row) for row in table.rows))
    return tag("div", tag("table", head, body), class_="scroll")


def _css_class(column: Sequence[Any]) -> str:
    """A serial or a date must not break at its hyphen. Only long text may wrap."""
    if any(isinstance(value, int | float | Decimal) for value in column):
        return "number"
    if all(isinstance(value, Html) or len(cell(value)) <= _LONGEST_UNWRAPPED for value in column):
        return "whole"
    return "long"

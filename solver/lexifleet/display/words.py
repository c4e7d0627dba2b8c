"""Values as text. A user's text never holds a control code after this."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from lexifleet.model.units import plain, tidy


def safe(text: str) -> str:
    if text.isprintable():
        return text
    return "".join(character if character.isprintable() else ascii(character)[1:-1] for character in text)


def cell(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        return f"{value:.15g}"
    if isinstance(value, Decimal):
        return plain(value)
    return safe(str(value))


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def percent(share: float) -> str:
    three_digits = Decimal(f"{100 * share:.3g}")
    return f"{plain(tidy(three_digits))}%"


def in_unit(title: str, unit: str | None) -> str:
    """A column's title."""
    return f"{title} ({unit})" if unit else title


def and_more(total: int, shown: int) -> str:
    """The end of a list that may have been cut short."""
    return f" and {total - shown:,} more" if total > shown else ""


def listed(names: Sequence[str], most: int | None = None) -> str:
    shown = names[:most]
    return ", ".join(shown) + and_more(len(names), len(shown))


def chance_in_words(chance: float) -> str:
    """An estimate, so never quite 0 or 100%."""
    if 0.001 <= chance <= 0.999:
        return f"{chance:.1%}"
    return "under 0.1%" if chance < 0.5 else "over 99.9%"

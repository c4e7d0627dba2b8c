"""Rows that sum a table up, and so are no components."""

from collections.abc import Sequence
from statistics import median
from typing import Any

from lexifleet.errors import quoted
from lexifleet.readers.reading import Reading


def is_statistic(value: Any, lives: Sequence[Any]) -> bool:
    """Whether a number is the total, the least, the most, the middle or the count of several lives."""
    if len(lives) < 2:
        return False
    value, numbers = float(value), [float(life) for life in lives]
    exact = (min(numbers), max(numbers), median(numbers), len(numbers))
    return value in exact or any(abs(value - one) <= 0.5 for one in (sum(numbers), sum(numbers) / len(numbers)))


def check_last(
    name: str, lives: Any, components: Sequence[str] | None, line: int | None, reading: Reading, exponent: int = 0
) -> None:
    """Warn if an instance's last component looks like a footer that no word gave away. `lives` may be in ticks."""
    if len(lives) < 4:
        return
    if components is None:
        if 0 < lives[-1] == (sum(lives[:-1]) if isinstance(lives, list) else lives[:-1].sum()):
            text = f"the last life of {quoted(name)} is the sum of the others; if it is a total, remove it"
            reading.tally("last", text, line, doubt=True)
    elif not _is_code(components[-1]) and all(map(_is_code, components[:-1])):
        *others, last = (float(life) / 10**-exponent for life in lives)
        if is_statistic(last, others) or " " in components[-1] or ":" in components[-1]:
            text = f"the last row of {quoted(name)}, {quoted(components[-1])}, is unlike the others"
            reading.tally("last", f"{text}; if it is a footer, leave it out with --where", line, doubt=True)


def _is_code(name: str) -> bool:
    return name[-1].isdigit() or (len(name) < 4 and name.isupper()) or any(map(str.isdigit, name))

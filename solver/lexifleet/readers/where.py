"""Keeping only the rows that `--where` asks for."""

from collections.abc import Sequence
from decimal import Decimal, InvalidOperation

from lexifleet.readers.hints import Condition


class Where:
    """A row must have one of the wanted values in each column that has any, and none of the unwanted ones."""

    def __init__(self, conditions: Sequence[Condition], indices: Sequence[int]) -> None:
        self._tests: dict[tuple[int, bool], set[object]] = {}
        for condition, index in zip(conditions, indices, strict=True):
            self._tests.setdefault((index, condition.wanted), set()).add(_comparable(condition.value))

    def __bool__(self) -> bool:
        return bool(self._tests)

    @property
    def selecting(self) -> set[int]:
        """The columns in which a blank makes a row go."""
        return {index for (index, wanted), values in self._tests.items() if wanted and "" not in values}

    def keeps(self, cells: Sequence[str]) -> bool:
        return all(
            (_comparable(cells[index] if index < len(cells) else "") in values) == wanted
            for (index, wanted), values in self._tests.items()
        )


def _comparable(text: str) -> object:
    """Case and padding do not matter, and 1 is 1.0."""
    text = text.strip().casefold()
    try:
        return Decimal(text) if text[:1].isdigit() and "e" not in text else text
    except InvalidOperation:
        return text

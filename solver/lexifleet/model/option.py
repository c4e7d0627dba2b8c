"""What `Settings` declares of each option."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, NamedTuple, TypeAlias

# From an option's name and the value that was given, to the value that is kept. It raises `InputError`.
Check: TypeAlias = Callable[[str, Any], object]


class Scope(Enum):
    """Which batches take an option."""

    ALL = auto()
    PLANS = auto()  # A partition refuses it.
    PARTITIONS = auto()  # Giving it asks for a partition.


class TextForm(NamedTuple):
    """How a value is stored in a column of text. What `read` returns still goes through the option's check."""

    write: Callable[[Any], str]
    read: Callable[[str], object]


class Label(NamedTuple):
    """How reports and workbooks list an option."""

    place: int  # In that list.
    words: str
    show: Callable[[Any], str] | None = None  # From the whole settings. By default it is the stored text.


def _unchecked(name: str, value: object) -> object:
    return value


@dataclass(frozen=True)
class Option:
    check: Check = _unchecked  # It is not called for the default value.
    scope: Scope = Scope.ALL
    changeable: bool = False  # Whether `replan` may change it.
    text: TextForm | None = None  # With none, the column holds the value itself.
    label: Label | None = None

    def to_column(self, value: object) -> object:
        return value if value is None or self.text is None else self.text.write(value)

    def from_column(self, stored: Any) -> object:
        return stored if stored is None or self.text is None else self.text.read(stored)

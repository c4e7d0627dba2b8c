"""What `Settings` declares of each option, and the checks that several options share."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from numbers import Integral, Real
from typing import Any, NamedTuple, TypeAlias, TypeVar

from lexifleet.model.errors import InputError, quoted

# From an option's name and the value that was given, to the value that is kept. It raises `InputError`.
Check: TypeAlias = Callable[[str, Any], object]
T = TypeVar("T")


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


def whole_number(low: int, high: int) -> Check:
    def check(name: str, value: Any) -> int:
        if not (issubclass(type(value), Integral) and low <= value <= high):
            raise InputError(f"{name} must be a whole number from {low} to {high}, not {quoted(value)}")
        return int(value)

    return check


def probability(name: str, value: Any) -> object:
    if not (issubclass(type(value), Real) and 0 <= value <= 1):
        raise InputError(f"{name} must be a number from 0 to 1, not {quoted(value)}")
    return value


def true_or_false(name: str, value: object) -> bool:
    if value not in (True, False):
        raise InputError(f"{name} must be True or False, not {quoted(value)}")
    return bool(value)


def read_by(reader: Callable[[Any], T]) -> Callable[[str, Any], T]:
    """The check that calls this reader, and begins its errors with the option's name."""

    def check(name: str, value: object) -> T:
        try:
            return reader(value)
        except InputError as error:
            raise InputError(f"{name.replace('_', ' ')}: {error}") from None

    return check

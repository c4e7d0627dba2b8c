"""What the user says of a file, to settle a doubt."""

import codecs
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal, InvalidOperation
from functools import cached_property
from os import PathLike
from typing import Any, ClassVar

from lexifleet.model.errors import InputError, did_you_mean, quoted
from lexifleet.readers.words import FACTS
from lexifleet.readers.words.states import State, meaning, state_of

# What `--accept` takes: the doubts that no other flag settles, or not all at once.
TOPICS = ("blanks", "columns", "footers", "hidden", "lists", "names", "overdue", "rates", "sheets", "slots", "sums")
Several = str | Iterable[str] | None


@dataclass
class Condition:
    """What `--where` asks of a column: one of the wanted values, if there are any, and none of the unwanted."""

    wanted: set[object] = field(default_factory=set)
    unwanted: set[object] = field(default_factory=set)

    def keeps(self, cell: str) -> bool:
        value = comparable(cell)
        return value not in self.unwanted and (value in self.wanted or not self.wanted)


@dataclass(frozen=True)
class Hints:
    """A column is given by its header or its number from 1. An empty name means that there is no such column."""

    of_values: ClassVar[bool] = False
    dated: ClassVar[bool] = False

    life_column: str | None = None
    used_column: str | None = None
    name_column: str | None = None
    instance_column: str | None = None
    k_column: str | None = None
    quantity_column: str | None = None
    installed_column: str | None = None
    scrapped_column: str | None = None
    slot_column: str | None = None
    unit_column: str | None = None
    type_column: str | None = None
    per_day_column: str | None = None
    per_week_column: str | None = None
    days_per_week_column: str | None = None
    meter_column: str | None = None
    cv_column: str | None = None
    sd_column: str | None = None
    carry: Several = None
    ignore_column: Several = None
    where: Several | Mapping[str, Any] = None
    means: Several | Mapping[str, Any] = None
    accept: Several = None
    skip: int | None = None
    unit: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    strict: bool = False
    pool: bool = False
    save_profile: str | PathLike[str] | None = None
    columns: Sequence[str] = ()  # The headers that a profile expects.
    inherited: Mapping[str, Any] = field(default_factory=dict)  # An earlier batch's flags, for use where they fit,
    exported: Mapping[str, Any] = field(default_factory=dict)  # and those that read the stock list written from it.

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal must be . or , and not {quoted(self.decimal)}")
        if self.unit is not None and not (len(self.unit) <= 20 and self.unit.isprintable()):
            raise InputError(f"--unit must be a short word such as h or cycles, not {quoted(self.unit)}")
        if self.skip is not None and (type(self.skip) is not int or self.skip < 0):
            raise InputError(f"--skip must be a whole number from 0, not {quoted(self.skip)}")
        try:
            b"\n".decode(codecs.lookup(self.encoding or "ascii").name, errors="ignore")
        except (LookupError, ValueError):
            raise InputError(f"unknown --encoding {quoted(self.encoding)}; try utf-8, cp1252 or cp932") from None
        for name in ("carry", "ignore_column", "where", "means", "accept"):
            object.__setattr__(self, name, several(getattr(self, name)))
        for topic in set(several(self.accept)).difference(TOPICS):
            raise InputError(f"--accept takes {', '.join(TOPICS)}, not {quoted(topic)}{did_you_mean(topic, TOPICS)}")
        _ = self.conditions, self.meanings  # Bad ones are refused now, before any file is read.

    def column(self, role: str) -> str | None:
        hint: str | None = getattr(self, keyword(role))
        return hint

    def explains(self, cell: str) -> bool:
        return comparable(cell) in self.meanings

    def state(self, cell: str, yes: State | None = None) -> State | None:
        """What a cell says of a component: in a word, or also as an answer, if a yes stands for a state."""
        return self.meanings.get(comparable(cell)) or (meaning(cell, yes) if yes else state_of(cell))

    def looks_for(self, fact: str) -> bool:
        """A column that describes the machine is taken unasked only where it matters."""
        return self.column(fact) is None and any([self.pool, self.dated, self.per_day_column, self.per_week_column])

    @cached_property
    def joins(self) -> bool:
        """Whether a draft may be less than an instance, or have more to it than lives."""
        return self.needs_drafts or any([self.dated, *map(self.column, FACTS)])

    @property
    def needs_drafts(self) -> bool:
        """Whether that may be more than the facts of one machine, which a chunk can hold."""
        return any([self.pool, self.type_column, self.carry, self.exported])

    @cached_property
    def conditions(self) -> dict[str, Condition]:
        """By column."""
        conditions: dict[str, Condition] = {}
        for text in several(self.where):
            if not (match := re.fullmatch(r"([^=]+?)(!?)==?(.*)", text, re.DOTALL)):
                raise InputError(f"--where must be COLUMN=VALUE or COLUMN!=VALUE, not {quoted(text)}")
            column = next((one for one in conditions if comparable(one) == comparable(match[1])), match[1])
            condition = conditions.setdefault(column, Condition())
            (condition.unwanted if match[2] else condition.wanted).add(comparable(match[3]))
        return conditions

    @cached_property
    def meanings(self) -> dict[object, State]:
        """By a status word's comparable form. Of two for one word, the later holds."""
        meanings = {}
        for text in several(self.means):
            if not (match := re.fullmatch(rf"(.*)=\s*({'|'.join(State)})\s*", text, re.DOTALL | re.IGNORECASE)):
                raise InputError(f"--means must be WORD=installed, WORD=spare or WORD=scrapped, not {quoted(text)}")
            meanings[comparable(match[1])] = State(match[2].lower())
        return meanings


class ValueHints(Hints):
    """For a partition. Its values are read as lives are, but under more headers, and messages call them values."""

    of_values = True


class DatedHints(Hints):
    """For plans that need a use per day."""

    dated = True


@dataclass(frozen=True)
class PastHints(Hints):
    """For past lives. A component that is still running is read as installed."""

    running: Several | Mapping[str, Any] = None  # As COLUMN=VALUE.


def keyword(role: str) -> str:
    return f"{role.replace('-', '_')}_column"


def several(values: Any) -> list[str]:
    """A flag that may repeat, as a list. A mapping stands for KEY=VALUE, once for each value."""
    if isinstance(values, Mapping):
        return [f"{key}={value}" for key in values for value in several(values[key])]
    if isinstance(values, Iterable) and not isinstance(values, str):
        return list(map(str, values))
    return [] if values is None else [str(values)]


def comparable(text: str) -> object:
    """Case and padding do not matter, and 1 is 1.0."""
    text = text.strip().casefold()
    try:
        return Decimal(text) if text[:1].isdigit() and "e" not in text else text
    except InvalidOperation:
        return text

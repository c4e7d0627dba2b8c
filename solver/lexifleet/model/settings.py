"""What the user asked of the solver, the same for every instance of a batch.

`Settings` is the one table of options. Checks, storage, `replan` and documents all derive from it. A new option also
needs a keyword in `api.py`, a flag, and a column in the batch table and its view; a test names any that is missing.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, replace
from datetime import date
from decimal import Decimal
from functools import lru_cache
from numbers import Real
from typing import Annotated, Any, get_args

import orjson

from lexifleet.model import dates
from lexifleet.model.calendar import Week, as_week
from lexifleet.model.closed_days import ClosedDays
from lexifleet.model.errors import InputError, quoted
from lexifleet.model.limits import RATE_RANGE
from lexifleet.model.option import Label, Option, Scope, TextForm, probability, read_by, true_or_false, whole_number
from lexifleet.model.site import Site
from lexifleet.model.units import FINEST, Number, as_decimal, exact, plain, tidy

METHODS = ("auto", "lexisearch", "ga", "paper-ga")


def _method(name: str, value: object) -> object:
    if value not in METHODS:
        raise InputError(f"unknown method {quoted(value)}; choose from {', '.join(METHODS)}")
    return value


def _time_limit(name: str, value: Any) -> object:
    if not (issubclass(type(value), Real) and 0 < value < math.inf):
        raise InputError(f"the time limit must be a positive number of seconds, not {quoted(value)}")
    return value


def _gap(name: str, value: object) -> float:
    if not (isinstance(value, Real | Decimal) and 0 <= float(value) < 1):
        raise InputError(f"the gap must be at least 0 and below 1, as in 0.0005 for 0.05%, not {quoted(value)}")
    return float(value)


def _amount(value: object) -> Number:
    return tidy(exact(value))


def _need(value: object) -> Number:
    life = _amount(value)
    if not life:
        raise InputError("the life to reach must be above 0")
    return life


def checked_rate(value: object) -> Number:
    rate = _amount(value)
    if not 1 <= rate * RATE_RANGE <= RATE_RANGE**2:
        raise InputError(f"it must be above 0, from 1/{RATE_RANGE:,} to {RATE_RANGE:,}, and not {quoted(value)}")
    return rate


def _new_lives(given: object) -> Number | dict[str, Number]:
    if isinstance(given, Mapping) and given:
        return {str(kind): _new_life(life) for kind, life in given.items()}
    return _new_life(given)


def _new_life(given: object) -> Number:
    life = _amount(given)
    if not life:
        raise InputError("the life of a new component must be above 0")
    return life


def _write_new_lives(buy: Number | Mapping[str, Number]) -> str:
    if isinstance(buy, Mapping):
        return orjson.dumps({kind: plain(life) for kind, life in buy.items()}).decode()
    return plain(buy)


def _read_new_lives(text: str) -> Decimal | dict[str, Decimal]:
    if text.startswith("{"):
        return {kind: Decimal(life) for kind, life in orjson.loads(text).items()}
    return Decimal(text)


def _show_new_lives(settings: "Settings") -> str:
    lives = settings.buy if isinstance(settings.buy, Mapping) else {"": settings.buy or 0}
    return ", ".join(f"{kind} {plain(life)}".lstrip() for kind, life in lives.items())


def _show_need(settings: "Settings") -> str:
    return f"{plain(settings.need or 0)} {settings.need_unit or ''}".rstrip()


def _show_closed(settings: "Settings") -> str:
    spans = settings.closed.spans if settings.closed else ()
    more = f" and {len(spans) - _MOST_SPANS:,} more" if len(spans) > _MOST_SPANS else ""
    return ", ".join(map(str, spans[:_MOST_SPANS])) + more


_MOST_SPANS = 6  # That a document lists.
_DECIMAL = TextForm(plain, Decimal)
_DATE = TextForm(date.isoformat, str)
_NEW_LIVES = TextForm(_write_new_lives, _read_new_lives)


@dataclass(frozen=True)
class Settings:
    method: Annotated[str, Option(_method)] = "auto"
    time_limit: Annotated[float, Option(_time_limit, changeable=True)] = 10
    seed: Annotated[int, Option(whole_number(0, 2**63 - 1), changeable=True)] = 0
    crossover: Annotated[float, Option(probability)] = 0.9
    mutation: Annotated[float, Option(probability)] = 0.1
    # Stop once the value is within this share of the bound.
    gap: Annotated[float, Option(_gap, changeable=True)] = 0.0
    # For these two, None leaves it to the method.
    population: Annotated[int | None, Option(whole_number(2, 100_000))] = None
    generations: Annotated[int | None, Option(whole_number(1, 10**12))] = None

    # With an objective, the answer is groups, and no plan. `questions/table.py` has the objectives, and checks this.
    objective: Annotated[str | None, Option(scope=Scope.PARTITIONS)] = None
    equal_sizes: Annotated[bool, Option(true_or_false, Scope.PARTITIONS)] = False
    max_size: Annotated[int | None, Option(whole_number(1, 10**9), Scope.PARTITIONS)] = None

    need: Annotated[
        Number | None,
        Option(read_by(_need), Scope.PLANS, changeable=True, text=_DECIMAL, label=Label(3, "Need", _show_need)),
    ] = None
    # Set if the need named one. A date becomes the days from the start.
    need_unit: Annotated[str | None, Option(changeable=True)] = None
    swap_time: Annotated[
        Number | None,
        Option(read_by(_amount), Scope.PLANS, changeable=True, text=_DECIMAL, label=Label(5, "Swap time")),
    ] = None
    swap_cost: Annotated[
        Number | None,
        Option(read_by(_amount), Scope.PLANS, changeable=True, text=_DECIMAL, label=Label(6, "Swap cost")),
    ] = None
    # For a machine that has no use per day of its own.
    per_day: Annotated[
        Number | None,
        Option(read_by(checked_rate), Scope.PLANS, text=_DECIMAL, label=Label(2, "Use per day")),
    ] = None
    start: Annotated[
        date | None,
        Option(read_by(dates.as_date), Scope.PLANS, text=_DATE, label=Label(1, "Start")),
    ] = None
    # The life of a new component, perhaps by its kind.
    buy: Annotated[
        Number | Mapping[str, Number] | None,
        Option(
            read_by(_new_lives),
            Scope.PLANS,
            changeable=True,
            text=_NEW_LIVES,
            label=Label(4, "Life of a new one", _show_new_lives),
        ),
    ] = None
    # For a machine that has no week of its own.
    runs: Annotated[Week | None, Option(read_by(as_week), Scope.PLANS, changeable=True, label=Label(7, "Runs"))] = None
    closed: Annotated[
        ClosedDays | None,
        Option(scope=Scope.PLANS, changeable=True, text=TextForm(str, str), label=Label(8, "Closed", _show_closed)),
    ] = None
    crew: Annotated[Week | None, Option(read_by(as_week), Scope.PLANS, changeable=True, label=Label(9, "Crew"))] = None

    def __post_init__(self) -> None:
        given = [name for name, default in _DEFAULTS.items() if getattr(self, name) is not default]
        for_plans = [name for name in given if OPTIONS[name].scope is Scope.PLANS]
        for name in given:
            if name not in for_plans:
                self._check(name)
        if any(OPTIONS[name].scope is Scope.PARTITIONS for name in given):
            self._settle_partition(refused=for_plans)
        elif for_plans:
            self._settle_plan(for_plans)

    def _settle_partition(self, refused: list[str]) -> None:
        if self.objective is None:
            self._set("objective", "maximin")
        if self.equal_sizes and self.max_size is not None:
            raise InputError("give equal sizes or a largest size, not both")
        if refused:
            raise InputError(f"--{refused[0].replace('_', '-')} is for replacement plans; a partition cannot take it")

    def _settle_plan(self, given: list[str]) -> None:
        if self.start is not None:  # This comes first, since a need may count from it.
            self._check("start")
        if dates.is_date(self.need):
            self._set("need", read_by(self._days_until)("need", self.need))
            self._set("need_unit", "days")
        for name in given:
            self._check(name)
        if self.closed is not None:
            self._set("closed", read_by(self._closed_days)("closed", self.closed) or None)
        for name in ("runs", "crew"):
            if getattr(self, name) and self.start is None:
                raise InputError(f"--{name} names days of the week, so the plan needs dates; give --start")
        if self.buy is not None and self.need is None:
            raise InputError("--buy takes a life or a date to reach: give --need too")

    def _check(self, name: str) -> None:
        self._set(name, OPTIONS[name].check(name, getattr(self, name)))

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

    def _closed_days(self, given: object) -> ClosedDays | None:
        if not given:
            return None
        if self.start is None:
            raise InputError("it names dates, so the plan needs one to start from; give --start")
        return ClosedDays.of(given, self.start)

    def _days_until(self, end: object) -> int:
        end = dates.as_date(end)
        if self.start is None:
            raise InputError("it can be a date only if the plan has one to start from; give --start")
        if end <= self.start:
            raise InputError(f"{end} is not after the start, {self.start}")
        return (end - self.start).days

    @classmethod
    def from_columns(cls, columns: Mapping[str, Any]) -> "Settings":
        """From a stored batch, which may have other columns too."""
        values: dict[str, Any] = {name: option.from_column(columns[name]) for name, option in OPTIONS.items()}
        return cls(**values)

    def to_columns(self) -> dict[str, object]:
        return {name: option.to_column(getattr(self, name)) for name, option in OPTIONS.items()}

    def labelled(self) -> Iterator[tuple[str, str]]:
        """The label and the text of each option that documents list, unless it is unset or 0."""
        for label, name in _LABELS:
            value = getattr(self, name)
            if value:
                yield label.words, label.show(self) if label.show else str(OPTIONS[name].to_column(value))

    def most_in_a_group(self, n: int, k: int) -> int:
        return -(-n // k) if self.equal_sizes else min(self.max_size or n, n)

    @property
    def has_planning(self) -> bool:
        return self.need is not None or self.swap_time is not None or self.swap_cost is not None

    @property
    def needs_a_site(self) -> bool:
        """Whether each instance must be `prepared` for these settings."""
        return (self.start, self.per_day, self.buy) != (None, None, None) or self.need_unit == "days"

    def at(self, site: Site) -> "Settings":
        """With the need as it comes out at this site."""
        if site.need is None:
            return self
        if site.need == 0:  # An earlier plan has reached it.
            return replace(self, need=None, need_unit=None, buy=None)
        return replace(self, need=as_decimal(site.need, FINEST, math.ceil), need_unit=None)

    def new_life(self, kind: str) -> Number | None:
        return self.buy.get(kind) if isinstance(self.buy, Mapping) else self.buy


OPTIONS: dict[str, Option] = {field.name: get_args(field.type)[1] for field in fields(Settings)}
CHANGEABLE = tuple(name for name, option in OPTIONS.items() if option.changeable)

_DEFAULTS = {field.name: field.default for field in fields(Settings)}
_LABELS = sorted((option.label, name) for name, option in OPTIONS.items() if option.label)
_cached = lru_cache(maxsize=16, typed=True)(Settings)


def settings_of(**options: Any) -> Settings:
    """`Settings`, but quicker for options that it has had before. Checking them costs a tenth of an easy solve."""
    if options.get("start") is not None:  # It may be "today", which means another date tomorrow.
        return Settings(**options)
    try:
        return _cached(**options)
    except TypeError:  # A value has no hash.
        return Settings(**options)

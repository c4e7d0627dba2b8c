"""Checking the value of one option. Rules between options are in `settings.py`."""

import math
import re
from collections.abc import Callable
from decimal import Decimal
from numbers import Integral, Real
from typing import Any, TypeVar

from lexifleet.model import dates
from lexifleet.model.errors import InputError, quoted
from lexifleet.model.limits import CV, RATE_RANGE
from lexifleet.model.option import Check
from lexifleet.model.units import Number, exact, plain, tidy

METHODS = ("auto", "lexisearch", "ga", "paper-ga")
DISTRIBUTIONS = ("lognormal", "weibull")

T = TypeVar("T")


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


def checked_method(name: str, value: object) -> object:
    if value not in METHODS:
        raise InputError(f"unknown method {quoted(value)}; choose from {', '.join(METHODS)}")
    return value


def checked_time_limit(name: str, value: Any) -> object:
    if not (issubclass(type(value), Real) and 0 < value < math.inf):
        raise InputError(f"the time limit must be a positive number of seconds, not {quoted(value)}")
    return value


def checked_gap(name: str, value: object) -> float:
    if not (isinstance(value, Real | Decimal) and 0 <= float(value) < 1):
        raise InputError(f"the gap must be at least 0 and below 1, as in 0.0005 for 0.05%, not {quoted(value)}")
    return float(value)


def checked_amount(value: object) -> Number:
    return tidy(exact(value))


def checked_need(value: object) -> Number:
    life = checked_amount(value)
    if not life:
        raise InputError("the life to reach must be above 0")
    return life


def checked_rate(value: object) -> Number:
    rate = checked_amount(value)
    if not 1 <= rate * RATE_RANGE <= RATE_RANGE**2:
        raise InputError(f"it must be above 0, from 1/{RATE_RANGE:,} to {RATE_RANGE:,}, and not {quoted(value)}")
    return rate


def checked_new_life(given: object) -> Number:
    life = checked_amount(given)
    if not life:
        raise InputError("the life of a new component must be above 0")
    return life


def _share(given: object) -> Number:
    """A number, or a percentage."""
    if isinstance(given, str) and re.fullmatch(r"\d{1,9}(\.\d{1,9})? ?%", given):
        given = Decimal(given[:-1]) / 100
    return checked_amount(given)


def checked_cv(given: object) -> Number:
    cv = _share(given)
    if cv > CV:
        raise InputError(f"it must be from 0 to {CV}, and not {plain(cv)}; for {plain(cv)} percent write {plain(cv)}%")
    return cv


def checked_confidence(given: object) -> float:
    chance = float(_share(given))
    if not 0.001 <= chance <= 0.999:
        raise InputError(f"it must be from 0.1% to 99.9%, as in 0.9 or 90%, and not {chance:g}")
    return chance


def checked_distribution(name: str, value: object) -> object:
    if value not in DISTRIBUTIONS:
        raise InputError(f"unknown distribution {quoted(value)}; choose from {', '.join(DISTRIBUTIONS)}")
    return value


def checked_lead_time(given: object) -> int:
    days = dates.days_in(given)
    days = dates.days_in(f"{given}d") if days is None else days
    if days is None:
        raise InputError(f"it must be whole days or weeks, as in 60d or 8w, and not {quoted(given)}")
    return days

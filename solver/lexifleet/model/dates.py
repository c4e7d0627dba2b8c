"""Dates, which are written year first so that none can be read two ways.

>>> later(as_date("2027-02-27"), 3)
datetime.date(2027, 3, 2)
"""

import re
from datetime import date, datetime, timedelta
from functools import lru_cache

from lexifleet.model.errors import InputError, quoted

_LIKE_ONE = re.compile(r"\d{1,4}([-/])\d\d?\1\d{1,4}\b.*|\d\d?\.\d\d?\.\d{2,4}|today", re.IGNORECASE)


def is_date(value: object) -> bool:
    """Whether it is meant as one, however it is written."""
    return isinstance(value, date) or (isinstance(value, str) and bool(_LIKE_ONE.fullmatch(value.strip())))


def as_date(value: object) -> date:
    if isinstance(value, date):
        return value.date() if isinstance(value, datetime) else value
    text = str(value).strip()
    if text.lower() == "today":
        return date.today()
    if not (match := re.fullmatch(r"(\d{4})[-/](\d\d?)[-/](\d\d?)", text, re.ASCII)):
        raise InputError(f"{quoted(value)} is not a date with the year first, as in 2027-03-31")
    try:
        return date(*map(int, match.groups()))
    except ValueError:
        raise InputError(f"there is no such date as {quoted(value)}") from None


def days_in(span: object) -> int | None:
    """Of a text such as 30d or 4 weeks, or of a `timedelta`. None if it is neither."""
    if isinstance(span, timedelta) and span >= timedelta():
        return -(-span // timedelta(1))
    match = re.fullmatch(r"(\d{1,9}) ?(?:(d|days?)|w|wks?|weeks?)", str(span).strip().lower(), re.ASCII)
    return None if match is None else int(match[1]) * (1 if match[2] else 7)


@lru_cache(1 << 14)
def later(start: date, days: int) -> date:
    """The calendar runs from the year 1 to 9999, and so does this."""
    return start + timedelta(max(min(days, (date.max - start).days), (date.min - start).days))

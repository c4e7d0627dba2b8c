"""The days on which machines run and crews work. A day is a number, counted from the start of the plan.

From a Thursday, with the first Monday closed, a weekday machine's third running day is day 5:

>>> days = Calendar(first_weekday=3, closed=((4, 4),)).days_of("mon-fri")
>>> days.nth(2), days.before(5)
(5, 2)
"""

import re
from bisect import bisect_left, bisect_right
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from lexifleet.model.errors import InputError, quoted

Week: TypeAlias = str  # Days of the week, as `as_week` writes them.

EVERY_DAY = "mon-sun"
_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


def as_week(value: object) -> Week:
    """A number stands for so many days from Monday.

    >>> as_week(5), as_week("Sun-Thu"), as_week("monday, wed,thu")
    ('mon-fri', 'mon-thu,sun', 'mon,wed-thu')
    """
    text = ",".join(map(str, value)) if isinstance(value, list | tuple | set) else str(value)
    days = weekdays(text)
    firsts = [day for day in days if day - 1 not in days]
    lasts = [day for day in days if day + 1 not in days]
    spans = (dict.fromkeys(span) for span in zip(firsts, lasts, strict=True))
    return ",".join("-".join(_NAMES[day][:3] for day in span) for span in spans)


@lru_cache(256)
def weekdays(week: str) -> tuple[int, ...]:
    """In order, with Monday as 0."""
    if number := re.fullmatch(r"\s*([1-7])([.,]0+)?\s*", week):
        return tuple(range(int(number[1])))
    days = set()
    for span in week.lower().split(","):
        ends = [_weekday(name.strip()) for name in re.split(r"-|–|\.\.| to ", span)]
        if len(ends) > 2 or min(ends) < 0:
            raise InputError(f"{quoted(week)} is not days such as mon-fri or mon,wed,fri, or a number from 1 to 7")
        days |= {(ends[0] + step) % 7 for step in range((ends[-1] - ends[0]) % 7 + 1)}
    return tuple(sorted(days))


def _weekday(name: str) -> int:
    """−1 if it is none."""
    return next((day for day, whole in enumerate(_NAMES) if len(name) >= 2 and whole.startswith(name)), -1)


class WorkingDays:
    """The days of one week that are not closed. Unlike NumPy's business days, it takes a number of any size."""

    def __init__(self, calendar: "Calendar", week: Week) -> None:
        self._offsets = sorted((day - calendar.first_weekday) % 7 for day in weekdays(week))
        closed = (day for first, last in calendar.closed for day in range(first, last + 1))
        self._closed = [day for day in closed if day % 7 in self._offsets]
        self._open_before = [self._in_the_week_before(day) - i for i, day in enumerate(self._closed)]

    @property
    def a_week(self) -> int:
        return len(self._offsets)

    def _in_the_week_before(self, day: int) -> int:
        weeks, rest = divmod(day, 7)
        return weeks * self.a_week + bisect_left(self._offsets, rest)

    def before(self, day: int) -> int:
        """How many of them have passed when this day begins."""
        return self._in_the_week_before(day) - bisect_left(self._closed, day)

    def nth(self, number: int) -> int:
        """The one that has so many before it."""
        weeks, rest = divmod(number + bisect_right(self._open_before, number), len(self._offsets))
        return 7 * weeks + self._offsets[rest]

    def latest(self, day: int) -> int | None:
        """This day if it is one of them, or else the last before it."""
        passed = self.before(day + 1)
        return self.nth(passed - 1) if passed else None


class Calendar(NamedTuple):
    """A stored format."""

    first_weekday: int = 0  # That of day 0.
    runs: Week = EVERY_DAY  # For a machine that has no week of its own.
    closed: tuple[tuple[int, int], ...] = ()  # Rising ranges of days, each with both of its ends.
    crew: Week | None = None

    def days_of(self, week: Week) -> WorkingDays:
        return _working_days(self, week)


_working_days = lru_cache(256)(WorkingDays)

"""The dates on which a plant is closed, from text or from calendar files.

>>> print(ClosedDays.of(["2027-12-25", "2027-12-20..2027-12-24", date(2027, 5, 1)], start=date(2027, 1, 4)))
2027-05-01,2027-12-20..2027-12-25
"""

import logging
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any, NamedTuple, Self

from lexifleet.model import dates, limits
from lexifleet.model.errors import InputError, quoted

log = logging.getLogger("lexifleet")


class Span(NamedTuple):
    """It includes both ends."""

    first: date
    last: date

    def __str__(self) -> str:
        return str(self.first) if self.first == self.last else f"{self.first}..{self.last}"


@dataclass(frozen=True)
class ClosedDays:
    spans: tuple[Span, ...]  # In order, and none touches another.

    @classmethod
    def of(cls, given: object, start: date) -> Self:
        """From a date, a range, a path, or several. The days before `start` are dropped."""
        if isinstance(given, cls) and all(span.first >= start for span in given.spans[:1]):
            return given
        merged: list[Span] = []
        for first, last in sorted(span for span in _spans(given, start) if span.last >= start):
            if merged and (first - merged[-1].last).days <= 1:
                merged[-1] = Span(merged[-1].first, max(last, merged[-1].last))
            else:
                merged.append(Span(max(first, start), last))
        if sum((last - first).days + 1 for first, last in merged) > limits.CLOSED_DAYS:
            raise InputError(f"there are more than {limits.CLOSED_DAYS:,} such days")
        return cls(tuple(merged))

    def __bool__(self) -> bool:
        return bool(self.spans)

    def __str__(self) -> str:
        return ",".join(map(str, self.spans))

    def days_from(self, start: date) -> tuple[tuple[int, int], ...]:
        return tuple(((first - start).days, (last - start).days) for first, last in self.spans)


def _spans(given: object, start: date) -> Iterator[Span]:
    if isinstance(given, ClosedDays):
        yield from given.spans
    elif isinstance(given, os.PathLike) or (isinstance(given, str) and _is_a_path(given)):
        yield from _in_file(Path(given), start)
    elif isinstance(given, str):
        yield from map(_span, filter(None, given.split(",")))
    elif isinstance(given, Iterable):
        for one in given:
            yield from _spans(one, start)
    else:
        yield Span(dates.as_date(given), dates.as_date(given))


def _is_a_path(text: str) -> bool:
    return text.lower().endswith(".ics") or os.path.isfile(text)  # noqa: PTH113 - this one takes any text.


def _span(text: str) -> Span:
    first, dots, last = text.partition("..")
    span = Span(dates.as_date(first), dates.as_date(last if dots else first))
    if span.last < span.first:
        raise InputError(f"the range {quoted(text)} ends before it begins")
    return span


def _in_file(path: Path, start: date) -> Iterator[Span]:
    """The days that its events cover whole."""
    partial = []
    events = _events(path, start)
    for event in events:
        begins = _moment(event["DTSTART"].dt)
        ends = _moment(event["DTEND"].dt)
        first = (begins + timedelta(days=1, microseconds=-1)).date()
        last = (ends + timedelta(days=-1, minutes=1)).date()  # A day may be written as ending at 23:59.
        if first <= last:
            yield Span(first, last)
        else:
            partial.append(f"{quoted(event.get('SUMMARY', ''))} on {begins.date()}")
    if partial:
        log.warning("%s: left out the events that cover no whole day, such as %s", path, partial[0])
    if not events:
        log.warning("%s: it has no event from %s on, so it closes no day", path, start)


def _moment(value: date) -> datetime:
    """On the event's own clock."""
    return value.replace(tzinfo=None) if isinstance(value, datetime) else datetime.combine(value, time())


def _events(path: Path, start: date) -> list[Any]:
    """Each time that one falls, unless it is cancelled."""
    import icalendar
    import recurring_ical_events

    try:
        with path.open("rb") as file:
            content = file.read(limits.CALENDAR_FILE + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if len(content) > limits.CALENDAR_FILE or b"BEGIN:VCALENDAR" not in content[:1000].upper():
        raise InputError(f"{path}: this is no iCalendar file of up to {limits.CALENDAR_FILE >> 20} MB")
    end = dates.later(start, 366 * limits.CALENDAR_YEARS)
    events = []
    try:
        for calendar in icalendar.Calendar.from_ical(content.decode("utf-8-sig", "replace"), multiple=True):
            for event in calendar.walk("VEVENT"):
                _check(event)
            events += recurring_ical_events.of(calendar).between(start, end)
        if b"END:VCALENDAR" not in content[-1000:].upper():
            raise ValueError("it is cut short")
    except Exception as error:  # The libraries raise many kinds.
        raise InputError(f"{path}: this calendar cannot be read: {ascii(str(error))[1:-1][:200]}") from None
    return [event for event in events if str(event.get("STATUS")).upper() != "CANCELLED"]


def _check(event: Any) -> None:
    name = quoted(event.get("SUMMARY", ""))
    for key, cause in event.errors:
        raise ValueError(f"the event {name} has a bad {key}: {cause}")
    if "DTSTART" not in event:
        raise ValueError(f"the event {name} has no date")
    rules = event.get("RRULE", [])
    for rule in rules if isinstance(rules, list) else [rules]:
        if {"BYHOUR", "BYMINUTE", "BYSECOND"} & set(rule) or {"HOURLY", "MINUTELY", "SECONDLY"} & set(rule["FREQ"]):
            raise ValueError(f"the event {name} repeats within a day")

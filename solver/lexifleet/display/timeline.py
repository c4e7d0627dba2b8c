"""A plan as bars on one time axis, for the charts in the terminal and in HTML."""

import math
from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from lexifleet.model.units import FINEST, Number, as_decimal, plain, tidy
from lexifleet.results.plan import Plan

_PAST_THE_STOP = Decimal("1.5")  # A longer axis would spend its room on life that is never used.
_TICKS = 8


class Bar(NamedTuple):
    name: str
    start: Number
    end: Number
    is_new: bool
    first: object  # Those two as they are shown: as dates, if the plan has them.
    last: object


class Timeline:
    """It has the first `most_slots` slots, and the one that runs out. With a `machine` of a pool, only its slots."""

    def __init__(self, plan: Plan, most_slots: int, machine: str | None = None) -> None:
        self.plan = plan
        self._machine = machine
        instance = plan.instance
        places = [place for place in range(instance.k) if machine in (None, instance.slot(place).machine)]
        self.rows: dict[int, list[Bar]] = {place: [] for place in places[:most_slots]}
        if plan.weakest in places:
            self.rows[plan.weakest] = []
        self.hidden = len(places) - len(self.rows)
        new = {fitting.component for fitting in plan.purchases}
        for fitting in plan.fittings:
            if fitting.place in self.rows:
                start = plan.time_of(fitting.place, fitting.installed_at)
                end = plan.time_of(fitting.place, fitting.fails_at)
                shown = fitting.date or f"{start:.9g}", plan.date_of(fitting.place, fitting.fails_at) or f"{end:.9g}"
                self.rows[fitting.place].append(Bar(fitting.component, start, end, fitting.component in new, *shown))
        last = max([plan.stop, *(bars[-1].end for bars in self.rows.values() if bars)])
        self.horizon = min(last, _PAST_THE_STOP * plan.stop) or last

    def label(self, place: int) -> str:
        slot = self.plan.instance.slot(place)
        return str(slot._replace(machine="") if self._machine else slot)

    def share(self, time: Number) -> float:
        """How far along the axis a time lies."""
        return min(1.0, float(Decimal(time) / (self.horizon or 1)))


def ticks_between(plan: Plan, low: Number, high: Number) -> list[tuple[Number, str]]:
    """Round times with their labels, or round dates if the plan has them."""
    site = plan.instance.site
    start = plan.settings.start
    first = plan.date_at(low)
    last = plan.date_at(high)
    if start is None or first is None or last is None or not 2 <= (last - first).days <= 36_500:
        return list(_round_times(low, high))
    ticks = {}
    for day, label in _round_dates(first, last):
        time = site.life_on((day - start).days)
        if time >= low and (time or not site.lead):  # Otherwise that day began before the axis does.
            ticks[as_decimal(time, FINEST, round)] = label
    return list(ticks.items())


def _round_times(low: Number, high: Number) -> Iterator[tuple[Number, str]]:
    power = Decimal(1).scaleb((Decimal(high - low or 1) / _TICKS).adjusted())
    step = next(size * power for size in (1, 2, 5, 10) if size * power * _TICKS >= high - low)
    for index in range(math.ceil(low / step), int(high / step) + 1):
        time = tidy(index * step)
        yield time, plain(time) if len(plain(time)) < 10 else f"{Decimal(time):.2e}"


def _round_dates(start: date, end: date) -> Iterator[tuple[date, str]]:
    days = (end - start).days
    for step in (1, 2, 7, 14):
        if step * _TICKS >= days:
            dates = (start + timedelta(offset) for offset in range(0, days + 1, step))
            return ((day, f"{day.day} {day:%b}") for day in dates)
    return _firsts_of_months(start, end)


def _firsts_of_months(start: date, end: date) -> Iterator[tuple[date, str]]:
    days = (end - start).days
    step = next(months for months in (1, 2, 3, 6, 12, 24, 60, 120, 240) if 31 * months * _TICKS >= days)
    for month in range(12 * start.year, 12 * end.year + end.month, step):
        day = date(month // 12, month % 12 + 1, 1)
        if day >= start:
            yield day, f"{day:%b %Y}" if step < 12 else str(day.year)

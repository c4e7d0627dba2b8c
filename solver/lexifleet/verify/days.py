"""A plant's calendar, by NumPy's business days. It is made from the settings, and shares no code with the solver's."""

import math
from collections.abc import Iterator
from datetime import date, timedelta
from fractions import Fraction
from functools import cached_property

import numpy as np

from lexifleet.model.arrays import Array, Floats, Ints
from lexifleet.model.calendar import EVERY_DAY, weekdays
from lexifleet.model.instance import Instance
from lexifleet.model.settings import Settings

_A_MONDAY = date(2001, 1, 1)


class Days:
    """Days count from the start, and slots from 0."""

    def __init__(self, instance: Instance, settings: Settings) -> None:
        site = instance.site
        weekday = site.calendar.first_weekday if site.calendar else 0
        self._start = np.datetime64(settings.start or _A_MONDAY + timedelta(weekday))
        spans = settings.closed.spans if settings.closed else ()
        closed = [day for first, last in spans for day in np.arange(np.datetime64(first), np.datetime64(last) + 1)]
        weeks = [site.weeks.get(instance.slot(slot).machine, settings.runs or EVERY_DAY) for slot in range(instance.k)]
        crew = settings.crew or EVERY_DAY
        calendars = {
            week: np.busdaycalendar([day in weekdays(week) for day in range(7)], closed) for week in {*weeks, crew}
        }
        self._running = [calendars[week] if closed or week != EVERY_DAY else None for week in weeks]
        self._crew = None if crew == EVERY_DAY else calendars[crew]

    @property
    def has_crew(self) -> bool:
        return self._crew is not None

    def time(self, slot: int, run: Fraction) -> Fraction:
        """When the slot has run for so many days, and has to run on."""
        calendar = self._running[slot]
        if calendar is None:
            return run
        whole = math.floor(run)
        return self._number(np.busday_offset(self._start, whole, "forward", busdaycal=calendar)) + run - whole

    def run_before(self, slot: int, day: int) -> int:
        calendar = self._running[slot]
        return day if calendar is None else int(np.busday_count(self._start, self._start + day, busdaycal=calendar))

    def crew_day(self, day: int) -> int:
        """This one, or the crew's last before it, which may be before the start."""
        return self._number(np.busday_offset(self._start + day, 0, "backward", busdaycal=self._crew))

    def times(self, slots: Ints, runs: Floats) -> Floats:
        """This and the next two are the same for arrays."""
        times = runs.copy()
        for calendar, own in self._by_calendar(slots):
            whole = np.floor(runs[own]).astype(np.int64)
            days = np.busday_offset(self._start, whole, "forward", busdaycal=calendar) - self._start
            times[own] += days.astype(np.int64) - whole
        return times

    def runs_before(self, slots: Ints, days: Ints) -> Ints:
        runs = days.copy()
        for calendar, own in self._by_calendar(slots):
            runs[own] = np.busday_count(self._start, self._start + days[own], busdaycal=calendar)
        return runs

    def crew_days(self, days: Ints) -> Ints:
        worked = np.busday_offset(self._start + days, 0, "backward", busdaycal=self._crew)
        return np.array(worked - self._start, np.int64)

    def _by_calendar(self, slots: Ints) -> Iterator[tuple[np.busdaycalendar, Array]]:
        for calendar, has_it in self._slots_by_calendar.items():
            yield calendar, has_it[slots]

    @cached_property
    def _slots_by_calendar(self) -> dict[np.busdaycalendar, Array]:
        return {one: np.array([own is one for own in self._running]) for one in set(self._running) if one}

    def _number(self, moment: np.datetime64) -> int:
        return int((moment - self._start).astype(np.int64))

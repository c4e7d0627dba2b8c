"""A plant's calendar, by NumPy's business days. It is made from the settings, and shares no code with the solver's."""

import math
from datetime import date, timedelta
from fractions import Fraction

import numpy as np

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

    def _number(self, moment: np.datetime64) -> int:
        return int((moment - self._start).astype(np.int64))

"""A site's calendar as tables. They are in doubles, so a plan that is found with them is replayed exactly."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lexifleet.kernels.jit import inlined
from lexifleet.model.arrays import Array, Floats, Grid, Ints, grid
from lexifleet.model.calendar import Calendar, weekdays
from lexifleet.model.site import Site

_FARTHEST = 40_000  # Days. Closed days that lie further ahead are left out.
_AHEAD = 1400  # Days for which the tables go on, since a day past them costs a division.
_LAST_DAY = 1e15
ON_TIME = -1


class Clocks(NamedTuple):
    """Invariant: a row of a table ends with a whole week that has no closed day, and so stands for all that follow."""

    rates: Floats  # By slot: the load that it uses in a running day,
    leads: Floats  # what it has used of the first before its load is 0,
    weeks: Ints  # and its row in the rest.
    sizes: Ints  # The running days in each row,
    periods: Ints  # and in its week.
    days: Grid  # The day of the plan on which each of them falls.
    early: Grid  # For a swap due in it: by how many whole running days it is brought forward, or `ON_TIME`.


def clocks_of(site: Site, slots: Sequence[int], unit: float) -> Clocks:
    """For loads in steps of `unit`."""
    calendar = site.calendar or Calendar()
    own_weeks = [site.weeks.get(site.machine(slot), calendar.runs) for slot in slots]
    weeks = list(dict.fromkeys(own_weeks))
    closed = [(first, last) for first, last in calendar.closed if first < _FARTHEST]
    span = np.arange(max((last for _, last in closed), default=0) + 15 + _AHEAD)
    is_open = np.ones(len(span), bool)
    for first, last in closed:
        is_open[first : last + 1] = False

    def works(week: str) -> Array:
        return is_open & np.isin((span + calendar.first_weekday) % 7, weekdays(week))

    crew_works = works(calendar.crew) if calendar.crew else is_open
    after_crew = np.maximum.accumulate((span + 1) * crew_works)  # The day after its latest one, or 0.
    running = [np.flatnonzero(works(week)) for week in weeks]
    days = grid(len(weeks), len(span))
    early = grid(len(weeks), len(span))
    for row, own in enumerate(running):
        days[row, : len(own)] = own
        back = np.arange(len(own)) - own.searchsorted(after_crew[own])
        early[row, : len(own)] = np.where(crew_works[own], ON_TIME, back)
    return Clocks(
        rates=np.array([float(site.rate(slot) or unit) / unit for slot in slots]),
        leads=np.array([float(site.lead_of(slot)) / unit for slot in slots]),
        weeks=np.array([weeks.index(week) for week in own_weeks], np.int64),
        sizes=np.array([len(own) for own in running], np.int64),
        periods=np.array([len(weekdays(week)) for week in weeks], np.int64),
        days=days,
        early=early,
    )


@inlined
def _running_day(clocks: Clocks, slot: int, load: float) -> int:
    return int(min(max(load + clocks.leads[slot], 0.0) / clocks.rates[slot], _LAST_DAY))


@inlined
def _weeks_past_the_table(clocks: Clocks, week: int, running_day: int) -> int:
    past = running_day - clocks.sizes[week]
    return int(past // clocks.periods[week] + 1) if past >= 0 else 0


@inlined
def start_of(clocks: Clocks, slot: int, due: float) -> float:
    """The slot's load when a swap that falls due at this one is made."""
    week = clocks.weeks[slot]
    day = _running_day(clocks, slot, due)
    early = clocks.early[week, day - clocks.periods[week] * _weeks_past_the_table(clocks, week, day)]
    if early == ON_TIME:
        return due
    return float(max((day - early) * clocks.rates[slot] - clocks.leads[slot], 0.0))


@inlined
def time_of(clocks: Clocks, slot: int, load: float) -> float:
    """In days from the start."""
    week = clocks.weeks[slot]
    day = _running_day(clocks, slot, load)
    weeks = _weeks_past_the_table(clocks, week, day)
    part = max(load + clocks.leads[slot], 0.0) / clocks.rates[slot] - day
    return float(clocks.days[week, day - clocks.periods[week] * weeks] + 7 * weeks + part)

"""The plans of a run of proved instances, as columns of their results.

For lone machines this restates `plans.site_values` at a tenth of the cost. A test holds it to that, as does `verify`.
"""

import datetime
import itertools
from collections.abc import Iterable
from functools import cache, lru_cache, partial
from typing import Any, NamedTuple

from lexifleet.model import dates
from lexifleet.model.chunk import Chunk, Details
from lexifleet.model.instance import default_names
from lexifleet.model.settings import Settings
from lexifleet.model.site import unpacked
from lexifleet.model.solution import Proofs
from lexifleet.model.units import EXACT, from_ticks, plain, tidy
from lexifleet_storage import plans
from lexifleet_storage.rows.encoding import to_json


class _Stored(NamedTuple):
    schedule: str
    calendar: str | None = None
    stops_on: str | None = None


class _Clock(dict[int, tuple[str | None, tuple[str, ...]]]):
    """By a machine's running time in ticks: the date, and the times with which a row of the calendar ends."""

    def __init__(self, settings: Settings, site: str, exponent: int) -> None:
        self.settings = settings
        self._site = unpacked(site)
        self._exponent = exponent

    def __missing__(self, ticks: int) -> tuple[str | None, tuple[str, ...]]:
        start = self.settings.start
        running = from_ticks(ticks, self._exponent)
        day = self._site.day(0, running)
        meter = self._site.meter(0, running) if self._site.meters else running
        date = None if day is None or start is None else _date(start, day)
        moment = self[ticks] = date, (plain(running),) if meter == running else (plain(running), plain(meter))
        return moment


@lru_cache(1 << 14)
def _date(start: datetime.date, day: int) -> str:
    return dates.later(start, day).isoformat()


def columns(run: Proofs, chunk: Chunk, settings: Settings) -> dict[str, Iterable[object]]:
    details = chunk.details[run.first : run.end]
    steps = (run.steps[start:end] for start, end in itertools.pairwise(chunk.edges[run.first : run.end + 1]))
    if chunk.is_plain:
        return {"schedule": map(plans.schedule, steps, (one.names for one in details))}
    clock_of = cache(partial(_Clock, settings))
    stored = []
    for i, own_steps, own, life in zip(itertools.count(run.first), steps, details, run.lives):
        if own.site is None:
            stored.append(_Stored(plans.schedule(own_steps, own.names)))
        else:
            clock = clock_of(own.site, own.exponent)
            stored.append(_with_site(chunk.names[i], chunk.ks[i], own, own_steps.tolist(), life, clock))
    return dict(zip(_Stored._fields, zip(*stored, strict=True), strict=True))


def _with_site(machine: str, k: int, details: Details, steps: list[list[Any]], life: int, clock: _Clock) -> _Stored:
    """`steps` are as in `Proofs`, and become the schedule."""
    names = details.names or default_names(len(steps))
    swap_time = clock.settings.swap_time
    installed = {names[component] for component in details.fitted}
    loads = [0] * k
    holders: list[str | None] = [None] * k  # Of the components that go in: each slot's last,
    ends = [0] * k  # and when that fails.
    calendar = []
    for position, step in enumerate(steps):
        component, slot, start, end = step
        step[0] = name = names[component - 1]
        loads[slot - 1] = end
        if position >= k and start >= life:
            continue
        out = holders[slot - 1]
        holders[slot - 1] = name
        ends[slot - 1] = end
        date, times = clock[start]
        swap = position + 1 - k if out else None
        calendar_at = None
        if swap and swap_time is not None:
            calendar_at = plain(tidy(EXACT.fma(swap - 1, swap_time, from_ticks(start, details.exponent))))
        step += slot, machine, None, date, swap, calendar_at
        if name not in installed:
            calendar.append((date, "swap" if out else "fit", machine, None, slot, out, name, *times))
    weakest = loads.index(life)
    stops_on, times = clock[ends[weakest]]
    calendar.append((stops_on, "stop", machine, None, weakest + 1, holders[weakest], None, *times))
    return _Stored(to_json(steps), stops_on and to_json(calendar), stops_on)

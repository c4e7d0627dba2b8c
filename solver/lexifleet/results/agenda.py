"""What a plan asks people to do, in order. Dated, it is the calendar in SQL, in the workbook and in an .ics file."""

import datetime
from collections.abc import Iterator
from typing import NamedTuple

from lexifleet.model import dates
from lexifleet.model.units import Number
from lexifleet.results.fitting import Fitting
from lexifleet.results.plan import Plan


class Entry(NamedTuple):
    date: datetime.date | None
    event: str  # fit, swap, stop; order or deliver, for the first new component of a kind; or safe, for `safe_until`.
    machine: str
    kind: str | None
    slot: int
    take_out: str | None
    put_in: str | None
    running_at: Number
    meter: Number


def agenda(plan: Plan) -> Iterator[Entry]:
    first_purchases = {one.kind: one for one in reversed(plan.purchases)}
    for one in plan.work:
        if one is first_purchases.get(one.kind):
            yield from _delivery(plan, one)
        yield _entry("swap" if one.replaces else "fit", one, take_out=one.replaces)
    if plan.forecast:
        yield _stop(plan)._replace(event="safe", date=plan.date_at(plan.safe_life))
    yield _stop(plan)


def _delivery(plan: Plan, first: Fitting) -> Iterator[Entry]:
    entry = _entry("deliver", first, take_out=None)._replace(date=first.needed_by)
    if entry.date and (days := plan.settings.lead_days(first.kind or "")):
        yield entry._replace(event="order", date=dates.later(entry.date, -days))
    yield entry


def _entry(event: str, one: Fitting, take_out: str | None) -> Entry:
    return Entry(one.date, event, one.machine, one.kind, one.slot, take_out, one.component, one.installed_at, one.meter)


def _stop(plan: Plan) -> Entry:
    slot = plan.bottleneck
    last = next((one for one in reversed(plan.fittings) if one.place == plan.weakest), None)
    running_at = last.fails_at if last else 0
    return Entry(
        date=plan.date_at(plan.stop),
        event="stop",
        machine=slot.machine or plan.instance.name,
        kind=slot.kind or None,
        slot=slot.number,
        take_out=last.component if last else None,
        put_in=None,
        running_at=running_at,
        meter=plan.instance.site.meter(plan.weakest, running_at),
    )

"""A plan as it stands at a later time, if it was followed.

A swap that falls at that very time is still to be made, so it stays on the new calendar.
"""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property

from lexifleet.model import dates
from lexifleet.model.errors import InputError, quoted
from lexifleet.model.history import EarlierSwap
from lexifleet.model.units import EXACT, Exact, Number, as_decimal, exact, plain, tidy
from lexifleet.results.fitting import Fitting
from lexifleet.results.plan import Plan

_MINUTES = Decimal("0.001")  # Fine enough to tell them apart.


@dataclass
class Followed:
    plan: Plan  # The shelf goes in too, once the need is met.
    listed: int  # How many of its fittings come before that.
    gone: Exact  # The life that has passed,
    today: int | None  # and the days, if there is a use per day.
    moved: int | None  # How far day 0 moves, if the plan has dates or is in days.

    @property
    def is_past_the_end(self) -> bool:
        return self.gone > self.plan.end

    @property
    def ending(self) -> str:
        plan = self.plan
        on = f", on {plan.date_at(plan.end)}" if plan.settings.start else ""
        return f"{quoted(plan.instance.name)} stops after {plan.instance.with_life_unit(plan.end)}{on}"

    @cached_property
    def used(self) -> list[Exact]:
        """Each slot's running time."""
        instance = self.plan.instance
        return [instance.site.running_at(slot, self.gone) for slot in range(instance.k)]

    def is_made(self, fitting: Fitting, failed: Collection[str] = ()) -> bool:
        if fitting.installed_at != self.used[fitting.place]:
            return fitting.installed_at < self.used[fitting.place]
        is_on_an_earlier_day = (fitting.day or 0) < (self.today or 0)  # A crew's last before its days off.
        return fitting.replaces is None or fitting.component in failed or is_on_an_earlier_day

    @property
    def step(self) -> Number:
        instance = self.plan.instance
        return instance.rounded_to or min(instance.in_units(1), _MINUTES)

    def cut(self, running: Exact) -> Number:
        """Where the new running time starts from: at the decimal before, if this has none."""
        return as_decimal(running, self.step, math.floor)

    def as_earlier(self, fittings: Iterable[Fitting]) -> list[EarlierSwap]:
        instance = self.plan.instance
        purchases = {one.component for one in self.plan.purchases}
        zeros = [self.cut(running) for running in self.used]
        return [
            EarlierSwap(
                *instance.slot(one.place),
                out=one.replaces,
                into=one.component,
                at=tidy(EXACT.subtract(one.installed_at, zeros[one.place])),
                day=None if one.day is None or self.moved is None else one.day - self.moved,
                was_listed=one.position <= self.listed,
                is_purchase=one.component in purchases,
            )
            for one in fittings
        ]


def followed(plans: Sequence[Plan], at: object) -> list[Followed]:
    """Up to a date, or a time in the life's unit. The new start is then the day of the one that has got least far."""
    try:
        found = [_until_date(plan, at) if dates.is_date(at) else _until_time(plan, at) for plan in plans]
    except InputError as error:
        raise InputError(f"at: {error}") from None
    for one in found:
        one.moved = one.today if one.plan.instance.site.in_days else None
    if plans[0].settings.start:
        least = min(one.today or 0 for one in found)
        for one in found:
            one.moved = least
    return found


def _until_time(plan: Plan, at: object) -> Followed:
    instance = plan.instance
    gone = tidy(exact(at))
    if instance.site.in_days and not isinstance(gone, int):
        raise InputError(f"{quoted(instance.name)} is planned in whole days, and {plain(gone)} is not one")
    return Followed(replace(plan, needed=None), plan.used, gone, instance.site.day_at(gone), None)


def _until_date(plan: Plan, at: object) -> Followed:
    start = plan.settings.start
    if start is None:
        raise InputError("the plan has no dates, since it had no --start; give a running time")
    date = dates.as_date(at)
    if date < start:
        raise InputError(f"{date} is before the plan's start, {start}")
    today = (date - start).days
    return Followed(replace(plan, needed=None), plan.used, plan.instance.site.life_on(today), today, None)

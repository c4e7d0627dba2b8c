"""Following plans up to a time, and making instances of what is then left: as they expect, or as it was recorded."""

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from lexifleet.display.table import Table
from lexifleet.model import dates
from lexifleet.model.errors import InputError, did_you_mean, quoted
from lexifleet.model.instance import Instance
from lexifleet.model.settings import CHANGEABLE, NO_NEED, Settings
from lexifleet.model.units import FINEST, as_decimal
from lexifleet.questions.preparing import check_kinds, prepared
from lexifleet.readers.hints import several
from lexifleet.replanning.events import Events, added_by_instance, failed_by_instance
from lexifleet.replanning.following import Followed, followed
from lexifleet.replanning.freezing import frozen
from lexifleet.replanning.recorded import recorded
from lexifleet.replanning.remains import what_is_left
from lexifleet.replanning.stock_list import check_one_list, stock_list
from lexifleet.results.plan import Plan

__all__ = ["Events", "expected_stock", "replanned"]

log = logging.getLogger("lexifleet")


def expected_stock(plans: Sequence[Plan], at: object, reading: Mapping[str, Any]) -> Table:
    """`reading` is that of the files that the plans came from."""
    check_one_list([plan.instance for plan in plans])
    all_followed = followed(plans, at)
    for one in [one for one in all_followed if one.is_past_the_end][:1]:
        log.warning("that is past the end, after which no swap is planned: %s", one.ending, extra={"doubt": True})
    return stock_list([what_is_left(one) for one in all_followed], reading).table


def replanned(
    plans: Sequence[Plan], settings: Settings, events: Events, changes: dict[str, Any]
) -> tuple[Settings, list[Instance]]:
    """`changes` are to the settings. A new need counts from the time of the events."""
    for unknown in changes.keys() - set(CHANGEABLE):
        raise InputError(f"replanning cannot take the option {quoted(unknown)}{did_you_mean(unknown, CHANGEABLE)}")
    all_followed = followed(plans, events.at)
    left = _assumed(all_followed, events) if events.state is None else recorded(all_followed, events)
    new = _settings(settings, left, all_followed[0].moved or 0, changes)
    check_kinds(changes, {kind for one in left for kind in one.site.slot_kinds})
    if "need" in changes or new.need is None or new.need_unit == "days":  # Days depend on rates and calendars.
        left = [replace(one, site=replace(one.site, need=None)) for one in left]
    before = {one.plan.instance.name: one for one in all_followed}
    ready = [_prepared(one, new, before.get(one.name)) for one in left]
    return new, ready if events.freeze is None else [frozen(one, new, events.freeze) for one in ready]


def _assumed(all_followed: Sequence[Followed], events: Events) -> list[Instance]:
    for one in (one for one in all_followed if one.is_past_the_end):
        raise InputError(f"at: that is past the end: {one.ending}; --state can say how things stand")
    instances = [one.plan.instance for one in all_followed]
    failed = failed_by_instance(instances, events.failed)
    added = added_by_instance(instances, events)
    return [what_is_left(one, failed[one.plan.instance.name], added[one.plan.instance.name]) for one in all_followed]


def _prepared(instance: Instance, settings: Settings, before: Followed | None) -> Instance:
    """A pool that gets rates or a calendar is counted in days from then on."""
    ready = prepared(instance, settings)
    if before is None or before.plan.instance.site.in_days or not ready.site.in_days:
        return ready
    if instance.site.need:
        raise InputError(f"{quoted(instance.name)} is now planned in days, so give --need again, as days or a date")
    end = before.plan.instance.site.day_at(before.plan.end)
    earlier_life = None if end is None else max(end - (before.today or 0), 0)
    return replace(ready, site=replace(ready.site, lead=0, earlier_life=earlier_life))


def _settings(old: Settings, left: Sequence[Instance], days: int, changes: dict[str, Any]) -> Settings:
    """Closed days are added to the old ones, unless the word `none` is among them."""
    carried: dict[str, Any] = {"start": old.start and dates.later(old.start, days)}
    carried |= {"need_unit": None} if "need" in changes else _need_left(old, left, days)
    if changes.get("closed"):
        given = several(changes["closed"])
        changes = changes | {"closed": [one for one in given if one != "none"]}
        if old.closed and "none" not in given:
            changes["closed"].append(old.closed)
    return replace(old, **carried | changes)


def _need_left(settings: Settings, left: Sequence[Instance], days: int) -> dict[str, Any]:
    """The batch's need. Each instance keeps its own as well, which is 0 if it has been reached."""
    needs = [one.site.need for one in left if one.site.need]
    reached = [one.name for one in left if one.site.need == 0]
    if not needs:
        if reached and settings.need is not None:
            log.warning("the need has been reached, so the new plan is for the longest life")
        return NO_NEED
    if reached:
        others = f" and {len(reached) - 1:,} more" if reached[1:] else ""
        log.warning(
            "the need has been reached by %s%s, whose new plan is for the longest life", quoted(reached[0]), others
        )
    if settings.need_unit == "days" and settings.start and settings.need and settings.need > days:
        return {"need": settings.need - days}
    return {"need": as_decimal(max(needs), FINEST, math.ceil), "need_unit": None}

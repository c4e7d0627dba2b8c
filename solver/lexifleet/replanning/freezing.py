"""Marking the earlier plan's next swaps, so that the new plan keeps their slots and spares."""

import math
from dataclasses import replace
from typing import NamedTuple

from lexifleet.display.words import count
from lexifleet.model import dates
from lexifleet.model.errors import InputError, quoted
from lexifleet.model.history import EarlierSwap
from lexifleet.model.instance import Instance
from lexifleet.model.settings import Settings
from lexifleet.model.shelves import shelves
from lexifleet.model.units import Exact, exact, tidy
from lexifleet.readers.words import numerals


class _End(NamedTuple):
    """Of a freeze."""

    words: str
    running: Exact | None  # Where all slots wear alike.
    day: int | None

    def is_after(self, swap: EarlierSwap) -> bool:
        if self.day is not None and swap.day is not None:
            return swap.day < self.day
        return self.running is not None and swap.at < self.running


def frozen(instance: Instance, settings: Settings, freeze: object) -> Instance:
    """For a prepared instance. A swap that the need does not call for is not frozen."""
    history = instance.site.history
    assert history is not None
    try:
        end = _end(instance, settings, freeze)
    except InputError as error:
        raise InputError(f"freeze: {error}") from None
    need = settings.at(instance.site).need
    homes = {place: (shelf, slot) for shelf in shelves(instance) for slot, place in enumerate(shelf.slots)}
    loads = {place: shelf.fitted_load(slot) for place, (shelf, slot) in homes.items()}
    goal = math.inf if need is None else math.ceil(instance.need_in_ticks(need))
    kept = set()
    for swap, place, spare in instance.earlier_swaps():
        shelf, slot = homes[place]
        if swap.was_listed and end.is_after(swap) and shelf.wear.time(slot, loads[place]) // shelf.wear.scale < goal:
            kept.add(swap)
            loads[place] = shelf.load(slot, loads[place], [spare])
    swaps = [swap._replace(is_frozen=swap in kept) for swap in history.swaps]
    return replace(instance, site=replace(instance.site, history=replace(history, swaps=swaps, freeze=end.words)))


def _end(instance: Instance, settings: Settings, freeze: object) -> _End:
    if dates.is_date(freeze):
        return _after_days(instance, settings, _days_until(settings, freeze))
    if (days := dates.days_in(freeze)) is not None and (instance.site.rates or instance.unit != "days"):
        return _after_days(instance, settings, days)
    unit = ""
    if isinstance(freeze, str):
        text, unit = numerals.split_unit(freeze.strip())
        freeze = numerals.parse(text, ".")
    amount = tidy(exact(freeze))
    if unit and unit.casefold() != instance.life_unit.casefold():
        raise InputError(f"it is in {quoted(unit)}; give days, as in 30d, a date, or a time in the unit of the life")
    if instance.site.in_days:
        return _after_days(instance, settings, math.ceil(amount))
    return _End(f"in the first {instance.with_unit(amount)}", amount, None)


def _days_until(settings: Settings, end: object) -> int:
    if settings.start is None:
        raise InputError("it can be a date only if the plan has dates, from --start")
    date = dates.as_date(end)
    if date < settings.start:
        raise InputError(f"{date} is before the new plan's start, {settings.start}")
    return (date - settings.start).days


def _after_days(instance: Instance, settings: Settings, days: int) -> _End:
    site = instance.site
    if not site.rates:
        raise InputError(f"{quoted(instance.name)} has no use per day, so give a running time, and not days")
    words = f"before {dates.later(settings.start, days)}" if settings.start else f"in the first {count(days, 'day')}"
    return _End(words, None if site.in_days else site.life_on(days), days)

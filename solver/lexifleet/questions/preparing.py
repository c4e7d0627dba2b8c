"""Making an instance fit for its question: a use per day, a need in its own terms, and sums within 64 bits."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from lexifleet.model import limits
from lexifleet.model.arrays import INT_MAX, Ints, ints
from lexifleet.model.calendar import EVERY_DAY, Calendar, weekdays
from lexifleet.model.dates import is_date
from lexifleet.model.errors import InputError, did_you_mean, quoted
from lexifleet.model.instance import Instance
from lexifleet.model.settings import Settings
from lexifleet.model.shelves import simple_life
from lexifleet.model.site import Site
from lexifleet.model.spreads import is_uncertain
from lexifleet.model.sum_limit import ANY_K, KEYS, flag_for
from lexifleet.model.units import Exact, Number, plain, simplest
from lexifleet.questions.table import objective_named

_MANY = 30  # With so many values a group, makespan does as well without padding.
_MOST_DAYS = 10**15
_PLACES_OF_A_FRACTION = 3


def prepared(instance: Instance, settings: Settings) -> Instance:
    if settings.objective is not None:
        return _for_groups(instance, settings)
    if instance.sum_limit:
        raise InputError(f"{quoted(instance.name)} has no k, since it asks for a count of groups; partition finds that")
    if instance.is_plain and not settings.needs_a_site:
        return instance
    site = _on_calendar(instance, settings)
    site = replace(site, rates=_rates(replace(instance, site=site), settings))
    if site.need is None and settings.need is not None:
        site = replace(site, need=_need(site, settings.need, settings.need_unit))
    instance = replace(instance, site=replace(site, cvs=_own_cvs(instance, settings)), names=instance.components)
    if instance.is_compound or instance.depends_on_order or settings.buy or is_uncertain(instance, settings):
        return _for_supply(instance, settings.at(site))
    return instance


def looks_at_lives(settings: Settings) -> bool:
    """Otherwise `prepared` gives a lone machine a site that follows from its own and its unit, and nothing else."""
    return bool(settings.objective or settings.buy or settings.crew or settings.speaks_of_spread)


def check_no_k(is_given: bool, settings: Settings) -> None:
    if is_given and settings.counts_groups:
        asks = flag_for(settings.sum_limit.objective) if settings.sum_limit else f"--objective {settings.objective}"
        raise InputError(f"{asks} finds the number of groups, so it cannot go with -k")


def check_kinds(options: Mapping[str, Any], kinds: Collection[str]) -> None:
    """Of the options that have an amount for each kind."""
    for name, amounts in options.items():
        for kind in amounts if isinstance(amounts, Mapping) else ():
            if kind and kind not in kinds:
                advice = did_you_mean(kind, kinds) if kinds else "; --type-column tells kinds of part apart"
                raise InputError(f"{name.replace('_', ' ')}: no component is of the kind {quoted(kind)}{advice}")


def need_at(instance: Instance, settings: Settings, need: Any) -> Any:
    """A date becomes the life with which this prepared instance reaches it. Any other need stays as it is."""
    if not is_date(need):
        return need
    days = replace(settings, need=need).need or 0
    return settings.at(replace(instance.site, need=instance.site.life_on(days))).need


def _on_calendar(instance: Instance, settings: Settings) -> Site:
    """A pool that has a calendar is planned in days. With no start, a machine's own week counts from a Monday."""
    site = instance.site
    has_days = site.machines or site.rates or site.weekly or settings.per_day or instance.unit == "days"
    if not ((site.weeks and has_days) or settings.runs or settings.closed or settings.crew):
        return replace(site, calendar=None)
    calendar = (site.calendar or Calendar())._replace(
        runs=settings.runs or EVERY_DAY,
        crew=None if settings.crew == EVERY_DAY else settings.crew,
    )
    if settings.start:
        closed = settings.closed.days_from(settings.start) if settings.closed else ()
        calendar = calendar._replace(first_weekday=settings.start.weekday(), closed=closed)
    return replace(site, calendar=calendar, in_days=site.in_days or bool(site.machines))


def _own_cvs(instance: Instance, settings: Settings) -> Sequence[float | None]:
    cvs = instance.site.cvs or ([] if settings.cv is None else [None] * instance.n)
    if settings.speaks_of_spread and not cvs:
        raise InputError(f"the lives of {quoted(instance.name)} have no cv; give --cv, as in 10%, or a column of it")
    if len(cvs) > limits.UNCERTAIN:
        raise InputError(f"with a cv, an instance can have at most {limits.UNCERTAIN:,} components")
    return cvs or ()


def _rates(instance: Instance, settings: Settings) -> dict[str, Exact]:
    site = instance.site
    usual = settings.per_day or (1 if instance.unit == "days" else None)
    rates = {}
    for machine in site.machines or [""]:
        if machine in site.weekly:
            days = weekdays(site.weeks.get(machine, settings.runs or EVERY_DAY))
            rates[machine] = simplest(Fraction(site.weekly[machine]) / len(days))
        elif rate := site.rates.get(machine, usual):
            rates[machine] = rate
        elif site.in_days or site.calendar or settings.start or settings.need_unit == "days":
            raise InputError(
                f"{quoted(machine or instance.name)} has no use per day; give --per-day, as in 24 for a machine that"
                " runs round the clock, or name a column with --per-day-column"
            )
    return rates


def _need(site: Site, need: Number, unit: str | None) -> Exact:
    if site.in_days and unit not in (None, "days"):
        raise InputError(f"--need is in {unit}, but a pool with a use per day is planned in days; give days or a date")
    return site.life_on(need) if unit == "days" else need


def _for_supply(instance: Instance, settings: Settings) -> Instance:
    """In ticks that are fine enough for new lives and early swaps, and coarse enough for `supply/offsets.py`."""
    new_lives = [life for kind in instance.site.slot_kinds or [""] if (life := settings.new_life(kind))]
    exponent = instance.exponent
    if not instance.rounded:
        site = instance.site
        days_ends = [*site.rates.values(), site.lead] if site.has_crew else []
        exponent = min([exponent, *(-_places(amount) for amount in [*new_lives, *days_ends])])
    largest_sum = 2 * (instance.k + 1) * _most_supplied(instance, settings, new_lives)
    while largest_sum > INT_MAX * Fraction(10) ** exponent:
        exponent += 1
    instance = instance.rescaled(exponent)
    if new_lives and min(new_lives) < instance.tick:
        raise InputError(f"buy: the new life is too short to count beside the lives of {quoted(instance.name)}")
    if any(Fraction(life) % instance.tick for life in new_lives):
        return replace(instance, rounded=True)
    return instance


def _places(amount: Exact) -> int:
    return _PLACES_OF_A_FRACTION if isinstance(amount, Fraction) else len(plain(amount).partition(".")[2])


def _most_supplied(instance: Instance, settings: Settings, new_lives: list[Number]) -> Fraction:
    """At least the life of the stock and of all that could be bought, and a day's use more."""
    site = instance.site
    total = Fraction(instance.in_units(int(instance.ticks.sum())))
    rates = [Fraction(rate) for rate in site.rates.values()] if site.in_days else []
    if rates and total > min(rates) * _MOST_DAYS:
        raise InputError(f"at that use per day, the stock of {quoted(instance.name)} lasts too many days to count")
    a_day = max(rates, default=Fraction(0))
    if new_lives and settings.need is not None:
        need = Fraction(settings.need)
        pace = a_day or 1
        short = need - Fraction(instance.as_life(simple_life(instance, longest_first=True)))
        if instance.k * math.floor(short * pace / Fraction(min(new_lives))) > limits.TO_BUY:
            raise InputError(f"buy: {quoted(instance.name)} could take more than {limits.TO_BUY:,} new components")
        total += instance.k * (need * pace + a_day + Fraction(max(new_lives)))
    return total + a_day


def _for_groups(instance: Instance, settings: Settings) -> Instance:
    """Checked, and with its values rounded down if the padding could take their total past 64 bits."""
    if instance.site.cvs:
        instance = replace(instance, site=replace(instance.site, cvs=()))
    if not instance.is_plain:
        raise InputError("a partition cannot take a pool, kinds of part or a use per day")
    if instance.fitted:
        raise InputError(
            f"{quoted(instance.installed[0])} is marked as installed, which a partition cannot honour;"
            " leave that column out with --ignore-column"
        )
    if settings.counts_groups:
        return _for_a_count(instance, settings)
    if instance.sum_limit:
        raise InputError(f"{quoted(instance.name)} has no k, which --objective {settings.objective} needs")
    n = instance.n
    k = instance.k
    size = settings.most_in_a_group(n, k)
    if size * k < n:
        raise InputError(
            f"{k:,} groups of at most {settings.max_size:,} cannot hold {n:,} values; the largest size must be at least"
            f" {-(-n // k):,}"
        )
    sign = objective_named(settings.objective).sign
    while _padded_total(instance.ticks, k, size, sign) > INT_MAX:
        instance = instance.rescaled(instance.exponent + 1)
    return instance


def _for_a_count(instance: Instance, settings: Settings) -> Instance:
    limit = settings.sum_limit or instance.sum_limit
    if limit is None:
        objective = str(settings.objective)
        raise InputError(f"{quoted(instance.name)} has no {KEYS[objective]}; give {flag_for(objective)}")
    if instance.n > limits.COUNTED:
        raise InputError(f"a count of groups takes at most {limits.COUNTED:,} values")
    instance = replace(instance, k=ANY_K, sum_limit=limit)
    too_large = np.flatnonzero(instance.ticks > -instance.limit_in_ticks) if limit.sign < 0 else ints(0)
    if len(too_large):
        (name,) = instance.named(too_large[:1])
        value = instance.with_unit(instance.in_units(int(instance.ticks[too_large[0]])))
        others = f", and so are {len(too_large) - 1:,} more" * (len(too_large) > 1)
        raise InputError(
            f"{quoted(name)} of {quoted(instance.name)} is {value}, which is above the largest sum of"
            f" {plain(limit.amount)}{others}"
        )
    return instance


def _padded_total(values: Ints, k: int, size: int, sign: int) -> int:
    """At least what `groups/padding.py` makes of them, where it is needed."""
    n = len(values)
    total = int(values.sum())
    largest = int(values.max())
    if sign > 0:
        return total if size == n else total + k * size * size * largest
    if size == n > _MANY * k:
        return total
    heaviest = size * largest if size < n else total // k + largest  # Of the groups that largest-first makes.
    if k * size * (heaviest + largest) > INT_MAX:
        fitting = int(np.sort(values).cumsum().searchsorted(min(heaviest, total), side="right"))
        size = max(min(size, fitting), -(-n // k))
    return k * size * (heaviest + largest)

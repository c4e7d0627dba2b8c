"""What rows say of their machine, other than its slots: its use per day or per week, its week and its meter."""

import math
import re
from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

from lexifleet.model.calendar import as_week, weekdays
from lexifleet.model.chunk import Chunk
from lexifleet.model.errors import InputError, quoted
from lexifleet.model.option_checks import checked_rate
from lexifleet.model.site import NO_SITE, Site
from lexifleet.model.units import FINEST, Exact, as_decimal, exact, simplest, tidy
from lexifleet.readers.reading import Reading, Rehearsal, flag
from lexifleet.readers.words import FACTS, numerals, units
from lexifleet.readers.words.sense import unit_per_day

_PERIODS = {"per-day": r"(?i)(/ ?|\bper )(d|day|tag)\s*$", "per-week": r"(?i)(/ ?|\bper )(wk?|week|woche)\s*$"}


class Fact(NamedTuple):
    role: str
    value: Any
    unit: str = ""

    @classmethod
    def of(cls, role: str, header: str, value: Any, unit: str = "") -> "Fact":
        try:
            if role == "days-per-week":
                return cls(role, as_week(value))
            if role == "meter":
                return cls(role, tidy(exact(as_decimal(value, FINEST, round) if type(value) is Fraction else value)))
            return cls(role, _rate(value), unit or unit_per_day(header))
        except InputError as error:
            raise InputError(f"{FACTS[role]}: {error}") from None

    @classmethod
    def parsed(cls, role: str, header: str, cell: str, mark: str, may_be_0: bool) -> "Fact | None":
        """A spare's row may say 0, and mean nothing by it."""
        if cell in ("", "-") or (may_be_0 and not cell.strip("0.,")):
            return None
        if role == "days-per-week":
            return cls.of(role, header, cell)
        amount, unit = numerals.amount(re.sub(_PERIODS.get(role, ""), "", cell), mark, unit_per_day(header) or "h")
        return cls.of(role, header, amount, unit) if amount or not may_be_0 else None


def _rate(value: Any) -> Exact:
    """Hours and minutes that have no decimal stay a fraction."""
    is_clock = isinstance(value, Fraction)
    rate = checked_rate(as_decimal(value, FINEST, math.ceil) if is_clock else value)
    return simplest(value) if is_clock else rate


class Facts(dict[str, Fact]):
    """One machine's, by role."""

    def learn(self, facts: Iterable[Fact | None], machine: str) -> None:
        for fact in filter(None, facts):
            earlier = self.setdefault(fact.role, fact)
            if earlier.value != fact.value:
                words = FACTS[fact.role]
                raise InputError(f"the {words} is {fact.value} here, but {earlier.value} earlier for {quoted(machine)}")


def site_of(machines: dict[str, Facts], unit: str, reading: Reading) -> Site:
    """`unit` is that of the lives."""
    _check_units([fact for facts in machines.values() for fact in facts.values()], unit, reading)

    def by_machine(role: str) -> dict[str, Any]:
        return {machine: facts[role].value for machine, facts in machines.items() if role in facts}

    rates = by_machine("per-day")
    weekly = by_machine("per-week")
    weeks = by_machine("days-per-week")
    for machine in [one for one in weekly if one in rates]:
        days = Fraction(weekly.pop(machine)) / Fraction(rates[machine])
        if machine not in weeks and days in range(1, 8):
            weeks[machine] = as_week(days)
        elif machine not in weeks or days != len(weekdays(weeks[machine])):
            text = f"left out a use per week that is {float(days):.3g} times the use per day"
            reading.doubt("rates", f"{text}; --per-day-column '' leaves out the use per day instead")
    in_days = reading.hints.pool and bool(rates or weekly)
    return Site(rates=rates, weekly=weekly, weeks=weeks, meters=by_machine("meter"), in_days=in_days)


def with_sites(chunk: Chunk, said: Iterable[tuple[Fact | None, ...]], reading: Reading) -> Chunk | None:
    """Lone machines, with what is said of each. None if there is anything to tell of one."""
    rehearsal = Rehearsal(reading)

    @cache
    def packed_site(told: tuple[Fact | None, ...], unit: str) -> str | None:
        facts = Facts()
        facts.learn(told, "")
        site = site_of({"": facts}, unit, rehearsal)
        return None if site == NO_SITE else site.packed()

    try:
        pairs = zip(chunk.details, said, strict=True)
        return replace(chunk, details=[one._replace(site=packed_site(told, one.unit)) for one, told in pairs])
    except InputError:
        return None


def _check_units(facts: list[Fact], unit: str, reading: Reading) -> None:
    unit = unit or units.canonical(reading.hints.unit or "")
    named = {fact.unit: FACTS[fact.role] for fact in facts if fact.unit}
    for other in named.keys() - {unit} if unit else ():
        raise InputError(f"the lives are in {unit}, but the {named[other]} is in {other}; use one unit")
    if len(named) > 1:
        first, second, *_ = sorted(named)
        raise InputError(f"the {named[first]} is in both {first} and {second}; use one unit")
    for other in named.keys() - {"h"} if not unit else ():
        text = f"the lives name no unit, and were taken to be in {other}, like the {named[other]}"
        reading.warn(f"{text}; {flag('unit', other)} confirms it")
    for role, most in (("per-day", 24), ("per-week", 168)) if "h" in (unit, *named) else ():
        if any(fact.role == role and fact.value > most for fact in facts):
            text = f"a {FACTS[role]} is more than {most} h"
            reading.doubt("rates", f"{text}; --{role}-column names another column, or '' none")

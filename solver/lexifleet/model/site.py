"""Where an instance's components go and how fast they wear. The simplest site is one machine with no calendar."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import NamedTuple

import orjson

from lexifleet.model.calendar import Calendar, Week, WorkingDays
from lexifleet.model.history import History
from lexifleet.model.units import EXACT, Exact, Number, from_text, plain, simplest, tidy


class Slot(NamedTuple):
    machine: str  # Empty unless several share a shelf.
    kind: str  # Empty unless kinds of part are told apart.
    number: int  # From 1, among that machine's slots of that kind.

    def __str__(self) -> str:
        return " ".join(filter(None, (self.machine, self.kind, f"slot {self.number}")))


@dataclass(frozen=True)
class Site:
    """A stored format. `need` and `earlier_life` are in the life's unit, and the other amounts in the components'.

    No amount here is rounded, so a use per day of 7:20 is the fraction 22/3.
    """

    slots: Sequence[Slot] = ()  # All k of them, if there are machines or kinds to tell apart.
    kinds: Sequence[str] = ()  # By component, if they are told apart.
    type_column: str = ""  # The header that the kinds stood under.
    rates: Mapping[str, Exact] = field(default_factory=dict)  # Use per day, by a slot's `machine`.
    weekly: Mapping[str, Exact] = field(default_factory=dict)  # Use per week, where the use per day comes from that.
    weeks: Mapping[str, Week] = field(default_factory=dict)  # For the machines that have their own.
    calendar: Calendar | None = None  # With none, machines run and crews work every day.
    meters: Mapping[str, Number] = field(default_factory=dict)  # The readings at running time 0, where they are known.
    carried: Mapping[str, Sequence[str]] = field(default_factory=dict)  # By header: a text for each component.
    cvs: Sequence[float | None] = ()  # By component, if lives are estimates: its own, if it has one.
    in_days: bool = False  # Whether the life is in whole days, as machines used at different rates require.
    need: Exact | None = None  # The batch's, as it comes out for this instance. 0 once it has been reached.
    # Only after replanning:
    lead: Exact = 0  # The use from the beginning of the start date until running time 0.
    spent: Mapping[int, Exact] = field(default_factory=dict)  # In days, by slot: running time gone at the start.
    drift: Number = 0  # The most that rounding has taken from any one slot in earlier plans.
    earlier_life: Number | None = None  # What the earlier plan had left to run.
    emptied: Mapping[int, str] = field(default_factory=dict)  # By slot, from 0: what is to come out at once.
    history: History | None = None  # Release 0.2 kept none.

    @cached_property
    def machines(self) -> list[str]:
        """Those of a pool."""
        return list(dict.fromkeys(slot.machine for slot in self.slots if slot.machine))

    @property
    def slot_kinds(self) -> list[str]:
        """The kinds of part, if they are told apart."""
        return list(dict.fromkeys(slot.kind for slot in self.slots if slot.kind)) if self.kinds else []

    @property
    def has_crew(self) -> bool:
        return self.calendar is not None and self.calendar.crew is not None

    @cached_property
    def is_lone_machine(self) -> bool:
        """Whether it only puts dates and readings to the plan that its lives would have anywhere."""
        lone = Site(
            rates=self.rates,
            weekly=self.weekly,
            weeks=self.weeks,
            calendar=self.calendar,
            meters=self.meters,
            carried=self.carried,
        )
        return self == lone and not self.has_crew

    def machine(self, slot: int) -> str:
        """Slots count from 0."""
        return self.slots[slot].machine if self.slots else ""

    def rate(self, slot: int) -> Exact | None:
        """The use per day of a slot's machine."""
        return self.rates.get(self.machine(slot)) if self.rates else None

    def running_days(self, slot: int) -> WorkingDays | None:
        """None stands for all."""
        return self._running_days.get(self.machine(slot))

    @cached_property
    def _running_days(self) -> dict[str, WorkingDays]:
        if self.calendar is None:
            return {}
        weeks = {machine: self.weeks.get(machine, self.calendar.runs) for machine in self.machines or [""]}
        days = {week: self.calendar.days_of(week) for week in set(weeks.values())}
        return {machine: days[week] for machine, week in weeks.items()}

    @cached_property
    def crew_days(self) -> WorkingDays | None:
        return self.calendar.days_of(self.calendar.crew) if self.calendar and self.calendar.crew else None

    def meter(self, slot: int, running: Number) -> Number:
        """The reading at this running time. A meter that was never read counts from the first plan's start."""
        machine = self.machine(slot)
        use = self.history.use.get(machine, 0) if self.history else 0
        zero = self.meters.get(machine, use)
        return zero + running if type(zero) is type(running) is int else tidy(EXACT.add(zero, running))

    def carried_by(self, component: int) -> dict[str, str]:
        """One that is yet to be bought has no cells."""
        return {header: cells[component] if component < len(cells) else "" for header, cells in self.carried.items()}

    def cv(self, component: int) -> float | None:
        """Its own. One that is yet to be bought has none."""
        return self.cvs[component] if component < len(self.cvs) else None

    def lead_of(self, slot: int) -> Fraction:
        return Fraction(self.lead) - Fraction(self.spent.get(slot, 0))

    def day(self, slot: int, running: Exact) -> int | None:
        """The whole days until a slot has run for so long. It is rounded down, so that no swap is late."""
        rate = self.rate(slot)
        if rate is None:
            return None
        if self.lead or self.spent:
            running = max(Fraction(running) + self.lead_of(slot), Fraction(0))
        used, used_over = running.as_integer_ratio()  # Plain integers are several times as fast as fractions.
        use, use_over = rate.as_integer_ratio()
        whole_days = used * use_over // (used_over * use)
        days = self.running_days(slot)
        return days.nth(whole_days) if days else whole_days

    def swap_day(self, slot: int, due: Exact) -> int | None:
        """The day of a swap that falls due at this running time. With no crew day until then, it is made at once."""
        day = self.day(slot, due)
        if day is None or self.crew_days is None:
            return day
        latest = self.crew_days.latest(day)
        return self.day(slot, 0) if latest is None else latest

    def crew_day(self, day: int) -> int:
        """This one, or the crew's last before it."""
        return self.crew_days.latest(day) or 0 if self.crew_days else day

    def swapped_at(self, slot: int, due: Exact) -> Exact:
        """The running time at which that swap is made: when it is due, or else as the crew's last day before ends."""
        day = self.day(slot, due)
        if day is None or self.crew_days is None:
            return due
        latest = self.crew_days.latest(day)
        if latest is None:
            return 0
        return due if latest == day else self.running(slot, latest + 1)

    def running(self, slot: int, day: Number) -> Exact:
        """The running time that a slot has reached when this day begins, or 0 if it starts later."""
        rate = self.rate(slot)
        assert rate is not None
        if days := self.running_days(slot):
            whole = int(day)
            passed = days.before(whole)
            day = EXACT.fma(EXACT.subtract(day, whole), days.before(whole + 1) - passed, passed)
        if self.lead or self.spent or isinstance(rate, Fraction):
            return simplest(max(Fraction(day) * Fraction(rate) - self.lead_of(slot), Fraction(0)))
        return tidy(EXACT.multiply(day, rate))

    def day_at(self, life: Exact) -> int | None:
        """The whole days until so much of the instance's life has passed. Unless that is days, all slots wear alike."""
        return int(life) if self.in_days else self.day(0, life)

    def life_on(self, day: Number) -> Exact:
        """How much of the instance's life has passed when this day begins."""
        return day if self.in_days else self.running(0, day)

    def running_at(self, slot: int, life: Exact) -> Exact:
        """A slot's running time when so much of the instance's life has passed."""
        return self.running(slot, int(life)) if self.in_days else life

    def packed(self) -> str:
        values = {
            "slots": list(map(tuple, self.slots)),
            "kinds": self.kinds,
            "type_column": self.type_column,
            "rates": {machine: _text(rate) for machine, rate in self.rates.items()},
            "in_days": self.in_days,
            "need": None if self.need is None else _text(self.need),
            "lead": _text(self.lead),
            "spent": [(slot, _text(running)) for slot, running in self.spent.items()],
            "drift": plain(self.drift),
            "earlier_life": None if self.earlier_life is None else plain(self.earlier_life),
            "emptied": list(self.emptied.items()),
        }
        optional = {
            "weekly": {machine: _text(use) for machine, use in self.weekly.items()},
            "weeks": self.weeks,
            "calendar": self.calendar and tuple(self.calendar),
            "meters": {machine: plain(reading) for machine, reading in self.meters.items()},
            "carried": self.carried,
            "cvs": self.cvs,
            "history": self.history and self.history.to_json(),
        }
        return orjson.dumps(values | {name: value for name, value in optional.items() if value}).decode()


NO_SITE = Site()
_SHORT = 10_000  # A site that packs into fewer characters may be that of many instances, and is kept.
CVS_KEY = '"cvs":'  # In a packed site that has them. Only some of a batch's files may have such a column.


def as_columns(rows: Sequence[Mapping[str, str]]) -> dict[str, list[str]]:
    """For `carried`, from each component's cells."""
    headers = dict.fromkeys(header for row in rows for header in row)
    return {header: [row.get(header, "") for row in rows] for header in headers}


def if_any(cvs: Sequence[float | None]) -> Sequence[float | None]:
    """For `cvs`, from each component's own."""
    return cvs if any(cv is not None for cv in cvs) else ()


def unpacked(text: str | None) -> Site:
    if text is None:
        return NO_SITE
    return _unpacked(text) if len(text) < _SHORT else _unpacked.__wrapped__(text)


@lru_cache(256)
def _unpacked(text: str) -> Site:
    values = orjson.loads(text)
    return Site(
        slots=[Slot(*slot) for slot in values["slots"]] or (),
        kinds=values["kinds"] or (),
        type_column=values["type_column"],
        rates={machine: _exact(rate) for machine, rate in values["rates"].items()},
        weekly={machine: _exact(use) for machine, use in values.get("weekly", {}).items()},
        weeks=values.get("weeks", {}),
        calendar=_calendar(*values["calendar"]) if "calendar" in values else None,
        meters={machine: from_text(reading) for machine, reading in values.get("meters", {}).items()},
        carried=values.get("carried", {}),
        cvs=values.get("cvs", ()),
        in_days=values["in_days"],
        need=values["need"] and _exact(values["need"]),
        lead=_exact(values["lead"]),
        spent={slot: _exact(running) for slot, running in values.get("spent", ())},
        drift=from_text(values.get("drift", "0")),
        earlier_life=values["earlier_life"] and from_text(values["earlier_life"]),
        emptied=dict(values["emptied"]),
        history=History.from_json(values["history"]) if "history" in values else None,
    )


def _calendar(first_weekday: int, runs: Week, closed: list[list[int]], crew: Week | None) -> Calendar:
    return Calendar(first_weekday, runs, tuple((first, last) for first, last in closed), crew)


def _text(number: Exact) -> str:
    return str(number) if isinstance(number, Fraction) else plain(number)


def _exact(text: str) -> Exact:
    return Fraction(text) if "/" in text else from_text(text)

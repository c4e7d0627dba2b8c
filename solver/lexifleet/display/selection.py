"""Which part of a batch's work is wanted: that of some machines, between two dates."""

from datetime import date
from typing import NamedTuple, Protocol

from lexifleet.model import dates
from lexifleet.model.limits import SOON


class Dated(Protocol):
    @property
    def machine(self) -> str: ...
    @property
    def date(self) -> date | None: ...


class Selection(NamedTuple):
    machines: tuple[str, ...] = ()  # None stands for all.
    since: date = date.min  # Both ends are included.
    until: date = date.max

    @classmethod
    def of_machine(cls, machine: str | None) -> "Selection":
        return cls((machine,) if machine else ())

    def has(self, work: Dated) -> bool:
        is_in_time = work.date is None or self.since <= work.date <= self.until
        return is_in_time and (not self.machines or work.machine in self.machines)

    @property
    def has_window(self) -> bool:
        return (self.since, self.until) != (date.min, date.max)

    @property
    def at_any_time(self) -> "Selection":
        return Selection(self.machines)

    def soon_after(self, day: date) -> "Selection":
        return Selection(self.machines, day, dates.later(day, SOON - 1))

    @property
    def window(self) -> str:
        """In words."""
        ends = (("from", self.since, date.min), ("until", self.until, date.max))
        return " ".join(f"{word} {day}" for word, day, unset in ends if day != unset)


EVERYTHING = Selection()

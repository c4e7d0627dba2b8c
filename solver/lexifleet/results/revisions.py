"""Calendar events that keep their identity from plan to plan, so that a second import updates the first.

An event's `sequence` and `stamp` rise only when it changes. One that has not happened and is gone is cancelled.
"""

import hashlib
from collections.abc import Callable, Hashable, Sequence
from datetime import date
from typing import NamedTuple

from lexifleet.model.instance import Instance
from lexifleet.results.agenda import Entry, agenda
from lexifleet.results.plan import Plan


class Event(NamedTuple):
    uid: str
    sequence: int
    stamp: int  # When it last changed, in seconds since 1970.
    entry: Entry
    is_cancelled: bool = False


class Edition(NamedTuple):
    """What one instance's calendar goes on from."""

    name: str  # The batch's.
    stamp: int
    salt: str  # It sets new events apart from those of any other edition. Release 0.2 had none.
    earlier: Sequence[Event] = ()

    def events(self, plan: Plan) -> list[Event]:
        entries = list(agenda(plan))
        matches: dict[int, Event] = {}
        unmatched = list(self.earlier)
        for key in (_same_part_out, _same_part_in):
            waiting = {key(event.entry): event for event in sorted(unmatched, key=lambda one: not one.is_cancelled)}
            for number, entry in enumerate(entries):
                if number not in matches and key(entry) in waiting:
                    matches[number] = waiting.pop(key(entry))
            matched = {event.uid for event in matches.values()}
            unmatched = [event for event in unmatched if event.uid not in matched]
        current = [
            self._revised(matches[number], entry) if number in matches else self._new(entry, plan.instance)
            for number, entry in enumerate(entries)
        ]
        start = plan.settings.start or date.min
        to_come = [event for event in unmatched if (event.entry.date or start) >= start]
        return current + [self._revised(event, event.entry, is_cancelled=True) for event in to_come]

    def _revised(self, event: Event, entry: Entry, is_cancelled: bool = False) -> Event:
        """Its running time counts from each plan's own start, so that is no change."""
        if (event.entry._replace(running_at=entry.running_at), event.is_cancelled) == (entry, is_cancelled):
            return event._replace(entry=entry)
        return Event(event.uid, event.sequence + 1, max(self.stamp, event.stamp + 1), entry, is_cancelled)

    def _new(self, entry: Entry, instance: Instance) -> Event:
        identity = (self.name, instance.name, instance.k, entry.event, entry.put_in)
        digest = hashlib.sha256((repr(identity) + self.salt).encode()).hexdigest()
        return Event(f"{digest[:32]}@lexifleet", 0, self.stamp, entry)


Editions = Callable[[Instance], Edition]


def _same_part_out(entry: Entry) -> Hashable:
    return _key(entry, entry.take_out)


def _same_part_in(entry: Entry) -> Hashable:
    return _key(entry, entry.put_in)


def _key(entry: Entry, part: str | None) -> Hashable:
    """An instance has one safe date and one stop, and one order and one delivery of each kind."""
    if entry.event == "safe":
        return entry.event
    if entry.event == "stop":
        return entry.event, entry.machine
    if entry.event in ("order", "deliver"):
        return entry.event, entry.machine, entry.kind
    return entry.machine, entry.kind, entry.slot, part


def unstored(name: str, stamp: int, settings: object) -> Editions:
    """For plans that no database has. The same input gives the same ids again."""

    def edition(instance: Instance) -> Edition:
        content = repr((settings, instance.lives, instance.components, instance.homes, instance.site.packed()))
        return Edition(name, stamp, hashlib.sha256(content.encode()).hexdigest())

    return edition

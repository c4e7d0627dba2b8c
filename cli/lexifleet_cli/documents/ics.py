"""A batch's one calendar as an iCalendar file, with an all-day event for each thing to do."""

import re
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from typing import TYPE_CHECKING

from lexifleet import Instance, Result
from lexifleet.display.selection import Selection
from lexifleet.display.words import listed, safe
from lexifleet.model import dates
from lexifleet.model.site import Slot
from lexifleet.results.agenda import Entry
from lexifleet.results.result import plan_of
from lexifleet.results.revisions import Event
from lexifleet_cli.documents.provenance import Provenance
from lexifleet_cli.text.presentation import Solved

if TYPE_CHECKING:
    import icalendar


def calendar_file(provenance: Provenance, solved: Iterable[Solved], selection: Selection) -> bytes:
    from icalendar import Calendar

    name = _as_text(f"{provenance.name}: {listed(selection.machines, 3)}" if selection.machines else provenance.name)
    calendar = Calendar()
    calendar.add("prodid", "-//lexifleet//replacement plans//EN")
    calendar.add("version", "2.0")
    calendar.add("name", safe(name))
    calendar.add("x-wr-calname", safe(name))  # The name that most programs show.
    for event, instance in sorted(_events(provenance, solved), key=lambda pair: str(pair[0].entry.date)):
        if selection.has(event.entry):
            calendar.add_component(_component(event, instance))
    return bytes(calendar.to_ical())


def _events(provenance: Provenance, solved: Iterable[Solved]) -> Iterator[tuple[Event, Instance]]:
    edition_of = provenance.editions()
    for instance, result in solved:
        assert isinstance(result, Result)  # A partition cannot have a start date.
        if plan := plan_of(result):
            yield from ((event, instance) for event in edition_of(instance).events(plan))


def _component(event: Event, instance: Instance) -> "icalendar.Event":
    import icalendar

    entry = event.entry
    assert entry.date is not None
    component = icalendar.Event()
    component.add("uid", event.uid)
    component.add("sequence", event.sequence)
    component.add("dtstamp", datetime.fromtimestamp(event.stamp, UTC))
    component.add("dtstart", entry.date)
    component.add("dtend", dates.later(entry.date, 1))
    # Not every program reads the status.
    component.add("summary", _as_text("Cancelled: " * event.is_cancelled + _summary(entry)))
    component.add("status", "CANCELLED" if event.is_cancelled else "CONFIRMED")
    component.add("location", _as_text(entry.machine))
    component.add("description", _as_text(f"At a running time of {instance.with_unit(entry.meter)}."))
    component.add("transp", "TRANSPARENT")
    return component


def _summary(entry: Entry) -> str:
    slot = Slot(entry.machine, entry.kind or "", entry.slot)
    return {
        "fit": f"{slot}: put in {entry.put_in}",
        "swap": f"{slot}: take out {entry.take_out}, put in {entry.put_in}",
        "deliver": f"The first new {entry.kind or 'component'} must be here, for {entry.machine}",
        "order": f"Last day to order the first new {entry.kind or 'component'}",
        "safe": "The spares are safe until today, by estimate",
        "stop": f"{slot}: the plan ends, as this slot runs out",
    }[entry.event]


def _as_text(text: str) -> str:
    """The format has an escape for a line break, and none for other control codes."""
    return "\n".join(map(safe, re.split("\r\n?|\n", text)))

"""Instances as a stock list, which has a row for each slot and each spare. Every command reads it.

A component that is used up stays in its slot with no life left, until its swap is made.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from lexifleet.display.table import Table
from lexifleet.display.words import in_unit
from lexifleet.model.calendar import Week, as_week, weekdays
from lexifleet.model.errors import InputError
from lexifleet.model.instance import Instance
from lexifleet.model.site import Site, Slot
from lexifleet.model.units import Exact
from lexifleet.readers.hints import keyword
from lexifleet.readers.words import fact_in, is_sure, normal, tier
from lexifleet.readers.words.sense import Sense, sense, unit_of
from lexifleet.replanning.components import Component, components_of

_HEADERS = {
    "instance": "Machine",
    "per-day": "Use per day",
    "per-week": "Use per week",
    "days-per-week": "Days per week",
    "meter": "Machine meter",
    "type": "Part type",
    "k": "Slots",
    "slot": "Slot",
    "name": "Serial",
    "life": "Life left",
    "cv": "cv",
    "installed": "Installed",
}


def _placeholder(slot: Slot) -> str:
    """Stands in a slot that has never held a component, so that the list shows the slot."""
    return f"(empty {slot})"


def is_a_part(row: Component, instance: Instance) -> bool:
    return row.place is None or row.life > 0 or row.name != _placeholder(instance.slot(row.place))


def rows_of(instance: Instance) -> list[Component]:
    """Each slot's in their order, and then the spares."""
    components = components_of(instance)
    held = {one.place: one for one in components}
    rows = []
    for slot, place in instance.places.items():
        name = instance.site.emptied.get(place) or _placeholder(slot)
        rows.append(held.get(place) or Component(name, 0, slot.kind, {}, place))
    return rows + [one for one in components if one.place is None]


def check_one_list(instances: Sequence[Instance]) -> None:
    if len({one.name for one in instances}) < len(instances):
        raise InputError("a stock list is for one k, and this batch has a range of them")
    if instances[0].site.machines and len(instances) > 1:
        raise InputError("a stock list is for one pool, and this batch has several; name one with --machine")


class StockList(NamedTuple):
    table: Table
    reading: dict[str, Any]  # The input flags that read it.


def stock_list(instances: Sequence[Instance], reading: Mapping[str, Any]) -> StockList:
    """`reading` is that of the files that they came from. Their headers are kept, where those still hold."""
    rows = [row for instance in instances for row in _cells(instance)]
    units = {instance.unit for instance in instances}
    unit = units.pop() if len(units) == 1 else ""
    roles = [role for role in _HEADERS if any(cells.get(role) is not None for cells, _ in rows)]
    given = {"type_column": instances[0].site.type_column, **reading}
    headers = {role: _header(role, given, unit) for role in roles}
    taken = set(map(normal, headers.values()))
    carried = list(dict.fromkeys(one for each in instances for one in each.site.carried if normal(one) not in taken))
    table = Table([*headers.values(), *carried], [])
    for cells, others in rows:
        table.rows.append([*map(cells.get, roles), *(others.get(header) or None for header in carried)])
    flags = {keyword(role): header for role, header in headers.items()}
    return StockList(table, flags | {"carry": carried, "columns": table.header})


def _header(role: str, reading: Mapping[str, Any], unit: str) -> str:
    old = reading.get(keyword(role)) or ""
    if role == "type":
        return _HEADERS[role] if old.isdigit() else old
    if role == "cv":
        return _HEADERS[role]
    if role == "life":
        holds = sense(old) in (Sense.REMAINING, Sense.LIFE) and not reading.get("used_column")
        header = old if holds and unit_of(old) in ("", unit) else _HEADERS[role]
        return header if unit_of(header) else in_unit(header, unit)
    if role in ("instance", "k", "slot", "name", "installed"):
        holds = is_sure(role, tier(role, normal(old)))
    else:
        holds = fact_in(old) == role
    return old if holds else _HEADERS[role]


def _cells(instance: Instance) -> Iterator[tuple[dict[str, Any], Mapping[str, str]]]:
    """For each row: the cells by role, and the carried ones by header."""
    site = instance.site
    sizes = Counter((slot.machine, slot.kind) for slot in instance.places)
    for row in rows_of(instance):
        cells: dict[str, Any] = {"type": row.kind or None, "name": row.name, "life": row.life, "installed": "no"}
        cells["cv"] = None if row.cv is None else f"{100 * row.cv:.6g}%"
        if not site.machines:
            cells["instance"] = instance.name
        if row.place is not None:
            slot = instance.slot(row.place)
            cells["instance"] = slot.machine or instance.name
            cells |= {"k": sizes[slot.machine, slot.kind], "slot": slot.number, "installed": "yes"}
            cells |= _facts(site, slot.machine, instance.unit)
        yield cells, row.carried


def _facts(site: Site, machine: str, unit: str) -> dict[str, Any]:
    facts: dict[str, Any] = {"meter": site.meters.get(machine)}
    if machine in site.weeks:
        facts["days-per-week"] = _week(site.weeks[machine])
    if machine in site.weekly:
        facts["per-week"] = _rate(site.weekly[machine], unit)
    elif machine in site.rates and (site.in_days or not site.machines):  # Such a column would put a pool in days.
        facts["per-day"] = _rate(site.rates[machine], unit)
    return facts


def _week(week: Week) -> int | str:
    days = len(weekdays(week))
    return days if as_week(days) == week else week


def _rate(rate: Exact, unit: str) -> object:
    """One that has no decimal came from a clock, and only hours are written so."""
    if not isinstance(rate, Fraction):
        return rate
    if unit not in ("", "h") or (3600 * rate).denominator > 1:
        return None
    minutes, seconds = divmod(int(3600 * rate), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}".removesuffix(":00")

"""An instance's stock as a list that can be changed, and an instance from such a list."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from lexifleet.model.instance import Instance
from lexifleet.model.site import Site, as_columns, if_any
from lexifleet.model.units import Number
from lexifleet.readers.rows.sites import Part


class Component(NamedTuple):
    name: str
    life: Number
    kind: str
    carried: Mapping[str, str]
    place: int | None = None  # Its slot among all k, if it is installed.
    cv: float | None = None  # Its own.


def components_of(instance: Instance) -> list[Component]:
    places = {component: place for place, component in instance.homes.items()}
    rows = zip(instance.components, instance.lives, instance.kinds, strict=True)
    return [
        Component(name, life, kind, instance.site.carried_by(i), places.get(i), instance.site.cv(i))
        for i, (name, life, kind) in enumerate(rows)
    ]


def delivered(parts: Sequence[Part], old: Instance) -> list[Component]:
    taken = {*old.components, *(part.name for part in parts)}
    fresh = (name for name in map("added-{}".format, itertools.count(1)) if name not in taken)
    return [Component(part.name or next(fresh), part.life, part.kind, part.carried, cv=part.cv) for part in parts]


def restocked(old: Instance, site: Site, components: Sequence[Component], steps: Iterable[Number | None]) -> Instance:
    """`steps` are what any of the lives were rounded to, apart from the old instance's own."""
    placed = {one.place: one.name for one in components if one.place is not None}
    names = [one.name for one in components]
    new = Instance.build(old.name, old.k, [one.life for one in components], names, list(placed.values()), placed)
    kinds = [one.kind for one in components if one.kind]
    carried = as_columns([one.carried for one in components])
    site = replace(site, kinds=kinds, carried=carried, cvs=if_any([one.cv for one in components]))
    return replace(new.rounded_down_to([old.rounded_to, *steps]), unit=old.unit, site=site)

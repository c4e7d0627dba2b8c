"""Telling when two instances are the same but for their names and the order of their rows, and carrying an answer over.

>>> same = Instance.build("a", 2, [4, 7, 8]), Instance.build("b", 2, [8, 4, 7], ["x", "y", "z"])
>>> essence(same[0]) == essence(same[1]) != essence(Instance.build("a", 3, [4, 7, 8]))
True
"""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lexifleet.model.arrays import Ints, ints
from lexifleet.model.forecast import Forecast
from lexifleet.model.instance import Instance
from lexifleet.model.settings import OPTIONS, Settings
from lexifleet.model.shelves import Schedule, Shelf, interleaved, shelves_with_new
from lexifleet.model.site import NO_SITE, Site
from lexifleet.model.solution import Certificate, Solution
from lexifleet.verify.slots import Slots

SEARCH_OPTIONS = ("method", "seed", "crossover", "mutation", "population", "generations")
_LIMITS = ("time_limit", "gap")
QUESTION_OPTIONS = tuple(name for name in OPTIONS if name not in SEARCH_OPTIONS + _LIMITS)
_PLAIN = NO_SITE.packed()


def differing(options: Sequence[str], first: Settings, second: Settings) -> list[str]:
    return [name for name in options if getattr(first, name) != getattr(second, name)]


class _Traits(NamedTuple):
    """All that bears on what a component can do."""

    kind: str
    ticks: int
    cv: float  # −1 if it has none of its own.
    home: tuple[object, ...]  # Its slot, if it is fitted.


def _traits(instance: Instance) -> list[_Traits]:
    homes = {component: tuple(instance.slot(slot)) for slot, component in instance.homes.items()}
    traits = []
    for component, (kind, ticks) in enumerate(zip(instance.kinds, instance.ticks.tolist(), strict=True)):
        cv = instance.site.cv(component)
        traits.append(_Traits(kind, ticks, -1 if cv is None else cv, homes.get(component, ())))
    return traits


def essence(instance: Instance) -> Hashable | None:
    """Under one question, instances of equal essence have the same answer. One that goes on from a plan has none."""
    site = instance.site
    if site.history or site.spent or site.emptied:
        return None
    differ_only_in_life = not (instance.fitted or site.kinds or site.cvs)
    stock = np.sort(instance.ticks).tobytes() if differ_only_in_life else tuple(sorted(_traits(instance)))
    scale = instance.exponent, bool(instance.rounded), instance.unit
    return instance.k, instance.sum_limit, scale, stock, _site_essence(site)


def _site_essence(site: Site) -> str:
    """All of it counts, but for what is only shown, and what goes with the components."""
    if site is NO_SITE:
        return _PLAIN
    by_machine = {name: dict(sorted(getattr(site, name).items())) for name in ("rates", "weekly", "weeks")}
    sorted_site = replace(site, slots=sorted(site.slots), **by_machine)  # type: ignore[arg-type]
    return replace(sorted_site, kinds=(), cvs=(), type_column="", meters={}, carried={}).packed()


def _in_canonical_order(instance: Instance) -> list[int]:
    """Among components that are alike, names decide, so that a plan keeps them where it can."""
    keys = list(zip(_traits(instance), instance.components, strict=True))
    return sorted(range(instance.n), key=keys.__getitem__)


class Renumbering:
    """From one instance to another of the same essence."""

    def __init__(self, old: Instance, new: Instance, settings: Settings) -> None:
        self._old = old
        self._new = new
        self._settings = settings.at(new.site)
        self._components = np.arange(new.n + 1)  # Number n stands for a new one.
        self._components[_in_canonical_order(old)] = _in_canonical_order(new)

    def solution(self, old: Solution) -> Solution:
        new = replace(old, certificate=self._certificate(old.certificate))
        if self._settings.objective:  # The sequence has each value's group.
            groups = ints(len(old.sequence))
            groups[self._components[: len(groups)]] = old.sequence
            return replace(new, sequence=groups)
        if list(self._old.site.slots) != list(self._new.site.slots):
            return self._in_other_slots(new)
        new.sequence = self._components[old.sequence]
        if old.purchase is not None:
            new.purchase = self._components[old.purchase]
        if old.forecast:
            new.forecast = replace(old.forecast, orders=list(map(self._renumbered, old.forecast.orders)))
        return new

    def _renumbered(self, components: Sequence[int]) -> list[int]:
        renumbered: list[int] = self._components[list(components)].tolist()
        return renumbered

    def _in_other_slots(self, old: Solution) -> Solution:
        """A tie goes to the lowest slot. So each slot keeps its chain, and the order follows from that."""
        old_shelves = {shelf.kind: shelf for shelf in shelves_with_new(self._old, self._settings)}
        pairs = [(old_shelves[shelf.kind], shelf) for shelf in shelves_with_new(self._new, self._settings)]
        on_hand = [self._order(before, after, before.spares_in(old.sequence)) for before, after in pairs]
        schedule = _schedule(pairs, on_hand)
        new = replace(old, sequence=schedule.sequence, slots=schedule.slots, starts=schedule.starts)
        if old.purchase is None:
            return new
        orders = []
        for before, after in pairs:
            order = old.purchase[_spare_positions(self._old, old.purchase, old.slots, before.kind)].tolist()
            orders.append(self._order(before, after, order, is_a_pick_list=bool(old.forecast)))
        new.purchase, new.slots, new.starts = _schedule(pairs, orders)
        if old.forecast:
            new.forecast = self._forecast(old, new, list(old_shelves), orders)
        return new

    def _order(self, before: Shelf, after: Shelf, order: list[int], is_a_pick_list: bool = False) -> list[int]:
        """Under random lives, the only ties are those at the start."""
        run = before.replay(order)
        by_slot = dict(zip(map(self._old.slot, before.slots), before.chains_of(run), strict=True))
        chained = after.order_of([self._renumbered(by_slot[self._new.slot(slot)]) for slot in after.slots])
        tied = run.dues.count(0) if is_a_pick_list else len(order)
        return chained[:tied] + self._renumbered(order[tied:])

    def _forecast(self, old: Solution, new: Solution, old_kinds: list[str], orders: list[list[int]]) -> Forecast:
        forecast = old.forecast
        assert forecast and old.purchase is not None and new.purchase is not None
        windows: list[list[float] | None] = [None] * len(forecast.windows)
        chances = []
        for kind in self._new.site.slot_kinds or [""]:
            old_positions = _spare_positions(self._old, old.purchase, old.slots, kind)
            new_positions = _spare_positions(self._new, new.purchase, new.slots, kind)
            for old_position, new_position in zip(old_positions, new_positions, strict=True):
                windows[new_position] = forecast.windows[old_position]
            if forecast.chances:
                chances.append(forecast.chances[old_kinds.index(kind)])
        return replace(forecast, orders=orders, chances=chances, windows=windows)

    def _certificate(self, old: Certificate | None) -> Certificate | None:
        """Only its weights go by the order of the input. Any that follow the lives' are for pads."""
        if not old:
            return old
        if "weights" not in old:  # It may hold other certificates.
            return {key: self._certificate(one) if isinstance(one, dict) else one for key, one in old.items()}
        weights = list(old["weights"])
        for before, after in zip(self._weighed(self._old, old), self._weighed(self._new, old), strict=True):
            weights[after] = old["weights"][before]
        return old | {"weights": weights}

    def _weighed(self, instance: Instance, certificate: Certificate) -> Iterator[int]:
        """The positions of the lives that the certificate speaks of, in an order that the input's does not change."""
        lives: list[int] = instance.ticks.tolist()
        fitted = instance.fitted
        if "kind" in certificate:
            slots = Slots(instance, self._settings)
            subproblem = slots.with_life(certificate["kind"], certificate["goal"], "unrounded" in certificate)
            lives = subproblem.lives
            fitted = subproblem.fitted
        is_fitted = set(fitted).__contains__
        yield from sorted(range(len(lives)), key=lambda i: (is_fitted(i), lives[i]))


def _schedule(pairs: list[tuple[Shelf, Shelf]], orders: list[list[int]]) -> Schedule:
    return interleaved((after, after.replay(order)) for (_, after), order in zip(pairs, orders, strict=True))


def _spare_positions(instance: Instance, sequence: Ints, slots: Ints, kind: str) -> list[int]:
    fitted = set(instance.fitted)
    steps = enumerate(zip(sequence.tolist(), slots.tolist(), strict=True))
    return [i for i, (component, slot) in steps if component not in fitted and instance.slot(slot).kind == kind]

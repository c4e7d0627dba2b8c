"""Instances from a recorded state, each with what it keeps of the plan before it."""

import logging
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace

from lexifleet.display.words import listed
from lexifleet.model.errors import InputError, quoted
from lexifleet.model.history import Difference, History
from lexifleet.model.instance import Instance
from lexifleet.model.site import Site, Slot
from lexifleet.readers.rows.sites import Part
from lexifleet.replanning.components import components_of, delivered, restocked
from lexifleet.replanning.differences import MACHINE_GONE, METER, NEW_MACHINE, Comparison
from lexifleet.replanning.events import Events, added_by_instance, failed_by_instance
from lexifleet.replanning.following import Followed
from lexifleet.replanning.remains import what_is_left
from lexifleet.replanning.state_file import read_state
from lexifleet.replanning.stock_list import is_a_part
from lexifleet.results.fitting import Fitting

log = logging.getLogger("lexifleet")

_WARNINGS = {
    MACHINE_GONE: "the state has no row for {}, so the new plan leaves that out",
    METER: "the meter of {} is not as expected; lives are taken as the state lists them, and not from the meter",
}


def recorded(all_followed: Sequence[Followed], events: Events) -> list[Instance]:
    """Failures and deliveries come on top of the state."""
    expected = [what_is_left(one) for one in all_followed]
    found = read_state(events.state, events.hints, [one.plan for one in all_followed], expected)
    unknown = {one.name: one for one in found}
    instances = []
    gone = []
    for followed, one in zip(all_followed, expected, strict=True):
        if one.name in unknown:
            instances.append(_in_place_of(one, unknown.pop(one.name), followed, bool(events.failed)))
        else:
            gone.append(Difference(MACHINE_GONE, one.name))
    if not instances:
        raise InputError(f"state: it has none of the plan's machines, such as {quoted(expected[0].name)}")
    for new in unknown.values() if events.takes_all else ():
        history = History([], {}, differences=[Difference(NEW_MACHINE, new.name)])
        instances.append(replace(new, site=replace(new.site, history=history), unit=new.unit or expected[0].unit))
    instances[0] = _with_history(instances[0], differences=[*gone, *_differences(instances[0])])
    _warn([difference for one in instances for difference in _differences(one)], events.hints.strict)
    failed = failed_by_instance(instances, events.failed)
    added = added_by_instance(instances, events)
    return [_after(one, failed[one.name], added[one.name]) for one in instances]


def _differences(instance: Instance) -> Sequence[Difference]:
    return (instance.site.history and instance.site.history.differences) or ()


def _with_history(instance: Instance, **changes: object) -> Instance:
    history = replace(instance.site.history, **changes)  # type: ignore[type-var]
    return replace(instance, site=replace(instance.site, history=history))


def _warn(differences: Sequence[Difference], strict: bool) -> None:
    for what, text in _WARNINGS.items():
        if machines := [quoted(one.machine) for one in differences if one.what == what]:
            warning = text.format(listed(machines, 5))
            if strict:
                raise InputError(warning)
            log.warning(warning, extra={"doubt": True})


def _in_place_of(expected: Instance, found: Instance, followed: Followed, has_failures: bool) -> Instance:
    """Where the two agree the expected one is kept, since it is exact beyond the list's decimals."""
    chains = defaultdict[Slot, list[Fitting]](list)
    for fitting in followed.plan.fittings:
        chains[expected.slot(fitting.place)].append(fitting)
    names = {slot: [one.component for one in chain] for slot, chain in chains.items()}
    site = _with_facts_of(found.site, expected.site)
    found = replace(found, unit=found.unit or expected.unit)
    differences = Comparison(expected, replace(found, site=site), names).differences()
    known = {one.name: one for one in components_of(followed.plan.instance)}
    for one in components_of(found):
        old = known.get(one.name, one)
        known[one.name] = one._replace(carried={**old.carried, **one.carried}, cv=old.cv if one.cv is None else one.cv)
    if differences or has_failures or found.rounded or site.in_days != expected.site.in_days:
        site = replace(site, lead=max(site.lead, 0), spent={}, drift=0, emptied={})
        stock = found
    else:
        site = replace(site, slots=expected.site.slots)
        stock = expected
    rows = [one._replace(carried=known[one.name].carried, cv=known[one.name].cv) for one in components_of(stock)]
    instance = restocked(stock, site, [one for one in rows if is_a_part(one, stock)] or rows, [])
    swaps = followed.as_earlier(sorted(_still_to_make(chains, followed, instance), key=lambda one: one.position))
    return _with_history(instance, swaps=swaps, differences=differences)


def _with_facts_of(found: Site, expected: Site) -> Site:
    """The expected site with the machines of the one that was found. What that does not say of them stays."""
    machines = found.machines or [""]
    unrated = [machine for machine in machines if machine not in found.rates and machine not in found.weekly]
    return replace(
        expected,
        slots=found.slots,
        kinds=found.kinds,
        rates={one: expected.rates[one] for one in unrated if one in expected.rates} | dict(found.rates),
        weekly={one: expected.weekly[one] for one in unrated if one in expected.weekly} | dict(found.weekly),
        weeks={one: expected.weeks[one] for one in machines if one in expected.weeks} | dict(found.weeks),
        meters={one: expected.meters[one] for one in machines if one in expected.meters} | dict(found.meters),
        in_days=expected.in_days or found.in_days,
    )


def _still_to_make(chains: Mapping[Slot, Sequence[Fitting]], followed: Followed, now: Instance) -> Iterator[Fitting]:
    """A slot's swaps after that of the part that it holds. Those that are late count only if their spares are there."""
    names = now.components
    holders = {now.slot(place): names[component] for place, component in now.homes.items()}
    spares = set(names) - set(holders.values())
    for slot, chain in chains.items():
        planned = [one.component for one in chain]
        made = sum(map(followed.is_made, chain))
        if holders.get(slot) in planned:
            first = planned.index(holders[slot]) + 1
        else:
            first = made if slot in holders else max(made - 1, 0)
        yield from (one for one in chain[first:made] if one.component in spares)
        yield from chain[max(first, made) :]


def _after(instance: Instance, failed: Collection[str], added: Sequence[Part]) -> Instance:
    if not (failed or added):
        return instance
    for name in sorted(set(failed) - set(instance.installed)):
        raise InputError(f"failed: {quoted(name)} is not installed in the state")
    components = [one._replace(life=0) if one.name in failed else one for one in components_of(instance)]
    steps = [part.rounded_to for part in added]
    return restocked(instance, instance.site, [*components, *delivered(added, instance)], steps)

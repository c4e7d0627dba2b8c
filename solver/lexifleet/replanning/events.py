"""What has happened: the failures and the deliveries, each checked and given to its instance."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from os import PathLike
from typing import NamedTuple

from lexifleet.model.errors import InputError, did_you_mean, quoted
from lexifleet.model.instance import Instance
from lexifleet.readers import Source, read_stock
from lexifleet.readers.hints import Hints
from lexifleet.readers.rows.sites import Part, parts_of

_NEAR = 20_000  # Names that are searched for one like a mistyped one.


class Events(NamedTuple):
    at: object  # A time in the life's unit, or a date.
    failed: Sequence[str] = ()
    added: Sequence[Source] = ()
    state: Source | None = None  # The true stock list then.
    hints: Hints = Hints()  # For reading those two.
    freeze: object = None
    takes_all: bool = True  # Otherwise only some of a batch's plans are taken on, and so no machine is new.


def failed_by_instance(instances: Sequence[Instance], failed: Iterable[str]) -> defaultdict[str, set[str]]:
    """A name that several instances have is given as INSTANCE/NAME."""
    found = defaultdict(set)
    stocks = {one.name: set(one.components) for one in instances}
    for given in failed:
        names = {owner: given for owner, stock in stocks.items() if given in stock}
        if not names:
            unprefixed = {owner: given.removeprefix(f"{owner}/") for owner in stocks}
            names = {owner: name for owner, name in unprefixed.items() if name in stocks[owner]}
        if not names:
            advice = did_you_mean(given, [name for stock in stocks.values() for name in stock][:_NEAR])
            raise InputError(f"failed: there is no component {quoted(given)}{advice}")
        owner = next(iter(names))
        if len(names) > 1:
            example = quoted(f"{owner}/{given}")
            raise InputError(f"failed: {len(names):,} machines have a {quoted(given)}; say which, as in {example}")
        found[owner].add(names[owner])
    return found


def added_by_instance(stocks: Sequence[Instance], events: Events) -> defaultdict[str, list[Part]]:
    instances = {one.name: one for one in stocks}
    owners = {machine: name for name, one in instances.items() for machine in [*one.site.machines, name]}
    hints = events.hints
    if hints.type_column is None:
        hints = replace(hints, type_column=stocks[0].site.type_column or None)
    found: defaultdict[str, list[Part]] = defaultdict(list)
    for source in events.added:
        for draft in read_stock(source, hints):
            assert draft.stock
            parts = parts_of(draft)
            try:
                owner = owners.get(draft.name) or _only(instances, draft.name)
                _check_parts(instances[owner], parts, draft.stock.unit, found[owner])
            except InputError as error:
                place = f"{source}, line {draft.line}" if draft.line and isinstance(source, str | PathLike) else "add"
                raise InputError(f"{place}: {error}") from None
            found[owner] += parts
    return found


def _only(instances: Collection[str], machine: str) -> str:
    if len(instances) > 1:
        advice = did_you_mean(machine, instances) or "; name each spare's machine in a column"
        raise InputError(f"the batch has no machine {quoted(machine)}{advice}")
    return next(iter(instances))


def _check_parts(instance: Instance, parts: Sequence[Part], unit: str, earlier: Sequence[Part]) -> None:
    if unit and instance.unit and unit.casefold() != instance.unit.casefold():
        raise InputError(f"these lives are in {unit}, but those of {quoted(instance.name)} are in {instance.unit}")
    kinds = instance.site.slot_kinds or [""]
    taken = {*instance.components, *(part.name for part in earlier if part.name)}
    for part in parts:
        if part.installed:
            raise InputError("a component that is added goes on the shelf, and cannot be marked as installed")
        if part.kind not in kinds:
            raise InputError(f"{quoted(instance.name)} has no slot for the kind {quoted(part.kind)}")
        if part.name in taken:
            raise InputError(f"{quoted(instance.name)} already has a component {quoted(part.name)}")

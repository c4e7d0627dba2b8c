"""What `submit --dry-run` shows: how the input was read."""

import sys
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any

import numpy as np

from lexifleet import Instance
from lexifleet.display.groups import sum_rule
from lexifleet.display.table import Table
from lexifleet.display.words import count, percent
from lexifleet.model.chunk import gathered
from lexifleet.model.errors import of_values
from lexifleet.readers.reading import Listener
from lexifleet_cli.text.tables import print_table
from lexifleet_cli.text.terminal import notes, say
from lexifleet_client.submission import Submission

_LISTED = 1000  # Instances. More are summed up.
_SHOWN = 5  # Components.


class _Roles(Listener):
    def __init__(self) -> None:
        super().__init__()
        self.files: dict[tuple[tuple[str, str], ...], list[str]] = {}  # By the way that they were read.

    def roles(self, label: str, roles: Sequence[tuple[str, str]]) -> None:
        self.files.setdefault(tuple(roles), []).append(label)


def show_reading(submission: Submission) -> None:
    listener = _Roles()
    submission.input.listener = listener
    instances: list[tuple[str, int, Any, int, str]] = []
    slots = Table(["machine", "kind", "slots", "installed", "use per day", "week"], [])
    shown = Table(["instance", "component", "life", "kind", "installed", "cv"], [])
    with notes():
        for chunk in gathered(submission):
            installed = [len(details.fitted) for details in chunk.details]
            units = [details.unit or "not given" for details in chunk.details]
            ks = [sum_rule(one.sum_limit) for one in chunk if one.sum_limit] if submission.input.counts else chunk.ks
            instances += zip(chunk.names, chunk.sizes.tolist(), ks, installed, units, strict=True)
            for one in islice(chunk, _SHOWN - len(shown.rows)):
                _add_components(shown, one)
            for one in [] if chunk.is_plain else chunk:
                if len(slots.rows) < _LISTED and (one.site.slots or one.site.rates):
                    _add_slots(slots, one)
    components = count(sum(n for _, n, *_ in instances), "value" if submission.settings.objective else "component")
    say(f"{count(len(instances), 'instance')} with {components} would be stored. Nothing was.")
    for roles, (first, *others) in listener.files.items():
        say()
        say(f"{first} and {count(len(others), 'other file')}:" if others else f"{first}:")
        print_table(["column", "role"], roles)
    if sys.stdout.isatty():
        say()
        say("The first rows, as they were understood:")
        header, rows = shown.without(*shown.empty_columns())
        print_table(list(map(of_values, header)) if submission.settings.objective else header, rows)
    say()
    print_table(
        ["instance", "n", "each sum" if submission.input.counts else "k", "installed", "unit"], instances[:_LISTED]
    )
    if rest := instances[_LISTED:]:
        _, sizes, own_ks, counts, _ = zip(*rest, strict=True)
        more = "" if submission.input.counts else f", k = {_span(own_ks)} and {_span(counts)} installed"
        say(f"The other {len(rest):,} have n = {_span(sizes)}{more}.")
    if slots.rows:
        say()
        print_table(*slots.without(*slots.empty_columns()).first(_LISTED))


def _add_components(table: Table, instance: Instance) -> None:
    for i, name in enumerate(instance.named(np.arange(min(instance.n, _SHOWN - len(table.rows))))):
        life = instance.with_unit(instance.in_units(int(instance.ticks[i])))
        kind = instance.site.kinds[i] if instance.site.kinds else None
        cv = instance.site.cv(i)
        installed = "yes" if i in instance.fitted else None
        table.rows.append((instance.name, name, life, kind, installed, None if cv is None else percent(cv)))


def _add_slots(table: Table, instance: Instance) -> None:
    """A row for each machine and kind."""

    def counted(places: Iterable[int]) -> Counter[tuple[str, str]]:
        return Counter((slot.machine, slot.kind) for slot in map(instance.slot, places))

    fitted = counted(instance.homes)
    for (machine, kind), size in counted(range(instance.k)).items():
        rate = instance.site.rates.get(machine)
        week = instance.site.weeks.get(machine)
        table.rows.append((machine or instance.name, kind or None, size, fitted[machine, kind], rate, week))


def _span(numbers: Sequence[int]) -> str:
    least = min(numbers)
    most = max(numbers)
    return f"{least:,}" if least == most else f"{least:,} to {most:,}"

"""Many instances as columns: the form in which easy batches are read, stored and solved."""

import itertools
import marshal
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from lexifleet.model.arrays import Array, Ints
from lexifleet.model.instance import Instance, default_names
from lexifleet.model.site import unpacked
from lexifleet.model.sum_limit import SumLimit

# A chunk is full when it reaches either.
MOST_INSTANCES = 2000
MOST_COMPONENTS = 200_000


class Details(NamedTuple):
    """The fields of an `Instance` that are not columns of its chunk. Instances that are alike may share one."""

    exponent: int = 0
    rounded: bool = False
    names: Sequence[str] | None = None
    fitted: Sequence[int] = ()
    slots: Sequence[int] = ()
    unit: str = ""
    site: str | None = None  # Packed. A plain instance has none.
    sum_limit: str | None = None  # Packed too.


@dataclass(eq=False)
class Chunk:
    """Checked instances. Number i has the lives from `edges[i]` up to `edges[i + 1]`."""

    names: list[str]
    ks: list[int]
    edges: list[int]
    ticks: Ints
    details: list[Details]
    file: Path | None = None  # What all of it was read from, until it is stored.

    @classmethod
    def of(cls, instances: Sequence[Instance]) -> Self:
        return cls(
            [one.name for one in instances],
            [one.k for one in instances],
            [0, *itertools.accumulate(len(one.ticks) for one in instances)],
            np.concatenate([one.ticks for one in instances]),
            shared(map(_details, instances)),
        )

    @property
    def is_plain(self) -> bool:
        return not any(details.site for details in self.details)

    @property
    def are_alike(self) -> bool:
        """Whether they all have the same details."""
        return self.details.count(self.details[0]) == len(self)

    @property
    def is_of_lone_machines(self) -> bool:
        return all(unpacked(site).is_lone_machine for site in {details.site for details in self.details})

    def resited(self, change: Callable[[Instance], Instance]) -> Self:
        """With a change of unit and site, which is made once for all the instances that have the same."""
        distinct = self.details[:1] if self.are_alike else self.details
        examples = {(details.unit, details.site): i for i, details in enumerate(distinct)}
        changed = {old: _unit_and_site(change(self[i])) for old, i in examples.items()}
        if all(old == new == (old[0], None) for old, new in changed.items()):
            return self
        fields = []
        for details, n in zip(self.details, self.sizes.tolist(), strict=True):
            unit, site = changed[details.unit, details.site]
            names = details.names or (default_names(n) if site else None)  # The views expect them with a site.
            fields.append((details.exponent, details.rounded, names, details.fitted, details.slots, unit, site))
        return replace(self, details=shared(fields))

    @property
    def sizes(self) -> Ints:
        return np.diff(self.edges)

    @property
    def has_notices(self) -> bool:
        """Whether `Instance.notices` has any for one of these, if they are lone machines."""
        return bool((self.sizes < self.ks).any()) or any(details.rounded for details in self.details)

    def __reduce__(self) -> tuple[Any, ...]:
        """It is pickled small and quickly, to wait on disk or to come from another process. Its file is left out."""
        narrow = self.ticks.astype(np.min_scalar_type(self.ticks.max()))
        details = list(map(tuple, self.details[:1] if self.are_alike else self.details))
        return _unpickled, (narrow, marshal.dumps((self.names, self.ks, self.edges, details)))

    def __len__(self) -> int:
        return len(self.names)

    def __getitem__(self, i: int) -> Instance:
        ticks = self.ticks[self.edges[i] : self.edges[i + 1]]
        return instance_of(self.names[i], self.ks[i], ticks, self.details[i], self.file)

    def __iter__(self) -> Iterator[Instance]:
        return map(self.__getitem__, range(len(self)))


def _unpickled(narrow: Array, others: bytes) -> Chunk:
    names, ks, edges, plain_details = marshal.loads(others)
    details = list(map(Details._make, plain_details))
    return Chunk(names, ks, edges, narrow.astype(np.int64), details * (len(names) // len(details)))


def _details(one: Instance) -> tuple[Any, ...]:
    sum_limit = one.sum_limit.packed() if one.sum_limit else None
    return one.exponent, one.rounded, one.names, one.fitted, one.slots, *_unit_and_site(one), sum_limit


def _unit_and_site(one: Instance) -> tuple[str, str | None]:
    return one.unit, None if one.is_plain else one.site.packed()


def shared(fields: Iterable[tuple[Any, ...]]) -> list[Details]:
    """Neighbours with equal details share them, which spares work wherever they are encoded."""
    found: list[Details] = []
    for values, alike in itertools.groupby(fields):
        found += [Details(*values)] * len(list(alike))
    return found


def instance_of(name: str, k: int, ticks: Ints, details: Details, file: Path | None = None) -> Instance:
    exponent, rounded, names, fitted, slots, unit, site, limit = details
    sum_limit = SumLimit.unpacked(limit) if limit else None
    return Instance(name, k, ticks, exponent, rounded, names, fitted, slots, unit, file, unpacked(site), sum_limit)


def gathered(parts: Iterable[Instance | Chunk]) -> Iterator[Chunk]:
    """The same instances in the same order, all in chunks."""
    waiting: list[Instance] = []
    components = 0
    for part in parts:
        if isinstance(part, Instance):
            waiting.append(part)
            components += len(part.ticks)
        if waiting and (isinstance(part, Chunk) or len(waiting) == MOST_INSTANCES or components >= MOST_COMPONENTS):
            yield Chunk.of(waiting)
            waiting = []
            components = 0
        if isinstance(part, Chunk):
            yield part
    if waiting:
        yield Chunk.of(waiting)


def singly(parts: Iterable[Instance | Chunk]) -> Iterator[Instance]:
    for part in parts:
        if isinstance(part, Chunk):
            yield from part
        else:
            yield part

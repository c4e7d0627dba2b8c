"""One machine, or a pool of them: the slots and the stock of components."""

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from pathlib import Path
from typing import Any, Self

import numpy as np

from lexifleet.model import limits
from lexifleet.model.arrays import INT_MAX, Ints
from lexifleet.model.errors import InputError, quoted
from lexifleet.model.history import EarlierSwap
from lexifleet.model.site import NO_SITE, Site, Slot
from lexifleet.model.sum_limit import KEYS, SumLimit
from lexifleet.model.units import EXACT, Number, from_ticks, life_in_words, plain, rescaled, to_ticks


@dataclass(slots=True, eq=False)
class Instance:
    """A checked instance. Public: `name`, `k`, `n`, `lives`, `components`, `installed` and `unit`."""

    name: str
    k: int
    ticks: Ints
    exponent: int = 0
    rounded: bool = False
    names: Sequence[str] | None = None  # None stands for C1…Cn.
    fitted: Sequence[int] = ()  # Indices of the installed components, in the order of their slots.
    slots: Sequence[int] = ()  # Those slots, from 0. If none are given, they are the first ones.
    unit: str = ""  # As the input names it, if it does.
    file: Path | None = None  # What it was read from, until it is stored.
    site: Site = NO_SITE
    sum_limit: SumLimit | None = None  # For a count of groups. Then `k` means nothing.

    def __post_init__(self) -> None:
        self.k = checked_k(self.k)
        if not 0 < len(self.ticks) <= limits.COMPONENTS:
            raise InputError(f"more than {limits.COMPONENTS:,} components" if self.n else "there are no lives")
        if self.site.slots and self.k != len(self.site.slots):
            raise InputError(f"the slots of {quoted(self.name)} were settled when it was read; give k to `read`")
        if len(self.fitted) > self.k:
            raise InputError(f"{len(self.fitted)} components are installed, but k is {self.k}")
        if self.slots and self.slots[-1] >= self.k:
            raise InputError(f"{quoted(self.installed[-1])} is in slot {self.slots[-1] + 1}, but k is {self.k}")

    def __repr__(self) -> str:
        if self.sum_limit:
            return f"<Instance {self.name!r}: n={self.n}, {KEYS[self.sum_limit.objective]}={self.sum_limit.amount}>"
        return f"<Instance {self.name!r}: n={self.n}, k={self.k}, {len(self.fitted)} installed>"

    @classmethod
    def build(
        cls,
        name: str,
        k: int,
        lives: Sequence[Any] | np.ndarray[Any, Any],
        components: Sequence[str] | None = None,
        installed: Sequence[str] = (),
        placed: Mapping[int, str] | None = None,
    ) -> Self:
        """Check and scale what a user gave.

        `placed` has installed components by their slot, from 0. The others take the free slots in the order given.
        """
        check_name(name, "instance")
        if components is not None:
            if len(components) != len(lives):
                raise InputError(f"{len(components)} component names for {len(lives)} lives")
            for component in components:
                check_name(component, "component")
            _check_distinct(components, "component")
        instance = cls(name, k, *to_ticks(lives), components)
        return instance.with_installed(installed, placed) if installed else instance

    def with_installed(self, installed: Sequence[str], placed: Mapping[int, str] | None = None) -> Self:
        _check_distinct(installed, "installed component")
        index = {component: i for i, component in enumerate(self.components)}
        for component in installed:
            if component not in index:
                raise InputError(f"installed component {quoted(component)} is not among the components")
        if not placed:
            return replace(self, fitted=[index[component] for component in installed], slots=())
        free = (slot for slot in itertools.count() if slot not in placed)
        taken = set(placed.values())
        homes = sorted([*placed.items(), *((next(free), one) for one in installed if one not in taken)])
        return replace(self, fitted=[index[component] for _, component in homes], slots=[slot for slot, _ in homes])

    @property
    def n(self) -> int:
        return len(self.ticks)

    @property
    def lives(self) -> list[Number]:
        return [self.in_units(ticks) for ticks in self.ticks.tolist()]

    @property
    def components(self) -> list[str]:
        return list(self.names or default_names(self.n))

    @property
    def installed(self) -> list[str]:
        return self.named(np.array(self.fitted, np.int64))

    def named(self, indices: Ints) -> list[str]:
        if self.names is None:
            names: list[str] = _default_names(self.n)[indices].tolist()
            return names
        return [self.names[i] for i in indices.tolist()]

    def in_units(self, ticks: int) -> Number:
        return from_ticks(ticks, self.exponent) if self.exponent else ticks

    def with_unit(self, life: Number) -> str:
        return f"{plain(life)} {self.unit}".rstrip()

    @property
    def is_plain(self) -> bool:
        """Whether it is one machine with one kind of part, and no use per day."""
        return self.site is NO_SITE or self.site == NO_SITE

    @property
    def is_compound(self) -> bool:
        """Whether its slots differ, in kind or in rate, so that it is more than one search."""
        return self.site.in_days or bool(self.site.kinds)

    @property
    def depends_on_order(self) -> bool:
        """Whether it matters when a slot takes each of its spares: to a crew, or to keep to an earlier plan."""
        return self.site.has_crew or self.site.history is not None

    @property
    def life_unit(self) -> str:
        return "days" if self.site.in_days else "" if self.sum_limit else self.unit

    def as_life(self, life: int) -> Number:
        """A value or a bound as the solver has it, in the user's terms. Days and counts of groups are not in ticks."""
        return life if self.site.in_days or self.sum_limit else self.in_units(life)

    def with_life_unit(self, life: Number) -> str:
        return life_in_words(life, self.life_unit)

    @property
    def tick(self) -> Fraction:
        return Fraction(10) ** self.exponent

    def in_ticks(self, life: Number) -> int:
        """A component's life, rounded down."""
        return int(EXACT.scaleb(life, -self.exponent))

    def need_in_ticks(self, need: Number) -> Fraction:
        """In days if the life is. The site has its own need exactly, where the settings have it as it is shown."""
        exact = Fraction(self.site.need or need)
        return exact if self.site.in_days else exact / self.tick

    @property
    def limit_in_ticks(self) -> int:
        """The least that a group's sum times the limit's sign may be. A largest sum above the total is cut to that."""
        assert self.sum_limit is not None
        return max(math.ceil(self.sum_limit.sign * Fraction(self.sum_limit.amount) / self.tick), -int(self.ticks.sum()))

    @property
    def kinds(self) -> Sequence[str]:
        """Each component's kind of part."""
        return self.site.kinds or [""] * self.n

    def slot(self, number: int) -> Slot:
        """By its number among all k, from 0."""
        return self.site.slots[number] if self.site.slots else Slot("", "", number + 1)

    @property
    def homes(self) -> dict[int, int]:
        """The installed component in each slot that has one."""
        return dict(zip(self.slots or range(len(self.fitted)), self.fitted, strict=True))

    @property
    def places(self) -> dict[Slot, int]:
        """Each slot's number among all k."""
        return {self.slot(number): number for number in range(self.k)}

    def earlier_swaps(self) -> Iterator[tuple[EarlierSwap, int, int]]:
        """Those of the earlier plan that can still be made, each with its slot and its spare.

        Those of a slot end at a component that is yet to be bought, since the stock goes in before any such.
        """
        if self.site.history is None:
            return
        places = self.places
        kinds = self.kinds
        installed = set(self.fitted)
        spares = {name: i for i, name in enumerate(self.components) if i not in installed}
        for swap in self.site.history.swaps:
            place = places.get(Slot(swap.machine, swap.kind, swap.number))
            spare = spares.get(swap.into)
            if swap.is_purchase and spare is None:
                places.pop(Slot(swap.machine, swap.kind, swap.number), None)
            elif place is not None and spare is not None and kinds[spare] == swap.kind:
                yield swap, place, spare

    @property
    def frozen(self) -> dict[int, list[int]]:
        """The spares that each slot must take next, if it has any."""
        frozen: dict[int, list[int]] = {}
        if self.site.history and self.site.history.freeze is not None:
            for swap, place, spare in self.earlier_swaps():
                if swap.is_frozen:
                    frozen.setdefault(place, []).append(spare)
        return frozen

    def first_slots(self, first: Ints) -> Ints:
        """The slots of the components that a plan starts with: installed ones stay, and spares fill the rest."""
        homes = {component: slot for slot, component in self.homes.items()}
        taken = set(homes.values())
        free = (slot for slot in itertools.count() if slot not in taken)
        return np.array([homes[i] if i in homes else next(free) for i in first.tolist()], np.int64)

    def own_slots(self, sequence: Ints, slots: Ints) -> tuple[Ints, Ints]:
        """The kernels number the slots longest life first. These are the true ones, and the first positions by slot."""
        first = self.first_slots(sequence[: self.k])
        return first[slots], np.argsort(first)

    @property
    def rounded_to(self) -> Number | None:
        return self.in_units(1) if self.rounded else None

    @property
    def drift(self) -> int:
        """The site's, in ticks."""
        return math.ceil(Fraction(self.site.drift) / self.tick) if self.site.drift else 0

    def rescaled(self, exponent: int) -> Self:
        """In ticks of another size. Invariant: a rounded life has lost less than a tick, so those never get finer."""
        assert exponent >= self.exponent or not self.rounded
        ticks, lost = rescaled(self.ticks, exponent - self.exponent)
        return replace(self, ticks=ticks, exponent=exponent, rounded=self.rounded or lost)

    def rounded_down_to(self, steps: Iterable[Number | None]) -> Self:
        """For lives from several sources, each with its `rounded_to`. The coarsest of those becomes the tick."""
        coarsest = max(filter(None, [self.rounded_to, *steps]), default=None)
        if coarsest is None:
            return self
        exponent = Decimal(coarsest).adjusted()
        while int(self.ticks.sum()) * self.tick > INT_MAX * Fraction(10) ** exponent:
            exponent += 1
        return replace(self.rescaled(exponent), rounded=True)

    def own_order(self) -> Ints:
        """The input's order, with the installed components moved to the front."""
        spare = np.ones(self.n, bool)
        spare[list(self.fitted)] = False
        return np.argsort(spare, kind="stable")

    def notices(self) -> dict[str, str]:
        """What a user should know before trusting the result, by topic."""
        notices = {}
        if self.site.kinds:
            stock = Counter(self.site.kinds)
            slots = Counter(slot.kind for slot in self.site.slots)
            for kind in slots - stock:
                notices["few"] = f"{stock[kind]} of {quoted(kind)} cannot fill {slots[kind]} slots, so the life is 0"
        elif len(self.ticks) < self.k:
            notices["few"] = f"n = {self.n} cannot fill {self.k} slots, so the life is 0"
        if self.sum_limit and int(self.ticks.sum()) < self.limit_in_ticks:
            total = self.with_unit(self.in_units(int(self.ticks.sum())))
            notices["short"] = f"the total of {total} is below {plain(self.sum_limit.amount)}, so there are no groups"
        if self.rounded:
            step = plain(self.in_units(1))
            notices["rounded"] = f"lives were rounded down to multiples of {step}, and the proof is for those"
        return notices


def checked_k(k: object) -> int:
    if type(k) is int and 1 <= k <= limits.SLOTS:  # The usual case, at a fifth of the cost.
        return k
    if isinstance(k, bool) or not isinstance(k, int | np.integer) or not 1 <= k <= limits.SLOTS:
        raise InputError(f"k must be a whole number from 1 to {limits.SLOTS:,}, not {quoted(k)}")
    return int(k)


def check_name(name: str, what: str) -> None:
    """Refuse a name that a database or a UTF-8 stream could not hold."""
    if not name or name.isspace():
        raise InputError(f"the {what} name is empty")
    if len(name) > limits.NAME_LENGTH:
        raise InputError(f"the {what} name {quoted(name)} is longer than {limits.NAME_LENGTH} characters")
    if not name.isprintable() and any(c == "\0" or "\ud800" <= c <= "\udfff" for c in name):
        raise InputError(f"the {what} name {quoted(name)} holds a NUL or a broken character")


def _check_distinct(names: Sequence[str], what: str) -> None:
    if len(set(names)) < len(names):
        raise InputError(f"duplicate {what} name {quoted(Counter(names).most_common(1)[0][0])}")


def default_names(n: int) -> list[str]:
    names: list[str] = _default_names(n).tolist()
    return names


def _default_names(n: int) -> np.ndarray[Any, Any]:
    return (_numbered(4096) if n <= 4096 else _numbered.__wrapped__(n))[:n]


@lru_cache
def _numbered(n: int) -> np.ndarray[Any, Any]:
    return np.array([f"C{i}" for i in range(1, n + 1)], object)

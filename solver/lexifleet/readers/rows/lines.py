"""A run of JSON Lines as one chunk. It takes only lines that leave no doubt: `records.py` reads the others singly."""

import itertools
import re
from array import array
from collections.abc import Iterable, Mapping, Sequence
from operator import itemgetter
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import orjson

from lexifleet.model import limits
from lexifleet.model.arrays import INT_MAX, Array, Ints
from lexifleet.model.chunk import Chunk, Details, shared
from lexifleet.model.instance import default_names
from lexifleet.model.units import short_decimals
from lexifleet.readers.words import units
from lexifleet.readers.words.sense import unit_of

_PAST_A_DOUBLE = re.compile(rb"[\[,: \t]-?\d(?:[\d.]{15}|[\d.]*[eE])")  # A number that one may not hold exactly.


class Keys(NamedTuple):
    """A record's own key for each thing that it can say."""

    name: str | None
    k: str | None
    lives: str | None
    components: str | None
    installed: str | None
    unit: str | None
    cv: str | None
    max_sum: str | None
    min_sum: str | None


class Form(NamedTuple):
    """How to read the records that have one set of keys."""

    keys: Keys
    facts: Mapping[str, str]  # The keys for the facts of the machine, by role.
    k: int | None  # In place of their own.
    joins: bool  # Then installed components take their slots in the order of the lives, as in `sites.py`.


Forms: TypeAlias = Mapping[tuple[str, ...], Form]  # By the keys.


class Parsed(NamedTuple):
    chunk: Chunk
    facts: dict[tuple[str, str], list[Any]]  # By role and key: what each record has there.


class _OddError(Exception):
    pass


def _require(condition: object) -> None:
    if not condition:
        raise _OddError


def parsed(text: bytes, forms: Forms) -> Parsed | None:
    """None unless each line is a record, all have the keys of one of the forms, and there is nothing to say of any."""
    try:
        return _parsed(text, forms)
    except (_OddError, ValueError, LookupError, TypeError, AttributeError, OverflowError):
        return None


def _parsed(text: bytes, forms: Forms) -> Parsed:
    records = list(map(orjson.loads, text.splitlines()))
    (own_keys,) = set(map(tuple, map(dict.keys, records)))
    keys, fact_keys, k, joins = forms[own_keys]
    codes = np.frombuffer(text, np.uint8)  # NumPy searches several times as fast as `bytes` does.
    _require(
        keys.cv is keys.max_sum is keys.min_sum is None and not _may_have_a_boolean(codes)
    )  # An array takes true for 1.

    def column(key: str | None) -> list[Any]:
        return list(map(itemgetter(key), records))

    lives = column(keys.lives)
    components = column(keys.components) if keys.components else []
    members = len(own_keys) * len(records)
    if not components and isinstance(lives[0], dict):
        components = list(map(list, lives))
        lives = [list(one.values()) for one in lives]
        members += sum(map(len, lives))
    _require(np.count_nonzero(codes == ord(":")) == members)  # The parser keeps the last of two equal keys.
    names = column(keys.name)
    _check_names(names)
    ks = [k] * len(records) if k else column(keys.k)
    _require(set(map(type, ks)) == {int} and min(ks) >= 1 and max(ks) <= limits.SLOTS)
    sizes = list(map(len, lives))
    _require(min(sizes) and max(sizes) <= limits.COMPONENTS)
    edges = [0, *itertools.accumulate(sizes)]
    ticks, exponents = _ticks(lives, edges)
    _require(int(ticks.max()) * max(sizes) <= INT_MAX and ticks.min() >= 0)
    _require(not (fact_keys or exponents) or not _PAST_A_DOUBLE.search(text))
    usual = Details(unit=unit_of(keys.lives or ""))
    own: dict[str, Iterable[Any]] = {"exponent": exponents} if exponents else {}  # Fields of the details.
    if components:
        _check_components(components, sizes)
        own["names"] = components
    if keys.installed:
        fitted = map(_fitted, column(keys.installed), components or map(default_names, sizes), ks)
        own["fitted"] = map(sorted, fitted) if joins else fitted
    if keys.unit:
        own["unit"] = [_unit(one) or usual.unit for one in column(keys.unit)]
    fields = (own.get(name) or itertools.repeat(value) for name, value in usual._asdict().items())
    details = shared(zip(*fields, strict=False)) if own else [usual] * len(records)
    return Parsed(Chunk(names, ks, edges, ticks, details), {pair: column(pair[1]) for pair in fact_keys.items()})


def _may_have_a_boolean(codes: Array) -> bool:
    last_letters = np.flatnonzero(codes == ord("e"))
    words = codes.take(last_letters[:, None] + np.arange(-3, 1), mode="clip").view("S4")
    return bool(((words == b"true") | (words == b"alse")).any())


def _ticks(lives: list[Any], edges: list[int]) -> tuple[Ints, list[int]]:
    """Also each instance's exponent, unless every life is written as a whole number."""
    whole = array("Q")
    try:
        for own in lives:
            whole.fromlist(own)
        return np.frombuffer(whole, np.int64), []
    except TypeError:
        doubles = array("d")
    for own in lives:
        doubles.fromlist(own)
    found = short_decimals(np.frombuffer(doubles), np.array(edges))
    if found is None:
        raise _OddError
    ticks, places = found
    return ticks, (-places).tolist()


def _check_names(names: Sequence[Any]) -> None:
    _require("".join(names).isprintable() and all(map(str.strip, names)) and max(map(len, names)) <= limits.NAME_LENGTH)


def _check_components(components: list[Any], sizes: list[int]) -> None:
    _require(set(map(type, components)) == {list} and list(map(len, components)) == sizes)
    _check_names(list(itertools.chain.from_iterable(components)))
    _require([len(set(map(str.casefold, own))) for own in components] == sizes)


def _fitted(installed: Any, components: Sequence[str], k: int) -> list[int]:
    _require(type(installed) is list and len(set(installed)) == len(installed) <= k)
    numbers = dict(zip(components, itertools.count()))
    return [numbers[name] for name in installed]


def _unit(text: str) -> str:
    _require(len(text) <= 20 and text.isprintable())
    return units.canonical(text)

"""Holding a table's components until their machine's last row has passed, and then making its draft."""

import itertools
import math
from collections.abc import Iterator, Mapping
from operator import gt
from typing import Any

import numpy as np

from lexifleet.model import limits
from lexifleet.model.arrays import INT_MAX, Ints
from lexifleet.model.chunk import Chunk, shared
from lexifleet.model.errors import InputError, quoted
from lexifleet.model.instance import Instance
from lexifleet.model.site import Site, if_any
from lexifleet.model.units import to_ticks
from lexifleet.readers.formats.cells import Block, Cells
from lexifleet.readers.reading import TOO_MANY, Refusal
from lexifleet.readers.rows import Draft, Run
from lexifleet.readers.rows.components import Components, Converter, scaled
from lexifleet.readers.rows.facts import with_sites
from lexifleet.readers.rows.footers import Footers
from lexifleet.readers.rows.names import check_case
from lexifleet.readers.words import numerals, units

_SLICE = 1 << 16  # Components that are made at once, or else one machine's.


class Builder:
    def __init__(self, converter: Converter, footers: Footers) -> None:
        self._converter = converter
        self._footers = footers
        self._layout = converter.layout
        self._reading = converter.reading
        self._part = next(self._reading.parts)
        self._open = Cells.of([])  # The machines that have not ended, in the order of their numbers.
        self._first = 0  # The lowest of those numbers.
        self._sizes = np.zeros(0, np.int64)  # How many components each has so far.
        self._held: list[Components] = []
        self._last_names: tuple[str, list[str]] = "\0", []  # Machines often repeat their components' names.

    def add(self, block: Block, machines: Cells) -> None:
        rows = self._converter.convert(block, machines, self._numbers)
        self._held.append(rows)
        sizes = np.bincount(rows.machine - self._first, rows.copies, len(self._open)).astype(np.int64)
        sizes[: len(self._sizes)] += self._sizes
        self._sizes = sizes
        if (excess := sizes.max() - limits.COMPONENTS) > 0:
            backwards = np.flatnonzero(rows.machine == self._first + sizes.argmax())[::-1]
            raise Refusal(int(rows.line[backwards[rows.copies[backwards].cumsum().searchsorted(excess)]]), TOO_MANY)
        if sizes.sum() > (most := 4 * limits.COMPONENTS):
            raise Refusal(int(rows.line[-1]), f"more than {most:,} components wait for their machines' last rows")

    def _numbers(self, machines: Cells) -> Ints:
        names, codes = machines.coded
        self._open, numbers = Cells.joined([self._open, names]).coded
        return (self._first + numbers[-len(names) :]).take(codes)

    def drafts(self, ends: Mapping[str, int], line: int) -> Iterator[Iterator[Draft | Run]]:
        """Slices of the machines whose rows have ended by this line, in the order of their first rows."""
        pages = (self._open[start : start + 500].texts() for start in range(0, len(self._open), 500))
        ended = list(
            itertools.takewhile(lambda name: ends.get(name, INT_MAX) <= line, itertools.chain.from_iterable(pages))
        )
        if not ended:
            return
        names, self._open = dict(enumerate(ended, self._first)), self._open[len(ended) :]
        firsts = self._first + np.flatnonzero(np.diff(np.cumsum(self._sizes[: len(ended)]) // _SLICE, prepend=-1))
        self._first += len(ended)
        self._sizes = self._sizes[len(ended) :]
        rows = Components.joined(self._held)
        order = None
        if (rows.machine[1:] < rows.machine[:-1]).any():  # NumPy sorts the narrowest integers the fastest.
            order = np.argsort(rows.machine.astype(np.min_scalar_type(rows.machine.max())), kind="stable")
        cuts = rows.machine.searchsorted([*firsts, self._first], sorter=order).tolist()
        self._held = [rows[slice(cuts[-1], None) if order is None else order[cuts[-1] :]]]
        for start, stop in itertools.pairwise(cuts):
            some = rows[slice(start, stop) if order is None else order[start:stop]]
            if len((some := self._footers.by_numbers(some, _starts(some.machine))).line):
                yield self._drafts(some, names)

    def _drafts(self, rows: Components, names: dict[int, str]) -> Iterator[Draft | Run]:
        """Of a machine's rows, only one that differs from the row before it is asked what it says of the machine."""
        said = [rows.unit, rows.k, rows.kind, rows.machine_facts]
        heads = _starts(rows.machine, *(one for one in said if one is not None))
        facts = np.fromiter(self._converter.facts, object)
        columns = [[None] * len(heads) if one is None else facts[one[heads]].tolist() for one in said]
        numbers = rows.machine[heads].tolist()
        lines = rows.line[heads].tolist()
        machines = np.unique(rows.machine[heads])
        stocks = self._stocks(_repeated(rows), machines)
        if rows.slot is rows.cv is self._layout.sum_limit is None and not self._reading.hints.needs_drafts:
            unit_names, ks, _, told = (_agreed(numbers, column, len(machines)) for column in columns)
            own_names = list(map(names.__getitem__, machines.tolist()))
            chunk = self._chunk(own_names, stocks, unit_names, ks) if unit_names and ks else None
            if chunk and rows.machine_facts is not None:
                chunk = with_sites(chunk, [one or () for one in told], self._reading) if told else None
            if chunk:
                yield Run(rows.line[_starts(rows.machine)].tolist(), chunk)
                return
        sayings = itertools.groupby(zip(numbers, lines, *columns, strict=True), lambda one: one[0])
        for (number, own), stock in zip(sayings, stocks, strict=True):
            draft, one_unit = Draft(None, names[number]), units.OneUnit()
            try:
                for _, line, unit, k, kind, told in own if number not in self._converter.unsound else ():
                    draft.line = draft.line or line
                    one_unit.see(unit)
                    draft.see(kind or "", k or self._layout.k, told or ())
                if (line := draft.line) and stock:
                    self._fill(draft, one_unit.name, *stock)
                if line and (stock or self._reading.hints.pool):
                    yield draft
                elif line:
                    self._reading.doubt("blanks", f"left out {quoted(draft.name)}, which has no component", line)
            except (Refusal, InputError) as error:
                self._reading.fault(getattr(error, "line", line), str(error))

    def _chunk(self, names: list[str], stocks: list[Any], unit_names: list[Any], ks: list[Any]) -> Chunk | None:
        """Machines whose rows agree, all at once. None if any is faulty, so that each may be told."""
        ks = [self._reading.ks[0]] * len(ks) if self._reading.ks else ks
        if self._converter.unsound or not (all(stocks) and all(ks)):
            return None
        (rows, *_), starts, lives, texts, fitted = zip(*stocks, strict=True)
        ticks, exponents, rounded = zip(*lives, strict=True)
        if any(map(gt, map(len, fitted), ks)):
            return None
        try:
            components = [
                text if text is None else self._names(text, rows, at) for text, at in zip(texts, starts, strict=True)
            ]
        except Refusal:
            return None
        details = shared(zip(exponents, rounded, components, fitted, itertools.repeat(()), unit_names, strict=False))
        return Chunk(names, ks, [*starts, len(rows.line)], np.concatenate(ticks), details)

    def _stocks(self, rows: Components, machines: Ints) -> list[tuple[Any, ...]]:
        """What `_fill` takes for each machine, or nothing if that has no component."""
        edges = np.append(rows.machine.searchsorted(machines), len(rows.line))
        lives = _lives(rows, np.unique(edges))
        texts = rows.name.runs(edges) if rows.name else itertools.repeat(None)
        fitted = np.flatnonzero(rows.fitted)
        within = (fitted - edges[edges.searchsorted(fitted, "right") - 1]).tolist()
        shares = itertools.starmap(slice, itertools.pairwise(fitted.searchsorted(edges).tolist()))
        each = zip(itertools.pairwise(edges.tolist()), texts, shares, strict=False)
        return [(rows, a, next(lives), text, within[share]) if a < b else () for (a, b), text, share in each]

    def _fill(self, draft: Draft, unit: str, rows: Components, start: int, lives: Any, text: Any, fitted: Any) -> None:
        ticks, exponent, rounded = lives
        names = None if text is None else self._names(text, rows, start)
        k = draft.first_k(self._reading)
        draft.stock = stock = Instance(draft.name, k, ticks, exponent, rounded, names, fitted, (), unit)
        stock.sum_limit = self._layout.sum_limit
        if rows.cv is not None:
            own = rows.cv[start : start + stock.n].tolist()
            stock.site = Site(cvs=if_any([None if math.isnan(cv) else cv for cv in own]))
        if rows.slot is None and not self._reading.hints.joins:
            return
        rows = rows[start : start + stock.n]
        draft.kinds = [""] * stock.n if rows.kind is None else [self._converter.facts[i] for i in rows.kind.tolist()]
        draft.slots = [0] * stock.n if rows.slot is None else rows.slot.tolist()
        draft.ranks = [(self._part, line) for line in rows.line.tolist()]
        if rows.carried is not None:
            headers = [column.key for column in self._layout.carried]
            draft.carried = [dict(zip(headers, self._converter.facts[i], strict=True)) for i in rows.carried.tolist()]
        placed: dict[tuple[str, int], int] = {}
        for i in fitted:
            if draft.slots[i] and placed.setdefault((draft.kinds[i], draft.slots[i]), i) != i:
                text = f"slot {draft.slots[i]} would hold two installed components"
                raise Refusal(int(rows.line[i]), f"{text} (--slot-column '' ignores the column)")
        if placed and not self._reading.hints.joins:
            by_slot = {slot - 1: stock.components[i] for (_, slot), i in placed.items()}
            draft.stock = stock.with_installed(stock.installed, by_slot)

    def _names(self, text: str, rows: Components, start: int) -> list[str] | None:
        if text == self._last_names[0]:
            return self._last_names[1]
        names = text.split("\0")
        distinct, line = set(names), rows.line.item(start)
        if self._layout.has_guessed_names and (len(distinct) < len(names) or "" in distinct):
            label = self._layout.roles["name"].label
            self._reading.tally(f"numbered the components, since {label} does not tell them apart", line)
            return None
        firsts: dict[str, int] = {}
        for i, name in enumerate(names) if len(distinct) < len(names) else ():
            if firsts.setdefault(name, i) != i:
                advice = "--instance-column tells machines apart; --name-column '' numbers the components"
                first = f"first on line {rows.line[start + firsts[name]]}"
                raise Refusal(rows.line.item(start + i), f"duplicate component name {quoted(name)}, {first} ({advice})")
        if text == text.upper() or text == text.lower() or not check_case(names, line, self._reading):
            self._last_names = text, names
        return names


def _starts(*arrays: Any) -> Ints:
    """The rows in which any of these differs from the row before."""
    return np.flatnonzero(np.append(True, np.logical_or.reduce([one[1:] != one[:-1] for one in arrays])))


def _agreed(machines: list[int], said: list[Any], count: int) -> list[Any]:
    """What each of so many machines has in the rows that are not blank. Empty if the rows of one differ."""
    if len(said) == count:
        return said
    agreed = dict.fromkeys(machines)
    for machine, value in zip(machines, said, strict=True):
        if value is None or (isinstance(value, tuple) and not any(value)):
            continue
        if agreed[machine] not in (None, value):
            return []
        agreed[machine] = value
    return list(agreed.values())


def _repeated(rows: Components) -> Components:
    """A row for each copy. Those of `A` are `A#1`, `A#2` and so on."""
    if (rows.copies == 1).all():
        return rows
    origins = np.repeat(np.arange(len(rows.line)), rows.copies)
    numbers = np.arange(1, len(origins) + 1) - (np.cumsum(rows.copies) - rows.copies)[origins]
    rows = rows[origins]
    rows.name = rows.name.numbered(numbers * (rows.copies > 1) * (rows.name.lengths > 0)) if rows.name else None
    return rows


def _lives(rows: Components, edges: Ints) -> Iterator[tuple[Ints, int, bool]]:
    """Each machine's ticks, their exponent, and whether they were rounded. It has only the places that it needs."""
    starts, sizes = edges[:-1], np.diff(edges)
    places = np.maximum.reduceat(rows.places, starts)
    ticks = scaled(rows.ticks, np.repeat(places, sizes) - rows.places) if places.any() else rows.ticks
    if ticks.dtype == object or int(ticks.max()) * int(sizes.max()) > INT_MAX:
        for start, stop in itertools.pairwise(edges.tolist()):
            decimals, was_rounded = numerals.as_decimals(rows[start:stop].lives())
            ticks, exponent, is_rounded = to_ticks(decimals)
            yield ticks, exponent, was_rounded or is_rounded
        return
    while places.any() and (spare := (places > 0) & ~np.logical_or.reduceat(ticks // 10 * 10 != ticks, starts)).any():
        ticks = np.where(np.repeat(spare, sizes), ticks // 10, ticks)
        places -= spare
    for (start, stop), own in zip(itertools.pairwise(edges.tolist()), places.tolist(), strict=True):
        yield ticks[start:stop], -own, False

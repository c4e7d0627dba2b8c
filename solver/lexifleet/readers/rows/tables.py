"""Reading a table, whatever its format. The layout is decided from a sample, and two passes keep the memory bounded.

The first finds where each machine's rows end, and how amounts are written. The second makes the drafts.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, compress, islice
from typing import Any

import numpy as np

from lexifleet.model.arrays import INT_MAX, Ints
from lexifleet.model.errors import quoted
from lexifleet.readers.columns import cells_at
from lexifleet.readers.columns.roles import Layout
from lexifleet.readers.formats.cells import Block, Cells, blocks_of
from lexifleet.readers.formats.header import has_a_list
from lexifleet.readers.formats.json import names_lives
from lexifleet.readers.formats.table import Header, Row, Table, is_filler, trimmed
from lexifleet.readers.profile import fitted
from lexifleet.readers.reading import Reading, Refusal, listed
from lexifleet.readers.rows import Draft, Run, records
from lexifleet.readers.rows.components import Converter
from lexifleet.readers.rows.footers import Footers
from lexifleet.readers.rows.instances import Builder
from lexifleet.readers.rows.notation import Notation
from lexifleet.readers.words import STATISTIC
from lexifleet.readers.words.numerals import is_amount
from lexifleet.readers.words.states import State

SAMPLE = 2000  # Rows that the layout is decided from.
_SAMPLE_CELLS = 100_000  # Unless they are very wide.
_PAGE = re.compile(r"\b(page|seite) \d|\bcontinued\b", re.IGNORECASE)
_PREFIX = re.compile(r"(machine|instance|asset|equipment)\s*:\s*", re.IGNORECASE)


def drafts(table: Table, reading: Reading) -> Iterator[Draft | Run]:
    header = table.header
    reading.counts_rows |= table.counts_rows
    if (reading.whole.hints.inherited or reading.whole.hints.exported) and not table.is_list:
        reading.hints = fitted(reading.whole.hints, header.cells)
    if skip := reading.hints.skip:
        body = table.body
        table = replace(table, rows=lambda: islice((r for r in body() if not is_filler(r[1])), skip, None), blocks=None)
    sample = list(islice(table.body(), min(SAMPLE, _SAMPLE_CELLS // max(len(header.cells), 1) + 1)))
    titles = _titles(header, sample) and _titles(header, table.body())
    if above := [line for line, _ in header.above if line not in titles]:
        reading.note(f"skipped {'this line' if len(above) == 1 else f'{len(above)} lines'} above the table", above[0])
    if not (plain := _plain_rows(header, [row for row in sample if row[0] not in titles])):
        return iter(())
    if any(names_lives(key, reading.hints) for key in compress(header.cells, map(has_a_list, plain[0][1]))):
        return records.of_rows(header, table.body(), reading)
    layout = Layout(table, plain, reading)
    machines, footers = _Machines(layout, plain, titles), Footers(table, layout, titles)
    return chain.from_iterable(_drafts(table, sample[0][0], layout, machines, footers))


def _drafts(table: Table, line: int, layout: Layout, machines: "_Machines", footers: Footers) -> Iterator[Any]:
    """In slices. The rows start at `line`, which only the sample can tell: a header's cell may take several."""
    reading, roles = layout.reading, layout.roles

    def blocks(wanted: dict[int, str]) -> Iterator[Block]:
        if table.blocks:
            return table.blocks(line, layout.width, wanted)
        return blocks_of(table.body(), layout.width, wanted)

    def at(needed: str, *some: str) -> dict[int, str]:
        return {roles[role].index: needed for role in some if role in roles}

    notation = Notation([roles[role] for role in ("life", "used") if role in roles], reading)
    for block in blocks(at("lengths", "life", "used") | at("coded", "instance")):
        for one in (machines, notation, footers):
            one.see(block)
    notation.conclude(table.separator)
    flags = {"decimal": notation.mark} | ({} if table.is_list else layout.flags)
    reading.whole.listener.profile.keep(reading.hints, flags | ({"instance_column": None} if machines.titles else {}))
    builder = Builder(Converter(layout, notation), footers)
    ends, keeps_any = machines.ends(), not layout.where
    needed = dict.fromkeys(layout.where, "coded") or at("coded", "instance", "k", "installed") | at("digits", "life")
    for block in blocks(dict.fromkeys(range(layout.width), "lengths") | needed):
        if len((kept := machines.kept(footers.by_words(block))).lines):
            keeps_any = True
            builder.add(kept, machines.of(kept))
        yield from builder.drafts(ends, int(block.lines[-1]))
    if not keeps_any:
        raise Refusal(None, "--where keeps no row of this file")
    yield from builder.drafts({}, INT_MAX)


def _plain_rows(header: Header, rows: list[Row]) -> list[Row]:
    """Those that tell what the columns hold."""
    rows = [row for row in rows if not is_filler(row[1]) and not header.is_repeated_by(row[1])]
    full = [row for row in rows if len(header.cells) < 2 or not _title(row[1])]
    return [row for row in full if not any(STATISTIC.fullmatch(cell[:200]) for cell in row[1][:4])] or rows


class _Machines:
    """Each row's machine, which is named on that row, or once for many: in the first of them, or in a title above."""

    def __init__(self, layout: Layout, sample: list[Row], titles: dict[int, str]) -> None:
        """`sample` is from before `--where` has had its say."""
        self.layout = layout
        self._seen: list[tuple[Cells, Ints]] = []  # For each block, its machines and their last lines.
        self.titles: dict[int, str] = {}
        self._reading = reading = layout.reading
        self._column = column = layout.roles.get("instance")
        self._above: Cells | None = None  # The machine that a blank stands for, if it does.
        names = list(map(quoted, titles.values()))
        if len(set(names)) > 1 and not (column or reading.hints.instance_column == "" or any(map(_PAGE.search, names))):
            reading.note(f"took each block as a machine: {listed(names, 4)}")
            reading.show_roles([("a block's title", "instance")])
            self.titles = titles
        elif titles:
            reading.note(f"skipped {len(titles)} titles, such as {names[0]}", min(titles))
        for index in {i for i, one in layout.where.items() if not one.keeps("")} - {column and column.index}:
            if _is_filled_down(cells_at(sample, index)):
                advice = f"give --instance-column {index + 1} if a blank stands for the machine above"
                reading.doubt("blanks", f"--where leaves out the rows that are blank in column {index + 1}; {advice}")
        if column and _is_filled_down(cells := cells_at(sample, column.index)) and not self._has_a_shelf(sample, cells):
            self._above = Cells.of([""])
            text, blank = f"took a blank in column {column.label} for the machine above it", cells.index("")
            if blank > 1 and not any(cells[blank:]) and not reading.hints.pool:
                reading.doubt("blanks", f"{text}, so {quoted(cells[blank - 1])} has all the spares")
            else:
                reading.note(text)

    def _has_a_shelf(self, sample: list[Row], machines: list[str]) -> bool:
        """In a pool a blank stands for the shelf, unless an installed component has one."""
        installed = self.layout.roles.get("installed")
        said = cells_at(sample, column.index) if (column := installed or self.layout.roles.get("slot")) else []
        fitted = (self._reading.hints.state(cell, State.FITTED) is State.FITTED if installed else cell for cell in said)
        return self._reading.hints.pool and all(compress(machines, fitted))

    def see(self, block: Block) -> None:
        if self._column and not self._above:
            self._seen.append(_lasts(block.columns[self._column.index].cleaned(), block.lines))

    def ends(self) -> dict[str, int]:
        """The last line of each, where its rows name it."""
        if not self._seen:
            return {}
        names, lines = zip(*self._seen, strict=True)
        self._seen.clear()
        distinct, lasts = _lasts(Cells.joined(names), np.concatenate(lines))
        return dict(zip(distinct.texts(), lasts.tolist(), strict=True))

    def kept(self, block: Block) -> Block:
        """The rows that `--where` keeps, once each has its machine."""
        if self._column and self._above:
            cells = Cells.joined([self._above, block.columns[self._column.index]])
            cells = cells[np.maximum.accumulate(np.arange(len(cells)) * (cells.lengths > 0))]
            block.columns[self._column.index], self._above = cells[1:], cells[-1:]
        left_out = np.zeros(len(block.lines), bool)
        for index, condition in self.layout.where.items():
            left_out |= ~block.columns[index].mapped(condition.keeps)
        if len(lines := block.lines[left_out]):
            self._reading.tally("left out a row that --where does not keep", int(lines[0]), len(lines))
        return block.without(left_out)

    def of(self, block: Block) -> Cells:
        """A cell for each row, or one for all."""
        if self.titles:
            return Cells.of(list(self.titles.values()))[np.searchsorted(list(self.titles)[1:], block.lines)]
        return block.columns[self._column.index] if self._column else Cells.of([self._reading.stem])


def _lasts(cells: Cells, lines: Ints) -> tuple[Cells, Ints]:
    distinct, codes = cells.coded
    lasts = np.zeros(len(distinct), np.int64)
    np.maximum.at(lasts, codes, lines)
    return distinct, lasts


def _is_filled_down(cells: list[str]) -> bool:
    """Each machine is named once, from the first row on. If names repeat, a blank is a row that has no machine."""
    named = [cell for cell in cells if cell]
    return any(cells[:1]) and len(set(named)) == len(named) < len(cells)


def _titles(header: Header, rows: Iterable[Row]) -> dict[int, str]:
    """The titles of blocks, by line. There are none unless the first block has one too.

    A title is a row with one text, or a label and a text. It stands above the header or a repeat of it. Under a single
    header a component with no life looks the same, so there it must follow a blank line or resemble the first title,
    which must not resemble the components.
    """
    first = _title(header.above[-1][1]) if header.above else None
    found = {header.above[-1][0]: first} if first else {}
    model, started, waiting, last_line = "", False, None, header.line
    for line, cells in rows:
        if is_filler(cells):
            continue
        text, is_header = _title(cells), header.is_repeated_by(cells)
        if is_header and waiting:
            found[waiting[0]] = waiting[1]
        elif text and not started and len(header.cells) > 1:
            found, model = {line: text}, _shape(text)
        elif text and model and (line > last_line + 1 or _shape(text) == model):
            found[line] = text
        elif not (started or found) or (model and not text and model in map(_shape, trimmed(cells))):
            return {}
        started, waiting, last_line = True, (line, text) if text else None, line
    return found if len(found) > 1 else {}


def _title(cells: list[str]) -> str | None:
    said = [cell.strip() for cell in cells if cell.strip()]
    if len(said) == 2 and _PREFIX.fullmatch(said[0].rstrip(":") + ":"):
        return said[1]
    if len(said) != 1 or is_amount(said[0]) or STATISTIC.fullmatch(said[0]):
        return None
    return _PREFIX.sub("", said[0], 1).rstrip(":") or None


def _shape(text: str) -> str:
    return re.sub(r"\d+|\b\w$", "#", text)

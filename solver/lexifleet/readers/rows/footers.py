"""Rows that are no components: comments, repeated headers, totals, and others that sum a table up."""

import math
import re
from collections.abc import Collection
from typing import Any

import numpy as np

from lexifleet.model.arrays import Ints
from lexifleet.model.errors import quoted
from lexifleet.readers.columns.roles import Layout
from lexifleet.readers.formats.cells import Block, Cells
from lexifleet.readers.formats.table import Table, is_filler, trimmed
from lexifleet.readers.rows.components import Components
from lexifleet.readers.words import EXTREME, FOOTER_WORDS, STATISTIC, SUMMARY, numerals

_FEWEST = 4  # Rows. Among fewer, a likeness to a footer is too often chance.


class Footers:
    """What a row's words show is found block by block. What its number shows is found once its machine is whole."""

    def __init__(self, table: Table, layout: Layout, titles: Collection[int]) -> None:
        self._table = table
        self._roles = layout.roles
        self._width = layout.width
        self._reading = layout.reading
        self._titles = titles
        self._at = at = {role: column.index for role, column in layout.roles.items()}
        others = set(range(layout.width)) - {at.get(role) for role in ("life", "used", "instance")}
        self._labels = {at["name"]} if "name" in at else others  # The columns that may call a row a total.
        self._last_life = 0  # The last line that has one.
        self._last_blank = 0
        self._suspects: dict[int, str] = {}  # Labels such as `Total Quartz`, by line.
        self._last_machine: str | None = None  # That of the last row looked at. Only its first row can be a total.
        self._total = self._last_sum = 0.0  # Of the machines so far, and of the last of them.

    def see(self, block: Block) -> None:
        for tail in (block[-1:], block):
            if len(lines := tail.lines[tail.columns[self._at["life"]].mapped(numerals.is_amount)]):
                self._last_life = lines[-1]
                break
        if "instance" in self._at and block.columns[self._at["instance"]].coded[0].mention(FOOTER_WORDS).any():
            self._labels.add(self._at["instance"])

    def by_words(self, block: Block) -> Block:
        """Without the rows that their words give away."""
        odd = ~block.columns[self._at["life"]].start_with("0", "9")
        for index in self._labels:
            cells = block.columns[index]
            odd |= cells.mention(FOOTER_WORDS) | ((cells.lengths == 0) & ("name" in self._at))
        rows = np.flatnonzero(odd)
        for row, (line, texts) in zip(rows.tolist(), block[rows].rows(), strict=True):
            after_gap = line == self._last_blank + 1 or (row > 0 and block.lines[row - 1] < line - 1)
            odd[row] = self._is_no_row(line, texts, after_gap)
        return block.without(odd)

    def _is_no_row(self, line: int, cells: list[str], after_gap: bool) -> bool:
        if is_filler(trimmed(cells) or cells[: self._width]):
            if any(map(str.isalnum, "".join(cells))):
                self._reading.tally("skipped a comment", line)
            self._last_blank = line
            return True
        if line in self._titles or self._table.header.is_repeated_by(cells):
            return True
        name, machine = (cells[self._at[role]] if role in self._at else None for role in ("name", "instance"))
        # Without a name, the first words of a row can label it.
        label = name or next((cell for i, cell in enumerate(cells) if cell and i != self._at.get("instance")), "")
        is_first, self._last_machine = machine != self._last_machine or not name, machine
        for text in (machine or "")[: 201 * is_first], label[:201]:
            is_bare = SUMMARY.fullmatch(text) or text.lower().rstrip(":") in ("average", "avg")
            if STATISTIC.fullmatch(text) and ("" in (name, machine) or (is_bare and name in (None, text))):
                self._reading.tally(f"skipped the row {quoted(text)}", line)
                return True
            if STATISTIC.fullmatch(text) or (text == label and EXTREME.fullmatch(text)):
                self._suspects[line] = text
        text = " ".join(filter(None, cells))
        is_nameless = name == "" or (name is None and cells.count("") > max(3, len(cells) / 2))
        is_prose = len(max(cells, key=len).split()) > 2
        is_apart = is_nameless or is_prose or (after_gap and text.lower() not in numerals.MISSING)
        is_error = numerals.ERROR.fullmatch(cells[self._at["life"]])
        is_below = line > self._last_life > 0 and not (self._table.is_list or is_error)
        if is_footer := (is_apart and is_below) or (line in self._suspects and machine == ""):
            self._reading.doubt("footers", f"left out the row {quoted(text)} as a footer", line)
        return is_footer

    def by_numbers(self, rows: Components, starts: Ints) -> Components:
        """Whole machines, which start at these rows, without the rows that their numbers give away."""
        lives = np.asarray(rows.ticks, float)
        lives = lives / (10.0 ** np.arange(rows.places.max() + 1))[rows.places] if rows.places.any() else lives
        kept = np.ones(len(lives), bool)
        for row in np.flatnonzero(np.isin(rows.line, list(self._suspects))).tolist() if self._suspects else ():
            machine = starts.searchsorted(row, "right") - 1
            before = lives[starts[machine - 1] : starts[machine]].sum() if machine else self._last_sum
            totals = before, self._total + lives[:row].sum()
            if self._sums_up(int(rows.line[row]), lives[max(starts[machine], row - 10_000) : row + 1], totals):
                kept[row] = lives[row] = False
        self._total += lives.sum()
        self._last_sum = lives[starts[-1] :].sum()
        if self._table.k is None:
            kept[: self._counts(lives) if self._table.is_list else 0] = False
            kept[self._parents(rows, lives) if len(starts) == 1 else []] = False
            self._check(rows, np.append(starts, len(lives)), lives if kept.all() else lives * kept)
        return rows if kept.all() else rows[np.flatnonzero(kept)]

    def _sums_up(self, line: int, lives: Any, totals: tuple[float, float]) -> bool:
        """Whether the last of these lives is what its label says, of the others or of other machines."""
        label, life, above = self._suspects.pop(line), lives[-1], lives[:-1]
        if not STATISTIC.fullmatch(label):
            if found := _ends_in_a_statistic(lives):
                self._reading.doubt("footers", f"left out the row {quoted(label)} as a footer", line)
            return found
        is_mean = label.lower().startswith(("av", "mean")) and len(above) > 1 and abs(life - above.mean()) <= 0.5
        if found := is_mean or any(math.isclose(life, one) for one in [*totals, above.sum() * (len(above) > 1)] if one):
            self._reading.tally(f"skipped the row {quoted(label)}", line)
        return found

    def _counts(self, lives: Any) -> int:
        """How many lead a list: benchmarks give n, and k or a capacity. Only n and the given k are no coincidence."""
        n = len(lives) - 2
        size = 2 if n > 2 and n in lives[:2] else int(n > 1 and lives[0] == n + 1)
        if not size or self._reading.hints.skip is not None:
            return 0
        is_sure = size == 2 and self._reading.ks == [lives[int(lives[0] == n)]]
        what = " and ".join(f"{life:.15g}" for life in lives[:size])
        why = "may be the count of the others" + ", and k or a capacity" * (size == 2)
        text = f"{'left out' if is_sure else 'kept'} the leading {what}, which {why}"
        self._reading.warn(f"{text}; settle it with --skip {size}, or with --skip 0 to keep every number")
        return size * is_sure

    def _parents(self, rows: Components, sizes: Any) -> list[int]:
        """The rows of folders that hold those of other rows, as `du` lists them."""
        if not (self._reading.hints.of_values and rows.name and (rows.name.data == ord("/")).any()):
            return []
        paths = {name.rstrip("/"): row for row, name in enumerate(rows.name.texts())}
        pairs = ((paths.get(path.rpartition("/")[0], row), row) for path, row in paths.items() if "/" in path)
        if found := sorted({above for above, row in pairs if above != row and sizes[above] >= sizes[row]}):
            text = f"left out {quoted(rows.name.array[found[0]])}, since its {sizes[found[0]]:.15g} includes other rows"
            self._reading.doubt("sums", f"{text}; --name-column '' keeps it", int(rows.line[found[0]]), len(found))
        return found

    def _check(self, rows: Components, edges: Ints, lives: Any) -> None:
        """Warns of a row that is the sum of the others, and of a last one that is named unlike them."""
        is_alone = "instance" not in self._at  # Among many, only an odd first or last row is no chance.
        sums, largest = np.add.reduceat(lives, edges[:-1]), np.maximum.reduceat(lives, edges[:-1])
        has_sum = np.isclose(2 * largest, sums, 5e-4 if is_alone else 1e-12, 0) & (largest > 0)
        last_two = _are_codes(rows.name, np.append(edges[1:] - 2, edges[1:] - 1)).reshape(2, -1)
        ends_oddly = last_two[0] & ~last_two[1]
        for machine in np.flatnonzero((has_sum | ends_oddly) & (np.diff(edges) >= _FEWEST)).tolist():
            own = np.arange(edges[machine], edges[machine + 1])
            row = own[lives[own].argmax()] if has_sum[machine] else own[-1]
            name, life = str(rows.name.array[row]) if rows.name else "", f"{lives[row]:.15g}"
            advice = self._roles["name" if name else "life"].where(name or life, "!=") + " leaves it out"
            codes = _are_codes(rows.name, own)
            if has_sum[machine] and (is_alone or (row in own[[0, -1]] and not codes[row - own[0]])):
                text = f"{life} in column {self._roles['life'].label} is the sum of the others, and may be a total"
                self._reading.doubt("sums", f"{text}; {advice}", int(rows.line[row]))
            elif (
                not has_sum[machine]
                and codes[:-1].all()
                and (_ends_in_a_statistic(lives[own]) or re.search("[ :]", name))
            ):
                text = f"the last row, {quoted(name)}, is unlike the others, and may be a footer"
                self._reading.doubt("footers", f"{text}; {advice}", int(rows.line[row]))


def _ends_in_a_statistic(lives: Any) -> bool:
    """Whether the last is the total, the least, the most, the middle or the count of several others."""
    last, others = lives[-1], lives[:-1]
    if len(others) < 2:
        return False
    is_exactly = last in (others.min(), others.max(), np.median(others), len(others))
    return is_exactly or any(abs(last - one) <= 0.5 for one in (others.sum(), others.mean()))


def _are_codes(names: Cells | None, rows: Ints) -> Any:
    return names[np.maximum(rows, 0)].match(r"\d|^(?-i:[A-Z]{1,3})$") if names else np.zeros(len(rows), bool)

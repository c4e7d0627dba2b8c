"""Columns of text in pyarrow, and blocks of rows made of them. Every table's rows are read as these."""

import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
from pyarrow import compute as pc

from lexifleet.model.arrays import Ints
from lexifleet.readers.formats.table import Row
from lexifleet.readers.words.numerals import Typed, cell_of

Flags: TypeAlias = np.ndarray[Any, np.dtype[np.bool_]]

CELLS = 1 << 18  # In a block that is made from rows.
_DIGITS = 12  # A decimal that is no longer than this is never taken for a double's noise.
_UNSEEN = str.maketrans("\xa0", " ", "\u200b\ufeff")  # These would split one machine into two that look alike.


@dataclass(frozen=True)
class Cells:
    """Arrays are made from buffers here, since `pyarrow.array` would import pandas."""

    array: Any
    stored: Flags | None = None  # The cells that were stored as numbers.

    @classmethod
    def of(cls, texts: Sequence[str]) -> "Cells":
        encoded = [text.strip().encode(errors="backslashreplace") for text in texts]
        offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
        stored = np.array([type(text) is Typed for text in texts]) if Typed in set(map(type, texts)) else None
        return cls(_strings(offsets, b"".join(encoded)), stored)

    @classmethod
    def of_values(cls, values: Any) -> "Cells":
        """An array of any type, or a list of texts. A whole number gets no point, so that it may be a name."""
        if isinstance(values, list):
            return cls.of(values)
        values = values.dictionary_decode() if pa.types.is_dictionary(values.type) else values
        with suppress(pa.ArrowException):
            if not (pa.types.is_nested(values.type) or pa.types.is_duration(values.type)):
                texts = values.cast(pa.string())
                if has_points := pa.types.is_floating(values.type):
                    whole = values.cast(pa.int64(), safe=False)
                    texts = pc.if_else(pc.equal(whole.cast(values.type, safe=False), values), whole.cast("str"), texts)
                if has_points := has_points or pa.types.is_decimal(values.type):
                    texts = pc.replace_substring_regex(texts, r"^-?nan$|\.0+$", "")
                texts = cls.trimmed(texts.fill_null(cls.of([""]).array[0])).array
                return cls(texts, np.ones(len(texts), bool) if has_points else None)
        return cls.of(list(map(cell_of, values.to_pylist())))

    @classmethod
    def trimmed(cls, array: Any) -> "Cells":
        data = (cells := cls(array)).data
        return cells if data.view(np.int8).min(initial=127) > ord(" ") else cls(pc.utf8_trim_whitespace(array))

    @classmethod
    def joined(cls, parts: Sequence["Cells"]) -> "Cells":
        return cls(pa.concat_arrays([part.array for part in parts]))

    def __len__(self) -> int:
        return len(self.array)

    def __getitem__(self, rows: slice | Ints) -> "Cells":
        array = self.array[rows] if isinstance(rows, slice) else self.array.take(_arrow(rows))
        return Cells(array, None if self.stored is None else self.stored[rows])

    @cached_property
    def offsets(self) -> Any:
        """Where each cell starts in `data`, with the end."""
        offsets = np.frombuffer(self.array.buffers()[1], np.int32, len(self) + 1, 4 * self.array.offset)
        return offsets - offsets[0] if offsets[0] else offsets

    @cached_property
    def data(self) -> Any:
        _, offsets, data = self.array.buffers()
        start = np.frombuffer(offsets, np.int32)[self.array.offset]
        return np.frombuffer(data or b"", np.uint8)[start : start + self.offsets[-1]]

    @cached_property
    def lengths(self) -> Any:
        return np.diff(self.offsets)

    def start_with(self, low: str, high: str) -> Flags:
        """The cells whose first character lies in this range."""
        firsts = self.data.take(self.offsets[:-1], mode="clip") if len(self.data) else self.lengths
        found: Flags = (firsts >= ord(low)) & (firsts <= ord(high)) & (self.lengths > 0)
        return found

    def texts(self) -> list[str]:
        texts: list[str] = self.array.to_pylist()
        if self.stored is None:
            return texts
        return [Typed(text) if stored else text for text, stored in zip(texts, self.stored.tolist(), strict=True)]

    def cleaned(self) -> "Cells":
        """As names. These very cells, if they are all printable and in one form of Unicode."""
        text = "" if self.data.view(np.int8).min(initial=127) >= ord(" ") else self.data.tobytes().decode()
        if text.isprintable() and unicodedata.is_normalized("NFC", text):
            return self
        return Cells.of([unicodedata.normalize("NFC", name).translate(_UNSEEN) for name in self.texts()])

    def match(self, pattern: str) -> Flags:
        return _flags(pc.match_substring_regex(self.array, pattern, ignore_case=True))

    def mention(self, words: str) -> Flags:
        """The cells that have one of these words. One search through all the text nearly always settles it."""
        all_of_it = Cells(_strings(np.array([0, len(self.data)], np.int32), self.data))
        if self.data.max(initial=0) < ord("A") or not all_of_it.match(words)[0]:
            return np.zeros(len(self), bool)
        return self.match(f"(^|[^a-z])({words})($|[^a-z])")

    @cached_property
    def coded(self) -> tuple["Cells", Ints]:
        """The distinct cells in order of appearance, and which of them each cell is. A run is looked up only once."""
        heads = np.flatnonzero(np.append(True, _flags(pc.not_equal(self.array[1:], self.array[:-1]))))
        has_runs = 4 * len(heads) < len(self)
        found = (self[heads] if has_runs else self).array.dictionary_encode()
        codes = np.from_dlpack(found.indices).astype(np.int64)
        codes = np.repeat(codes, np.diff(heads, append=len(self))) if has_runs else codes
        if self.stored is None:
            return Cells(found.dictionary), codes
        _, firsts, codes = np.unique(2 * codes + self.stored, return_index=True, return_inverse=True)
        return self[firsts], codes

    def mapped(self, function: Callable[[str], Any], dtype: type = bool) -> Any:
        """A value for each cell, worked out once for each distinct text."""
        distinct, codes = self.coded
        return np.array(list(map(function, distinct.texts())), dtype).take(codes)

    @cached_property
    def digits(self) -> tuple[Ints, Any, Any, Flags]:
        """Each plain decimal as a whole number, its decimal places and its mark, and the cells that are not plain."""
        odd = (self.lengths == 0) | (self.lengths > 18)
        places, marks = np.zeros((2, len(self)), np.int16)
        others = np.flatnonzero(self.data - np.uint8(ord("0")) > 9).astype(np.int32)
        starts, ends = self.offsets[:-1], self.offsets[1:]
        one_each = len(others) == len(self) and (others < ends).all() and (others >= starts).all()
        rows = slice(None) if one_each else ends.searchsorted(others, "right")
        places[rows] = ends[rows] - others - 1
        marks[rows] = self.data[others]
        odd |= (marks > 0) & ((marks > ord(".")) | (places == 0) | (self.lengths > _DIGITS + 1))
        if not isinstance(rows, slice):
            odd[rows[1:][rows[1:] == rows[:-1]]] = True
        data = np.maximum(self.data, ord("0")) if len(others) else self.data  # A mark is read as 0, then taken out.
        cast = _strings(self.offsets, data, pa.py_buffer(np.packbits(~odd, bitorder="little"))).cast(pa.int64())
        whole = np.frombuffer(cast.buffers()[1], np.int64, len(self))
        for own in range(1, min(places.max(initial=0), _DIGITS) + 1):
            whole = whole - whole // 10 ** (own + 1) * (9 * 10**own) * (places == own)
        return whole, places, marks, odd

    def numbers(self, mark: str) -> tuple[Ints, Any, Flags]:
        """The `digits` of a file with this decimal mark. A number that was stored as one has a point."""
        whole, places, marks, odd = self.digits
        right = ord(mark) if self.stored is None else np.where(self.stored, ord("."), ord(mark))
        return whole, places, odd | ((marks > 0) & (marks != right))

    def numbered(self, numbers: Ints) -> "Cells":
        """Each with `#` and its number after it, unless that is 0."""
        suffixes = Cells.of(["", *(f"#{number + 1}" for number in range(numbers.max(initial=0)))])
        return Cells(pc.binary_join_element_wise(self.array, suffixes[numbers].array, suffixes.array[0]))

    def runs(self, edges: Ints) -> list[str]:
        """The cells between each two edges as one text, with a NUL between them."""
        runs = pa.ListArray.from_arrays(_arrow(edges.astype(np.int32)), self.array)
        texts: list[str] = pc.binary_join(runs, Cells.of(["\0"]).array[0]).to_pylist()
        return texts


@dataclass
class Block:
    lines: Ints
    columns: dict[int, Cells]  # By index. One past the table's last has any cells that a row has too many.

    def __getitem__(self, rows: slice | Ints) -> "Block":
        return Block(self.lines[rows], {index: cells[rows] for index, cells in self.columns.items()})

    def without(self, rows: Flags) -> "Block":
        return self[np.flatnonzero(~rows)] if rows.any() else self

    def rows(self) -> Iterator[Row]:
        cells = zip(*(column.texts() for column in self.columns.values()), strict=True)
        return zip(self.lines.tolist(), map(list, cells), strict=True)


def blocks_of(rows: Iterable[Row], width: int, wanted: dict[int, str]) -> Iterator[Block]:
    rows = (row for row in rows if len(row[1]) > 1 or (row[1] and not row[1][0].isspace()))
    while some := list(islice(rows, CELLS // width + 1)):
        columns = {i: Cells.of([cells[i] if i < len(cells) else "" for _, cells in some]) for i in wanted}
        if any(len(cells) > width for _, cells in some):
            columns[width] = Cells.of([" ".join(cells[width:]) for _, cells in some])
        yield Block(np.array([line for line, _ in some]), columns)


def _strings(offsets: Any, data: Any, valid: Any = None) -> Any:
    return pa.Array.from_buffers(pa.string(), len(offsets) - 1, [valid, pa.py_buffer(offsets), pa.py_buffer(data)])


def _arrow(numbers: Any) -> Any:
    return pa.Array.from_buffers(pa.from_numpy_dtype(numbers.dtype), len(numbers), [None, pa.py_buffer(numbers)])


def _flags(booleans: Any) -> Flags:
    bits = np.unpackbits(np.frombuffer(booleans.buffers()[1] or b"", np.uint8), bitorder="little")
    return bits[booleans.offset : booleans.offset + len(booleans)].view(bool)

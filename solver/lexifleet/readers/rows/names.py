"""Instances' names must differ. A difference in case alone is allowed, but is more often a slip."""

import marshal
import tempfile
from collections.abc import Collection, Sequence

import numpy as np

from lexifleet.model.arrays import Ints, ints
from lexifleet.model.errors import InputError, quoted
from lexifleet.readers.reading import Reading

IN_MEMORY = 30_000  # Names. Past that they go to a temporary file.
_FILTER = 1 << 23  # Flags, by hash, that spare most new names a search.
_BLOCK = 1000  # Names that are written, and read back, together.


class _Archive:
    """Names on disk. Memory holds 16 bytes of each: the hash of its folded form, and where its block is."""

    def __init__(self) -> None:
        self.file = tempfile.TemporaryFile()  # noqa: SIM115
        self._hashes = ints(0)  # In rising order.
        self._blocks = ints(0)
        self._filter = np.zeros(_FILTER, bool)

    def add(self, by_folded: dict[str, str]) -> None:
        names = list(by_folded.values())
        blocks = ints(len(names))
        for first in range(0, len(names), _BLOCK):
            blocks[first : first + _BLOCK] = self.file.seek(0, 2)
            marshal.dump(names[first : first + _BLOCK], self.file)
        hashes = _hashes(by_folded)
        self._filter[hashes & (_FILTER - 1)] = True
        order = hashes.argsort()
        places = self._hashes.searchsorted(hashes[order])
        self._hashes = np.insert(self._hashes, places, hashes[order])
        self._blocks = np.insert(self._blocks, places, blocks[order])

    def find(self, folded: Collection[str]) -> str | None:
        """A name that has one of these forms."""
        hashes = _hashes(folded)
        hashes = hashes[self._filter[hashes & (_FILTER - 1)]]
        nearest = self._hashes.take(self._hashes.searchsorted(hashes), mode="clip")
        for known in hashes[nearest == hashes]:
            for block in self._blocks[self._hashes.searchsorted(known) : self._hashes.searchsorted(known, "right")]:
                self.file.seek(block)
                for name in marshal.load(self.file):
                    if name.casefold() in folded:
                        return str(name)
        return None


def _hashes(texts: Collection[str]) -> Ints:
    return np.fromiter(map(hash, texts), np.int64, len(texts))


class Names:
    def __init__(self) -> None:
        self._first: dict[str, str] = {}  # By their folded form.
        self._others: set[str] = set()
        self._earlier: _Archive | None = None

    def add(self, name: str, line: int | None, reading: Reading) -> None:
        folded = name.casefold()
        first = self._first.get(folded, self._find([folded]))
        if first is None:
            self._first[folded] = name
            self._make_room()
        elif name == first or name in self._others:
            raise InputError(f"duplicate instance name {quoted(name)}")
        else:
            self._others.add(name)
            _warn_of_case(first, name, "machines", line, reading)

    def add_if_new(self, names: list[str]) -> bool:
        """All of them, if there is nothing to say of any. Otherwise none."""
        new = dict(zip(map(str.casefold, names), names, strict=True))
        if len(new) < len(names) or not self._first.keys().isdisjoint(new) or self._find(new) is not None:
            return False
        self._first |= new
        self._make_room()
        return True

    def close(self) -> None:
        if self._earlier:
            self._earlier.file.close()

    def _find(self, folded: Collection[str]) -> str | None:
        return self._earlier.find(folded) if self._earlier else None

    def _make_room(self) -> None:
        if len(self._first) > IN_MEMORY:
            self._earlier = self._earlier or _Archive()
            self._earlier.add(self._first)
            self._first.clear()


def check_case(components: Sequence[str], line: int | None, reading: Reading) -> bool:
    """Whether two of these distinct names differ only in case, which is told."""
    if len(set(map(str.casefold, components))) == len(components):
        return False
    firsts: dict[str, str] = {}
    second = next(one for one in components if firsts.setdefault(one.casefold(), one) != one)
    _warn_of_case(firsts[second.casefold()], second, "components", line, reading)
    return True


def _warn_of_case(first: str, second: str, what: str, line: int | None, reading: Reading) -> None:
    reading.doubt(
        "names", f"took {quoted(first)} and {quoted(second)} as two {what}, though they differ only in case", line
    )

"""What every reader works with: the user's hints, a place to report to, and the drafts that it makes."""

import codecs
import csv
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from lexifleet.errors import InputError, quoted

Note: TypeAlias = Callable[[str], None]

MOST_FAULTS = 20


@dataclass(frozen=True)
class Hints:
    """A column is given by its header or its number from 1. An empty name means that there is no such column."""

    life_column: str | None = None
    name_column: str | None = None
    instance_column: str | None = None
    quantity_column: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    slot_column: str | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal must be . or , and not {quoted(self.decimal)}")
        try:
            b"\n".decode(codecs.lookup(self.encoding or "ascii").name, errors="ignore")
        except (LookupError, ValueError):
            raise InputError(f"unknown --encoding {quoted(self.encoding)}; try utf-8, cp1252 or cp932") from None


class Draft(NamedTuple):
    """An instance as a file gave it, yet to be checked."""

    line: int | None
    name: str
    k: Any
    lives: Sequence[Any]
    components: Sequence[str] | None = None
    installed: Sequence[str] = ()
    placed: Mapping[int, str] | None = None  # Installed components by their slot, from 0.


class Refusal(Exception):
    """A fault after which nothing more of this file can be read."""

    def __init__(self, line: int | None, cause: str) -> None:
        super().__init__(cause)
        self.line = line


class Faults(list[str]):
    def add(self, fault: str) -> None:
        if len(self) == MOST_FAULTS:
            raise InputError("\n".join([*self, f"stopped after {MOST_FAULTS} faults"]))
        self.append(fault)

    def raise_any(self) -> None:
        if self:
            raise InputError("\n".join(self))


class Reading:
    """One file being read, or something in memory, for which `path` is a word."""

    def __init__(self, path: Path | str, hints: Hints, has_k: bool, faults: Faults, note: Note) -> None:
        self.is_file, self.hints, self.has_k = isinstance(path, Path), hints, has_k
        self.label = "stdin" if str(path) == "-" else str(path).replace("\n", "\\n")
        name = Path(self.label.encode(errors="replace").decode())
        name = name.with_suffix("") if name.suffix.lower() == ".gz" else name
        self.stem, self.suffix = name.stem, name.suffix.lower()
        self._faults, self._note = faults, note
        self._path = path

    @cached_property
    def file(self) -> Path | None:
        """The file on disk, also when it was redirected to standard input."""
        file = Path("/dev/stdin" if str(self._path) == "-" else self._path).resolve() if self.is_file else None
        return file if file and file.is_file() else None

    def fault(self, line: int | None, cause: str) -> None:
        self._faults.add(f"{self._place(line)}: {cause}")

    def note(self, text: str, line: int | None = None) -> None:
        self._note(f"{self._place(line)}: {text}")

    def _place(self, line: int | None) -> str:
        return f"{self.label}, {'line' if self.is_file else 'row'} {line}" if line else self.label

    @contextmanager
    def faults_of_the_file(self) -> Iterator[None]:
        try:
            yield
        except Refusal as refusal:
            self.fault(refusal.line, str(refusal))
        except (OSError, EOFError, zlib.error, csv.Error) as error:
            self.fault(None, getattr(error, "strerror", None) or f"the file is damaged: {error}")

"""What every reader works with: a place to report to."""

import csv
import itertools
import logging
import re
import shlex
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path

from lexifleet.model import limits
from lexifleet.model.errors import InputError, of_values, quoted
from lexifleet.model.settings import Settings
from lexifleet.model.sum_limit import ANY_K
from lexifleet.readers.hints import Hints, ValueHints, several
from lexifleet.readers.profile import Profile

MOST_FAULTS = 20
TOO_MANY = f"more than {limits.COMPONENTS:,} components in an instance"
_PARTICULARS = re.compile(r"""'(?:[^'\\]|\\.)*'|"[^"]*"|\d+|;.*""")


class Refusal(Exception):
    """A fault after which nothing more of this file can be read."""

    def __init__(self, line: int | None, cause: str) -> None:
        super().__init__(cause)
        self.line = line


class Listener:
    """Hears how files are read. This one passes it on to the `lexifleet` logger."""

    def __init__(self) -> None:
        self.profile = Profile()

    def tell(self, text: str, doubt: bool) -> None:
        """A note says what was taken or left out. A doubt says that the reading may be wrong."""
        logging.getLogger("lexifleet").warning(text, extra={"doubt": doubt})

    def roles(self, label: str, roles: Sequence[tuple[str, str]]) -> None:
        """Each column or key of a file, with what it was taken for."""


@dataclass
class Input:
    """All the files of one batch."""

    hints: Hints
    ks: Sequence[int]  # In place of the files' own.
    listener: Listener
    settings: Settings | None = None  # To prepare instances for. The faults of that are told like any other.
    faults: list[str] = field(default_factory=list)
    components: int = 0
    copies: int = 0  # Components that quantities stand for.
    counts: bool = False  # Whether the instances are counts of groups, and so have no k.
    may_count: bool = False  # Whether that is left to the first instance, and each one's limit is its own.

    def __post_init__(self) -> None:
        if self.settings and self.settings.counts_groups:
            self.counts = True
            self.ks = [ANY_K]

    @property
    def is_undecided(self) -> bool:
        return self.may_count and not (self.counts or self.ks or self.components)

    def count(self, objective: str) -> None:
        """The first instance has a limit on its sums, and no k."""
        self.settings = self.settings and replace(self.settings, objective=objective)
        self.hints = ValueHints(**{one.name: getattr(self.hints, one.name) for one in fields(self.hints)})
        self.counts = True
        self.ks = [ANY_K]

    def fault(self, text: str) -> None:
        if len(self.faults) == MOST_FAULTS:
            raise InputError("\n".join([*self.faults, f"stopped after {MOST_FAULTS} faults"]))
        self.faults.append(text)

    def finish(self) -> None:
        if self.faults:
            raise InputError("\n".join(self.faults))
        if self.hints.save_profile is not None:
            self.listener.profile.save(Path(self.hints.save_profile))


@dataclass
class _Tally:
    line: int | None
    place: str
    text: str
    doubt: bool
    times: int = 0


class Reading:
    """One file being read, or something in memory, for which `path` is a word."""

    def __init__(self, path: Path | str, whole: Input) -> None:
        self.whole = whole
        self.hints = whole.hints
        self.is_file = isinstance(path, Path)
        self.label = "stdin" if str(path) == "-" else str(path).replace("\n", "\\n")
        name = Path(self.label.encode(errors="replace").decode())
        name = name.with_suffix("") if name.suffix.lower() == ".gz" else name
        self.stem = name.stem
        self.suffix = name.suffix.lower()
        self.counts_rows = not self.is_file  # It has no lines.
        self.parts = itertools.count()  # Numbers its tables and records, in their order.
        self._path = path
        self._told: set[str] = set()
        self._tallies: dict[object, _Tally] = {}

    @property
    def ks(self) -> Sequence[int]:
        return self.whole.ks

    def count(self, objective: str) -> None:
        """See `Input.count`."""
        self.whole.count(objective)
        self.hints = self.whole.hints

    @cached_property
    def file(self) -> Path | None:
        """The file on disk, also when it was redirected to standard input."""
        file = Path("/dev/stdin" if str(self._path) == "-" else self._path).resolve() if self.is_file else None
        return file if file and file.is_file() else None

    def fault(self, line: int | None, cause: str) -> None:
        self.whole.fault(f"{self._place(line)}: {self._worded(cause)}")

    def note(self, text: str, line: int | None = None) -> None:
        self._tell(self._place(line), text, doubt=False)

    def warn(self, text: str, line: int | None = None) -> None:
        self._tell(self._place(line), text, doubt=True)

    def tally(self, text: str, line: int | None, times: int = 1, kind: object = None, doubt: bool = False) -> None:
        """For what may happen on many lines. The first of each kind is told at the end, with the number of others."""
        first = _Tally(line, self._place(line), text, doubt)
        self._tallies.setdefault(kind or _PARTICULARS.sub("", text), first).times += times

    def doubt(self, topic: str, text: str, line: int | None = None, times: int = 1) -> None:
        """A warning about rows, or a note once the user has accepted its topic."""
        is_open = topic not in several(self.hints.accept)
        advice = f"{text}{', and' if '; ' in text else ';'} --accept {topic} confirms it"
        self.tally(advice if is_open else text.partition("; ")[0], line, times, doubt=is_open)

    def finish(self) -> None:
        for one in sorted(self._tallies.values(), key=lambda one: (one.line or 0, one.text)):
            what, semicolon, advice = one.text.partition("; ")
            more = f" (and {one.times - 1:,} more like it)" if one.times > 1 else ""
            self._tell(one.place, what + more + semicolon + advice, one.doubt)

    def show_roles(self, roles: Sequence[tuple[str, str]]) -> None:
        if self._is_new(repr(roles)):
            self.whole.listener.roles(self.label, [(column, self._worded(role)) for column, role in roles])

    def _worded(self, text: str) -> str:
        return of_values(text) if self.hints.of_values else text

    def _tell(self, place: str, text: str, doubt: bool) -> None:
        if not self._is_new(text := self._worded(text)):  # A workbook's sheets would each say the same.
            return
        if doubt and self.hints.save_profile:
            self.whole.listener.profile.doubts.append(text)
        if doubt and self.hints.strict:
            self.whole.fault(f"{place}: {text}")
        else:
            self.whole.listener.tell(f"{place}: {text}", doubt)

    def _is_new(self, text: str) -> bool:
        new = text not in self._told
        self._told.add(text)
        return new

    def _place(self, line: int | None) -> str:
        return f"{self.label}, {'row' if self.counts_rows else 'line'} {line}" if line else self.label

    @contextmanager
    def faults_of_the_file(self) -> Iterator[None]:
        try:
            yield
        except Refusal as refusal:
            self.fault(refusal.line, str(refusal))
        except (OSError, EOFError, zlib.error, csv.Error) as error:
            self.fault(None, getattr(error, "strerror", None) or f"the file is damaged: {error}")


class Rehearsal(Reading):
    """For a step that is taken once for many instances. If there is anything to say, each must take it alone."""

    def __init__(self, reading: Reading) -> None:
        super().__init__(reading.label, reading.whole)

    def tally(self, text: str, line: int | None, times: int = 1, kind: object = None, doubt: bool = False) -> None:
        raise InputError(text)

    def _tell(self, place: str, text: str, doubt: bool) -> None:
        raise InputError(text)


@contextmanager
def damage_explained(what: str) -> Iterator[None]:
    """Round calls to a library that parses a file."""
    try:
        yield
    except (Refusal, InputError, KeyboardInterrupt, GeneratorExit):
        raise
    except BaseException as error:  # A Rust panic is no Exception.
        raise Refusal(None, f"{what} is damaged: {' '.join(str(error).split())[:200]}") from None


def listed(labels: Sequence[str], most: int = 30) -> str:
    return ", ".join(labels[:most]) + (f" and {len(labels) - most:,} more" if len(labels) > most else "")


def flag(name: str, value: str) -> str:
    """A flag to suggest, as it would be typed."""
    return f"--{name} {shlex.quote(value) if value.isprintable() and len(value) < 60 else quoted(value)}"

"""Making sense of what `submit` is given: its sources, its k and its options."""

import itertools
import re
from collections.abc import Iterable, Iterator
from os import PathLike
from pathlib import Path
from typing import Any, ClassVar

from lexifleet import readers
from lexifleet.model import limits
from lexifleet.model.chunk import Chunk
from lexifleet.model.errors import InputError, did_you_mean, quoted
from lexifleet.model.instance import Instance, checked_k
from lexifleet.model.settings import OPTIONS, Settings
from lexifleet.questions import preparing
from lexifleet.questions.table import objective_named
from lexifleet.readers import profile
from lexifleet.readers.formats.frames import is_frame
from lexifleet.readers.hints import DatedHints, Hints, ValueHints
from lexifleet.readers.reading import Input, Listener

LARGE_FILE = 4 << 20  # Bytes.
_HINTS = [*profile.KEYS, "strict", "profile", "save_profile"]


class Submission:
    """Checked options, and sources that are still to be read. Iterating reads them, once, and fills in `files`.

    With no k and no objective, a first instance that has a limit on its sums makes it a count of groups. So the
    `settings` are final only once it has `begun`.
    """

    usual_objective: ClassVar[str | None] = None

    def __init__(self, source: Any, k: int | Iterable[int] | str | None, **options: Any) -> None:
        is_open = all(options.get(name) is None for name in ("objective", "max_sum", "min_sum"))
        if is_open:
            options["objective"] = self.usual_objective
        settings, hints = _settings_and_hints(options)
        self._ks = _slot_counts(k)
        preparing.check_no_k(bool(self._ks), settings)
        may_count = is_open and not (settings.is_for_plans or settings.equal_sizes or hints.joins)
        self.input = Input(hints, self._ks, Listener(), settings, may_count=may_count)
        self.files: set[Path] = set()
        self._sources = each_source(source)
        self._first = next(self._sources, None)
        if self._first is None:
            raise InputError("there is nothing to submit")

    @property
    def settings(self) -> Settings:
        assert self.input.settings is not None
        return self.input.settings

    def begun(self) -> Iterator[Instance | Chunk]:
        """What iterating gives, of which the first part has been read."""
        parts = iter(self)
        return itertools.chain(list(itertools.islice(parts, 1)), parts)

    @property
    def default_name(self) -> str:
        if not isinstance(self._first, str | PathLike):
            return "batch"
        stem = Path(Path(self._first).resolve().name.removesuffix(".gz")).stem
        return stem.encode(errors="replace").decode().strip("- ") or "batch"

    @property
    def is_large(self) -> bool:
        """Whether it starts with a large file."""
        try:
            return isinstance(self._first, str | PathLike) and Path(self._first).stat().st_size >= LARGE_FILE
        except (OSError, ValueError):  # The reader will say why.
            return False

    @property
    def reading(self) -> dict[str, Any]:
        """The flags that read the sources again. A column of slots that `k` has overridden is left out."""
        flags = dict(self.input.listener.profile.flags)
        if self._ks and flags.get("k_column"):
            flags["ignore_column"] = [*flags.get("ignore_column", ()), flags.pop("k_column")]
        return flags

    def __iter__(self) -> Iterator[Instance | Chunk]:
        sources = itertools.chain([self._first], self._sources)
        kinds: set[str] = set()
        for part in readers.read_parts(sources, self.input):
            if part.file is not None:
                self.files.add(part.file)
            if isinstance(part, Instance) and part.site.slots:
                kinds.update(part.site.slot_kinds)
            yield part
        preparing.check_kinds(vars(self.settings), kinds)


class PartitionSubmission(Submission):
    usual_objective = "maximin"


def _settings_and_hints(options: dict[str, Any]) -> tuple[Settings, Hints]:
    """Sort the options into those for solving and those for reading, and check both."""
    value_column = options.pop("value_column", None)
    if value_column is not None:
        options["life_column"] = value_column
    hints = take_hints(options)
    for name in options:
        if name not in OPTIONS:
            raise InputError(f"unknown option {quoted(name)}{did_you_mean(name, [*OPTIONS, *_HINTS])}")
    settings = Settings(**options)
    if settings.objective is None:
        hints_class = DatedHints if settings.needs_a_site else Hints
        return settings, hints_class(**hints)
    objective_named(settings.objective)  # An unknown one is refused before any file is read.
    value_hints = ValueHints(**hints)
    if value_hints.joins:
        raise InputError("a partition cannot take a pool, kinds of part or a use per day")
    return settings, value_hints


def take_hints(options: dict[str, Any]) -> dict[str, Any]:
    """Remove the options that are for reading, and return them with those of their profile."""
    return profile.with_profile({name: options.pop(name) for name in _HINTS if name in options})


def each_source(source: Any) -> Iterator[Any]:
    single = isinstance(source, str | PathLike) or is_frame(source) or not isinstance(source, Iterable)
    return iter([source] if single else source)


def _slot_counts(k: int | Iterable[int] | str | None) -> list[int]:
    if isinstance(k, str):
        return _slot_range(k)
    if not isinstance(k, Iterable):
        return [] if k is None else [checked_k(k)]
    given = [checked_k(one) for one in itertools.islice(k, limits.K_RANGE + 1)]
    if not 0 < len(given) <= limits.K_RANGE:
        raise InputError(f"k must have from 1 to {limits.K_RANGE:,} values")
    return sorted(set(given))


def _slot_range(text: str) -> list[int]:
    """From text such as "4" or "2..8"."""
    match = re.fullmatch(r"\s*(\d{1,18})(?:\.\.(\d{1,18}))?\s*", text, re.ASCII)
    if match:
        first = int(match[1])
        last = int(match[2] or first)
        if 1 <= first <= last <= limits.SLOTS and last - first < limits.K_RANGE:
            return list(range(first, last + 1))
    raise InputError(
        f"-k must be a whole number from 1 to {limits.SLOTS:,}, or a rising range of up to"
        f" {limits.K_RANGE:,} of them such as 2..8, not {quoted(text)}"
    )

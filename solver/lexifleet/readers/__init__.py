"""Reading instances from the files that people really have. A doubt is an error or a note, never a silent guess."""

import itertools
import logging
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from lexifleet.errors import InputError, quoted
from lexifleet.instance import Instance, checked_k
from lexifleet.readers import bare, delimited, frames, records, source, workbook
from lexifleet.readers.reading import Draft, Faults, Hints, Note, Reading
from lexifleet.units import LifeError

Source: TypeAlias = str | PathLike[str] | Any  # Or a frame, or an instance.

SUFFIXES = {".csv", ".tsv", ".txt", ".dat", ".json", ".jsonl", ".ndjson", ".xlsx", ".xlsm"}


def read(
    path: Source,
    k: int | None = None,
    *,
    life_column: str | None = None,
    name_column: str | None = None,
    instance_column: str | None = None,
    quantity_column: str | None = None,
    slot_column: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Iterator[Instance]:
    """Yield the instances in a file, a folder, or a pandas or polars frame.

    `k` overrides a k in the file, and the rest settle doubts. Bad input raises `InputError`, naming up to 20 faults.
    Guesses go to the `lexifleet` logger as warnings.
    """
    hints = Hints(life_column, name_column, instance_column, quantity_column, sheet, encoding, decimal, slot_column)
    return read_all([path], [] if k is None else [k], hints, logging.getLogger("lexifleet").warning)


def read_all(sources: Iterable[Source], ks: Sequence[int], hints: Hints, note: Note) -> Iterator[Instance]:
    """Each instance once for each of `ks`, or with its own k. After a fault, the rest is read only to find more."""
    ks, faults = [checked_k(k) for k in ks], Faults()
    seen: set[str] = set()
    for reading, drafts in _readings(sources, partial(Reading, hints=hints, has_k=bool(ks), faults=faults, note=note)):
        found, before = False, len(faults)
        for draft in drafts:
            found, line = True, draft.line if isinstance(draft, Draft) else None
            try:
                if draft.name in seen:
                    raise InputError(f"duplicate instance name {quoted(draft.name)}")
                seen.add(draft.name)
                instances = _instances(draft, ks, reading.file)
            except LifeError as error:
                reading.fault(line, f"instance {quoted(draft.name)}, {error}")
            except InputError as error:
                reading.fault(line, str(error))
            if not faults:
                for text in dict.fromkeys(text for instance in instances for text in instance.notices()):
                    reading.note(f"{draft.name}: {text}", line)
                yield from instances
        if not found and len(faults) == before:
            reading.fault(None, f"there are no lives in this {'file' if reading.is_file else 'frame'}")
    faults.raise_any()


def _readings(
    sources: Iterable[Source], begin: Callable[[Path | str], Reading]
) -> Iterator[tuple[Reading, Iterator[Draft | Instance]]]:
    for given in sources:
        if isinstance(given, Instance):
            yield begin("instances"), iter([given])
        elif frames.is_frame(given):
            reading = begin("frame")
            yield reading, frames.drafts(given, reading)
        elif isinstance(given, str | PathLike):
            for path in _files(Path(given), begin(Path(given))):
                reading = begin(path)
                yield reading, _drafts(path, reading)
        else:
            raise InputError(f"expected a path, a pandas or polars frame, or an instance, not {type(given).__name__}")


def _instances(draft: Draft | Instance, ks: Sequence[int], file: Path | None) -> list[Instance]:
    if isinstance(draft, Instance):
        return [replace(draft, k=k) for k in ks] or [draft]
    if not ks and draft.k is None:
        raise InputError(f"instance {quoted(draft.name)} has no k; give the number of slots with -k")
    k = ks[0] if ks else draft.k
    first = Instance.build(draft.name, k, draft.lives, draft.components, draft.installed, draft.placed)
    first.file = file
    return [first, *(replace(first, k=k) for k in ks[1:])]


def _files(path: Path, reading: Reading) -> list[Path]:
    if str(path) == "-" or not path.is_dir():
        return [path]
    files = [file for file in sorted(path.rglob("*")) if file.is_file()]
    files = [file for file in files if not any(part.startswith((".", "~$")) for part in file.relative_to(path).parts)]
    known = [file for file in files if Path(file.name.lower().removesuffix(".gz")).suffix in SUFFIXES]
    if not known:
        reading.fault(None, f"this folder has no file that ends in {', '.join(sorted(SUFFIXES))}")
    elif skipped := sorted(set(files) - set(known)):
        reading.note(f"skipped {len(skipped)} of its files for their endings, such as {skipped[0].name}")
    return known


def _drafts(path: Path, reading: Reading) -> Iterator[Draft]:
    """A file's kind is told by what it holds, since names are often wrong and standard input has none."""
    with reading.faults_of_the_file(), source.opened(path) as stream:
        if workbook.is_workbook(stream):
            yield from workbook.drafts(stream, reading)
            return
        text = source.Text(stream, reading)
        lines = (line for line in itertools.islice(text.lines(), 200) if not bare.is_filler(line))
        first = next(lines, "").lstrip()
        if re.match(r'\{|\[\s*(?:[-\d{\["\]]|$)', first) or reading.suffix in (".json", ".jsonl", ".ndjson"):
            yield from records.drafts(text, reading)
        elif any(bare.P_CMAX.match(line) for line in itertools.chain([first], lines)):
            yield bare.p_cmax(text, reading)
        else:
            yield from delimited.drafts(text, reading)

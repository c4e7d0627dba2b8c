"""Reading instances from the files that people really have. A doubt is an error or a note, never a silent guess."""

import itertools
import logging
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

from lexifleet.errors import InputError, quoted
from lexifleet.instance import Instance, checked_k
from lexifleet.readers import bare, delimited, records, source, workbook
from lexifleet.readers.reading import Draft, Faults, Hints, Reading
from lexifleet.units import LifeError

SUFFIXES = {".csv", ".tsv", ".txt", ".dat", ".json", ".jsonl", ".ndjson", ".xlsx", ".xlsm"}


def read(
    path: str | PathLike[str],
    k: int | None = None,
    *,
    life_column: str | None = None,
    name_column: str | None = None,
    instance_column: str | None = None,
    quantity_column: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Iterator[Instance]:
    """Yield the instances in a file or folder. `k` overrides a k in the file, and the rest settle doubts.

    Bad input raises `InputError`, naming up to 20 faults. Guesses go to the `lexifleet` logger as warnings.
    """
    hints = Hints(life_column, name_column, instance_column, quantity_column, sheet, encoding, decimal)
    return read_all([Path(path)], [] if k is None else [k], hints, logging.getLogger("lexifleet").warning)


def read_all(paths: Iterable[Path], ks: Sequence[int], hints: Hints, note: Callable[[str], None]) -> Iterator[Instance]:
    """Each instance once for each of `ks`, or with its own k. After a fault, the rest is read only to find more."""
    ks, faults = [checked_k(k) for k in ks], Faults()
    seen: set[str] = set()
    for path in (file for given in paths for file in _files(given, faults, note)):
        reading, found, before = Reading(path, hints, bool(ks), faults, note), False, len(faults)
        for draft in _drafts(reading):
            found = True
            try:
                if draft.name in seen:
                    raise InputError(f"duplicate instance name {quoted(draft.name)}")
                seen.add(draft.name)
                instances = _instances(draft, ks)
            except LifeError as error:
                reading.fault(draft.line, f"instance {quoted(draft.name)}, {error}")
            except InputError as error:
                reading.fault(draft.line, str(error))
            if not faults:
                for text in dict.fromkeys(text for instance in instances for text in instance.notices()):
                    reading.note(f"{draft.name}: {text}", draft.line)
                yield from instances
        if not found and len(faults) == before:
            reading.fault(None, "there are no lives in this file")
    faults.raise_any()


def _instances(draft: Draft, ks: Sequence[int]) -> list[Instance]:
    if not ks and draft.k is None:
        raise InputError(f"instance {quoted(draft.name)} has no k; give the number of slots with -k")
    first = Instance.build(draft.name, ks[0] if ks else draft.k, draft.lives, draft.components, draft.installed)
    return [first, *(replace(first, k=k) for k in ks[1:])]


def _files(path: Path, faults: Faults, note: Callable[[str], None]) -> list[Path]:
    if str(path) == "-" or not path.is_dir():
        return [path]
    files = [file for file in sorted(path.rglob("*")) if file.is_file()]
    files = [file for file in files if not any(part.startswith((".", "~$")) for part in file.relative_to(path).parts)]
    known = [file for file in files if Path(file.name.lower().removesuffix(".gz")).suffix in SUFFIXES]
    if not known:
        faults.add(f"{path}: this folder has no file that ends in {', '.join(sorted(SUFFIXES))}")
    elif skipped := sorted(set(files) - set(known)):
        note(f"{path}: skipped {len(skipped)} of its files for their endings, such as {skipped[0].name}")
    return known


def _drafts(reading: Reading) -> Iterator[Draft]:
    """A file's kind is told by what it holds, since names are often wrong and standard input has none."""
    with reading.faults_of_the_file(), source.opened(reading.path) as stream:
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

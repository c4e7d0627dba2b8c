"""From bytes to tables and records. A file's format is told by what it holds, since names are often wrong."""

import itertools
from collections.abc import Iterable, Iterator
from pathlib import Path

from lexifleet.readers.formats import bpplib, delimited, frames, json, junit, lists, source, workbook
from lexifleet.readers.formats.table import Record, Table, is_filler_line
from lexifleet.readers.reading import Reading

Part = Table | Record | json.Lines

_JSON = (".json", ".jsonl", ".ndjson")
SUFFIXES = (".csv", ".tsv", ".txt", ".dat", *_JSON, ".xlsx", ".xlsm", ".xls", ".ods", ".parquet")


def files(path: Path, reading: Reading) -> list[Path]:
    """Those of a folder. One that is partitioned by a column counts as one file."""
    if str(path) == "-" or not path.is_dir() or frames.partitions(path):
        return [path]
    found = [file for file in sorted(path.rglob("*")) if file.is_file()]
    found = [file for file in found if not any(part.startswith((".", "~$")) for part in file.relative_to(path).parts)]
    endings = {file: Path(file.name.lower().removesuffix(".gz")).suffix for file in found}
    known = [file for file in found if endings[file] in SUFFIXES] or [file for file in found if endings[file] == ".xml"]
    if not known:
        reading.fault(None, f"this folder has no file that ends in {', '.join(sorted(SUFFIXES))} or .xml")
    elif skipped := sorted(set(found) - set(known)):
        reading.note(f"skipped {len(skipped)} of its files for their endings, such as {skipped[0].name}")
    return known


def parts(path: Path, reading: Reading) -> Iterator[Part]:
    """Each part must be used before the next is asked for."""
    if str(path) != "-" and path.is_dir():
        yield frames.of_partitions(path)
        return
    with source.opened(path) as stream:
        start = source.head(stream, 1 << 16)
        if start.startswith(workbook.SIGNATURES):
            yield from workbook.tables(stream, reading)
        elif start.startswith(b"PAR1") and b"\0" in start:  # Text may begin with the same four letters.
            yield frames.of_parquet(stream)
        else:
            yield from _of_text(source.Text(stream, reading), reading)


def _of_text(text: source.Text, reading: Reading) -> Iterable[Part]:
    top = [line[:10_000] for line in itertools.islice(text.lines(), 200) if not is_filler_line(line)]
    first = top[0].lstrip() if top else ""
    if junit.OPENING.match(first):
        return [junit.table(text)]
    if lists.OPENING.match(first) and (table := lists.in_brackets(text, reading)):
        return [table]
    if json.OPENING.match(first) or reading.suffix in _JSON:
        return json.parts(text, reading)
    if any(map(lists.P_CMAX.match, top)):
        return [lists.p_cmax(text, reading)]
    if table := bpplib.table(text, top, reading):
        return [table]
    return delimited.tables(text, reading)

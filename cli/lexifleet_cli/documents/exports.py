"""Writing files whole or not at all and never over an input, and the rows that `results` exports."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lexifleet.errors import InputError, quoted
from lexifleet.settings import Settings
from lexifleet_cli.documents import spreadsheet
from lexifleet_cli.text import formats
from lexifleet_cli.text.formats import Export, Format

if TYPE_CHECKING:
    from lexifleet_storage.database import Database
    from lexifleet_storage.queries import Record

_NOT_A_PAGE = {"pdf", "csv", "tsv", "json", "jsonl", "xls", "xlsx", "ods", "doc", "docx", "odt", "png", "jpg", "svg"}


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft beside the path, which takes its place if all goes well."""
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(f"{path}: " + ("this is a folder" if path.is_dir() else "its folder does not exist"))
    if path.exists() and not path.is_file():  # A device or a pipe cannot be replaced.
        yield path
        return
    path = path.resolve()
    draft = path.with_name(f".lexifleet-{os.getpid()}.part")
    try:
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def spare_inputs(path: Path | None, inputs: Iterable[Path]) -> None:
    if path is not None and path.is_file() and any(path.samefile(one) for one in inputs):
        raise InputError(f"{path}: the input was read from this file; choose another name for the output")


def spare_sources(path: Path | None, db: "Database") -> None:
    """Refuse to replace the database, or a file that any of its batches was read from."""
    from lexifleet_storage import sources

    if path is not None and path.is_file():
        if db.file is not None and path.samefile(db.file):
            raise InputError(f"{path}: this is the database; choose another name for the output")
        if batch := sources.batch_read_from(db, path):
            raise InputError(f"{path}: batch {quoted(batch)} was read from this file; choose another name")


def check_page(path: Path) -> None:
    """A report is HTML, so its name must not promise something else."""
    if path.suffix.lower().lstrip(".") in _NOT_A_PAGE:
        raise InputError(f"{path}: the report is HTML, so end its name in .html; a browser can print that as a PDF")


def choose(form: Export | None, path: Path | None) -> Export:
    """The format asked for, or the one that the file's ending names."""
    if form is None and path is not None:
        ending = path.suffix.lower().lstrip(".")
        if ending not in Export.__members__:
            raise InputError(f"{path}: its ending names no format; give --format")
        return Export(ending)
    if form == Export.xlsx and path is None:
        raise InputError("--format xlsx needs a file: give -o FILE")
    return form or Export.table


def write(form: Export, path: Path | None, header: Sequence[str], rows: Iterable[Sequence[Any]], **layout: Any) -> None:
    if path is None:
        formats.write(Format(form), header, rows, **layout)
        return
    with replacing(path) as draft:
        if form == Export.xlsx:
            spreadsheet.write(draft, header, rows)
        else:
            with draft.open("w", encoding="utf-8", newline="") as file, redirect_stdout(file):
                formats.write(Format(form), header, rows, **layout)


def schedule(records: Iterable["Record"], settings: Settings) -> tuple[list[str], Iterator[Sequence[Any]]]:
    """A row for each component that goes in."""
    header = ["instance", "k", "position", "component", "slot", "installed_at", "fails_at", "replaces", "calendar_at"]
    header = header[: -1 if settings.swap_time is None else None]
    plans = (record.plan for record in records if record.plan is not None)
    return header, (
        (plan.instance.name, plan.instance.k, *one)[: len(header)] for plan in plans for one in plan.fittings
    )

"""Writing a file whole or not at all, and never over an input."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from lexifleet.model.errors import InputError, quoted

if TYPE_CHECKING:
    from lexifleet_storage.db.database import Database


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft beside the path, which takes its place if all goes well."""
    if path.is_dir():
        raise InputError(f"{path}: this is a folder")
    if not path.parent.is_dir():
        raise InputError(f"{path}: its folder does not exist")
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


def protect_inputs(path: Path | None, inputs: Iterable[Path]) -> None:
    if path is not None and path.is_file() and any(path.samefile(one) for one in inputs):
        raise InputError(f"{path}: the input was read from this file; choose another name for the output")


def protect_sources(path: Path | None, db: "Database", with_state: bool = True) -> None:
    """Refuse to replace the database, or a file that any of its batches was read from."""
    from lexifleet_storage import sources

    if path is not None and path.is_file():
        if db.file is not None and path.samefile(db.file):
            raise InputError(f"{path}: this is the database; choose another name for the output")
        if batch := sources.batch_read_from(db, path, with_state):
            raise InputError(f"{path}: batch {quoted(batch)} was read from this file; choose another name")

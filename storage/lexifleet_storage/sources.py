"""Remembering the files that batches were read from, so that no export takes the place of one."""

import hashlib
import os
import zipfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import sqlalchemy as sa

from lexifleet.model.chunk import singly
from lexifleet.model.errors import InputError
from lexifleet.readers import read_parts
from lexifleet.readers.hints import Hints
from lexifleet.readers.reading import Input, Listener
from lexifleet_storage.db.database import Database
from lexifleet_storage.db.tables import batch, instance, source
from lexifleet_storage.rows.encoding import pack, storable

_HEAD = 1 << 20  # Bytes that, with its size, identify a file after it has moved.


class _SilentListener(Listener):
    def tell(self, text: str, doubt: bool) -> None:
        pass


def record(connection: sa.Connection, batch_id: int, files: Iterable[Path], is_state: bool = False) -> None:
    common = {"batch_id": batch_id, "is_state": is_state}
    existing = (file for file in files if file.is_file())
    values = [common | {"path": _path_bytes(file), "fingerprint": _fingerprint(file)} for file in existing]
    if values:
        connection.execute(sa.insert(source), values)


def inherit(connection: sa.Connection, batch_id: int, earlier: int, with_state: bool) -> None:
    """Record an earlier batch's files as this one's too."""
    inherited = sa.select(sa.literal(batch_id), source.c.path, source.c.fingerprint, source.c.is_state)
    inherited = inherited.where(source.c.batch_id == earlier, source.c.path.is_not(None), _wanted(with_state))
    connection.execute(sa.insert(source).from_select(source.c.keys(), inherited))


def _wanted(with_state: bool) -> sa.ColumnElement[bool]:
    return sa.true() if with_state else source.c.is_state.is_not(True)


def names(db: Database, batch_id: int) -> list[str]:
    """Without their folders, which a reader of a report has no use for."""
    with db.reading() as connection:
        paths = connection.scalars(sa.select(source.c.path).where(source.c.batch_id == batch_id))
        return sorted({Path(bytes(path).decode(errors="replace")).name for path in paths if path})


def batch_read_from(db: Database, file: Path, with_state: bool = True) -> str | None:
    """The name of a batch that was read from this file, wherever the file was then and whatever it held."""
    batches = sa.select(batch.c.name).join(source, source.c.batch_id == batch.c.id)
    with db.reading() as connection:
        same = (source.c.path == _path_bytes(file)) | (source.c.fingerprint == _fingerprint(file))
        name = connection.scalar(batches.where(same, _wanted(with_state)))
        if name:
            return str(name)
        unrecorded = connection.scalars(batches.where(source.c.path.is_(None))).all()
    return _batch_holding(db, file, list(unrecorded)) if unrecorded else None


def _batch_holding(db: Database, file: Path, names: list[str]) -> str | None:
    """For batches whose files were not recorded: one that holds the file's first instance.

    A file that cannot be read without flags is taken for the source of a batch or an instance that has its name.
    """
    candidates = sa.select(batch.c.name).join(instance, instance.c.batch_id == batch.c.id)
    candidates = candidates.where(batch.c.name.in_(names))
    stem = storable(file.stem)
    same: sa.ColumnElement[bool]
    try:
        first = next(singly(read_parts([file], Input(Hints(), [1], _SilentListener()))))
        same = (instance.c.n == first.n) & (instance.c.lives == pack(first.ticks))
    except InputError:
        same = (batch.c.name == stem) | (instance.c.name == stem) if _may_be_input(file) else sa.false()
    with db.reading() as connection:
        name: str | None = connection.scalar(candidates.where(same).limit(1))
    return name


def _may_be_input(file: Path) -> bool:
    """False for what is plainly an earlier export or report."""
    with suppress(zipfile.BadZipFile, KeyError), zipfile.ZipFile(file) as book:
        return b"<dc:creator>lexifleet<" not in book.read("docProps/core.xml")
    with file.open("rb") as stream:
        head = stream.read(100).lstrip(b'[{"\n')
    return bool(head) and not head.startswith((b"<!DOCTYPE", b"instance,n,k,", b"instance,k,position", b'instance":'))


def _path_bytes(file: Path) -> bytes:
    return os.fsencode(file.resolve())


def _fingerprint(file: Path) -> str:
    with file.open("rb") as stream:
        return f"{file.stat().st_size}:{hashlib.sha256(stream.read(_HEAD)).hexdigest()}"

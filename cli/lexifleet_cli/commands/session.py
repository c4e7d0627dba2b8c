"""Opening the database for one command."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from lexifleet.errors import InputError, quoted
from lexifleet_storage import batches, database
from lexifleet_storage.database import Database
from lexifleet_storage.rows import Row


@contextmanager
def opened_batch(db_url: str, name: str) -> Iterator[tuple[Database, Row]]:
    if not database.exists(db_url):
        raise InputError(f"unknown batch {quoted(name)}: there is no database at {db_url}")
    with closing(Database(db_url)) as db:
        yield db, batches.find(db, name)

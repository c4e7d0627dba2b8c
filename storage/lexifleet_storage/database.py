"""Opening a database: connections, transactions, migrations, and errors that fit on a line."""

import re
import sqlite3
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from sqlalchemy.exc import ArgumentError, DBAPIError, OperationalError

from lexifleet.errors import InputError, OperationError
from lexifleet_storage import tables, views
from lexifleet_storage.secrets import hide, without_secrets

SQLITE_WAIT = 120  # Seconds to wait for another writer, which may be loading a large batch.
_ENDINGS = (".db", ".db3", ".sqlite", ".sqlite3")  # Any other word may be a mistyped URL, and must not make a file.
_LOCK_SPACE = 0x6C657869  # Sets our advisory locks apart from other programs'.
_VERSION = sa.text(f"SELECT version_num FROM {tables.VERSION_TABLE}")


class StorageError(OperationError):
    """The database failed. `passing` says whether trying again may help."""

    def __init__(self, message: str, passing: bool = False) -> None:
        super().__init__(message)
        self.passing = passing


class NewerSchemaError(StorageError):
    pass


class Database:
    """A database at the newest schema. Open one after a fork, never before."""

    def __init__(self, url: str, folder: Path | None = None) -> None:
        """A relative path starts from `folder`, or else from the current one."""
        self.url = url
        self.label = without_secrets(url)
        self.file = file_of(url, folder)
        parsed = parse_url(url)
        by_path = self.file is not None and "uri" not in parsed.query
        self.engine = _engine(parsed.set(database=str(self.file)) if by_path else parsed)
        self.is_sqlite = self.engine.dialect.name == "sqlite"
        self._migrate()
        with self.reading() as connection:
            self.id: str = connection.execute(sa.select(tables.fleet.c.id)).scalar_one()

    def close(self) -> None:
        self.engine.dispose()

    @contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        try:
            with self.engine.connect() as connection:
                yield connection
        except DBAPIError as error:
            raise self._explain(error) from None

    @contextmanager
    def writing(self) -> Iterator[sa.Connection]:
        """One transaction, on the schema that this code knows."""
        with self._transaction() as connection:
            self._check(connection.execute(_VERSION).scalar())
            yield connection

    def lock(self, connection: sa.Connection, batch_id: int, *, shared: bool) -> None:
        """Workers share a batch; `cancel`, `resume` and `delete` have it alone. Take this before any row lock.

        A SQLite writer already has the whole file.
        """
        if not self.is_sqlite:
            function = "pg_advisory_xact_lock_shared" if shared else "pg_advisory_xact_lock"
            connection.exec_driver_sql(f"SELECT {function}({_LOCK_SPACE}, {batch_id:d})")

    @contextmanager
    def _transaction(self) -> Iterator[sa.Connection]:
        with self.reading() as connection, connection.begin():
            if self.is_sqlite:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection

    def _migrate(self) -> None:
        with self.reading() as connection:
            if _revision(connection) == tables.REVISION:
                return
        with self._transaction() as connection:
            self.lock(connection, 0, shared=False)
            revision = _revision(connection)
            self._check(revision)
            if revision == tables.REVISION:  # Another process was first.
                return
            if revision is None:
                _create(connection)
            else:
                upgrade(connection, "head")
            views.replace_all(connection)

    def _check(self, revision: str | None) -> None:
        if revision is not None and revision > tables.REVISION:
            raise NewerSchemaError(
                f"database {self.label} has a newer schema ({revision}) than this lexifleet knows"
                f" ({tables.REVISION}); upgrade lexifleet"
            )

    def _explain(self, error: DBAPIError) -> StorageError:
        cause = hide(str(error.orig).strip().partition("\n")[0], self.url)
        if self.is_sqlite:
            passing = "locked" in cause
        else:
            full = str(getattr(error.orig, "sqlstate", "")).startswith("531")
            passing = (error.connection_invalidated or isinstance(error, OperationalError)) and not full
        return StorageError(f"database {self.label}: {cause}", passing)


def parse_url(url: str) -> sa.URL:
    if not re.match(r"[\w+]{2,}:", url) and (url.lower().endswith(_ENDINGS) or Path(url[:255]).is_file()):
        return sa.URL.create("sqlite", database=str(Path(url).expanduser()))
    try:
        parsed = sa.make_url(url.replace("postgres://", "postgresql://", 1) if url.startswith("postgres:") else url)
    except (ArgumentError, ValueError):
        raise InputError("--db is not a URL such as postgresql://user@host/name, or a file such as plans.db") from None
    if parsed.get_backend_name() == "postgresql":
        if "@" in (parsed.host or ""):
            raise InputError("--db: write an @ in the password as %40")
        return parsed.set(drivername="postgresql+psycopg")
    if parsed.get_backend_name() != "sqlite":
        raise InputError(f"--db must name SQLite or PostgreSQL, not {parsed.get_backend_name()}")
    if parsed.database in (None, "", ":memory:"):
        raise InputError("--db must name a file: workers cannot share a database that is in memory")
    return parsed.set(drivername="sqlite")


def file_of(url: str, folder: Path | None = None) -> Path | None:
    """A SQLite database's file."""
    parsed = parse_url(url)
    return Path(folder or Path.cwd(), str(parsed.database)) if parsed.drivername == "sqlite" else None


def exists(url: str, folder: Path | None = None) -> bool:
    """False for a SQLite file that is not there, so that a mere look does not create it."""
    file = file_of(url, folder)
    return file is None or file.exists()


def upgrade(connection: sa.Connection, revision: str) -> None:
    from alembic import command, config  # Slow to import, and seldom needed.

    settings = config.Config(attributes={"connection": connection})
    settings.set_main_option("script_location", "lexifleet_storage:migrations")
    command.upgrade(settings, revision)


def _create(connection: sa.Connection) -> None:
    """What all the migrations would make, in a tenth of the time."""
    tables.metadata.create_all(connection, checkfirst=False)
    connection.execute(sa.insert(tables.version).values(version_num=tables.REVISION))
    connection.execute(sa.insert(tables.fleet).values(id=uuid.uuid4().hex))


def _revision(connection: sa.Connection) -> str | None:
    return connection.execute(_VERSION).scalar() if sa.inspect(connection).has_table(tables.VERSION_TABLE) else None


def _engine(url: sa.URL) -> sa.Engine:
    if url.drivername == "sqlite":
        # The driver starts no transaction of its own: `_transaction` does, and takes the write lock at once.
        engine = sa.create_engine(url, connect_args={"timeout": SQLITE_WAIT, "isolation_level": None})
        sa.event.listen(engine, "connect", _tune_sqlite)
        return engine
    patience = {"connect_timeout": 4, "tcp_user_timeout": 15_000, "keepalives_idle": 5, "keepalives_interval": 5}
    try:
        arguments = {name: value for name, value in patience.items() if name not in url.query}
        engine = sa.create_engine(url, pool_pre_ping=True, connect_args=arguments | {"client_encoding": "utf8"})
    except ImportError:
        raise StorageError("PostgreSQL needs its driver: install lexifleet with the extra [postgres]") from None
    sa.event.listen(engine, "connect", _tune_postgresql)
    return engine


def _tune_sqlite(connection: sqlite3.Connection, _: object) -> None:
    connection.execute("PRAGMA page_size = 16384")
    for tries_left in range(200, -1, -1):
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            break
        except sqlite3.OperationalError as error:  # This switch does not wait for a second opener of a new file.
            if "locked" not in str(error) or not tries_left:
                raise
            time.sleep(0.05)
    connection.execute("PRAGMA synchronous = NORMAL")


def _tune_postgresql(connection: Any, _: object) -> None:
    # A frozen worker must not keep its locks for longer than its lease.
    connection.execute("SET idle_in_transaction_session_timeout = '10s'")
    connection.commit()

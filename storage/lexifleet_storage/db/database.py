"""Opening a database: connections, transactions, migrations, and errors that fit on a line."""

import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import cached_property
from pathlib import Path

import sqlalchemy as sa
from sqlalchemy.exc import ArgumentError, DBAPIError

from lexifleet.model.errors import InputError
from lexifleet_storage.db import postgresql, sqlite, tables, views
from lexifleet_storage.db.errors import NewerSchemaError, StorageError
from lexifleet_storage.db.secrets import hide, without_secrets

_ENDINGS = (".db", ".db3", ".sqlite", ".sqlite3")  # Any other word may be a mistyped URL, and must not make a file.
# These stand for a batch's id in a lock.
SCHEMA = 0
BATCH_NAMES = -1

_LOCK_SPACE = 0x6C657869  # Sets our advisory locks apart from other programs'.
_VERSION = sa.text(f"SELECT version_num FROM {tables.VERSION_TABLE}")


class Database:
    """A database at the newest schema. Open one after a fork, never before."""

    def __init__(self, url: str, folder: Path | None = None) -> None:
        """A relative path starts from `folder`, or else from the current one."""
        self.url = url
        self.label = without_secrets(url)
        self.file = file_of(url, folder)
        self.is_sqlite = self.file is not None
        self._dialect = sqlite if self.is_sqlite else postgresql
        self._read_only: sqlite.ReadOnlyFile | None = None
        self.engine = self._open(parse_url(url))
        self._migrate()

    def _open(self, url: sa.URL) -> sa.Engine:
        if self.file is not None and "uri" not in url.query:
            url = url.set(database=str(self.file))
            if sqlite.may_only_read(self.file):
                self._read_only = sqlite.ReadOnlyFile(self.file)
                return self._read_only.engine
        try:
            engine: sa.Engine = self._dialect.engine(url)
        except (ArgumentError, ValueError, TypeError) as error:
            raise InputError(f"--db has a bad option or address: {self.cause(error)}") from None
        return engine

    @cached_property
    def id(self) -> str:
        with self.reading() as connection:
            return str(connection.execute(sa.select(tables.fleet.c.id)).scalar_one())

    def close(self) -> None:
        self.engine.dispose()

    @contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        """Each statement stands alone, in no transaction."""
        guard = self._read_only.reading() if self._read_only else nullcontext()
        try:
            with guard, self.engine.connect() as connection:
                yield connection
        except DBAPIError as error:
            raise self._explain(error) from None

    @contextmanager
    def writing(self) -> Iterator[sa.Connection]:
        """One transaction, on the schema that this code knows."""
        if self._read_only:
            raise StorageError(f"database {self.label}: you may read it, but not write to it or to its folder")
        with self._transaction() as connection:
            self._refuse_newer(connection.execute(_VERSION).scalar())
            yield connection

    def update(self, statement: sa.Update) -> int:
        """One statement, in one round trip. Returns the rows that it changed, which are none on a newer schema."""
        is_known = sa.exists().where(tables.version.c.version_num == tables.REVISION)
        with self.reading() as connection:
            return connection.execute(statement.where(is_known)).rowcount

    def lock(self, connection: sa.Connection, batch_id: int, *, shared: bool) -> None:
        """Workers share a batch's lock; `cancel`, `resume` and `delete` hold it alone. Take it before any row lock.

        A SQLite writer already has the whole file.
        """
        if not self.is_sqlite:
            function = "pg_advisory_xact_lock_shared" if shared else "pg_advisory_xact_lock"
            connection.exec_driver_sql(f"SELECT {function}({_LOCK_SPACE}, {batch_id:d})")

    @contextmanager
    def _transaction(self) -> Iterator[sa.Connection]:
        with self.reading() as connection, connection.begin():
            connection.exec_driver_sql(self._dialect.BEGIN)
            yield connection

    def _migrate(self) -> None:
        needs_recovery = self._read_only is not None and self._read_only.needs_recovery
        if not needs_recovery and self._is_ready():
            return
        if self._read_only:
            self.engine = self._read_only.work_on_a_copy()
        with self._transaction() as connection:
            self.lock(connection, SCHEMA, shared=False)
            revision = _revision(connection)
            self._refuse_newer(revision)
            if revision == tables.REVISION:  # Another process was first.
                return
            if revision is None:
                _create(connection)
            else:
                upgrade(connection, "head")
            views.replace_all(connection)

    def _is_ready(self) -> bool:
        """A role that has only the views cannot see the version. It takes them as they are."""
        with self.reading() as connection:
            try:
                revision = _revision(connection)
            except DBAPIError as error:
                if postgresql.is_denied(error):
                    return True
                raise
        self._refuse_newer(revision)
        return revision == tables.REVISION

    def _refuse_newer(self, revision: str | None) -> None:
        if revision is not None and revision > tables.REVISION:
            raise NewerSchemaError(
                f"database {self.label} has a newer schema ({revision}) than this lexifleet knows"
                f" ({tables.REVISION}); upgrade lexifleet"
            )

    def cause(self, error: BaseException | None) -> str:
        """The first line of a driver's message, without the password."""
        return hide(str(error).strip().partition("\n")[0], self.url)

    def _explain(self, error: DBAPIError) -> StorageError:
        cause = self.cause(error.orig)
        if postgresql.is_denied(error) and "table lf_" in cause:
            cause += "; a role that has only the views can use `lexifleet sql`"
        elif self.file and not self._read_only and "readonly" in cause:
            names = " and ".join(file.name for file in sqlite.unwritable_side_files(self.file))
            if names:
                cause = (
                    f"another user's program has made {names}, which you cannot write to."
                    " If it was only reading and has ended, delete them"
                )
        return StorageError(f"database {self.label}: {cause}", self._dialect.is_passing(error))


def parse_url(url: str) -> sa.URL:
    if not re.match(r"[\w+]{2,}:", url) and (url.lower().endswith(_ENDINGS) or Path(url[:255]).is_file()):
        return sa.URL.create("sqlite", database=str(Path(url).expanduser()))
    if url.startswith("postgres:"):
        url = url.replace("postgres://", "postgresql://", 1)
    try:
        parsed = sa.make_url(url)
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
    settings.set_main_option("script_location", "lexifleet_storage.db:migrations")
    command.upgrade(settings, revision)


def _create(connection: sa.Connection) -> None:
    """What all the migrations would make, in a tenth of the time."""
    tables.metadata.create_all(connection, checkfirst=False)
    connection.execute(sa.insert(tables.version).values(version_num=tables.REVISION))
    connection.execute(sa.insert(tables.fleet).values(id=uuid.uuid4().hex))


def _revision(connection: sa.Connection) -> str | None:
    return connection.execute(_VERSION).scalar() if sa.inspect(connection).has_table(tables.VERSION_TABLE) else None

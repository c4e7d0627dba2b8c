"""Connecting to PostgreSQL, which may be behind a pooler, across a bad network, or no longer the primary.

A pooler lends a server's connection for one transaction. So nothing may outlast one: no prepared statement, no setting
and no lock.
"""

import math
import selectors
import time
from typing import Any

import sqlalchemy as sa
from sqlalchemy.engine import ExceptionContext
from sqlalchemy.exc import DBAPIError, InvalidatePoolError, OperationalError

from lexifleet_storage.db.errors import StorageError

# The locks are written for this isolation level, whatever the server's default. A frozen worker, or one that is cut
# off, must not keep them for longer than its lease. In the middle of a statement only TCP can tell, and only on Linux.
BEGIN = """
BEGIN ISOLATION LEVEL READ COMMITTED;
SET LOCAL idle_in_transaction_session_timeout = '10s';
SET LOCAL tcp_keepalives_idle = 4;
SET LOCAL tcp_keepalives_interval = 2;
SELECT set_config('tcp_user_timeout', '10s', true) WHERE strpos(version(), 'linux') > 0"""

_TIMEOUTS = {"connect_timeout": 4, "tcp_user_timeout": 8_000, "keepalives_idle": 4, "keepalives_interval": 2}
_REST = 2  # Seconds.

# SQLSTATE codes.
_READ_ONLY = "25006"
_DENIED = "42501"
_DISK_FULL = "53100"


def engine(url: sa.URL) -> sa.Engine:
    arguments: dict[str, Any] = {name: value for name, value in _TIMEOUTS.items() if name not in url.query}
    arguments |= {"client_encoding": "utf8", "prepare_threshold": None}
    try:
        made = sa.create_engine(url, isolation_level="AUTOCOMMIT", connect_args=arguments)
    except ImportError:
        raise StorageError("PostgreSQL needs its driver: install lexifleet with the extra [postgres]") from None
    sa.event.listen(made, "handle_error", _leave_a_read_only_server)
    sa.event.listen(made, "checkin", _note_last_use)
    sa.event.listen(made, "checkout", _ping_if_in_doubt)
    return made


def _note_last_use(connection: Any, record: Any) -> None:
    record.info["used_at"] = time.monotonic()


def _ping_if_in_doubt(connection: Any, record: Any, proxy: Any) -> None:
    """A connection that the server has dropped meanwhile is replaced. A ping for every use would double the trips."""
    if time.monotonic() - record.info.get("used_at", math.inf) > _REST or _has_unasked_input(connection):
        try:
            connection.execute(";")
        except connection.Error as error:
            raise InvalidatePoolError from error


def _has_unasked_input(connection: Any) -> bool:
    """As when the server has closed it."""
    with selectors.DefaultSelector() as selector:
        selector.register(connection.fileno(), selectors.EVENT_READ)
        return bool(selector.select(0))


def _leave_a_read_only_server(context: ExceptionContext) -> None:
    """It has been demoted. New connections may reach the new primary."""
    if _sqlstate(context.original_exception) == _READ_ONLY:
        context.is_disconnect = True


def is_passing(error: DBAPIError) -> bool:
    return (error.connection_invalidated or isinstance(error, OperationalError)) and _sqlstate(error.orig) != _DISK_FULL


def is_denied(error: DBAPIError) -> bool:
    return _sqlstate(error.orig) == _DENIED


def _sqlstate(error: BaseException | None) -> str | None:
    return getattr(error, "sqlstate", None)

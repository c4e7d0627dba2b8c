"""Inserting many rows quickly."""

from collections.abc import Iterable, Sequence
from typing import Any, cast

import sqlalchemy as sa
from sqlalchemy.exc import DBAPIError


def insert_rows(
    connection: sa.Connection, table: sa.Table, columns: Sequence[str], rows: Iterable[Sequence[object]]
) -> None:
    """Stream plain values straight to the driver, which costs a small part of what `sa.insert` does."""
    cursor = connection.connection.cursor()
    target = f"{table.name} ({', '.join(columns)})"
    driver_error = connection.dialect.loaded_dbapi.Error
    try:
        if connection.dialect.name == "sqlite":
            placeholders = ", ".join("?" for _ in columns)
            cursor.executemany(f"INSERT INTO {target} VALUES ({placeholders})", cast(Any, rows))
        else:
            from psycopg.types.string import BytesBinaryDumper

            cursor.adapters.register_dumper(None, BytesBinaryDumper)  # It is in C, and the default one is not.
            with cursor.copy(f"COPY {target} FROM STDIN (FORMAT BINARY)") as copy:
                copy.set_types([table.c[name].type.compile(connection.dialect).lower() for name in columns])
                for row in rows:
                    copy.write_row(row)
    except driver_error as error:
        raise DBAPIError.instance(None, None, error, driver_error) from None

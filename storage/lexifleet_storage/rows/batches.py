"""A batch's row, and the settings in it."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Self

import sqlalchemy as sa

from lexifleet.model.settings import Settings
from lexifleet_storage.db.tables import Now, SqlRow, batch

BATCHES = sa.select(batch, Now().label("read_at"))


@dataclass(frozen=True)
class BatchRow:
    """A batch as it was when it was read. `db/tables.py` says what each column means."""

    id: int
    name: str
    size: int
    urgent: bool
    cancelled: bool
    version: str
    created_at: float
    private: bool | None
    driver: str | None
    deadline: float | None
    unlimited: bool | None
    replans: str | None
    replanned_at: str | None
    state: str | None
    freeze: str | None
    reuses: str | None
    reused: int | None
    read_at: float  # On the database's clock.
    # The options that are wanted without the rest of the settings, as they are stored.
    method: str
    time_limit: float
    gap: float
    objective: str | None
    equal_sizes: bool
    max_size: int | None
    need: str | None
    need_unit: str | None
    buy: str | None
    columns: Mapping[str, Any]  # The whole row.

    @classmethod
    def of(cls, row: SqlRow) -> Self:
        """From a row of `BATCHES`."""
        columns = row._asdict()
        named = {field.name: columns[field.name] for field in fields(cls) if field.name != "columns"}
        return cls(**named, columns=columns)

    @property
    def reading(self) -> dict[str, Any]:
        return dict(json.loads(self.columns["reading"] or "{}"))

    @cached_property
    def settings(self) -> Settings:
        return Settings.from_columns(self.columns)


def read_batch(connection: sa.Connection, batch_id: int) -> BatchRow | None:
    row = connection.execute(BATCHES.where(batch.c.id == batch_id)).first()
    return None if row is None else BatchRow.of(row)

"""The figures of the instances that were settled in their chunk, as one row for each chunk.

A million results take seconds to count or sort, and their entries here a few milliseconds. Invariant: a result is
either in the ledger, and then never changes again, or it has a `status_at`, and so is in that small index.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import sqlalchemy as sa

from lexifleet.model.arrays import Array
from lexifleet.model.instance import Instance
from lexifleet_storage.db.tables import Values, ledger
from lexifleet_storage.rows.batches import BatchRow

# A stored format. The value is in the user's unit, and is only to sort by.
ENTRY = np.dtype([("position", "<i4"), ("value", "<f8"), ("seconds", "<f4"), ("is_optimal", "?")])


def optimal_entries(positions: Sequence[int], values: Any, seconds: Sequence[float]) -> Array:
    entries = np.empty(len(positions), ENTRY)
    entries["position"] = positions
    entries["value"] = values
    entries["seconds"] = seconds
    entries["is_optimal"] = True
    return entries


class Page:
    """What one transaction adds to the ledger."""

    def __init__(self) -> None:
        self._runs = [np.empty(0, ENTRY)]
        self._single: list[tuple[int, float, float, bool]] = []

    def add_run(self, entries: Array) -> None:
        self._runs.append(entries)

    def add(self, instance: Instance, result: Values, batch_row: BatchRow, is_open: bool) -> None:
        """Enter a new result if it is settled, and leaves no gap to speak of. Otherwise give it its `status_at`."""
        is_optimal = result["status"] == "optimal"
        if is_open or not (is_optimal or result["needed"]):
            result["status_at"] = batch_row.read_at
        else:
            result["status_at"] = None
            value = float(instance.as_life(abs(result["life"])))
            self._single.append((result["position"], value, result["seconds"], is_optimal))

    def write(self, connection: sa.Connection, batch_row: BatchRow, reached: int) -> None:
        entries = np.concatenate([*self._runs, np.array(self._single, ENTRY)])
        optimal = int(entries["is_optimal"].sum())
        values = {
            "batch_id": batch_row.id,
            "made_at": batch_row.read_at,
            "reached": reached,
            "optimal": optimal,
            "feasible": len(entries) - optimal,
            "seconds": float(entries["seconds"].sum(dtype=float)),
            "entries": entries.tobytes(),
        }
        connection.execute(sa.insert(ledger), values)


def entries(connection: sa.Connection, batch_id: int) -> Iterator[Array]:
    for packed in connection.scalars(sa.select(ledger.c.entries).where(ledger.c.batch_id == batch_id)):
        yield np.frombuffer(packed, ENTRY)

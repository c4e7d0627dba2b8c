"""Between the solver's objects and table rows."""

from dataclasses import fields
from decimal import Decimal
from operator import itemgetter
from typing import Any, TypeAlias

import numpy as np
import orjson
import sqlalchemy as sa

from lexifleet.arrays import Ints
from lexifleet.instance import Instance
from lexifleet.settings import Settings
from lexifleet.solution import Solution
from lexifleet.units import plain

Row: TypeAlias = sa.Row[*tuple[Any, ...]]
Values: TypeAlias = dict[str, Any]

_DECIMALS = ("need", "swap_time", "swap_cost")


def insert_many(connection: sa.Connection, table: sa.Table, values: list[Values]) -> None:
    """Insert rows of plain values that all have the first one's keys, at half the cost of `sa.insert`."""
    names, mark = list(values[0]), "?" if connection.dialect.paramstyle == "qmark" else "%s"
    statement = f"INSERT INTO {table.name} ({', '.join(names)}) VALUES ({', '.join([mark] * len(names))})"
    connection.exec_driver_sql(statement, list(map(itemgetter(*names), values)))


def storable(name: str) -> str:
    """A name to look up. One from the command line may hold broken characters, which no driver takes."""
    return name.encode(errors="replace").decode()


def pack(numbers: Ints) -> bytes:
    """One byte for the width, then little-endian unsigned integers of the least width that holds them all."""
    largest = int(numbers[numbers.argmax()])
    width = 1 if largest < 1 << 8 else 2 if largest < 1 << 16 else 4 if largest < 1 << 32 else 8
    return bytes([width]) + numbers.astype(f"<u{width}").tobytes()


def unpack(packed: bytes) -> Ints:
    return np.frombuffer(packed, f"<u{packed[0]}", offset=1).astype(np.int64)


def settings_values(settings: Settings) -> Values:
    values = {field.name: getattr(settings, field.name) for field in fields(Settings)}
    return values | {name: plain(values[name]) for name in _DECIMALS if values[name] is not None}


def to_settings(row: Row) -> Settings:
    values = {field.name: getattr(row, field.name) for field in fields(Settings)}
    values.update({name: Decimal(values[name]) for name in _DECIMALS if values[name] is not None})
    return Settings(**values)


def instance_values(instance: Instance) -> Values:
    return {
        "name": instance.name,
        "n": instance.n,
        "k": instance.k,
        "exponent": instance.exponent,
        "rounded": instance.rounded,
        "lives": pack(instance.ticks),
        "names": None if instance.names is None else orjson.dumps(instance.names).decode(),
        "fitted": pack(np.array(instance.fitted)) if instance.fitted else None,
        "slots": pack(np.array(instance.slots)) if instance.slots else None,
        "unit": instance.unit or None,
    }


def to_instance(row: Row) -> Instance:
    """From a row that begins with the instance table's columns."""
    name, _, k, exponent, rounded, lives, names, fitted, slots, unit = row[2:12]
    fitted = () if fitted is None else unpack(fitted).tolist()
    slots = () if slots is None else unpack(slots).tolist()
    return Instance(name, k, unpack(lives), exponent, rounded, names and orjson.loads(names), fitted, slots, unit or "")


def plan_values(instance: Instance, solution: Solution, worker: str) -> Values:
    sequence, starts = solution.sequence, solution.starts
    steps = np.empty((instance.n, 4), np.int64)
    steps[:, 0], steps[:, 1], steps[:, 2], steps[:, 3] = (
        sequence,
        solution.slots,
        starts,
        starts + instance.ticks[sequence],
    )
    steps[:, :2] += 1
    schedule: Any = steps
    if instance.names is not None:
        schedule = steps.tolist()
        for step, name in zip(schedule, instance.named(sequence), strict=True):
            step[0] = name
    return {
        "life": solution.life,
        "found_by": solution.found_by,
        "worker": worker,
        "sequence": pack(sequence),
        "schedule": orjson.dumps(schedule, option=orjson.OPT_SERIALIZE_NUMPY).decode(),
    }


def to_steps(schedule: str) -> tuple[Ints, Ints]:
    """The slots and starts by position."""
    steps = orjson.loads(schedule)
    return np.array([step[1] - 1 for step in steps], np.int64), np.array([step[2] for step in steps], np.int64)


def bound_values(solution: Solution) -> Values:
    certificate = solution.certificate and orjson.dumps(solution.certificate).decode()
    return {"bound": solution.bound, "proof": solution.proof, "certificate": certificate}

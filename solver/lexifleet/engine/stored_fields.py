"""Turning a stored job's JSON values back into what its fields' annotations say, or refusing them."""

from dataclasses import fields
from functools import cache
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

import numpy as np

from lexifleet.engine.checkpoint import CheckpointError
from lexifleet.model.arrays import INT_MAX, Array, Grid, Ints, grid, ints

LARGE = 2000  # An array of so many numbers is stored apart from its job, under its digest.


class Bulk:
    """An array that may be large and is never changed in place, so that it can be stored once for many jobs."""

    def __init__(self, array: Array, inline_factor: int) -> None:
        self.array = array
        self.inline_factor = inline_factor


def sample(rows: Array) -> Array:
    """The rows of a `Bulk` field that are worth checking: all of a small array, and evenly spaced ones of a large.

    A large array has been held against its digest, so all that is left to see is that it belongs to this job.
    """
    return rows[:: len(rows) // LARGE + 1]


def decoded(cls: type, stored: dict[str, Any]) -> dict[str, Any]:
    """The arguments for making this dataclass. A field that was not stored is left to its default."""
    annotations = _annotations(cls)
    values = {}
    for name, value in stored.items():
        if name not in annotations:
            raise CheckpointError(f"its field {name!r} is unknown")
        try:
            values[name] = _as_annotated(value, annotations[name])
        except (TypeError, ValueError) as error:
            raise CheckpointError(f"its field {name!r} is malformed: {error}") from error
    return values


@cache
def _annotations(cls: type) -> dict[str, Any]:
    hints = get_type_hints(cls)
    return {field.name: hints[field.name] for field in fields(cls)}


def _as_annotated(value: Any, annotation: Any) -> Any:
    if get_origin(annotation) in (Union, UnionType):
        if value is None and NoneType in get_args(annotation):
            return None
        (annotation,) = set(get_args(annotation)) - {NoneType}
    if annotation == Ints:
        return _as_array(value, empty=ints(0))
    if annotation == Grid:
        return _as_array(value, empty=grid(0, 1))  # JSON does not keep the width of a grid with no rows.
    if not _is_instance(value, get_origin(annotation) or annotation):
        raise TypeError(f"it holds a {type(value).__name__}")
    return value


def _is_instance(value: object, cls: type) -> bool:
    if cls is int:
        return type(value) is int and abs(value) <= INT_MAX
    if cls is float:
        return type(value) in (int, float)
    if issubclass(cls, dict):  # A TypedDict refuses `isinstance`.
        return isinstance(value, dict)
    return isinstance(value, cls)


def _as_array(value: Any, empty: Array) -> Array:
    """An array with as many dimensions as `empty`, which stands for a list with nothing in it."""
    array = np.asarray(value)
    if array.shape == (0,):
        return empty
    if array.ndim == 1 and empty.ndim == 2:  # Schema 0003 holds masks of one word each as a flat list.
        array = array[:, None]
    if array.dtype != np.int64 or array.ndim != empty.ndim or 0 in array.shape[1:]:
        raise ValueError(f"it holds {array.dtype} in the shape {array.shape}")
    return array

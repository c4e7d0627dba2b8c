"""Jobs as they are stored. Storage imports this, and so it imports no kernel."""

from collections.abc import Mapping
from typing import NamedTuple

from lexifleet.model.arrays import Array


class Checkpoint(NamedTuple):
    """One scheduler's jobs."""

    data: bytes
    trees: frozenset[str] = frozenset()  # The names of the trees that the jobs are part of.
    arrays: Mapping[str, Array] = {}  # The large arrays that the data refers to, by digest.
    job_types: str | None = None  # To show.


class CheckpointError(Exception):
    """Stored jobs are damaged, or in a format that this version cannot go on from. Their search must start again."""

"""What the solver knows of an instance, in ticks and input order: the form in which it is shared and stored."""

from dataclasses import dataclass
from typing import Any

from lexifleet.arrays import Ints


@dataclass
class Effort:
    seconds: float = 0.0
    nodes: int = 0
    subtrees: int = 0
    epochs: int = 0
    migrants: int = 0


@dataclass(slots=True, eq=False)
class Solution:
    life: int
    sequence: Ints  # Indices into the input.
    slots: Ints  # By position in the sequence, as are the times in `starts`.
    starts: Ints
    found_by: str
    bound: int
    proof: str  # The argument behind the bound: mean, cardinality, subset-sum, lp or search.
    certificate: dict[str, Any] | None = None  # What rechecks an `lp` bound.
    needed: int | None = None
    needed_at_least: int | None = None

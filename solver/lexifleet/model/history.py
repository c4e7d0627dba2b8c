"""What a replanned instance keeps of the plan before it. All of it is a stored format."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from lexifleet.model.units import Number, from_text, plain


class EarlierSwap(NamedTuple):
    """One that the earlier plan had still to make. Its times count from the new start, so a late one's are below 0."""

    machine: str  # These three are its slot.
    kind: str
    number: int
    out: str | None
    into: str
    at: Number
    day: int | None  # If the plan is counted in days.
    was_listed: bool  # Otherwise it came after the need was met.
    is_purchase: bool  # Whether its spare was yet to be bought.
    is_frozen: bool = False


class Difference(NamedTuple):
    """One way in which a recorded state is not what the plan expected."""

    what: str
    machine: str | None = None
    kind: str | None = None
    slot: int | None = None
    component: str | None = None
    expected: str | None = None
    found: str | None = None


@dataclass(frozen=True)
class History:
    swaps: Sequence[EarlierSwap]  # In the order in which they fall due.
    use: Mapping[str, Number]  # By machine: its running time since the first plan's start.
    bought: int = 0  # New components that earlier plans have put in.
    freeze: str | None = None  # In words, as in “before 2027-03-01”.
    differences: Sequence[Difference] | None = None  # None if the state was assumed, and not recorded.

    def to_json(self) -> dict[str, Any]:
        values: dict[str, Any] = {
            "swaps": [tuple(swap._replace(at=plain(swap.at))) for swap in self.swaps],  # type: ignore[arg-type]
            "use": {machine: plain(use) for machine, use in self.use.items()},
            "bought": self.bought,
            "freeze": self.freeze,
        }
        if self.differences is not None:  # The view `differences` reads them.
            values["differences"] = list(map(tuple, self.differences))
        return values

    @classmethod
    def from_json(cls, values: Mapping[str, Any]) -> Self:
        return cls(
            swaps=[_swap(*swap) for swap in values["swaps"]],
            use={machine: from_text(use) for machine, use in values["use"].items()},
            bought=values["bought"],
            freeze=values["freeze"],
            differences=list(map(Difference._make, values["differences"])) if "differences" in values else None,
        )


def _swap(machine: str, kind: str, number: int, out: str | None, into: str, at: str, *rest: Any) -> EarlierSwap:
    return EarlierSwap(machine, kind, number, out, into, from_text(at), *rest)

"""A result in the user's terms."""

from dataclasses import dataclass
from typing import Protocol, Self

from lexifleet.arrays import Ints
from lexifleet.instance import Instance
from lexifleet.settings import Settings
from lexifleet.units import Number


class Standing(Protocol):
    """How far an instance has got, in ticks: the solver's solution, or a stored row."""

    life: int
    bound: int
    proof: str
    needed: int | None
    needed_at_least: int | None


@dataclass(slots=True)
class Result:
    """`life` is what replaying `sequence` gives, and no sequence lasts longer than `bound`.

    `gap` is (bound − life) / bound. `status` is `optimal` when it is 0, and `proof` names the bound's argument.
    """

    instance: str
    n: int
    k: int
    method: str
    status: str
    life: Number
    bound: Number
    gap: float
    seconds: float
    sequence: list[str]
    proof: str

    @classmethod
    def of(cls, instance: Instance, settings: Settings, standing: Standing, sequence: Ints, seconds: float) -> Self:
        life, bound = standing.life, standing.bound
        return cls(
            instance.name,
            instance.n,
            instance.k,
            settings.method,
            "optimal" if life == bound else "feasible",
            instance.in_units(life),
            instance.in_units(bound),
            (bound - life) / bound if bound else 0.0,
            round(seconds, 6),
            instance.named(sequence),
            standing.proof,
        )

"""A result in the user's terms."""

from dataclasses import dataclass
from decimal import localcontext
from typing import Any, Protocol, Self

from lexifleet.arrays import Ints
from lexifleet.instance import Instance
from lexifleet.settings import Settings
from lexifleet.units import EXACT, Number, tidy


class Standing(Protocol):
    """How far an instance has got, in ticks: the solver's solution, or a stored row."""

    life: int
    bound: int
    proof: str


@dataclass(slots=True)
class Result:
    """`life` is what replaying `sequence` gives, and no sequence lasts longer than `bound`.

    `gap` is (bound − life) / bound. `status` is `optimal` when it is 0, and `proof` names the bound's argument.
    The fields after it are None unless a need, a swap time or a swap cost was given.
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
    needed: int | None = None  # This many, from the front of the sequence, reach the need.
    needed_at_least: int | None = None  # Proved. It is n + 1 when the need is out of reach.
    shortfall: Number | None = None
    shelf: list[str] | None = None
    swap_times: list[Number] | None = None  # When each swap begins, on the calendar.
    downtime: Number | None = None
    cost: Number | None = None

    @classmethod
    def of(
        cls,
        instance: Instance,
        settings: Settings,
        standing: Standing,
        sequence: Ints,
        starts: Ints,
        seconds: float,
        **findings: Any,
    ) -> Self:
        """`starts` is read only if the settings have a swap time."""
        life, bound = standing.life, standing.bound
        result = cls(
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
            **findings,
        )
        if (settings.need, settings.swap_time, settings.swap_cost) != (None, None, None):
            with localcontext(EXACT):
                result._add_planning(instance, settings, starts)
        return result

    def _add_planning(self, instance: Instance, settings: Settings, starts: Ints) -> None:
        used = self.needed or self.n
        swaps = max(0, used - self.k)
        if self.needed:
            self.shelf = self.sequence[used:]
        if settings.need is not None and (self.needed_at_least or 0) > self.n:
            self.shortfall = tidy(settings.need - self.life)
        if settings.swap_time is not None:
            times = enumerate(starts[self.k : used].tolist())
            self.swap_times = [
                tidy(instance.in_units(start) + earlier * settings.swap_time) for earlier, start in times
            ]
            self.downtime = tidy(swaps * settings.swap_time)
        if settings.swap_cost is not None:
            self.cost = tidy(swaps * settings.swap_cost)

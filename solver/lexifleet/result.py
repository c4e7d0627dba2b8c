"""A result in the user's terms."""

from dataclasses import InitVar, dataclass, fields
from typing import Any, Protocol, Self

from lexifleet.arrays import Ints
from lexifleet.instance import Instance
from lexifleet.plan import Plan, Swap
from lexifleet.settings import Settings
from lexifleet.units import EXACT, Number, tidy


class Standing(Protocol):
    """How far an instance has got, in ticks: the solver's solution, or a stored row."""

    life: int
    bound: int
    proof: str


@dataclass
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
    _plan: InitVar[Plan | None] = None  # No field, so that `asdict` and `==` see plain values only.

    def __post_init__(self, _plan: Plan | None) -> None:
        vars(self)["_plan"] = _plan

    @classmethod
    def of(
        cls,
        instance: Instance,
        settings: Settings,
        standing: Standing,
        sequence: Ints,
        steps: tuple[Ints, Ints] | None,
        seconds: float,
        needed: int | None = None,
        needed_at_least: int | None = None,
    ) -> Self:
        """`steps` are the slots and starts by position. Without them there is no plan, and no planning field."""
        life, bound = standing.life, standing.bound
        plan = None if steps is None else Plan(instance, settings, life, sequence, *steps, needed)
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
            needed,
            needed_at_least,
            _plan=plan,
        )
        if plan is not None and settings.has_planning:
            result.swap_times, result.downtime, result.cost = plan.swap_times, plan.downtime, plan.cost
            if needed:
                result.shelf = plan.shelf
            elif settings.need is not None and (needed_at_least or 0) > instance.n:
                result.shortfall = tidy(EXACT.subtract(settings.need, result.life))
        return result

    @classmethod
    def unplanned(cls, instance: Instance, settings: Settings, status: str) -> Self:
        """For a stored instance that has no plan yet. All that a plan would give is None."""
        values: dict[str, Any] = dict.fromkeys(field.name for field in fields(cls))
        values.update(instance=instance.name, n=instance.n, k=instance.k, method=settings.method)
        values.update(status=status, seconds=0.0)
        return cls(**values)

    @property
    def groups(self) -> list[list[str]]:
        """The names in `sequence`, as one list for each slot."""
        return self._followed.groups

    @property
    def sums(self) -> list[Number]:
        """Each group's total life. The least is `life`."""
        return self._followed.sums

    @property
    def swaps(self) -> list[Swap]:
        """The swaps to make, in order."""
        return self._followed.swaps

    @property
    def _followed(self) -> Plan:
        plan = plan_of(self)
        if plan is None:
            raise AttributeError(f"the result for {self.instance!r} holds no plan; it is {self.status}")
        return plan


def plan_of(result: Result) -> Plan | None:
    return vars(result).get("_plan")

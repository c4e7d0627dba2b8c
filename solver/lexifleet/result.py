"""A result in the user's terms."""

from dataclasses import InitVar, dataclass, fields
from typing import Any, Protocol, Self

from lexifleet.arrays import Ints
from lexifleet.instance import Instance
from lexifleet.plan import Plan, Swap
from lexifleet.settings import Settings
from lexifleet.units import EXACT, Number, plain, tidy


class Standing(Protocol):
    """How far an instance has got, in ticks: the solver's solution, or a stored row."""

    life: int
    bound: int
    proof: str


@dataclass(repr=False)
class Result:
    """`life` is what replaying `sequence` gives, and no sequence lasts longer than `bound`.

    `gap` is (bound − life) / bound. `status` is `optimal` when it is 0, and `proof` names the bound's argument.
    From `needed` to `cost`, the fields are None unless a need, a swap time or a swap cost was given.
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
    rounded_to: Number | None = None  # If set, lives were rounded down to multiples of it, and the proof is for those.
    _plan: InitVar[Plan | None] = None  # No field, so that `asdict` and `==` see plain values only.

    def __post_init__(self, _plan: Plan | None) -> None:
        self._plan = _plan  # type: ignore[attr-defined]

    def __repr__(self) -> str:
        facts = [self.status]
        if self.needed_at_least is not None:
            facts = [answer(self), *([f"needed={self.needed}"] if self.needed else [])]
        facts += [f"life={self.life}"] if self.life is not None else []
        facts += [f"bound={self.bound}"] if self.life != self.bound and not self.needed else []
        facts += [f"rounded_to={plain(self.rounded_to)}"] if self.rounded_to else []
        return f"<Result {self.instance!r}: {', '.join(facts)}, n={self.n}, k={self.k}>"

    def _repr_html_(self) -> str | None:
        from lexifleet.display.article import for_a_notebook

        plan = plan_of(self)
        return None if plan is None else for_a_notebook(self, plan)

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
            rounded_to=instance.rounded_to,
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


def answer(result: Any) -> str:
    """How far the question that was asked is answered, for a result or a stored row. With no need, it is the status."""
    if result.needed_at_least is None or result.status in ("failed", "cancelled", "running"):
        return str(result.status)
    if result.needed is None:
        return "out of reach" if result.needed_at_least > result.n else "undecided"
    return "fewest proved" if result.needed == result.needed_at_least else "reached"


def plan_of(result: Result) -> Plan | None:
    return result._plan  # type: ignore[attr-defined, no-any-return]

"""A result in the user's terms."""

from collections.abc import Iterator
from dataclasses import InitVar, dataclass
from datetime import date
from decimal import Decimal
from typing import Protocol, Self

from lexifleet.model.arrays import Ints
from lexifleet.model.forecast import Forecast
from lexifleet.model.history import Difference
from lexifleet.model.instance import Instance
from lexifleet.model.settings import Settings
from lexifleet.model.shelves import first_to_run_out, simple_life
from lexifleet.model.solution import NO_COUNTS, Counts, Solution, Standing
from lexifleet.model.units import EXACT, Number, tidy
from lexifleet.results.changes import Fate
from lexifleet.results.order import order_lines, total_of
from lexifleet.results.outcome import Outcome, gap_between
from lexifleet.results.plan import Plan, SiteSwap, Swap


@dataclass(repr=False)
class Result(Outcome):
    """`life` is what replaying `sequence` gives, and no sequence lasts longer than `bound`.

    `gap` is (bound − life) / bound. `status` is `optimal` when it is 0, and `proof` names the bound's argument.
    From `needed` on, a field is None unless it was asked for. With components to buy, the swaps, their downtime and
    cost, the groups and the shelf are those of the plan that uses them; all else is about the stock on hand.
    With a cv they are those of the `pick_list`. Then `to_buy`, and the figures from `safe_life` on, are estimates.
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
    life_unit: str | None = None  # "days" for a pool whose machines each have a use per day.
    stops_on: date | None = None
    runs_out: str | None = None  # The kind of part that does so first.
    stops_first: str | None = None  # The machine of a pool.
    longest_first: Number | None = None  # A pool's life if the longest spare always goes in next.
    to_buy: int | None = None  # With this many new components, the need is reached.
    to_buy_at_least: int | None = None  # Proved.
    buy_at: Number | None = None  # The life that has passed when the first of them goes in,
    buy_by: date | None = None  # and the date.
    earlier_life: Number | None = None  # After replanning: what the earlier plan had left to run.
    given_up: Number | None = None  # With a crew: the life left in the components that come out early, in their unit.
    state: str | None = None  # After replanning: "recorded" or "assumed".
    swaps_changed: int | None = None  # Swaps that have another spare than in the earlier plan, or are in only one plan.
    swaps_moved: int | None = None  # Those that differ only in their time.
    frozen: int | None = None  # The swaps that a freeze kept. `bound` and `status` are for plans that have them.
    freeze_cost: Number | None = None  # Proved: without the freeze, no plan lasts longer by more than this.
    pick_list: list[str] | None = None  # Each failure takes the next spare of its kind, whichever slot fails.
    safe_life: Number | None = None  # The pick list reaches it with the chance `confidence`.
    safe_life_error: Number | None = None  # Both errors are from sampling: half the width of a 95% interval.
    safe_until: date | None = None
    chance: float | None = None  # That the pick list reaches the need.
    chance_error: float | None = None
    order_by: date | None = None  # The last day to order the first new component.
    order_total: Number | None = None  # The price of all of them.
    _plan: InitVar[Plan | None] = None  # No field, so that `asdict` and `==` see plain values only.

    def __post_init__(self, _plan: Plan | None) -> None:
        self._plan = _plan  # type: ignore[attr-defined]

    def _main_facts(self) -> Iterator[str]:
        if self.safe_life is not None:
            yield f"safe_life={self.safe_life}"
        yield answer(self)
        if self.needed:
            yield f"needed={self.needed}"
        if self.to_buy:
            yield f"to_buy={self.to_buy}"
        if self.life is not None:
            yield f"life={self.life}"
        if self.life != self.bound and not self.needed:
            yield f"bound={self.bound}"

    @classmethod
    def found(cls, instance: Instance, settings: Settings, found: Solution, seconds: float) -> Self:
        steps = found.slots, found.starts
        return cls.of(instance, settings, found, found.sequence, steps, seconds, found.purchase, found.forecast)

    @classmethod
    def of(
        cls,
        instance: Instance,
        settings: Settings,
        standing: Standing | Solution,
        sequence: Ints,
        steps: tuple[Ints, Ints] | None,
        seconds: float,
        purchase: Ints | None = None,
        forecast: Forecast | None = None,
    ) -> Self:
        """`steps` are the slots and starts by position, in the `purchase` if there is one.

        Without them there is no plan, and no planning field.
        """
        life = standing.value
        bound = standing.bound
        counts = standing.counts
        plan = None
        if steps is not None and purchase is not None:
            plan = Plan.buying(instance, settings.at(instance.site), purchase, *steps, forecast)
        elif steps is not None:
            plan = Plan(instance, settings.at(instance.site), life, sequence, *steps, counts.needed)
        result = cls(
            instance.name,
            instance.n,
            instance.k,
            settings.method,
            "optimal" if life == bound else "feasible",
            instance.as_life(life),
            instance.as_life(bound),
            0.0 if life == bound else gap_between(life, bound),
            round(seconds, 6),
            instance.named(sequence),
            standing.proof,
            rounded_to=instance.rounded_to,
            _plan=plan,
        )
        if counts is not NO_COUNTS:
            result._add_counts(instance, counts)
        if plan is not None and settings.has_planning:
            result._add_planning(plan)
        if plan is not None and not instance.is_plain:
            result._add_site(instance, sequence, plan)
            result._add_order(instance, plan)
        if plan is not None and instance.site.cvs:
            result._add_estimates(plan)
        return result

    def _add_counts(self, instance: Instance, counts: Counts) -> None:
        self.needed = counts.needed
        self.needed_at_least = counts.needed_at_least
        self.to_buy = counts.to_buy
        self.to_buy_at_least = counts.to_buy_at_least
        self.buy_at = counts.buy_at
        if counts.unfrozen_bound is not None:
            self.frozen = sum(map(len, instance.frozen.values()))
            self.freeze_cost = tidy(EXACT.subtract(instance.as_life(counts.unfrozen_bound), self.life))

    def _add_planning(self, plan: Plan) -> None:
        self.swap_times = plan.swap_times
        self.downtime = plan.downtime
        self.cost = plan.cost
        self.shelf = plan.shelf if plan.needed else self.sequence[self.needed :] if self.needed else None
        if plan.settings.need is not None and (self.needed_at_least or 0) > self.n:
            self.shortfall = tidy(EXACT.subtract(plan.settings.need, self.life))

    def _add_site(self, instance: Instance, sequence: Ints, plan: Plan) -> None:
        site = instance.site
        self.life_unit = "days" if site.in_days else None
        self.stops_on = plan.date_at(self.life)
        self.earlier_life = site.earlier_life
        self.given_up = plan.given_up if plan.settings.crew else None
        if site.earlier_life is not None or site.history:
            self.state = "recorded" if site.history and site.history.differences is not None else "assumed"
        if site.history:
            fates = [pair.fate for pair in plan.swap_pairs]
            self.swaps_changed = sum(fate.is_a_change for fate in fates)
            self.swaps_moved = fates.count(Fate.MOVED)
        if site.slots:
            slot = first_to_run_out(instance, sequence) if plan.bought or plan.forecast else plan.first_to_run_out
            self.runs_out = slot.kind or None
            self.stops_first = slot.machine or None
        if site.machines:
            self.longest_first = instance.as_life(simple_life(instance, longest_first=True))

    def _add_order(self, instance: Instance, plan: Plan) -> None:
        lines = order_lines(plan) if plan.bought else []
        if self.buy_at is not None:
            self.buy_at = instance.as_life(int(self.buy_at))
            self.buy_by = min((line.needed_by for line in lines if line.needed_by), default=None)
        if instance.site.cvs or plan.settings.lead_time is not None:
            self.order_by = min((line.order_by for line in lines if line.order_by), default=None)
        if plan.settings.price is not None and self.to_buy is not None:
            self.order_total = total_of(lines)

    def _add_estimates(self, plan: Plan) -> None:
        """With no spread at all, they are the exact figures."""
        forecast = plan.forecast
        need = plan.settings.need
        self.pick_list = plan.pick_list
        self.safe_life = plan.safe_life
        self.safe_life_error = tidy(Decimal(f"{forecast.safe_life_error:.2g}")) if forecast else 0
        self.safe_until = plan.date_at(self.safe_life)
        if need is not None:
            self.chance = round(forecast.chance or 0.0, 4) if forecast else float(plan.needed is not None)
            self.chance_error = round(forecast.chance_error, 4) if forecast else 0.0

    @classmethod
    def unplanned(cls, instance: Instance, settings: Settings, status: str) -> Self:
        """For a stored instance that has no plan yet. All that a plan would give is None."""
        return cls._blank(instance, status, method=settings.method)

    @property
    def groups(self) -> list[list[str]]:
        """The names in `sequence`, as one list for each slot."""
        return self._required_plan.groups

    @property
    def sums(self) -> list[Number]:
        """Each group's total life. The least is `life`."""
        return self._required_plan.sums

    @property
    def swaps(self) -> list[Swap] | list[SiteSwap]:
        """The swaps to make, in order."""
        return self._required_plan.swaps

    @property
    def differences(self) -> list[Difference]:
        """How the state that it was replanned from differs from what the earlier plan expected."""
        history = self._required_plan.instance.site.history
        return list(history.differences or ()) if history else []

    @property
    def _required_plan(self) -> Plan:
        plan = plan_of(self)
        if plan is None:
            raise AttributeError(f"the result for {self.instance!r} holds no plan; it is {self.status}")
        return plan


class NeedFindings(Protocol):
    """What a result and a stored row both say about a need."""

    @property
    def n(self) -> int: ...
    @property
    def status(self) -> str: ...
    @property
    def needed(self) -> int | None: ...
    @property
    def needed_at_least(self) -> int | None: ...
    @property
    def to_buy(self) -> int | None: ...
    @property
    def to_buy_at_least(self) -> int | None: ...
    @property
    def safe_life_error(self) -> Number | float | None: ...


def answer(result: NeedFindings) -> str:
    """How far the question that was asked is answered. With no need and no cv, it is the status."""
    if result.safe_life_error and result.status in ("optimal", "feasible"):
        return "estimated"
    if result.needed_at_least is None or result.status in ("failed", "cancelled", "running"):
        return result.status
    if result.to_buy and result.to_buy_at_least:
        return "must buy"
    if result.needed is None:
        return "out of reach" if result.needed_at_least > result.n else "undecided"
    return "fewest proved" if result.needed == result.needed_at_least else "reached"


def plan_of(result: Result) -> Plan | None:
    return result._plan  # type: ignore[attr-defined, no-any-return]

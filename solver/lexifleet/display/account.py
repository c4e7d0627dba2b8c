"""The sentences and tables that tell of one plan."""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from operator import attrgetter
from typing import Any, TypeAlias

from lexifleet import audit
from lexifleet.display.words import count, percent
from lexifleet.plan import Plan
from lexifleet.result import Result
from lexifleet.simulation import Estimate, Uncertainty
from lexifleet.units import EXACT, Number, plain, tidy

Table: TypeAlias = tuple[list[str], list[Sequence[Any]]]

_ARGUMENTS = {
    "mean": "the mean life a slot",
    "cardinality": "how many long lives a slot can get",
    "subset-sum": "the sums that the lives can make",
    "lp": "an LP certificate",
    "search": "exhausted search",
}


class Account:
    """With a need that is met, the plan ends with the last component needed. The rest are on the shelf."""

    def __init__(self, result: Result, plan: Plan) -> None:
        self.result, self.plan, self.instance, self.settings = result, plan, plan.instance, plan.settings
        self.amount = plan.instance.with_unit

    def headline(self) -> str:
        """The answer to the question that was asked."""
        result, plan, need = self.result, self.plan, self.settings.need
        share = f"{plan.used:,} of its " if plan.used < result.n else ""
        stock = f"on {share}{count(result.n, 'component')} in {count(result.k, 'slot')}"
        if need is None:
            return f"runs for {self.amount(plan.stop)} {stock}"
        if result.needed:
            return f"reaches {self.amount(need)} {stock}"
        return f"{'has not reached' if result.shortfall is None else 'cannot reach'} {self.amount(need)} {stock}"

    def facts(self) -> Iterator[str]:
        result, plan, swaps = self.result, self.plan, count(self.plan.swap_count, "swap")
        yield from (f"Note: {notice}." for notice in self.instance.notices().values())
        if self.settings.need is not None:
            yield _need_verdict(result, self.settings.need, self.amount)
            whole = f", and for {self.amount(result.life)} with the shelf as well" if plan.stop < result.life else ""
            yield f"This plan runs for {self.amount(plan.stop)}{whole}."
        if not result.needed:
            yield _life_verdict(result, self.amount)
        unused = self.amount(plan.unused)
        yield f"Slot {plan.bottleneck} runs out first. Life left unused in the other slots: {unused}."
        yield self._own_count() if result.needed else self._gain()
        if result.downtime is not None:
            end = self.amount(tidy(EXACT.add(plan.stop, result.downtime)))
            yield f"Downtime for {swaps}: {self.amount(result.downtime)}, so it stops at calendar time {end}."
        if result.cost is not None:
            yield f"Cost of {swaps}: {plain(result.cost)}."

    def _gain(self) -> str:
        own = self.instance.in_units(audit.own_order_life(self.instance))
        gain = tidy(max(self.result.life, own) - min(self.result.life, own))
        change = f"{'a loss' if self.result.life < own else 'a gain'} of {self.amount(gain)}"
        change += f" ({percent(float(gain / own))})" if own else ""
        return f"The file's own order runs for {self.amount(own)}: {change}."

    def _own_count(self) -> str:
        instance, need = self.instance, self.settings.need
        assert need is not None
        lives = instance.ticks[instance.own_order()].tolist()

        def life(first: int) -> Number:
            return instance.in_units(audit.replay(lives[:first], instance.k))

        taken = bisect_left(range(instance.n + 1), need, key=life)
        if taken > instance.n:
            return "The file's own order does not reach it."
        return f"The file's own order takes {count(taken, 'component')} to reach it."

    def _timed(self, header: str) -> str:
        return f"{header} ({self.instance.unit})" if self.instance.unit else header

    def first_fit(self) -> Table:
        first, installed = self.plan.fittings[: self.result.k], set(self.instance.installed)
        rows = [
            (one.slot, one.component, one.fails_at, "already fitted" if one.component in installed else "")
            for one in sorted(first, key=attrgetter("slot"))
        ]
        return _without(None if installed else "note", ["slot", "component", self._timed("fails at"), "note"], rows)

    def swaps(self) -> Table:
        rows = [
            (number, one.installed_at, one.calendar_at, one.slot, one.replaces, one.component, one.fails_at)
            for number, one in enumerate(self.plan.fittings[self.result.k :], 1)
        ]
        header = ["swap", self._timed("at"), "calendar", "slot", "take out", "put in", self._timed("fails at")]
        return _without("calendar" if self.result.swap_times is None else None, header, rows)


def _without(column: str | None, header: list[str], rows: Sequence[Sequence[Any]]) -> Table:
    kept = [i for i, name in enumerate(header) if name != column]
    return [header[i] for i in kept], [[row[i] for i in kept] for row in rows]


def _life_verdict(result: Result, amount: Callable[[Number], str]) -> str:
    bound = amount(result.bound)
    if result.life == result.bound:
        return f"Optimal: no order lasts longer, proved by {_ARGUMENTS[result.proof]}."
    return f"Not proved best ({result.status}): no order passes {bound}, a gap of {percent(result.gap)}."


def _need_verdict(result: Result, need: Number, amount: Callable[[Number], str]) -> str:
    life, least = amount(need), f"at least {result.needed_at_least:,}"
    if result.shortfall is not None:
        short = amount(result.shortfall)
        if result.life < result.bound:
            short += f" with this plan, and at least {amount(tidy(need - result.bound))} with any"
        return f"A life of {life} is out of reach, proved: the shortfall is {short}."
    if result.needed is None and result.bound < need:
        return f"Undecided: the rounded lives miss {life}, but by less than rounding may have taken from them."
    if result.needed is None:
        return f"Undecided: {life} has been neither reached nor ruled out. It takes {least} components."
    if result.needed == result.needed_at_least:
        return f"Reaching {life} takes {count(result.needed, 'component')}; proved, no fewer will do."
    return f"Reaching {life} takes at most {result.needed:,} components and {least}; between them it is undecided."


def estimates_caption(uncertainty: Uncertainty) -> str:
    return (
        f"Estimate, not a proof: {count(uncertainty.replays, 'replay')} with {uncertainty.distribution} lives,"
        f" cv {uncertainty.cv:g}, seed {uncertainty.seed}."
    )


def estimates_table(uncertainty: Uncertainty, estimates: list[Estimate]) -> Table:
    chance = [] if uncertainty.need is None else [f"chance of {plain(uncertainty.need)}"]
    rows = [
        (e.order, e.planned, e.p5, e.p50, e.p95, *([] if e.chance is None else [f"{e.chance:.1%}"])) for e in estimates
    ]
    return ["order", "planned", "5th percentile", "median", "95th percentile", *chance], list(rows)

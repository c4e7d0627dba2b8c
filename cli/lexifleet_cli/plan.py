"""A stored plan in the user's terms, and the sentences about it that `show` and the report share."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any, NamedTuple, TypeAlias

from lexifleet import audit
from lexifleet.result import Result
from lexifleet.settings import Settings
from lexifleet.simulation import Estimate, Uncertainty
from lexifleet.units import Number, plain, tidy
from lexifleet_cli.terminal import count
from lexifleet_storage.queries import Record

Table: TypeAlias = tuple[list[str], list[Sequence[Any]]]

_ARGUMENTS = {
    "mean": "the mean life a slot",
    "cardinality": "how many long lives a slot can get",
    "subset-sum": "the sums that the lives can make",
    "lp": "an LP certificate",
    "search": "exhausted search",
}


class Fitting(NamedTuple):
    position: int
    component: str
    slot: int
    installed_at: Number
    fails_at: Number
    replaces: str | None
    calendar_at: Number | None


class Plan:
    """With a need that is met, the plan ends with the last component needed. The rest are on the shelf."""

    def __init__(self, record: Record, settings: Settings) -> None:
        assert record.result is not None
        self.instance, self.result, self.settings = record.instance, record.result, settings
        units, k, times = record.instance.in_units, record.instance.k, record.result.swap_times
        self.fittings: list[Fitting] = []
        self._stored_life: int = record.stored.life
        holders: dict[int, str] = {}
        ends = dict.fromkeys(range(1, min(k, record.instance.n + 1) + 1), 0)
        for i, (component, slot, start, end) in enumerate(record.steps[: self.result.needed]):
            calendar = times[i - k] if times and i >= k else None
            self.fittings.append(Fitting(i + 1, component, slot, units(start), units(end), holders.get(slot), calendar))
            holders[slot], ends[slot] = component, end
        self.slots = len(ends)
        self.bottleneck = min(ends, key=ends.__getitem__)
        self.life, self.horizon = units(ends[self.bottleneck]), units(max(ends.values()))
        self.unused = units(sum(ends.values()) - len(ends) * ends[self.bottleneck])

    def headline(self) -> str:
        result = self.result
        if result.needed:
            return f"runs for {plain(self.life)} on {result.needed:,} of its {count(result.n, 'component')}, in {count(result.k, 'slot')}"
        return f"runs for {plain(self.life)} on {count(result.n, 'component')} in {count(result.k, 'slot')}"

    def facts(self) -> list[str]:
        result, need = self.result, self.settings.need
        facts = self.instance.notices() and [f"Note: {'; '.join(self.instance.notices())}."]
        if need is not None:
            facts.append(need_verdict(result, need))
        if result.needed:
            facts.append(f"With the shelf as well it runs for {plain(result.life)}. No order passes {plain(result.bound)}.")
        elif result.life == result.bound:
            facts.append(f"Optimal: no order lasts longer, proved by {_ARGUMENTS[result.proof]}.")
        else:
            facts.append(f"Not proved best ({result.status}): no order passes {plain(result.bound)}, a gap of {percent(result.gap)}.")
        facts.append(f"Slot {self.bottleneck} runs out first. Life left unused in the other slots: {plain(self.unused)}.")
        own, stored = audit.own_order_life(self.instance), self._stored_life
        gain = self.instance.in_units(abs(stored - own))
        change = f"{'a gain' if stored >= own else 'a loss'} of {plain(gain)}" + (f" ({percent(abs(stored / own - 1))})" if own else "")
        facts.append(f"The file's own order runs for {plain(self.instance.in_units(own))}: {change}{' with every component used' if result.needed else ''}.")
        swaps = count(max(0, len(self.fittings) - result.k), "swap")
        if result.downtime is not None:
            facts.append(f"Downtime for {swaps}: {plain(result.downtime)}, so it stops at calendar time {plain(tidy(self.life + result.downtime))}.")
        if result.cost is not None:
            facts.append(f"Cost of {swaps}: {plain(result.cost)}.")
        return facts

    def first_fit(self) -> Table:
        installed = set(self.instance.installed)
        rows = [
            (one.slot, one.component, one.fails_at, *(["already fitted" * (one.component in installed)] if installed else []))
            for one in self.fittings[: self.result.k]
        ]
        return ["slot", "component", "fails at", *(["note"] if installed else [])], list(rows)

    def swaps(self) -> Table:
        timed, k = self.result.swap_times is not None, self.result.k
        rows = [
            (one.position - k, one.installed_at, *([one.calendar_at] if timed else []), one.slot, one.replaces, one.component, one.fails_at)
            for one in self.fittings[k:]
        ]
        return ["swap", "at", *(["calendar"] if timed else []), "slot", "take out", "put in", "fails at"], list(rows)


def need_verdict(result: Result, need: Number) -> str:
    least = f"{result.needed_at_least:,}"
    if result.shortfall is not None:
        short = plain(result.shortfall)
        if result.life < result.bound:
            short = f"{short} with this plan, and at least {plain(tidy(need - result.bound))} with any"
        return f"A life of {plain(need)} is out of reach, proved: the shortfall is {short}."
    if result.needed is None:
        return f"Undecided: the search ended before {plain(need)} was reached or ruled out. It takes at least {least} components."
    if result.needed == result.needed_at_least:
        return f"Reaching {plain(need)} takes {count(result.needed, 'component')}; proved, no fewer will do."
    return f"Reaching {plain(need)} takes at most {result.needed:,} components and at least {least}; the search ended undecided between them."


def estimates_caption(uncertainty: Uncertainty) -> str:
    return (
        f"Estimate, not a proof: {count(uncertainty.replays, 'replay')} with {uncertainty.distribution} lives,"
        f" cv {uncertainty.cv:g}, seed {uncertainty.seed}."
    )


def estimates_table(uncertainty: Uncertainty, estimates: list[Estimate]) -> Table:
    chance = [] if uncertainty.need is None else [f"chance of {plain(uncertainty.need)}"]
    rows = [(e.order, e.planned, e.p5, e.p50, e.p95, *([] if e.chance is None else [f"{e.chance:.1%}"])) for e in estimates]
    return ["order", "planned", "5th percentile", "median", "95th percentile", *chance], list(rows)


def percent(share: float) -> str:
    return f"{plain(tidy(Decimal(f'{100 * share:.3g}')))}%"

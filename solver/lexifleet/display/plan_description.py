"""The sentences that describe one plan."""

from calendar import day_name
from collections import Counter
from collections.abc import Iterator
from datetime import date

from lexifleet.display.selection import EVERYTHING, Selection
from lexifleet.display.words import count, percent
from lexifleet.model.units import EXACT, Number, plain, tidy
from lexifleet.results.order import order_lines
from lexifleet.results.own_order import own_order_life, own_order_needed
from lexifleet.results.plan import Plan
from lexifleet.results.result import Result

AS_LISTED = "This purchase holds only if every life is as listed; --cv allows for error."
_PROOFS = {
    "mean": "the mean life a slot",
    "cardinality": "how many long lives a slot can get",
    "subset-sum": "the sums that the lives can make",
    "lp": "an LP certificate",
    "search": "exhausted search",
}


def changes_in_words(changed: int, moved: int) -> str:
    """Against an earlier plan."""
    if not (changed or moved):
        return "none has changed"
    return f"{changed or 'none'} changed in slot or spare, and {moved or 'none'} only in time"


class PlanDescription:
    """With a need that is met, the plan ends with the last component needed. The rest are on the shelf.

    The `selection` is for the tables, and for the chart if it has one machine. The sentences are about the whole plan.
    """

    def __init__(self, result: Result, plan: Plan, selection: Selection = EVERYTHING) -> None:
        self.result = result
        self.plan = plan
        self.selection = selection
        is_of_one = len(selection.machines) == 1 and selection.machines[0] in plan.instance.site.machines
        self.machine = selection.machines[0] if is_of_one else None
        self._instance = plan.instance
        self._site = plan.instance.site
        self._settings = plan.settings

    @property
    def name(self) -> str:
        return f"{self.machine}: its pool, {self._instance.name}," if self.machine else self._instance.name

    def headline(self) -> str:
        need = self._settings.need
        if need is None:
            return f"runs for {self._dated(self.plan.stop)} {self._stock()}"
        if self.plan.needed:
            verb = "reaches"
        elif self.result.shortfall is None:
            verb = "has not reached"
        else:
            verb = "cannot reach"
        return f"{verb} {self._dated(need)} {self._stock()}"

    def summary(self) -> str:
        """The main facts, for a cell of a workbook."""
        sentences = [f"It {self.headline()}.", *self.purchase()]
        if self.plan.bought:
            sentences.append(self._stock_alone())
        elif self._settings.need is not None:
            sentences.append(self._need_verdict(self._settings.need))
        sentences += [*self.freeze(), *self.crew(), *self.against_earlier(), *self._changes()]
        return " ".join([*sentences, *self._against_longest_first()])

    def facts(self) -> Iterator[str]:
        need = self._settings.need
        for notice in self._instance.notices().values():
            yield f"Note: {notice}."
        yield from self._first_weekday()
        yield from self.purchase()
        if self.plan.bought:
            yield f"{self._stock_alone()} {self._life_verdict()}"
        elif need is not None:
            yield self._need_verdict(need)
        if need is not None:
            yield self._life_with_and_without_shelf()
        if not self.plan.needed:
            yield self._life_verdict()
        yield from self.freeze()
        yield from self.crew()
        yield from self.against_earlier()
        yield from self._changes()
        yield from self._against_longest_first()
        yield from self._against_own_order()
        yield self._weakest_slot()
        yield from self._downtime_and_cost()

    def _first_weekday(self) -> Iterator[str]:
        if self._site.calendar and not self._settings.start:
            yield f"Note: day 0 is taken to be a {day_name[self._site.calendar.first_weekday]}; --start gives dates."

    def purchase(self) -> Iterator[str]:
        result = self.result
        if self._settings.buy and result.to_buy is None:
            yield "No purchase is known to reach the need: --buy gives no life for a kind that falls short."
        if not self.plan.bought:
            return
        if result.to_buy == result.to_buy_at_least:
            yield f"Buy {self._new_components()}. Proved: no fewer will do."
        elif result.rounded_to and not result.to_buy_at_least:
            yield f"Buy {self._new_components()}. Not proved: the lives were rounded down, and the stock may be enough."
        else:
            yield f"Buy {self._new_components()}. Not proved fewest: it takes at least {result.to_buy_at_least:,}."
        yield AS_LISTED
        yield from self._order()

    def _order(self) -> Iterator[str]:
        result = self.result
        if not self.plan.bought:
            return
        if result.order_total is not None:
            yield f"The order comes to {plain(result.order_total)}."
        elif self._settings.price is not None:
            yield "The order has no total, since --price leaves out one of its kinds."
        if result.order_by is None:
            when = f"by {result.buy_by}" if result.buy_by else f"within {self._life(result.buy_at or 0)}"
            yield f"The first must be there {when}."
            return
        for line in sorted(order_lines(self.plan), key=lambda line: str(line.order_by)):
            first = f"first {line.kind or 'one'}"
            if line.order_by == line.needed_by:
                yield f"The {first} must be there by {line.needed_by}."
            else:
                yield f"Order the {first} by {line.order_by}, to be there by {line.needed_by}."
        if result.order_by < max(date.today(), self._settings.start or date.min):
            yield f"The day to order, {result.order_by}, has passed. An order placed now may come too late."

    def basis(self) -> Iterator[str]:
        """What any estimates rest on."""
        yield from ()

    def against_earlier(self) -> Iterator[str]:
        earlier = self._site.earlier_life
        if earlier is not None:
            change = "the end is the same" if earlier == self.plan.end else self._change(earlier, self.plan.end)
            yield f"The earlier plan had {self._dated(earlier)} left: {change}."

    def _changes(self) -> Iterator[str]:
        result = self.result
        if result.swaps_changed is not None:
            yield f"Of its swaps, {changes_in_words(result.swaps_changed, result.swaps_moved or 0)}."

    def freeze(self) -> Iterator[str]:
        result = self.result
        if result.frozen is None or self._site.history is None:
            return
        swaps = count(result.frozen, "swap")
        yield f"Frozen: {swaps} {self._site.history.freeze}. What is proved here is for plans that keep them."
        if self.plan.needed:  # Then the life is not what was aimed at.
            yield "Without the freeze, fewer components might do."
        elif result.freeze_cost:
            yield f"Without the freeze, a plan could last at most {self._life(result.freeze_cost)} longer."
        else:
            yield "The freeze costs no life, proved."

    def crew(self) -> Iterator[str]:
        if self._site.has_crew:
            given_up = self._instance.with_unit(self.plan.given_up)
            yield f"Swaps are made on {self._settings.crew}. Making some early gives up {given_up} of the parts' lives."

    def ending(self) -> str:
        date = self.plan.date_at(self.plan.stop)
        when = f"On {date}" if date else f"At {self._life(self.plan.stop)}"
        machine = "that machine" if self._site.machines else "the machine"
        return f"{when} {self.plan.bottleneck} has nothing left to go in, and {machine} stops."

    def name_lists(self) -> dict[str, list[str]]:
        """By title. The unused spares of a pool are no one machine's."""
        return {"On the shelf": self.plan.shelf} if self.plan.shelf and not self.machine else {}

    def _life(self, life: Number) -> str:
        return self._instance.with_life_unit(life)

    def _dated(self, life: Number) -> str:
        date = self.plan.date_at(life)
        return f"{self._life(life)} ({date})" if date else self._life(life)

    def _stock(self, own: int | None = None) -> str:
        """What the plan runs on, and in how many slots."""
        plan = self.plan
        components = count(self.result.n, "component")
        own = own or plan.used - plan.bought
        if own < self.result.n:
            components = f"{own:,} of its {components}"
        if plan.bought:
            components += f" and {count(plan.bought, 'new one')}"
        slots = count(self.result.k, "slot")
        if self._site.machines:
            slots += f" of {count(len(self._site.machines), 'machine')}"
        return f"on {components} in {slots}"

    def _stock_alone(self) -> str:
        return f"The stock alone runs for {self._dated(self.result.life)}."

    def _new_components(self) -> str:
        orders = []
        for kind, number in Counter(fitting.kind for fitting in self.plan.purchases).items():
            what = f"{number:,} × {kind}" if kind else count(number, "component")
            life = self._settings.new_life(kind or "") or 0
            orders.append(f"{what} of {self._instance.with_unit(life)}")
        return ", ".join(orders)

    def _life_with_and_without_shelf(self) -> str:
        plan = self.plan
        sentence = f"This plan runs for {self._dated(plan.stop)}"
        if plan.stop < plan.end:
            sentence += f", and for {self._dated(plan.end)} with the shelf as well"
        return f"{sentence}."

    def _life_verdict(self) -> str:
        result = self.result
        if result.life == result.bound:
            proof = _PROOFS[result.proof]
            if result.frozen:
                return f"Optimal with the frozen swaps: no order of the rest lasts longer, proved by {proof}."
            return f"Optimal: no order lasts longer, proved by {proof}."
        bound = self._dated(result.bound)
        if self._site.has_crew:
            bound += ", even with swaps on any day"
        return f"Not proved best ({result.status}): no order passes {bound}, a gap of {percent(result.gap)}."

    def _need_verdict(self, need: Number) -> str:
        result = self.result
        life = self._life(need)
        least = f"at least {result.needed_at_least:,}"
        if result.shortfall is not None:
            short = self._life(result.shortfall)
            if result.life < result.bound:
                short += f" with this plan, and at least {self._life(tidy(need - result.bound))} with any"
            return f"A life of {life} is out of reach, proved: the shortfall is {short}."
        if result.needed is None and result.bound < need:
            return f"Undecided: the rounded lives miss {life}, but by less than rounding may have taken from them."
        if result.needed is None:
            return f"Undecided: {life} has been neither reached nor ruled out. It takes {least} components."
        if result.needed == result.needed_at_least:
            return f"Reaching {life} takes {count(result.needed, 'component')}; proved, no fewer will do."
        return f"Reaching {life} takes at most {result.needed:,} components and {least}; between them it is undecided."

    def _against_longest_first(self) -> Iterator[str]:
        life = self.result.longest_first
        if life is not None and not self.plan.needed:
            yield f"Longest first runs for {self._dated(life)}: {self._change(life, self.result.life)}."

    def _against_own_order(self) -> Iterator[str]:
        result = self.result
        need = self._settings.need
        has_other_comparison = result.longest_first is not None or self._site.earlier_life is not None
        if need is not None and result.needed and not self._instance.is_compound:
            needed = own_order_needed(self._instance, need)
            if needed is None:
                yield "The file's own order does not reach it."
            else:
                yield f"The file's own order takes {count(needed, 'component')} to reach it."
        elif not self.plan.needed and not has_other_comparison:
            life = own_order_life(self._instance)
            yield f"The file's own order runs for {self._dated(life)}: {self._change(life, result.life)}."

    def _change(self, old: Number, new: Number) -> str:
        difference = tidy(EXACT.subtract(max(old, new), min(old, new)))
        share = f" ({percent(float(difference / old))})" if old else ""
        return f"{'a loss' if new < old else 'a gain'} of {self._life(difference)}{share}"

    def _weakest_slot(self) -> str:
        slot = self.plan.bottleneck
        where = f"{slot.machine} slot {slot.number}".lstrip()
        if slot.kind:
            first = f"The first kind to run out is {slot.kind}, in {where}."
        elif slot.machine:
            first = f"{where} runs out first."
        else:
            first = f"Slot {slot.number} runs out first."
        return f"{first} Life left unused in the other slots: {self._instance.with_unit(self.plan.unused)}."

    def _downtime_and_cost(self) -> Iterator[str]:
        result = self.result
        swaps = count(self.plan.swap_count, "swap")
        if result.downtime is not None:
            downtime = f"Downtime for {swaps}: {self._instance.with_unit(result.downtime)}"
            if self._site.machines or self._settings.start:
                yield f"{downtime}."
            else:
                end = tidy(EXACT.add(self.plan.stop, result.downtime))
                yield f"{downtime}, so it stops at calendar time {self._life(end)}."
        if result.cost is not None:
            yield f"Cost of {swaps}: {plain(result.cost)}."

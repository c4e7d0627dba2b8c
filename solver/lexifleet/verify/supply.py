"""Rechecking a plan for kinds of part, machines at different rates, components to buy, a crew or a freeze."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, partial
from typing import NamedTuple

from lexifleet.verify.bounds import bound_holds
from lexifleet.verify.check import Check, Claim, Decision, Reaches, Step
from lexifleet.verify.counts import count_claims
from lexifleet.verify.slots import Slots


class _Failure(NamedTuple):
    """An empty slot gets the next spare, or else the earliest to fail. In a tie that is the lowest."""

    filled: bool
    time: Fraction
    slot: int
    load: int


class SupplyCheck(Check):
    @cached_property
    def slots(self) -> Slots:
        return Slots(self.instance, self.settings)

    def answer_faults(self) -> Iterator[str]:
        n = self.instance.n
        sequence = self.answer.sequence
        purchase = self.answer.purchase
        if sorted(sequence) != list(range(n)) or (purchase and sorted(purchase)[:n] != list(range(n))):
            yield "the sequence does not name each component once"
            return
        life, steps = self._replay(sequence)
        if life != self.standing.value:
            yield "the sequence does not replay to the stored life"
        yield from self._need_faults(life, steps)
        if (unfrozen_bound := self.standing.counts.unfrozen_bound) is not None and unfrozen_bound < life:
            yield "the plan passes its bound without the freeze"
        if purchase:
            yield from self._purchase_faults(purchase)
        elif not self._shows(steps):
            yield "the schedule does not follow from the sequence"

    def _need_faults(self, life: int, steps: list[Step]) -> Iterator[str]:
        counts = self.standing.counts
        need = self.slots.need
        needed = self.slots.going_in(steps).total() if need and life >= need else None
        if needed != counts.needed:
            yield f"needed is {counts.needed}, but the plan " + (f"takes {needed}" if needed else "falls short")
        most = needed or self.instance.n + (self.standing.bound < (need or 0))
        if (counts.needed_at_least or 0) > (most if need else 0):
            yield f"needed_at_least is {counts.needed_at_least}, which the plan or the bound belies"
        if not self.answer.purchase and counts.to_buy not in (None, 0 if needed else None):
            yield f"to_buy is {counts.to_buy}, but no plan shows that"
        if counts.to_buy is not None and (counts.to_buy_at_least or 0) > counts.to_buy:
            yield f"to_buy_at_least is {counts.to_buy_at_least}, but {counts.to_buy} are enough"
        if counts.to_buy_at_least is not None and not self.settings.buy:
            yield "it has a count to buy, but nothing is to be bought"

    def _purchase_faults(self, purchase: list[int]) -> Iterator[str]:
        n = self.instance.n
        counts = self.standing.counts
        if n not in purchase or not self._is_laid_out(purchase):
            yield "the schedule does not follow from the sequence"
            return
        life, steps = self._replay(purchase)
        ends: defaultdict[int, int] = defaultdict(int)
        dues = []  # For each new component.
        for component, step in zip(purchase, steps, strict=True):
            if component == n:
                dues.append(math.floor(self.slots.lasts(step.slot - 1, ends[step.slot])))
            ends[step.slot] = max(step.end, ends[step.slot])
        if life < (self.slots.need or 0) or (counts.to_buy, counts.buy_at) != (len(dues), min(dues)):
            yield "the components to buy do not reach the need as stored"
        if not self._shows(steps):
            yield "the schedule does not follow from the sequence"

    def _is_laid_out(self, purchase: list[int]) -> bool:
        """Whether each position has a step, and each step a slot, so that it can be replayed."""
        shown = self.answer.steps
        has_slots = all(0 < one.slot <= self.instance.k for one in shown)
        return has_slots and len(shown) == len(purchase) and max(purchase) <= self.instance.n

    def _shows(self, steps: list[Step]) -> bool:
        return steps == [step._replace(component="") for step in self.answer.steps]

    def _replay(self, sequence: Sequence[int]) -> tuple[int, list[Step]]:
        """The life, and each position's step, with no name. Number n is new, of the kind that the schedule gives."""
        slots = self.slots
        failures: defaultdict[str, list[_Failure]] = defaultdict(list)
        placed = {}
        for slot, kind in enumerate(slots.kinds):
            load = 0
            for component in slots.held.get(slot, ()):
                placed[component] = step = self._step(slot, load, self.lives[component])
                load = max(step.end, load)
            time = slots.lasts(slot, load) if slot in slots.held else Fraction(0)
            heapq.heappush(failures[kind], _Failure(slot in slots.held, time, slot, load))
        kinds = self.instance.kinds
        steps = []
        for position, component in enumerate(sequence):
            if component in placed:
                steps.append(placed[component])
                continue
            if component == self.instance.n:
                kind = slots.kinds[self.answer.steps[position].slot - 1]
                life = slots.new_lives[kind]
            else:
                kind = kinds[component]
                life = self.lives[component]
            failure = failures[kind][0]
            step = self._step(failure.slot, failure.load, life)
            load = max(step.end, failure.load)  # A spare that would shorten the slot's life adds nothing.
            heapq.heapreplace(failures[kind], _Failure(True, slots.lasts(failure.slot, load), failure.slot, load))
            steps.append(step)
        ends = (slots.lasts(failure.slot, failure.load) for heap in failures.values() for failure in heap)
        return math.floor(min(ends)), steps

    def _step(self, slot: int, due: int, life: int) -> Step:
        start = self.slots.swapped_at(slot, due)
        return Step("", slot + 1, start, start + life)

    def argument_fault(self) -> str | None:
        """The certificate names a kind, the life that its subproblem was posed for, and a bound on that subproblem."""
        certificate = self.answer.certificate
        proof = self.standing.proof
        if not isinstance(certificate, dict) or certificate.get("kind") not in self.slots.kinds:
            return f"the certificate of its {proof} bound is missing"
        if proof == "search":
            return None
        goal = certificate.get("goal")
        most = certificate.get("bound")
        if type(goal) is not int or type(most) is not int:
            return self.unfounded
        needs = self.slots.needs(certificate["kind"], goal)
        lives, k, fitted, top, *_ = self._decision(self.slots, certificate["kind"], goal)
        loads = {slot: need - top + most for slot, need in needs.items()}  # Some slot gets no more.
        follows = all(
            load < 0 or self.slots.lasts(slot, load) < self.standing.bound + 1 for slot, load in loads.items()
        )
        return None if follows and bound_holds(lives, k, fitted, most, proof, certificate) else self.unfounded

    def _decision(self, slots: Slots, kind: str, life: int) -> Decision:
        return slots.with_life(kind, life, bool(self.answer.certificate.get("unrounded")))

    def bound_decision(self) -> Decision:
        return self._decision(self.slots, self.answer.certificate["kind"], self.standing.bound + 1)

    def claims(self) -> Iterator[Claim]:
        yield from super().claims()
        yield from count_claims(self.slots, self.answer)
        if (bound := self.standing.counts.unfrozen_bound) is not None:
            words = f"the bound of {self._shown(bound)} without the freeze"
            yield Claim(words, partial(self._holds_without_freeze, bound))

    def _holds_without_freeze(self, bound: int, reaches: Reaches) -> bool | None:
        slots = Slots(replace(self.instance, site=replace(self.instance.site, history=None)), self.settings)
        verdicts = set()
        for kind in dict.fromkeys([self.answer.certificate["kind"], *slots.kinds]):  # The first is the likeliest.
            verdicts.add(reaches(self._decision(slots, kind, bound + 1)))
            if False in verdicts:
                return True
        return None if None in verdicts else False

"""Rechecking a partition. Its stored value is the smallest sum, or for makespan the largest negated."""

import math
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate
from typing import Any, ClassVar, Self

from lexifleet.model.solution import Standing
from lexifleet.verify.bounds import are_weights, bound_holds, is_too_heavy
from lexifleet.verify.check import Check, Decision

_MOST_PADS = 10**7


class GroupsCheck(Check):
    """A subclass says how the value follows from the sums, and rechecks the bound."""

    value_word = "value"

    def value_of(self, sums: list[int]) -> int | None:
        raise NotImplementedError

    @property
    def k(self) -> int:
        return self.instance.k

    def answer_faults(self) -> Iterator[str]:
        homes = self.answer.sequence
        k = self.k
        if len(homes) != len(self.lives) or not all(0 <= home < k for home in homes):
            yield "the groups do not hold each value once"
            return
        sums = [0] * k
        sizes = [0] * k
        for home, value in zip(homes, self.lives, strict=True):
            sums[home] += value
            sizes[home] += 1
        most = min(sizes) + 1 if self.settings.equal_sizes else self.settings.max_size or len(homes)
        if max(sizes) > most:
            yield "a group is too large"
        elif self.standing.value != self.value_of(sums):
            yield "the groups do not sum to the stored value"
        elif not self._members_fit():
            yield "the members do not follow from the groups"

    def _members_fit(self) -> bool:
        """Whether the rows that SQL shows are these groups."""
        sums: dict[int, int] = {}
        for step in self.answer.steps:
            if step.start != sums.get(step.slot, 0):
                return False
            sums[step.slot] = step.end
        shown = sorted((step.component, step.slot - 1, step.end - step.start) for step in self.answer.steps)
        return shown == sorted(zip(self.instance.components, self.answer.sequence, self.lives, strict=True))


class WorstSumCheck(GroupsCheck):
    """For maximin and makespan, which may have been searched by padding the values."""

    sign: ClassVar[int]

    def value_of(self, sums: list[int]) -> int:
        return min(self.sign * total for total in sums)

    @classmethod
    def of_bound(cls, whole: Check, k: int, bound: int, proof: str, certificate: Any) -> Self:
        """For one of the bounds that another check's rests on."""
        answer = replace(whole.answer, standing=Standing(bound, bound, proof), certificate=certificate)
        return cls(replace(whole.instance, k=k, sum_limit=None), whole.settings, answer)

    def simple_bound(self) -> int:
        raise NotImplementedError

    def unpadded_argument_holds(self) -> bool:
        raise NotImplementedError

    def largest_size(self) -> int:
        """Of a group in any partition that passes the bound."""
        return self.settings.most_in_a_group(self.instance.n, self.instance.k)

    def argument_fault(self) -> str | None:
        if self.standing.proof != "search":
            return None if self.argument_holds() else self.unfounded
        return None if self.bound_decision() else "the certificate of its search bound is missing, or does not fit it"

    def argument_holds(self) -> bool:
        bound = self.standing.bound
        proof = self.standing.proof
        simple = self.simple_bound()
        if proof in ("mean", "cardinality") and simple <= bound:
            return True
        padded = self.padded()
        if padded is None or proof == "waste":
            return self.unpadded_argument_holds()
        last = padded.target - 1
        known = last - bound + simple
        return bound_holds(padded.lives, padded.k, padded.fitted, last, proof, self.answer.certificate, known)

    @property
    def is_padded(self) -> bool:
        return isinstance(self.answer.certificate, dict) and "size" in self.answer.certificate

    def padded(self) -> Decision | None:
        """Pad any better partition's groups to one size with zeros, and put each value together with a constant.

        None if the certificate has no size and constant that would do.
        """
        if not self.is_padded:
            return None
        size = self.answer.certificate["size"]
        constant = self.answer.certificate.get("constant")
        if type(size) is not int or type(constant) is not int:
            return None
        n = self.instance.n
        k = self.instance.k
        pads = k * size - n
        equal_sizes = self.settings.equal_sizes
        if not 0 <= pads <= _MOST_PADS or size < self.largest_size() or (equal_sizes and pads >= k):
            return None
        lives = [constant + self.sign * value for value in self.lives] + [constant] * pads
        if min(lives) < 0:
            return None
        fitted = range(n, n + pads) if equal_sizes else ()
        return Decision(lives, k, fitted, size * constant + self.standing.bound + 1)


class MaximinCheck(WorstSumCheck):
    """A size rule only lowers the best value, so a bound without it holds too."""

    sign = 1

    def simple_bound(self) -> int:
        return sum(self.lives) // self.instance.k

    def unpadded_argument_holds(self) -> bool:
        standing = self.standing
        return bound_holds(self.lives, self.instance.k, (), standing.bound, standing.proof, self.answer.certificate)

    def bound_decision(self) -> Decision | None:
        return self.padded() if self.is_padded else Decision(self.lives, self.instance.k, (), self.standing.bound + 1)


class MakespanCheck(WorstSumCheck):
    sign = -1

    @property
    def _unit(self) -> int:
        return math.gcd(*self.lives) or 1

    @property
    def _capacity(self) -> int:
        """The largest sum in any partition that passes the bound."""
        return (-self.standing.bound - 1) // self._unit * self._unit

    def simple_bound(self) -> int:
        """Of the h largest values, the groups that get the most get at best the smallest of them."""
        k = self.instance.k
        unit = self._unit
        sums = [0, *accumulate(sorted((value // unit for value in self.lives), reverse=True))]
        limits = [-(-sums[-1] // k)]
        for h in range(1, len(sums)):
            each = (h - 1) // k + 1
            fuller = (h - 1) % k + 1
            limits.append(-((sums[h - each * fuller] - sums[h]) // fuller))
        return -max(limits) * unit

    def unpadded_argument_holds(self) -> bool:
        certificate = self.answer.certificate
        if self.standing.proof == "lp" and isinstance(certificate, dict):
            weights: Any = certificate.get("weights")
            return are_weights(weights, len(self.lives)) and is_too_heavy(self.lives, self.k, self._capacity, weights)
        return self.standing.proof == "waste" and self._wastes_too_much()

    def _wastes_too_much(self) -> bool:
        """For some small value, those from it up do not fit in the groups where there is room for it."""
        capacity = self._capacity
        rising = sorted(self.lives)
        sums = [0, *accumulate(rising)]
        for first, small in enumerate(rising):
            end = bisect_right(rising, capacity - small)
            if 2 * small <= capacity and sums[end] - sums[first] > (self.instance.k - len(rising) + end) * capacity:
                return True
        return False

    def largest_size(self) -> int:
        smallest_sums = accumulate(sorted(filter(None, self.lives)))
        return min(super().largest_size(), sum(total < -self.standing.bound for total in smallest_sums))

    def bound_decision(self) -> Decision | None:
        if self.is_padded and self.settings.limits_sizes(len(self.lives)):
            return self.padded()
        return Decision(self.lives, self.k, (), 0, self._capacity)

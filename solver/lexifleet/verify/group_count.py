"""Rechecking a count of groups. Its bound says that with the next better count, some group breaks the limit."""

from collections.abc import Iterator
from functools import cached_property
from typing import ClassVar

from lexifleet.verify.check import Decision
from lexifleet.verify.groups import GroupsCheck, MakespanCheck, MaximinCheck, WorstSumCheck


class _CountCheck(GroupsCheck):
    value_word = "count"
    for_a_count: ClassVar[type[WorstSumCheck]]

    @property
    def k(self) -> int:
        return min(abs(self.standing.value), len(self.lives))

    def value_of(self, sums: list[int]) -> int | None:
        sign = self.for_a_count.sign
        return sign * len(sums) if min(sign * total for total in sums) >= self.instance.limit_in_ticks else None

    def answer_faults(self) -> Iterator[str]:
        has_no_groups = not (self.standing.value or self.answer.sequence or self.answer.steps)
        return iter(()) if has_no_groups and self.for_a_count.sign > 0 else super().answer_faults()

    @cached_property
    def _of_the_next_count(self) -> WorstSumCheck | None:
        """None if there can be no such count, whatever the values."""
        n = len(self.lives)
        fewest = -(-n // self.settings.most_in_a_group(n, 1))
        sign = self.for_a_count.sign
        k = sign * (self.standing.bound + 1)
        if sign > 0:
            k = max(k, fewest)
        if k < fewest or (sign > 0 and k > n):
            return None
        bound = self.instance.limit_in_ticks - 1
        return self.for_a_count.of_bound(self, min(k, n), bound, self.standing.proof, self.answer.certificate)

    def argument_fault(self) -> str | None:
        return self._of_the_next_count.argument_fault() if self._of_the_next_count else None

    def bound_decision(self) -> Decision | None:
        return self._of_the_next_count.bound_decision() if self._of_the_next_count else None


class FewestGroupsCheck(_CountCheck):
    for_a_count = MakespanCheck


class MostGroupsCheck(_CountCheck):
    for_a_count = MaximinCheck

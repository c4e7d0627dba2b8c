"""Rechecking a least spread. Its bound is from a search of windows, or from bounds on the two extreme sums."""

from collections.abc import Iterator
from functools import cached_property

from lexifleet.verify.check import Claim, Decision, Reaches
from lexifleet.verify.groups import GroupsCheck, MakespanCheck, MaximinCheck, WorstSumCheck


class SpreadCheck(GroupsCheck):
    value_word = "spread"

    def value_of(self, sums: list[int]) -> int:
        return min(sums) - max(sums)

    @cached_property
    def _extremes(self) -> list[WorstSumCheck]:
        """Empty unless the certificate has both."""
        try:
            smallest = self.answer.certificate["smallest"]
            largest = self.answer.certificate["largest"]
            return [
                check.of_bound(self, self.k, int(own["bound"]), str(own["proof"]), own["certificate"])
                for check, own in ((MaximinCheck, smallest), (MakespanCheck, largest))
            ]
        except (TypeError, KeyError, ValueError):
            return []

    def argument_fault(self) -> str | None:
        extremes = self._extremes
        proof = self.standing.proof
        if not extremes:
            return None if proof == "search" or self.standing.bound >= 0 else self.unfounded
        hides_a_search = proof != "search" and any(one.standing.proof == "search" for one in extremes)
        if hides_a_search or sum(one.standing.bound for one in extremes) > self.standing.bound:
            return self.unfounded
        return next(filter(None, (one.argument_fault() for one in extremes)), None)

    def claims(self) -> Iterator[Claim]:
        for extreme in self._extremes:
            for claim in extreme.claims():
                yield claim._replace(words=f"{claim.words} on the {'smallest' if extreme.sign > 0 else 'largest'} sum")
        if self.standing.proof == "search" and not self._extremes:
            yield Claim(f"the bound of {self._shown(self.standing.bound)}", self._fits_no_window)

    def _fits_no_window(self, reaches: Reaches) -> bool | None:
        """A range of starts is tried as one window. If some groups fit that, each half of the range is tried."""
        width = -self.standing.bound - 1
        total = sum(self.lives)
        sizes = self.settings.group_sizes(len(self.lives), self.k)
        ranges = [range(max(-(-total // self.k) - width, 0), total // self.k + 1)]
        while ranges:
            starts = ranges.pop()
            fits = bool(starts) and reaches(Decision(self.lives, self.k, (), starts[0], starts[-1] + width, sizes))
            if fits is None:
                return None
            if fits and len(starts) == 1:
                return False
            if fits:
                ranges += [starts[: len(starts) // 2], starts[len(starts) // 2 :]]
        return True

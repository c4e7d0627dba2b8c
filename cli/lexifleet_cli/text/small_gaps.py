"""Saying how little the unproved plans could still gain, and how to save the time that they took.

>>> gaps = SmallGaps("plan")
>>> gaps.add(Decimal("5686.62"), Decimal("5686.65"), "h")
>>> gaps.add(Decimal("4784.99"), Decimal("4785.55"), "h")
>>> print(*gaps.lines(asked=0), sep="\\n")
2 unproved plans are at most 0.56 h (0.0117%) short of the best.
If that is close enough, --gap 0.02% stops such searches early.
"""

from collections.abc import Iterator
from decimal import ROUND_CEILING, Context, Decimal

from lexifleet.display.words import count, percent
from lexifleet.model.units import EXACT, Number, life_in_words, tidy

SMALL = 0.01


class SmallGaps:
    def __init__(self, noun: str) -> None:
        self._noun = noun
        self._count = 0
        self._widest_share = Decimal(0)
        self._widest_amount: tuple[Number, str] = (0, "")  # With its unit.

    def add(self, value: Number, bound: Number, unit: str) -> None:
        lower, higher = sorted((value, bound))  # A value that is minimised lies above its bound.
        amount = tidy(EXACT.subtract(higher, lower))
        if not amount:
            return
        share = Decimal(amount) / higher
        if share <= SMALL:
            self._count += 1
            self._widest_share = max(self._widest_share, share)
            self._widest_amount = max(self._widest_amount, (amount, unit))

    def lines(self, asked: float) -> Iterator[str]:
        """`asked` is the gap that the search was allowed."""
        if self._count:
            subject = count(self._count, f"unproved {self._noun}")
            verb = "is" if self._count == 1 else "are"
            widest = life_in_words(*self._widest_amount)
            yield f"{subject} {verb} at most {widest} ({percent(float(self._widest_share))}) short of the best."
        if float(self._widest_share) > asked:
            enough = Context(1, ROUND_CEILING).create_decimal(100 * self._widest_share)
            yield f"If that is close enough, --gap {enough:f}% stops such searches early."

"""Two batches side by side, with their instances matched by name and k."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any, NamedTuple

from lexifleet.model.errors import InputError, quoted
from lexifleet.model.solution import rank_of
from lexifleet.model.units import EXACT, Number, from_ticks, tidy
from lexifleet.questions.table import QUESTIONS, objective_named
from lexifleet.results.result import answer
from lexifleet_storage import queries
from lexifleet_storage.db.database import Database
from lexifleet_storage.rows.batches import BatchRow
from lexifleet_storage.rows.results import Outline

VERDICTS = ("better", "worse", "newly proved", "no longer proved", "same", "new", "gone", "not comparable")
_PROVED = ("optimal", "fewest proved")


class Pair(NamedTuple):
    """One instance, as each batch has it."""

    first: Outline | None
    second: Outline | None

    @property
    def either(self) -> Outline:
        found = self.first or self.second
        assert found is not None
        return found

    @property
    def is_newly_proved(self) -> bool:
        """It may be better or worse as well."""
        return bool(self.first and self.second and is_proved(self.second) and not is_proved(self.first))

    @property
    def change(self) -> Number | None:
        first, second = map(value_of, self)
        return None if first is None or second is None or self._differ_in_unit else tidy(EXACT.subtract(second, first))

    @property
    def _differ_in_unit(self) -> bool:
        return len({one.unit for one in self if one and one.unit}) > 1

    @property
    def verdict(self) -> str:
        first = self.first
        second = self.second
        if first is None or second is None:
            return "gone" if first else "new"
        if self.change is None:
            return "not comparable"
        if gain := _gain(first, second):
            return "better" if gain > 0 else "worse"
        if is_proved(first) == is_proved(second):
            return "same"
        return "newly proved" if is_proved(second) else "no longer proved"


def value_of(outline: Outline | None) -> Number | None:
    return None if outline is None or outline.life is None else from_ticks(abs(outline.life), outline.exponent)


def is_proved(outline: Outline) -> bool:
    if answer(outline) == "must buy":
        return bool(outline.to_buy == outline.to_buy_at_least)
    return answer(outline) in _PROVED


def _gain(first: Outline, second: Outline) -> int:
    """Its sign says whether the second is better. Counts come first if both have a need, and estimates if both do."""
    ranks = []
    both_have_a_need = None not in (first.needed_at_least, second.needed_at_least)
    both_buy = None not in (first.to_buy, second.to_buy) or None not in (first.to_buy_at_least, second.to_buy_at_least)
    for one in first, second:
        *counts, _, _ = rank_of(0, one.needed if both_have_a_need else None, one.to_buy if both_buy else None)
        ranks.append((*counts, _merit(one, first, second)))
    return (ranks[1] > ranks[0]) - (ranks[1] < ranks[0])


def _merit(one: Outline, first: Outline, second: Outline) -> Number:
    """Safe lives that differ by no more than their errors count as equal."""
    if not (first.safe_life_error and second.safe_life_error):
        return from_ticks(one.life, one.exponent)
    apart = abs(Decimal(first.safe_life or 0) - Decimal(second.safe_life or 0))
    return Decimal(one.safe_life or 0) if apart > first.safe_life_error + second.safe_life_error else 0


class Comparison:
    def __init__(self, db: Database, first: BatchRow, second: BatchRow) -> None:
        if _scale(first) != _scale(second):
            raise InputError(
                f"{quoted(first.name)} and {quoted(second.name)} cannot be compared:"
                f" one has a {_measure(first)} and the other a {_measure(second)}"
            )
        self._db = db
        self.first = first
        self.second = second
        extras = {
            "needed": first.need or second.need,
            "to_buy": first.buy or second.buy,
            "safe_life": queries.has_estimates(db, first) or queries.has_estimates(db, second),
        }
        self._extras = [name for name, wanted in extras.items() if wanted]
        self.header = [
            "instance",
            "k",
            *_both("value", "status"),
            "change",
            "verdict",
            *_both(*self._extras, "seconds"),
        ]

    def pairs(self) -> Iterator[Pair]:
        """In the first batch's order, and then those that only the second has."""
        for outline, other in self._matched(self.first, self.second):
            yield Pair(outline, other)
        for outline, other in self._matched(self.second, self.first):
            if other is None:
                yield Pair(None, outline)

    def _matched(self, ours: BatchRow, theirs: BatchRow) -> Iterator[tuple[Outline, Outline | None]]:
        for page in queries.outline_pages(self._db, ours):
            others = queries.outlines_named(self._db, theirs, {one.name for one in page})
            by_key = {(one.name, one.k): one for one in others}
            yield from ((one, by_key.get((one.name, one.k))) for one in page)

    def row(self, pair: Pair) -> list[Any]:
        """Under the header."""
        statuses = (one and one.status for one in pair)
        row = [pair.either.name, pair.either.k, *map(value_of, pair), *statuses, pair.change, pair.verdict]
        for name in self._extras:
            cells = (one and getattr(one, name) for one in pair)
            row += [Decimal(cell) if isinstance(cell, str) else cell for cell in cells]
        return row + [one and round(one.seconds or 0.0, 6) for one in pair]


def _measure(batch: BatchRow) -> str:
    question = objective_named(batch.objective) if batch.objective else QUESTIONS["longest"]
    return question.measure + f" for {batch.objective}" * batch.settings.counts_groups


def _scale(batch: BatchRow) -> str:
    """Batches on one scale can be compared. A life is a smallest sum."""
    return batch.objective or "maximin"


def _both(*names: str) -> list[str]:
    return [f"{name}_{side}" for name in names for side in "ab"]

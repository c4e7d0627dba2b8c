"""A pick list with its estimated figures. It is a stored format. Lives and times are in the unit of the life."""

import math
from dataclasses import dataclass
from decimal import ROUND_FLOOR, Context, Decimal
from typing import Self

import orjson

from lexifleet.model.units import Number, tidy

_FIVE_DIGITS = Context(5, ROUND_FLOOR)


@dataclass(frozen=True)
class Forecast:
    orders: list[list[int]]  # For each kind, its spares in turn. Number n stands for each new one.
    to_buy: int | None  # None unless a purchase was asked for, and reaches the need.
    price: float
    score: float  # On the search's own draws.
    draws: int
    safe_life: float
    safe_life_error: float
    longest_first: float  # Its safe life, with the same new components.
    chances: list[float]  # For each kind, that it lasts until the need, if there is one.
    chance_error: float
    windows: list[list[float] | None]  # By position in the plan: the earliest and the latest that it is called for.
    heeds_lead_time: bool = True  # Whether the search does. It does not where that would mean buying more.
    is_settled: bool = False  # Whether the search has ended.

    @property
    def chance(self) -> float | None:
        return math.prod(self.chances) if self.chances else None

    @property
    def rank(self) -> tuple[float, float, float]:
        return rank_of_list(self.to_buy, self.price, self.score)

    def packed(self) -> str:
        return orjson.dumps(self).decode()

    @classmethod
    def unpacked(cls, text: str) -> Self:
        return cls(**orjson.loads(text))


def rank_of_list(to_buy: int | None, price: float, score: float) -> tuple[float, float, float]:
    """Buying fewer comes first, then paying less, and then the score."""
    return -math.inf if to_buy is None else -to_buy, -price, score


def as_shown(life: float, in_days: bool = False) -> Number:
    """Rounded down to whole days, or else to the digits that an estimate may be worth."""
    return int(life) if in_days else tidy(_FIVE_DIGITS.plus(Decimal(life)))

"""The fewest new components, of all kinds together, with which a need is reached with some confidence.

>>> seals = Market(lambda count: [0.5, 0.92, 0.99][count], most=2, price=10)
>>> bearings = Market(lambda count: [0.92, 0.99][count], most=1, price=90)
>>> fewest([seals, bearings], 0.9).counts
(2, 0)
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from typing import NamedTuple


class Market(NamedTuple):
    """One kind of part."""

    chance: Callable[[int], float]  # That it lasts, with so many new ones. It is costly, and should keep its answers.
    most: int
    price: float = 0
    guess: int = 0


class Purchase(NamedTuple):
    """The best sorts first."""

    total: int
    price: float
    risk: float
    counts: tuple[int, ...]


def fewest(markets: Sequence[Market], confidence: float) -> Purchase | None:
    """Among as many it is the cheapest, and then the safest."""
    if math.prod(market.chance(0) for market in markets if not market.most) < confidence:
        return None
    lows = [_enough_alone(market, confidence) for market in markets]
    if any(low > market.most for low, market in zip(lows, markets, strict=True)):
        return None
    counts: list[int] | None = lows
    while counts and joint_chance(markets, counts) < confidence:
        counts = best_step(markets, counts, 1)
    if counts is None:
        return None
    spare = sum(counts) - sum(lows)
    purchases = [Purchase(0, 0, 0, ())]
    for market, low in zip(markets, lows, strict=True):
        purchases = _extended(purchases, market, range(low, min(low + spare, market.most) + 1), confidence)
    return min(purchases)


def joint_chance(markets: Sequence[Market], counts: Sequence[int]) -> float:
    return math.prod(market.chance(count) for market, count in zip(markets, counts, strict=True))


def best_step(markets: Sequence[Market], counts: Sequence[int], step: int) -> list[int] | None:
    """The counts with one of them changed by the step, where that leaves the best chance. None if none can be."""
    options = []
    for kind, market in enumerate(markets):
        if 0 <= counts[kind] + step <= market.most and (step < 0 or market.chance(counts[kind]) < 1):
            options.append([count + step * (other == kind) for other, count in enumerate(counts)])
    return max(options, key=lambda option: joint_chance(markets, option), default=None)


def _enough_alone(market: Market, confidence: float) -> int:
    """By a galloping search from the guess. It is more than `most` if none is."""

    def is_enough(count: int) -> bool:
        return market.chance(count) >= confidence

    low = high = min(market.guess, market.most)
    stride = 1
    while low > 0 and is_enough(low):
        high = low
        low = max(low - stride, 0)
        stride *= 2
    while high < market.most and not is_enough(high):
        low = high
        high = min(high + stride, market.most)
        stride *= 2
    return low + bisect_left(range(low, high + 1), True, key=is_enough)


def _extended(purchases: list[Purchase], market: Market, counts: range, confidence: float) -> list[Purchase]:
    """With one more kind. Of those with one total, each that is kept is safer than all that are cheaper."""
    extended = []
    for count in counts:
        chance = market.chance(count)
        for one in purchases:
            risk = 1 - (1 - one.risk) * chance
            extended.append(Purchase(one.total + count, one.price + count * market.price, risk, (*one.counts, count)))
        if chance == 1:
            break
    kept: list[Purchase] = []
    for one in sorted(extended):
        if one.risk <= 1 - confidence + 1e-12 and not (
            kept and kept[-1].total == one.total and kept[-1].risk <= one.risk
        ):
            kept.append(one)
    return kept

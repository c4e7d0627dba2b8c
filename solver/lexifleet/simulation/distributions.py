"""Random lives with a given mean and cv. In both distributions a life is scale × exp(spread × a standard variate)."""

import math
from functools import cache, lru_cache
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from lexifleet.model.arrays import Floats


class Shape(NamedTuple):
    scale: float  # For a mean of 1.
    spread: float


@lru_cache(4096)
def shape_of(distribution: str, cv: float) -> Shape:
    if distribution == "lognormal":
        variance = math.log1p(cv**2)
        return Shape(math.exp(-variance / 2), math.sqrt(variance))
    low = 0.0
    high = 8.0
    for _ in range(60 if cv else 0):
        middle = (low + high) / 2
        if cv_of(distribution, middle) > cv:
            high = middle
        else:
            low = middle
    return Shape(1 / math.gamma(1 + low), low)


def cv_of(distribution: str, spread: float) -> float:
    """A Weibull's spread is one over its shape."""
    if distribution == "lognormal":
        return math.sqrt(math.expm1(spread**2))
    return math.sqrt(max(math.expm1(math.lgamma(1 + 2 * spread) - 2 * math.lgamma(1 + spread)), 0))


@cache
def variates(distribution: str, count: int) -> Floats:
    """Evenly spaced quantiles, shuffled. Unlike a random sample, they bring no error that all replays would share."""
    shares = (np.random.default_rng(0).permutation(count) + 0.5) / count
    if distribution == "lognormal":
        return np.array(list(map(NormalDist().inv_cdf, shares.tolist())))
    found: Floats = np.log(-np.log1p(-shares))
    return found

"""Random lives with a given mean and cv. In both distributions a life is scale × exp(spread × a standard variate)."""

import math
from functools import cache, lru_cache
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from lexifleet.model.arrays import Floats


class Shape(NamedTuple):
    scale: float
    spread: float


@lru_cache(4096)
def shape_of(distribution: str, cv: float) -> Shape:
    """The spread is found by bisection."""
    low = 0.0
    high = 8.0
    for _ in range(60 if cv else 0):
        middle = (low + high) / 2
        if cv_of(distribution, middle) > cv:
            high = middle
        else:
            low = middle
    return Shape(scale_of(distribution, low), low)


def scale_of(distribution: str, spread: float) -> float:
    """For a mean of 1."""
    return math.exp(-(spread**2) / 2 if distribution == "lognormal" else -math.lgamma(1 + spread))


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

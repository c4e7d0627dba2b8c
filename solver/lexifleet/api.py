"""The library's front door."""

from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np

from lexifleet.errors import InputError
from lexifleet.instance import Instance
from lexifleet.result import Result
from lexifleet.settings import Settings

Lives: TypeAlias = Iterable[float | Decimal] | Mapping[Any, float | Decimal] | np.ndarray[Any, Any]


def solve(
    lives: Lives,
    k: int,
    *,
    method: str = "auto",
    time_limit: float = 10,
    seed: int = 0,
    population: int | None = None,
    generations: int | None = None,
    crossover: float = 0.9,
    mutation: float = 0.1,
) -> Result:
    """Find the order of components that keeps k slots filled for longest.

    `lives` is a sequence, a NumPy array or a mapping from name to life. Bad input raises `InputError`.

    >>> result = solve([4, 7, 8, 9, 10, 15, 15, 20], k=3)
    >>> result.life, result.status
    (29, 'optimal')
    """
    settings = Settings(method, time_limit, seed, population, generations, crossover, mutation)
    instance = _instance(lives, k)
    from lexifleet.search.strategy import solve_instance  # Importing the package must not load Numba.

    return solve_instance(instance, settings)


def _instance(lives: Lives, k: int) -> Instance:
    names = None
    if hasattr(lives, "items"):
        pairs = list(lives.items())
        names, lives = [str(name) for name, _ in pairs], [life for _, life in pairs]
    if isinstance(lives, str | bytes) or not isinstance(lives, Iterable) or getattr(lives, "ndim", 1) != 1:
        raise InputError("lives must be a flat sequence of numbers, or a mapping from name to life")
    return Instance.build("instance", k, lives if isinstance(lives, list | np.ndarray) else list(lives), names)

"""The library's front door. Importing it does not load Numba; the first call does."""

from collections.abc import Iterable, Mapping
from decimal import Decimal
from time import perf_counter
from typing import Any, TypeAlias

import numpy as np

from lexifleet.errors import InputError
from lexifleet.instance import Instance
from lexifleet.result import Result
from lexifleet.settings import Settings
from lexifleet.simulation import Estimate, Uncertainty, estimate

Amount: TypeAlias = float | Decimal
Lives: TypeAlias = Iterable[Amount] | Mapping[Any, Amount] | np.ndarray[Any, Any]


def solve(
    lives: Lives,
    k: int,
    *,
    method: str = "auto",
    time_limit: float = 10,
    seed: int = 0,
    installed: Iterable[str] = (),
    need: Amount | None = None,
    swap_time: Amount | None = None,
    swap_cost: Amount | None = None,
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
    planning: list[Any] = [need, swap_time, swap_cost]  # Settings makes them exact.
    settings = Settings(method, time_limit, seed, population, generations, crossover, mutation, *planning)
    began = perf_counter()
    instance = _instance(lives, k, installed)
    spent = perf_counter() - began
    from lexifleet.strategy import solve_instance

    return solve_instance(instance, settings, spent)


def sweep(lives: Lives, ks: Iterable[int], **options: Any) -> list[Result]:
    """Solve for each k in turn, with the options of `solve`.

    >>> [result.life for result in sweep([4, 7, 8, 9, 10, 15, 15, 20], range(2, 5))]
    [44, 29, 20]
    """
    lives = lives if hasattr(lives, "__len__") or not isinstance(lives, Iterable) else list(lives)
    return [solve(lives, k, **options) for k in ks]


def simulate(
    lives: Lives,
    result: Result,
    *,
    cv: float,
    distribution: str = "lognormal",
    need: Amount | None = None,
    installed: Iterable[str] = (),
    replays: int = 10_000,
    seed: int = 0,
) -> list[Estimate]:
    """Estimate how long a result's sequence lasts if each life is random, beside two simple orders.

    >>> lives = [4, 7, 8, 9, 10, 15, 15, 20]
    >>> [(one.order, one.p50) for one in simulate(lives, solve(lives, 3), cv=0)]
    [('plan', 29), ('own order', 23), ('longest first', 28)]
    """
    uncertainty = Uncertainty(cv, distribution, need, replays, seed)  # type: ignore[arg-type]
    instance = _instance(lives, result.k, installed)
    index = {name: i for i, name in enumerate(instance.components)}
    if sorted(index) != sorted(result.sequence):
        raise InputError("the result's sequence does not name these components")
    return estimate(instance, np.array([index[name] for name in result.sequence]), uncertainty, result.needed)


def _instance(lives: Lives, k: int, installed: Iterable[str]) -> Instance:
    names = None
    if hasattr(lives, "items"):
        pairs = list(lives.items())
        names, lives = [str(name) for name, _ in pairs], [life for _, life in pairs]
    if isinstance(lives, str | bytes) or not isinstance(lives, Iterable) or getattr(lives, "ndim", 1) != 1:
        raise InputError("lives must be a flat sequence of numbers, or a mapping from name to life")
    if isinstance(installed, str):
        raise InputError("installed must be a list of names")
    lives = lives if isinstance(lives, list | np.ndarray) else list(lives)
    return Instance.build("instance", k, lives, names, [str(name) for name in installed])

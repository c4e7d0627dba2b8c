"""What if the lives are off? Replays under seeded random lives whose means are the stated ones."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from numbers import Integral, Real

import numpy as np

from lexifleet.model.arrays import FloatGrid, Floats, Ints
from lexifleet.model.errors import InputError, quoted
from lexifleet.model.instance import Instance
from lexifleet.model.settings import Settings
from lexifleet.model.shelves import Shelf, shelves
from lexifleet.model.units import Number, tidy

DISTRIBUTIONS = ("lognormal", "weibull")
MOST_REPLAYS = 10_000_000
_BLOCK = 1 << 18  # Lives drawn at a time.


@dataclass(frozen=True)
class Estimate:
    """How long one order lasts: as `planned`, and at three percentiles. `chance` is that of reaching the need."""

    order: str
    planned: Number
    p5: Number
    p50: Number
    p95: Number
    chance: float | None


@dataclass(frozen=True)
class Uncertainty:
    """Lives are independent, and each has this coefficient of variation."""

    cv: float
    distribution: str = "lognormal"
    need: Number | None = None
    replays: int = 10_000
    seed: int = 0

    def __post_init__(self) -> None:
        if not (isinstance(self.cv, Real) and 0 <= self.cv <= 10):
            raise InputError(f"cv must be a number from 0 to 10, not {quoted(self.cv)}")
        if self.distribution not in DISTRIBUTIONS:
            raise InputError(
                f"unknown distribution {quoted(self.distribution)}; choose from {', '.join(DISTRIBUTIONS)}"
            )
        if not (isinstance(self.replays, Integral) and 1 <= self.replays <= MOST_REPLAYS):
            raise InputError(f"replays must be a whole number from 1 to {MOST_REPLAYS:,}, not {quoted(self.replays)}")
        object.__setattr__(self, "need", Settings(seed=self.seed, need=self.need).need)

    def factors(self, n: int) -> Iterator[FloatGrid]:
        """Blocks of rows of n random factors with mean 1."""
        rng = np.random.default_rng(self.seed)
        rows = max(1, _BLOCK // n)
        spread = math.sqrt(math.log1p(self.cv**2))
        power = _weibull_power(self.cv)
        for done in range(0, self.replays, rows):
            shape = min(rows, self.replays - done), n
            if self.distribution == "lognormal":
                yield np.exp(spread * rng.standard_normal(shape) - spread**2 / 2)
            else:
                yield rng.standard_exponential(shape) ** power / math.gamma(1 + power)


def _weibull_power(cv: float) -> float:
    """One over the shape that has this coefficient of variation, by bisection."""
    low = 0.0
    high = 8.0
    for _ in range(60):
        power = (low + high) / 2
        if math.lgamma(1 + 2 * power) - 2 * math.lgamma(1 + power) > math.log1p(cv**2):
            high = power
        else:
            low = power
    return low


def estimate(instance: Instance, sequence: Ints, uncertainty: Uncertainty, needed: int | None = None) -> list[Estimate]:
    """The plan beside the input's own order and longest first. All orders meet the same random lives."""
    orders = _orders(instance, sequence, needed)
    stock = shelves(instance)
    lasted: dict[str, list[Floats]] = {name: [] for name in orders}
    if uncertainty.cv:
        for lives in uncertainty.factors(instance.n):
            lives *= instance.ticks * 10.0**instance.exponent
            for name, order in orders.items():
                lasted[name].append(_replayed(instance, stock, order, lives))
    estimates = []
    for name, order in orders.items():
        planned = instance.as_life(_planned(stock, order))
        estimates.append(_summary(name, planned, lasted[name], uncertainty.need))
    return estimates


def _orders(instance: Instance, sequence: Ints, needed: int | None) -> dict[str, Ints]:
    own = instance.own_order()
    fitted, spares = np.split(own, [len(instance.fitted)])
    orders = {"plan": sequence}
    if needed:
        orders["needed only"] = sequence[:needed]
    orders["own order"] = own
    orders["longest first"] = np.append(fitted, spares[np.argsort(-instance.ticks[spares], kind="stable")])
    return orders


def _planned(stock: list[Shelf], order: Ints) -> int:
    return min(shelf.replay(shelf.spares_in(order)).life for shelf in stock)


def _summary(name: str, planned: Number, lasted: list[Floats], need: Number | None) -> Estimate:
    if not lasted:  # With no spread every replay is the exact one, which doubles would blur.
        return Estimate(name, planned, planned, planned, planned, None if need is None else float(planned >= need))
    lives = np.concatenate(lasted)
    p5, p50, p95 = (tidy(Decimal(f"{life:.6g}")) for life in np.percentile(lives, [5, 50, 95]))
    return Estimate(name, planned, p5, p50, p95, None if need is None else float(np.mean(lives >= float(need))))


def _replayed(instance: Instance, stock: list[Shelf], order: Ints, lives: FloatGrid) -> Floats:
    """How long an order lasts under each row of lives."""
    from lexifleet.kernels.replay import new_heaps, replay_each

    if instance.is_compound or instance.site.has_crew or instance.frozen:
        lasted: Floats = np.min([_shelf_replayed(instance, shelf, order, lives) for shelf in stock], 0)
    else:
        lasted = np.empty(len(lives))
        replay_each(lives, order, instance.k, new_heaps(instance.k), lasted)
    return lasted


def _shelf_replayed(instance: Instance, shelf: Shelf, order: Ints, lives: FloatGrid) -> Floats:
    """For one kind of part, whose slots may differ in their rates and their days."""
    from lexifleet.kernels.calendar import clocks_of, replay_on_calendar

    placed = [*shelf.fitted.items(), *((slot, spare) for slot, spares in shelf.frozen.items() for spare in spares)]
    homes = np.array([slot for slot, _ in placed], np.int64)
    own_order = np.array([component for _, component in placed] + shelf.spares_in(order), np.int64)
    clocks = clocks_of(instance.site, shelf.slots, 1.0)
    lasted: Floats = np.empty(len(lives))
    replay_on_calendar(clocks, lives, own_order, homes, instance.site.in_days, np.empty((2, len(shelf.slots))), lasted)
    return lasted

"""What if the lives are off? Replays under seeded random lives whose means are the stated ones."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from numbers import Integral, Real

import numpy as np

from lexifleet.model.arrays import Floats, Ints
from lexifleet.model.errors import InputError, quoted
from lexifleet.model.instance import Instance
from lexifleet.model.option_checks import checked_distribution
from lexifleet.model.settings import Settings
from lexifleet.model.shelves import Shelf, shelves
from lexifleet.model.units import Number, tidy

MOST_REPLAYS = 10_000_000
_STRIDE = 1 << 24  # Lives drawn between two reports of progress.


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
    """Lives are independent, and each has this coefficient of variation. With `own_cvs`, it is the mean of theirs."""

    cv: float
    distribution: str = "lognormal"
    need: Number | None = None
    replays: int = 10_000
    seed: int = 0
    own_cvs: bool = False

    def __post_init__(self) -> None:
        if not (isinstance(self.cv, Real) and 0 <= self.cv <= 10):
            raise InputError(f"cv must be a number from 0 to 10, not {quoted(self.cv)}")
        checked_distribution("distribution", self.distribution)
        if not (isinstance(self.replays, Integral) and 1 <= self.replays <= MOST_REPLAYS):
            raise InputError(f"replays must be a whole number from 1 to {MOST_REPLAYS:,}, not {quoted(self.replays)}")
        object.__setattr__(self, "need", Settings(seed=self.seed, need=self.need).need)


def estimate(
    instance: Instance,
    sequence: Ints,
    uncertainty: Uncertainty,
    needed: int | None = None,
    cvs: Floats | None = None,
    progress: Callable[[float], None] = lambda share: None,
) -> list[Estimate]:
    """The plan beside the input's own order and longest first. All orders meet the same random lives.

    `progress` is told each further share of the work that is done.
    """
    orders = _orders(instance, sequence, needed)
    stock = shelves(instance)
    if cvs is None:
        cvs = np.full(instance.n + 1, float(uncertainty.cv))
    estimates = []
    for name, order in orders.items():
        lasted = []
        for lives in _replays(instance, stock, order, uncertainty, cvs) if uncertainty.cv else ():
            lasted.append(lives)
            progress(len(lives) / uncertainty.replays / len(orders))
        estimates.append(_summary(name, instance.as_life(_planned(stock, order)), lasted, uncertainty.need))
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


def _replays(
    instance: Instance, stock: list[Shelf], order: Ints, uncertainty: Uncertainty, cvs: Floats
) -> Iterator[Floats]:
    """How long an order lasts, in some of the replays at a time."""
    from lexifleet.kernels.draws import LANES
    from lexifleet.simulation.replayer import Purpose, Replayer, blocks_for

    replayers = [Replayer(instance, shelf, cvs, uncertainty.distribution) for shelf in stock]
    orders = [np.array(shelf.spares_in(order), np.int64) for shelf in stock]
    blocks = blocks_for(uncertainty.replays)
    stride = _STRIDE // (LANES * instance.n) + 1
    for first in blocks[::stride]:
        kinds = [
            replayer.lasts(own, replayer.draws(uncertainty.seed, Purpose.SIMULATION), blocks[first : first + stride])
            for replayer, own in zip(replayers, orders, strict=True)
        ]
        yield np.min(kinds, 0)[: uncertainty.replays - first * LANES]

"""How the spares fare in the input's own order, which is what a plan is compared with."""

import heapq
from bisect import bisect_left

from lexifleet.model.instance import Instance
from lexifleet.model.shelves import simple_life
from lexifleet.model.units import Number


def own_order_life(instance: Instance) -> Number:
    if instance.is_compound or instance.depends_on_order:
        return instance.as_life(simple_life(instance, longest_first=False))
    return instance.in_units(_life(_lives_in_order(instance), instance.k))  # The same answer, without making shelves.


def own_order_needed(instance: Instance, need: Number) -> int | None:
    """How many components it takes to reach the need, if it does. The slots must all be alike."""
    lives = _lives_in_order(instance)

    def life_of_first(count: int) -> Number:
        return instance.in_units(_life(lives[:count], instance.k))

    needed = bisect_left(range(instance.n + 1), need, key=life_of_first)
    return needed if needed <= instance.n else None


def _lives_in_order(instance: Instance) -> list[int]:
    ticks = instance.ticks[instance.own_order()] if instance.fitted else instance.ticks
    lives: list[int] = ticks.tolist()
    return lives


def _life(lives: list[int], k: int) -> int:
    """How long k like slots stay filled, if each life in turn goes to the slot that fails next."""
    loads = [0] * k
    for life in lives:
        heapq.heapreplace(loads, loads[0] + life)
    return loads[0]

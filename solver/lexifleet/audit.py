"""Rechecking a result with plain code that shares nothing with the solver."""

import heapq
from collections import Counter
from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import numpy as np

from lexifleet.instance import Instance


def replay(lives: Sequence[int], k: int) -> int:
    """How long the machine runs when the lives go in in this order."""
    if len(lives) < k:
        return 0
    slots = sorted(lives[:k])
    for life in lives[k:]:
        heapq.heapreplace(slots, slots[0] + life)
    return slots[0]


def own_order_life(instance: Instance) -> int:
    return replay(instance.ticks[instance.own_order()].tolist(), instance.k)


def plan_fault(lives: list[int], k: int, fitted: Sequence[int], sequence: list[int], life: int) -> str | None:
    if sorted(sequence) != list(range(len(lives))):
        return "the sequence does not name each component once"
    if not set(fitted) <= set(sequence[:k]):
        return "an installed component is not among the first k"
    if replay([lives[i] for i in sequence], k) != life:
        return "the sequence does not replay to the stored life"
    return None


def bound_holds(lives: list[int], k: int, fitted: Sequence[int], bound: int, proof: str, certificate: Any) -> bool:
    """Whether the named argument shows that no plan outlasts `bound`. `search` leaves nothing to check."""
    unit = int(np.gcd.reduce(lives)) or 1  # Every life of the machine is a multiple of this.
    lives, bound = [life // unit for life in lives], bound // unit
    if proof == "mean":
        return sum(lives) // k <= bound
    if proof == "cardinality":
        return _cardinality(lives, k) <= bound
    if proof == "subset-sum":
        limit, sums = _cardinality(lives, k), 1
        for life in lives:
            sums |= sums << min(life, limit + 1) & ((2 << limit) - 1)
        return sums >> (bound + 1) == 0
    return proof == "lp" and _outweighed(lives, k, fitted, bound + 1, certificate["weights"])


def _outweighed(lives: list[int], k: int, fitted: Sequence[int], target: int, weights: list[int]) -> bool:
    """Some part of any plan weighs at most a k-th of the total. True if no part so light reaches the target."""
    if len(weights) != len(lives) or not all(type(weight) is int and 0 <= weight < 2**40 for weight in weights):
        return False
    light, leaders = sum(weights) // k, [(0, 0), *((lives[i], weights[i]) for i in fitted)]
    spares = Counter(zip(lives, weights, strict=True)) - Counter(leaders[1:])
    sums, loads = np.zeros(1, np.int64), np.zeros(1, np.int64)  # For each weight, the longest that spares can last.
    for (life, weight), copies in spares.items():
        for _ in range(min(copies, target // life + 1) if life else 0):
            sums, loads = np.append(sums, np.minimum(sums + life, target)), np.append(loads, loads + weight)
            order = np.argsort(loads, kind="stable")
            sums, loads = sums[order], loads[order]
            useful = (sums > np.maximum.accumulate(np.append(-1, sums[:-1]))) & (loads <= light)
            sums, loads = sums[useful], loads[useful]
    return not any(((sums + life >= target) & (loads + weight <= light)).any() for life, weight in leaders)


def _cardinality(lives: list[int], k: int) -> int:
    """Of the h longest lives, the slots that get the fewest get at best the very longest, and all the shorter ones."""
    sums = [0, *accumulate(sorted(lives, reverse=True))]
    limits = []
    for h in range(len(lives) + 1):
        each, fuller = divmod(h, k)
        limits.append((sums[each * (k - fuller)] + sums[-1] - sums[h]) // (k - fuller))
    return min(limits)

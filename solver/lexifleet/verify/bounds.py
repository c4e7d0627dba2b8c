"""Rechecking the arguments by which no plan outlasts a bound."""

from collections import Counter
from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import numpy as np

from lexifleet.model.arrays import INT_MAX, Ints
from lexifleet.verify import cardinality_lp


def bound_holds(
    lives: list[int], k: int, fitted: Sequence[int], bound: int, proof: str, certificate: Any, known: int = INT_MAX
) -> bool:
    """Whether the named argument shows that no plan outlasts `bound`, given that none outlasts `known`.

    `search` is no argument that can be rechecked here: see `deep.py`.
    """
    unit = int(np.gcd.reduce(lives)) or 1  # Every life of the machine is a multiple of this.
    lives = [life // unit for life in lives]
    bound //= unit
    if proof == "mean":
        return sum(lives) // k <= bound
    if proof == "cardinality":
        return _cardinality(lives, k) <= bound or _too_few_partners(lives, k, bound + 1)
    if proof == "subset-sum":
        return _no_sum_between(lives, bound, min(_cardinality(lives, k), known // unit))
    if proof != "lp" or not isinstance(certificate, dict):
        return False
    if "levels" in certificate:
        return cardinality_lp.holds(lives, k, fitted, bound + 1, certificate)
    weights: Any = certificate.get("weights")
    return are_weights(weights, len(lives)) and _outweighed(lives, k, fitted, bound + 1, weights)


def _no_sum_between(lives: list[int], bound: int, limit: int) -> bool:
    """Whether no subset sums to more than the bound and at most the limit."""
    if limit > 1 << 32:  # The solver uses this argument only for far smaller sums.
        return False
    sums = 1  # A bit for each.
    for life in lives:
        sums |= sums << min(life, limit + 1) & ((2 << limit) - 1)
    return sums >> (bound + 1) == 0


def are_weights(weights: Any, n: int) -> bool:
    return isinstance(weights, list) and len(weights) == n and all(type(w) is int and 0 <= w < 2**40 for w in weights)


def is_too_heavy(values: list[int], k: int, capacity: int, weights: list[int]) -> bool:
    """Some group weighs at least a k-th of the total. True if nothing that fits the capacity is so heavy."""
    heavy = -(-sum(weights) // k)
    heaviest, _ = _longest_by_weight(Counter(zip(weights, values, strict=True)), heavy, capacity)
    return not (heaviest >= heavy).any()


def _outweighed(lives: list[int], k: int, fitted: Sequence[int], target: int, weights: list[int]) -> bool:
    """Some part of any plan weighs at most a k-th of the total. True if no part so light reaches the target."""
    light = sum(weights) // k
    installed = [(lives[i], weights[i]) for i in fitted]
    spares = Counter(zip(lives, weights, strict=True)) - Counter(installed)
    sums, loads = _longest_by_weight(spares, target, light)
    return not any(((sums + life >= target) & (loads + weight <= light)).any() for life, weight in [(0, 0), *installed])


def _longest_by_weight(spares: Counter[tuple[int, int]], target: int, light: int) -> tuple[Ints, Ints]:
    """The life and the weight of each light set of spares that outlasts every lighter one."""
    sums = np.zeros(1, np.int64)
    loads = np.zeros(1, np.int64)
    for (life, weight), copies in spares.items():
        useful_copies = min(copies, target // life + 1, light // weight if weight else copies) if life else 0
        for _ in range(useful_copies):
            sums = np.append(sums, np.minimum(sums + life, target))
            loads = np.append(loads, loads + weight)
            order = np.argsort(loads, kind="stable")
            longest_before = np.maximum.accumulate(np.append(-1, sums[order[:-1]]))
            kept = order[(sums[order] > longest_before) & (loads[order] <= light)]
            sums = sums[kept]
            loads = loads[kept]
    return sums, loads


def _cardinality(lives: list[int], k: int) -> int:
    """Of the h longest lives, the slots that get the fewest get at best the very longest, and all the shorter ones."""
    sums = [0, *accumulate(sorted(lives, reverse=True))]
    limits = []
    for h in range(len(lives) + 1):
        each, fuller = divmod(h, k)
        limits.append((sums[each * (k - fuller)] + sums[-1] - sums[h]) // (k - fuller))
    return min(limits)


def _too_few_partners(lives: list[int], k: int, target: int) -> bool:
    """Set aside a slot for each life that is enough alone. Then set aside slots for the longest lives in turn, each
    with the shortest for the partner that it needs. True if what is left ever falls short.
    """
    short = sorted(life for life in lives if life < target)
    slots = k - (len(lives) - len(short))
    total = sum(short)
    for shortest, longest in zip(short[: len(short) // 2], reversed(short), strict=False):
        slots -= 1
        total -= shortest + longest
        if slots > 0 and total < slots * target:
            return True
    return False

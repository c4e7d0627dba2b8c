"""A pick list on a plant of `plants.py`, replayed under random lives. It shares no product code."""

import math
import random
from dataclasses import replace

import numpy as np

from tests import plants


def lives(plant, pick_list, cv, draws=20_000, seed=1):
    """In each draw: the days until a pool stops, or the hours for one machine. The plant has no calendar."""
    sigma = math.sqrt(math.log(1 + cv**2))
    rng = np.random.default_rng(seed)
    drawn = {name: life * rng.lognormal(-(sigma**2) / 2, sigma, draws) for name, (_, life) in plant.parts.items()}
    stops = []
    for kind in plant.kinds:
        slots = [slot for slot in plant.slots if slot[1] == kind]
        rates = np.array([float(plant.rates[machine]) if plant.is_pool else 1 for machine, _, _ in slots])
        ends = np.array([drawn[plant.slots[slot]] for slot in slots]).T / rates
        for name in pick_list:
            if plant.parts[name][0] == kind:
                first = ends.argmin(1)
                ends[np.arange(draws), first] += drawn[name] / rates[first]
        stops.append(ends.min(1))
    return np.min(stops, 0)


def with_new(plant, counts, life):
    """Named as the product names them."""
    new = {f"new-{kind}-{i + 1}": (kind, life) for kind, count in counts.items() for i in range(count)}
    return replace(plant, parts=plant.parts | new)


def longest_first(plant):
    spares = [name for kind in plant.kinds for name in plant.spares(kind)]
    return sorted(spares, key=lambda name: -plant.parts[name][1])


def plain_plants(count, seed):
    """With a cv each. They run every day, and last for some hundred days."""
    rng = random.Random(seed)
    for plant in plants.plants(count, seed):
        parts = {name: (kind, 30 * life + 30) for name, (kind, life) in plant.parts.items()}
        weeks = dict.fromkeys(plant.weeks, tuple(range(7)))
        yield replace(plant, parts=parts, weeks=weeks, closed=[]), rng.choice([0.02, 0.1, 0.3])

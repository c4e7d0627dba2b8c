"""Brute force and seeded small cases, which share no code with the product."""

import itertools
import random


def replay(lives, k):
    if len(lives) < k:
        return 0
    slots = list(lives[:k])
    for life in lives[k:]:
        slots[slots.index(min(slots))] += life
    return min(slots)


def optimum(lives, k, fitted=()):
    """The best smallest sum over every partition that keeps the fitted components (indices) apart."""
    loads = {tuple(sorted([lives[i] for i in fitted] + [0] * (k - len(fitted))))}
    for i, life in enumerate(lives):
        if i not in fitted:
            loads = {tuple(sorted((*sums[:s], sums[s] + life, *sums[s + 1 :]))) for sums in loads for s in range(k)}
    return max(sums[0] for sums in loads)


def every_order(lives, fitted=()):
    """All sequences that begin with the fitted components."""
    spares = [life for i, life in enumerate(lives) if i not in fitted]
    return ([lives[i] for i in fitted] + list(order) for order in set(itertools.permutations(spares)))


def cases(count, seed, most=10, with_fitted=False):
    """(lives, k, fitted) of many kinds: ties, zeros, near-equal lives, outliers and many digits."""
    rng = random.Random(seed)
    for _ in range(count):
        n, k = (
            rng.randint(1, most) if rng.random() < 0.2 else rng.randint(most - 3, most),
            rng.choice([1, 2, 2, 3, 3, 3, 4, 4, 5]),
        )
        low, high = rng.choice(
            [(0, 4), (1, 12), (1, 40), (20, 45), (90, 100), (1, 1000), (1, 2**48), (2**55, 2**55 + 9)]
        )
        lives = [rng.randint(low, high) for _ in range(n)]
        if rng.random() < 0.25:
            lives[rng.randrange(n)] = rng.choice([0, 1, high // 5, 3 * high])
        fitted = sorted(rng.sample(range(n), rng.randint(0, min(n, k)))) if with_fitted else []
        yield lives, k, fitted


def hard(n, k, seed, name="hard"):
    """An instance with 48-bit lives, which plain lexisearch can prove only by exhausting its tree."""
    rng = random.Random(seed)
    return {"name": name, "k": k, "lives": [rng.randint(1, 2**48) for _ in range(n)]}


def check(record, result):
    """Assert that a result (a dict) is a true account of an instance (a JSON Lines record)."""
    names = record.get("components") or [f"C{i + 1}" for i in range(len(record["lives"]))]
    life_of, k = dict(zip(names, record["lives"], strict=True)), result["k"]
    assert sorted(result["sequence"]) == sorted(names)
    assert set(record.get("installed", ())) <= set(result["sequence"][:k])
    assert replay([life_of[name] for name in result["sequence"]], k) == result["life"] <= result["bound"]
    assert (result["status"] == "optimal") == (result["life"] == result["bound"])


def a_need(lives, k, fitted, rng):
    """A life to reach, often right at the edge of what some number of components can do."""
    spares = sorted((i for i in range(len(lives)) if i not in fitted), key=lives.__getitem__)
    kept = [*fitted, *spares[rng.randint(0, len(spares) // 2) :]]
    return max(1, optimum([lives[i] for i in kept], k, range(len(fitted))) + rng.choice([0, 0, 1, 1, -1]))


def check_need(record, result, need, exact=True):
    """Assert that a result's answer to a need is true, by trying every order. An exact method must also decide it."""
    check(record, result)
    lives, k, fitted = record["lives"], record["k"], [int(name[1:]) - 1 for name in record["installed"]]
    orders, never = list(every_order(lives, fitted)), len(lives) + 1
    fewest = next((m for m in range(never) if any(replay(order[:m], k) >= need for order in orders)), never)
    assert result["needed_at_least"] <= fewest <= (result["needed"] or never)
    assert not exact or result["needed_at_least"] == (result["needed"] or never)
    if result["needed"]:
        assert replay([lives[int(name[1:]) - 1] for name in result["sequence"][: result["needed"]]], k) >= need
        assert result["shelf"] == result["sequence"][result["needed"] :]
    elif exact:
        assert result["shortfall"] == need - max(replay(order, k) for order in orders)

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


_MEASURES = {"maximin": min, "makespan": max, "spread": lambda sums: max(sums) - min(sums), "count": len}


def best_groups(values, k, objective="maximin", equal_sizes=False, max_size=None):
    """The best value over every partition that keeps to the size rule."""
    most = -(-len(values) // k) if equal_sizes else max_size or len(values)
    states = {((0, 0),) * k}
    for value in values:
        states = {
            tuple(sorted((*groups[:i], (total + value, size + (most < len(values))), *groups[i + 1 :])))
            for groups in states
            for i, (total, size) in enumerate(groups)
            if size < most
        }
    if equal_sizes and most < len(values):
        states = {groups for groups in states if min(size for _, size in groups) >= len(values) // k}
    best = max if objective == "maximin" else min
    return best(_MEASURES[objective]([total for total, _ in groups]) for groups in states)


def best_count(values, max_sum=None, min_sum=None, max_size=None):
    """The fewest groups within the one sum, or the most that reach the other, over every partition."""
    everything = (1 << len(values)) - 1
    fits = {}
    for mask in range(1, everything + 1):
        group = [value for i, value in enumerate(values) if mask >> i & 1]
        fits[mask] = len(group) <= (max_size or len(values)) and (min_sum or 0) <= sum(group) <= (max_sum or sum(group))
    counts = [{0}]  # By subset: into how many groups it can be split.
    for mask in range(1, everything + 1):
        counts.append(set())
        group = mask
        while group:
            if group & mask & -mask and fits[group]:
                counts[mask] |= {count + 1 for count in counts[mask ^ group]}
            group = (group - 1) & mask
    return (min if max_sum else max)(counts[everything], default=0)


def count_cases(count, seed, key, capped, most=9):
    """(values, options). The limit is at or next to the best worst sum of some k, where a count is hardest."""
    rng = random.Random(seed)
    for values, k, _ in cases(count, seed, most):
        limit = best_groups(values, k, "makespan" if key == "max_sum" else "maximin") + rng.randint(-1, 1)
        limit = max(limit, max(values) if key == "max_sum" else 1, 1)
        yield values, {key: limit, "max_size": rng.randint(1, 4) if capped else None}


def check_count(values, result, max_sum=None, min_sum=None, max_size=None):
    """Assert that a count of groups (a dict) is a true account of these values."""
    assert result["objective"] == ("fewest-groups" if max_sum else "most-groups")
    assert result["value"] == result["k"] == len(result["groups"])
    if result["groups"] or max_sum:
        check_groups(values, result, "count", max_size=max_size)
    assert all((min_sum or 0) <= total <= (max_sum or total) for total in result["sums"])
    assert all(result["groups"])


def group_cases(count, seed, objective, rule, most=9):
    """(values, k, options), for a rule of `any`, `equal` or `capped` sizes. No value needs rounding."""
    rng = random.Random(seed)
    for values, k, _ in cases(count, seed, most):
        rules = {"equal_sizes": rule == "equal", "max_size": -(-len(values) // k) + rng.randrange(3)}
        rules["max_size"] = rules["max_size"] if rule == "capped" else None
        yield (
            [value >> 7 | value & 15 if value >> 50 else value for value in values],
            k,
            {"objective": objective} | rules,
        )


def check_groups(values, result, objective="maximin", equal_sizes=False, max_size=None):
    """Assert that a partition (a dict) is a true account of these values."""
    groups = [[values[int(name[1:]) - 1] for name in group] for group in result["groups"]]
    assert sorted(itertools.chain(*result["groups"])) == sorted(f"C{i + 1}" for i in range(len(values)))
    assert (len(groups), list(map(sum, groups))) == (result["k"], result["sums"])
    assert result["value"] == _MEASURES[objective](result["sums"])
    assert max(map(len, groups)) <= (min(map(len, groups)) + 1 if equal_sizes else max_size or len(values))
    assert (result["status"] == "optimal") == (result["value"] == result["bound"])

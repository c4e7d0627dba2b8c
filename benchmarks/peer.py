"""One peer solver in a process of its own. Reads an instance a line, and answers each with a line of JSON.

It runs in the peers' environment and does not import lexifleet: OR-Tools and highspy each bring their own HiGHS.
"""

import heapq
import itertools
import json
import sys
import time
from collections import Counter
from functools import partial

LARGEST_MODEL = 100_000  # Variables. A larger one takes longer to build than its time limit.


def greedy(lives, k):
    parts = [(0, slot, []) for slot in range(k)]
    for life in sorted(lives, reverse=True):
        load, slot, members = parts[0]
        heapq.heapreplace(parts, (load + life, slot, [*members, life]))
    return [members for _, _, members in sorted(parts)]


def simple_bound(lives, k, sign):
    """On the merit: the smallest sum or, with a sign of −1, the largest negated."""
    return sum(lives) // k if sign > 0 else min(-sum(lives) // k, -max(lives))


def cp_sat(lives, k, limit, sign):
    """A count of each distinct life for each slot, a simple bound, a greedy hint, and eight search workers."""
    from ortools.sat.python import cp_model

    model, stock, start = cp_model.CpModel(), Counter(lives), greedy(lives, k)
    first = min(sign * sum(members) for members in start)
    least = model.new_int_var(first, simple_bound(lives, k, sign), "merit")
    counts = [{life: model.new_int_var(0, copies, "") for life, copies in stock.items()} for _ in range(k)]
    for life, copies in stock.items():
        model.add(sum(slot[life] for slot in counts) == copies)
    for slot, members in zip(counts, start, strict=True):
        model.add(sign * sum(life * count for life, count in slot.items()) >= least)
        for life, count in slot.items():
            model.add_hint(count, members.count(life))
    model.add_hint(least, first)
    model.maximize(least)
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = limit, 8
    status = solver.solve(model)
    found = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return solver.value(least) if found else first, status == cp_model.OPTIMAL


def prtpy_with(name):
    def solve(lives, k, limit, sign):
        import prtpy

        objective = prtpy.obj.MaximizeSmallestSum if sign > 0 else prtpy.obj.MinimizeLargestSum
        exact = {"objective": objective, "time_limit": limit} if name == "complete_greedy" else {}
        start = time.perf_counter()
        sums = prtpy.partition(getattr(prtpy.partitioning, name), k, lives, outputtype=prtpy.out.Sums, **exact)
        life = min(sign * int(total) for total in sums)
        # Any plan that meets that bound counts as proved, whoever found it.
        return life, life == simple_bound(lives, k, sign) or (bool(exact) and time.perf_counter() - start < limit)

    return solve


PEERS = {
    "CP-SAT": cp_sat,
    "prtpy complete greedy": prtpy_with("complete_greedy"),
    "Karmarkar–Karp": prtpy_with("karmarkar_karp"),
    "prtpy greedy": prtpy_with("greedy"),
}


def prtpy_count(lives, sign, limit_on_sums):
    """The best of its heuristics, signed as a merit."""
    import prtpy

    covering = prtpy.covering.decreasing, prtpy.covering.twothirds, prtpy.covering.threequarters
    methods = covering if sign > 0 else [prtpy.packing.first_fit_decreasing]
    return max(sign * len(prtpy.pack(one, limit_on_sums, lives, outputtype=prtpy.out.Sums)) for one in methods)


def prtpy_counting(lives, sign, limit_on_sums, limit):
    merit = prtpy_count(lives, sign, limit_on_sums)
    return merit, merit == sign * sum(lives) // limit_on_sums


def cp_sat_counting(lives, sign, limit_on_sums, limit):
    """A count of each distinct value for each group, between prtpy's answer and the mean, and eight search workers."""
    from ortools.sat.python import cp_model

    first = prtpy_count(lives, sign, limit_on_sums)
    bound = sign * sum(lives) // limit_on_sums
    stock = Counter(lives)
    groups = max(abs(first), abs(bound))
    if first == bound or groups * len(stock) > LARGEST_MODEL:
        return first, first == bound
    model = cp_model.CpModel()
    is_used = [model.new_bool_var("") for _ in range(groups)]
    counts = [{life: model.new_int_var(0, copies, "") for life, copies in stock.items()} for _ in range(groups)]
    for life, copies in stock.items():
        model.add(sum(group[life] for group in counts) == copies)
    for group, used in zip(counts, is_used, strict=True):
        model.add(sign * sum(life * count for life, count in group.items()) >= sign * limit_on_sums * used)
    for earlier, later in itertools.pairwise(is_used):
        model.add_implication(later, earlier)
    merit = model.new_int_var(first + 1, bound, "merit")
    model.add(merit == sign * sum(is_used))
    model.maximize(merit)
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = limit
    solver.parameters.num_workers = 8
    status = solver.solve(model)
    found = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return solver.value(merit) if found else first, status in (cp_model.OPTIMAL, cp_model.INFEASIBLE)


COUNTING_PEERS = {"CP-SAT": cp_sat_counting, "prtpy": prtpy_counting}


def answer(name, record, seconds, sign):
    """A sign of 0 asks for a count of groups."""
    if not sign:
        own_sign = 1 if "min_sum" in record else -1
        return COUNTING_PEERS[name](record["lives"], own_sign, record.get("min_sum") or record["max_sum"], seconds)
    try:
        return PEERS[name](record["lives"], record["k"], seconds, sign)
    except (TypeError, MemoryError):  # prtpy can run out of time before its first plan.
        return min(sign, 0) * sum(record["lives"]), False


if __name__ == "__main__":
    peer = partial(answer, sys.argv[1], seconds=float(sys.argv[2]), sign=int(sys.argv[3]))
    peer({"lives": [3, 2, 2, 2], "k": 2, "max_sum": 3})
    for line in sys.stdin:
        record = json.loads(line)
        began = time.perf_counter()
        print(json.dumps([*peer(record), time.perf_counter() - began]), flush=True)

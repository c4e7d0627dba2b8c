"""One peer solver in a process of its own. Reads an instance a line, and answers each with a line of JSON.

It runs in the peers' environment and does not import lexifleet: OR-Tools and highspy each bring their own HiGHS.
"""

import heapq
import json
import sys
import time
from collections import Counter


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

if __name__ == "__main__":
    peer, seconds, sign = PEERS[sys.argv[1]], float(sys.argv[2]), int(sys.argv[3])
    peer([3, 2, 1, 1], 2, seconds, sign)
    for line in sys.stdin:
        record = json.loads(line)
        began = time.perf_counter()
        try:
            answer = peer(record["lives"], record["k"], seconds, sign)
        except (TypeError, MemoryError):  # prtpy can run out of time before its first plan.
            answer = min(sign, 0) * sum(record["lives"]), False
        print(json.dumps([*answer, time.perf_counter() - began]), flush=True)
